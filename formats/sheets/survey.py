"""Picking, from all blocks of all sheets, those that make the problem."""

from dataclasses import dataclass, field, replace
from itertools import chain, islice

import numpy as np

from formats.sheets.blocks import blocks_of
from formats.sheets.numerals import EMPTY, NUMBER
from formats.sheets.parts import Matrix, Series, Table
from formats.sheets.sheet import Cells, Sheet
from formats.sheets.tableau import read_matrix
from formats.sheets.tables import read_places, read_routes
from formats.sheets.vocabulary import (
    MARGINS,
    PER_DESTINATION,
    PER_ROUTE,
    PER_SOURCE,
    fold,
    is_series,
    misspelt,
    role_of,
    title_role,
)
from solvers.model.notes import InputError, Note, UnsupportedError, invalid

_MOST_BLOCKS = 300


@dataclass
class Survey:
    """`costs` is a tableau or a table of routes. `series` are all values given for places."""

    costs: Matrix | Table
    series: list[Series] = field(default_factory=list)
    matrices: list[Matrix] = field(default_factory=list)
    of_nodes: bool = False
    tables: list[Table] = field(default_factory=list)


def survey(sheets: list[Sheet], kind: str | None) -> Survey:
    blocks = list(islice(chain.from_iterable(map(blocks_of, sheets)), _MOST_BLOCKS + 1))
    if len(blocks) > _MOST_BLOCKS:
        raise invalid(
            "", "ambiguous_layout", f"There are over {_MOST_BLOCKS} separate tables here."
        )
    if not blocks or sum(sheet.codes.size for sheet in sheets) == 1:
        message = "This holds no table of numbers, and it is not JSON, DIMACS or npz either."
        raise UnsupportedError(Note("unsupported_format", message))
    as_routes = [(block, read_routes(block)) for block in blocks]
    routes = [table for _, table in as_routes if table]
    if len(routes) > 1:
        raise _second(routes[1].heading, routes[0].heading, "table of routes", "Keep one.")
    rest = [block for block, table in as_routes if not table]
    as_places = [(b, read_places(b, bool(routes)) if len(blocks) > 1 else None) for b in rest]
    tables = [table for _, table in as_places if table]
    rest = [block for block, table in as_places if not table]
    if not routes and not rest:
        message = "There are no costs. Give a tableau of costs, or a table of routes, with this."
        raise tables[0].heading.fault(0, "missing", message)

    found = Survey(routes[0]) if routes else _from_matrices(_matrices(rest))
    for table in routes + tables:
        table.heading.use()
        found.tables.append(table)
        found.series += [series for series in table.columns if series.names is not None]
        found.of_nodes |= table.of_nodes
    if isinstance(found.costs, Matrix):
        elsewhere = {series.role for series in found.series}
        found.costs = _with_unlabelled_margins(found.costs, elsewhere, kind)
        found.series = found.costs.margins + found.series
    if not isinstance(found.costs, Matrix) or len(rest) > 1:
        _refuse_related(rest, found, kind)
    return found


def _refuse_related(blocks: list[Sheet], found: Survey, kind: str | None) -> None:
    """Numbers for the problem's own places are not left out where they may be what it lacks."""
    costs, roles = found.costs, {series.role for series in found.series}
    is_matrix = isinstance(costs, Matrix)
    sides = (costs.sources, costs.destinations) if isinstance(costs, Matrix) else costs.ends or ()
    names = {fold(name) for side in sides if side for name in side[:10_000].texts()}
    taken = [
        matrix.cells.sheet.codes
        for matrix in (costs, *found.matrices)
        if isinstance(matrix, Matrix)
    ]
    lacks_amounts = kind != "assignment" and not ("supply" in roles and roles - {*PER_SOURCE})
    for block in blocks:
        texts = block.cells(*np.nonzero(block.is_text))[:1000]
        words = texts.texts()
        if names.isdisjoint(map(fold, words)) or any(
            np.shares_memory(block.codes, t) for t in taken
        ):
            continue
        numbers = block.cells(*np.nonzero(block.is_number))
        for at, word in enumerate(words):
            if fold(word) not in names and (near := misspelt(word, MARGINS)):
                raise texts.fault(
                    at, "unknown_field", f"Unknown label {word!r}. Did you mean {near!r}?"
                )
        if not is_matrix and {*map(title_role, words[:3]), *block.origin.roles} & {*PER_ROUTE}:
            raise numbers.fault(0, "conflict", "Give these numbers as a column of the routes.")
        if lacks_amounts:
            message = (
                "These numbers are labelled as neither supply nor demand. Label them, remove "
                "them, or set the kind to assignment."
            )
            raise numbers.fault(0, "ambiguous_layout", message)


def _second(cells: Cells, first: Cells, what: str, advice: str) -> InputError:
    message = f"A second {what} begins here, after the one at {first.seen_from(cells)}. {advice}"
    return cells.fault(0, "conflict", message)


def _matrices(blocks: list[Sheet]) -> list[Matrix]:
    """A small block that is no tableau is a note, unless it has the labels of one."""
    matrices = []
    largest = max(blocks, key=lambda block: int(block.is_number.sum()))
    for block in blocks:
        try:
            matrices.append(read_matrix(block))
        except InputError:
            roles = {role for _, _, role in block.labels} | {*block.origin.roles}
            is_wide = block.is_number.sum(axis=1).max() > 1
            if block is largest or (is_wide and roles & {"supply", "demand", *PER_ROUTE}):
                raise
    return matrices


