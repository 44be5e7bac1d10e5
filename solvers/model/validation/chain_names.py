"""The names of a supply chain's sites, products and periods, which its tables bring in."""

import datetime
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from solvers.model.arrays import EXACT_BELOW, Ints
from solvers.model.chain import EVERY
from solvers.model.frames import date_as_name
from solvers.model.limits import Limits
from solvers.model.notes import InputError, Note, invalid
from solvers.model.validation.table import Table
from solvers.model.validation.values import Locate, suggestion, wrong_type

_MOST_ERRORS = 20


def texts_of(column: Any, locate: Locate, of: str) -> list[str | None]:
    """Names as text. A whole number or a date is a name too, spelt out."""
    if isinstance(column, np.ndarray):
        column = (column.astype("datetime64[s]") if column.dtype.kind == "M" else column).tolist()
    if set(map(type, column)) <= {str, type(None)}:
        return list(column)
    return [each if each is None else _text(each, locate, at, of) for at, each in enumerate(column)]


def _text(name: Any, locate: Locate, row: int, of: str) -> str:
    if isinstance(name, str):
        return str(name)
    if isinstance(name, datetime.date):
        return date_as_name(name)
    is_number = isinstance(name, Real) and not isinstance(name, bool)
    if is_number and abs(name) < EXACT_BELOW and name % 1 == 0:
        return str(int(name))
    raise wrong_type(locate(row), f"the name of a {of}", name)


class Names:
    """The names of one sort, numbered in the order in which they first stand."""

    def __init__(self, of: str, limits: Limits, known: Sequence[str] = ()) -> None:
        self._of, self._limits = of, limits
        self._positions = {name: at for at, name in enumerate(known)}
        self._columns: list[tuple[Ints, Locate]] = []

    @property
    def names(self) -> list[str]:
        return list(self._positions)

    def add(self, table: Table, title: str, optional: bool = False) -> Ints:
        """A column as positions, whose new names are taken in."""
        texts, locate = self._texts(table, title), table.locate(title)
        distinct = dict.fromkeys(texts)
        if None in distinct and not optional:
            raise invalid(locate(texts.index(None)), "missing", f"{title!r} is required.")
        for name in distinct:
            if name is not None and name not in self._positions:
                if not name.isascii() or not 0 < len(name) <= self._limits.name_length:
                    self._check_spelling(name, texts, locate)
                self._positions[name] = len(self._positions)
        self._columns.append((column := self._numbered(texts), locate))
        return column

    def find(self, table: Table, title: str, unknown: str) -> Ints:
        """An optional column as positions. `unknown` words the error for a new name."""
        texts = self._texts(table, title)
        for name in dict.fromkeys(texts):
            if name is not None and name not in self._positions:
                hint = f" {suggestion(name, self._positions)}" if self._positions else ""
                pointer = table.locate(title)(texts.index(name))
                raise invalid(pointer, f"unknown_{self._of}", unknown.format(name[:60]) + hint)
        return self._numbered(texts)

    def refuse_strays(self) -> None:
        """A name that stands in one column alone is joined to nothing, and so is likely misspelt.

        A depot needs no more than to be one lane's destination and another's source.
        """
        count = len(self._positions)
        columns = sum(np.bincount(column, minlength=count) > 0 for column, _ in self._columns)
        stray, names = np.asarray(columns) == 1, self.names
        if not stray.any():
            return
        others = [name for name, is_stray in zip(names, stray, strict=True) if not is_stray]
        errors: list[Note] = []
        for column, locate in self._columns:
            _, first_rows = np.unique(np.where(stray[column], column, count), return_index=True)
            for row in first_rows[stray[column[first_rows]]][: _MOST_ERRORS - len(errors)]:
                name = names[column[row]]
                known = [each for each in (*others, *names) if each != name]
                hint = f" {suggestion(name, dict.fromkeys(known))}" if known else ""
                message = f"The {self._of} {name[:60]!r} stands in no other table.{hint}"
                errors.append(Note("unknown_place", message, locate(int(row))))
        raise InputError(*errors)

    def _texts(self, table: Table, title: str) -> list[str | None]:
        if title not in table:
            return [None] * table.length
        return texts_of(table.column(title), table.locate(title), self._of)

    def _numbered(self, texts: list[str | None]) -> Ints:
        positions: dict[Any, int] = {None: EVERY, **self._positions}
        return np.fromiter(map(positions.__getitem__, texts), np.int64, len(texts))

    def _check_spelling(self, name: str, texts: list[str | None], locate: Locate) -> None:
        is_unicode = name.encode(errors="replace").decode() == name
        if is_unicode and 0 < len(name) <= self._limits.name_length:
            return
        pointer = locate(texts.index(name))
        self._limits.check("name_length", len(name), pointer)
        raise invalid(pointer, "bad_text", "A name must be valid Unicode, and not empty.")
