"""A tableau without labels, whose first or last row and column may be the amounts.

They are taken as such where they stand out and their totals fit. Otherwise the user is asked.
"""

import re
from dataclasses import replace

import numpy as np

from formats.sheets.numerals import EMPTY, MARK, NUMBER, TEXT
from formats.sheets.parts import Matrix, Series
from formats.sheets.sheet import Cells, Sheet
from formats.sheets.vocabulary import PER_DESTINATION, fold, is_series, misspelt
from solvers.model.notes import InputError

EDGES = {
    "amounts_last": (-1, -1),
    "amounts_first": (0, 0),
    "supply_first_demand_last": (-1, 0),
    "supply_last_demand_first": (0, -1),
}
"""The row of the demands and the column of the supplies."""

_FEW_COSTS = 6
"""So few say too little about their size."""
_OF_TRANSPORT = re.compile("transport|shipping|транспорт")


def _totals(matrix: Matrix) -> list[float]:
    """Of its supplies and of its demands."""
    margins = sorted(matrix.margins[-2:], key=lambda series: series.role != "supply")
    return [round(float(series.cells.values.sum()), 9) for series in margins]


def is_balanced(matrix: Matrix) -> bool:
    supply, demand = _totals(matrix)
    return supply == demand


def has_enough(matrix: Matrix) -> bool:
    supply, demand = _totals(matrix)
    return supply >= demand


def read_framed(block: Sheet, layout: str | None) -> Matrix | None:
    """With the amounts in the first row and column of numbers, whose own corner is no number.

    `None` if they may as well be something else, unless `layout` says so.
    """
    rows, columns = (np.flatnonzero(block.is_number.any(axis=axis)) for axis in (1, 0))
    if len(rows) < 2 or len(columns) < 2:
        return None
    matrix = cut(_named(block, rows, columns), *EDGES["amounts_first"])
    if layout == "amounts_first":
        return matrix
    if layout == "names_first":
        names = {series.role: series.cells for series in matrix.margins}
        return replace(matrix, sources=names["supply"], destinations=names["demand"], margins=[])
    supply, demand = (series.cells for series in matrix.margins)
    is_framed = (matrix.cells.codes >= NUMBER).all() and not block.is_number[rows[0], columns[0]]
    if layout or not is_framed or min(supply.codes.min(), demand.codes.min()) < NUMBER:
        return None
    if matrix.cells.rows.size < 2 or any(_counts_up(each) for each in (supply, demand)):
        return None
    has_names = matrix.sources and matrix.destinations
    may_be_names = not has_names and all(len({*c.values}) == len(c) for c in (supply, demand))
    if stands_out(matrix) and (is_balanced(matrix) or (has_enough(matrix) and not may_be_names)):
        return matrix
    message = "The numbers next to this cell may be supply and demand"
    message += "." if has_names else ", or they may be names or costs."
    choices = ["amounts_first", *["names_first"] * may_be_names, "costs_only"]
    raise block.cells(rows[:1], columns[0]).question(
        0, "ambiguous_layout", message, "layout", choices
    )


def _counts_up(cells: Cells) -> bool:
    return len(cells) > 1 and bool((np.diff(cells.values) == 1).all())


def _named(block: Sheet, rows: np.ndarray, columns: np.ndarray) -> Matrix:
    """All the numbers, with the row and the column of texts that are nearest to the costs."""
    down = np.flatnonzero(block.is_text[rows[1:]].all(axis=0))[-1:]
    across = np.flatnonzero(block.is_text[: rows[1], columns[1:]].all(axis=1))[-1:]
    sources = block.cells(rows, down[0]) if down.size else None
    destinations = block.cells(across[0], columns) if across.size else None
    return Matrix(None, None, sources, destinations, block.cells(rows[:, np.newaxis], columns), [])


def cut(matrix: Matrix, demand_row: int | None, supply_column: int | None) -> Matrix:
    """With its first or last row as the demand, or such a column as the supply, or both."""
    down, across = (
        {None: slice(None), 0: slice(1, None), -1: slice(-1)}[at]
        for at in (demand_row, supply_column)
    )
    sources = matrix.sources and matrix.sources[down]
    destinations = matrix.destinations and matrix.destinations[across]
    margins = [
        series._replace(names=destinations, cells=series.cells[across])
        if series.role in PER_DESTINATION
        else series._replace(names=sources, cells=series.cells[down])
        for series in matrix.margins
    ]
    if supply_column is not None:
        cells = matrix.cells[down, supply_column]
        margins.append(Series("supply", cells[:1], sources, cells))
    if demand_row is not None:
        cells = matrix.cells[demand_row, across]
        margins.append(Series("demand", cells[:1], destinations, cells))
    cells = matrix.cells[down, across]
    return replace(matrix, sources=sources, destinations=destinations, cells=cells, margins=margins)


def stands_out(matrix: Matrix) -> bool:
    """Whether the amounts are clearly of another size than the costs."""
    amounts = min(float(series.cells.values.mean()) for series in matrix.margins[-2:])
    return amounts > 1.5 * float(np.median(matrix.cells.values))


