"""The life of a job, through HTTP and a real worker, on both databases."""

import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.cases import CASES, QI
from tests.support.long_jobs import endless_problem
from tests.support.service import Api, check_never_looser, check_verified, checked, refused

WAIT = {"Prefer": "wait=60"}
DANTZIG, ENDLESS = CASES["dantzig"][0], endless_problem()
QI_OPTIMUM = pytest.approx(CASES["qi"][2], rel=1e-9)
JOB_FIELDS = {
    *("id", "name", "kind", "algorithm", "status", "result_status", "stop_reason", "objective"),
    *("lower_bound", "upper_bound", "gap", "iterations", "attempts", "error", "links"),
    *("created_at", "started_at", "finished_at"),
}


@pytest.fixture(params=["served", "served_on_postgres"])
def api(request):
    with Api(request.getfixturevalue(request.param).url) as api:
        api.delete_open()
        yield api
        api.delete_submitted()


@pytest.fixture
def blockers(api):
    """A running job for each worker, so that others stay queued."""
    jobs = [api.submit(ENDLESS) for _ in range(2)]
    return [api.until(job, lambda job: job["status"] == "running")["id"] for job in jobs]


def test_a_submit_answers_202_with_the_job_and_its_place(api):
    response = api.post("/v1/jobs", json={"problem": DANTZIG, "name": "Canneries <é>"})
    job = response.json()
    assert (response.status_code, response.headers["Location"]) == (202, f"/v1/jobs/{job['id']}")
    assert job.keys() >= JOB_FIELDS
    assert (job["status"], job["name"], job["time_limit"]) == ("queued", "Canneries <é>", 300)

    job = api.ended(job["id"])
    assert (job["status"], job["result_status"], job["attempts"]) == ("completed", "optimal", 1)
    assert job["created_at"] <= job["started_at"] <= job["finished_at"]
    result = checked(api.get(job["links"]["result"]))
    for name in ("objective", "lower_bound", "upper_bound", "gap", "iterations", "stop_reason"):
        assert result[name] == job[name]
    assert checked(api.get(job["links"]["incumbent"])) == result
    assert checked(api.get(job["links"]["problem"])).items() >= DANTZIG.items()


def test_qis_example_is_interrupted_and_then_finished(api):
    job = api.ended(api.submit(QI, algorithm="dual_forest", iteration_limit=1))
    stopped = api.job(job["id"], "result")
    assert (job["status"], job["stop_reason"]) == ("interrupted", "iteration_limit")
    assert (stopped["lower_bound"], stopped["upper_bound"]) == pytest.approx((909.75, 918.25))
    check_verified(QI, stopped)

    resumed = api.ended(api.submit(None, warm_start=job["id"], algorithm="dual_forest"))
    assert (resumed["status"], resumed["objective"]) == ("completed", QI_OPTIMUM)
    check_verified(QI, api.job(resumed["id"], "result"))
    check_never_looser([stopped, *api.job(resumed["id"], "bounds")["points"]])


def test_a_small_job_has_a_point_for_each_iteration(api):
    job = api.ended(api.submit(QI, algorithm="dual_forest"))
    points = api.job(job["id"], "bounds")["points"]
    assert job["iterations"] >= 3
    assert {point["iteration"] for point in points} == set(range(job["iterations"] + 1))
    assert points[-1]["lower_bound"] == QI_OPTIMUM
    check_never_looser(points)


