"""Arrays, columns and data frames as plain values."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from haulage.objects.recognition import is_frame, is_pandas, is_plain
from solvers.model.arrays import Flags
from solvers.model.fields import Axis

ENDS = {
    "source": Axis.SOURCE,
    "destination": Axis.DESTINATION,
    "tail": Axis.NODE,
    "head": Axis.NODE,
}
"""The columns that hold places."""


def plain_values(value: Any) -> Any:
    """A series or a frame as an array, with NaN for a blank, and durations in seconds.

    A `None` that pandas has kept was put there on purpose, and stays. To polars it is a blank.
    """
    if isinstance(value, np.ma.MaskedArray) or not hasattr(value, "__array__"):
        return value
    array = np.asarray(value)
    if array.dtype.kind == "m":
        return (
            array / np.timedelta64(1, "s")
            if np.datetime_data(array.dtype)[0] not in "YM"
            else array.astype(str)
        )
    if array.dtype.kind == "O" and is_pandas(value):
        return np.where(np.asarray(value.isna()) & ~_where(_is_none, array), np.nan, array)
    if array.dtype.kind == "O" and hasattr(value, "null_count"):
        return np.where(_where(_is_none, array), np.nan, array)
    return array


def _is_none(value: Any) -> bool:
    return value is None


def is_nan(value: Any) -> bool:
    return isinstance(value, float) and math.isnan(value)


def _where(holds: Callable[[Any], bool], array: Any) -> Flags:
    return np.fromiter(map(holds, array.flat), bool, array.size).reshape(array.shape)


def blanks_of(array: Any) -> Flags:
    kind = getattr(array, "dtype", np.dtype(int)).kind
    if kind == "O":
        return _where(is_nan, array)
    return np.isnan(array) if kind == "f" else np.zeros(0, bool)


def as_numbers(value: Any) -> Any:
    """Likewise, where true and false mean 1 and 0."""
    if isinstance(value, list | tuple) and not is_plain(value):
        return [
            [float(x) if isinstance(x, bool | np.bool_) else x for x in row]
            if isinstance(row, list | tuple)
            else row
            for row in value
        ]
    value = plain_values(value)
    return value.astype(np.float64) if getattr(value, "dtype", None) == np.bool_ else value


def blanks_as(array: Any, null: float | None) -> Any:
    """With `null` in the place of NaN."""
    blank = blanks_of(array)
    return np.where(blank, np.array(null), array) if blank.any() else array


def columns_of(table: Any, nulls: Mapping[str, float | None] | None = None) -> dict[str, Any]:
    """A table's columns. A blank in a frame becomes the value in `nulls`, or else `None`.

    Without `nulls` that holds for every column; otherwise the others keep their NaN, an error.
    """
    if is_pandas(table) and all(name is not None for name in table.index.names):
        unread = set(table.index.names) - {*table.columns}
        if unread <= {*ENDS, "site", "product", "period"}:
            table = table.reset_index([name for name in table.index.names if name in unread])
    if isinstance(table, Mapping):
        table = _in_one_order(table)
    columns = {}
    for title in table.columns if is_frame(table) else table:
        column, is_number = table[title], nulls is not None and title not in ENDS
        values = as_numbers(column) if is_number else plain_values(column)
        if hasattr(column, "to_numpy") and (nulls is None or title in nulls):
            values = blanks_as(values, nulls[title] if nulls else None)
        columns[title] = values
    return columns


def _in_one_order(columns: Mapping[str, Any]) -> dict[str, Any]:
    """Series with the same labels in different orders follow the first, as in a frame of them."""
    indexes = {title: column.index for title, column in columns.items() if is_pandas(column)}
    first = next(iter(indexes.values()), None)
    ordered = dict(columns)
    for title, index in indexes.items():
        assert first is not None
        if index.equals(first) or len(index) != len(first):
            continue
        if first.is_unique and first.isin(index).all():
            ordered[title] = columns[title].reindex(first)
    return ordered
