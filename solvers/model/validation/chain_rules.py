"""The rules that hold between a supply chain's columns, and its size once it is expanded."""

from dataclasses import replace
from functools import partial

import numpy as np

from solvers.model.arrays import Flags
from solvers.model.chain import EVERY, Chain
from solvers.model.chains.expansion import Expansion
from solvers.model.chains.obstacles import endless_arcs, endless_profit
from solvers.model.demands import UNBOUNDED_FAMILIES
from solvers.model.fields import Axis, column_of
from solvers.model.limits import Limits
from solvers.model.notes import LimitError, Note, invalid
from solvers.model.validation.table import Table
from solvers.model.validation.values import refuse_where

Tables = dict[Axis, Table]


def check_chain(chain: Chain, tables: Tables, limits: Limits) -> Chain:
    """The chain with its warnings."""
    if not len(chain.demand_site):
        raise invalid("/problem/demands", "empty", "'demands' needs at least one row.")
    _check_size(chain, limits)
    _check_distances(chain, tables)
    _check_limits(chain, tables)
    _check_demands(chain, tables[Axis.DEMAND])
    _check_counts(chain)
    return replace(chain, warnings=tuple(_warnings(chain, tables)))


def expanded_size(chain: Chain) -> tuple[int, int]:
    """The nodes and the arcs of the chain's network, with each product in each period."""
    sites, products, periods = chain.shape
    column = partial(column_of, chain)
    departures = np.maximum(periods - column("lane_lead_time"), 0)
    arcs = int(departures @ np.where(column("lane_product") == EVERY, products, 1))
    for period in (column("supply_period"), column("demand_period")):
        arcs += int(np.where(period == EVERY, periods, 1).sum())
    arcs += int(np.count_nonzero(column("site_storage"))) * products * (periods - 1)
    return sites * products * periods, arcs


def _check_size(chain: Chain, limits: Limits) -> None:
    try:
        for limit, size in zip(("nodes", "arcs"), expanded_size(chain), strict=True):
            limits.check(limit, size, "/problem")
    except LimitError as error:
        message = f"{error.errors[0].message} Each counts once for each product and period."
        raise LimitError(replace(error.errors[0], message=message)) from None


def _refuse(bad: Flags, table: Table, title: str, code: str, message: str) -> None:
    if bad.any():
        raise invalid(table.locate(title)(int(bad.argmax())), code, message)


def _check_distances(chain: Chain, tables: Tables) -> None:
    unplaced, lanes = np.isnan(column_of(chain, "site_latitude")), tables[Axis.LANE]
    halved = unplaced != np.isnan(column_of(chain, "site_longitude"))
    for title, lacks in (("latitude", halved & unplaced), ("longitude", halved)):
        message = "A site has both 'latitude' and 'longitude', or neither."
        _refuse(lacks, tables[Axis.SITE], title, "missing", message)
    left_out = np.isnan(column_of(chain, "lane_cost"))
    if chain.cost_per_distance is None and (unplaced.all() or not left_out.all()):
        message = (
            "A lane needs a 'cost', unless 'cost_per_distance' and its sites' coordinates give "
            "one. To close it, set its 'capacity' to 0."
        )
        _refuse(left_out, lanes, "cost", "missing", message)
    for title, end in (("source", chain.lane_source), ("destination", chain.lane_destination)):
        message = f"This lane has no 'cost', so its {title} needs a 'latitude' and a 'longitude'."
        _refuse(left_out & unplaced[end], lanes, title, "missing", message)


