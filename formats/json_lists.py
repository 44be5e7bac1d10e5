"""Gathering the batches of a JSON list into what validation reads fastest."""

import re
import struct
from collections.abc import Sequence
from itertools import chain
from operator import itemgetter
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from solvers.model.fields import FIELDS, Axis
from solvers.model.validation.values import check_fields, required, wrong_type

_ROW = msgspec.json.Decoder(list[float | None])
_ROWS = msgspec.json.Decoder(list[list[float | None]])
_NULL_IS_INFINITE = re.compile(
    r"/problem/(?:(?:cost|capacity|usage|gain)(?:/\d+)?|(?:arcs|routes)/(?:cost|capacity))"
)
_TITLES = {
    pointer: (*ends, *(field.name for field in FIELDS if field.axis is axis))
    for pointer, axis, ends in (
        ("/problem/arcs", Axis.ARC, ("tail", "head")),
        ("/problem/routes", Axis.ROUTE, ("source", "destination")),
    )
}
"""The first three of each are required."""


def numbers_of(batch: bytes) -> NDArray[np.float64] | None:
    """A list of numbers, or of equally long lists of them, with NaN for null; else `None`."""
    try:
        if not batch.startswith(b"[["):
            return _floats(_ROW.decode(batch))
        rows = _ROWS.decode(batch)
    except (msgspec.DecodeError, UnicodeDecodeError):
        return None
    if len(set(map(len, rows))) > 1:
        return None
    if len(rows[0]) < 100:
        return _floats(list(chain.from_iterable(rows))).reshape(len(rows), len(rows[0]))
    return np.stack([_floats(row) for row in rows])


def _floats(values: Sequence[float | None]) -> NDArray[np.float64]:
    try:  # Twice as fast as NumPy's own conversion.
        return np.frombuffer(struct.Struct(f"{len(values)}d").pack(*values))
    except struct.error:
        return np.array(values, np.float64)


class Entries:
    """A list. Each batch is a list of plain data, or an array with NaN for null."""

    def __init__(self, pointer: str) -> None:
        self._pointer = pointer
        self._batches: list[Any] = []
        self._length = 0
        self.cells = 0
        """How many values its entries hold, where they are lists."""

    def __len__(self) -> int:
        return self._length

    def add(self, batch: Any) -> None:
        self._length += len(batch)
        if isinstance(batch, np.ndarray):
            self.cells += batch.size if batch.ndim == 2 else 0
        elif isinstance(batch[0], list | np.ndarray):
            self.cells += sum(len(row) for row in batch if isinstance(row, list | np.ndarray))
            if len(batch) == 1 and isinstance(batch[0], np.ndarray):
                batch = batch[0][np.newaxis]
        elif len(batch) == 1 and (batch[0] is None or type(batch[0]) is float):
            batch = np.array(batch, np.float64)
        self._batches.append(batch)

    def gathered(self) -> Any:
        """One array where that says the same as the list."""
        batches = [self._without_nan(batch) for batch in self._batches]
        self._batches = []
        shapes = {batch.shape[1:] if isinstance(batch, np.ndarray) else None for batch in batches}
        if len(shapes) == 1 and None not in shapes:
            return np.concatenate(batches)
        flat = (b.tolist() if isinstance(b, np.ndarray) and b.ndim == 1 else b for b in batches)
        return list(chain.from_iterable(flat))

    def _without_nan(self, batch: Any) -> Any:
        if not isinstance(batch, np.ndarray) or not (null := np.isnan(batch)).any():
            return batch
        if _NULL_IS_INFINITE.fullmatch(self._pointer):
            return np.where(null, np.inf, batch)
        return np.where(null, np.array(None), batch).tolist()


class TableRows(Entries):
    """A table written as a list of objects, gathered as an object of lists."""

    def __init__(self, pointer: str) -> None:
        super().__init__(pointer)
        self._titles = _TITLES[pointer]
        self._columns: dict[str, Entries] = {}
        self._first_row: dict[str, int] = {}

    def add(self, batch: Any) -> None:
        for title, values in self._as_columns(batch).items():
            if title not in self._columns:
                self._columns[title] = Entries(f"{self._pointer}/{title}")
                first = next(at for at, row in enumerate(batch) if title in row)
                self._first_row[title] = len(self) + first
            self._fill(self._columns[title])
            self._columns[title].add(_compact(values))
        self._length += len(batch)

    def _as_columns(self, rows: Any) -> dict[str, list[Any]]:
        if set(map(type, rows)) == {dict} and len(set(map(len, rows))) == 1:
            self._check(rows[:1])
            try:
                return {title: list(map(itemgetter(title), rows)) for title in rows[0]}
            except KeyError:
                pass
        self._check(rows)
        return {title: [row.get(title) for row in rows] for title in sorted(set().union(*rows))}

    def _check(self, rows: Any) -> None:
        must, may = set(self._titles[:3]), set(self._titles)
        for at, row in enumerate(rows, len(self)):
            if not isinstance(row, dict):
                value = None if isinstance(row, float) and np.isnan(row) else row
                raise wrong_type(f"{self._pointer}/{at}", "an object", value)
            if not must <= row.keys() <= may:
                check_fields(row, f"{self._pointer}/{at}", self._titles)
                absent = next(title for title in self._titles if title not in row)
                required(row, f"{self._pointer}/{at}", absent)

    def _fill(self, column: Entries) -> None:
        if len(column) < len(self):
            column.add(np.full(len(self) - len(column), np.nan))

    def gathered(self) -> Any:
        for column in self._columns.values():
            self._fill(column)
        return {title: column.gathered() for title, column in self._columns.items()}

    def as_written(self, pointer: str) -> str:
        """A pointer into the columns, as one into the rows."""
        title, _, row = pointer.removeprefix(f"{self._pointer}/").partition("/")
        if title not in self._first_row:
            return pointer
        return f"{self._pointer}/{row or self._first_row[title]}/{title}"


def _compact(values: list[Any]) -> Any:
    if set(map(type, values)) <= {int, float, type(None)}:
        try:
            return _floats(values)
        except OverflowError:
            pass
    return values
