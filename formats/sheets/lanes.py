"""A supply chain's lanes. Tables of routes with the same ends are joined."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

from formats.options import ReadingOptions
from formats.sheets.facts import Facts, Spot
from formats.sheets.parts import Series, Survey, Table, doubt
from formats.sheets.periods import check_lead_time
from formats.sheets.titles import is_surcharge
from solvers.model.kinds import CHAIN

_LIMITS = ("capacity", "lower", "fixed_cost")
"""All that moves by a route shares these."""
_ROLES = ("cost", "added_cost", "lead_time", "cost_per_distance", *_LIMITS)


class Lane(NamedTuple):
    """`fields` are those of a row of the table `lanes`. `None` is as good as left out."""

    fields: dict[str, Any]
    spot: Spot

    @property
    def ends(self) -> tuple[str, str]:
        return self.fields["source"], self.fields["destination"]


def read_lanes(found: Survey, facts: Facts, how: ReadingOptions, products: list[Any]) -> list[Lane]:
    """The open ones. `products` are all that are demanded."""
    tables = [(table, *_rows(table, found, facts)) for table in found.routes]
    by_ends: dict[tuple[str, str], list[Lane]] = defaultdict(list)
    further: list[Lane] = []
    # Costs make lanes. Distances, and then bare routes, do so only where there are none yet.
    for table, rows, shared in sorted(tables, key=lambda each: _precedence(each[0])):
        is_known = any(row.ends in by_ends for row in rows)
        if _precedence(table) == 1 and any(
            "distance" in by_ends[r.ends][0].fields for r in rows if r.ends in by_ends
        ):
            _refuse_second_costs(table, rows, by_ends)
        if _precedence(table) and is_known:
            _refuse_partial_list(table, rows, by_ends)
            further += rows
        elif _precedence(table) == 2 and not facts["latitude"]:
            raise table.heading.fault(-1, "missing", "A table of routes needs a column Cost.")
        else:
            if is_known and how.kind != CHAIN:
                _refuse_second_costs(table, rows, by_ends)
            for row in rows:
                by_ends[row.ends].append(row)
        further += shared
    for row in sorted(further, key=lambda row: row.fields["product"] is None):
        _join(row, by_ends[row.ends], products)
    lanes = [lane for each in by_ends.values() for lane in each]
    rate, is_located = facts.setting("cost_per_distance"), bool(facts["latitude"])
    return [lane for lane in lanes if _settle_cost(lane, rate, is_located)]


def _precedence(table: Table) -> int:
    costs = [series for series in table.columns if series.role == "cost"]
    return 2 if not costs else int(costs[0].is_distance)


def _rows(table: Table, found: Survey, facts: Facts) -> tuple[list[Lane], list[Lane]]:
    """Its rows, and what is to be joined to them where it has a column for each product."""
    assert table.ends is not None
    by_product: dict[str | None, dict[str, list[Any]]] = defaultdict(dict)
    count = len(table.ends[0])
    for series in (each for each in table.columns if each.names is None):
        role = "distance" if series.is_distance else series.role
        if role == "added_cost" and (earlier := by_product[series.product].get(role)):
            pairs = zip(earlier, facts.read(series), strict=True)
            earlier[:] = [(one or 0) + (other or 0) for one, other in pairs]
            continue
        if series.role not in _ROLES or role in by_product[series.product]:
            raise doubt(series.label, "has no place in a supply chain's lanes.", ("ignore",))
        if role != "lead_time" or _counts_periods(series, found):
            by_product[series.product][role] = facts.read(series)
            by_product[series.product]["product"] = facts.products(table, series, count)
    tails, heads = (facts.names(names, table) for names in table.ends)
    ends = {"source": tails, "destination": heads}
    common = {"product": facts.products(table, None, count)} | by_product.pop(None, {})
    for_all = _as_lanes(ends | common, table)
    if not (own := [columns for columns in by_product.values() if columns]):
        return for_all, []
    for_each = [lane for columns in own for lane in _as_lanes(ends | columns, table)]
    has_cost = "cost" in common or "distance" in common
    return (for_all, for_each) if has_cost else (for_each, for_all)


def _counts_periods(lead_time: Series, found: Survey) -> bool:
    if found.is_plan:
        check_lead_time(lead_time, found)
    return found.is_plan


def _as_lanes(columns: dict[str, Any], table: Table) -> list[Lane]:
    """A table with periods repeats its routes for each."""
    assert table.ends is not None
    lanes = [
        Lane(dict(zip(columns, values, strict=True)), Spot(table.ends[0], at))
        for at, values in enumerate(zip(*columns.values(), strict=True))
    ]
    first: dict[tuple[Any, ...], Lane] = {}
    for lane in lanes if table.periods else ():
        if first.setdefault((lane.ends, lane.fields["product"]), lane).fields != lane.fields:
            message = "A route has the same cost and limits in every period, and this one's differ."
            raise table.periods[0].cells.fault(lane.spot.at, "conflict", message)
    return list(first.values()) or lanes


def _refuse_second_costs(
    table: Table, rows: list[Lane], by_ends: dict[tuple[str, str], list[Lane]]
) -> None:
    for row in rows:
        for lane in by_ends.get(row.ends, ()):
            products = {lane.fields["product"], row.fields["product"]}
            if len(products) == 1 or None in products:
                cells, at = row.spot
                message = (
                    f"This route has a cost at {lane.spot.cells.seen_from(cells, lane.spot.at)} "
                    "already. Keep one, or give the kind supply_chain if it may go either way."
                )
                label = next(each.label for each in table.columns if each.role == "cost")
                if is_surcharge(label.text(0)):
                    raise doubt(label, "may add to the routes' costs.", ("added_cost", "ignore"))
                raise cells.question(at, "conflict", message, "kind", [CHAIN])


def _refuse_partial_list(
    table: Table, rows: list[Lane], by_ends: dict[tuple[str, str], list[Lane]]
) -> None:
    """A list of routes with no values may be meant to close the others."""
    if not table.columns and by_ends.keys() - {row.ends for row in rows}:
        message = "These routes have no values, and others have costs. Keep one table of routes."
        raise table.heading.fault(0, "conflict", message)


def _join(row: Lane, lanes: list[Lane], products: list[Any]) -> None:
    """Give a route's lanes the values that another table has for it."""
    values = {name: value for name, value in row.fields.items() if value is not None}
    product = values.pop("product", None)
    source, destination = values.pop("source"), values.pop("destination")
    if not lanes and values.get("lower"):
        raise row.spot.fault("conflict", "This route has a least amount, but no cost.")
    if product and len(lanes) == 1 and lanes[0].fields["product"] is None:
        whole = lanes.pop()
        shared = {name: whole.fields.pop(name, None) for name in _LIMITS}
        lanes += [Lane(whole.fields | {"product": each}, whole.spot) for each in products]
        shared |= {"source": source, "destination": destination}
        _join(Lane(shared, whole.spot), lanes, products)
    own = [
        lane
        for lane in lanes
        if lane.fields["source"] == source and product in (None, lane.fields["product"])
    ]
    if len(own) > 1 and (limits := {n: values.pop(n) for n in _LIMITS if n in values}):
        # They meet at a junction, from which one lane with the limits leads on.
        junction = f"{source} to {destination}"
        for lane in own:
            lane.fields["destination"] = junction
        if lanes[-1].fields["source"] != junction:
            onward = {"source": junction, "destination": destination, "product": None, "cost": 0}
            lanes.append(Lane(onward, row.spot))
        _update(lanes[-1], limits, row.spot)
    for lane in own:
        _update(lane, values, row.spot)


