"""A coarse copy of a problem, in which neighbours are pooled, and the way back from its answer."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from solvers.compiler.kernel import kernel
from solvers.model.arrays import Floats, Indices, Ints
from solvers.model.box_pricing import least_costs
from solvers.model.boxes import boxes_of, starts
from solvers.model.demands import CERTAIN, NORMAL, certain, means
from solvers.model.groups import Groups, grouped
from solvers.model.locations import GREAT_CIRCLE, DistanceCosts, Points
from solvers.model.problem import Plan, Tableau
from solvers.model.recourse import least_deliveries, minimum_deliveries, recourse_of
from solvers.model.tolerances import SUM_ROUNDING, TINY

LEVELS = 2
"""A pool is a box this many levels above single places, so it has about four."""
SHORTAGE = 4.0
"""Times the dearest route: what unmet demand costs in a copy that might have no plan."""


class Pools:
    """The places of one side, in at most 2^level pools."""

    def __init__(self, points: Points, amounts: Floats, level: int) -> None:
        count, self.merges = len(points), len(points) > 1 << level
        self.order = boxes_of(points).order if self.merges else np.arange(count, dtype=np.uint32)
        self.first = starts(count, level) if self.merges else np.arange(count + 1)
        self._weights = amounts + (SUM_ROUNDING * amounts.mean() or 1.0)
        self._totals = self.sum(self._weights)
        self.points = self._centres(points) if self.merges else points

    def sum(self, values: Floats) -> Floats:
        return np.add.reduceat(values[self.order], self.first[:-1])

    def mean(self, values: Floats) -> Floats:
        """Weighted by the amounts."""
        if not self.merges:
            return values
        if values.min() == values.max():
            return values[: len(self._totals)]
        return self.sum(values * self._weights) / self._totals

    def _centres(self, points: Points) -> Points:
        at = np.stack([self.mean(axis) for axis in points.at])
        if points.metric == GREAT_CIRCLE:
            length, member = np.linalg.norm(at, axis=0), self.order[self.first[:-1]]
            at = np.where(length > 0.1, at / (length + TINY), points.at[:, member])
        return Points(np.ascontiguousarray(at), points.metric)

    def shared_out(self, pool: Ints, amount: Floats, room: Floats) -> tuple[Ints, Ints, Floats]:
        """Share each pool's shipments among its members, which take up to their `room`.

        Gives each part's shipment, member and amount.
        """
        if not self.merges:
            return np.arange(len(pool)), pool, amount
        shipment, member = np.empty((2, len(pool) + len(room)), np.int64)
        part, of_pool = np.empty(len(member)), grouped(pool.astype(np.uint32), len(self._totals))
        rest = amount.copy(), room.copy()
        count = _share_out(self.order, self.first, of_pool, *rest, shipment, member, part)
        return shipment[:count], member[:count], part[:count]


@kernel(entry=True)
def _share_out(
    order: Indices,
    first: Ints,
    of_pool: Groups,
    amount: Floats,
    room: Floats,
    shipment: Ints,
    member: Ints,
    part: Floats,
) -> int:
    """The north-west corner rule within each pool."""
    count = 0
    for pool in range(len(first) - 1):
        at = first[pool]
        for each in of_pool.member[of_pool.first[pool] : of_pool.first[pool + 1]]:
            dust = SUM_ROUNDING * min(amount[each], 1e11)
            while amount[each] > dust and at < first[pool + 1]:
                taken = min(amount[each], room[order[at]])
                shipment[count], member[count], part[count] = each, order[at], taken
                count += taken > dust
                amount[each] -= taken
                room[order[at]] -= taken
                at += room[order[at]] <= 0
    return count


class CoarseCopy:
    def __init__(self, fine: Tableau) -> None:
        costs = fine.distance_costs
        assert costs is not None
        self._fine, self._costs = fine, costs
        level = max((max(fine.shape) - 1).bit_length() - LEVELS, 0)
        wanted = fine.demand if fine.distributions is None else means(fine.distributions).clip(0)
        self._sources = sources = Pools(costs.sources, fine.supply, level)
        self._destinations = destinations = Pools(costs.destinations, wanted, level)
        self._coarse_costs = DistanceCosts(
            sources.points,
            destinations.points,
            sources.mean(costs.rate),
            destinations.mean(costs.weight),
            sources.mean(costs.base),
            costs.max_distance,
        )
        shortage = fine.shortage_cost
        self.problem = Tableau(
            "transportation",
            sources.sum(fine.supply),
            destinations.sum(wanted),
            fine.cost,
            shortage_cost=None if shortage is None else destinations.mean(shortage),
            distance_costs=self._coarse_costs,
        )
        if fine.distributions is not None:
            self.problem = self._with_random_demand(self.problem)
        elif shortage is None and costs.reach < np.inf:
            self.problem = self._allowing_shortage(self.problem.demand)

    def _with_random_demand(self, plain: Tableau) -> Tableau:
        """A pool's demand is normal. Its members get their own shares, so their spreads add up."""
        fine, pools, n = self._fine, self._destinations, self._fine.shape[1]
        assert fine.distributions is not None and fine.surplus_cost is not None
        low, high = (
            least_deliveries(
                recourse_of(
                    fine.distributions, np.full(n, p), np.full(n, 1 - p), np.full(n, np.inf)
                ),
                np.zeros(n),
            )
            for p in ndtr([-1.0, 1.0])
        )
        mean, least = plain.demand, pools.sum(minimum_deliveries(fine))
        spread = np.maximum(pools.sum(high - low) / 2, np.maximum(0.01 * mean, (least - mean) / 5))
        demands = certain(mean)
        demands.family[:], demands.parameters[:, 1] = np.where(spread > 0, NORMAL, CERTAIN), spread
        level = np.where(least > 0, ndtr((least - mean) / (spread + TINY)), 0.0)
        return replace(
            plain,
            kind=fine.kind,
            demand=np.empty(0),
            distributions=demands,
            surplus_cost=pools.mean(fine.surplus_cost),
            service_level=level if level.any() else None,
        )

    def _allowing_shortage(self, demand: Floats) -> Tableau:
        cost = np.full(len(demand), SHORTAGE * self._costs.dearest or 1.0)
        plain = Tableau("transportation", self.problem.supply, demand, self._fine.cost)
        return replace(plain, shortage_cost=cost, distance_costs=self._coarse_costs)

    def relax(self) -> None:
        """Where the copy has no plan: deliver as much as can be of what is required."""
        problem = self.problem
        required = problem.demand if problem.distributions is None else minimum_deliveries(problem)
        self.problem = self._allowing_shortage(required)

    def fine_prices(self, prices: Floats) -> Floats:
        """Each source's is the highest at which it undercuts no pool's price."""
        if not self._sources.merges:
            return prices
        paid, coarse = least_costs(self._coarse_costs, prices), self._coarse_costs
        if self.problem.distributions is None and self.problem.shortage_cost is not None:
            paid = np.minimum(paid, self.problem.shortage_cost)
        to_pools = replace(self._costs, destinations=coarse.destinations, weight=coarse.weight)
        least = least_costs(to_pools.transposed(), np.where(paid < np.inf, paid, -np.inf))
        return np.minimum(least + self._costs.base, 0.0)

    def fine_shipments(self, plan: Plan, wanted: Floats) -> Plan:
        """They keep within the supplies and what is `wanted`, and may use closed routes."""
        source, destination = self.problem.ends(plan.route)
        shipment, source, amount = self._sources.shared_out(source, plan.amount, self._fine.supply)
        destination = destination[shipment]
        shipment, destination, amount = self._destinations.shared_out(destination, amount, wanted)
        return Plan(source[shipment] * len(wanted) + destination, amount)
