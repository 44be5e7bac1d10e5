"""Every known case, posted to a service that has only just started."""

import pytest

from solvers.engine.registry import algorithms_for
from solvers.model.validation import read_problem
from tests.support.cases import CASES
from tests.support.service import Serve, check_never_looser, check_verified

RUNS = [(name, each) for name in CASES for each in algorithms_for(read_problem(CASES[name][0]))]


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    """Numba prints a line each time that it looks for a kernel, to load or to compile it."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("NUMBA_DEBUG_CACHE", "1")
        patch.setenv("PYTHONUNBUFFERED", "1")
        serve = Serve(tmp_path_factory.mktemp("fresh"))
    with serve:
        yield serve


@pytest.mark.parametrize(("name", "algorithm"), RUNS)
def test_a_case_gives_its_answer_and_compiles_nothing(fresh, name, algorithm):
    problem, status, objective = CASES[name]
    job = fresh.api.ended(fresh.api.submit(problem, algorithm=algorithm))
    assert (job["status"], job["error"]) == ("completed", None)
    result = fresh.api.job(job["id"], "result")
    check_verified(problem, result)
    check_verified(fresh.api.job(job["id"], "problem"), result)
    check_never_looser(fresh.api.job(job["id"], "bounds")["points"])
    if (algorithm, problem["kind"]) != ("piecewise", "single_source"):
        assert (result["status"], job["result_status"]) == (status, status)
        assert result["objective"] == (objective and pytest.approx(objective, rel=1e-9))

    start_up, _, since = fresh.output.partition("kernels loaded")
    assert "[cache]" in start_up
    assert "[cache]" not in since
