"""Solving in this process."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from haulage.errors import InputError
from haulage.result import Result
from haulage.saved_result import read_result
from solvers.engine import driver
from solvers.engine.options import OPTION_NAMES, read_options
from solvers.model import notes
from solvers.model.problem import Problem
from solvers.model.result import Result as Solved
from solvers.model.validation import read_problem
from solvers.model.validation.values import check_fields


def solve(problem: Mapping[str, Any], **options: Any) -> Result:
    """Solve a problem in this process.

    `problem` is the dict that the service takes as JSON. Its lists may be NumPy arrays, with `inf`
    for `null`. The options are `algorithm`, `time_limit` (seconds), `iteration_limit`,
    `relative_gap` and `warm_start` (an earlier `Result`, or its `to_dict()`).

    A problem that has no plan is a result, whose `status` says so. Bad input raises `InputError`.
    """
    with public_errors():
        check_fields(options, "", (*OPTION_NAMES, "warm_start"))
        earlier = options.pop("warm_start", None)
        checked = read_problem(problem)
        start = None if earlier is None else starting_point(earlier, checked)
        return Result._of(driver.solve(checked, read_options(options, checked), start))


def starting_point(earlier: Any, problem: Problem) -> Solved:
    if isinstance(earlier, Result):
        return earlier._solved or read_result(earlier.to_dict(), problem, "/warm_start")
    return read_result(earlier, problem, "/warm_start")


@contextmanager
def public_errors() -> Iterator[None]:
    """Raise the solvers' complaints about their input as `haulage.InputError`."""
    try:
        yield
    except notes.InputError as error:
        raise InputError(errors=[note.to_dict() for note in error.errors]) from None
