"""A supply chain as its planner states it: four tables, held as columns."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.model.arrays import Codes, Flags, Floats, Ints
from solvers.model.demands import CERTAIN, Demands
from solvers.model.locations import METRICS, Locations
from solvers.model.notes import Note
from solvers.model.problem import UNDECIDED, Problem

EVERY = -1
"""In a column of products or periods: the row holds for each."""


@dataclass(frozen=True, eq=False)
class Chain:
    """Sites, products and periods are positions in their lists of names.

    Every site has a row, also one that the table `sites` left out. A chain that names no product
    or no period has one. A column that was left out is `None`, and NaN marks an entry left out
    where no number says the same. `fields.column_of` gives a column with its defaults.
    """

    kind: str
    sites: list[str]
    products: list[str] | None
    periods: list[str] | None
    lane_source: Ints
    lane_destination: Ints
    supply_site: Ints
    supply_amount: Floats
    demand_site: Ints
    distributions: Demands
    site_capacity: Floats | None = None
    site_cost: Floats | None = None
    site_opening_cost: Floats | None = None
    site_open: Codes | None = None
    site_storage: Floats | None = None
    site_holding_cost: Floats | None = None
    site_latitude: Floats | None = None
    site_longitude: Floats | None = None
    lane_product: Ints | None = None
    lane_cost: Floats | None = None
    lane_capacity: Floats | None = None
    lane_lower: Floats | None = None
    lane_fixed_cost: Floats | None = None
    lane_lead_time: Floats | None = None
    supply_product: Ints | None = None
    supply_period: Ints | None = None
    supply_cost: Floats | None = None
    supply_lower: Floats | None = None
    demand_product: Ints | None = None
    demand_period: Ints | None = None
    demand_shortage_cost: Floats | None = None
    demand_surplus_cost: Floats | None = None
    demand_service_level: Floats | None = None
    demand_revenue: Floats | None = None
    cost_per_distance: float | None = None
    min_open: int | None = None
    max_open: int | None = None
    warnings: tuple[Note, ...] = ()

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.sites), len(self.products or "1"), len(self.periods or "1")

    @property
    def names(self) -> dict[str, list[str]]:
        given = {"sites": self.sites, "products": self.products, "periods": self.periods}
        return {side: names for side, names in given.items() if names is not None}

    @property
    def maximize(self) -> bool:
        return self.demand_revenue is not None

    @property
    def is_random(self) -> Flags:
        """For each row of the demands."""
        return np.asarray(self.distributions.family != CERTAIN)

    @cached_property
    def lane_costs(self) -> Floats:
        """Each lane's own cost, or that of its distance; `inf` where it is closed."""
        cost = _or_else(self.lane_cost, len(self.lane_source), np.nan).copy()
        if (left_out := np.isnan(cost)).any():
            points = np.column_stack((self.site_latitude, self.site_longitude))  # type: ignore[arg-type]
            ends = self.lane_source[left_out], self.lane_destination[left_out]
            rate = 1.0 if self.cost_per_distance is None else self.cost_per_distance
            cost[left_out] = rate * Locations(points, points, METRICS[0]).distances(*ends)
        return cost

    @property
    def candidates(self) -> Flags:
        """The sites that have an opening cost, which `min_open` and `max_open` count."""
        return ~np.isnan(_or_else(self.site_opening_cost, len(self.sites), np.nan))

    @property
    def site_states(self) -> Codes:
        """`OPEN`, `CLOSED` or `UNDECIDED`. Only a candidate is ever left to be chosen."""
        state = _or_else(self.site_open, len(self.sites), np.int8(UNDECIDED))
        return np.where(self.candidates, state, np.abs(state))


def _or_else(column: NDArray[Any] | None, length: int, value: Any) -> NDArray[Any]:
    return np.full(length, value) if column is None else column


AnyProblem = Problem | Chain
"""What a user may state. Algorithms for tableaux and networks take the narrower `Problem`."""
