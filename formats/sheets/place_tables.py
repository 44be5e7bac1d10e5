"""A block as a table of places or of past demand.

A column that looks like a cost, a limit or an amount is used, or asked about.
"""

import re

import numpy as np

from formats.sheets.history import are_dates
from formats.sheets.parts import Series, Sides, Table, doubt
from formats.sheets.sales import units_column
from formats.sheets.sheet import Cells, Sheet, has_repeats
from formats.sheets.title_row import TitleRow
from formats.sheets.titles import title_meaning
from formats.sheets.vocabulary import (
    COORDINATES,
    DEMAND_ROLES,
    MARGINS,
    PER_DESTINATION,
    PLACES,
    SERIES,
    fold,
    role_of,
)

_OF_SOURCES = ("supply", "capacity", "opening_cost", "source_cost", "storage", "holding_cost")
_TAKEN = (*MARGINS, *_OF_SOURCES, "lower")
_UNCLEAR = ("doubtful", "money", "cost", "profit", "quantity", "cost_per_distance")
_SIDES = {"source": "source", "supply": "source", "capacity": "source"}
_SIDES |= dict.fromkeys(("destination", "demand", "samples"), "destination")
_CHOICES = {
    "source": ("source_cost", "opening_cost", "supply", "ignore"),
    "destination": ("demand", "shortage_cost", "revenue", "ignore"),
}


def read_places(block: Sheet, sides: Sides, is_plan: bool) -> Table | None:
    """Only where the costs stand elsewhere may it have unknown columns: else they are places."""
    if history := _wide_history(block, sides):
        return history
    known = sides.tails | sides.heads
    wanted = (*_TAKEN, *COORDINATES, "quantity", "of_product", *("money", "cost") * sides.by_routes)
    for sheet in (block, block.transposed):
        heading = TitleRow.find(sheet, wanted)
        if heading is None or (key := _key(heading, sides)) is None or _is_crossed(heading, key):
            continue
        if heading.columns("of_product") and known and known.isdisjoint(heading.sample(key)):
            continue  # It describes the products.
        titles = {fold(heading.title(column)) for column in heading.roles if column != key}
        is_tied = known.isdisjoint(titles) and not known.isdisjoint(heading.sample(key))
        has_costs_elsewhere = sides.by_routes or (
            is_tied and not sheet.is_number[heading.row].any()
        )
        if has_costs_elsewhere or not _may_be_tableau(heading, key):
            for column in heading.columns("returns"):
                raise doubt(heading.label(column), "counts only in dated sales.", ("ignore",))
            return places_under(heading, key, sides, is_plan)
    return None


def _may_be_tableau(heading: TitleRow, key: int) -> bool:
    if any(len(heading.numeric(role)) > 1 for role in ("cost", "distance", *PLACES)):
        return True
    is_named = bool({*_SIDES, "node"} & {*heading.hints} - {"capacity"})
    is_named |= len(heading.columns(*COORDINATES)) == 2 and not heading.columns("x")
    return not is_named and any(column != key for column in heading.numeric(None))


def _is_crossed(heading: TitleRow, column: int) -> bool:
    """Whether a margin's label stands among the first or the last names."""
    rows = heading.sheet.live[heading.sheet.live > heading.row]
    texts = (heading.sheet.text(row, column) for row in (*rows[:10], *rows[-10:]))
    return any(role_of(text) in ("supply", "demand") for text in texts)


def _key(heading: TitleRow, sides: Sides) -> int | None:
    """The column of names: the one that the routes use, or else by its title."""
    sure = heading.columns("source", "destination", "node")
    named = sorted(heading.columns("place"), key=lambda column: not heading.is_text[column])
    plain = [
        column
        for column in np.flatnonzero(heading.is_text).tolist()
        if heading.roles.get(column) in (None, "cost")
    ]
    numbered = [column for column in heading.columns(None) if column == min(heading.roles)]
    if sides.by_routes and min(heading.roles) and heading.has_numbers[0]:
        numbered.insert(0, 0)  # pandas gives its index no title.
    stated = [column for column in sure if heading.is_stated(column)]
    keys = [*sure, *named, *plain, *numbered]
    if heading.columns("of_product"):  # Its corner may title the products.
        keys += [column for column in heading.columns("product") if heading.is_text[column]]
    if len({*keys}) > 1:
        known = sides.tails | sides.heads
        keys.sort(key=lambda column: heading.sample(column).isdisjoint(known))
    return next(iter(stated + keys), None)


