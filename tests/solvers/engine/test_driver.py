"""Limits, interrupts, progress and warm starts, and what happens when an algorithm errs."""

import numpy as np
import pytest

from benchmarks.workloads import stochastic
from solvers.engine import registry as algorithms
from solvers.engine.driver import solve
from solvers.model.notes import InputError
from solvers.model.options import Options
from solvers.model.problem import Plan
from solvers.model.validation import read_problem
from solvers.model.verdicts import Infeasible
from solvers.primitives.search import Search
from tests.support.cases import CASES, QI
from tests.support.checks import Recorder, check_tightening, run


def test_a_small_problem_shows_every_iteration():
    recorder = Recorder()
    run(QI, watcher=recorder, algorithm="dual_forest")
    assert [point.iteration for point in recorder.points][:5] == [0, 1, 2, 3, 4]
    incumbent = recorder.incumbents[1]()
    assert (incumbent.status, incumbent.stop_reason) == ("feasible", None)
    assert (incumbent.lower_bound, incumbent.objective) == pytest.approx((909.75, 918.25))


@pytest.mark.parametrize(
    ("options", "reason", "iterations"),
    [
        ({"iteration_limit": 1}, "iteration_limit", 1),
        ({"relative_gap": 0.01}, "gap", 1),
        ({"watcher": Recorder(stop_after=1)}, "request", 1),
        ({"time_limit": 0}, "time_limit", 0),
    ],
)
def test_every_kind_of_stop_gives_a_plan_and_both_bounds(options, reason, iterations):
    result = run(QI, algorithm="dual_forest", **options)
    assert (result.status, result.stop_reason, result.iterations) == (
        "feasible",
        reason,
        iterations,
    )
    expected = [(870.5, 924), (909.75, 918.25)][iterations]
    assert (result.lower_bound, result.upper_bound) == pytest.approx(expected)


def test_bounds_are_refreshed_during_a_long_solve():
    document = stochastic(np.random.default_rng(0), 200, 8000, "normal")
    recorder = Recorder(stop_after=20)
    result = run(document, watcher=recorder, algorithm="dual_forest")
    assert result.stop_reason == "request"
    assert recorder.points[0].upper_bound is not None
    assert recorder.points[-1].lower_bound > recorder.points[0].lower_bound
    check_tightening(recorder.points)


def test_a_resumed_solve_has_fresh_limits_and_a_continued_one_has_not():
    problem, options = read_problem(QI), Options("dual_forest", iteration_limit=2)
    first = solve(problem, options)
    continued = solve(problem, options, first, continuing=True)
    assert (continued.iterations, continued.stop_reason) == (2, "iteration_limit")
    assert continued.solve_seconds > first.solve_seconds
    assert solve(problem, options, first).lower_bound > continued.lower_bound >= first.lower_bound


def test_a_warm_start_needs_the_same_kind_and_places():
    document = CASES["dantzig"][0]
    earlier = run(document)
    for other in (QI, CASES["big-m"][0], document | {"sources": ["San Diego", "Seattle"]}):
        with pytest.raises(InputError, match="/warm_start"):
            run(other, start=earlier)


def test_a_searched_bound_carries_over_to_the_same_problem_only():
    document = CASES["mixed-sources"][0]
    earlier = run(document)
    assert run(document, start=earlier, iteration_limit=0).lower_bound == 20
    assert run(document | {"supply": [8, 8]}, start=earlier).objective == 16


class Boastful(Search):
    method, finished = "boastful", True

    def __init__(self, routes, amounts, verdict=None):
        self._plan, self.verdict = Plan(np.array(routes), np.array(amounts, float)), verdict

    def advance(self, work, iteration_limit):
        raise AssertionError("a finished search is not advanced")

    def prices(self):
        return np.zeros(3)

    def plan(self, seconds):
        return self._plan


@pytest.mark.parametrize(
    ("search", "status", "codes"),
    [
        (Boastful([0, 4, 8], [1, 1, 1]), "feasible", ["not_proved"]),
        (Boastful([0, 1, 2], [1, 1, 1]), "unknown", ["plan_rejected", "not_proved"]),
        (Boastful([], [], Infeasible(-np.ones(3))), "unknown", ["not_proved"]),
        (Boastful([], [], Infeasible(None)), "unknown", ["not_proved"]),
    ],
)
def test_no_algorithms_word_is_taken(monkeypatch, search, status, codes):
    monkeypatch.setattr(algorithms.Algorithm, "load", lambda *_: lambda *_: search)
    result = run(CASES["piecewise-trap"][0])
    assert (result.status, [warning.code for warning in result.warnings]) == (status, codes)
