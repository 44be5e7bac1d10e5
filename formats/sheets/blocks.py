"""Cutting a sheet into blocks. An empty row or column alone is only padding."""

from collections.abc import Iterator
from itertools import chain, pairwise

import numpy as np

from formats.sheets.sheet import Sheet, column_counts
from formats.sheets.titles import title_meaning
from formats.sheets.vocabulary import (
    MARGINS,
    MATRICES,
    PER_ROUTE,
    PLACES,
    WORDED,
    is_remark,
    role_of,
    title_role,
)

_TWO_LISTS = 12
"""The most columns that they have."""
_LONGEST_SECTIONS = 5000


def blocks_of(sheet: Sheet) -> Iterator[Sheet]:
    """Those that hold a number."""
    for strip in _side_by_side(sheet):
        for band in chain.from_iterable(map(_stacked, _sections(strip))):
            yield from (block for block in _side_by_side(band) if block.is_number.any())


def names_first(sheet: Sheet) -> Sheet:
    """A sheet whose only names stand in its last column, with that column moved to the front."""
    if not sheet.width or sheet.is_number[:, -1].any():
        return sheet
    is_text = sheet.is_text[sheet.is_number.any(axis=1)]
    if not is_text.size or not is_text[:, -1].all() or is_text[:, :-1].any():
        return sheet
    last = sheet.cells(np.flatnonzero(sheet.is_text[:, -1])[:100], -1).texts()
    if any(is_remark(text) or role_of(text) == "all_or_nothing" for text in last):
        return sheet
    return sheet.part(slice(None), np.roll(np.arange(sheet.width), 1))


def _label(sheet: Sheet, row: int) -> str:
    """The first text in the row."""
    return sheet.text(row, int(sheet.is_text[row].argmax())) if sheet.is_text[row].any() else ""


def _titles_matrix(sheet: Sheet, row: int, column: int) -> bool:
    """Capacity with a number next to it is the supply instead."""
    has_number = sheet.is_number[row : row + 2, column].any() | sheet.is_number[row, column:].any()
    return role_of(sheet.text(row, column)) in PER_ROUTE and not has_number


def _side_by_side(sheet: Sheet) -> Iterator[Sheet]:
    """A new block begins at a column of names that follows an empty one, or has a title."""
    across = sheet.transposed
    texts, numbers, live = column_counts(sheet.is_text), column_counts(sheet.is_number), across.live
    start = 0
    holds_names = texts[live] > np.maximum(2 * numbers[live], 1)
    for at in (np.flatnonzero(np.diff(across.row_numbers[live]) > 1) + 1).tolist():
        holds_names[at] |= role_of(_label(across, int(live[at]))) == "node"  # They may be numbers.
    for at in np.flatnonzero(holds_names).tolist():
        column = int(live[at])
        role = role_of(_label(across, column))
        is_titled = _titles_matrix(sheet, int(sheet.is_text[:, column].argmax()), column)
        is_apart = is_titled or not across.touching(live[at - 1], column)
        is_apart = is_apart or _lists_the_other_side(sheet, column)
        are_captions = {role, role_of(_label(across, start))} == {"supply", "demand"}
        has_titles = are_captions or np.count_nonzero(texts[start:column]) > 1
        is_whole = numbers[start:column].any() and has_titles
        has_numbers = not is_titled or numbers[column + 1 :].any()
        if is_apart and is_whole and has_numbers and role not in WORDED:
            yield sheet.part(slice(None), slice(start, column))
            start = column
    yield sheet.part(slice(None), slice(start, None)) if start else sheet


def _lists_the_other_side(sheet: Sheet, column: int) -> bool:
    """Whether these names and their demands follow a list of supplies, or the reverse."""
    top = int(sheet.is_number.any(axis=1).argmax()) - 1
    if top < 0 or not 1 < column < sheet.width - 1 or sheet.width > _TWO_LISTS:
        return False
    roles = [title_meaning(sheet.text(top, at)) for at in range(sheet.width)]
    amounts = {
        "supply" if role == "capacity" else role for role in roles[column - 1 : column + 2 : 2]
    }
    if amounts != {"supply", "demand"} or (
        sheet.filled[top, column] and roles[column] not in PLACES
    ):
        return False
    names = sheet.cells(np.flatnonzero(sheet.is_text[:, column]), column)
    return len(names.folded) == len(names) and {*roles}.isdisjoint(("cost", "distance"))


def _sections(sheet: Sheet) -> list[Sheet]:
    """Where Supply and Demand each begin a row, they caption lists and are no tableau's margins.

    A list is the numbers beside its caption, or else the rows as far as the next caption.
    """
    if sheet.height > _LONGEST_SECTIONS or not sheet.live.size:
        return [sheet]
    first = int(sheet.filled.any(axis=0).argmax())
    texts, has_numbers = sheet.is_text.sum(axis=1), sheet.is_number.sum(axis=1) > 0
    is_caption = sheet.is_text[:, first] & (texts == 1)
    is_caption[1:] &= has_numbers[:-1] | (texts[:-1] <= 1)  # Under names, it labels their row.
    rows = np.flatnonzero(is_caption)
    roles = [sheet.role_of(text) for text in sheet.cells(rows, first).texts()]
    if roles.count("supply") != 1 or roles.count("demand") != 1:
        return [sheet]
    if sum(role in ("supply", "demand") for _, _, role in sheet.labels) > 2:
        return [sheet]
    cuts = {0, sheet.height, *np.flatnonzero(is_caption & ~has_numbers).tolist()}
    for row in rows[[roles.index("supply"), roles.index("demand")]].tolist():
        cuts |= {row, row + int(has_numbers[row])}
    return [sheet.part(slice(*ends), slice(None)) for ends in pairwise(sorted(cuts))]


def _stacked(sheet: Sheet) -> Iterator[Sheet]:
    """A new block begins at a title or a heading that stands between two rows of numbers."""
    rows = np.flatnonzero(sheet.is_number.any(axis=1))
    start = checked = 0
    has_body = False
    for at in np.flatnonzero(np.diff(sheet.row_numbers[rows]) > 1).tolist():
        unchecked, checked = range(max(checked, start), rows[at] + 1), rows[at] + 1
        has_body = has_body or any(_is_body(sheet, row) for row in unchecked)
        if has_body and (opening := _opening(sheet, int(rows[at]), int(rows[at + 1]))):
            yield sheet.part(slice(start, opening), slice(None))
            start, has_body = opening, False
    yield sheet.part(slice(start, None), slice(None)) if start else sheet


def _is_body(sheet: Sheet, row: int) -> bool:
    """A margin with only a title above it still waits for its tableau."""
    is_title = sheet.filled[row].sum() <= 1 and not sheet.is_number[row].any()
    return not is_title and role_of(_label(sheet, row)) not in (*MARGINS, "capacity")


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
        is_title = is_apart and title_role(label) in MATRICES
        is_title = is_title or _titles_matrix(sheet, row, int(sheet.is_text[row].argmax()))
        if is_title and next_role not in MARGINS:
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
