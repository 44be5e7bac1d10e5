"""A broker, a database, a disk or a memory that gives out."""

import base64
import json
import os
import resource
import sys
from contextlib import contextmanager

import numpy as np
import pytest

from tests.support.cases import CASES
from tests.support.files import npz
from tests.support.long_jobs import endless_problem
from tests.support.processes import eventually, run_haulage
from tests.support.recovery import check_recovered
from tests.support.service import Api, Cluster, check_verified, checked, refused

DANTZIG, ENDLESS = CASES["dantzig"][0], endless_problem()

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, postgres):
    folder = tmp_path_factory.mktemp("outages")
    with Cluster(folder, postgres.new_database(), health_file=folder / "alive") as cluster:
        cluster.start_api().close()
        cluster.start_worker(2, lease_seconds=4, max_job_memory_bytes=50_000_000)
        yield cluster


@pytest.fixture
def api(cluster):
    with Api(cluster.url) as api:
        eventually(lambda: api.get("/readyz").is_success)
        yield api
        api.delete_submitted()
    check_recovered(cluster)


def check_completed(api, jobs):
    for job in map(api.ended, jobs):
        assert (job["status"], job["objective"]) == ("completed", pytest.approx(153.675))


def test_jobs_are_taken_while_the_broker_is_down_and_done_once_it_is_back(cluster, api):
    running = api.with_plan(api.submit(ENDLESS))["id"]
    cluster.broker.kill()
    try:
        jobs = [api.submit(DANTZIG) for _ in range(5)]
        assert refused(api.get("/readyz"), 503)["code"] == "broker_unavailable"
        assert api.interrupt(running)["status"] == "interrupted"
        assert {api.job(job)["status"] for job in jobs} == {"queued"}
    finally:
        cluster.broker.start()
    check_completed(api, jobs)
    for job in [api.submit(ENDLESS) for _ in range(2)]:
        api.with_plan(job)


def test_jobs_are_taken_while_the_broker_is_frozen(cluster, api):
    cluster.broker.server.process.suspend()
    try:
        jobs = [api.submit(DANTZIG) for _ in range(3)]
        refused(api.get("/readyz"), 503)
    finally:
        cluster.broker.server.process.resume()
    check_completed(api, jobs)


def test_jobs_outlast_a_flush_of_the_broker(cluster, api):
    blockers = [api.with_plan(api.submit(ENDLESS))["id"] for _ in range(2)]
    jobs = [api.submit(DANTZIG, priority=each) for each in ("low", "normal", "high")]
    eventually(lambda: len(cluster.broker.client.keys("haulage.*")) == 3)
    cluster.broker.client.flushall()
    for blocker in blockers:
        api.interrupt(blocker)
    check_completed(api, [*jobs, api.submit(DANTZIG)])
    assert {event["job_id"] for event in cluster.events("job sent again")} >= set(jobs)


def test_a_message_queued_by_the_first_release_is_run(cluster, api):
    blockers = [api.with_plan(api.submit(ENDLESS))["id"] for _ in range(2)]
    job, queue, client = api.submit(DANTZIG), "haulage.1.normal", cluster.broker.client
    eventually(lambda: client.llen(queue))
    message = {
        "body": base64.b64encode(json.dumps([[job], {}, {}]).encode()).decode(),
        "content-encoding": "utf-8",
        "content-type": "application/json",
        "headers": {"lang": "py", "task": "haulage.solve", "id": job},
        "properties": {
            "delivery_mode": 2,
            "delivery_info": {"exchange": "", "routing_key": queue},
            "priority": 0,
            "body_encoding": "base64",
            "delivery_tag": "5d0f3c1e-7a52-4b7e-9c55-0e6f1b2a8d34",
        },
    }
    client.lset(queue, 0, json.dumps(message))
    for blocker in blockers:
        api.interrupt(blocker)
    check_completed(api, [job])
    assert job not in {event["job_id"] for event in cluster.events("job sent again")}


