"""What must hold of every result, whichever algorithm gave it and wherever that stopped."""

import itertools

import pytest

from solvers.engine.driver import solve
from solvers.engine.options import read_options
from solvers.model.validation import read_problem
from solvers.verify.audit import audit
from tests.support.oracle import open_routes

FAULT_WARNINGS = {"plan_rejected", "not_proved"}


class Recorder:
    """A watcher that keeps every point, and asks for a stop after so many polls."""

    def __init__(self, stop_after=None):
        self.points, self.incumbents = [], []
        self._polls, self._stop_after = 0, stop_after

    def stop_requested(self):
        self._polls += 1
        return self._stop_after is not None and self._polls > self._stop_after

    def progress(self, point, incumbent):
        self.points.append(point)
        self.incumbents.append(incumbent)


def run(document, start=None, watcher=None, **options):
    problem = read_problem(document)
    return solve(problem, read_options(options, problem), start, watcher)


def plan_is_easy(document):
    """Whether a stopped solve of this problem, if it is feasible, must have a plan."""
    if document["kind"] not in ("transportation", "assignment"):
        return document["kind"] == "stochastic_transportation"
    m, n = read_problem(document).shape
    routes = open_routes(document).values()
    return len(routes) == m * n and all(route[1] == float("inf") for route in routes)


def check_sound(document, result, status, value):
    """The result passes the verifier, and says nothing that the oracle's answer denies."""
    assert not FAULT_WARNINGS & {warning.code for warning in result.warnings}, result.warnings
    assert audit(read_problem(document), result.to_dict()).faults == []
    if result.status in ("optimal", "infeasible", "unbounded"):
        assert result.status == status
    if status == "infeasible":
        assert result.objective is None
    elif status == "unbounded":
        assert result.lower_bound is None
    else:
        slack = 1e-9 * max(abs(value), 1)
        assert result.lower_bound is None or result.lower_bound <= value + slack
        assert result.upper_bound is None or result.upper_bound >= value - slack
        if plan_is_easy(document):
            assert None not in (result.objective, result.lower_bound, result.upper_bound)


def check_solved(document, result, status, value):
    check_sound(document, result, status, value)
    assert (result.status, result.stop_reason) == (status, "finished")
    if status == "optimal":
        assert result.objective == pytest.approx(value, rel=1e-9, abs=1e-9)
    else:
        assert result.explanation["message"]


def check_tightening(points):
    for name, sign in (("lower_bound", 1), ("upper_bound", -1)):
        known = [sign * bound for point in points if (bound := getattr(point, name)) is not None]
        for before, after in itertools.pairwise(known):
            assert after >= before - 1e-9 * max(abs(before), 1)
