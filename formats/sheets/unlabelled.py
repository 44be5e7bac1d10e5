"""A tableau in which some labels are lacking, so that its shape must tell where the amounts are."""

from dataclasses import replace

import numpy as np

from formats.options import ReadingOptions
from formats.sheets.bare_edges import (
    EDGES,
    are_plainly_amounts,
    cut,
    read_framed,
    refuse_misspelt_margin,
    with_edges,
)
from formats.sheets.bare_lines import read_lines
from formats.sheets.costs_alone import has_same_places_twice, refuse_other_table
from formats.sheets.glance import Glance
from formats.sheets.numerals import EMPTY, NUMBER
from formats.sheets.parts import Matrix, Series, doubt
from formats.sheets.sheet import Sheet
from formats.sheets.tableau import read_matrix
from formats.sheets.vocabulary import DEMAND_ROLES, MARGINS, PER_DESTINATION, is_series, role_of
from solvers.model.notes import InputError

_TELLING = {*MARGINS, "capacity", "total", "source", "place"}
"""A block with none of these labels is bare."""


def read_by_labels_or_shape(block: Sheet, how: ReadingOptions) -> Matrix:
    roles = {role for _, _, role in block.labels}
    layout = how.layout or ("costs_only" if how.kind == "assignment" else None)
    if layout in ("amounts_first", "names_first") or roles.isdisjoint(_TELLING):
        is_titled = layout is None and roles & {"cost", "profit"}
        if matrix := read_lines(block, layout) or (
            None if is_titled else read_framed(block, layout)
        ):
            return matrix
        if layout in (None, "amounts_last") and (matrix := _amounts_set_apart(block)):
            return matrix
    if how.layout in (*EDGES, "costs_only") and not block.is_text.any():
        return Matrix.bare(block.cells(block.live[:, np.newaxis], block.transposed.live))
    has_both = {"supply", "demand"} <= roles
    if has_both and (matrix := _amounts_side_by_side(block)):
        return matrix
    try:
        matrix = read_matrix(block)
    except InputError:
        if not has_both and (framed := read_framed(block, layout)):
            return framed
        raise
    is_lacking = len(matrix.margins) == 1 and not how.fields and not how.missing_places
    return (read_framed(block, layout) if is_lacking else None) or matrix


def _amounts_set_apart(block: Sheet) -> Matrix | None:
    """A last row and a last column that have no names, after an empty row or column."""
    glance = Glance(block)
    rows, columns = glance.rows, np.flatnonzero(block.is_number.any(axis=0))
    if min(len(rows), len(columns)) < 3 or block.is_number[rows[-1] + 1 :].any():
        return None
    gaps = not block.touching(*rows[-2:]), not block.transposed.touching(*columns[-2:])
    sources = glance.column(glance.name_columns[-1]) if glance.name_columns else None
    destinations = None if glance.top is None else block.cells(glance.top, columns)
    if sources and destinations:
        is_apart = any(gaps) and not sources.text(-1) and not destinations.text(-1)
    else:
        is_apart = all(gaps) and not block.is_text.any()
    whole = Matrix(None, None, sources, destinations, block.cells(rows[:, np.newaxis], columns), [])
    matrix = cut(whole, *EDGES["amounts_last"])
    supply, demand = (series.cells for series in matrix.margins)
    are_sums = np.allclose(supply.values, matrix.cells.values.sum(axis=1))
    is_full = min(supply.codes.min(), demand.codes.min()) >= NUMBER
    return matrix if is_apart and is_full and not are_sums else None


def _amounts_side_by_side(block: Sheet) -> Matrix | None:
    """Supply and demand as two columns beside the costs, which have a column for each demand."""
    top = int(block.is_number.any(axis=1).argmax()) - 1
    if top < 0 or block.height > 5000:
        return None
    titles = [block.text(top, column) for column in range(block.width)]
    at = {
        role: c
        for c, title in enumerate(titles)
        if (role := role_of(title)) in ("supply", "demand")
    }
    costs = [
        c for c in np.flatnonzero(block.is_number.any(axis=0)).tolist() if c not in at.values()
    ]
    rows = {role: np.flatnonzero(block.is_number[:, column]) for role, column in at.items()}
    if len(at) < 2 or len(costs) != len(rows["demand"]) or len(costs) < 2:
        return None
    margins = [
        Series(r, block.cells([top], at[r]), None, block.cells(rows[r], at[r]))
        for r in ("supply", "demand")
    ]
    cells = block.cells(rows["supply"][:, np.newaxis], costs)
    return Matrix(None, None, None, block.cells(top, costs), cells, margins)