def _rank(matrix: Matrix) -> tuple[bool, bool, bool, bool]:
    """How surely it holds the costs."""
    is_cost, has_margins = matrix.role in ("cost", "profit"), bool(matrix.margins)
    is_grid = min(matrix.cells.rows.shape) > 1
    is_open = is_cost or matrix.role is None
    return has_margins and is_open, is_cost and is_grid, has_margins, is_open and is_grid


def _from_matrices(matrices: list[Matrix]) -> Survey:
    main = max(matrices, key=_rank)
    found = Survey(main)
    for matrix in matrices:
        if matrix is main:
            continue
        if matrix.role in (*PER_ROUTE, "plan"):
            found.matrices += [matrix] * (matrix.role != "plan")
            known = {series.role for series in main.margins + found.series}
            found.series += [series for series in matrix.margins if series.role not in known]
        elif matrix.margins or _rank(matrix) == _rank(main) or _is_alike(matrix, main):
            advice = "Title it Capacity, Gain or Usage if it is that. Otherwise keep one."
            raise _second(matrix.cells, main.cells, "tableau", advice)
    return found


def _is_alike(matrix: Matrix, other: Matrix) -> bool:
    if matrix.destinations is None or other.destinations is None:
        return matrix.cells.rows.shape[1] == other.cells.rows.shape[1] > 1
    names = set(map(fold, matrix.destinations.texts()))
    return not names.isdisjoint(map(fold, other.destinations.texts()))


def _with_unlabelled_margins(matrix: Matrix, elsewhere: set[str], kind: str | None) -> Matrix:
    """Take as supply and demand the lines that are called Total, or have no name."""
    roles = elsewhere | {series.role for series in matrix.margins}
    missing = ["supply"] * ("supply" not in roles)
    missing += ["demand"] * (not roles & {*PER_DESTINATION[:-2]})
    if kind == "assignment" or not missing:
        return matrix
    totals = [matrix.totals[role] for role in missing if role in matrix.totals]
    totals = [series for series in totals if not _sums(series, matrix.cells)]
    for series in totals:
        if (stated := role_of(series.label.text(0)[5:])) in MARGINS and stated != series.role:
            message = f"Call this {stated.capitalize()}, without the word Total."
            raise series.label.fault(0, "ambiguous_layout", message)
    missing = [role for role in missing if role not in {series.role for series in totals}]
    matrix = replace(matrix, margins=matrix.margins + totals)
    if not missing or min(matrix.cells.rows.shape) < len(missing):
        return matrix
    if len(missing) == 1:
        return _cut(matrix, missing) if _last_is_margin(matrix, missing[0]) else matrix

    costs, corner = matrix.cells[:-1, :-1], matrix.cells[-1, -1:]
    supply, demand = matrix.cells[:-1, -1], matrix.cells[-1, :-1]
    if min(supply.codes.min(), demand.codes.min()) < NUMBER:
        return matrix
    sums = supply.values.sum(), demand.values.sum()
    is_empty = corner.codes[0] <= EMPTY
    if not is_empty and corner.values[0] not in sums:
        return matrix
    last = [names.text(-1) for names in (matrix.sources, matrix.destinations) if names is not None]
    if kind is not None or (last and not any(last)):
        return _cut(matrix, missing)
    _refuse_misspelt(matrix)
    is_named = any(n and is_series(n[-2:].texts()) for n in (matrix.sources, matrix.destinations))
    stands_out = min(supply.values.min(), demand.values.min()) > costs.values.max()
    stands_out &= costs.rows.size > 3
    if not is_named and costs.rows.size > 1 and (sums[0] == sums[1] or stands_out):
        message = (
            "The last column and the last row may be supply and demand, or costs. Label them "
            "Supply and Demand, or set the kind to transportation or to assignment."
        )
        raise corner.fault(0, "ambiguous_layout", message)
    return matrix


def _sums(series: Series, cells: Cells) -> bool:
    sums = cells.values.sum(axis=int(series.role == "supply"))
    return bool(np.allclose(series.cells.values, sums))


def _refuse_misspelt(matrix: Matrix) -> None:
    for names in (matrix.destinations, matrix.sources):
        if names is not None and (near := misspelt(names.text(-1), ("supply", "demand"))):
            message = f"Unknown label {names.text(-1)!r}. Did you mean {near!r}?"
            raise names.fault(-1, "unknown_field", message)


def _last_is_margin(matrix: Matrix, role: str) -> bool:
    """Whether the last line lacks what the others have: a name, and a value in the other margin."""
    names = matrix.destinations if role == "supply" else matrix.sources
    crossing = [s for s in matrix.margins if (s.role in PER_DESTINATION) == (role == "supply")]
    if not crossing or len(crossing[0].cells) < 2:
        return False
    _refuse_misspelt(matrix)
    if names is not None and role_of(names.text(-1)) != "quantity":
        return not names.text(-1)
    return bool(crossing[0].cells.codes[-1] <= EMPTY)


def _cut(matrix: Matrix, roles: list[str]) -> Matrix:
    """With the last column as supply, or the last row as demand, or both."""
    down = slice(-1 if "demand" in roles else None)
    across = slice(-1 if "supply" in roles else None)
    sources = matrix.sources and matrix.sources[down]
    destinations = matrix.destinations and matrix.destinations[across]
    margins = [
        series._replace(names=destinations, cells=series.cells[across])
        if series.role in PER_DESTINATION
        else series._replace(names=sources, cells=series.cells[down])
        for series in matrix.margins
    ]
    for role in roles:
        cells = matrix.cells[down, -1] if role == "supply" else matrix.cells[-1, across]
        margins.append(
            Series(role, cells[:1], sources if role == "supply" else destinations, cells)
        )
    cells = matrix.cells[down, across]
    return replace(matrix, sources=sources, destinations=destinations, cells=cells, margins=margins)
