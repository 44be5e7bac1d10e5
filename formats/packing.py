"""Problems and results as bytes for storage.

Version 1: 8 bytes that say what is stored, the version and the header's length as two 32-bit
little-endian numbers, the header in JSON, and the arrays one after another. The header holds the
fields, with `{"$array": position}` for each array, and each array's type, stored type and shape.
A large array is stored in a narrower type where that loses nothing.

Stored bytes outlive releases: a change of layout takes a new version, and old ones stay readable.
"""

import math
import struct
from dataclasses import fields
from functools import cache
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from solvers.model.chain import AnyProblem, Chain
from solvers.model.demands import Demands
from solvers.model.fields import FIELDS, Type
from solvers.model.kinds import CHAIN, NETWORK_KINDS
from solvers.model.locations import Locations
from solvers.model.notes import Note
from solvers.model.problem import Network, Routes, Tableau
from solvers.model.result import Result

VERSION = 1
_PROBLEM, _RESULT = b"HAULPROB", b"HAULRSLT"
_PREFIX = struct.Struct("<8sII")
_NARROW = ("<i2", "<f4", "<i4")
_WORTH_NARROWING = 256
_BLOCK = 1 << 16
_TUPLES = {Type.DISTRIBUTION: Demands, Type.LOCATIONS: Locations}
_GROUPS: dict[str, Any] = {"routes": Routes} | {
    field.attribute: _TUPLES[field.type] for field in FIELDS if field.type in _TUPLES
}
"""The attributes that hold a named tuple of arrays."""

Bytes = bytes | bytearray | memoryview


def pack_problem(problem: AnyProblem) -> bytes:
    return b"".join(problem_pieces(problem))


def problem_pieces(problem: AnyProblem) -> list[memoryview]:
    """What `pack_problem` joins, for a caller that stores or hashes it piece by piece."""
    return _pack(_PROBLEM, problem)


def pack_result(result: Result) -> bytes:
    return b"".join(_pack(_RESULT, result))


def unpack_problem(packed: Bytes) -> AnyProblem:
    """The arrays are new: none shares memory with `packed`."""
    values = _unpack(_PROBLEM, packed)
    values["warnings"] = tuple(Note(**note) for note in values["warnings"])
    for name, group in _GROUPS.items():
        if values.get(name) is not None:
            values[name] = group(**values[name])
    if values["kind"] == CHAIN:
        return Chain(**values)
    return Network(**values) if values["kind"] in NETWORK_KINDS else Tableau(**values)


def unpack_result(packed: Bytes) -> Result:
    values = _unpack(_RESULT, packed)
    values["warnings"] = [Note(**note) for note in values["warnings"]]
    values["shape"] = tuple(values["shape"])
    return Result(**values)


def _pack(mark: bytes, record: AnyProblem | Result) -> list[memoryview]:
    arrays: list[NDArray[Any]] = []
    layouts = []

    def plain(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        arrays.append(_narrowed(value))
        layouts.append((_name(value.dtype), arrays[-1].dtype.str, value.shape))
        return {"$array": len(arrays) - 1}

    values = {each.name: getattr(record, each.name) for each in fields(record)}
    values |= {k: v._asdict() for k, v in values.items() if k in _GROUPS and v is not None}
    values["warnings"] = [note.to_dict() for note in record.warnings]
    encoded = msgspec.Raw(msgspec.json.encode(values, enc_hook=plain))
    header = msgspec.json.encode({"fields": encoded, "arrays": layouts})
    start = _PREFIX.pack(mark, VERSION, len(header)) + header
    return [memoryview(start), *(array.view(np.uint8).data for array in arrays)]


@cache
def _name(dtype: np.dtype[Any]) -> str:
    """NumPy takes longer to spell this out than to pack a small array."""
    return dtype.name


def _narrowed(array: NDArray[Any]) -> NDArray[Any]:
    flat = np.ascontiguousarray(array, array.dtype.newbyteorder("<")).reshape(-1)
    for dtype in map(np.dtype, _NARROW if flat.size >= _WORTH_NARROWING else ()):
        if dtype.itemsize < flat.itemsize and (narrow := _exactly_as(flat, dtype)) is not None:
            return narrow
    return flat


def _exactly_as(flat: NDArray[Any], dtype: np.dtype[Any]) -> NDArray[Any] | None:
    narrow = np.empty(flat.size, dtype)
    with np.errstate(all="ignore"):
        for start in range(0, flat.size, _BLOCK):
            block = slice(start, start + _BLOCK)
            narrow[block] = flat[block]
            if not np.array_equal(narrow[block].astype(flat.dtype), flat[block]):
                return None
    return narrow


def _unpack(mark: bytes, packed: Bytes) -> dict[str, Any]:
    view = memoryview(packed).cast("B")
    if len(view) < _PREFIX.size or view[:8] != mark:
        raise ValueError(
            f"These bytes are no stored {'problem' if mark == _PROBLEM else 'result'}."
        )
    _, version, length = _PREFIX.unpack_from(view)
    if version != VERSION:
        raise ValueError(f"This was stored by a later release of Haulage, as version {version}.")
    at = _PREFIX.size + length
    header = msgspec.json.decode(view[_PREFIX.size : at])
    arrays = []
    for dtype, stored_as, shape in header["arrays"]:
        stored = np.frombuffer(view, stored_as, math.prod(shape), at)
        arrays.append(stored.astype(dtype).reshape(shape))
        at += stored.nbytes

    def restored(value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        if "$array" in value:
            return arrays[value["$array"]]
        return {key: restored(each) for key, each in value.items()}

    values: dict[str, Any] = restored(header["fields"])
    return values