def _check_limits(chain: Chain, tables: Tables) -> None:
    lower, locate = column_of(chain, "lane_lower"), tables[Axis.LANE].locate("lower")
    rules = {
        "A lane's lower limit cannot be above its capacity": lower
        > column_of(chain, "lane_capacity"),
        "A closed lane carries nothing, so its lower limit must be 0": (lower > 0)
        & np.isinf(chain.lane_costs),
    }
    for rule, broken in rules.items():
        refuse_where(broken, lower, locate, "crossed_limits", rule)
    lower, locate = column_of(chain, "supply_lower"), tables[Axis.SUPPLY].locate("lower")
    rule = "A supply's lower limit cannot be above its amount"
    refuse_where(lower > chain.supply_amount, lower, locate, "crossed_limits", rule)
    if chain.periods is None:
        message = "A lead time counts periods, so the chain needs 'periods'."
        late = column_of(chain, "lane_lead_time") > 0
        _refuse(late, tables[Axis.LANE], "lead_time", "conflict", message)


def _check_demands(chain: Chain, table: Table) -> None:
    random, periods = chain.is_random, chain.shape[2]
    message = f"Random demand needs a single period, and this chain has {periods:,}."
    _refuse(random & (periods > 1), table, "amount", "conflict", message)
    shortage, surplus, revenue, level = (
        column_of(chain, f"demand_{name}")
        for name in ("shortage_cost", "surplus_cost", "revenue", "service_level")
    )
    unpriced = random & np.isnan(shortage) & np.isnan(revenue) & np.isnan(level)
    message = "A random demand needs a 'shortage_cost', a 'revenue' or a 'service_level'."
    _refuse(unpriced, table, "shortage_cost", "missing", message)
    both = np.nan_to_num(shortage) + surplus + np.nan_to_num(revenue)
    rule = "Shortage cost + surplus cost + revenue cannot be negative"
    locate = table.locate("surplus_cost" if "surplus_cost" in table else "shortage_cost")
    refuse_where(random & (both < 0), both, locate, "not_convex", rule)
    never = (level == 1) & np.isin(chain.distributions.family, UNBOUNDED_FAMILIES)
    rule = "A demand with no upper end is never surely covered, so its level must be below 1"
    refuse_where(never, level, table.locate("service_level"), "out_of_range", rule)


def _check_counts(chain: Chain) -> None:
    least, most = chain.min_open, chain.max_open
    if least is not None and most is not None and most < least:
        message = f"'max_open' cannot be below 'min_open' ({least})."
        raise invalid("/problem/max_open", "crossed_limits", message)
    for name, count in (("min_open", least), ("max_open", most)):
        if count is not None and not chain.candidates.any():
            message = f"{name!r} counts the sites that have an 'opening_cost', and none has. "
            raise invalid(f"/problem/{name}", "conflict", message + "It may be 0.")
    if most is not None and most < np.count_nonzero(chain.candidates):
        _check_endless_choice(Expansion(chain))


def _check_endless_choice(expansion: Expansion) -> None:
    """Whether such a chain has a best plan depends on which sites can be open together."""
    if len(cycle := endless_arcs(expansion)):
        explanation = endless_profit(expansion, cycle)
        if expansion.undecided[expansion.chain.lane_source[explanation["lanes"]]].any():
            pointer = f"/problem/lanes/{explanation['lanes'][0]}"
            raise invalid(pointer, "no_limit", explanation["message"])


def _warnings(chain: Chain, tables: Tables) -> list[Note]:
    """What is stated, and can have no effect."""
    column, periods = partial(column_of, chain), chain.shape[2]
    doubts = (
        (
            (column("site_holding_cost") != 0) & (column("site_storage") == 0) & (periods > 1),
            tables[Axis.SITE].locate("holding_cost"),
            "no_storage",
            "This site has a 'holding_cost' and no 'storage', so it keeps no stock.",
        ),
        (
            column("lane_lead_time") >= periods,
            tables[Axis.LANE].locate("lead_time"),
            "unusable_lane",
            "Nothing sent by this lane would arrive by the last period.",
        ),
        (
            ~np.isin(column("supply_product"), column("demand_product")),
            tables[Axis.SUPPLY].locate("product"),
            "unused_product",
            "No demand is for this product.",
        ),
    )
    return [
        Note(code, message, locate(int(rows.argmax())))
        for rows, locate, code, message in doubts
        if rows.any()
    ]