def test_a_running_job_is_watched_interrupted_and_resumed(api):
    first = api.with_plan(api.submit(ENDLESS))
    job_id = first["id"]
    assert (first["status"], first["result_status"]) == ("running", None)
    assert refused(api.get(f"/v1/jobs/{job_id}/result"), 409)["code"] == "job_not_ended"
    resume = {"warm_start": job_id}
    assert refused(api.post("/v1/jobs", json=resume), 409)["pointer"] == "/warm_start"
    incumbent = api.job(job_id, "incumbent")
    assert (incumbent["status"], incumbent["stop_reason"]) == ("feasible", None)
    check_verified(ENDLESS, incumbent)
    later = api.until(job_id, lambda job: job["solve_seconds"] > first["solve_seconds"])

    job = checked(api.post(f"/v1/jobs/{job_id}/interrupt", headers=WAIT))
    assert (job["status"], job["stop_reason"]) == ("interrupted", "request")
    assert checked(api.post(f"/v1/jobs/{job_id}/interrupt")) == job
    check_verified(ENDLESS, api.job(job_id, "result"))
    check_never_looser(api.job(job_id, "bounds")["points"])
    check_never_looser([first, later, job, api.solve(None, **resume, iteration_limit=0)])


def test_a_time_limit_interrupts_and_a_gap_completes(api):
    timed = api.ended(api.submit(ENDLESS, time_limit=0.2))
    assert (timed["status"], timed["stop_reason"]) == ("interrupted", "time_limit")
    assert timed["solve_seconds"] >= 0.2
    close = api.ended(api.submit(ENDLESS, relative_gap=0.2))
    assert (close["status"], close["stop_reason"]) == ("completed", "gap")
    assert 0 < close["gap"] <= 0.2


def test_a_queued_job_is_cancelled_without_a_result(api, blockers):
    job_id = api.submit(QI)
    assert refused(api.get(f"/v1/jobs/{job_id}/incumbent"), 409)["code"] == "no_plan_yet"
    assert api.job(job_id, "bounds") == {"points": []}
    job = checked(api.post(f"/v1/jobs/{job_id}/interrupt"))
    assert (job["status"], job["attempts"], job["started_at"]) == ("cancelled", 0, None)
    for part in ("result", "incumbent"):
        assert refused(api.get(f"/v1/jobs/{job_id}/{part}"), 410)["code"] == "no_result"
    refused(api.post("/v1/jobs", json={"warm_start": job_id}), 410)


def test_jobs_start_by_priority_and_then_by_age(api, blockers):
    priorities = ["low", "normal", "high", "low", "high", "normal"]
    jobs = [api.submit(DANTZIG, priority=priority) for priority in priorities]
    # The last job's message reaches the broker a moment after its answer: let this one be last.
    response = api.post("/v1/jobs", json={"problem": DANTZIG, "priority": "low"}, headers=_wait(1))
    assert response.status_code == 202
    assert api.delete(f"/v1/jobs/{blockers[0]}").status_code == 204
    starts = [api.ended(job)["started_at"] for job in jobs]
    assert sorted(range(6), key=starts.__getitem__) == [2, 4, 1, 5, 0, 3]


def _wait(seconds):
    return {"Prefer": f"respond-async, wait={seconds}"}


def test_a_wait_ends_with_the_job_or_with_its_time(api):
    response = api.post("/v1/jobs", json={"problem": QI}, headers=_wait(600))
    assert (response.status_code, response.json()["status"]) == (201, "completed")
    assert response.headers["Preference-Applied"] == "wait=60"
    assert response.headers["Location"].endswith(response.json()["id"])

    response = api.get(f"/v1/jobs/{api.submit(ENDLESS)}", headers=_wait(1))
    assert response.json()["finished_at"] is None
    assert response.elapsed.total_seconds() >= 1


def test_deleting_a_job_erases_it_and_frees_its_worker(api, blockers):
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(api.get, f"/v1/jobs/{blockers[0]}", headers=WAIT)
        assert api.delete(f"/v1/jobs/{blockers[0]}").status_code == 204
        refused(waiting.result(), 404)
    for part in ("", "/result", "/incumbent", "/bounds", "/problem"):
        refused(api.get(f"/v1/jobs/{blockers[0]}{part}"), 404)
    refused(api.delete(f"/v1/jobs/{blockers[0]}"), 404)
    assert api.solve(DANTZIG)["status"] == "optimal"


