"""A tableau by the cells of its parts, as the option `layout` may give them."""

from collections.abc import Mapping

import numpy as np

from formats.sheets.numerals import TEXT
from formats.sheets.parts import Matrix, Series, Survey
from formats.sheets.sheet import Cells, Sheet
from solvers.model.notes import invalid

_NEAR = 3
"""How many rows or columns before the costs their names may stand."""


def survey_of_ranges(sheets: list[Sheet], ranges: Mapping[str, str]) -> Survey:
    parts = {role: _cells(sheets, text, role) for role, text in ranges.items()}
    role = "profit" if "profit" in parts else "cost"
    costs = parts.pop(role)
    down, across = names_of(costs)
    if _has_sources_across(costs, parts):
        costs, down, across = costs.transposed, across, down
    margins = []
    for amount, cells in parts.items():
        if min(cells.rows.shape) > 1:
            raise invalid(
                f"/layout/{amount}", "wrong_length", "This must be one row or one column."
            )
        line = cells.sheet.cells(cells.rows.ravel(), cells.columns.ravel())
        side = down if amount == "supply" else across
        own = (each for each in names_of(cells) if each and side and each.folded == side.folded)
        margins.append(Series(amount, line[:1], next(own, None), line))
    return Survey(Matrix(role, None, down, across, costs, margins))


def _cells(sheets: list[Sheet], text: str, role: str) -> Cells:
    """Rows and columns that are empty throughout are left out."""
    from openpyxl.utils.cell import range_boundaries  # It is slow to import.

    name, _, area = text.rpartition("!")
    named = [
        sheet
        for sheet in sheets
        if (sheet.origin.is_called(name.strip("'")) if name else sheet.is_number.any())
    ]
    if len(named) != 1:
        known = ", ".join(repr(s.origin.sheet or s.origin.file) for s in sheets[:20])
        message = f"Put the name of one sheet or file first, as in Costs!B2:E4. There are {known}."
        message = "One file has no name here: give only the cells." if known == "''" else message
        raise invalid(f"/layout/{role}", "unknown_value", message)
    left, top, right, bottom = range_boundaries(area)
    rows, columns = (top, bottom), (left, right)
    down, across = (
        np.flatnonzero((min(ends) <= numbers) & (numbers <= max(ends)))
        for numbers, ends in ((named[0].row_numbers, rows), (named[0].column_numbers, columns))
    )
    if not (down.size and across.size):
        raise invalid(f"/layout/{role}", "missing", f"The cells {area} are empty.")
    return named[0].cells(down[:, np.newaxis], across)


def names_of(costs: Cells) -> tuple[Cells | None, Cells | None]:
    """The nearest column and row before them in which all texts differ, or that counts up."""
    sheet, (top, left) = costs.sheet, costs.position(0)
    downs = (sheet.cells(costs.rows[:, 0], at) for at in range(left)[: -_NEAR - 1 : -1])
    acrosses = (sheet.cells(at, costs.columns[0]) for at in range(top)[: -_NEAR - 1 : -1])
    return next(filter(_are_names, downs), None), next(filter(_are_names, acrosses), None)


def _are_names(cells: Cells) -> bool:
    return cells.counts_up or (
        bool((cells.codes == TEXT).all()) and len(cells.folded) == len(cells)
    )


def _has_sources_across(costs: Cells, amounts: dict[str, Cells]) -> bool:
    """By the lengths of the amounts, or else by which way they run beside the costs."""
    (m, n), votes = costs.rows.shape, 0
    for role, cells in amounts.items():
        is_down = cells.rows.size == m and (m != n or len(cells) > 1)
        is_across = cells.rows.size == n and (m != n or len(cells) == 1)
        votes += (is_across - is_down) * (1 if role == "supply" else -1)
    return votes > 0
