"""Whether the tables make a supply chain or have only two sides, and what follows for them."""

from dataclasses import replace

import numpy as np

from formats.options import ReadingOptions
from formats.sheets.facts import supplies_may_add_up
from formats.sheets.numerals import NUMBER
from formats.sheets.parts import Matrix, Series, Survey, Table, doubt, given_twice
from formats.sheets.periods import by_period
from formats.sheets.sheet import Cells
from formats.sheets.tableaux import take_as_routes
from formats.sheets.vocabulary import DEMAND_ROLES, role_of
from solvers.model.kinds import CHAIN

_OF_SOURCES = {"supply", "capacity", "storage", "opening_cost", "source_cost", "holding_cost"}


def settle_shape(found: Survey, how: ReadingOptions) -> None:
    kind = how.kind
    if found.of_nodes and found.tableau and not (kind or how.layout):
        _refuse_zeros_between_nodes(found.tableau)
    found.is_chain |= kind == CHAIN or (kind is None and _makes_a_chain(found))
    if found.is_chain:
        _as_tables(found)
    else:
        _narrow_to_two_sides(found)


def _folded(names: Cells | None) -> set[str]:
    return set() if names is None else names.folded


def _makes_a_chain(found: Survey) -> bool:
    tables = found.routes + found.tables
    if any(_has_products(table, found) or table.has_offers for table in tables):
        return True
    if any(series.product for table in tables for series in table.columns):
        return True
    if len(found.routes) > 1 and any(s.is_distance for t in found.routes for s in t.columns):
        return True
    if any(
        table.roles & {"fixed_cost"} or not table.roles & {"cost", "profit"}
        for table in found.routes
    ):
        return True
    if any(
        table.periods and len(table.periods[0].cells.distinct[0]) > 1 and table.roles & _OF_SOURCES
        for table in found.tables
    ):
        return True
    has_periods = any(table.periods or by_period(table, found) for table in found.tables)
    if has_periods and any(table.roles & {"storage", "holding_cost"} for table in tables):
        return True
    if any({"capacity", "demand"} <= table.roles for table in found.tables):
        return True
    if found.of_nodes:  # A network has one table of arcs, and only amounts at its nodes.
        return len(found.routes) != 1 or any(t.roles - {"supply", "demand"} for t in found.tables)
    return _has_tiers(found)


def _refuse_zeros_between_nodes(matrix: Matrix) -> None:
    """In a matrix with a row and a column for each node, 0 often stands for no arc."""
    tails, heads = matrix.sources, matrix.destinations
    if tails and heads and tails.folded & heads.folded:
        is_loop = np.equal.outer(tails.texts(), heads.texts())
        is_zero = (matrix.cells.codes >= NUMBER) & (matrix.cells.values == 0) & ~is_loop
        if is_zero.any():
            message, choices = (
                "This 0 may be a free route, or none.",
                ("zeros_closed", "zeros_free"),
            )
            raise matrix.cells[is_zero].question(0, "ambiguous_layout", message, "layout", choices)


def _has_products(table: Table, found: Survey) -> bool:
    if table.product is None or len(table.product.cells.distinct[0]) < 2:
        return False
    is_alone = all("samples" in each.roles for each in found.routes + found.tables if each.product)
    if is_alone and not table.product.is_stated:
        cause = "may make a demand of each product, or the products may add up."
        raise doubt(table.product.label, cause, ("product", "ignore"))
    return True


def takers_and_suppliers(found: Survey) -> tuple[set[str], set[str]]:
    suppliers, takers = set(), set()
    for series in found.series:
        if series.role in ("supply", "capacity"):
            suppliers |= _folded(series.names)
        elif series.role in DEMAND_ROLES:
            takers |= _folded(series.names)
    return takers, suppliers


def _has_tiers(found: Survey) -> bool:
    """Whether goods pass through a place. One that only has a supply and a demand is two places."""
    tails = {name for table in found.routes for name in _folded(table.ends and table.ends[0])}
    heads = {name for table in found.routes for name in _folded(table.ends and table.ends[1])}
    if len(found.routes) > 1:
        ends = [[_folded(names) for names in table.ends or ()] for table in found.routes]
        titles = {tuple(table.heading[:2].texts()) for table in found.routes}
        is_distinct = len({(frozenset(down), frozenset(across)) for down, across in ends}) == len(
            ends
        )
        if is_distinct or (len(titles) == len(ends) and all(map(str.isdigit, tails | heads))):
            return True
    takers, suppliers = takers_and_suppliers(found)
    passed_through = (tails & heads) - (suppliers & takers)
    is_numbered = all(name.isdigit() for name in tails | heads)
    return bool(takers and (passed_through - suppliers - takers if is_numbered else passed_through))


def _narrow_to_two_sides(found: Survey) -> None:
    """Outside a supply chain a place's capacity is its supply, and there is one table of routes."""
    if len(found.routes) > 1:
        first, second = (table.heading for table in found.routes[:2])
        message = (
            f"A second table of routes begins here, after the one at {first.seen_from(second)}. "
            "Keep one, or give the kind supply_chain if goods may go by either."
        )
        raise second.question(0, "conflict", message, "kind", [CHAIN])
    for at, table in enumerate(found.tables):
        columns = [_on_two_sides(series, table) for series in table.columns]
        supplies = [series for series in columns if series.role == "supply"]
        if len(supplies) > 1:
            raise given_twice(*supplies[:2])
        if supplies:
            _refuse_repeated_source(table)
        found.tables[at] = replace(table, columns=columns)
    for at, table in enumerate(found.routes):
        columns = [series for series in table.columns if series.role != "lead_time"]
        found.routes[at] = replace(table, columns=columns)


def _refuse_repeated_source(table: Table) -> None:
    if table.names is None or table.periods or len(table.names.distinct[0]) == len(table.names):
        return
    first: dict[str, int] = {}
    for at, name in enumerate(table.names.texts()):
        if name and (earlier := first.setdefault(name, at)) != at:
            message = (
                f"The source {name[:60]!r} stands in {table.names.reference(earlier)} already."
            )
            raise supplies_may_add_up(table.names, at, "duplicate_name", message)


def _on_two_sides(series: Series, table: Table) -> Series:
    if series.role in ("capacity", "storage") and table.roles.isdisjoint(DEMAND_ROLES):
        return series._replace(role="supply")
    if (
        series.role == "holding_cost"
        and role_of(series.label.text(0)) == "surplus_cost"
        and not table.roles & {"supply", "capacity"}
    ):
        return series._replace(role="surplus_cost")
    if series.role in ("capacity", "storage", "holding_cost", "lower"):
        cause = "means something only in a supply chain: give that kind, or leave it out."
        raise doubt(series.label, cause, ("ignore",))
    return series


def _as_tables(found: Survey) -> None:
    """A supply chain is read from tables alone."""
    for matrix in filter(None, (found.tableau, *found.matrices)):
        take_as_routes(found, matrix)
    for series in found.loose:
        if series.names is None:
            raise series.cells.fault(0, "missing", "In a supply chain, amounts need their names.")
        titles = [(series.label.text(0), series.role, series.cells)]
        found.tables.append(Table(series.label, [series], names=series.names, titles=[*titles]))
    found.tableau, found.matrices, found.loose = None, [], []
