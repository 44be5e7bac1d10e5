"""The dual simplex method on one-trees, from Hultz, Klingman and Russell's advanced start.

A start is a forest and its prices. Each tree stands on an artificial loop that may carry nothing,
priced at its node's label. An arc whose reduced cost is negative starts at its capacity, or at
twice the limit that the data imply, where no optimal plan needs it.
"""

from functools import cached_property

import numpy as np

from solvers.algorithms.generalized.advanced_start import advanced_start
from solvers.algorithms.generalized.basis import Basis
from solvers.algorithms.generalized.dual import Row, dual_pivots
from solvers.algorithms.generalized.model import GeneralizedNetwork
from solvers.algorithms.generalized.pace import CHUNK, ENTERING, Meter, Watchdog
from solvers.algorithms.generalized.phases import Verdict
from solvers.algorithms.generalized.sliced import SlicedSearch
from solvers.model.arrays import Floats, Ints
from solvers.model.groups import grouped
from solvers.model.problem import Network, Problem
from solvers.model.tolerances import ZERO_TOLERANCE
from solvers.model.verdicts import Infeasible
from solvers.primitives.budget import PAUSED, UNBOUNDED, Steps
from solvers.primitives.search import Search, Start
from solvers.verify.implied_limits import implied_limits


def begin(problem: Problem, start: Start | None) -> Search:
    model = GeneralizedNetwork(problem)
    dual = Dual(Basis(model, Meter(), model.routes))
    if start is not None and (start.prices is None or not dual.can_start_at(start.prices)):
        start = None
    return SlicedSearch("dual_simplex", dual.basis, dual.solve(start), warm=start is not None)


