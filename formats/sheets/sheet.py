"""A grid of cells from any source, and selections of them that know where they stand."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from formats.sheets.numerals import (
    EMPTY,
    MARK,
    NUMBER,
    TEXT,
    Texts,
    are_tidy,
    tidy,
)
from formats.sheets.titles import names_results, role_of_name
from formats.sheets.vocabulary import compound_margins, fold, role_of
from solvers.model.arrays import Ints
from solvers.model.notes import InputError, Note

Mask = NDArray[np.bool_]

UNSAVED_FORMULA, MERGED_NUMBER = "#NOT CALCULATED", "#MERGED"
"""What stands in a cell of a workbook that only looks empty."""

_LONG = 1000
_GRIDS = ("ids", "codes", "values", "used")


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
    def name(self) -> str:
        """The sheet's, or else the file's without its ending."""
        return self.sheet or self.stem

    @property
    def stem(self) -> str:
        return self.file.rpartition(".")[0] or self.file

    def is_called(self, name: str) -> bool:
        return fold(name) in map(fold, filter(None, (self.sheet, self.file, self.stem)))

    @property
    def holds_results(self) -> bool:
        """By its name."""
        return names_results(self.sheet) or names_results(self.file)

    @property
    def comma_hint(self) -> str:
        """For a message about a cell too many."""
        return " A number with a comma in it needs quotation marks." * (self.separator == ",")

    def note(self, code: str, message: str, **place: Any) -> Note:
        return Note(code, message, file=self.file or None, sheet=self.sheet or None, **place)

    def line_fault(self, line: int, code: str, cause: str) -> InputError:
        message = f"Line {line}{f' of {self}' * bool(self.file)}: {cause}"
        return InputError(self.note(code, message, line=line))


class Sequel(NamedTuple):
    """A file or sheet that goes on with a table, from the row `first` on.

    Its own rows have numbers that are less by `added`. `columns` gives those of its own columns.
    """

    first: int
    added: int
    columns: dict[int, int]
    origin: Origin


@dataclass(frozen=True, eq=False)
class Sheet:
    """Only the rows and columns that hold something; their numbers show the gaps."""

    origin: Origin
    words: Texts
    ids: NDArray[np.int32]
    """The position in `words` of each cell's text. One text may have several."""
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
    products: Mapping[str, str] = field(default_factory=dict)
    """The products that the files name, by their `product_key`."""
    sequels: tuple[Sequel, ...] = ()

    @cached_property
    def transposed(self) -> "Sheet":
        grids = {name: getattr(self, name).T for name in _GRIDS}
        numbers: dict[str, Any] = {
            "row_numbers": self.column_numbers,
            "column_numbers": self.row_numbers,
        }
        return replace(self, flipped=not self.flipped, **grids, **numbers)

    def part(self, rows: slice | Ints, columns: slice | Ints) -> "Sheet":
        """Of a sheet that is not flipped. Only slices share their cells with it."""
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
        cells = self.cells(*np.nonzero(self.is_text))
        texts, which = cells.distinct
        roles = [self.role_of(text) for text in texts]
        for role, at in compound_margins(texts, roles).items():
            roles[at] = role
        found = np.flatnonzero(np.array([*map(bool, roles)], bool)[which])
        places = zip(cells.rows[found].tolist(), cells.columns[found].tolist(), strict=True)
        return [(*place, str(roles[at])) for place, at in zip(places, which[found], strict=True)]

    def written(self, rows: Any, columns: Any = slice(None)) -> Texts:
        return self.words[self.ids[rows, columns]]

    def renamed(self, row: int, texts: dict[int, str]) -> "Sheet":
        """With other texts in these columns of one row."""
        ids = self.ids.copy()
        ids[row, list(texts)] = len(self.words) + np.arange(len(texts))
        words = np.concatenate([self.words, np.array(list(texts.values()), self.words.dtype)])
        return replace(self, words=words, ids=ids)

    def is_stated(self, text: str) -> bool:
        """Whether the user has said what this label means."""
        return fold(text) in self.meanings

    def role_of(self, text: str) -> str | None:
        """What a label stands for. One that is to be ignored counts as that of a note."""
        if self.meanings and (meaning := self.meanings.get(fold(text))):
            return "note" if meaning == "ignore" else meaning
        return role_of(text)

    def text(self, row: int, column: int) -> str:
        return tidy(self.words[self.ids[row, column]])

    def cells(self, rows: ArrayLike, columns: ArrayLike) -> "Cells":
        """Rows and columns are broadcast against each other."""
        down, across = np.broadcast_arrays(np.asarray(rows, int), np.asarray(columns, int))
        return Cells(self, down, across)

    def where(self, mask: Mask) -> "Cells":
        """Row by row. It is quick where few rows of a long table have any."""
        rows = np.flatnonzero(mask.any(axis=1))
        down, across = np.nonzero(mask[rows])
        return Cells(self, rows[down], across)

    def touching(self, row: int, other: int) -> bool:
        """Whether two rows follow each other with no empty one between, or are parts of one."""
        return bool(abs(self.row_numbers[row] - self.row_numbers[other]) <= 1)

    def _place(self, row: int, column: int) -> tuple[Origin, str]:
        down, across = int(self.row_numbers[row]), int(self.column_numbers[column])
        down, across = (across, down) if self.flipped else (down, across)
        begun = (each for each in reversed(self.sequels) if down >= each.first)
        _, added, columns, origin = next(begun, Sequel(0, 0, {}, self.origin))
        return origin, reference(down - added, columns.get(across, across))

    def reference(self, row: int, column: int) -> str:
        """Such as C4."""
        return self._place(row, column)[1]

    def note(self, row: int, column: int, note: Note) -> Note:
        origin, cell = self._place(row, column)
        line = int(self.lines[column if self.flipped else row]) if origin.separator else None
        where = f"Cell {cell}{f' (line {line})' * bool(line)}{f' of {origin}' * bool(str(origin))}"
        message = f"{where}: {note.message}"
        file, sheet = origin.file or None, origin.sheet or None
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

    @cached_property
    def codes(self) -> NDArray[np.int8]:
        return self.sheet.codes[self._index]

    @property
    def values(self) -> NDArray[np.float64]:
        return np.array(self.sheet.values[self._index])

    @cached_property
    def _index(self) -> tuple[Any, Any]:
        """A slice for a run of cells down one column, which is the bulk of a long table."""
        rows, columns = self.rows, self.columns
        if rows.ndim == 1 and len(rows) > _LONG and columns.strides == (0,):
            if rows[-1] - rows[0] == len(rows) - 1 and (rows[1:] > rows[:-1]).all():
                return slice(rows[0], rows[-1] + 1), columns[0]
            return rows, columns[0]
        return rows, columns

    @cached_property
    def distinct(self) -> tuple[list[str], Ints]:
        """The different texts as they first come, and each cell's position among them."""
        ids = self.sheet.ids[self._index].ravel()
        if len(ids) > _LONG:
            first = np.full(len(self.sheet.words), len(ids), np.int32)
            np.minimum.at(first, ids, np.arange(len(ids), dtype=np.int32))
            present = ids[np.sort(first[first < len(ids)])]
        else:
            present = np.array([*dict.fromkeys(ids.tolist())], int)
        written = self.sheet.words[present].tolist()
        written = written if are_tidy(written) else list(map(tidy, written))
        positions = {text: at for at, text in enumerate(dict.fromkeys(written))}
        by_id = np.empty(int(present.max(initial=0)) + 1, np.int64)
        by_id[present] = list(map(positions.__getitem__, written))
        return list(positions), by_id.take(ids)

    @cached_property
    def folded(self) -> set[str]:
        texts = self.distinct[0]
        return set(map(str.lower if are_tidy(texts) else fold, texts))

    @property
    def counts_up(self) -> bool:
        """Whether they read 1, 2, 3 or 0, 1, 2."""
        is_numbers = len(self) > 1 and (self.codes >= NUMBER).all()
        return bool(is_numbers and self.values[0] in (0, 1) and (np.diff(self.values) == 1).all())

    def texts(self) -> list[str]:
        texts, which = self.distinct
        return [texts[at] for at in which.tolist()]

    def first_of(self, text: str) -> int:
        texts, which = self.distinct
        return int((which == texts.index(text)).argmax())

    def use(self) -> "Cells":
        self.sheet.used[self._index] = True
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


def has_repeats(columns: list[Cells]) -> bool:
    """Whether two rows are the same in all these columns."""
    codes = np.stack([cells.distinct[1] for cells in columns], axis=1)
    return len(np.unique(codes, axis=0)) < len(codes)


def column_counts(mask: Mask) -> Ints:
    """NumPy counts a whole array many times faster than along an axis."""
    if mask.shape[1] > len(mask):
        return np.asarray(np.count_nonzero(mask, axis=0))
    return np.array([np.count_nonzero(column) for column in mask.T], np.int64)


def qualified(origin: Origin, cells: object) -> str:
    """Such as Costs!B2:E4, with the name of the sheet, or else of the file."""
    return f"{origin.sheet or origin.file}!{cells}".removeprefix("!")


def reference(row: int, column: int) -> str:
    letters = ""
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row}"
