"""A result in its JSON form, read back as the start of another solve."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from solvers.engine.options import check_start
from solvers.model.arrays import Floats
from solvers.model.chain import AnyProblem, Chain
from solvers.model.kinds import KINDS
from solvers.model.limits import LOCAL_LIMITS
from solvers.model.problem import Network
from solvers.model.result import CHAIN_COLUMNS, SIDE_OF_COLUMN, Columns, Result
from solvers.model.validation.table import Table
from solvers.model.validation.values import (
    check_range,
    read_amounts,
    read_choice,
    read_list,
    read_number,
    required,
    wrong_type,
)
from solvers.verify.chains.stated import read_table

_MOST_ARCS = 2**32 - 1


def read_result(document: Any, problem: AnyProblem, pointer: str) -> Result:
    """The plan and the prices, from which the bounds are worked out again.

    The bounds that it states count only if its `fingerprint` ties one of them to this problem.
    """
    if not isinstance(document, Mapping):
        raise wrong_type(pointer, "an earlier result", document)
    required(document, pointer, "status")
    names = document.get("names", {})
    if not isinstance(names, Mapping):
        raise wrong_type(f"{pointer}/names", "an object", names)
    earlier = Result(
        kind=read_choice(document.get("kind", problem.kind), f"{pointer}/kind", KINDS),
        shape=tuple(read_list(document.get("shape", problem.shape), f"{pointer}/shape")),
        names={
            side: list(read_list(names[side], f"{pointer}/names/{side}", count, side[:-1]))
            for side, count in _sides(problem).items()
            if side in names and _fits(document, problem)
        },
        status="unknown",
        stop_reason=None,
        algorithm="auto",
        method="auto",
        iterations=0,
        solve_seconds=0.0,
        flows={},
    )
    check_start(problem, earlier)
    prices, fingerprint = document.get("prices"), document.get("fingerprint")
    sealed = isinstance(fingerprint, str)

    def number(key: str) -> float | None:
        value = document.get(key)
        return None if value is None else read_number(value, f"{pointer}/{key}")

    earlier = replace(
        earlier,
        objective=number("objective"),
        lower_bound=number("lower_bound") if sealed else None,
        upper_bound=number("upper_bound") if sealed else None,
        fingerprint=fingerprint if sealed else None,
    )
    if isinstance(problem, Chain):
        listed = (name for name in CHAIN_COLUMNS if document.get(name) is not None)
        tables: dict[str, Any] = {k: read_table(problem, document, k, pointer) for k in listed}
        return replace(earlier, **tables)
    return replace(
        earlier,
        flows=_read_flows(
            document.get("flows", []), problem, problem.names | earlier.names, f"{pointer}/flows"
        ),
        prices=None if prices is None else _read_prices(prices, problem, f"{pointer}/prices"),
    )


def _fits(document: Mapping[str, Any], problem: AnyProblem) -> bool:
    return tuple(document.get("shape", problem.shape)) == problem.shape


def _sides(problem: AnyProblem) -> dict[str, int]:
    if isinstance(problem, Chain):
        return {side: len(names) for side, names in problem.names.items()}
    sides = ("nodes",) if isinstance(problem, Network) else ("sources", "destinations")
    return dict(zip(sides, problem.shape, strict=True))


def _read_flows(
    rows: Any, problem: AnyProblem, names: dict[str, list[str]], pointer: str
) -> Columns:
    network, sides = isinstance(problem, Network), _sides(problem)
    ends = ("tail", "head") if network else ("source", "destination")
    table = Table(rows, pointer, (*ends, "amount", *["arc"] * network), (), LOCAL_LIMITS)
    flows: Columns = {"amount": table.numbers("amount", None)}
    check_range(flows["amount"], table.locate("amount"), "An amount", signed=True)
    for end in ends:
        side = SIDE_OF_COLUMN[end]
        flows[end] = table.places(end, sides[side], names.get(side), side[:-1])
    if network:
        flows["arc"] = table.places("arc", _MOST_ARCS, None, "arc")
    return flows


def _read_prices(prices: Any, problem: AnyProblem, pointer: str) -> dict[str, Floats]:
    if not isinstance(prices, Mapping):
        raise wrong_type(pointer, "an object", prices)
    return {
        side: read_amounts(
            read_list(required(prices, pointer, side), f"{pointer}/{side}", count, side[:-1]),
            f"{pointer}/{side}",
            "A price",
            signed=True,
        )
        for side, count in _sides(problem).items()
    }
