"""Bounds for a supply chain.

With a price v for each product at each site in each period, and 0 outside, an arc's reduced cost
is its cost + v[tail] − v[head]. The lower bound is Σ need × v, plus the least reduced cost of any
flow that keeps every rule but the balances. That flow is found site by site, cheapest arcs first.
"""

from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from solvers.compiler.kernel import kernel
from solvers.model.arrays import Floats, Ints
from solvers.model.chain import Chain
from solvers.model.chains.expansion import Expansion
from solvers.model.chains.form import at_no_cost
from solvers.model.chains.random_demands import RandomDemands
from solvers.model.problem import Plan
from solvers.model.recourse import expected_misses
from solvers.model.tolerances import COARSE_TOLERANCE, COST_RESOLUTION, SUM_ROUNDING
from solvers.verify.base import Bound, InfeasiblePlan, Valuation, Verifier, totals
from solvers.verify.chains.ledger import Ledger, Terms
from solvers.verify.chains.limits import implied_limits
from solvers.verify.chains.rules import check_rules
from solvers.verify.sums import dot

_LIMITS: WeakKeyDictionary[Expansion, Floats] = WeakKeyDictionary()
"""A search has a verifier of its own, beside the driver's."""


class ChainVerifier(Verifier[Any]):
    problem: Expansion

    @cached_property
    def random(self) -> RandomDemands:
        return RandomDemands(self.problem)

    @property
    def limits(self) -> Floats:
        if self.problem not in _LIMITS:
            _LIMITS[self.problem] = implied_limits(self.problem, self.random)
        return _LIMITS[self.problem]

    @property
    def exact_amounts(self) -> bool:
        return False

    @cached_property
    def amount_scale(self) -> float:
        return float(np.abs(self.problem.need).max(initial=0.0))

    @cached_property
    def least_cost(self) -> float:
        size = np.abs(self.problem.cost)
        return float(size.min(where=size > 0, initial=np.inf))

    def value(self, plan: Plan) -> Valuation:
        if not np.isfinite(plan.amount).all():
            raise InfeasiblePlan("an amount is not a finite number")
        ledger, random = Ledger(self.problem, plan), self.random
        check_rules(ledger, random, float(self.limits.max(initial=0.0)))
        total = dot(*ledger.terms.values())
        # A delivery is itself a rounded sum, and the recourse costs magnify its last digit.
        delivered = ledger.demands["delivered"][random.arcs - self.problem.demands.arcs.start]
        steepness = np.abs(random.shortage_cost) + np.abs(random.surplus_cost)
        return Valuation(
            total.value, total.size + COARSE_TOLERANCE * float(steepness @ delivered), plan
        )

    def bound(self, prices: Floats) -> Bound:
        problem, value = self.problem, np.append(prices, 0.0)
        reduced = self._reduced_costs(value)
        unshared = slice(problem.supplies.arcs.start, None)
        limit = np.where(reduced[unshared] < 0, self.limits[unshared], problem.lower[unshared])
        total = dot(
            (problem.need, value),
            (reduced[unshared], limit),
            self._stock(reduced),
            *self._random_demands(value),
            *self._sites(reduced),
        )
        return Bound(self._safe(total, prices), total.size, prices + 0.0)

    def has_crossed_limits(self) -> bool:
        """Whether a lower limit is more than can ever be carried. Then any bound is true."""
        problem, random = self.problem, self.random
        lane, site = problem.lane_limit, problem.site_limit
        owed = np.zeros((problem.sites, problem.periods))
        np.add.at(owed, problem.chain.lane_source, lane.lower.reshape(-1, problem.periods))
        pairs = (
            (problem.lower, self.limits),
            (random.least, self.limits[random.arcs]),
            (lane.lower, lane.totals(self.limits)),
            (owed.ravel(), site.upper),
        )
        return any((least > most * (1 + SUM_ROUNDING)).any() for least, most in pairs)

    def _reduced_costs(self, value: Floats) -> Floats:
        """One within rounding of 0 is 0. That never excuses what tells beside a real cost."""
        problem = self.problem
        reduced = problem.cost + (value[problem.tail] - value[problem.head])
        reduced[self.random.arcs] = 0.0
        negative = np.flatnonzero(reduced < 0)
        size = np.abs(problem.cost[negative])
        rounding = np.minimum(
            SUM_ROUNDING * (size + np.abs(value).max()),
            COST_RESOLUTION * np.maximum(size, self.least_cost),
        )
        reduced[negative[-reduced[negative] <= rounding]] = 0.0
        return np.asarray(reduced)

    def _stock(self, reduced: Floats) -> Terms:
        storage = self.problem.storage_limit
        cost, room = reduced[storage.arcs], self.limits[storage.arcs]
        at = np.flatnonzero(cost < 0)
        return cost[at], _cheapest_first(cost[at], room[at], storage.slot[at], storage.upper)

    def _random_demands(self, value: Floats) -> list[Terms]:
        random = self.random
        delivered = random.best(value[random.node], self.limits[random.arcs])
        shortage, surplus = expected_misses(random.laws, delivered)
        misses = (random.shortage_cost, shortage), (random.surplus_cost, surplus)
        return [(value[random.node], delivered), *misses]

    def _sites(self, reduced: Floats) -> list[Terms]:
        """The lanes' terms and the opening costs, of the sites that are then best opened."""
        problem = self.problem
        lane, site, fixed_cost = problem.lane_limit, problem.site_limit, problem.fixed_cost
        is_bound = lane.lower > 0
        at = np.flatnonzero((reduced[lane.arcs] < 0) | is_bound[lane.slot])
        cost, room, of_lane, of_site = reduced[at], self.limits[at], lane.slot[at], site.slot[at]
        forced = _cheapest_first(cost, room, of_lane, lane.lower)
        wanted = (_cheapest_first(cost, room, of_lane, lane.upper) - forced) * (cost < 0)
        # A fixed cost that is not sure to be paid is spread over all that its lane would carry.
        carried = totals(of_lane, wanted, len(fixed_cost))[of_lane]
        spread = cost + (fixed_cost * ~is_bound)[of_lane] / np.where(carried > 0, carried, np.inf)
        left = (site.upper - totals(of_site, forced, len(site.upper))).clip(0)
        chosen = _cheapest_first(spread, wanted * (spread < 0), of_site, left)

        owner, opening = (
            of_site // problem.periods,
            np.nan_to_num(problem.column("site_opening_cost")),
        )
        is_open = self._best_open(
            opening + totals(owner, spread * chosen, problem.sites),
            totals(owner, forced, problem.sites) > 0,
        )
        return [
            (cost, forced),
            (fixed_cost[is_bound], np.ones(np.count_nonzero(is_bound))),
            (spread, chosen * is_open[owner]),
            (opening, is_open),
        ]

    def _best_open(self, worth: Floats, must_ship: Any) -> Floats:
        """1 at each site that is open, if opening it adds `worth` to the cost."""
        problem, (least, most) = self.problem, self.problem.counts
        is_open = problem.chain.site_states.astype(np.float64).clip(0)
        sites = np.flatnonzero(problem.undecided)
        worth = np.where(must_ship, -np.inf, worth)[sites]
        count = min(max(int(np.count_nonzero(worth < 0)), least), most)
        is_open[sites[np.argsort(worth, kind="stable")[: max(count, 0)]]] = 1.0
        return is_open


def refutes(chain: Chain, prices: Floats) -> bool:
    """Whether these prices prove that even a free plan would cost something: then none exists."""
    verifier = ChainVerifier(Expansion(at_no_cost(chain)))
    bound = verifier.bound(prices)
    return bound.value > SUM_ROUNDING * bound.size or verifier.has_crossed_limits()


def _cheapest_first(cost: Floats, room: Floats, slot: Ints, limit: Floats) -> Floats:
    """What each arc carries when the cheapest fill their slot's limit."""
    taken = np.empty(len(cost))
    _fill(np.argsort(cost), room, slot, limit.copy(), taken)
    return taken


@kernel(entry=True)
def _fill(order: Ints, room: Floats, slot: Ints, left: Floats, taken: Floats) -> None:
    for arc in order:
        taken[arc] = min(room[arc], left[slot[arc]])
        left[slot[arc]] -= taken[arc]
