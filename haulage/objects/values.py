"""Arrays, columns and data frames as plain values."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from haulage.objects.recognition import is_frame, is_pandas, is_plain
from solvers.model.fields import Axis

ENDS = {
    "source": Axis.SOURCE,
    "destination": Axis.DESTINATION,
    "tail": Axis.NODE,
    "head": Axis.NODE,
}
"""The columns that hold places."""


def plain_values(value: Any) -> Any:
    """A series or a frame as an array, with NaN or `None` for a blank, and durations in seconds."""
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
        return np.where(np.asarray(value.isna()), np.array(None), array)
    return array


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
    if getattr(array, "dtype", np.dtype(int)).kind != "f" or not (blank := np.isnan(array)).any():
        return array
    return np.where(blank, np.array(null), array)


def columns_of(table: Any, nulls: Mapping[str, float | None] | None = None) -> dict[str, Any]:
    """A table's columns. A blank in a frame becomes the value in `nulls`, or else `None`.

    Without `nulls` that holds for every column; otherwise the others keep their NaN, an error.
    """
    if is_pandas(table) and all(name is not None for name in table.index.names):
        unread = set(table.index.names) - {*table.columns}
        if unread <= {*ENDS, "site", "product", "period"}:
            table = table.reset_index([name for name in table.index.names if name in unread])
    columns = {}
    for title in table.columns if is_frame(table) else table:
        column, is_number = table[title], nulls is not None and title not in ENDS
        values = as_numbers(column) if is_number else plain_values(column)
        if hasattr(column, "to_numpy") and (nulls is None or title in nulls):
            values = blanks_as(values, nulls[title] if nulls else None)
        columns[title] = values
    return columns
