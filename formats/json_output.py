"""Results and problems as JSON, written a block at a time so that large ones take little memory."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from solvers.model import demands
from solvers.model.arrays import EXACT_BELOW, is_whole
from solvers.model.demands import DISTRIBUTIONS, Demands
from solvers.model.problem import Network, Problem, Tableau
from solvers.model.result import SIDE_OF_COLUMN, Columns, Result

_BLOCK = 1 << 14
_FAMILIES = {code: (name, keys) for name, (code, keys) in DISTRIBUTIONS.items()}
_ENCODER = msgspec.json.Encoder(enc_hook=lambda value: value.tolist())


def result_json(result: Result) -> bytes:
    """The same as `result.to_dict()` would give."""
    document = replace(result, flows={}, destinations=result.destinations and {}).to_dict()
    for name in ("flows", "destinations"):
        if (table := getattr(result, name)) is not None:
            document[name] = _list(_rows(table, result.names))
    return b"".join(_object(document))


def problem_json(problem: Problem) -> Iterator[bytes]:
    """The pieces of a bare problem's JSON, which reads back to the same problem."""
    fields = _network_fields(problem) if isinstance(problem, Network) else _tableau_fields(problem)
    given = {key: value for key, value in fields.items() if value is not None}
    arrays = {k: _list(_blocks(v)) for k, v in given.items() if isinstance(v, np.ndarray)}
    return _object({"kind": problem.kind} | problem.names | given | arrays)


def _network_fields(problem: Network) -> dict[str, Any]:
    arcs: Columns = {"tail": problem.tail, "head": problem.head, "cost": problem.cost}
    arcs |= {"lower": problem.lower, "capacity": problem.capacity}
    if problem.gain is not None:
        arcs["gain"] = problem.gain
    return {
        "supply": problem.supply,
        "supply_is_limit": problem.supply_is_limit,
        "arcs": _list(_rows(arcs, problem.names, _shortest)),
    }


def _tableau_fields(problem: Tableau) -> dict[str, Any]:
    fields: dict[str, Any] = {"supply": problem.supply, "demand": problem.demand}
    if problem.kind == "assignment":
        fields = {"shape": problem.shape, "maximize": problem.maximize}
    if problem.distributions is not None:
        fields["demand"] = _list([each] for each in _distributions(problem.distributions))
    for key in ("shortage_cost", "surplus_cost", "all_or_nothing"):
        fields[key] = getattr(problem, key)
    per_route = {key: getattr(problem, key) for key in ("cost", "capacity", "usage", "gain")}
    per_route = {key: values for key, values in per_route.items() if values is not None}
    if problem.routes is None:
        return fields | per_route
    routes = problem.routes._asdict() | per_route
    return fields | {"routes": _list(_rows(routes, problem.names, _shortest))}


def _distributions(each: Demands) -> Iterator[Any]:
    for j, (code, parameters) in enumerate(zip(each.family, each.parameters, strict=True)):
        if code == demands.CERTAIN:
            yield _shortest(parameters[:1])[0]
            continue
        name, keys = _FAMILIES[code]
        atoms = slice(each.first[j], each.first[j + 1])
        if code >= demands.DISCRETE:
            values = [_shortest(each.values[atoms]), each.probabilities[atoms]]
        else:
            values = _shortest(parameters)
        yield {"distribution": name} | dict(zip(keys, values, strict=False))


def _shortest(values: NDArray[Any]) -> Any:
    """As lists, with whole numbers that are written without a point, and null for infinity."""
    if values.dtype.kind != "f" or not is_whole(values):
        return values.tolist()
    finite = np.isfinite(values)
    if (np.abs(values[finite]) >= EXACT_BELOW).any():
        return values.tolist()
    whole = np.where(finite, values, 0).astype(np.int64)
    return (whole if finite.all() else np.where(finite, whole, np.array(None))).tolist()


def _blocks(values: NDArray[Any]) -> Iterator[list[Any]]:
    step = max(1, _BLOCK * len(values) // max(values.size, 1))
    return (_shortest(values[start : start + step]) for start in range(0, len(values), step))


def _rows(
    table: Columns, names: dict[str, list[str]], listed: Any = np.ndarray.tolist
) -> Iterator[list[Any]]:
    row = _row_type(tuple(table))
    for start in range(0, max(map(len, table.values()), default=0), _BLOCK):
        columns = []
        for title, column in table.items():
            values = listed(column[start : start + _BLOCK])
            places = names.get(SIDE_OF_COLUMN.get(title, ""))
            columns.append(map(places.__getitem__, values) if places else values)
        yield list(map(row, *columns))


@cache
def _row_type(titles: tuple[str, ...]) -> type:
    return msgspec.defstruct("Row", titles, gc=False)


def _list(blocks: Iterable[list[Any]]) -> Iterator[bytes]:
    yield b"["
    for at, block in enumerate(blocks):
        yield b"," * (at > 0) + _ENCODER.encode(block)[1:-1]
    yield b"]"


def _object(members: dict[str, Any]) -> Iterator[bytes]:
    """A member that is an iterator gives the pieces of its own JSON."""
    for at, (key, value) in enumerate(members.items()):
        yield b'%b"%b":' % (b"," if at else b"{", key.encode())
        yield from value if isinstance(value, Iterator) else [_ENCODER.encode(value)]
    yield b"}"
