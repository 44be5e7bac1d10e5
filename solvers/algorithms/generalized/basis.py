"""A basic solution of a model: the arcs in use, their flows, the forest and its prices."""

import numpy as np

from solvers.algorithms.generalized.arcs import Arcs, Pool
from solvers.algorithms.generalized.exchange import empty_column
from solvers.algorithms.generalized.forest import bare_forest
from solvers.algorithms.generalized.model import GeneralizedNetwork
from solvers.algorithms.generalized.pace import CHUNK, Meter
from solvers.algorithms.generalized.recompute import build_forest, new_balances, recompute
from solvers.model.arrays import Flags, Floats, Ints
from solvers.model.tolerances import TOLERANCE, ZERO_TOLERANCE
from solvers.primitives.budget import Steps

_MOST_PASSES = 30


class Basis:
    def __init__(self, model: GeneralizedNetwork, meter: Meter, room: int) -> None:
        self.model, self.meter = model, meter
        self.pool = Pool(model.nodes, room + model.nodes)
        self.pooled = np.zeros(model.routes, bool)
        self.own_loops = model.add_own_loops(self.pool)
        self.forest = bare_forest(model.nodes)
        self.column = empty_column(model.nodes)
        self.balances = new_balances(model.supply)
        self.seeks_any_plan = False
        """Real arcs count as free, and each unit on an artificial loop as 1."""
        self.period = 2 * model.nodes + 500
        """The pivots between recomputations."""
        self.settled_prices = np.zeros(model.nodes)
        """The last prices that were optimal for some margin. Their bound beats most in between."""
        self._free_costs = np.empty(0)

    @property
    def arcs(self) -> Arcs:
        """The pool's arcs, with the costs that are now minimised."""
        pool = self.pool
        if not self.seeks_any_plan:
            return pool.arcs
        if len(self._free_costs) != pool.count:
            self._free_costs = np.zeros(pool.count)
            self._free_costs[: pool.artificials] = 1.0
        return pool.arcs._replace(cost=self._free_costs)

    @property
    def prices(self) -> Floats:
        return self.forest.price[:-1]

    @property
    def basic(self) -> Ints:
        """Each node's arc."""
        return self.forest.arc[:-1].astype(np.int64)

    @property
    def is_mostly_leaves(self) -> bool:
        forest, ground = self.forest, self.model.nodes
        parents = np.count_nonzero((forest.first_child != ground) | (forest.first_leaf != ground))
        return bool(3 * parents < ground)

    @property
    def needs_artificials(self) -> bool:
        return bool(self.pool.arcs.flow[: self.pool.artificials].any())

    @property
    def objective(self) -> float:
        return float(np.einsum("i,i", self.arcs.cost, self.arcs.flow))

    @property
    def tolerance(self) -> Floats:
        """How far each node's balance may be missed, in a problem whose totals are rounded."""
        return TOLERANCE * np.abs(self.model.supply) + ZERO_TOLERANCE * self.balances.size[:-1]

    def add_routes(self, route: Ints) -> Ints:
        self.pooled[route] = True
        return self.model.add_routes(self.pool, route)

    def add_other_routes(self) -> Steps[None]:
        """Bring every open route into the pool, in order."""
        cost = self.model.table.cost
        for begin in range(0, len(cost), CHUNK):
            part = slice(begin, begin + CHUNK)
            self.add_routes(begin + np.flatnonzero(np.isfinite(cost[part]) & ~self.pooled[part]))
            yield from self.meter.spend(8 * len(cost[part]))

    def price_artificials(self, price: Floats, margin: Floats | float, upper: float) -> None:
        """Let each node get rid of flow at `price` + `margin`, and buy it at `margin` − `price`."""
        arcs, count = self.pool.arcs, self.pool.artificials
        arcs.cost[0:count:2], arcs.cost[1:count:2] = price + margin, margin - price
        arcs.upper[:count] = upper

    def install(self, wanted: Ints, may_close: Flags | None = None) -> None:
        """Start afresh from as many of these arcs as can be basic together, earlier ones first.

        Only those marked `may_close` may close a cycle. One that is left out moves to its nearer
        limit. The flows and prices are not valid until the next `recompute`.
        """
        nodes, arcs = self.model.nodes, self.pool.arcs
        self.forest = bare_forest(nodes)
        arcs.flow[: self.pool.artificials] = 0.0
        may_close = np.ones(len(wanted), bool) if may_close is None else may_close
        leader, members = np.arange(nodes + 1, dtype=np.uint32), np.ones(nodes + 1, np.int64)
        build_forest(self.forest, arcs, wanted, may_close, leader, members)
        is_basic = np.zeros(self.pool.count, bool)
        is_basic[self.basic] = True
        out = wanted[~is_basic[wanted]]
        flow, lower, upper = arcs.flow[out], arcs.lower[out], arcs.upper[out]
        arcs.flow[out] = np.where(flow - lower <= upper - flow, lower, upper)

    def reduced_costs(self, prices: Floats, arc: Ints | slice) -> tuple[Floats, Floats]:
        """Of these arcs, with the size of the prices' terms in each."""
        arcs, price = self.pool.arcs, np.append(prices, 0.0)
        taken = arcs.usage[arc] * price[arcs.tail[arc]]
        brought = arcs.gain[arc] * price[arcs.head[arc]]
        return arcs.cost[arc] - taken + brought, np.abs(taken) + np.abs(brought)

    def free_arcs(self, prices: Floats, arc: Ints, tolerance: float) -> Ints:
        """Those of these arcs that can move, and whose reduced cost is about 0."""
        arcs, (reduced, size) = self.pool.arcs, self.reduced_costs(prices, arc)
        return arc[(np.abs(reduced) <= tolerance * size) & (arcs.lower[arc] < arcs.upper[arc])]

    def recompute(self, keep_limits: bool = True) -> Steps[None]:
        """Bring the flows and the prices into line with the data.

        With `keep_limits`, an arc whose flow would break a limit gives way to an artificial loop.
        """
        for _ in range(_MOST_PASSES):
            intact = recompute(self.forest, self.arcs, self.balances, keep_limits)
            yield from self.meter.spend(2 * self.pool.count + 10 * self.model.nodes)
            if intact:
                return
