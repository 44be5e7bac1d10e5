"""The client, against a real service."""

import uuid

import numpy as np
import pandas
import pytest

import haulage
from tests.support.cases import QI
from tests.support.fixtures import KEYS
from tests.support.long_jobs import endless_problem
from tests.support.planning import CUT_OFF, PIPES, SHOPS, SHOPS_COST, SHOPS_PLAN, SHOPS_SHEET
from tests.support.processes import ROOT, eventually


@pytest.fixture
def client(served):
    with haulage.Client(served.url) as client:
        yield client


@pytest.fixture
def endless(client):
    job = client.submit(endless_problem())
    yield job
    job.delete()


@pytest.mark.parametrize("problem", [SHOPS, QI, PIPES, CUT_OFF])
def test_a_service_gives_what_a_local_solve_gives(client, problem):
    there, here = client.solve(problem).to_dict(), haulage.solve(problem).to_dict()
    assert there | {"solve_seconds": 0} == here | {"solve_seconds": 0}


def test_a_job_from_submission_to_deletion(client):
    job = client.submit(QI, algorithm="dual_forest", iteration_limit=1, name="Qi", priority="high")
    assert job.wait() is job
    assert (job.ended, job.status, job.name) == (True, "interrupted", "Qi")
    assert (job.lower_bound, job.upper_bound) == pytest.approx((909.75, 918.25))
    assert set(haulage.Job.__annotations__) <= set(job.to_dict())
    assert client.job(job.id).to_dict() == job.to_dict()
    assert job.bounds()[-1]["lower_bound"] == job.result().lower_bound == job.lower_bound
    assert job.interrupt().stop_reason == "iteration_limit"
    for start in (job, job.id, job.result()):
        assert client.solve(warm_start=start).objective == pytest.approx(916.541667)

    job.delete()
    job.delete()
    with pytest.raises(haulage.ServiceError, match="no such job") as caught:
        job.refresh()
    assert caught.value.status == 404


def test_waiting_times_out_and_the_job_runs_on(endless):
    with pytest.raises(TimeoutError, match=r"after 0\.1 s"):
        endless.result(timeout=0.1)
    incumbent = eventually(endless.incumbent)
    assert (incumbent.status, incumbent.stop_reason) == ("feasible", None)
    assert endless.interrupt().result().objective <= incumbent.objective


def test_progress_sees_the_bounds_and_may_stop_the_job(endless):
    seen = []

    def progress(job):
        seen.append((job.status, job.gap))
        if job.gap is not None:
            job.interrupt()

    result = endless.wait(progress=progress).result()
    assert (result.stop_reason, seen[-1]) == ("request", ("interrupted", result.gap))
    assert any(status == "running" and gap for status, gap in seen)


def test_ctrl_c_in_solve_stops_the_job(client):
    seen = []

    def press(job):
        seen.append(job)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        client.solve(endless_problem(), progress=press)
    assert seen[0].wait(timeout=60).status in ("interrupted", "cancelled")
    assert seen[0].stop_reason != "time_limit"


def test_a_job_that_never_ran_has_no_result(client):
    busy = [client.submit(endless_problem(seed)) for seed in range(2)]
    try:
        eventually(lambda: all(job.refresh().status == "running" for job in busy))
        queued = client.submit(SHOPS)
        assert queued.incumbent() is None
        with pytest.raises(haulage.ServiceError, match="cancelled") as caught:
            queued.interrupt().result()
        assert (caught.value.status, queued.status) == (410, "cancelled")
    finally:
        for job in busy:
            job.delete()


def test_jobs_are_listed_across_pages(client, monkeypatch):
    monkeypatch.setattr("haulage.client._PAGE", 2)
    newest = [client.submit(SHOPS).wait().id for _ in range(5)][::-1]
    assert [job.id for job in client.jobs(limit=5)] == newest
    completed = client.jobs("completed")
    assert [job.id for job in completed[:5]] == newest
    assert {job.status for job in completed} == {"completed"}
    with pytest.raises(haulage.InputError, match="/status"):
        client.jobs("done")


