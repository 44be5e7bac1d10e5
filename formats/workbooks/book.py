"""A workbook as it was saved, whatever its format."""

import datetime
import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from formats.reading import Progress, reporting
from formats.sheets.building import Row, batches, build_sheet
from formats.sheets.sheet import MERGED_NUMBER, Origin, Sheet, reference
from solvers.model.limits import Limits

Saved = str | float

_LARGEST_ARRAY_FORMULA = 10_000


class Address(NamedTuple):
    """Rows and columns count from 1."""

    page: str
    row: int
    column: int

    def __str__(self) -> str:
        return reference(self.row, self.column)


@dataclass
class Page:
    """One sheet. `values` go by row and then by column, and `names` are in lower case."""

    origin: Origin
    is_hidden: bool = False
    values: dict[int, dict[int, Saved]] = field(default_factory=dict)
    formulas: dict[tuple[int, int], str] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)
    """The left, top, right and bottom of each merged range."""

    def value(self, row: int, column: int) -> Saved | None:
        return self.values.get(row, {}).get(column)

    def fill(self, rows: Iterable[list[Any]]) -> None:
        """From the first row and column on, where it has no value yet."""
        for number, row in enumerate(rows, 1):
            if values := {at: saved(value) for at, value in enumerate(row, 1) if value != ""}:
                self.values[number] = values | self.values.get(number, {})

    def add_array_formula(self, formula: str, top: int, left: int, height: int, width: int) -> None:
        """Each of its cells gets its own entry of the result."""
        for at in range(min(height * width, _LARGEST_ARRAY_FORMULA)):
            down, across = divmod(at, width)
            self.formulas[top + down, left + across] = f"INDEX({formula},{down + 1},{across + 1})"

    def sheet(self, limits: Limits, besides: int, progress: Progress) -> Sheet:
        columns = {column for cells in self.values.values() for column in cells}
        limits.check("cells", besides + len(self.values) * max(columns, default=0), so_far=True)
        rows = reporting(self._rows(self._spread(sorted(columns))), len(self.values), progress)
        return build_sheet(self.origin, batches(rows), limits, besides)

    def _rows(self, spread: dict[int, dict[int, Saved]]) -> Iterator[Row]:
        for number, cells in sorted(self.values.items()):
            cells = cells | spread.get(number, {})
            row = [cells.get(column, "") for column in range(1, max(cells) + 1)]
            yield Row(number, number, row)

    def _spread(self, columns: list[int]) -> dict[int, dict[int, Saved]]:
        """A name merged downwards stands for each row. A merged number is each one's, or all's."""
        spread: dict[int, dict[int, Saved]] = {}
        rows = sorted(self.values)
        for left, top, right, bottom in self.merged:
            first = self.value(top, left)
            if first is None or (isinstance(first, str) and left != right):
                continue
            for row in rows[bisect_left(rows, top) : bisect_right(rows, bottom)]:
                for column in columns[bisect_left(columns, left) : bisect_right(columns, right)]:
                    if column in spread.setdefault(row, {}):
                        return spread  # Merged ranges overlap only in a damaged file.
                    is_copy = isinstance(first, str) or (row, column) == (top, left)
                    spread[row][column] = first if is_copy else MERGED_NUMBER
        return spread


@dataclass
class Book:
    """`is_stale` says that it is marked to be calculated when it is opened."""

    pages: dict[str, Page] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)
    is_stale: bool = False

    def value(self, cell: Address) -> Saved | None:
        return self.pages[cell.page].value(cell.row, cell.column)

    def formula(self, cell: Address) -> str | None:
        return self.pages[cell.page].formulas.get((cell.row, cell.column))


def saved(value: Any) -> Saved:
    """A number as a number, and all else as text."""
    if type(value) is str and value.isascii():
        return value
    if type(value) is int or (type(value) is float and math.isfinite(value)):
        return int(value) if abs(value) < 1e15 and value == int(value) else float(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return str(value).encode(errors="replace").decode()
