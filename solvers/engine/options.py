"""Reading the options of a solve."""

import math
from collections.abc import Mapping
from typing import Any

from solvers.engine.registry import ALGORITHMS, check_matrix_fits, choose_algorithm
from solvers.model.chain import AnyProblem
from solvers.model.kinds import RANDOM
from solvers.model.limits import LOCAL_LIMITS, Limits
from solvers.model.notes import invalid
from solvers.model.options import Options
from solvers.model.result import Result
from solvers.model.validation.values import (
    check_fields,
    read_choice,
    read_flag,
    read_number,
    wrong_type,
)

OPTION_NAMES = ("algorithm", "time_limit", "iteration_limit", "relative_gap", "compare_with_mean")


def read_options(
    document: Mapping[str, Any], problem: AnyProblem, limits: Limits = LOCAL_LIMITS
) -> Options:
    """Options for this problem. One that is `None` is not given."""
    check_fields(document, "", OPTION_NAMES)
    given = {key: value for key, value in document.items() if value is not None}
    name = read_choice(given.get("algorithm", "auto"), "/algorithm", ALGORITHMS)
    choose_algorithm(name, problem)
    check_matrix_fits(name, problem, limits)
    iterations = _read_size(given, "iteration_limit")
    if iterations is not None and iterations % 1:
        raise wrong_type("/iteration_limit", "a whole number", iterations)
    compare = read_flag(given.get("compare_with_mean", False), "/compare_with_mean")
    if compare and problem.kind != RANDOM:
        message = f"Only a problem with random demand has means, and this is a {problem.kind}."
        raise invalid("/compare_with_mean", "conflict", message)
    return Options(
        name,
        _read_size(given, "time_limit"),
        None if iterations is None else int(min(iterations, 2**62)),
        _read_size(given, "relative_gap") or 0.0,
        compare,
    )


def _read_size(given: Mapping[str, Any], key: str) -> float | None:
    if key not in given:
        return None
    number = read_number(given[key], f"/{key}")
    if number < 0:
        raise invalid(f"/{key}", "negative", f"{key!r} cannot be negative, but is {number:g}.")
    if math.isinf(number):
        raise wrong_type(f"/{key}", "a finite number", number)
    return number


def check_start(problem: AnyProblem, earlier: Result) -> None:
    """Refuse a warm start whose problem was of another kind, or had other places."""
    if earlier.kind != problem.kind:
        reason = f"was of the kind {earlier.kind}, and this is {problem.kind}"
    elif tuple(earlier.shape) != problem.shape:
        was, now = (" × ".join(map(str, shape)) for shape in (earlier.shape, problem.shape))
        reason = f"had {was} places, and this has {now}"
    elif any(earlier.names.get(side, names) != names for side, names in problem.names.items()):
        reason = "had other names for its places, or had them in another order"
    else:
        return
    raise invalid("/warm_start", "warm_start_mismatch", f"The earlier problem {reason}.")