def test_an_idempotency_key_holds_for_arrays_and_files(client):
    for problem in (SHOPS | {"cost": np.array([[4, 3, np.inf], [6, 8, 7]])}, SHOPS_SHEET.encode()):
        key = str(uuid.uuid4())
        first, second = (client.submit(problem, idempotency_key=key) for _ in range(2))
        assert first.id == second.id
        with pytest.raises(haulage.InputError, match="another request"):
            client.submit(QI, idempotency_key=key)


def test_files_by_path_by_content_and_as_several_tables(client, tmp_path):
    (tmp_path / "shops.csv").write_text(SHOPS_SHEET)
    for file in (tmp_path / "shops.csv", str(tmp_path / "shops.csv"), SHOPS_SHEET.encode()):
        assert client.solve(file, time_limit=30).to_matrix().tolist() == SHOPS_PLAN
    assert client.solve(tmp_path / "shops.csv", kind="single_source").objective == 1130
    tables = sorted((ROOT / "examples/pharmacies").glob("*.csv"))
    assert client.solve(tables).kind == "stochastic_transportation"


def test_a_frame_of_routes(client):
    rows = [
        (source, destination, cost)
        for source, costs in zip(SHOPS["sources"], SHOPS["cost"], strict=True)
        for destination, cost in zip(SHOPS["destinations"], costs, strict=True)
        if cost is not None
    ]
    problem = {key: value for key, value in SHOPS.items() if key != "cost"}
    problem["routes"] = pandas.DataFrame(rows, columns=["source", "destination", "cost"])
    assert client.solve(problem, time_limit=np.int64(30)).objective == SHOPS_COST


def large(**changes):
    cost = np.random.default_rng(1).random((40, 50))
    for place, value in changes.values():
        cost[place] = value
    return {"kind": "assignment", "cost": cost}


@pytest.mark.parametrize(
    ("problem", "options", "pointer", "status"),
    [
        (SHOPS | {"supply": [100, -5]}, {}, "/problem/supply/1", 422),
        (SHOPS | {"demand": [80, float("nan"), 70]}, {}, "/problem/demand/1", None),
        (large(hole=((2, 1), np.nan)), {}, "/problem/cost/2/1", 422),
        (SHOPS, {"timelimit": 3}, "/timelimit", 422),
        (SHOPS | {"supply": {100, 120}}, {}, "/problem/supply", None),
        (17, {}, "/problem", None),
        (SHOPS, {"warm_start": haulage.Result({})}, "/warm_start", None),
    ],
)
def test_errors_carry_their_pointers(client, problem, options, pointer, status):
    with pytest.raises(haulage.InputError, match=pointer) as caught:
        client.submit(problem, **options)
    assert (caught.value.pointers, caught.value.status) == ([pointer], status)


def test_an_error_in_a_file_names_its_cell(client):
    with pytest.raises(haulage.InputError, match="C3") as caught:
        client.submit(SHOPS_SHEET.replace("6,8,7", "6,eight,7").encode())
    assert caught.value.errors[0]["cell"] == "C3"


@pytest.mark.parametrize("id", ["", "..", None, "../../healthz", "a?b"])
def test_an_id_cannot_lead_to_another_route(client, id):
    with pytest.raises(haulage.Error) as caught:
        client.job(id)
    assert caught.value.status in (None, 404)


def test_keys(served_with_keys):
    def client(key):
        return haulage.Client(served_with_keys.url, key)

    job = client(KEYS["sales"] + "\n").submit(SHOPS)
    assert job.result().objective == SHOPS_COST
    for key, status in ((None, 401), ("wrong", 401), (KEYS["depot"], 404)):
        with pytest.raises(haulage.ServiceError) as caught:
            client(key).job(job.id)
        assert caught.value.status == status
    with pytest.raises(haulage.ServiceError, match="valid key"):  # refused in mid-upload
        client("wrong").submit({"kind": "assignment", "cost": np.zeros((2000, 2000))})
    assert KEYS["sales"] not in repr(client(KEYS["sales"]))
