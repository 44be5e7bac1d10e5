"""Numbers without labels: where the amounts stand among them.

They are read where only one layout fits, or where the totals balance. Otherwise the user is asked.
"""

import re
from dataclasses import replace
from itertools import permutations

import numpy as np

from formats.sheets.numerals import MARK, NUMBER, TEXT
from formats.sheets.parts import Matrix, Series
from formats.sheets.sheet import Cells, Sheet
from formats.sheets.vocabulary import PER_DESTINATION, fold, is_series, misspelt, role_of
from solvers.model.notes import InputError

EDGES = {
    "amounts_last": (-1, -1),
    "amounts_first": (0, 0),
    "supply_first_demand_last": (-1, 0),
    "supply_last_demand_first": (0, -1),
}
"""The row of the demands and the column of the supplies."""
ORDERS = {"_".join(order): order for order in permutations(("supply", "demand", "costs"))}

_OF_TRANSPORT = re.compile("transport|shipping|транспорт")


def loose_line(block: Sheet) -> Series | None:
    """One row or column of amounts that only the name of its file or sheet explains."""
    roles = [{"capacity": "supply"}.get(role, role) for role in block.origin.roles]
    role = next((role for role in roles if role in ("supply", "demand")), None)
    for sheet in (block, block.transposed) if role else ():
        rows, columns = np.nonzero(sheet.is_number)
        is_line = (columns == columns[0]).all()
        if role and is_line and np.count_nonzero(sheet.filled) - len(rows) <= 1:
            return Series(role, sheet.cells(rows[:1], columns[0]), None, sheet.cells(rows, columns))
        if role and is_line and columns[0] and sheet.is_text[rows, columns[0] - 1].all():
            cells = sheet.cells(rows, columns)
            return Series(role, cells[:1], sheet.cells(rows, columns[0] - 1), cells)
    return None


def read_lines(block: Sheet, layout: str | None) -> Matrix | None:
    """Supplies and demands on lines of their own, perhaps after the sizes. `None` if not so."""
    rows = np.flatnonzero(block.is_number.any(axis=1))
    is_value = block.is_value[rows]
    lengths = is_value.sum(axis=1)
    if block.is_text[rows].any() or (is_value[:, 1:] & ~is_value[:, :-1]).any():
        return None
    if len(rows) > 1 and block.is_text[max(rows[0] - 1, 0)].sum() > 1:
        return None
    stated = _sizes(block, rows, lengths)
    skipped = 2 if lengths[0] == 1 < stated.size else min(stated.size, 1)
    rows, lengths = rows[skipped:], lengths[skipped:]
    fitting = {
        name: m for name, order in ORDERS.items() if (m := _in_order(block, rows, lengths, order))
    }
    if stated.size:
        fitting = {k: m for k, m in fitting.items() if {*m.cells.rows.shape} == {*stated.tolist()}}
        block.cells(*np.nonzero(block.is_number[: rows[0]])).use()
    if layout in fitting:
        return fitting[layout]
    is_ragged = len({*lengths[:-1].tolist()}) > 1 or abs(lengths[-1] - lengths[0]) > 1
    balanced = {name: m for name, m in fitting.items() if _totals(m)[0] == _totals(m)[1]}
    is_only_way = is_ragged or (stated.size and fitting) or (lengths[-1] != lengths[0] and balanced)
    likely = balanced or {k: m for k, m in fitting.items() if _totals(m)[0] > _totals(m)[1]}
    likely = {name: m for name, m in likely.items() if _stands_out(m)} or likely
    if fitting and layout is None and is_only_way and len(likely or fitting) == 1:
        return next(iter((likely or fitting).values()))
    if layout is None and (balanced or (fitting and is_only_way)):
        message = "Two of these lines may be the supplies and the demands."
        choices = [*(likely or fitting), *["costs_only"] * (not is_only_way)]
        raise block.cells(rows[:1], 0).question(0, "ambiguous_layout", message, "layout", choices)
    if stated.size:
        rest = block.cells(rows[:, np.newaxis], np.arange(lengths.max()))
        return Matrix(None, None, None, None, rest, [])
    return None


