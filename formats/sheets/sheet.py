"""A grid of cells from any source, and selections of them that know where they stand."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.dtypes import StringDType
from numpy.typing import ArrayLike, NDArray

from formats.sheets.numerals import (
    ABSENT,
    EMPTY,
    MARK,
    NUMBER,
    STORED,
    TEXT,
    Texts,
    classify,
    tidy,
)
from formats.sheets.vocabulary import fold, role_of, role_of_name
from solvers.model.arrays import Ints
from solvers.model.limits import Limits
from solvers.model.notes import InputError, Note

Mask = NDArray[np.bool_]

UNSAVED_FORMULA, MERGED_NUMBER = "#NOT CALCULATED", "#MERGED"
"""What stands in a cell of a workbook that only looks empty."""

_BLOCK = 1 << 14
_GRIDS = ("texts", "codes", "values", "used")


class Origin(NamedTuple):
    """`separator` is that of a text file, and empty for a workbook's sheet."""

    file: str = ""
    sheet: str = ""
    separator: str = ""

    def __str__(self) -> str:
        parts = (f"sheet {self.sheet!r}" * bool(self.sheet), repr(self.file) * bool(self.file))
        return " of ".join(filter(None, parts))

    @property
    def roles(self) -> list[str]:
        """What the sheet's name and the file's say that it holds."""
        return [role for role in map(role_of_name, (self.sheet, self.file)) if role]

    @property
    def comma_hint(self) -> str:
        """For a message about a cell too many."""
        return " A number with a comma in it needs quotation marks." * (self.separator == ",")

    def note(self, code: str, message: str, **place: Any) -> Note:
        return Note(code, message, file=self.file or None, sheet=self.sheet or None, **place)

    def line_fault(self, line: int, code: str, cause: str) -> InputError:
        message = f"Line {line}{f' of {self}' * bool(self.file)}: {cause}"
        return InputError(self.note(code, message, line=line))


class Row(NamedTuple):
    """`number` is the one a spreadsheet shows. A quoted line break puts `line` ahead of it."""

    number: int
    line: int
    cells: list[Any]


@dataclass(frozen=True, eq=False)
class Sheet:
    """Only the rows and columns that hold something; their numbers show the gaps."""

    origin: Origin
    texts: Texts
    codes: NDArray[np.int8]
    values: NDArray[np.float64]
    used: Mask
    """The cells that have been understood. The user is told about the others."""
    row_numbers: Ints
    column_numbers: Ints
    lines: Ints
    flipped: bool = False
    meanings: Mapping[str, str] = field(default_factory=dict)
    """What the user has said that headings mean, by their folded text."""

    @cached_property
    def transposed(self) -> "Sheet":
        grids = {name: getattr(self, name).T for name in _GRIDS}
        numbers: dict[str, Any] = {
            "row_numbers": self.column_numbers,
            "column_numbers": self.row_numbers,
        }
        return replace(self, flipped=not self.flipped, **grids, **numbers)

    def part(self, rows: slice, columns: slice | Ints) -> "Sheet":
        """Of a sheet that is not flipped. Slices share their cells with it."""
        grids = {name: getattr(self, name)[rows, columns] for name in _GRIDS}
        numbers: dict[str, Any] = {"row_numbers": self.row_numbers[rows], "lines": self.lines[rows]}
        return replace(self, column_numbers=self.column_numbers[columns], **grids, **numbers)

    @property
    def height(self) -> int:
        return len(self.row_numbers)

    @property
    def width(self) -> int:
        return len(self.column_numbers)

    @cached_property
    def filled(self) -> Mask:
        return self.codes > EMPTY

    @cached_property
    def is_number(self) -> Mask:
        return self.codes >= NUMBER

    @cached_property
    def is_text(self) -> Mask:
        is_text: Mask = self.codes == TEXT
        return is_text

    @cached_property
    def is_value(self) -> Mask:
        """A number, or a mark in the place of one."""
        is_value: Mask = self.is_number | (self.codes == MARK)
        return is_value

    @cached_property
    def live(self) -> Ints:
        """The rows that hold something. Only a part of a sheet has others."""
        return np.flatnonzero(self.filled.any(axis=1))

    @cached_property
    def paragraphs(self) -> Ints:
        """A number for each row, which goes up after every empty row."""
        begins = np.zeros(self.height, np.int64)
        begins[self.live[1:]] = np.diff(self.row_numbers[self.live]) > 1
        return begins.cumsum()

    @cached_property
    def labels(self) -> list[tuple[int, int, str]]:
        """The row, the column and the role of each text that has one."""
        rows, columns = np.nonzero(self.is_text)
        roles = map(self.role_of, self.texts[rows, columns].tolist())
        found = zip(rows.tolist(), columns.tolist(), roles, strict=True)
        return [(row, column, role) for row, column, role in found if role]

    def role_of(self, text: str) -> str | None:
        """What a label stands for. One that is to be ignored counts as that of a note."""
        if self.meanings and (meaning := self.meanings.get(fold(text))):
            return "note" if meaning == "ignore" else meaning
        return role_of(text)

    def text(self, row: int, column: int) -> str:
        return tidy(self.texts[row, column])

    def cells(self, rows: ArrayLike, columns: ArrayLike) -> "Cells":
        """Rows and columns are broadcast against each other."""
        down, across = np.broadcast_arrays(np.asarray(rows, int), np.asarray(columns, int))
        return Cells(self, down, across)

    def touching(self, row: int, other: int) -> bool:
        """Whether two rows follow each other with no empty one between."""
        return bool(abs(self.row_numbers[row] - self.row_numbers[other]) == 1)

    def reference(self, row: int, column: int) -> str:
        """Such as C4."""
        down, across = int(self.row_numbers[row]), int(self.column_numbers[column])
        return reference(across, down) if self.flipped else reference(down, across)

    def note(self, row: int, column: int, note: Note) -> Note:
        cell, place = self.reference(row, column), str(self.origin)
        line = int(self.lines[column if self.flipped else row]) if self.origin.separator else None
        where = f"Cell {cell}{f' (line {line})' * bool(line)}{f' of {place}' * bool(place)}"
        message = f"{where}: {note.message}"
        file, sheet = self.origin.file or None, self.origin.sheet or None
        return replace(note, message=message, file=file, sheet=sheet, cell=cell, line=line)

    def fault(self, row: int, column: int, code: str, message: str) -> InputError:
        return InputError(self.note(row, column, Note(code, message)))


