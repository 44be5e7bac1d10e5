"""From what a user hands to the client to the body of a request."""

import io
import json
import math
import os
from collections.abc import Mapping
from datetime import date, timedelta
from decimal import Decimal
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from haulage.errors import InputError, public_errors
from haulage.objects import plain_problem

LARGE = 1000
"""An array of this many numbers goes as its own bytes, and not as text."""

_PLAIN = {int, float, str, bool, type(None)}
_LONG = ("changes", "scenarios")
"""The options that may be too long for a query."""


def upload(problem: Any, options: Mapping[str, Any]) -> tuple[dict[str, str], dict[str, Any]]:
    """The headers of a submission, and httpx's arguments for its body and its query."""
    if problem is None or isinstance(problem, Mapping):
        with public_errors():
            request = (
                dict(options) if problem is None else {"problem": plain_problem(problem), **options}
            )
        media_type, content = _encoded(request)
        return {"Content-Type": media_type}, {"content": content}
    query = {k: json.dumps(v) if isinstance(v, Mapping) else v for k, v in options.items()}
    form = {name: _as_text(query.pop(name), f"/{name}") for name in _LONG if name in query}
    files = [("file", each) for each in named_files(problem)]
    return {}, {"files": files, "params": query, "data": form}


def _as_text(value: Any, pointer: str) -> str:
    plain = _without_arrays(value, pointer, {})
    _refuse_nan(plain, pointer)
    return json.dumps(plain)


def named_files(given: Any) -> list[tuple[str, bytes]]:
    return [_file(each) for each in (given if isinstance(given, list) else [given])]


def _file(given: Any) -> tuple[str, bytes]:
    match given:
        case str() | os.PathLike():
            return Path(given).name, Path(given).read_bytes()
        case bytes():
            return "upload", given
        case (str(name), bytes(content)):
            return name, content
    wanted = "A problem is a dict, a path, a file's bytes, or a list of files"
    raise _wrong_type("/problem", f"{wanted}, not a {type(given).__name__}.")


def _encoded(request: Mapping[str, Any]) -> tuple[str, bytes]:
    """JSON where that will do. Large arrays and `inf` need npz."""
    arrays: dict[str, Any] = {}
    document = _without_arrays(request, "", arrays)
    text = json.dumps(document, separators=(",", ":")).encode()
    if b"NaN" in text:
        _refuse_nan(document, "")
    if not arrays and b"Infinity" not in text:
        return "application/json", text
    archive = io.BytesIO()
    np.savez(archive, json=np.frombuffer(text, np.uint8), **arrays)
    return "application/x-npz", archive.getvalue()


def _without_arrays(value: Any, pointer: str, arrays: dict[str, NDArray[Any]]) -> Any:
    """Plain data. Each large array is moved to `arrays`, under its path, and leaves a null."""
    if type(value) in _PLAIN:
        return value
    if isinstance(value, Mapping):
        return {str(k): _without_arrays(v, f"{pointer}/{k}", arrays) for k, v in value.items()}
    if isinstance(value, list | tuple | range):
        if set(map(type, value)) <= _PLAIN:
            return list(value)
        return [_without_arrays(v, f"{pointer}/{at}", arrays) for at, v in enumerate(value)]
    if isinstance(value, str):
        return str(value)
    if isinstance(value, date):
        from solvers.model.frames import date_as_name

        return date_as_name(value)
    if isinstance(value, Decimal | timedelta | np.timedelta64):
        from solvers.model.validation.values import plain_number

        return plain_number(value)
    if isinstance(value, Real) and not isinstance(value, np.integer):
        return float(value)
    if not hasattr(value, "__array__"):
        raise _wrong_type(pointer, f"A {type(value).__name__} cannot be sent.")
    masked = isinstance(value, np.ma.MaskedArray)
    array = value if masked else np.asarray(value)
    if array.dtype.kind == "M":
        array = array.astype("datetime64[s]")
    is_large = array.size >= LARGE and pointer.startswith("/problem")
    if masked or array.dtype.kind not in "iuf" or not is_large:
        return _without_arrays(array.tolist(), pointer, arrays)
    arrays[pointer[1:]] = array
    return None


def _refuse_nan(value: Any, pointer: str) -> None:
    """The service would name a line of JSON that the user has never seen."""
    if isinstance(value, dict | list):
        for key, each in value.items() if isinstance(value, dict) else enumerate(value):
            _refuse_nan(each, f"{pointer}/{key}")
    elif isinstance(value, float) and math.isnan(value):
        message = "NaN is not allowed. Write inf or None for no route or no limit."
        raise InputError(errors=[{"pointer": pointer, "code": "not_a_number", "message": message}])


def _wrong_type(pointer: str, message: str) -> InputError:
    return InputError(errors=[{"pointer": pointer, "code": "wrong_type", "message": message}])
