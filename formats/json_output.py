"""Results and problems as JSON, written a block at a time so that large ones take little memory."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from functools import cache
from itertools import chain, islice
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from solvers.model.arrays import EXACT_BELOW
from solvers.model.chain import AnyProblem, Chain
from solvers.model.documents import distributions_of, document_of, plain_value
from solvers.model.fields import CHAIN_TABLES, Axis, Field, Type, given_fields
from solvers.model.problem import Network, Problem
from solvers.model.result import Columns, Result, labels_of

_BLOCK = 1 << 14
_ENCODER = msgspec.json.Encoder(enc_hook=lambda value: value.tolist())


def result_json(result: Result) -> bytes:
    """The same as `result.to_dict()` would give."""
    tables = result.tables()
    emptied: dict[str, Any] = {name: {} for name in tables}
    document = replace(result, **emptied).to_dict()
    document |= {name: _rows(table, result.names) for name, table in tables.items()}
    return b"".join(_object(document))


def problem_json(problem: AnyProblem, only: Collection[str] | None = None) -> Iterator[bytes]:
    """The pieces of a bare problem's JSON, which reads back to the same problem, or `only` some."""
    members = _members(problem, lambda table: _rows(table, problem.names, _shortest))
    return _object({key: value for key, value in members.items() if only is None or key in only})


def plain_problem(problem: AnyProblem) -> dict[str, Any]:
    """What its JSON decodes to, but with the routes or the arcs as an object of lists."""
    if isinstance(problem, Chain):
        return dict(msgspec.json.decode(b"".join(problem_json(problem))))
    plain = {}
    for key, value in _members(problem, lambda table: _lists(table, problem.names)).items():
        if isinstance(value, Iterator):
            plain[key] = list(chain.from_iterable(value))
        else:
            is_table = key in ("routes", "arcs")
            plain[key] = value if is_table else msgspec.json.decode(_ENCODER.encode(value))
    return plain


def _lists(table: Columns, names: dict[str, list[str]]) -> dict[str, list[Any]]:
    return {
        title: np.array(places, object).take(column).tolist()
        if (places := labels_of(names, title))
        else _shortest(column)
        for title, column in table.items()
    }


def _members(problem: AnyProblem, as_table: Callable[[Columns], Any]) -> dict[str, Any]:
    """A long list is an iterator of its blocks."""
    if isinstance(problem, Chain):
        members = document_of(problem)
        tables = (axis.value for axis in CHAIN_TABLES)
        return members | {name: _stated_rows(members[name]) for name in tables}
    members = {"kind": problem.kind} | problem.names
    if problem.kind == "assignment":
        members["shape"] = problem.shape
    ends = _ends(problem)
    columns: Columns = {}
    for field in given_fields(problem):
        if ends and field.axis in (Axis.ROUTE, Axis.ARC):
            columns[field.name] = field.of(problem)
        else:
            members[field.name] = _member(field, field.of(problem))
    if ends:
        table = "arcs" if isinstance(problem, Network) else "routes"
        members[table] = as_table(ends | columns)
    return members


def _stated_rows(table: dict[str, list[Any]]) -> Iterator[list[Any]]:
    """A supply chain's rows, each without the entries that it leaves out."""
    rows = (
        {
            title: int(value) if isinstance(value, float) and _is_short(value) else value
            for title, value in zip(table, row, strict=True)
            if value is not None or title == "amount"
        }
        for row in zip(*table.values(), strict=True)
    )
    while block := list(islice(rows, _BLOCK)):
        yield block


def _is_short(value: float) -> bool:
    return value.is_integer() and abs(value) < EXACT_BELOW


def _ends(problem: Problem) -> Columns:
    """The first columns of its table of arcs or routes. A matrix has none."""
    if isinstance(problem, Network):
        return {"tail": problem.tail, "head": problem.head}
    return {} if problem.routes is None else problem.routes._asdict()


def _member(field: Field, value: Any) -> Any:
    if field.type is Type.DISTRIBUTION:
        return ([_short_demand(each)] for each in distributions_of(value))
    plain = plain_value(field, value)
    return _blocks(plain) if isinstance(plain, np.ndarray) else plain


def _short_demand(demand: Any) -> Any:
    if isinstance(demand, dict):
        return {key: _short_demand(value) for key, value in demand.items()}
    if isinstance(demand, float):
        return int(demand) if _is_short(demand) else demand
    return demand if isinstance(demand, str) else _shortest(demand)


def _shortest(values: NDArray[Any]) -> Any:
    """As lists, with whole numbers that are written without a point, and null for infinity."""
    if values.dtype.kind != "f":
        return values.tolist()
    if not np.abs(values).max(initial=0) < EXACT_BELOW:
        finite = np.isfinite(values)
        if not finite.all():
            stated = np.array(_shortest(np.where(finite, values, 0)), object)
            return np.where(finite, stated, np.array(None)).tolist()
    elif ((whole := values.astype(np.int64)) == values).all():
        return whole.tolist()
    return values.tolist()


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
            places = labels_of(names, title)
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
    """A member that is an iterator gives the blocks of a list."""
    yield b"{"
    for at, (key, value) in enumerate(members.items()):
        yield b'%b"%b":' % (b"," * (at > 0), key.encode())
        yield from _list(value) if isinstance(value, Iterator) else [_ENCODER.encode(value)]
    yield b"}"
