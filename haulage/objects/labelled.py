"""A field's value, taken apart into its labels and its plain values."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from haulage.objects.recognition import is_frame, is_pandas
from haulage.objects.sides import Labels, Line, Side, labels_of
from haulage.objects.values import as_numbers, blanks_as, blanks_of, is_nan, plain_values
from solvers.model.arrays import Floats, Ints
from solvers.model.fields import Field, Type
from solvers.model.notes import InputError, invalid
from solvers.model.validation.values import read_matrix, read_numbers, wrong_type


def as_pandas(value: Any) -> Any:
    """An xarray has labels too, and so has a list of series."""
    if isinstance(value, list | tuple) and value and all(map(is_pandas, value)):
        frame = type(value[0].to_frame())(list(value))
        names = {row.name for row in value} - {None}
        return frame if len(names) == len(value) > 1 else frame.reset_index(drop=True)
    return value.to_pandas() if hasattr(value, "dims") and value.ndim in (1, 2) else value


def line_of(value: Any, field: Field) -> Line | None:
    """`None` for one value that stands for all."""
    pointer, value = f"/problem/{field.name}", as_pandas(value)
    if isinstance(value, Mapping):
        if field.type is Type.DISTRIBUTION and "distribution" in value:
            raise wrong_type(pointer, "a list, with one for each destination", value)
        if value.keys() == set(positions := range(len(value))):
            value = {at: value[at] for at in positions}
        return Line(labels_of(value, pointer), list(value.values()))
    if not isinstance(value, list | tuple) and not getattr(value, "shape", ()):
        return None
    labels = labels_of(value.index, pointer) if is_pandas(value) else Labels(pointer, None)
    if is_frame(value) and field.type is Type.DISTRIBUTION:
        rows = value.to_dict("records") if is_pandas(value) else value.to_dicts()
        return Line(labels, [{k: v for k, v in row.items() if not _is_blank(v)} for row in rows])
    values = plain_values(value) if field.type in (Type.FLAG, Type.CHOICE) else as_numbers(value)
    if hasattr(value, "to_numpy") and not field.required:
        values = blanks_as(values, field.null)
    return Line(labels, values)


def _is_blank(value: Any) -> bool:
    return value is None or is_nan(value)


@dataclass(frozen=True)
class Grid:
    """A value for each route: a matrix, or values at some `cells` and `elsewhere` at the others."""

    rows: Labels
    columns: Labels
    values: Any
    cells: tuple[Ints, Ints] | None = None
    """Positions among `rows` and `columns`."""
    elsewhere: float | None = None
    shape: tuple[int, int] | None = None

    def positions(self, sources: Side, destinations: Side) -> tuple[Ints, Ints, tuple[int, int]]:
        """The sources and destinations of `cells`, and how many there are of each."""
        assert self.cells is not None
        down, across = sources.positions(self.rows), destinations.positions(self.columns)
        if down is None or across is None:
            assert self.shape is not None
            return *self.cells, self.shape
        shape = sources.count or 0, destinations.count or 0
        return down[self.cells[0]], across[self.cells[1]], shape

    def matrix(self, sources: Side, destinations: Side) -> Any:
        if self.cells is not None:
            rows, columns, shape = self.positions(sources, destinations)
            matrix = np.full(shape, self.elsewhere, np.float64)
            matrix[rows, columns] = self.values
            return matrix
        matrix = self.values
        for axis, (side, labels) in enumerate(((sources, self.rows), (destinations, self.columns))):
            positions = side.positions(labels)
            if positions is not None and (np.diff(positions) < 0).any():
                matrix = matrix.take(np.argsort(positions), axis)
        return matrix

    def entries(
        self, shape: tuple[int, int], sources: Side, destinations: Side
    ) -> tuple[Ints, Floats]:
        """The cells that have a value, counted row by row, and those values."""
        pointer = self.rows.pointer
        if self.cells is None:
            matrix = read_matrix(self.matrix(sources, destinations), pointer, shape, self.elsewhere)
            return np.arange(matrix.size), matrix.reshape(-1)
        rows, columns, own_shape = self.positions(sources, destinations)
        if own_shape != shape:
            raise invalid(pointer, "wrong_length", f"The costs are {shape[0]} × {shape[1]}.")
        return rows * shape[1] + columns, self.values

    def at(
        self, rows: Ints, columns: Ints, shape: tuple[int, int], sources: Side, destinations: Side
    ) -> Floats:
        """The values of these routes."""
        listed, values = self.entries(shape, sources, destinations)
        wanted = rows * shape[1] + columns
        if self.cells is None:
            return values[wanted]
        order = np.argsort(listed)
        at = np.searchsorted(listed[order], wanted)
        found = np.append(listed[order], -1)[at] == wanted
        return np.where(found, np.append(values[order], 0.0)[at], self.elsewhere or 0.0)


def grid_of(value: Any, field: Field) -> Grid:
    pointer, value = f"/problem/{field.name}", as_pandas(value)
    by_position = Labels(pointer, None)
    if hasattr(value, "tocoo") and len(value.shape) == 2:
        entries = value.tocoo(copy=True)
        entries.sum_duplicates()
        cells = entries.row.astype(np.int64), entries.col.astype(np.int64)
        elsewhere = np.inf if field.type is Type.COST else 0.0
        return Grid(
            by_position, by_position, as_numbers(entries.data), cells, elsewhere, entries.shape
        )
    if isinstance(value, Mapping) or (is_pandas(value) and not is_frame(value)):
        return _grid_of_entries(value, field, pointer)
    if not is_frame(value):
        return Grid(by_position, by_position, as_numbers(value), elsewhere=field.null)
    if is_pandas(value):
        rows, columns = labels_of(value.index, pointer), labels_of(value.columns, pointer)
    else:
        rows, columns, value = labels_of_polars(value, pointer)
    values = as_numbers(value)
    if not field.required:
        values = blanks_as(values, field.null)
    elif (blank := blanks_of(values)).any():
        i, j = np.argwhere(blank)[0].tolist()
        ends = rows.keys[i] if rows.keys else i, columns.keys[j] if columns.keys else j
        raise _blank_cost(f"{pointer}/{i}/{j}", *ends)
    return Grid(rows, columns, values, elsewhere=field.null)


def _blank_cost(pointer: str, source: Any, destination: Any) -> InputError:
    message = (
        f"The cost from {source!r} to {destination!r} is blank (NaN). "
        "Give it a number, or inf to close the route."
    )
    return invalid(pointer, "not_a_number", message)


def labels_of_polars(frame: Any, pointer: str) -> tuple[Labels, Labels, Any]:
    """The first column names the rows, as `pivot` leaves it, if it is text or plainly holds ids."""
    rows, titles = Labels(pointer, None), list(frame.columns)
    if titles and len(frame) and _names_rows(frame[titles[0]][0], titles):
        rows, frame = labels_of(frame[titles[0]], pointer), frame.drop(titles.pop(0))
    is_default = titles == [f"column_{at}" for at in range(len(titles))]
    return rows, Labels(pointer, None) if is_default else labels_of(titles, pointer), frame


def _names_rows(entry: Any, titles: list[str]) -> bool:
    first, *others = titles
    heads_ids = bool(others) and not first.isdigit() and all(map(str.isdigit, others))
    return isinstance(entry, str) or (isinstance(entry, int) and (first == "source" or heads_ids))


def _items(entries: Any, field: Field) -> Any:
    if not is_pandas(entries) or is_frame(entries):
        return entries.items()
    values = as_numbers(entries)
    values = values if field.required else blanks_as(values, field.null)
    return zip(entries.index, values.tolist(), strict=True)


def _grid_of_entries(value: Any, field: Field, pointer: str) -> Grid:
    """From {source: {destination: value}} or {(source, destination): value}."""
    rows: dict[Any, int] = {}
    columns: dict[Any, int] = {}
    entries = {}
    for key, entry in _items(value, field):
        is_pair = isinstance(key, tuple) and len(key) == 2
        if not is_pair and not hasattr(entry, "items"):
            raise wrong_type(f"{pointer}/{key}", "a dict by destination", entry)
        source, row = (key[0], {key[1]: entry}) if is_pair else (key, entry)
        rows.setdefault(source, len(rows))
        for destination, number in _items(row, field):
            cell = rows[source], columns.setdefault(destination, len(columns))
            if cell in entries:
                message = "A route may stand once, and this one stands twice."
                raise invalid(f"{pointer}/{source}/{destination}", "duplicate_route", message)
            if is_nan(number) and field.required:
                raise _blank_cost(f"{pointer}/{source}/{destination}", source, destination)
            entries[cell] = number, f"{pointer}/{source}/{destination}"
    given = list(entries.values())
    numbers = read_numbers([number for number, _ in given], lambda at: given[at][1], field.null)
    down, across = np.array(list(entries), np.int64).reshape(-1, 2).T
    sources, destinations = (labels_of(each, pointer, partial=True) for each in (rows, columns))
    return Grid(sources, destinations, numbers, (down, across), field.null)