def places_under(heading: TitleRow, key: int, sides: Sides, is_plan: bool) -> Table:
    """`key` is the column of their names."""
    sheet = heading.sheet
    heading.refuse_misspelt(MARGINS)
    if heading.roles.get(key) == "product":
        heading.roles[key] = "place"
    for column in heading.columns("supply") if heading.numeric("quantity", "demand") else ():
        if fold(heading.title(column)) in ("net flow", "inflow") and not heading.is_stated(column):
            heading.roles[column] = None  # Beside what it must be, it is what a plan gave.
    switches = heading.take_switches()
    roles = {column: str(heading.roles[column]) for column in heading.columns(*_TAKEN)}
    by_product = {at: meaning for at, (_, meaning) in heading.of_products().items()}
    side = _side(heading, key, {*roles.values(), *filter(None, by_product.values())}, sides)
    for column in heading.columns("cost_per_distance") if side == "destination" else ():
        cause = "can be each source's, each route's or one for all, but not each destination's."
        raise doubt(heading.label(column), cause, ("ignore",))
    if side is None and not roles:
        roles = _signed_amounts(heading, key, sides)
    _take_amounts(heading, roles, side, key)
    rows = heading.rows([key], [*roles, *by_product, *heading.columns(*COORDINATES)])
    for column in switches:
        if heading.says_no(column, rows).any():
            cause = "says no for some places. Delete their rows if they take no part."
            raise doubt(heading.label(column), cause, ("ignore",))
    names = sheet.cells(rows, key)
    keys = dict.fromkeys(heading.columns("product")[:1], "product")
    keys |= dict.fromkeys(heading.columns("period"), "period")
    keyed = [heading.series(role, column, rows, None) for column, role in keys.items()]
    product = next((series for series in keyed if series.role == "product"), None)

    # Several values for one destination are its samples.
    if (
        "samples" in heading.hints
        or heading.columns("period", "probabilities", "quantiles")
        or (
            [*roles.values()] == ["demand"]
            and (_repeats(names, product) or _ignores_periods(heading))
        )
    ):
        _take_samples(heading, roles)
    is_history = "samples" in roles.values() and bool(heading.columns("period")) and not is_plan
    _take_unclear(heading, roles, side, key, is_history)
    _refuse_several_demands(heading, roles)
    for column, meaning in by_product.items():
        roles[column] = _role_for_product(heading, column, meaning, side)
    columns = [heading.series(role, column, rows, names) for column, role in roles.items()]
    located = {column: str(heading.roles[column]) for column in heading.numeric(*COORDINATES)}
    of_nodes = "node" in (heading.roles.get(key), *heading.hints)
    of_nodes |= {"supply", "demand"} <= {*roles.values()}
    of_nodes |= not keys and any(_has_both_signs(series, sides) for series in columns)
    returns = dict.fromkeys(heading.columns("returns"), "returns")
    meanings = roles | keys | located | returns | {key: "node" if of_nodes else side or "node"}
    return Table(
        sheet.cells(heading.row, [key, *roles, *keys]),
        columns,
        names=names,
        of_nodes=of_nodes,
        product=product,
        periods=[series for series in keyed if series.role == "period"],
        coordinates=[heading.series(role, column, rows, names) for column, role in located.items()],
        titles=heading.titles(meanings, rows),
        has_offers=_has_offers(columns, [names, *(series.cells for series in keyed)]),
    )


def _has_both_signs(series: Series, sides: Sides) -> bool:
    """Whether it is a demand that is negative where routes begin, or the reverse."""
    others = {"demand": sides.tails, "supply": sides.heads}.get(series.role)
    if not others or not sides.by_routes or series.names is None:
        return False
    is_negative = series.cells.values < 0
    return 0 < is_negative.sum() < len(is_negative) and series.names[is_negative].folded <= others


