"""A table of routes or arcs, given as a list of objects or as an object of lists."""

from collections.abc import Collection, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from solvers.model.arrays import Floats, Indices
from solvers.model.limits import Limits
from solvers.model.notes import Note, invalid
from solvers.model.validation.values import (
    Locate,
    check_fields,
    describe,
    is_numeric_array,
    read_list,
    read_numbers,
    refuse_where,
    required,
    suggestion,
    wrong_type,
)


class Table:
    def __init__(
        self,
        value: Any,
        pointer: str,
        needed: Sequence[str],
        optional: Collection[str],
        limits: Limits,
    ) -> None:
        self._pointer = pointer
        self.warnings: list[Note] = []
        if hasattr(value, "columns") and hasattr(value, "items"):  # a data frame
            value = dict(value.items())
        self._by_column = isinstance(value, Mapping)
        read = self._read_columns if self._by_column else self._read_rows
        self._columns = read(value, needed, (*needed, *optional), limits)
        self.length = len(self._columns[needed[0]])

    def _read_columns(
        self, table: Any, needed: Sequence[str], known: Sequence[str], limits: Limits
    ) -> dict[str, Any]:
        check_fields(table, self._pointer, known)
        for title in needed:
            required(table, self._pointer, title)
        length = len(read_list(table[needed[0]], f"{self._pointer}/{needed[0]}"))
        limits.check("arcs", length, self._pointer)
        return {
            title: read_list(column, f"{self._pointer}/{title}", length, f"{needed[0]!r}")
            for title, column in table.items()
            if column is not None
        }

    def _read_rows(
        self, table: Any, needed: Sequence[str], known: Sequence[str], limits: Limits
    ) -> dict[str, Any]:
        rows = read_list(table, self._pointer)
        limits.check("arcs", len(rows), self._pointer)
        titles, must, may = set(needed), set(needed), set(known)
        for at, row in enumerate(rows):
            if not isinstance(row, dict | Mapping):
                raise wrong_type(f"{self._pointer}/{at}", "an object", row)
            if not must <= row.keys() <= may:
                check_fields(row, f"{self._pointer}/{at}", known)
                required(row, f"{self._pointer}/{at}", next(t for t in needed if t not in row))
            titles.update(row)
        return {title: [row.get(title) for row in rows] for title in titles}

    def __contains__(self, title: str) -> bool:
        return title in self._columns

    def column(self, title: str) -> Any:
        return self._columns[title]

    def locate(self, title: str) -> Locate:
        if self._by_column:
            return lambda row: f"{self._pointer}/{title}/{row}"
        return lambda row: f"{self._pointer}/{row}/{title}"

    def numbers(self, title: str, null: float | None) -> Floats:
        """A column, with `null` for what is left out."""
        if title not in self:
            # Zeros take no memory until they are written to.
            return np.full(self.length, null, np.float64) if null else np.zeros(self.length)
        return read_numbers(self._columns[title], self.locate(title), null)

    def places(self, title: str, count: int, names: list[str] | None, of: str) -> Indices:
        """A column of places, each given by its name or by its position."""
        column, locate = self._columns[title], self.locate(title)
        written = column
        if not is_numeric_array(column, 1):
            positions = {name: at for at, name in enumerate(names or ())}
            column = read_numbers(
                [
                    place if type(place) is int else _position(place, positions, locate, row, of)
                    for row, place in enumerate(column)
                ],
                locate,
            )
        bad = (column < 0) | (column >= count)
        if column.dtype.kind == "f":
            bad |= column != np.floor(column)
        rule = f"There are {count} {of}s, whose positions are whole numbers from 0"
        refuse_where(bad, column, locate, "unknown_place", rule)
        indices: Indices = column.astype(np.uint32)
        if names and not self.warnings:
            self._warn_of_numerals(written, indices, names, locate, of)
        return indices

    def _warn_of_numerals(
        self, written: Any, positions: Indices, names: list[str], locate: Locate, of: str
    ) -> None:
        """A number is a position, even where another place has that number for its name."""
        numerals = (
            int(name) for name in names if len(name) < 11 and name.isascii() and name.isdecimal()
        )
        doubtful = [at for at in numerals if at < len(names) and names[at] != str(at)]
        for row in np.flatnonzero(np.isin(positions, doubtful)) if doubtful else ():
            if not isinstance(written[row], str):
                number = int(positions[row])
                message = (
                    f"{number} is read as a position, which is the {of} {names[number]!r}. "
                    f'For the {of} that is named {number}, write "{number}" in quotes.'
                )
                self.warnings.append(Note("position_or_name", message, locate(int(row))))
                return


def _position(place: Any, positions: dict[str, int], locate: Locate, row: int, of: str) -> Any:
    if isinstance(place, str):
        if place in positions:
            return positions[place]
        hint = suggestion(place, positions) if positions else f"The problem names no {of}s."
        message = f"No {of} is named {place[:60]!r}. {hint}"
        raise invalid(locate(row), "unknown_place", message)
    if isinstance(place, bool) or not isinstance(place, Real):
        message = f"Expected a {of}'s name or position, not {describe(place)}."
        raise invalid(locate(row), "wrong_type", message)
    return place
