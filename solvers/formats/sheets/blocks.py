"""Cutting a sheet into blocks. An empty row or column alone is only padding."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from solvers.formats.sheets.sheet import Sheet
from solvers.formats.sheets.vocabulary import MARGINS, MATRICES, WORDED, role_of, title_role


def blocks_of(sheet: Sheet) -> Iterator[Sheet]:
    """Those that hold a number."""
    for strip in _side_by_side(sheet):
        for band in _stacked(strip):
            yield from (block for block in _side_by_side(band) if block.is_number.any())


def _label(sheet: Sheet, row: int) -> str:
    """The first text in the row."""
    return sheet.text(row, int(sheet.is_text[row].argmax())) if sheet.is_text[row].any() else ""


def _side_by_side(sheet: Sheet) -> Iterator[Sheet]:
    """A new block begins where a column of names follows an empty one."""
    across = sheet.transposed
    texts, numbers, live = sheet.is_text.sum(axis=0), sheet.is_number.sum(axis=0), across.live
    after_gap = live[1:][np.diff(sheet.column_numbers[live]) > 1]
    start = 0
    for column in after_gap[texts[after_gap] > np.maximum(2 * numbers[after_gap], 1)].tolist():
        is_whole = numbers[start:column].any() and np.count_nonzero(texts[start:column]) > 1
        if is_whole and role_of(_label(across, column)) not in WORDED:
            yield sheet.part(slice(None), slice(start, column))
            start = column
    yield sheet.part(slice(None), slice(start, None)) if start else sheet


def _stacked(sheet: Sheet) -> Iterator[Sheet]:
    """A new block begins at a title or a heading that stands between two rows of numbers."""
    rows = np.flatnonzero(sheet.is_number.any(axis=1))
    start = checked = 0
    has_body = False
    for at in np.flatnonzero(np.diff(sheet.row_numbers[rows]) > 1).tolist():
        unchecked, checked = rows[checked : at + 1], at + 1
        has_body = has_body or any(role_of(_label(sheet, row)) not in MARGINS for row in unchecked)
        if has_body and (opening := _opening(sheet, int(rows[at]), int(rows[at + 1]))):
            yield sheet.part(slice(start, opening), slice(None))
            start, has_body = opening, False
    yield sheet.part(slice(start, None), slice(None)) if start else sheet


def _opening(sheet: Sheet, above: int, below: int) -> int | None:
    """The row at which a block begins, if one does between these two rows of numbers."""
    between = [row for row in range(above + 1, below) if sheet.filled[row].any()]
    gaps = (
        row for last, row in pairwise([above, *between, below]) if not sheet.touching(last, row)
    )
    gap = next(gaps, None)
    next_role = role_of(_label(sheet, below))
    for row in between:
        label, is_apart = _label(sheet, row), gap is not None and gap <= row
        if next_role not in MARGINS and (title_role if is_apart else role_of)(label) in MATRICES:
            return gap if is_apart else row
        heads_numbers = (sheet.is_text[row] & sheet.is_number[below]).any()
        is_heading = heads_numbers and sheet.filled[row].sum() > 1 and role_of(label) not in WORDED
        if is_apart and is_heading:
            return gap
    # A heading whose names are numbers.
    follows = below + 1 < sheet.height and sheet.touching(below, below + 1)
    if next_role in MATRICES and follows and sheet.is_number[below + 1].any():
        return gap if role_of(_label(sheet, below + 1)) not in MARGINS else None
    return None
