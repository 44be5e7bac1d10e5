"""A field's value, taken apart into its labels and its plain values."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from haulage.objects.recognition import is_frame, is_pandas
from haulage.objects.sides import Labels, Line, Side, labels_of
from haulage.objects.values import as_numbers, blanks_as, plain_values
from solvers.model.arrays import Floats, Ints
from solvers.model.fields import Field, Type
from solvers.model.notes import invalid
from solvers.model.validation.values import read_matrix, read_numbers, wrong_type


def _as_pandas(value: Any) -> Any:
    """An xarray has labels too, and so has a list of series."""
    if isinstance(value, list | tuple) and value and all(map(is_pandas, value)):
        return type(value[0].to_frame())(list(value)).reset_index(drop=True)
    return value.to_pandas() if hasattr(value, "dims") and value.ndim in (1, 2) else value


def line_of(value: Any, field: Field) -> Line | None:
    """`None` for one value that stands for all."""
    pointer, value = f"/problem/{field.name}", _as_pandas(value)
    if isinstance(value, Mapping):
        if field.type is Type.DISTRIBUTION and "distribution" in value:
            raise wrong_type(pointer, "a list, with one for each destination", value)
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
    return value is None or (isinstance(value, float) and np.isnan(value))


def points_of(value: Any, pointer: str) -> Line | None:
    if isinstance(value, Mapping):
        return Line(labels_of(value, pointer), list(value.values()))
    if not is_frame(value):
        return None if value is None else Line(Labels(pointer, None), value)
    points = plain_values(value)
    if [str(title).lower()[:2] for title in value.columns] in (["lo", "la"], ["ln", "la"]):
        points = points[:, ::-1]
    return Line(
        labels_of(value.index, pointer) if is_pandas(value) else Labels(pointer, None), points
    )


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

    def at(
        self, rows: Ints, columns: Ints, shape: tuple[int, int], sources: Side, destinations: Side
    ) -> Floats:
        """The values of these routes."""
        pointer = self.rows.pointer
        if self.cells is None:
            matrix = read_matrix(self.matrix(sources, destinations), pointer, shape, self.elsewhere)
            return matrix[rows, columns]
        own_rows, own_columns, own_shape = self.positions(sources, destinations)
        if own_shape != shape:
            raise invalid(pointer, "wrong_length", f"The costs are {shape[0]} × {shape[1]}.")
        listed, wanted = own_rows * shape[1] + own_columns, rows * shape[1] + columns
        order = np.argsort(listed)
        at = np.searchsorted(listed[order], wanted)
        found = np.append(listed[order], -1)[at] == wanted
        return np.where(found, np.append(self.values[order], 0.0)[at], self.elsewhere or 0.0)


def grid_of(value: Any, field: Field) -> Grid:
    pointer, value = f"/problem/{field.name}", _as_pandas(value)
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
        rows, columns, value = _labels_of_polars(value, pointer)
    values = as_numbers(value)
    return Grid(
        rows,
        columns,
        values if field.required else blanks_as(values, field.null),
        elsewhere=field.null,
    )


def _labels_of_polars(frame: Any, pointer: str) -> tuple[Labels, Labels, Any]:
    """A first column of text names the rows, as `pivot` leaves it."""
    rows, titles = Labels(pointer, None), list(frame.columns)
    if titles and len(frame) and isinstance(frame[titles[0]][0], str):
        rows, frame = labels_of(frame[titles[0]], pointer), frame.drop(titles.pop(0))
    is_default = titles == [f"column_{at}" for at in range(len(titles))]
    return rows, Labels(pointer, None) if is_default else labels_of(titles, pointer), frame


def _grid_of_entries(value: Any, field: Field, pointer: str) -> Grid:
    """From {source: {destination: value}} or {(source, destination): value}."""
    rows: dict[Any, int] = {}
    columns: dict[Any, int] = {}
    entries = {}
    for key, entry in value.items():
        is_pair = isinstance(key, tuple) and len(key) == 2
        if not is_pair and not hasattr(entry, "items"):
            raise wrong_type(f"{pointer}/{key}", "a dict by destination", entry)
        source, row = (key[0], {key[1]: entry}) if is_pair else (key, entry)
        rows.setdefault(source, len(rows))
        for destination, number in row.items():
            cell = rows[source], columns.setdefault(destination, len(columns))
            if cell in entries:
                message = "A route may stand once, and this one stands twice."
                raise invalid(f"{pointer}/{source}/{destination}", "duplicate_route", message)
            entries[cell] = number, f"{pointer}/{source}/{destination}"
    given = list(entries.values())
    numbers = read_numbers([number for number, _ in given], lambda at: given[at][1], field.null)
    down, across = np.array(list(entries), np.int64).reshape(-1, 2).T
    sources, destinations = (labels_of(each, pointer, partial=True) for each in (rows, columns))
    return Grid(sources, destinations, numbers, (down, across), field.null)
