"""Watching, stopping and forking beside a solve in this process."""

import signal
import subprocess
import sys

import numpy as np
import pytest

import haulage
from benchmarks.workloads import stochastic

LONG = stochastic(np.random.default_rng(0), 100, 20_000, "normal")
SHOPS = {"kind": "transportation", "supply": [100, 120], "demand": [80], "cost": [[4], [6]]}

FORKS = """
import multiprocessing, signal, threading
import haulage

problem = {"kind": "transportation", "supply": [1.5, 3], "demand": [1.25], "cost": [[1], [2]]}

def child():
    signal.alarm(60)
    haulage.solve(problem)

def busy():
    while not stop.is_set():
        haulage.solve(problem)

haulage.solve
stop = threading.Event()
threading.Thread(target=busy).start()
children = [multiprocessing.get_context("fork").Process(target=child) for _ in range(30)]
for each in children:
    each.start()
    each.join()
stop.set()
print({each.exitcode for each in children})
"""


@pytest.fixture
def as_in_a_terminal():
    """A process that a shell starts in the background ignores Ctrl-C."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


def test_ctrl_c_raises_with_the_best_result_so_far(as_in_a_terminal):
    def press(progress):
        if progress.solve_seconds and not pressed:
            pressed.append(signal.raise_signal(signal.SIGINT))

    pressed = []
    with pytest.raises(KeyboardInterrupt) as raised:
        haulage.solve(LONG, algorithm="dual_forest", progress=press)
    result = raised.value.result
    assert (result.status, result.stop_reason) == ("feasible", "request")
    assert result.lower_bound < result.upper_bound and haulage.verify(LONG, result)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_an_interrupt_raised_by_the_progress_function_has_the_result_too():
    def give_up(progress):
        if not calls:
            calls.append(progress)
            raise KeyboardInterrupt

    calls = []
    with pytest.raises(KeyboardInterrupt) as raised:
        haulage.solve(LONG, algorithm="dual_forest", progress=give_up)
    assert raised.value.result.stop_reason == "request"
    assert haulage.verify(LONG, raised.value.result)


def test_progress_may_stop_the_solve_and_keep_a_plan():
    seen = []
    result = haulage.solve(
        LONG, algorithm="dual_forest", progress=lambda p: (seen.append(p), p.interrupt())
    )
    assert result.stop_reason == "request" and result.objective == seen[-1].objective
    assert seen[0].incumbent().objective == seen[0].objective >= result.objective


def test_changes_are_solved_verified_and_compared():
    changes = [{"field": "supply", "source": 0, "set": 50}]
    before = haulage.solve(SHOPS)
    after = haulage.solve(SHOPS, changes=changes, warm_start=before)
    assert after.compare(before)["objective"] == {"before": 320, "after": 380}
    assert haulage.verify(SHOPS, after, changes=changes).lower_bound == 380
    wrong = haulage.verify(SHOPS, before.to_dict(), changes=changes)
    assert not wrong and "not feasible" in wrong.faults[0]


def test_no_child_hangs_that_is_forked_beside_a_solving_thread():
    done = subprocess.run([sys.executable, "-c", FORKS], capture_output=True, text=True)
    assert done.stdout == "{0}\n", done.stderr
