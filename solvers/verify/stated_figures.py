"""The figures that a result states about its plan, held against those that `figures` makes.

A figure that a result leaves out is no fault: earlier releases gave fewer.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from solvers.model.arrays import Floats
from solvers.model.limits import LOCAL_LIMITS
from solvers.model.problem import Tableau
from solvers.model.result import Columns
from solvers.model.tolerances import LEAST_AMOUNT, SUM_ROUNDING, TOLERANCE
from solvers.model.validation.table import Table
from solvers.model.validation.values import read_list, read_number, wrong_type
from solvers.verify.base import label
from solvers.verify.figures import figures


def wrong_figures(problem: Tableau, flows: Columns, result: Mapping[str, Any]) -> list[str]:
    """A sentence for each of `costs`, `fill_rate` and the tables' columns that does not hold."""
    true, faults = figures(problem, flows), []
    for key in ("costs", "fill_rate", "sources", "destinations"):
        if (stated := result.get(key)) is None:
            continue
        if key not in true:
            faults.append(f"The result gives {key}, which this problem does not have.")
        elif key == "costs":
            faults += _wrong_costs(stated, true[key], _worth_of_deliveries(problem, true))
        elif key != "fill_rate":
            faults += _wrong_columns(stated, true[key], key, problem.names.get(key))
        elif not abs(read_number(stated, "/result/fill_rate") - true[key]) <= TOLERANCE:
            faults.append(f"The plan's fill_rate is {true[key]:.15g}, not the one that is given.")
    return faults


def _worth_of_deliveries(problem: Tableau, true: Mapping[str, Any]) -> float:
    """A random demand's shortage and surplus costs magnify the last digit of each delivery."""
    if problem.surplus_cost is None or problem.shortage_cost is None:
        return 0.0
    rows = true["destinations"]
    steepness = np.abs(problem.shortage_cost) + np.abs(problem.surplus_cost)
    return float(steepness @ np.minimum(rows["delivered"], rows["mean_demand"]))


def _differ(stated: Floats, true: Floats, beside: float) -> np.ndarray:
    """Beyond the tolerance of each figure, and the rounding of the sums `beside` it."""
    size = np.where(np.isfinite(true), np.abs(true), 0.0)
    allowed = TOLERANCE * size + SUM_ROUNDING * max(size.max(initial=0.0), beside) + LEAST_AMOUNT
    return np.asarray((stated < true - allowed) | (stated > true + allowed))


def _wrong_costs(stated: Any, true: dict[str, float], beside: float) -> Iterator[str]:
    if not isinstance(stated, Mapping):
        raise wrong_type("/result/costs", "an object", stated)
    given = [read_number(cost, f"/result/costs/{cause}") for cause, cost in stated.items()]
    costs = [true.get(cause, 0.0) for cause in stated]
    wrong = _differ(np.array(given), np.array(costs), beside)
    for cause, cost, is_wrong in zip(stated, costs, wrong, strict=True):
        if is_wrong:
            yield f"Among the costs, {cause!r} comes to {cost:.15g}, not the amount that is given."


def _wrong_columns(stated: Any, true: Columns, key: str, names: list[str] | None) -> Iterator[str]:
    side, pointer = key[:-1], f"/result/{key}"
    rows, count = read_list(stated, pointer), len(true[side])
    for at, row in enumerate(rows):
        if not isinstance(row, Mapping):
            raise wrong_type(f"{pointer}/{at}", "an object", row)
    places = Table({side: [row.get(side) for row in rows]}, pointer, (side,), (), LOCAL_LIMITS)
    place = places.places(side, count, names, side)
    if len(rows) != count or len(np.unique(place)) != count:
        yield f"The table of {key} does not have one row for each {side}."
        return
    for title in [title for title in true if title != side]:
        given = true[title].astype(np.float64)
        for at, row in enumerate(rows):
            if title in row:
                given[place[at]] = _number(row[title], f"{pointer}/{at}/{title}")
        beside = true["delivered"].max(initial=0.0) if title.startswith("expected_") else 0.0
        if (wrong := _differ(given, true[title].astype(np.float64), beside)).any():
            first = int(wrong.argmax())
            value = true[title][first].item()
            shown = str(value).lower() if isinstance(value, bool) else f"{value:.15g}"
            yield f"For {side} {label(names, first)}, {title!r} is {shown}, not what is given."


def _number(value: Any, pointer: str) -> float:
    """`null` is a supply without limit."""
    if isinstance(value, bool):
        return float(value)
    return np.inf if value is None else read_number(value, pointer)
