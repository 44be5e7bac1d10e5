import json

from prometheus_client.parser import text_string_to_metric_families

from tests.support.cases import CASES, QI
from tests.support.processes import eventually
from tests.support.service import Cluster, checked, refused

DANTZIG = CASES["dantzig"][0]


def test_any_api_process_gives_the_health_and_metrics_of_all(tmp_path, database_url):
    with Cluster(tmp_path, database_url) as cluster:
        one, other = cluster.start_api(), cluster.start_api(api_processes=2)
        assert refused(one.get("/readyz"), 503)["code"] == "no_worker"
        jobs = [one.submit(DANTZIG, priority="high"), other.submit(DANTZIG)]
        jobs.append(one.submit(QI, algorithm="dual_forest", iteration_limit=0))
        other.interrupt(one.submit(DANTZIG))
        waiting = other.metrics()
        assert waiting['haulage_queue_depth{priority="high"}'] == 1
        assert waiting['haulage_queue_depth{priority="normal"}'] == 2
        assert waiting["haulage_oldest_wait_seconds"] > 0

        cluster.start_worker(2)
        seconds = sum(one.ended(job)["solve_seconds"] for job in jobs)
        eventually(lambda: one.get("/readyz").json().get("workers") == 2)
        one.delete_submitted()
        figures = one.metrics()
        assert figures == other.metrics()
        for status, count in (
            ("completed", 2),
            ("interrupted", 1),
            ("cancelled", 1),
            ("failed", 0),
        ):
            assert figures[f'haulage_jobs_ended_total{{status="{status}"}}'] == count
        assert figures["haulage_solve_seconds_count"] == 3
        assert abs(figures["haulage_solve_seconds_sum"] - seconds) < 1e-9
        assert (figures["haulage_oldest_wait_seconds"], figures["haulage_jobs_running"]) == (0, 0)
        assert len(list(text_string_to_metric_families(one.get("/metrics").text))) == 7

        for process in cluster.processes:
            assert all(json.loads(line)["level"] for line in process.output.splitlines())


def test_the_log_leads_from_a_request_to_its_job_and_on_to_the_worker(served, api):
    response = api.post("/v1/jobs", json=DANTZIG, headers={"X-Request-Id": "trace-1"})
    job_id = checked(response)["id"]
    assert response.headers["X-Request-Id"] == "trace-1"
    eventually(lambda: [e for e in served.events("job completed") if e["job_id"] == job_id])
    (logged,) = [e for e in served.events("request") if e["request_id"] == "trace-1"]
    assert (logged["job_id"], logged["status"], logged["owner"]) == (job_id, 202, "default")


def test_a_refusal_carries_its_requests_id(api):
    response = api.get("/v1/jobs/none", headers={"X-Request-Id": 'not "plain"'})
    assert response.json()["request_id"] == response.headers["X-Request-Id"]
    assert response.headers["X-Request-Id"].isalnum()