class Dual:
    def __init__(self, basis: Basis) -> None:
        self.basis, self.model, self.meter = basis, basis.model, basis.meter

    def can_start_at(self, prices: Floats) -> bool:
        """Whether each arc that these prices make attractive has some limit to be put at."""
        network = self.model.problem
        if not isinstance(network, Network):
            return True
        assert network.gain is not None
        arc, prices = np.flatnonzero(np.isinf(network.capacity)), self.model.prices(prices)
        taken, brought = prices[network.tail[arc]], network.gain[arc] * prices[network.head[arc]]
        arc = arc[
            network.cost[arc] - taken + brought
            < -ZERO_TOLERANCE * (np.abs(taken) + np.abs(brought))
        ]
        return not len(arc) or bool(np.isfinite(self._network_limits[arc]).all())

    def solve(self, start: Start | None) -> Steps[Verdict]:
        row = yield from self._start(start)
        basis, meter = self.basis, self.meter
        watchdog = Watchdog(meter)
        while not watchdog.gives_up(-basis.objective):
            before = meter.pivots
            outcome = yield from self._pivot(row, before + basis.period)
            ray = row.weights.price[:-1].copy()
            row.weights.price[:] = 0.0
            if outcome != PAUSED and meter.pivots == before:
                if outcome != UNBOUNDED:
                    break
                if not self._open_tolerance(ray):
                    return Infeasible(self.model.prices(ray))
            yield from self._recompute()
        return None

    def _start(self, start: Start | None) -> Steps[Row]:
        basis, model, meter = self.basis, self.model, self.meter
        yield from basis.add_other_routes()
        arcs = basis.pool.arcs
        unmet = basis.own_loops[arcs.usage[basis.own_loops] < 0]
        arcs.upper[unmet] = self._spare_limits(unmet)
        out = grouped(arcs.tail, model.nodes + 1)
        yield from meter.spend(2 * len(arcs.tail))
        into = grouped(arcs.head, model.nodes + 1)
        yield from meter.spend(2 * len(arcs.head))
        if start is None:
            prices, tree = yield from advanced_start(arcs, out, into, model, meter)
            tree = np.append(tree, basis.free_arcs(prices, basis.own_loops, ZERO_TOLERANCE))
        else:
            assert start.prices is not None
            prices = model.node_prices(start.prices)
            tree = yield from self._earlier_tree(start, prices)
        basis.price_artificials(prices, 0.0, 0.0)
        basis.install(tree, np.zeros(len(tree), bool))
        yield from self._recompute()

        nothing, weight = np.zeros((2, model.nodes + 1))
        weights = basis.forest._replace(offset=nothing, price=weight)
        tie = np.random.default_rng(0).random(basis.pool.count, np.float32)
        tie += 1
        return Row(out, into, weights, tie, basis.balances.size)

    def _earlier_tree(self, start: Start, prices: Floats) -> Steps[Ints]:
        """The arcs that the earlier prices make free, those of the earlier plan first."""
        basis, pool = self.basis, self.basis.pool
        parts = []
        for begin in range(pool.artificials, pool.count, CHUNK):
            arc = np.arange(begin, min(begin + CHUNK, pool.count))
            parts.append(basis.free_arcs(prices, arc, ZERO_TOLERANCE))
            yield from self.meter.spend(15 * len(arc))
        free = np.concatenate([*parts, np.empty(0, np.int64)])
        if start.plan is None:
            return free
        used = np.isin(pool.route[free], start.plan.route) | (pool.route[free] < 0)
        return np.concatenate((free[used], free[~used]))

    def _recompute(self) -> Steps[None]:
        """Recompute the basis, with each other arc at the limit that its reduced cost asks for."""
        basis, pool, moved = self.basis, self.basis.pool, False
        yield from basis.recompute(keep_limits=False)
        arcs, least = pool.arcs, min(self.model.verifier.least_cost, self.model.typical_cost)
        for begin in range(pool.artificials, pool.count, CHUNK):
            part = slice(begin, begin + CHUNK)
            reduced, size = basis.reduced_costs(basis.prices, part)
            pays = arcs.state[part] * reduced < -ZERO_TOLERANCE * (size + least)
            wrong = begin + np.flatnonzero(pays)
            unlimited = wrong[np.isinf(arcs.upper[wrong])]
            arcs.upper[unlimited] = self._spare_limits(unlimited)
            limit = np.where(arcs.state[wrong] > 0, arcs.upper[wrong], arcs.lower[wrong])
            arcs.flow[wrong] = np.where(np.isinf(limit), arcs.flow[wrong], limit)
            moved |= len(wrong) > 0
            yield from self.meter.spend(10 * len(reduced))
        if moved:
            yield from basis.recompute(keep_limits=False)

    def _pivot(self, row: Row, until: int) -> Steps[int]:
        basis, meter, outcome = self.basis, self.meter, PAUSED
        while outcome == PAUSED and meter.pivots < until:
            state = basis.forest, basis.pool.arcs, basis.column, row, meter.counters
            outcome = dual_pivots(*state, meter.budget, until)
            yield
        return outcome

    def _open_tolerance(self, ray: Floats) -> bool:
        """If the row misses its balance only by rounding, let its largest node make that up."""
        basis, arcs = self.basis, self.basis.pool.arcs
        arc, weight = self.meter.counters[ENTERING], np.append(ray, 0.0)
        alpha = arcs.usage[arc] * weight[arcs.tail[arc]] - arcs.gain[arc] * weight[arcs.head[arc]]
        breach = max(arcs.lower[arc] - arcs.flow[arc], arcs.flow[arc] - arcs.upper[arc])
        missed = abs(alpha) * breach
        unopened = arcs.upper[1 : basis.pool.artificials : 2] == 0
        tolerance = np.abs(ray) * basis.tolerance * unopened
        if not 0 < missed <= tolerance.sum():
            return False
        node = int(tolerance.argmax())
        loop, way = 2 * node + 1, np.sign(ray[node])
        arcs.usage[loop], arcs.cost[loop] = way, way * basis.prices[node]
        arcs.upper[loop] = min(tolerance[node], 2 * missed) / abs(ray[node])
        return True

    def _spare_limits(self, arc: Ints) -> Floats:
        """For arcs without a capacity, limits that some optimal plan stays well within."""
        arcs, route = self.basis.pool.arcs, self.basis.pool.route[arc]
        supply = np.append(self.model.supply, 0.0)
        if not isinstance(self.model.problem, Network):
            by_tail = supply[arcs.tail[arc]] / arcs.usage[arc]
            room = np.where(route < 0, by_tail, -supply[arcs.head[arc]] / arcs.gain[arc])
        elif len(arc):
            room = np.where(route < 0, np.inf, self._network_limits[route] - arcs.lower[arc])
        else:
            return np.empty(0)
        return arcs.lower[arc] + np.where(room > 0, 2 * room, 1.0)

    @cached_property
    def _network_limits(self) -> Floats:
        assert isinstance(self.model.problem, Network)
        return implied_limits(self.model.problem)