def test_running_solves_outlast_the_database(cluster, api, postgres):
    lasting = api.with_plan(api.submit(ENDLESS))["id"]
    ending = api.with_plan(api.submit(ENDLESS, time_limit=4))["id"]
    queued = api.submit(DANTZIG)
    with postgres.down():
        sweeps = len(cluster.api_process.events("database unavailable"))
        for response in (api.get(f"/v1/jobs/{lasting}"), api.post("/v1/jobs", json=DANTZIG)):
            assert refused(response, 503)["code"] == "database_unavailable"
        refused(api.get("/readyz"), 503)
        assert api.get("/healthz").is_success
        # Four sweeps take longer than the leases, and than the second job's time limit.
        eventually(lambda: len(cluster.api_process.events("database unavailable")) >= sweeps + 7)
    check_completed(api, [queued])
    for job, reason in ((api.ended(ending), "time_limit"), (api.interrupt(lasting), "request")):
        assert (job["stop_reason"], job["attempts"]) == (reason, 1)
        check_verified(ENDLESS, api.job(job["id"], "result"))


@on_linux
def test_a_job_that_passes_its_memory_limit_fails_alone(cluster, api):
    body = npz({"kind": np.array("assignment"), "cost": np.ones((7000, 7000), np.int8)})
    job = api.ended(checked(api.post("/v1/jobs", content=body))["id"])
    assert (job["status"], job["attempts"], job["error"]["code"]) == ("failed", 1, "out_of_memory")
    assert "HAULAGE_MAX_JOB_MEMORY_BYTES" in job["error"]["message"]
    check_completed(api, [api.submit(DANTZIG) for _ in range(4)])
    assert cluster.events("child died") == []


def test_the_health_check_follows_the_worker(cluster, api, tmp_path):
    def check(file):
        return run_haulage("worker", "--check", health_file=file)

    for job in [api.submit(ENDLESS) for _ in range(2)]:
        api.with_plan(job)
    file = cluster.settings["health_file"]
    file.unlink(missing_ok=True)
    eventually(file.exists)
    assert check(file).returncode == 0

    stale = tmp_path / "alive"
    assert check(stale).returncode == 1
    stale.touch()
    os.utime(stale, (0, 0))
    assert "No worker has reached" in check(stale).stderr


@contextmanager
def full_disk(processes):
    """The system refuses these processes any write to a file, that of their log included."""
    limits = [each.rlimit(resource.RLIMIT_FSIZE) for each in processes]
    for each, (_, hard) in zip(processes, limits, strict=True):
        each.rlimit(resource.RLIMIT_FSIZE, (0, hard))
    yield
    for each, limit in zip(processes, limits, strict=True):
        each.rlimit(resource.RLIMIT_FSIZE, limit)


@on_linux
def test_a_full_disk_refuses_new_jobs_and_loses_none(tmp_path):
    with Cluster(tmp_path, f"sqlite:///{tmp_path}/jobs.db") as cluster, cluster.start_api() as api:
        worker = cluster.start_worker()
        done = api.ended(api.submit(DANTZIG))["id"]
        ending = api.with_plan(api.submit(ENDLESS, time_limit=4))["id"]
        queued = api.submit(DANTZIG)
        _, solver = cluster.solver_of(ending)
        with full_disk([*cluster.api_process.family(), *worker.family()]):
            assert (
                refused(api.post("/v1/jobs", json=DANTZIG), 503)["code"] == "database_unavailable"
            )
            assert (
                refused(api.post("/v1/jobs", content=b" " * 100_000), 503)["code"] == "out_of_room"
            )
            assert api.job(done, "result")["status"] == "optimal"
            eventually(lambda: solver.cpu_percent(interval=0.5) < 10)  # the solve is over
            assert api.job(ending)["status"] == "running"
        job = api.ended(ending)
        assert (job["stop_reason"], job["attempts"]) == ("time_limit", 1)
        check_verified(ENDLESS, api.job(ending, "result"))
        check_completed(api, [queued, api.submit(DANTZIG)])
        assert len(checked(api.get("/v1/jobs"))["jobs"]) == 4
        check_recovered(cluster)
