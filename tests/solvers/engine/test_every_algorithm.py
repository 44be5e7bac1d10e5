"""Every algorithm on every kind that it takes, against HiGHS and the verifier.

Set PROPERTY_SEEDS for a longer run.
"""

import os
from functools import cache

import pytest

from solvers.engine.registry import ALGORITHMS
from solvers.model.validation import read_problem
from tests.support.checks import Recorder, check_solved, check_sound, check_tightening, run
from tests.support.oracle import optimum
from tests.support.problems import random_problem

SEEDS = int(os.environ.get("PROPERTY_SEEDS", "250"))
PAIRS = [(name, kind) for name, algorithm in ALGORITHMS.items() for kind in algorithm.searches]
PAIRS = [pair for pair in PAIRS if pair[0] != "site_search"]  # These problems choose no sites.
PAIRS.remove(("auto", "supply_chain"))  # It has problems and an oracle of its own.
HEURISTICS = {("piecewise", "single_source")}


@cache
def case(kind, seed):
    document = random_problem(kind, seed, size=14 if seed % 10 == 9 else 6)
    return document, optimum(document)


def check_case(algorithm, kind, document, expected):
    check_end = check_sound if (algorithm, kind) in HEURISTICS else check_solved
    whole = run(document, algorithm=algorithm)
    check_end(document, whole, *expected)

    recorder = Recorder()
    watched = run(document, watcher=recorder, algorithm=algorithm)
    check_end(document, watched, *expected)
    assert watched.iterations == whole.iterations
    check_tightening(recorder.points)

    for limit in sorted({0, 1, whole.iterations // 2}):
        stopped = run(document, algorithm=algorithm, iteration_limit=limit)
        assert stopped.iterations <= limit
        check_sound(document, stopped, *expected)
    check_end(document, run(document, start=stopped, algorithm=algorithm), *expected)


@pytest.mark.parametrize(("algorithm", "kind"), PAIRS)
def test_agrees_with_highs_to_the_end_stopped_early_and_resumed(algorithm, kind):
    taken = 0
    for seed in range(SEEDS):
        document, expected = case(kind, seed)
        if ALGORITHMS[algorithm].objection(read_problem(document)) is None:
            taken += 1
            try:
                check_case(algorithm, kind, document, expected)
            except Exception as failure:
                failure.add_note(f"seed {seed}: {document}")
                raise
    assert taken >= SEEDS // 4