def with_edges(matrix: Matrix, kind: str | None, layout: str | None) -> Matrix:
    """A tableau without margins, with two of its edges as the amounts if they are that."""
    if min(matrix.cells.rows.shape) < 2:
        return matrix
    if layout in EDGES:
        return cut(matrix, *EDGES[layout])
    cuts = {name: each for name, at in EDGES.items() if _has_all_amounts(each := cut(matrix, *at))}
    suggested = [name for name, each in cuts.items() if _corner_suggests(matrix, each, name)]
    sides = [names for names in (matrix.sources, matrix.destinations) if names is not None]
    ends_without_names = sides and not any(names.text(-1) for names in sides)
    if "amounts_last" in suggested and (kind is not None or ends_without_names):
        return cuts["amounts_last"]
    if "amounts_last" in cuts:
        refuse_misspelt_margin(matrix)
    suggested = [name for name in suggested if _may_be_margins(sides, cuts[name], name)]
    balanced = [cuts[name] for name in suggested if is_balanced(cuts[name])]
    if len(balanced) == 1 and _is_clear(balanced[0]):
        return balanced[0]
    is_open = matrix.cells.codes[-1, -1] <= EMPTY
    if suggested == ["amounts_last"] and is_open and are_plainly_amounts(cuts["amounts_last"]):
        return cuts["amounts_last"]
    if not sides and (kind is not None or _is_titled_transport(matrix)):
        suggested += [name for name in cuts if name not in suggested]
    if suggested:
        raise _which_edges(matrix, suggested)
    return matrix


def with_stated_edges(matrix: Matrix) -> Matrix:
    """Where the stated sizes leave a row and a column over. Equal totals tell which."""
    cuts = {name: each for name, at in EDGES.items() if _has_all_amounts(each := cut(matrix, *at))}
    balanced = [name for name, each in cuts.items() if is_balanced(each)]
    if len(balanced) == 1:
        return cuts[balanced[0]]
    if cuts:
        raise _which_edges(matrix, balanced or [*cuts])
    return matrix


def are_plainly_amounts(framed: Matrix) -> bool:
    """Whether their totals are equal, or else fit and each of them exceeds every cost."""
    costs = framed.cells
    if (
        costs.rows.size <= _FEW_COSTS
        or not _has_all_amounts(framed)
        or (costs.codes <= EMPTY).any()
    ):
        return False
    least = min(series.cells.values.min() for series in framed.margins[-2:])
    return is_balanced(framed) or (has_enough(framed) and bool(least > costs.values.max()))


def _is_clear(framed: Matrix) -> bool:
    """Whether the amounts stand out from enough costs to tell."""
    return framed.cells.rows.size > 3 and stands_out(framed)


def _has_all_amounts(matrix: Matrix) -> bool:
    return all((series.cells.codes >= NUMBER).all() for series in matrix.margins[-2:])


def _corner_suggests(matrix: Matrix, framed: Matrix, layout: str) -> bool:
    """Whether the corner is empty, a total, or a zero among costs that are not."""
    corner = matrix.cells[EDGES[layout][0], EDGES[layout][1]]
    code, value = int(matrix.cells.codes[EDGES[layout]]), float(corner.values)
    if code == TEXT:
        return False
    if code < NUMBER:
        closed = framed.cells.codes <= MARK
        if layout != "amounts_last" or code == MARK:
            return code != MARK and not closed.any()
        return len(closed) < 2 or not closed.diagonal().all()
    if value == 0:
        return stands_out(framed) if (framed.cells.values == 0).any() else True
    return framed.cells.rows.size > (1 if layout == "amounts_last" else 3) and any(
        np.isclose(value, total) for total in _totals(framed)
    )


def _may_be_margins(sides: list[Cells], framed: Matrix, layout: str) -> bool:
    """Lines named like the others are places. With other names the numbers must tell."""
    ends = slice(-2, None) if layout == "amounts_last" else slice(2)
    if framed.cells.rows.size < 2 or any(is_series(names[ends].texts()) for names in sides):
        return False
    return not sides or is_balanced(framed) or _is_clear(framed)


def _is_titled_transport(matrix: Matrix) -> bool:
    sheet = matrix.cells.sheet
    titles = sheet.cells(*np.nonzero(sheet.is_text))[:20].texts()
    return any(_OF_TRANSPORT.search(fold(text)) for text in (*titles, *sheet.origin))


def _which_edges(matrix: Matrix, layouts: list[str]) -> InputError:
    row, column = EDGES[layouts[0]]
    message = (
        f"The {'last' if column else 'first'} column and the {'last' if row else 'first'} row "
        "may be supply and demand, or costs. Label them Supply and Demand, or give the layout."
    )
    corner = matrix.cells[row, [column]]
    return corner.question(0, "ambiguous_layout", message, "layout", [*layouts, "costs_only"])


def refuse_misspelt_margin(matrix: Matrix) -> None:
    for names in (matrix.destinations, matrix.sources):
        if names is not None and (near := misspelt(title := names.text(-1), ("supply", "demand"))):
            message = f"Unknown label {title!r}. Did you mean {near!r}?"
            raise names.question(-1, "unknown_field", message, "columns", [{title: near}])
