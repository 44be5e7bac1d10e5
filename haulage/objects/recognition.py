"""What sort of object a value is. No library is imported to recognise its own."""

from typing import Any

import numpy as np

_SCALARS = (str, int, float, bool, type(None))


def is_plain(value: Any) -> bool:
    """Whether a field's value can go to validation as it is."""
    if type(value) is np.ndarray:
        return value.dtype == np.float64 or value.dtype.kind in "iu"
    if isinstance(value, list | tuple):
        row = value[0] if value else None
        return not (is_pandas(row) or (isinstance(row, list | tuple) and _are_flags(row)))
    return isinstance(value, _SCALARS)


def _are_flags(row: Any) -> bool:
    return bool(row) and all(isinstance(each, bool | np.bool_) for each in row)


def is_frame(value: Any) -> bool:
    return hasattr(value, "columns") and hasattr(value, "to_numpy")


def is_pandas(value: Any) -> bool:
    return hasattr(value, "iloc")