def _has_offers(columns: list[Series], keys: list[Cells]) -> bool:
    """Whether a source has several rows, which differ in their cost: as overtime does."""
    roles = {series.role for series in columns}
    if not {"source_cost"} < roles <= {"source_cost", "supply", "capacity", "lower"}:
        return False
    costs = [series.cells for series in columns if series.role == "source_cost"]
    repeats = has_repeats(keys) if len(keys) > 1 else len(keys[0].folded) < len(keys[0])
    return repeats and not has_repeats(keys + costs)


def _refuse_several_demands(heading: TitleRow, roles: dict[int, str]) -> None:
    columns = [column for column, role in roles.items() if role == "demand"]
    titles = [heading.title(column) for column in columns]
    if len({*titles}) > 1:
        choices = [dict.fromkeys(titles, "ignore") | {title: "demand"} for title in titles[:10]]
        message = (
            f"Any of {', '.join(repr(title[:40]) for title in titles[:10])} may be the demand, "
            "or each may be that of a product."
        )
        choices.append(dict.fromkeys(titles, "product"))
        raise heading.label(columns[1]).question(0, "duplicate_field", message, "columns", choices)


def _role_for_product(heading: TitleRow, column: int, meaning: str | None, side: str | None) -> str:
    """What its title says, or else the table's name, or else the amount of that side."""
    named = (hint for hint in heading.hints if hint in (*_TAKEN, "cost") and hint != "samples")
    meaning = next(named, None) if meaning in (None, "quantity") else meaning
    if meaning is None and side is not None:
        return "supply" if side == "source" else "demand"
    if meaning == "cost" and side != "destination":
        return "source_cost"
    if meaning not in _TAKEN:
        cause = "names a product, but not what its numbers are. Add Supply or Demand to it."
        raise doubt(heading.label(column), cause, ("ignore",))
    return str(meaning)


def _side(heading: TitleRow, key: int, roles: set[str], sides: Sides) -> str | None:
    if roles & {*DEMAND_ROLES} - {"samples", "low", "high"}:
        return "destination"
    if roles & {*_OF_SOURCES}:
        return "source"
    subjects = (sides.side_of(heading.sample(key)), heading.roles.get(key), *heading.hints)
    said = (_SIDES[subject] for subject in subjects if subject in _SIDES)
    is_of_demand = roles & {*PER_DESTINATION} or heading.columns("period")
    return next(said, "destination" if is_of_demand else None)


def _signed_amounts(heading: TitleRow, key: int, sides: Sides) -> dict[int, str]:
    """A lone quantity is the supply if routes begin where it is positive and end where negative."""
    if len(columns := heading.numeric("quantity")) != 1:
        return {}
    rows = heading.rows([key], columns)
    values, names = heading.sheet.values[rows, columns[0]], heading.sheet.cells(rows, key)
    plus, minus = names[values > 0].folded, names[values < 0].folded
    fitting = [
        role
        for role, tails, heads in (("supply", plus, minus), ("demand", minus, plus))
        if tails and heads and tails <= sides.tails and heads <= sides.heads
    ]
    return {columns[0]: fitting[0]} if len(fitting) == 1 else {}


def _take_amounts(heading: TitleRow, roles: dict[int, str], side: str | None, key: int) -> None:
    """A quantity is the supply or the demand, if the table has neither."""
    if side == "source":
        limits = {"low": "lower", "high": "capacity", "surplus_cost": "holding_cost"}
        roles |= {column: limits.get(role, role) for column, role in roles.items()}
        if heading.columns("quantity"):
            for column in heading.columns("samples"):
                del roles[column]
    for column in heading.columns("low", "high") if "demand" in roles.values() else ():
        if roles.get(column) in ("low", "high") and not heading.is_stated(column):
            if heading.sheet.values[heading.row + 1 :, column].any():
                cause = "stands beside a demand, which is met exactly."
                raise doubt(heading.label(column), cause, ("ignore",))
            del roles[column]
    if {*roles.values()} & {"supply", "demand", "mean", "capacity"}:
        return
    amounts = heading.columns("quantity")
    if "samples" in roles.values() and not (amounts and heading.columns("period")):
        return
    if amounts and side == "destination":
        roles[units_column(heading, [key])] = "demand"
    elif len(amounts) > 1:
        raise heading.which_of(amounts, "supply" if side else "demand", "the amount of each place")
    elif amounts and side is None:
        raise doubt(heading.label(amounts[0]), "may be a supply or a demand.", ("supply", "demand"))
    else:
        roles |= dict.fromkeys(amounts, "supply")


