"""The limits, set low, on an API with no worker: its jobs stay queued."""

import gzip
import http.client
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, closing

import numpy as np
import pytest

from service.server import FREE_THREADS
from tests.support.cases import CASES
from tests.support.files import npz
from tests.support.processes import PATIENCE, eventually
from tests.support.service import Api, Cluster, checked, refused, to_json

DANTZIG = CASES["dantzig"][0]
LIMITS = {
    "max_body_bytes": 1_000_000,
    "max_cells": 10_000,
    "max_arcs": 50,
    "max_nodes": 1000,
    "max_nesting": 6,
    "max_name_length": 20,
    "max_solve_seconds": 100,
    "max_job_memory_bytes": 100_000,
    "max_queued_jobs": 3,
    "max_waiting_clients": 4,
    "max_transfers": 2,
    "api_processes": 1,
}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    with Cluster(folder, f"sqlite:///{folder}/jobs.db", **LIMITS) as cluster:
        cluster.start_api(api_keys="sales:a,depot:b").close()
        yield cluster


@pytest.fixture
def api(cluster):
    with Api(cluster.url, "a") as api:
        yield api
        api.delete_submitted()


def begin_upload(api, length):
    """A connection that has promised a body of this length, and sent none of it."""
    connection = http.client.HTTPConnection(api.base_url.netloc.decode(), timeout=PATIENCE)
    connection.request("POST", "/v1/jobs", headers={**api.headers, "Content-Length": str(length)})
    return closing(connection)


def square(n):
    return {"kind": "assignment", "cost": np.ones((n, n), int)}


def loops(count):
    arcs = dict.fromkeys(("tail", "head", "cost"), [0] * count)
    return {"kind": "min_cost_flow", "supply": [0], "arcs": arcs}


