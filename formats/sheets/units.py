"""Units that are written among the numbers: in a row of their own, or after each, as in 80 t."""

import re
from dataclasses import replace

import numpy as np

from formats.sheets.numerals import NUMBER, read_cell
from formats.sheets.sheet import Mask, Sheet
from formats.sheets.titles import title_meaning
from formats.sheets.vocabulary import MARGINS, PLACES

_AMOUNTS = (
    *("t|tonnes?|tons?", "kgs?", "lbs?", "l|lit(?:re|er)s?", "m3|m³", "kwh", "mwh", "mw"),
    *("units?|pcs?|pieces?", "pallets?", "cases?", "box(?:es)?", "bags?", "(?:truck)?loads?"),
)
_MEASURES = (_AMOUNTS, ("km", "mi|miles?"), ("h|hrs?|hours?", "mins?|minutes?"))
"""The spellings of each unit of amount, of distance and of time."""
_AMOUNT, _ANY = "|".join(_AMOUNTS), "|".join(unit for units in _MEASURES for unit in units)
_WITH_UNIT = re.compile(
    rf"(?P<number>.{{0,30}}?\d.{{0,4}}?) ?(?P<unit>(?:/ ?|per )(?:{_AMOUNT})|{_ANY})\.?", re.I
)
_IN_TITLE = re.compile(rf"(?:[(\[/_]|\b(?:per|in) )({_ANY})(?![^\W_])", re.I)
_OF_ROW = re.compile(
    r"units?|t|tonn?e?s?|kg|km|miles?|pcs|pallets?|cases?|days?|weeks?|months?|years?|per|usd|eur|gbp"
)
_NAMES = (*PLACES, "product", "period", "note", "routes")
_NEEDED = (*MARGINS, "capacity", "lower", "quantity", "cost")
_SAMPLE = 100


def without_units(sheets: list[Sheet]) -> list[Sheet]:
    """No unit is converted, so cells with units stay text unless the files agree on them."""
    if any(map(_shows_units, sheets)):
        read = [_with_numbers(sheet) for sheet in sheets]
        units = set().union(*(own for _, own in read))
        if all(_count(units, measure) < 2 for measure in _MEASURES):
            sheets = [sheet for sheet, _ in read]
        else:
            for sheet, (with_numbers, _) in zip(sheets, read, strict=True):
                _refuse_amounts(sheet, with_numbers.is_number & sheet.is_text, units)
    return [_without_row_of_units(sheet) for sheet in sheets]


def has_unit(text: str) -> bool:
    return _number_and_unit(text)[0] >= NUMBER


def _refuse_amounts(sheet: Sheet, is_measured: Mask, units: set[str]) -> None:
    """As text they would pass for notes. Columns that are not needed may have any units."""
    for row, column in np.argwhere(is_measured)[:_SAMPLE].tolist():
        labels = sheet.text(max(row - 1, 0), column), sheet.text(row, max(column - 1, 0))
        roles = {sheet.role_of(text) or title_meaning(text) for text in labels}
        if roles & {*_NEEDED} or not sheet.is_number[row].any():
            listed = ", ".join(sorted(units))
            message = f"Units are not converted, and these tables have several: {listed}."
            raise sheet.fault(row, column, "conflict", message)


def _count(units: set[str], measure: tuple[str, ...]) -> int:
    return sum(any(re.fullmatch(each, unit, re.I) for unit in units) for each in measure)


def _number_and_unit(text: str) -> tuple[int, float, str]:
    if (parts := _WITH_UNIT.fullmatch(text)) and (cell := read_cell(parts["number"]))[0] >= NUMBER:
        return *cell, re.sub("(?i)^(?:/ ?|per )", "", parts["unit"])
    return 0, 0.0, ""


def _shows_units(sheet: Sheet) -> bool:
    """In its first or last rows."""
    ends = slice(_SAMPLE), slice(max(_SAMPLE, sheet.height - _SAMPLE), None)
    ids = np.concatenate([sheet.ids[rows][sheet.is_text[rows]] for rows in ends])
    return any(has_unit(text.strip()) for text in sheet.words[np.unique(ids)].tolist())


def _with_numbers(sheet: Sheet) -> tuple[Sheet, set[str]]:
    """The sheet with such cells as numbers, and the units that they and the titles name."""
    if not (cells := sheet.cells(*np.nonzero(sheet.is_text))):
        return sheet, set()
    texts, which = cells.distinct
    own_codes, own_values, units = map(np.array, zip(*map(_number_and_unit, texts), strict=True))
    is_measured = np.zeros_like(sheet.is_text)
    is_measured[cells.rows, cells.columns] = own_codes[which] >= NUMBER
    is_taken = _in_whole_lines(sheet, is_measured)[cells.rows, cells.columns]
    cells, which = cells[is_taken], which[is_taken]
    codes, values = sheet.codes.copy(), sheet.values.copy()
    codes[cells.rows, cells.columns] = own_codes[which]
    values[cells.rows, cells.columns] = own_values[which].clip(-1e100, 1e100)
    stated = {unit for text in texts if title_meaning(text) for unit in _IN_TITLE.findall(text)}
    stated -= {unit for unit in stated if unit.lower() == "unit"}  # Cost per unit fits any.
    return replace(sheet, codes=codes, values=values), {*units[np.unique(which)].tolist(), *stated}


def _in_whole_lines(sheet: Sheet, is_measured: Mask) -> Mask:
    """Those in a table's column, or a margin's row, that has no number without a unit."""
    taken = np.zeros_like(is_measured)
    for paragraph in np.unique(sheet.paragraphs[is_measured.any(axis=1)]).tolist():
        rows = slice(*np.searchsorted(sheet.paragraphs, [paragraph, paragraph + 1]))
        is_whole = is_measured[rows].any(axis=0) & ~sheet.is_number[rows].any(axis=0)
        for column in np.flatnonzero(is_whole).tolist():
            first = rows.start + int(is_measured[rows, column].argmax())
            title = sheet.text(first - 1, column) if first > rows.start else ""
            is_first = not sheet.filled[rows, :column].any()
            if not is_first and (sheet.role_of(title) or title_meaning(title)) not in _NAMES:
                taken[rows, column] = is_measured[rows, column]
    for row, _, role in sheet.labels:
        if role in (*MARGINS, "capacity") and not sheet.is_number[row].any():
            taken[row] = is_measured[row]
    return taken


def _without_row_of_units(sheet: Sheet) -> Sheet:
    """Without a row such as t, EUR/t between the titles and the first numbers."""
    row = int(sheet.is_number[:100].any(axis=1).argmax()) - 1 if sheet.height else 0
    if row < 1 or (sheet.filled[row] & ~sheet.is_text[row - 1]).any():
        return sheet
    texts = sheet.written(row, sheet.filled[row]).tolist()
    if not all(_OF_ROW.fullmatch(w) for text in texts for w in re.findall(r"\w+", text.lower())):
        return sheet
    is_over_numbers = (sheet.is_text[row] & sheet.is_number[row + 1]).any()
    rest = np.delete(np.arange(sheet.height), row)
    return sheet.part(rest, slice(None)) if is_over_numbers else sheet