def _update(lane: Lane, values: dict[str, Any], spot: Spot) -> None:
    for name, value in values.items():
        if lane.fields.get(name) not in (None, value):
            message = f"This route has another {name.replace('_', ' ')} already."
            raise spot.fault("duplicate_field", message)
        lane.fields[name] = value


def _settle_cost(lane: Lane, rate: float | None, is_located: bool) -> bool:
    """Whether the lane is open. Its distance, or its sites' coordinates, may give the cost."""
    fields = lane.fields
    has_rate = "cost_per_distance" in fields
    own_rate = fields.pop("cost_per_distance", rate)
    if "cost" not in fields and "distance" in fields:
        distance = fields["distance"]
        is_closed = distance in (None, math.inf) or (has_rate and own_rate is None)
        fields["cost"] = math.inf if is_closed else distance * (1 if own_rate is None else own_rate)
    elif has_rate or (rate is not None and "distance" in fields):
        raise lane.spot.fault("conflict", "A cost per distance needs distances, and no costs.")
    fields.pop("distance", None)
    if added := fields.pop("added_cost", None):
        if "cost" not in fields:
            raise lane.spot.fault("conflict", "An added cost needs a cost or a distance beside it.")
        fields["cost"] = None if fields["cost"] is None else fields["cost"] + added
    if fields.get("cost") is None:
        return is_located and ("cost" not in fields or rate is not None)
    return bool(fields["cost"] != math.inf)