@dataclass(frozen=True, eq=False)
class Cells:
    """An array of a sheet's cells. `at` is always a position in it once flattened."""

    sheet: Sheet
    rows: NDArray[np.int64]
    columns: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: Any) -> "Cells":
        return Cells(self.sheet, self.rows[index], self.columns[index])

    @property
    def codes(self) -> NDArray[np.int8]:
        return self.sheet.codes[self.rows, self.columns]

    @property
    def values(self) -> NDArray[np.float64]:
        return self.sheet.values[self.rows, self.columns]

    def texts(self) -> list[str]:
        written = self.sheet.texts[self.rows, self.columns].tolist()
        tidied = {text: tidy(text) for text in set(written)}
        return [tidied[text] for text in written]

    def use(self) -> "Cells":
        self.sheet.used[self.rows, self.columns] = True
        return self

    def position(self, at: int) -> tuple[int, int]:
        return int(self.rows.flat[at]), int(self.columns.flat[at])

    def text(self, at: int) -> str:
        return self.sheet.text(*self.position(at))

    def reference(self, at: int) -> str:
        return self.sheet.reference(*self.position(at))

    def fault(self, at: int, code: str, message: str) -> InputError:
        return self.sheet.fault(*self.position(at), code, message)

    def question(
        self, at: int, code: str, message: str, option: str, choices: Iterable[Any]
    ) -> InputError:
        """A refusal that giving `option` one of the `choices` settles."""
        return InputError(self.note(at, Note(code, message, option=option, choices=[*choices])))

    def note(self, at: int, note: Note) -> Note:
        return self.sheet.note(*self.position(at), note)

    def seen_from(self, other: "Cells", at: int = 0) -> str:
        """How a message about other cells refers to one of these."""
        is_elsewhere = self.sheet.origin != other.sheet.origin and str(self.sheet.origin)
        return self.reference(at) + (f" of {self.sheet.origin}" if is_elsewhere else "")

    @property
    def transposed(self) -> "Cells":
        return Cells(self.sheet, self.rows.T, self.columns.T)

    def __str__(self) -> str:
        """Such as B2:E4."""
        corners = [(int(end(self.rows)), int(end(self.columns))) for end in (np.min, np.max)]
        return ":".join(dict.fromkeys(self.sheet.reference(*corner) for corner in corners))


def reference(row: int, column: int) -> str:
    letters = ""
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row}"


def build_sheet(origin: Origin, rows: Iterable[Row], limits: Limits, besides: int = 0) -> Sheet:
    """A workbook's numbers come as numbers. `besides` counts the cells of the sheets before."""
    blocks, heads, width = [], [], 0
    for block in _blocks(rows):
        lengths = [len(row.cells) for row in block]
        heads.append(np.array([(row.number, row.line, len(row.cells)) for row in block]))
        width = max(width, *lengths)
        limits.check("cells", besides + sum(map(len, heads)) * width, so_far=True)
        cells = list(chain.from_iterable(row.cells for row in block))
        texts = np.array(cells, StringDType())
        codes, values = classify(texts)
        if not origin.separator:
            stored = [at for at, cell in enumerate(cells) if not isinstance(cell, str)]
            codes[stored], values[stored] = STORED, [cells[at] for at in stored]
        blocks.append((np.array(lengths), texts, codes, values))

    numbers, lines, _ = np.concatenate([np.empty((0, 3), int), *heads]).T
    shape = len(numbers), width
    grids: list[NDArray[Any]] = [
        np.zeros(shape, StringDType()),
        np.full(shape, ABSENT if origin.separator else EMPTY, np.int8),
        np.zeros(shape),
    ]
    end = len(numbers)
    while blocks:
        sizes, *flat = blocks.pop()
        present = np.arange(width) < sizes[:, np.newaxis]
        for grid, entries in zip(grids, flat, strict=True):
            grid[end - len(sizes) : end][present] = entries
        end -= len(sizes)
    # Far beyond any number that a problem takes, and sums of them still cannot overflow.
    grids[2].clip(-1e100, 1e100, out=grids[2])
    filled = grids[1] > EMPTY
    down, across = np.flatnonzero(filled.any(axis=1)), np.flatnonzero(filled.any(axis=0))
    if (len(down), len(across)) != shape:
        grids = [grid[np.ix_(down, across)] for grid in grids]
    used = np.zeros(grids[1].shape, bool)
    return Sheet(origin, grids[0], grids[1], grids[2], used, numbers[down], across + 1, lines[down])


def _blocks(rows: Iterable[Row]) -> Iterator[list[Row]]:
    block, size = [], 0
    for row in rows:
        block.append(row)
        if (size := size + len(row.cells)) >= _BLOCK:
            yield block
            block, size = [], 0
    if block:
        yield block