def with_unlabelled_margins(matrix: Matrix, elsewhere: set[str], how: ReadingOptions) -> Matrix:
    """Take as supply and demand the lines that are called Total, or have no name."""
    roles = elsewhere | {series.role for series in matrix.margins}
    missing = ["supply"] * roles.isdisjoint(("supply", "capacity"))
    missing += ["demand"] * roles.isdisjoint(DEMAND_ROLES)
    missing = [role for role in missing if role not in how.fields]
    if how.kind == "assignment" or how.layout in ("costs_only", "names_first") or not missing:
        return matrix
    _refuse_list_of_routes(matrix)
    totals = _totals_as_margins(matrix, missing)
    missing = [role for role in missing if role not in {series.role for series in totals}]
    matrix = replace(matrix, margins=matrix.margins + totals)
    if len(missing) == 2:
        if not has_same_places_twice(matrix) or how.layout or how.kind:
            matrix = with_edges(matrix, how.kind, how.layout)
        if not matrix.margins:
            refuse_other_table(matrix)
        return matrix
    if missing and _last_is_margin(matrix, missing[0]):
        return _with_last_as(matrix, missing[0])
    return matrix


def _with_last_as(matrix: Matrix, role: str) -> Matrix:
    return cut(matrix, *((None, -1) if role == "supply" else (-1, None)))


def _totals_as_margins(matrix: Matrix, missing: list[str]) -> list[Series]:
    """Those that are not the sums of the costs."""
    found = []
    for series in (matrix.totals[role] for role in missing if role in matrix.totals):
        if np.allclose(
            series.cells.values, matrix.cells.values.sum(axis=int(series.role == "supply"))
        ):
            continue
        title = series.label.text(0)
        if (stated := role_of(title[5:])) in MARGINS and stated != series.role:
            message = f"Call this {stated.capitalize()}, without the word Total."
            raise series.label.question(
                0, "ambiguous_layout", message, "columns", [{title: stated}]
            )
        found.append(series)
    return found


def _last_is_margin(matrix: Matrix, role: str) -> bool:
    """Whether the last line lacks what the others have: a name, and a value in the other margin."""
    names = matrix.destinations if role == "supply" else matrix.sources
    crossing = [s for s in matrix.margins if (s.role in PER_DESTINATION) == (role == "supply")]
    if not crossing or len(crossing[0].cells) < 2:
        return False
    refuse_misspelt_margin(matrix)
    if names is not None and role_of(names.text(-1)) != "quantity":
        if (
            not names.text(-1)
            or len(crossing[0].cells) < 3
            or (crossing[0].cells.codes[:-1] < NUMBER).any()
        ):
            return not names.text(-1)
        if crossing[0].cells.codes[-1] <= EMPTY and crossing[0].names is not None:
            is_alone = [series.role for series in matrix.margins] in (["supply"], ["demand"])
            if is_alone and are_plainly_amounts(_with_last_as(matrix, role)):
                return True
            raise doubt(names[-1:], f"has no {crossing[0].role}, and may label the {role}.", [role])
    return bool(crossing[0].cells.codes[-1] <= EMPTY)


def _refuse_list_of_routes(matrix: Matrix) -> None:
    """Under titles that we do not know, pairs of numbered places would pass for costs."""
    titles, (m, n) = matrix.destinations, matrix.cells.rows.shape
    if matrix.sources or matrix.margins or not titles or not m > n > 2 or is_series(titles.texts()):
        return
    ends = matrix.cells[:, :2]
    places = np.unique(ends.values)
    is_numbered = (
        (ends.codes >= NUMBER).all() and places[0] in (0, 1) and (np.diff(places) == 1).all()
    )
    if is_numbered and len(np.unique(ends.values, axis=0)) == m:
        message = (
            "The first two columns may number the ends of routes. "
            "If they are costs, give the kind assignment."
        )
        meanings = dict(zip(titles.texts(), ("source", "destination", "cost"), strict=False))
        raise titles.question(0, "ambiguous_layout", message, "columns", [meanings])
