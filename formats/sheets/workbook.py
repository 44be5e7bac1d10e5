"""From an xlsx workbook to sheets. A formula counts as the value that was saved with it."""

import datetime
import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np
import openpyxl
from openpyxl.utils.escape import unescape

# The parser behind openpyxl's read-only mode. Only here can one see a formula that has no saved
# value, and merged cells. Both would otherwise look empty, and so close a route.
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from formats.reading import unreadable
from formats.sheets.numerals import NUMBER, TEXT
from formats.sheets.sheet import (
    MERGED_NUMBER,
    UNSAVED_FORMULA,
    Origin,
    Row,
    Sheet,
    build_sheet,
)
from solvers.model.limits import Limits
from solvers.model.notes import InputError, Note


class _Parser(WorkSheetParser):
    def parse_cell(self, element: Any) -> dict[str, Any]:
        cell: dict[str, Any] = super().parse_cell(element)
        is_formula = cell["value"] is None and element.find(FORMULA_TAG) is not None
        if is_formula and element.get("t") != "str":
            cell["value"] = UNSAVED_FORMULA
        return cell


def read_workbook(
    content: bytes, archive: zipfile.ZipFile, file: str, limits: Limits, besides: int
) -> tuple[list[Sheet], list[Note]]:
    """The sheets that are shown, and a warning for each hidden one."""
    sheets, notes = [], []
    try:
        _refuse_entities(archive)
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, keep_links=False)
            for page in book.worksheets:
                origin = Origin(file, page.title)
                if page.sheet_state == "visible":
                    sheets.append(_read_sheet(book, page, origin, limits, besides))
                    besides += sheets[-1].codes.size
                else:
                    notes.append(origin.note("ignored", f"Left out: {origin}, which is hidden."))
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can make openpyxl raise anything.
        message = f"This xlsx file is damaged: {str(error)[:200] or type(error).__name__}"
        raise unreadable("invalid_xlsx", message) from None
    return sheets, notes


def _refuse_entities(archive: zipfile.ZipFile) -> None:
    """They would unpack once more, past the limit on the body. No spreadsheet writes them."""
    for entry in archive.infolist():
        with archive.open(entry) as part:
            if (
                b"<!ENTITY" in part.read(1 << 16).replace(b"\0", b"")
                and "media" not in entry.filename
            ):
                raise ValueError(f"{entry.filename} declares XML entities.")


def _read_sheet(book: Any, page: Any, origin: Origin, limits: Limits, besides: int) -> Sheet:
    with page._get_source() as source:
        parser = _Parser(source, page._shared_strings, True, book.epoch, book._date_formats)
        sheet = build_sheet(origin, _rows(parser), limits, besides)
    for merged in parser.merged_cells.mergeCell if parser.merged_cells else ():
        _spread(sheet, *merged.bounds)
    return sheet


def _rows(parser: _Parser) -> Iterator[Row]:
    for number, cells in parser.parse():
        values = {cell["column"]: cell["value"] for cell in cells if cell["value"] is not None}
        if values:
            row: list[Any] = [""] * max(values)
            for column, value in values.items():
                row[column - 1] = _plain(value)
            yield Row(number, number, row)


def _plain(value: Any) -> str | float:
    if type(value) is int or (type(value) is float and np.isfinite(value)):
        return int(value) if abs(value) < 1e15 and value == int(value) else float(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return unescape(str(value)).encode(errors="replace").decode()


def _spread(sheet: Sheet, left: int, top: int, right: int, bottom: int) -> None:
    """A name merged downwards stands for each row. A merged number could be each one's or all's."""
    rows = slice(*np.searchsorted(sheet.row_numbers, [top, bottom + 1]))
    columns = slice(*np.searchsorted(sheet.column_numbers, [left, right + 1]))
    texts, codes = sheet.texts[rows, columns], sheet.codes[rows, columns]
    if codes.size > 1 and codes[0, 0] >= NUMBER:
        texts[1:], codes[1:] = MERGED_NUMBER, TEXT
        texts[0, 1:], codes[0, 1:] = MERGED_NUMBER, TEXT
    elif codes.size > 1 and codes[0, 0] == TEXT and left == right:
        texts[1:], codes[1:] = texts[0, 0], TEXT
