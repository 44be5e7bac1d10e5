"""The values of cells. Whether 1.234 and 1,234 have decimals is settled for a whole sheet."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from formats.options import MINUS_ONE, ReadingOptions
from formats.sheets.numerals import (
    ABSENT,
    COMMA,
    COMMA_OR_THOUSANDS,
    EMPTY,
    MARK,
    NUMBER,
    POINT,
    POINT_OR_THOUSANDS,
    TEXT,
    WHOLE,
)
from formats.sheets.sheet import MERGED_NUMBER, UNSAVED_FORMULA, Cells, Origin
from formats.sheets.units import has_unit
from formats.sheets.vocabulary import fold
from solvers.model.arrays import Floats
from solvers.model.notes import InputError, Note

_MOST_FAULTS = 20
_ENDLESS = re.compile(
    r"\+?inf(?:inity|inite)?|∞|(?:big[- ]?)?m|unlimited|no limit|unbegrenzt|illimit\w+|ilimitad[oa]"
)
_CLOSED = re.compile(
    r"na|none|null|no|closed|blocked|forbidden|prohibited|impossible|unavailable"
    r"|no route|not (?:available|allowed|possible|applicable|served)"
)
_MARKS = {POINT: "point", COMMA: "comma"}
_UNSURE = {POINT: POINT_OR_THOUSANDS, COMMA: COMMA_OR_THOUSANDS}
_CAUSES = {
    UNSAVED_FORMULA: "This formula has no saved value, and cannot be worked out. "
    "Open the workbook and save it again.",
    MERGED_NUMBER: "A number is merged over this cell. Write each cell's own.",
}
_FLAGS = dict.fromkeys(
    ("yes", "y", "true", "1", "ja", "oui", "wahr", "vrai", "open", "active"), True
)
_FLAGS |= dict.fromkeys(
    (
        "no",
        "n",
        "false",
        "0",
        "nein",
        "non",
        "falsch",
        "faux",
        "closed",
        "inactive",
        "blocked",
        "disabled",
    ),
    False,
)


class Numbers:
    """`fields` are all the groups of cells that will be read."""

    def __init__(self, fields: Iterable[Cells], how: ReadingOptions) -> None:
        self.minus_one, self._are_zeros_closed = how.minus_one, how.layout == "zeros_closed"
        by_origin: dict[Origin, list[Cells]] = {}
        for cells in fields:
            by_origin.setdefault(cells.sheet.origin, []).append(cells)
        shown = {origin: _shown_mark(each) for origin, each in by_origin.items()}
        self._marks = {}
        self._faults: list[Note] = []
        self.notes: list[Note] = []
        self.styles: dict[Origin, str] = {}
        for origin, each in by_origin.items():
            alike = {mark for other, mark in shown.items() if other.separator == origin.separator}
            elsewhere = alike - {None}
            mark = shown[origin] or (elsewhere.pop() if len(elsewhere) == 1 else _usual_mark(each))
            self._marks[origin] = mark
            if mark is not None and (grouped := _first(each, _UNSURE[POINT + COMMA - mark])):
                self.styles[origin] = f"{grouped.text(0)} as {self.read(grouped, '')[0]:.15g}"
            elif mark == COMMA:
                self.styles[origin] = "commas as decimal marks"

    def read(self, cells: Cells, what: str, blank: float | None = None) -> NDArray[np.float64]:
        """`blank` stands for an empty cell or a mark, where they are allowed."""
        codes, values = cells.use().codes, cells.values
        if not codes.size or NUMBER <= codes.min() <= codes.max() < POINT_OR_THOUSANDS:
            return values
        is_blank = (codes == EMPTY) | (codes == MARK)
        wrong = np.flatnonzero((codes < NUMBER) & ~(is_blank & (blank is not None)))
        for at in wrong[: _MOST_FAULTS - len(self._faults)].tolist():
            self._faults += _no_number(cells, at, what, blank == np.inf).errors
        if mark := self._marks.get(cells.sheet.origin):
            grouped = codes == _UNSURE[POINT + COMMA - mark]
            values[grouped] = np.round(values[grouped] * 1000)
        values[is_blank] = blank or 0
        return values

    def read_costs(self, cells: Cells) -> Floats:
        """Infinite for a closed route: an empty cell, a mark, or a word such as closed."""
        costs = self._with_infinite(_CLOSED, cells, "a cost", np.inf)
        if self._are_zeros_closed:
            costs[costs == 0] = np.inf
        if costs.min(initial=0) == -1 and self.minus_one == "closed":
            costs[costs == -1] = np.inf
        elif costs.min(initial=0) == -1 and not ((costs < 0) & (costs > -1)).any():
            message = "A cost of -1 is taken as a gain of 1. If it means no route, say so."
            note = Note("minus_one", message, option="minus_one", choices=["closed"])
            self.notes[:] = [cells.note(int(costs.argmin()), note)]
        return costs

    def read_limits(
        self, cells: Cells, what: str, blank: float | None = None, is_signed: bool = False
    ) -> Floats:
        """A word such as unlimited, or M, stands for no limit. So may -1, unless `is_signed`."""
        values = self._with_infinite(_ENDLESS, cells, what, blank)
        if not is_signed and values.min(initial=0) == -1:
            if self.minus_one is None:
                message = f"As {what}, -1 may mean no limit, or that nothing can be sent."
                at = int(values.argmin())
                raise cells.question(at, "ambiguous_number", message, "minus_one", MINUS_ONE[:2])
            values[values == -1] = np.inf if self.minus_one == "unlimited" else 0
        return values

    def _with_infinite(
        self, words: re.Pattern[str], cells: Cells, what: str, blank: float | None
    ) -> Floats:
        if not (is_word := (cells.use().codes == MARK) | (cells.codes == TEXT)).any():
            return self.read(cells, what, blank)
        texts, which = cells[is_word].distinct
        is_infinite = np.zeros(is_word.shape, bool)
        is_infinite[is_word] = np.array([bool(words.fullmatch(fold(t))) for t in texts])[which]
        if not is_infinite.any():
            return self.read(cells, what, blank)
        values = np.full(is_word.shape, np.inf)
        values[~is_infinite] = self.read(cells[~is_infinite], what, blank)
        return values

    @contextmanager
    def faults_first(self) -> Iterator[None]:
        """Refuse all the cells that were no numbers together, and before whatever they led to."""
        try:
            yield
        except InputError:
            if not self._faults:
                raise
        if self._faults:
            raise InputError(*{note.message: note for note in self._faults}.values())


def says_closed(text: str) -> bool:
    return bool(_CLOSED.fullmatch(fold(text)))


def flag_of(text: str) -> bool | None:
    return _FLAGS.get(fold(text))


def read_flags(cells: Cells, may_be_blank: bool = False) -> list[bool | None]:
    flags = [flag_of(text) for text in cells.use().texts()]
    for at, flag in enumerate(flags):
        if flag is None and not (may_be_blank and cells.codes[at] <= EMPTY):
            raise cells.fault(at, "wrong_type", f"Expected yes or no, not {cells.text(at)[:40]!r}.")
    return flags


def _no_number(cells: Cells, at: int, what: str, may_close: bool) -> InputError:
    code, text = cells.codes.flat[at], cells.text(at)
    if code == ABSENT:
        message = f"The line ends before this cell, where {what} belongs: it is a cell short."
        return cells.fault(at, "wrong_length", message)
    if code == EMPTY:
        return cells.fault(at, "missing", f"Expected {what}, but the cell is empty.")
    hint = " An empty cell, -, x or M closes a route." * (may_close and what == "a cost")
    if has_unit(text):
        hint = " Units are not converted: give a whole column one, and the same in all tables."
    message = _CAUSES.get(text, f"Expected {what}, but {text[:40]!r} is no number.{hint}")
    return cells.fault(at, "wrong_type", message)


def _having(cells: Cells, code: int) -> Cells:
    return cells[cells.codes == code]


def _first(fields: list[Cells], code: int) -> Cells | None:
    for cells in fields:
        if (has_it := cells.codes == code).any():
            row, column = cells.position(int(has_it.argmax()))
            return cells.sheet.cells([row], column)
    return None


def _shown_mark(fields: list[Cells]) -> int | None:
    """The decimal mark, where some number can be read in only one way."""
    point, comma = _first(fields, POINT), _first(fields, COMMA)
    if point and comma:
        counts = {mark: sum(len(_having(cells, mark)) for cells in fields) for mark in _MARKS}
        odd, usual = (point, comma) if counts[POINT] < counts[COMMA] else (comma, point)
        message = (
            f"{odd.text(0)} is written for a decimal {_MARKS[odd.codes[0]]}, but "
            f"{usual.text(0)} in {usual.reference(0)} for a decimal {_MARKS[usual.codes[0]]}. "
            "Use one style."
        )
        raise odd.fault(0, "ambiguous_number", message)
    return POINT if point else COMMA if comma else None


def _usual_mark(fields: list[Cells]) -> int | None:
    """The mark that goes with the file's separator, unless the digits speak against it."""
    separator = fields[0].sheet.origin.separator
    unsure = {mark: cell for mark, code in _UNSURE.items() if (cell := _first(fields, code))}
    if not unsure:
        return None
    if separator == ",":
        return POINT
    usual = COMMA if separator == ";" else POINT
    for mark, cell in unsure.items():
        if _look_grouped(fields, _UNSURE[mark]) == (mark == usual):
            digits = re.sub(r"[^\d.,]", "", cell.text(0))
            whole, fraction = re.sub(r"\D", "", digits), digits + "0"
            message = (
                f"{cell.text(0)} may have three decimals or a thousands separator, and no other "
                f"number shows which. Write {whole} or {fraction}."
            )
            raise cell.fault(0, "ambiguous_number", message)
    return usual


def _look_grouped(fields: list[Cells], code: int) -> bool:
    """Whoever writes 1.200 for 1.2 writes 800.000 for 800, and has some use for the decimals."""
    all_round = True
    for cells in fields:
        thousandths = np.round(_having(cells, code).values * 1000)
        if (thousandths % 10 == 0).any() and (_having(cells, WHOLE).values >= 100).any():
            return True
        all_round &= bool((thousandths % 100 == 0).all())
    return all_round
