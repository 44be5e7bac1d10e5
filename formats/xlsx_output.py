"""Tables as a workbook. Text is written as text, so no name becomes a formula or a link."""

import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice, repeat, zip_longest
from typing import Any

Row = Sequence[Any]

_SHEET_ROWS = 1 << 20


@dataclass(frozen=True)
class Look:
    """How a sheet for people is laid out. The formats are Excel's number formats."""

    widths: Sequence[float]
    column_formats: Mapping[str, str] = field(default_factory=dict)
    row_formats: Mapping[int, str] = field(default_factory=dict)
    bold_rows: Sequence[int] = ()
    filtered: bool = False


def write_xlsx(
    sheets: Mapping[str, Iterable[Row]], looks: Mapping[str, Look] | None = None
) -> bytes:
    """Each table's first row has its headings, which differ, and is at least as wide as the others.

    A table with more rows than a sheet holds goes on in further sheets.
    """
    from rustpy_xlsxwriter import Format, write_worksheets

    pages: list[Any] = []
    styled: dict[str, Look] = {}
    for title, table in sheets.items():
        for number, records in enumerate(_pages(table), 1):
            pages.append((name := f"{title} {number}" if number > 1 else title, records))
            if looks and title in looks:
                styled[name] = looks[title]

    def formats(codes: Mapping[Any, str]) -> dict[Any, Any]:
        return {key: Format().set_num_format(code) for key, code in codes.items()}

    output = io.BytesIO()
    write_worksheets(
        pages,
        output,
        bold_headers=True,
        freeze_panes={"general": {"row": 1}},
        column_width={"general": 18},
        column_widths={name: list(look.widths) for name, look in styled.items()},
        column_formats={name: formats(look.column_formats) for name, look in styled.items()},
        row_formats={
            name: formats(look.row_formats) | {row: Format().set_bold() for row in look.bold_rows}
            for name, look in styled.items()
        },
        autofilter={name: look.filtered for name, look in styled.items()},
        page_setup={name: {"fit_to_pages": (1, 0)} for name in styled},
    )
    return output.getvalue()


def _pages(table: Iterable[Row]) -> Iterator[Iterator[dict[str, Any]]]:
    """The records of each sheet. A table without rows gets an empty one, to keep its headings."""
    rows = iter(table)
    headings = [heading or "" for heading in next(rows)]
    if len(set(headings)) < len(headings):
        raise ValueError(f"These headings repeat: {headings}")
    page: list[Row] = list(islice(rows, _SHEET_ROWS - 1)) or [()]
    while page:
        yield map(dict, map(zip_longest, repeat(headings), page))
        page = list(islice(rows, _SHEET_ROWS - 1))
