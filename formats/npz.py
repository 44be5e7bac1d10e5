"""Reading a request from NumPy's npz archive.

The entry `json`, if there is one, holds the request without its large arrays. Every other entry is
an array whose name is its path in the request, such as `problem/arcs/tail`.
"""

import math
import sys
import tokenize
import zipfile
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from formats.archive import ZIP_FAULTS
from formats.json_input import Parser, limit_of_list, lists_points
from formats.reading import Reading, in_request, split_request, unreadable
from solvers.model.limits import Limits
from solvers.model.notes import InputError, invalid

_HEADERS = {(1, 0): npy.read_array_header_1_0, (2, 0): npy.read_array_header_2_0}
_FAULTS = (*ZIP_FAULTS, KeyError, TypeError, SyntaxError, tokenize.TokenError)


def read_npz(archive: zipfile.ZipFile, kind: str | None, limits: Limits) -> Reading:
    entries = {entry.filename.removesuffix(".npy"): entry for entry in archive.infolist()}
    text = b"{}"
    if "json" in entries:
        array = _load(archive, entries.pop("json"), "", limits)
        is_text = array.dtype.kind == "U"
        text = "".join(array.flat).encode(errors="replace") if is_text else array.tobytes()
    parser = Parser(text, limits, allow_infinity=True)
    document = parser.document()
    for path, entry in entries.items():
        pointer = in_request(f"/{path}")
        limits.check("nesting", path.count("/") + 1, pointer)
        _put(document, path.split("/"), _plain(_load(archive, entry, pointer, limits)), pointer)
    problem, fields = split_request(document, kind)
    return Reading(problem, fields, place=parser.place, has_positions=True)


def _load(
    archive: zipfile.ZipFile, entry: zipfile.ZipInfo, pointer: str, limits: Limits
) -> NDArray[Any]:
    try:
        with archive.open(entry) as stream:
            _check_header(stream, entry.file_size, pointer, limits)
            stream.seek(0)
            array = npy.read_array(stream, allow_pickle=False)
        if array.dtype.kind == "U":
            letters = np.frombuffer(array.tobytes(), f"{array.dtype.str[0]}u4")
            if letters.max(initial=0) > sys.maxunicode:
                raise ValueError("its text is not Unicode")
        return array
    except InputError:
        raise
    except _FAULTS as error:
        message = f"The entry {entry.filename[:100]!r} of this npz file is damaged: {error}."
        raise unreadable("invalid_npz", message) from None


def _check_header(stream: IO[bytes], size: int, pointer: str, limits: Limits) -> None:
    shape, _, dtype = _HEADERS[npy.read_magic(stream)](stream)
    if dtype.kind not in "biufUS":
        message = f"An array must hold numbers, booleans or text, not {dtype}: no pickle is read."
        raise invalid(pointer, "wrong_type", message)
    if pointer:
        limit = limit_of_list(pointer) if len(shape) == 1 else "cells"
        if not (lists_points(pointer) and shape[1:] == (2,)):
            limits.check(limit, math.prod(shape), pointer)
        limits.check("nodes" if len(shape) > 1 else limit, max(shape, default=0), pointer)
    if min(dtype.itemsize - 1, *shape, 0) < 0 or math.prod(shape) * dtype.itemsize > size:
        raise ValueError("it is shorter than its header says")


def _plain(array: NDArray[Any]) -> Any:
    """Numbers stay in their array. All else is as JSON would give it."""
    if array.dtype.kind == "S":
        array = np.strings.decode(array, "utf-8", "replace")
    return array if array.ndim and array.dtype.kind in "iuf" else array.tolist()


def _put(holder: Any, path: list[str], value: Any, pointer: str) -> None:
    """Fill a place that the JSON left out or left null."""
    key: Any = path[0]
    if isinstance(holder, dict):
        holder.setdefault(key, None)
    elif isinstance(holder, list) and key.isdecimal() and int(key[:18]) < len(holder):
        key = int(key[:18])
    else:
        raise invalid(pointer, "conflict", "The request has no place for this array.")
    if len(path) > 1:
        if holder[key] is None:
            holder[key] = {}
        _put(holder[key], path[1:], value, pointer)
    elif holder[key] is None:
        holder[key] = value
    else:
        raise invalid(pointer, "duplicate_field", "This stands both as an array and in the JSON.")
