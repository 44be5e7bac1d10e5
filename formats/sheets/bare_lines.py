"""Numbers without labels, with the supplies and the demands on lines of their own.

They are read where only one order of the lines fits. Otherwise the user is asked.
"""

from itertools import permutations

import numpy as np

from formats.sheets.bare_edges import (
    EDGES,
    cut,
    has_enough,
    is_balanced,
    stands_out,
    with_stated_edges,
)
from formats.sheets.parts import Matrix, Series
from formats.sheets.sheet import Sheet
from solvers.model.arrays import Floats, Ints

_ORDERS = {"_".join(order): order for order in permutations(("supply", "demand", "costs"))}


def read_lines(block: Sheet, layout: str | None) -> Matrix | None:
    """They may follow a line with the sizes. `None` if the block is laid out otherwise."""
    rows = np.flatnonzero(block.is_number.any(axis=1))
    if not _is_bare(block, rows):
        return None
    lengths = block.is_value[rows].sum(axis=1)
    if matrix := _wrapped(block, rows, lengths):
        return matrix
    sizes, skipped = _sizes(block, rows, lengths)
    block.cells(*np.nonzero(block.is_number[: rows[skipped] * bool(skipped)])).use()
    rows, lengths = rows[skipped:], lengths[skipped:]
    fitting = {
        name: matrix
        for name, order in _ORDERS.items()
        if (matrix := _in_order(block, rows, lengths, order))
        if not skipped or {*matrix.cells.rows.shape} == {*sizes.tolist()}
    }
    if layout in fitting:
        return fitting[layout]
    if fitting and layout is None:
        is_ragged = len({*lengths[:-1].tolist()}) > 1 or abs(lengths[-1] - lengths[0]) > 1
        has_balance = any(map(is_balanced, fitting.values()))
        has_amounts = is_ragged or skipped or (has_balance and lengths[-1] != lengths[0])
        likely = _likeliest(fitting)
        if has_amounts and len(likely) == 1:
            return fitting[likely[0]]
        if has_amounts or has_balance:
            message = "Two of these lines may be the supplies and the demands."
            choices = likely + ["costs_only"] * (not has_amounts)
            raise block.cells(rows[:1], 0).question(
                0, "ambiguous_layout", message, "layout", choices
            )
    if not skipped:
        return None
    matrix = Matrix.bare(block.cells(rows[:, np.newaxis], np.arange(lengths.max())))
    if layout or not (sizes + 1 == matrix.cells.rows.shape).all():
        return matrix
    if lengths[-1] == sizes[-1]:
        return cut(matrix, *EDGES["amounts_last"])
    return with_stated_edges(matrix)


def _wrapped(block: Sheet, rows: Ints, lengths: Ints) -> Matrix | None:
    """A line with the sizes, and then each row of costs over several lines."""
    if len(rows) < 3 or lengths[0] > 2:
        return None
    cells, sizes = block.where(block.is_value), block.values[rows[0], : lengths[0]]
    ends, (m, n) = lengths[1:].cumsum(), sizes[[0, -1]]
    if not (m == np.count_nonzero(ends % max(n, 1) == 0) < len(ends) and ends[-1] == m * n):
        return None
    if len({*lengths.tolist()}) == 1:  # The first line is then a row like the others.
        return None
    cells[: lengths[0]].use()
    return Matrix.bare(cells[lengths[0] + np.arange(ends[-1]).reshape(int(m), -1)])


def _is_bare(block: Sheet, rows: Ints) -> bool:
    """Whether these rows have no names beside or above them, and no gaps."""
    is_value = block.is_value[rows]
    has_gaps = (is_value[:, 1:] & ~is_value[:, :-1]).any()
    has_titles = len(rows) > 1 and block.is_text[max(rows[0] - 1, 0)].sum() > 1
    return not (has_gaps or has_titles or block.is_text[rows].any())


def _sizes(block: Sheet, rows: Ints, lengths: Ints) -> tuple[Floats, int]:
    """The numbers of sources and destinations, if the first lines state them, and those lines."""
    for count in (2, 1):
        if len(rows) > count + 1 and lengths[:count].sum() <= 2:
            sizes = block.values[rows[:count]][block.is_number[rows[:count]]]
            height, width = len(rows) - count, lengths[count:].max()
            fits = height - sizes[0] in (0, 1, 2) and (
                width - sizes[-1] in (0, 1) or width == sizes[0]
            )
            if fits and (width > 2 or height > sizes[0] or sizes.size == 1):
                return sizes, count
    return np.empty(0), 0


def _in_order(block: Sheet, rows: Ints, lengths: Ints, order: tuple[str, ...]) -> Matrix | None:
    """If the lines are as long as this order needs."""
    sources = len(rows) - 2
    if sources < 2:
        return None
    holds = np.repeat(order, [sources if part == "costs" else 1 for part in order])
    destinations = lengths[holds == "demand"][0]
    if (lengths != np.where(holds == "supply", sources, destinations)).any():
        return None
    margins = []
    for role, length in (("supply", sources), ("demand", destinations)):
        cells = block.cells(rows[holds == role][0], np.arange(length))
        margins.append(Series(role, cells[:1], None, cells))
    costs = block.cells(rows[holds == "costs", np.newaxis], np.arange(destinations))
    return Matrix(None, None, None, None, costs, margins)


def _likeliest(fitting: dict[str, Matrix]) -> list[str]:
    """Equal totals count most, then enough supply, then amounts that are larger than the costs.

    Supply usually comes first, so a shortage alone does not show that the demand does.
    """
    balanced = [name for name, matrix in fitting.items() if is_balanced(matrix)]
    feasible = balanced or [name for name, each in fitting.items() if has_enough(each)]
    likely = [name for name in feasible if stands_out(fitting[name])] or feasible or list(fitting)
    usual = (name.replace("demand_supply", "supply_demand") for name in likely)
    return [*dict.fromkeys([*likely, *(name for name in usual if name in fitting)])]
