"""The routes of a large problem that a good plan may use, and a first plan from all of them.

At the relaxation's prices, a route's regret is what its destination's demand costs there beyond its
cheapest route. No plan that ships a whole demand by the route costs less than the prices' bound
plus that regret. So the search can keep to the routes of small regret until its bound gets there.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from solvers.compiler.kernel import kernel
from solvers.model.arrays import Floats, Ints, scattered
from solvers.model.by_destination import Block, ByDestination
from solvers.model.problem import Plan, Tableau
from solvers.model.tolerances import PRICE_ROUNDING, SOLVER_TOLERANCE
from solvers.primitives.budget import WORK, Steps
from solvers.verify.base import Bound

_SAMPLED_ROUTES = 200_000


class Shortlist(NamedTuple):
    route: Ints
    """By destination, and then by source."""
    ceiling: float
    """No plan that uses another route costs less. It is `inf` if no open route is left out."""


def demand_by(problem: Tableau, route: Ints, demand: Floats) -> tuple[Floats, Floats]:
    """What it costs to ship these demands by these routes, and the supply that it takes."""
    cost = problem.cost.reshape(-1)[route] * demand
    return cost, demand if problem.usage is None else demand * problem.usage.reshape(-1)[route]


class Screening:
    def __init__(self, problem: Tableau) -> None:
        self._problem, self._routes = problem, ByDestination(problem)
        self._served = np.flatnonzero(problem.demand)

    def shortlist(
        self, bound: Bound, spare: int, plans: Iterable[Plan | None], budget: Ints
    ) -> Steps[Shortlist]:
        """Each destination's best route, about so many `spare` ones, and those of the plans.

        A source that may split a demand keeps all its routes.
        """
        problem, reach = self._problem, self._reach(bound, spare)
        assert problem.all_or_nothing is not None
        in_use = np.zeros(problem.cost.size, bool)
        for plan in filter(None, plans):
            in_use[plan.route] = True
        kept, nearest = [np.empty(0, np.int64)], math.inf
        for block in self._routes.blocks(self._served):
            regret = self._regrets(block, bound)
            is_kept = (
                (regret <= reach) | in_use[block.route] | ~problem.all_or_nothing[block.source]
            )
            kept.append(block.route[is_kept & (regret < math.inf)])
            nearest = min(nearest, regret.min(where=~is_kept, initial=math.inf))
            budget[WORK] -= 8 * len(regret)
            yield
        ceiling = bound.value - PRICE_ROUNDING * bound.size + nearest * (1 - PRICE_ROUNDING)
        return Shortlist(np.concatenate(kept), float(ceiling))

    def _reach(self, bound: Bound, spare: int) -> float:
        """The regret up to which there are about so many spare routes, as a sample has it."""
        routes, n = self._problem.cost.size, self._problem.shape[1]
        if spare + n >= routes or not len(self._served):
            return math.inf
        sample = self._served[scattered(1 + _SAMPLED_ROUTES * n // routes, len(self._served))]
        regret = np.concatenate([self._regrets(b, bound) for b in self._routes.blocks(sample)])
        rank = len(sample) + spare * len(sample) // len(self._served)
        return max(np.partition(regret, rank)[rank], 0.0) if rank < len(regret) else math.inf

    def _regrets(self, block: Block, bound: Bound) -> Floats:
        """Less what rounding may have added; `inf` on a closed route."""
        assert bound.destination_prices is not None
        demand, cost, weight = self._terms(block)
        charge = -bound.prices[block.source] * weight
        cheapest = demand * np.repeat(
            bound.destination_prices[block.destination], np.diff(block.first)
        )
        size = np.abs(cost, where=cost < math.inf, out=np.zeros(len(cost))) + charge + abs(cheapest)
        return cost + charge - cheapest - PRICE_ROUNDING * size

    def _terms(self, block: Block) -> tuple[Floats, Floats, Floats]:
        """For each route: its destination's demand, what that costs, and the supply it takes."""
        demand = np.repeat(self._problem.demand[block.destination], np.diff(block.first))
        return demand, *demand_by(self._problem, block.route, demand)

    def greedy_plan(self, price: Floats) -> Plan | None:
        """Serve the largest demand first, each from the cheapest source that it fits into.

        The greedy plans of the linear methods will not do, since they split demands.
        """
        supply, demand = self._problem.supply, self._problem.demand
        order = self._served[np.argsort(-demand[self._served])]
        room = supply + np.minimum(supply * SOLVER_TOLERANCE, 0.25)
        route = np.zeros(len(demand), int)
        for block in self._routes.blocks(order):
            if not _place_greedily(block, *self._terms(block)[1:], price, room, route):
                return None
        return Plan(route[self._served], demand[self._served])


@kernel(entry=True)
def _place_greedily(
    block: Block, cost: Floats, weight: Floats, price: Floats, room: Floats, route: Ints
) -> bool:
    for at, destination in enumerate(block.destination):
        best, cheapest = -1, math.inf
        for each in range(block.first[at], block.first[at + 1]):
            priced = cost[each] + price[block.source[each]] * weight[each]
            if priced < cheapest and weight[each] <= room[block.source[each]]:
                best, cheapest = each, priced
        if best < 0:
            return False
        route[destination] = block.route[best]
        room[block.source[best]] -= weight[best]
    return True