def _ignores_periods(heading: TitleRow) -> bool:
    return any(role_of(heading.title(column)) == "period" for column in heading.columns("note"))


def _repeats(names: Cells, product: Series | None) -> bool:
    texts, which = names.distinct
    if product:
        which = which + len(texts) * product.cells.distinct[1]
    return 2 * (len(np.unique(which)) if product else len(texts)) <= len(names)


def _take_samples(heading: TitleRow, roles: dict[int, str]) -> None:
    amounts = [column for column, role in roles.items() if role == "demand"]
    for column in heading.columns(*SERIES) if amounts else ():
        if roles.get(column) == "samples" and not heading.title(column)[-1].isdigit():
            del roles[column]
    if len(amounts) > 1:
        raise doubt(heading.label(amounts[1]), "gives the demand again.", ("ignore",))
    roles |= dict.fromkeys(amounts, "samples")


def _take_unclear(
    heading: TitleRow, roles: dict[int, str], side: str | None, key: int, is_history: bool
) -> None:
    for column in heading.numeric(*_UNCLEAR):
        role = heading.roles[column]
        if column in (*roles, key) or (is_history and role != "doubtful"):
            continue
        if role == "cost" and side != "destination" and "source_cost" not in roles.values():
            roles[column] = "source_cost"
        elif role == "cost_per_distance" and side == "source":
            roles[column] = role
        else:
            taken = {"supply" if each == "capacity" else each for each in roles.values()}
            taken |= {"demand"} if "samples" in taken else set()
            choices = (each for each in _CHOICES[side or "source"] if each not in taken)
            raise doubt(heading.label(column), "may be a cost, a limit or an amount.", choices)


def _count_periods(names: Cells, sides: Sides) -> bool:
    """Whether they differ only in a number, and are no places or products."""
    stems = {re.sub(r"\d+", "", name).strip() for name in names.folded}
    is_other = any(title_meaning(stem) in ("product", *PLACES) for stem in stems)
    return (
        len(names) > 2 and len(stems) == 1 and not is_other and names.folded.isdisjoint(sides.tails)
    )


def _wide_history(block: Sheet, sides: Sides) -> Table | None:
    """Past demand with a column for each destination, and a row for each period."""
    top = block.part(slice(100), slice(None))
    rows = np.flatnonzero((top.filled.sum(axis=1) > 1) | top.is_number.any(axis=1))
    if len(rows) < 2 or (top.is_text[: rows[0]] & top.is_number[rows[0]]).any():
        return None
    heading = TitleRow(block, int(rows[0]))
    plain = {column: block.role_of(heading.title(column)) for column in heading.roles}
    periods = heading.columns("period", "samples")[:1]
    firsts, titles = top.cells(rows[1:], min(heading.roles)), top.cells(rows[0], [*plain][1:])
    is_of_shops = sides.by_routes and len(titles) > 1 and titles.folded <= sides.heads - sides.tails
    if not periods and (
        are_dates(firsts.texts()) or (is_of_shops and _count_periods(firsts, sides))
    ):
        periods = [min(heading.roles)]
    is_history = "samples" in block.origin.roles or periods == [min(heading.roles)]
    columns = [c for c, role in plain.items() if role is None and not heading.is_text[c]]
    columns = [column for column in columns if column not in periods]
    has_key = {*plain.values()} & {*PLACES} or len(heading.columns("samples")) > 1
    has_amounts = heading.columns("demand", "quantity", "supply", "capacity", "money")
    if not is_history or has_key or has_amounts or not columns:
        return None
    body = heading.rows(columns[:1], columns)
    down, across = np.tile(body, len(columns)), np.repeat(columns, len(body))
    label, names = heading.label(min(heading.roles)), block.cells(heading.row, across)
    dates = [Series("period", heading.label(at), None, block.cells(down, at)) for at in periods]
    return Table(
        block.cells(heading.row, [*periods, *columns]),
        [Series("samples", label, names, block.cells(down, across))],
        names=names,
        periods=dates,
        titles=heading.titles(
            dict.fromkeys(columns, "samples") | dict.fromkeys(periods, "period"), body
        ),
    )