@pytest.mark.parametrize(
    ("body", "setting"),
    [
        (to_json(DANTZIG) + b" " * 1_000_000, "BODY_BYTES"),
        (gzip.compress(b" " * 2_000_000), "BODY_BYTES"),
        (npz({"cost": np.zeros(200_000)}, np.savez_compressed), "BODY_BYTES"),
        (to_json(square(101)), "CELLS"),
        (b"1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20\n" * 600, "CELLS"),
        (to_json(loops(51)), "ARCS"),
        (b"p min 5 4000000000\n", "ARCS"),
        (b"p min 4000000000 1\na 1 2 0 1 1\n", "NODES"),
        (to_json({"kind": "assignment", "shape": [10**12, 10**12], "routes": []}), "NODES"),
        (b'{"problem": {"kind": "assignment", "cost": ' + b"[" * 9000, "NESTING"),
        (to_json(DANTZIG | {"sources": ["Seattle", "S" * 21]}), "NAME_LENGTH"),
        (to_json({"problem": DANTZIG, "name": "n" * 21}), "NAME_LENGTH"),
        (to_json(square(100)), "JOB_MEMORY_BYTES"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else None,
)
def test_past_a_limit_the_refusal_names_it(api, body, setting):
    error = refused(api.post("/v1/jobs", content=body), 413)
    assert error["code"] == "limit_exceeded"
    assert f"HAULAGE_MAX_{setting}" in error["message"]
    assert checked(api.get("/v1/jobs"))["jobs"] == []


def test_at_a_limit_the_job_is_taken(api):
    assert api.job(api.submit(loops(50), name="n" * 20, time_limit=100))["status"] == "queued"


def test_a_body_that_is_too_long_is_refused_before_it_is_sent(api):
    with begin_upload(api, 10**12) as connection:
        assert connection.getresponse().status == 413


def test_a_client_that_sends_all_before_it_reads_still_gets_the_refusal(api):
    with begin_upload(api, 50_000_000) as connection:
        connection.send(bytes(50_000_000))
        assert b"HAULAGE_MAX_BODY_BYTES" in connection.getresponse().read()


def test_a_body_of_unstated_length_is_counted(api):
    error = refused(api.post("/v1/jobs", content=iter([b" " * 100_001] * 10)), 413)
    assert "HAULAGE_MAX_BODY_BYTES" in error["message"]


def test_solving_time_is_capped(api):
    error = refused(api.post("/v1/jobs?time_limit=101", json=DANTZIG), 422)
    assert error["pointer"] == "/time_limit" and "HAULAGE_MAX_SOLVE_SECONDS" in error["message"]
    assert api.job(api.submit(DANTZIG))["time_limit"] == 100


def test_each_key_may_queue_only_so_many_jobs(api, cluster):
    jobs = [api.submit(DANTZIG) for _ in range(3)]
    error = refused(api.post("/v1/jobs", json=DANTZIG), 429)
    assert "HAULAGE_MAX_QUEUED_JOBS" in error["message"]
    with begin_upload(api, 900_000) as connection:
        assert connection.getresponse().status == 429
    with Api(cluster.url, "b") as other:
        other.submit(DANTZIG)
    api.interrupt(jobs[0])
    assert api.job(api.submit(DANTZIG))["status"] == "queued"


def test_waiting_clients_cannot_starve_polls(api):
    job_id, crowd = api.submit(DANTZIG), FREE_THREADS + 20
    with ThreadPoolExecutor(crowd) as pool:
        headers = {"Prefer": "wait=60"}
        waits = [pool.submit(api.get, f"/v1/jobs/{job_id}", headers=headers) for _ in range(crowd)]
        answers = as_completed(waits)
        for _ in range(crowd - 4):
            assert "Preference-Applied" not in next(answers).result().headers
        assert api.get("/healthz").is_success
        api.interrupt(job_id)
        assert [answer.result().json()["status"] for answer in answers] == ["cancelled"] * 4


def test_stalled_uploads_cannot_starve_polls(api):
    large = to_json(DANTZIG | {"supply": [-1, 0]}) + b" " * 100_000
    with ExitStack() as stalled:
        for _ in range(FREE_THREADS + 20):
            stalled.enter_context(begin_upload(api, 900_000))
        assert api.get("/healthz").is_success
        assert api.job(api.submit(DANTZIG))["status"] == "queued"
        assert (
            "HAULAGE_MAX_TRANSFERS" in refused(api.post("/v1/jobs", content=large), 503)["message"]
        )
        for large_inside in (gzip.compress(large), b"p min 900000 0\n"):
            refused(api.post("/v1/jobs", content=large_inside), 503)
    eventually(lambda: api.post("/v1/jobs", content=large).status_code == 422)


def test_ended_jobs_expire(tmp_path):
    cluster = Cluster(tmp_path, f"sqlite:///{tmp_path}/jobs.db", retention_seconds=0.5)
    with cluster, cluster.start_api() as api:
        waiting, ended = api.submit(DANTZIG), api.submit(DANTZIG)
        api.post(f"/v1/jobs/{ended}/interrupt")
        eventually(lambda: api.get(f"/v1/jobs/{ended}").status_code == 404)
        assert api.job(waiting)["status"] == "queued"


def test_a_batch_counts_against_the_limit_of_queued_jobs(api):
    api.batch(DANTZIG, [{}] * 2)
    refused(api.post("/v1/batches", json={"problem": DANTZIG, "scenarios": [{}] * 2}), 429)
    assert len(checked(api.get("/v1/jobs"))["jobs"]) == 2


def test_a_stream_takes_a_waiting_clients_seat_until_its_client_has_gone(api):
    link = f"/v1/jobs/{api.submit(DANTZIG)}/events"

    def open_stream(held):
        return held.enter_context(api.stream("GET", link)).is_success

    for _ in range(2):
        with ExitStack() as held:
            for _ in range(LIMITS["max_waiting_clients"]):
                eventually(lambda: open_stream(held))
            assert "HAULAGE_MAX_WAITING_CLIENTS" in refused(api.get(link), 503)["message"]


def test_locations_need_no_cells_unless_a_matrix_is_needed(api):
    points = np.arange(240).reshape(120, 2)
    places = {"sources": points, "destinations": points, "metric": "manhattan"}
    problem = {"kind": "assignment", "locations": places}
    assert api.post("/v1/jobs", content=to_json({"problem": problem})).status_code == 202
    named = to_json({"problem": problem, "algorithm": "signature"})
    answer = api.post("/v1/jobs", content=named)
    assert answer.status_code == 422
    assert "14,400 routes, and the limit is 10,000 cells (HAULAGE_MAX_CELLS)" in answer.text
