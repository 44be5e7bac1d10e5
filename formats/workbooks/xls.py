"""From an xls file to a book."""

import io
import struct
from collections.abc import Iterator
from typing import Any

import xlrd
from xlrd.compdoc import CompDoc
from xlrd.formula import FMLA_TYPE_CELL, FMLA_TYPE_SHARED, decompile_formula

from formats.sheets.sheet import Origin
from formats.workbooks.book import Book, Page, saved
from solvers.model.limits import Limits

_BEGINNING, _END, _FORMULA, _SHARED_FORMULA = 0x809, 0x0A, 0x06, 0x4BC
"""The records of a sheet that matter here."""
_SHARES = 1
"""The first byte of a cell's formula that only points to a shared or an array formula."""


def read_xls(content: bytes, file: str, limits: Limits) -> Book:
    quiet = io.StringIO()
    source = xlrd.open_workbook(
        file_contents=content, logfile=quiet, formatting_info=True, ragged_rows=True, on_demand=True
    )
    book, count = Book(), 0
    for sheet in source.sheets():
        page = book.pages[sheet.name] = Page(Origin(file, sheet.name), bool(sheet.visibility))
        limits.check("cells", count := count + sheet.nrows * sheet.ncols, so_far=True)
        for row in range(sheet.nrows):
            cells = enumerate(sheet.row(row), 1)
            if values := {at: saved(_value(c, source)) for at, c in cells if c.value != ""}:
                page.values[row + 1] = values
        page.merged = [(c + 1, r + 1, right, bottom) for r, bottom, c, right in sheet.merged_cells]
    pages = list(book.pages.values())
    for name in source.name_obj_list:
        scope = pages[name.scope].names if name.scope >= 0 else book.names
        scope[name.name.lower()] = name.result.text if name.result else "#REF!"
    if any("solver_adj" in page.names for page in pages) and source.biff_version >= 80:
        stream = CompDoc(content, logfile=quiet).get_named_stream("Workbook")
        for page, start in zip(pages, source._sh_abs_posn, strict=True):
            page.formulas = dict(_formulas(source, stream, start))
    return book


def _value(cell: Any, source: Any) -> Any:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#N/A")
    if cell.ctype == xlrd.XL_CELL_DATE:
        return xlrd.xldate_as_datetime(cell.value, source.datemode)
    return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value


def _formulas(source: Any, stream: bytes, start: int) -> Iterator[tuple[tuple[int, int], str]]:
    """xlrd can spell a formula out, but keeps none of a cell's."""
    own, shared = {}, {}
    for record, data in _records(stream, start):
        if record == _FORMULA:
            row, column, length = struct.unpack_from("<HH16xH", data)
            own[row, column] = data[22 : 22 + length]
        elif record == _SHARED_FORMULA:
            shared[row, column] = data[10:]
    for (row, column), code in own.items():
        type_ = FMLA_TYPE_CELL
        if code[0] == _SHARES:
            code, type_ = shared.get(struct.unpack_from("<HH", code, 1), b""), FMLA_TYPE_SHARED
        try:
            text = decompile_formula(source, code, len(code), type_, row, column)
        except Exception:  # It raises whatever it meets in a formula that it does not know.
            text = None
        yield (row + 1, column + 1), text or "("


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """Those of one sheet, which may have charts within it."""
    depth = 0
    while True:
        record, length = struct.unpack_from("<HH", stream, at)
        depth += (record == _BEGINNING) - (record == _END)
        if not depth:
            return
        yield record, stream[at + 4 : (at := at + 4 + length)]
