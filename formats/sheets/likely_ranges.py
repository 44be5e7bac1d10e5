"""Where a tableau's parts may stand, by their shapes alone. These are only offered as choices."""

from collections.abc import Iterator
from itertools import islice, product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from formats.sheets.ranges import names_of
from formats.sheets.sheet import Cells, Sheet, qualified
from formats.sheets.titles import title_meaning
from formats.sheets.vocabulary import speaks_of_gains

_MOST_LINES, _MOST_PLACINGS, _MOST_CHOICES = 4, 300, 6
_LEAST_RANK = 3
_TITLES_OF_LISTS = ("cost", "distance", "cost_per_distance", "capacity")
_SIDES = {"supply": ("supply",), "capacity": ("supply", "demand"), "demand": ("demand",)}


def likely_ranges(sheets: list[Sheet]) -> list[dict[str, str]]:
    """Labelled lines of amounts, and a rectangle with a row and a column for each of them."""
    lines: dict[str, dict[bytes, Cells]] = {"supply": {}, "demand": {}}
    for sheet in sheets:
        for side, line in _labelled_lines(sheet):
            lines[side].setdefault(line.values.tobytes(), line)
    found = [
        (_rank(costs, supply, demand), {"cost": costs, "supply": supply, "demand": demand})
        for supply, demand in product(
            *(islice(each.values(), _MOST_LINES) for each in lines.values())
        )
        if not _overlap(supply, demand)
        for sheet in sheets
        for costs in _rectangles(sheet, supply, demand)
    ]
    if not any(lines.values()):
        found = [
            (_LEAST_RANK, {"cost": costs}) for sheet in sheets for costs in _named_rectangles(sheet)
        ]
    found.sort(key=lambda each: -each[0])
    best: dict[bytes, dict[str, Cells]] = {}
    for rank, parts in found:
        if rank >= max(found[0][0] - 1, _LEAST_RANK):
            best.setdefault(b"".join(each.values.tobytes() for each in parts.values()), parts)
    texts = (
        text
        for sheet in sheets
        for text in (*sheet.origin, *sheet.where(sheet.is_text).distinct[0])
    )
    roles = ("cost", "profit") if any(map(speaks_of_gains, texts)) else ("cost",)
    return [
        {
            name.replace("cost", role): qualified(cells.sheet.origin, cells)
            for name, cells in parts.items()
        }
        for parts in islice(best.values(), _MOST_CHOICES)
        for role in roles
    ]


def _labelled_lines(sheet: Sheet) -> Iterator[tuple[str, Cells]]:
    """The numbers that follow a label, to the right or downwards, less their total."""
    texts = sheet.where(sheet.is_text)
    for at, text in enumerate(texts.texts()):
        meaning = sheet.role_of(text) if sheet.is_stated(text) else title_meaning(text)
        for side in _SIDES.get(meaning or "", ()):
            row, column = texts.position(at)
            after = sheet.cells(row, range(column + 1, sheet.width))
            below = sheet.cells(range(row + 1, sheet.height), column)
            yield from ((side, run) for cells in (after, below) if len(run := _run(cells)) > 1)


def _run(cells: Cells) -> Cells:
    is_number = np.append(cells.sheet.is_number[cells.rows, cells.columns], [False, False, False])
    start = int(is_number[:3].argmax())
    run = cells[start : start + int(is_number[start:].argmin())]
    if (gaps := np.flatnonzero(np.diff(_steps(run)) > 1)).size:
        run = run[: gaps[0] + 1]
    return run[:-1] if len(run) > 2 and np.isclose(run.values.sum(), 2 * run.values[-1]) else run


def _steps(line: Cells) -> np.ndarray:
    return np.asarray(line.sheet.row_numbers[line.rows] + line.sheet.column_numbers[line.columns])


def _overlap(one: Cells, other: Cells) -> bool:
    shares_rows = np.isin(one.rows, other.rows) & np.isin(one.columns, other.columns)
    return one.sheet is other.sheet and bool(shares_rows.any())


def _rectangles(sheet: Sheet, supply: Cells, demand: Cells) -> Iterator[Cells]:
    """Those without text that have numbers in every row and column, and are no plan."""
    is_free = ~sheet.is_text
    for line in (each for each in (supply, demand) if each.sheet is sheet):
        is_free[line.rows, line.columns] = False
    for m, n in {(len(supply), len(demand)), (len(demand), len(supply))}:
        if m > sheet.height or n > sheet.width or m * n * is_free.size > 1 << 26:
            continue
        numbers = sliding_window_view(sheet.is_number, (m, n))
        fits = sliding_window_view(is_free, (m, n)).all(axis=(2, 3))
        for axis in (2, 3):
            fits &= np.all(numbers.any(axis=axis), axis=2)
        for top, left in np.argwhere(fits)[:_MOST_PLACINGS].tolist():
            costs = sheet.cells(np.arange(top, top + m)[:, np.newaxis], np.arange(left, left + n))
            if not (_is_plan(costs, supply, demand) or costs[0].counts_up or costs[:, 0].counts_up):
                yield costs


def _named_rectangles(sheet: Sheet) -> Iterator[Cells]:
    """Those with a text before each row and over each column, and more than 0 and 1 in them."""
    is_corner = sheet.is_value[1:, 1:] & sheet.is_text[:-1, 1:] & sheet.is_text[1:, :-1]
    for top, left in (np.argwhere(is_corner)[:_MOST_PLACINGS] + 1).tolist():
        down = sheet.is_text[top:, left - 1] & sheet.is_value[top:, left]
        across = sheet.is_text[top - 1, left:] & sheet.is_value[top, left:]
        m, n = (int(np.append(each, False).argmin()) for each in (down, across))
        costs = sheet.cells(np.arange(top, top + m)[:, np.newaxis], np.arange(left, left + n))
        if min(m, n) > 1 and costs.values.max() > 1 and all(names_of(costs)):
            yield costs


def _is_plan(costs: Cells, *amounts: Cells) -> bool:
    sums = (costs.values.sum(axis=axis) for axis in (0, 1))
    is_met = any(np.array_equal(each, line.values) for each, line in product(sums, amounts))
    return is_met or 2 * int(np.count_nonzero(costs.values)) < costs.rows.size


def _rank(costs: Cells, supply: Cells, demand: Cells) -> int:
    """One for each side with names, for each line that runs beside it, and for enough supply.

    Columns of a table of routes have none.
    """
    beside = (
        np.array_equal(line.rows, costs.rows[:, 0])
        or np.array_equal(line.columns, costs.columns[0])
        for line in (supply, demand)
        if line.sheet is costs.sheet
    )
    down, across = names_of(costs)
    if across and any(title_meaning(text) in _TITLES_OF_LISTS for text in across.texts()):
        return 0
    named = bool(down) + bool(across)
    return named + sum(beside) + int(supply.values.sum() >= demand.values.sum())