def _sizes(block: Sheet, rows: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """The numbers of sources and destinations, if the first lines state them."""
    for count in (2, 1):
        if len(rows) > count + 1 and lengths[:count].sum() <= 2:
            sizes = block.values[rows[:count]][block.is_number[rows[:count]]]
            height, width = len(rows) - count, lengths[count:].max()
            fits = sizes.size and height - sizes[0] in (0, 1, 2)
            fits = fits and (width - sizes[-1] in (0, 1) or width == sizes[0])
            if fits and (width > 2 or height > sizes[0] or sizes.size == 1):
                return np.asarray(sizes)
    return np.empty(0)


def _in_order(
    block: Sheet, rows: np.ndarray, lengths: np.ndarray, order: tuple[str, ...]
) -> Matrix | None:
    m = len(rows) - 2
    starts = dict(
        zip(order, np.cumsum([0, *(m if p == "costs" else 1 for p in order[:2])]), strict=True)
    )
    costs = slice(starts["costs"], starts["costs"] + m)
    if (
        m < 2
        or lengths[starts["supply"]] != m
        or (lengths[costs] != lengths[starts["demand"]]).any()
    ):
        return None
    lines = {
        role: block.cells(rows[starts[role]], np.arange(lengths[starts[role]]))
        for role in ("supply", "demand")
    }
    margins = [Series(role, cells[:1], None, cells) for role, cells in lines.items()]
    cells = block.cells(rows[costs, np.newaxis], np.arange(lengths[starts["demand"]]))
    return Matrix(None, None, None, None, cells, margins)


def _totals(matrix: Matrix) -> list[float]:
    return [round(float(series.cells.values.sum()), 9) for series in matrix.margins[-2:]]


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
    totals, has_names = _totals(matrix), matrix.sources and matrix.destinations
    may_be_names = not has_names and all(len({*c.values}) == len(c) for c in (supply, demand))
    if _stands_out(matrix) and (
        totals[0] == totals[1] or (totals[0] > totals[1] and not may_be_names)
    ):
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


def _stands_out(matrix: Matrix) -> bool:
    """Whether the amounts are clearly of another size than the costs."""
    amounts = min(float(series.cells.values.mean()) for series in matrix.margins[-2:])
    return amounts > 1.5 * float(np.median(matrix.cells.values))


def with_edges(matrix: Matrix, kind: str | None, layout: str | None) -> Matrix:
    """A tableau without margins, with two of its edges as the amounts if they are that."""
    if min(matrix.cells.rows.shape) < 2:
        return matrix
    if layout in EDGES:
        return cut(matrix, *EDGES[layout])
    whole = {name: each for name, at in EDGES.items() if _is_whole(each := cut(matrix, *at))}
    suggested = [name for name, each in whole.items() if _corner_suggests(matrix, each, name)]
    if "amounts_last" in suggested:
        names = [
            each.text(-1) for each in (matrix.sources, matrix.destinations) if each is not None
        ]
        if kind is not None or (names and not any(names)):
            return whole["amounts_last"]
    if "amounts_last" in whole:
        refuse_misspelt_margin(matrix)
    suggested = [name for name in suggested if _may_be_margins(matrix, whole[name], name)]
    balanced = [name for name in suggested if len({*_totals(whole[name])}) == 1]
    if (
        len(balanced) == 1
        and whole[balanced[0]].cells.rows.size > 3
        and _stands_out(whole[balanced[0]])
    ):
        return whole[balanced[0]]
    is_nameless = matrix.sources is None and matrix.destinations is None
    if is_nameless and (kind is not None or _is_titled_transport(matrix)):
        suggested += [name for name in whole if name not in suggested]
    if suggested:
        raise _which_edges(matrix, suggested)
    return matrix


def _is_whole(matrix: Matrix) -> bool:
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
        return _stands_out(framed) if (framed.cells.values == 0).any() else True
    return framed.cells.rows.size > (1 if layout == "amounts_last" else 3) and any(
        np.isclose(value, total) for total in _totals(framed)
    )


def _may_be_margins(matrix: Matrix, framed: Matrix, layout: str) -> bool:
    """Lines named like the others are places. With other names the numbers must tell."""
    sides = [names for names in (matrix.sources, matrix.destinations) if names is not None]
    ends = slice(-2, None) if layout == "amounts_last" else slice(2)
    if framed.cells.rows.size < 2 or any(is_series(names[ends].texts()) for names in sides):
        return False
    totals = _totals(framed)
    is_large = framed.cells.rows.size > 3
    return not sides or totals[0] == totals[1] or (is_large and _stands_out(framed))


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


def refuse_list_of_routes(matrix: Matrix) -> None:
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


def refuse_misspelt_margin(matrix: Matrix) -> None:
    for names in (matrix.destinations, matrix.sources):
        if names is not None and (near := misspelt(title := names.text(-1), ("supply", "demand"))):
            message = f"Unknown label {title!r}. Did you mean {near!r}?"
            raise names.question(-1, "unknown_field", message, "columns", [{title: near}])


def amounts_side_by_side(block: Sheet) -> Matrix | None:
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
