"""A supply chain as one network, with a node for each product at each site in each period.

One more node, `outside`, is where supplies come from. An arc is a row of a table, for one product
in one period. A plan's routes are these arcs, in four blocks:

- `lanes`, whose cost includes that of the site they leave;
- `stock`, from a site to itself a period later;
- `supplies`, from outside;
- `demands`. A certain demand is its node's `need`, and its arc brings from outside what stays
  unmet. A random demand's arc takes what is delivered to the outside, at a convex cost.

Which sites are open follows from what they ship, so a plan does not list them.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.model.arrays import Flags, Floats, Ints
from solvers.model.chain import EVERY, Chain
from solvers.model.fields import column_of
from solvers.model.problem import CLOSED, OPEN, UNDECIDED, Plan
from solvers.model.result import Columns


class Moves:
    """A block of arcs, ordered by product, then by period, then by row."""

    def __init__(self, chain: Chain, first: int, product: Ints, period: Ints, periods: Any) -> None:
        """Each row has a product and a period. For `EVERY` period, it has the first `periods`."""
        _, products, self._periods = chain.shape
        self._rows = max(len(product), 1)
        across = np.where(period == EVERY, periods, 1).astype(np.int64)
        counts = across * np.where(product == EVERY, products, 1)
        row = np.repeat(np.arange(len(product)), counts)
        later = np.divmod(np.arange(len(row)) - (counts.cumsum() - counts)[row], across[row])
        self._keys = self._key(row, product.clip(0)[row] + later[0], period.clip(0)[row] + later[1])
        self._keys.sort()
        self.layer, self.row = np.divmod(self._keys, self._rows)
        self.product, self.period = np.divmod(self.layer, self._periods)
        self.arcs = slice(first, first + len(row))

    def _key(self, row: Ints, product: Ints, period: Ints) -> Ints:
        return (product * self._periods + period) * self._rows + row

    def find(self, row: Ints, product: Ints, period: Ints) -> Ints:
        """The arcs of these moves, or -1 where there is none."""
        key = self._key(row, product, period)
        at = np.searchsorted(self._keys, key)
        found = (np.append(self._keys, -1)[at] == key) & (row < self._rows)
        return np.where(found, at + self.arcs.start, -1)

    def part(self, plan: Plan) -> Plan:
        """What a plan has in this block, by position in it."""
        inside = (plan.route >= self.arcs.start) & (plan.route < self.arcs.stop)
        return Plan(plan.route[inside] - self.arcs.start, plan.amount[inside])

    def listed(self, plan: Plan) -> tuple[Ints, Columns]:
        """The same as rows of the table, with their products, periods and amounts."""
        at, amount = self.part(plan)
        order = np.argsort(at, kind="stable")
        at, amount = at[order], amount[order]
        return self.row[at], {
            "product": self.product[at],
            "period": self.period[at],
            "amount": amount,
        }


class Limit(NamedTuple):
    """Limits on sums of arcs, of all products. A slot is a lane or a site in one period."""

    arcs: slice
    slot: Ints
    """For each of `arcs`."""
    lower: Floats
    upper: Floats

    def totals(self, flow: Floats) -> Floats:
        return np.bincount(self.slot, flow[self.arcs], len(self.upper)).astype(np.float64)


class Expansion:
    def __init__(self, chain: Chain) -> None:
        self.chain, self.kind = chain, chain.kind
        self.sites, self.products, self.periods = chain.shape
        self.outside = self.sites * self.products * self.periods
        self.shape = (self.outside,)
        column, periods = self.column, self.periods

        lead = np.minimum(column("lane_lead_time"), periods).astype(np.int64)
        self.lanes = Moves(
            chain, 0, column("lane_product"), np.full(len(lead), EVERY), periods - lead
        )
        every, kept = np.full(self.sites, EVERY), (column("site_storage") > 0) * (periods - 1)
        self.stock = Moves(chain, self.lanes.arcs.stop, every, every, kept)
        keys = column("supply_product").clip(0), column("supply_period")
        self.supplies = Moves(chain, self.stock.arcs.stop, *keys, periods)
        keys = column("demand_product").clip(0), column("demand_period")
        self.demands = Moves(chain, self.supplies.arcs.stop, *keys, periods)

        self.penalty = np.nan_to_num(
            [column("demand_shortage_cost"), column("demand_revenue")]
        ).sum(0)
        """For each row of the demands: what a unit that is not delivered loses."""
        self.amount = np.where(chain.is_random, 0.0, chain.distributions.parameters[:, 0])
        """For each row of the demands: its amount, if that is certain."""
        self.demand_node = self.nodes(self.demands, chain.demand_site)
        need = np.bincount(self.demand_node, self.amount[self.demands.row], self.outside + 1)
        self.need: Floats = need.astype(np.float64)
        blocks = (
            self._lane_arcs(lead),
            self._stock_arcs(),
            self._supply_arcs(),
            self._demand_arcs(),
        )
        columns = zip(*(np.broadcast_arrays(*block) for block in blocks), strict=True)
        self.tail, self.head, self.cost, self.lower, self.upper = map(np.concatenate, columns)

    def column(self, attribute: str) -> NDArray[Any]:
        return column_of(self.chain, attribute)

    def nodes(self, moves: Moves, site_of_row: Ints) -> Ints:
        return moves.layer * self.sites + site_of_row[moves.row]

    def _lane_arcs(self, lead: Ints) -> tuple[Any, ...]:
        chain, row, source = self.chain, self.lanes.row, self.chain.lane_source
        closed = np.isinf(chain.lane_costs) | (chain.site_states == CLOSED)[source]
        cost = np.where(closed, 0.0, chain.lane_costs + self.column("site_cost")[source])
        upper = np.minimum(self.column("lane_capacity"), self.column("site_capacity")[source])
        head = self.nodes(self.lanes, chain.lane_destination + lead * self.sites)
        return self.nodes(self.lanes, source), head, cost[row], 0.0, np.where(closed, 0, upper)[row]

    def _stock_arcs(self) -> tuple[Any, ...]:
        site, tail = self.stock.row, self.nodes(self.stock, np.arange(self.sites))
        cost, upper = self.column("site_holding_cost")[site], self.column("site_storage")[site]
        return tail, tail + self.sites, cost, 0.0, upper

    def _supply_arcs(self) -> tuple[Any, ...]:
        columns = (self.column(f"supply_{name}") for name in ("cost", "lower", "amount"))
        head = self.nodes(self.supplies, self.chain.supply_site)
        return self.outside, head, *(each[self.supplies.row] for each in columns)

    def _demand_arcs(self) -> tuple[Any, ...]:
        row, node, random = self.demands.row, self.demand_node, self.chain.is_random
        cost = np.where(random, 0.0, self.penalty)[row]
        upper = np.where(random, np.inf, self.amount * self.may_fall_short)[row]
        tail, head = (
            np.where(random[row], node, self.outside),
            np.where(random[row], self.outside, node),
        )
        return tail, head, cost, 0.0, upper

    @property
    def may_fall_short(self) -> Flags:
        """For each row of certain demand."""
        priced = ~np.isnan([self.column("demand_shortage_cost"), self.column("demand_revenue")])
        return np.asarray(priced.any(axis=0) & ~(self.column("demand_service_level") > 0))

    @cached_property
    def product(self) -> Ints:
        """Of each arc."""
        blocks = (self.lanes, self.stock, self.supplies, self.demands)
        return np.concatenate([moves.product for moves in blocks])

    def _limit(self, moves: Moves, owner: Ints, upper: Floats) -> Limit:
        upper = np.repeat(upper, self.periods)
        return Limit(moves.arcs, owner * self.periods + moves.period, np.zeros(len(upper)), upper)

    @cached_property
    def lane_limit(self) -> Limit:
        """A lower limit holds in the periods from which the lane can arrive."""
        limit = self._limit(self.lanes, self.lanes.row, self.column("lane_capacity"))
        if self.chain.lane_lower is not None:
            limit.lower[limit.slot] = self.chain.lane_lower[self.lanes.row]
        return limit

    @cached_property
    def site_limit(self) -> Limit:
        site = self.chain.lane_source[self.lanes.row]
        return self._limit(self.lanes, site, self.column("site_capacity"))

    @cached_property
    def storage_limit(self) -> Limit:
        return self._limit(self.stock, self.stock.row, self.column("site_storage"))

    @property
    def limits(self) -> tuple[Limit, Limit, Limit]:
        return self.lane_limit, self.site_limit, self.storage_limit

    @cached_property
    def fixed_cost(self) -> Floats:
        """For each slot of `lane_limit`."""
        return np.repeat(self.column("lane_fixed_cost"), self.periods)

    @cached_property
    def undecided(self) -> Flags:
        return np.asarray(self.chain.site_states == UNDECIDED)

    @property
    def forced_open(self) -> Flags:
        """The sites that are open in any plan, among those that have an opening cost."""
        return np.asarray(self.chain.candidates & (self.chain.site_states == OPEN))

    @property
    def counts(self) -> tuple[int, int]:
        """The fewest and the most of the undecided sites that may be open."""
        chain, forced = self.chain, int(self.forced_open.sum())
        most = self.sites if chain.max_open is None else chain.max_open
        return max((chain.min_open or 0) - forced, 0), min(most - forced, int(self.undecided.sum()))

    @property
    def has_choices(self) -> bool:
        return bool(self.undecided.any()) or self.chain.lane_fixed_cost is not None

    @property
    def route_count(self) -> int:
        return len(self.cost)

    def flows(self, plan: Plan) -> Columns:
        lane, moved = self.lanes.listed(plan)
        ends = self.chain.lane_source[lane], self.chain.lane_destination[lane]
        return {"lane": lane, "source": ends[0], "destination": ends[1]} | moved

    def dense(self, plan: Plan) -> Floats:
        return np.bincount(plan.route, plan.amount, len(self.cost)).astype(np.float64)


def plan_of(flow: Floats) -> Plan:
    route = np.flatnonzero(flow)
    return Plan(route, flow[route])
