"""Supply chains through HTTP, and HiGHS's process inside a worker."""

import signal
import sys

import numpy as np
import psutil
import pytest

from tests.support.chains import is_smooth, optimum, random_chain
from tests.support.long_jobs import endless_chain
from tests.support.processes import eventually, is_alive
from tests.support.service import Api, Cluster, check_never_looser, check_verified, refused


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("chains")
    settings = {"lease_seconds": 4, "max_job_memory_bytes": 50_000_000}
    with Cluster(folder, f"sqlite:///{folder}/jobs.db", **settings) as cluster:
        cluster.start_api().close()
        cluster.start_worker()
        yield cluster


@pytest.fixture
def api(cluster):
    with Api(cluster.url) as api:
        yield api
        api.delete_submitted()


@pytest.mark.parametrize("row", ["tableau", "network", "shared", "choices"])
def test_each_sort_of_chain_has_the_separate_models_answer(api, row):
    for seed in range(4):
        chain = random_chain(np.random.default_rng(seed), row)
        status, value = optimum(chain, enumerate_up_to=3)
        job = api.ended(api.submit(chain))
        result = api.job(job["id"], "result")
        assert result["status"] == status
        assert result["objective"] == pytest.approx(value, abs=2e-4 if is_smooth(chain) else 1e-5)
        check_verified(api.job(job["id"], "problem"), result)


def test_a_misspelt_site_and_too_large_an_expansion_are_refused(api):
    chain = endless_chain(3)
    long = chain | {"periods": list(range(100_000))}
    assert refused(api.post("/v1/jobs", json={"problem": long}), 413)["code"] == "limit_exceeded"
    chain["demands"][1]["site"] = "shpo 1"
    response = api.post("/v1/jobs", json={"problem": chain})
    assert response.status_code == 422
    assert "/problem/demands/1/site" in [each["pointer"] for each in response.json()["errors"]]


def highs_of(solver):
    return eventually(lambda: [each for each in solver.children() if is_alive(each)])[0]


def test_a_chain_survives_sigterm_and_a_kill_and_highs_does_not(cluster, api):
    chain = endless_chain()
    job_id = api.submit(chain)
    seen = [api.until(job_id, lambda job: job["gap"] is not None and job["solve_seconds"] > 1)]
    node, solver = cluster.solver_of(job_id)
    highs = highs_of(solver)
    for process in (highs, node.process):  # As a service manager signals the whole group.
        process.send_signal(signal.SIGTERM)
    eventually(lambda: not is_alive(highs) and node.popen.poll() is not None)
    seen.append(api.job(job_id))
    assert seen[-1]["status"] == "queued"

    cluster.start_worker()
    _, solver = cluster.solver_of(job_id, 2)
    highs = highs_of(solver)
    solver.kill()
    eventually(lambda: not is_alive(highs))
    highs = highs_of(cluster.solver_of(job_id, 3)[1])
    seen.append(api.interrupt(job_id))
    assert seen[-1]["status"] == "interrupted"
    eventually(lambda: not is_alive(highs))
    check_never_looser(seen)
    check_verified(chain, api.job(job_id, "result"))


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits")
def test_highs_has_only_the_memory_that_its_job_has_left(cluster, api):
    job_id = api.submit(endless_chain())
    _, solver = cluster.solver_of(job_id)
    highs = highs_of(solver)

    def room(process):
        return process.rlimit(psutil.RLIMIT_DATA)[0] - process.memory_info().data

    eventually(lambda: highs.rlimit(psutil.RLIMIT_DATA) != solver.rlimit(psutil.RLIMIT_DATA))
    assert room(highs) < 50_000_000 + 300 * 2**20

    def has_failed():
        if is_alive(highs):
            highs.rlimit(psutil.RLIMIT_DATA, (1, highs.rlimit(psutil.RLIMIT_DATA)[1]))
        return api.job(job_id)["error"]

    assert eventually(has_failed)["code"] == "out_of_memory"
    assert api.solve(endless_chain(3))["status"] == "optimal"