def test_a_warm_start_is_copied_at_submission(api):
    earlier = api.ended(api.submit(DANTZIG))["id"]
    blockers = [api.submit(ENDLESS) for _ in range(2)]
    changed = DANTZIG | {"demand": [325, 300, 280]}
    jobs = [api.submit(problem, warm_start=earlier) for problem in (None, changed)]
    for job in (earlier, *blockers):
        api.delete(f"/v1/jobs/{job}")
    assert [api.ended(job)["objective"] for job in jobs] == pytest.approx([153.675, 154.305])


def test_a_warm_start_must_fit(api):
    earlier = api.ended(api.submit(DANTZIG))["id"]
    for problem in (QI, DANTZIG | {"sources": ["Seattle", "Portland"]}):
        error = refused(api.post("/v1/jobs", json={"problem": problem, "warm_start": earlier}), 422)
        assert (error["pointer"], error["code"]) == ("/warm_start", "warm_start_mismatch")
    unsuitable = {"warm_start": earlier, "algorithm": "dual_forest"}
    assert refused(api.post("/v1/jobs", json=unsuitable), 422)["pointer"] == "/algorithm"
    assert refused(api.post("/v1/jobs", json={"warm_start": "x"}), 404)["pointer"] == "/warm_start"


def test_the_list_is_paged_newest_first_and_filtered(api):
    jobs = [api.ended(api.submit(QI))["id"] for _ in range(4)]
    stopped = api.ended(api.submit(QI, algorithm="dual_forest", iteration_limit=0))["id"]

    def page(**query):
        listed = checked(api.get("/v1/jobs", params=query))
        return [job["id"] for job in listed["jobs"]], listed["next"]

    first, cursor = page(limit=3)
    api.submit(DANTZIG)
    assert first + page(limit=2, cursor=cursor)[0] == [stopped, *reversed(jobs)]
    assert page(status="interrupted", limit=1)[0] == [stopped]
    assert page(cursor="0" * 32) == ([], None)


def test_an_idempotency_key_gives_one_job_for_one_request(api):
    key = {"Idempotency-Key": str(uuid.uuid4())}

    def post(**fields):
        return api.post("/v1/jobs", json={"problem": DANTZIG} | fields, headers=key)

    with ThreadPoolExecutor(6) as pool:
        (job_id,) = set(pool.map(lambda _: checked(post(time_limit=5))["id"], range(6)))
    same = api.post("/v1/jobs?time_limit=5.0", json=DANTZIG, headers=key)
    assert checked(same)["id"] == job_id
    for other in ({"time_limit": 6}, {"time_limit": 5.0000001}, {"time_limit": 5, "problem": QI}):
        assert refused(post(**other), 422)["code"] == "idempotency_conflict"
    api.delete(f"/v1/jobs/{job_id}")
    assert checked(post())["id"] != job_id


def test_interrupts_and_deletes_race_the_start_and_the_finish(api):
    def ended_in_all():
        return sum(value for name, value in api.metrics().items() if "jobs_ended_total" in name)

    def race(number):
        job_id = api.submit(QI, algorithm="dual_forest")
        for _ in range(number % 4):
            api.job(job_id)
        if number % 3 == 0:
            assert api.delete(f"/v1/jobs/{job_id}").status_code == 204
            return job_id, None
        return job_id, api.interrupt(job_id)

    before = ended_in_all()
    with ThreadPoolExecutor(4) as pool:
        raced = dict(pool.map(race, range(60)))
    assert api.solve(DANTZIG)["status"] == "optimal"
    for job_id, job in raced.items():
        result = api.get(f"/v1/jobs/{job_id}/result")
        if job is None:
            refused(result, 404)
            continue
        assert api.job(job_id) == job
        if job["status"] == "cancelled":
            refused(result, 410)
        else:
            check_verified(QI, checked(result))
    assert 41 <= ended_in_all() - before <= 61
