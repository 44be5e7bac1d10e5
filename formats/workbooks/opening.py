"""From a workbook's bytes to a book, whichever its format."""

import zipfile

from formats.reading import Progress, unreadable
from formats.workbooks.book import Book
from formats.workbooks.calculator import calculate_unsaved
from solvers.model.limits import Limits
from solvers.model.notes import InputError


def open_book(
    format: str,
    content: bytes,
    archive: zipfile.ZipFile | None,
    file: str,
    limits: Limits,
    progress: Progress,
) -> Book:
    """`archive` is `None` for xls. Each format's library is imported only when it is needed."""
    try:
        if archive is None:
            from formats.workbooks.xls import read_xls

            book = read_xls(content, file, limits)
        elif format == "ods":
            from formats.workbooks.ods import read_ods

            book = read_ods(content, archive, file, limits)
        else:
            from formats.workbooks.xlsx import read_xlsx

            book = read_xlsx(content, archive, file, limits, progress)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged workbook can make these libraries raise anything.
        message = f"This {format} file is damaged: {str(error)[:200] or type(error).__name__}"
        raise unreadable(f"invalid_{format}", message) from None
    calculate_unsaved(book)
    return book
