"""From an ods file to a book of values."""

import io
import zipfile
from xml.etree.ElementTree import iterparse

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from formats.archive import refuse_entities
from formats.sheets.sheet import UNSAVED_FORMULA, Origin
from formats.workbooks.book import Book, Page, saved
from solvers.model.limits import Limits

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_SIDES = ("columns", "rows")
_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
_EXACT_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"


def read_ods(content: bytes, archive: zipfile.ZipFile, file: str, limits: Limits) -> Book:
    refuse_entities(archive)
    book = _outline(archive, file, limits)
    source = CalamineWorkbook.from_filelike(io.BytesIO(content))
    for sheet in source.sheets_metadata:
        page = book.pages[sheet.name]
        page.is_hidden = sheet.visible != SheetVisibleEnum.Visible
        rows = source.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
        for number, row in enumerate(rows, 1):
            if values := {at: saved(value) for at, value in enumerate(row, 1) if value != ""}:
                page.values[number] = values | page.values.get(number, {})
    return book


def _outline(archive: zipfile.ZipFile, file: str, limits: Limits) -> Book:
    """What calamine does not tell: the size before the memory is taken, merged cells, and the
    errors and uncalculated formulas that it gives as empty cells.
    """
    book, page = Book(), Page(Origin())
    row = column = height = width = count = 0
    with archive.open("content.xml") as part:
        for _, element in iterparse(part):
            tag, get = element.tag.removeprefix(_TABLE), element.get
            if tag in ("table-cell", "covered-table-cell"):
                left, column = column + 1, column + int(get(f"{_TABLE}number-columns-repeated", 1))
                if get(_TYPE) or len(element) or get(f"{_TABLE}formula"):
                    width, height = max(width, column), -1
                if get(_EXACT_TYPE) == "error" or (get(f"{_TABLE}formula") and not get(_TYPE)):
                    shown = "".join(element.itertext()) or UNSAVED_FORMULA
                    page.values.setdefault(row + 1, {})[left] = shown
                across, down = (int(get(f"{_TABLE}number-{s}-spanned", 1)) for s in _SIDES)
                if across * down > 1:
                    page.merged.append((left, row + 1, left + across - 1, row + down))
            elif tag == "table-row":
                row, column = row + int(get(f"{_TABLE}number-rows-repeated", 1)), 0
                height = row if height < 0 else height
                limits.check("cells", count + height * width, so_far=True)
                element.clear()
            elif tag in ("named-range", "named-expression"):
                book.has_unread_model |= get(f"{_TABLE}name") == "solver_adj"
            elif tag == "table":
                page.origin = Origin(file, get(f"{_TABLE}name", ""))
                book.pages[page.origin.sheet], page = page, Page(Origin())
                count, row, height, width = count + height * width, 0, 0, 0
    return book
