"""Workers that die, freeze or are told to stop: two nodes, on both databases."""

import signal
from contextlib import closing

import pytest

from jobs.database import Database
from jobs.queue import Queue
from jobs.settings import Settings
from tests.support.cases import CASES
from tests.support.long_jobs import endless_problem
from tests.support.processes import eventually, is_alive
from tests.support.recovery import check_recovered
from tests.support.service import Api, Cluster, check_never_looser, check_verified, refused

DANTZIG, ENDLESS = CASES["dantzig"][0], endless_problem()


@pytest.fixture(scope="module")
def lasting_cluster(tmp_path_factory, new_database):
    with Cluster(tmp_path_factory.mktemp("faults"), new_database(), lease_seconds=4) as cluster:
        cluster.start_api().close()
        yield cluster


@pytest.fixture
def cluster(lasting_cluster):
    """With two worker nodes again, whatever the last test did to them."""
    while sum(each.popen.poll() is None for each in lasting_cluster.processes[1:]) < 2:
        lasting_cluster.start_worker()
    return lasting_cluster


@pytest.fixture
def api(cluster):
    with Api(cluster.url) as api:
        yield api
        api.delete_submitted()
    check_recovered(cluster)


def events_of(cluster, message, job_id):
    return [event for event in cluster.events(message) if event["job_id"] == job_id]


def check_goes_on(api, before, attempts):
    """The job passes the checkpoint `before`, and at no moment is behind it."""
    seen = [before]

    def is_past(job):
        seen.append(job)
        return job["solve_seconds"] > seen[1]["solve_seconds"]

    api.until(before["id"], is_past)
    seen.append(api.interrupt(before["id"]))
    assert (seen[-1]["status"], seen[-1]["attempts"]) == ("interrupted", attempts)
    check_never_looser(seen)
    for name in ("solve_seconds", "iterations"):
        assert [job[name] for job in seen] == sorted(job[name] for job in seen)
    check_never_looser(api.job(before["id"], "bounds")["points"])
    check_verified(ENDLESS, api.job(before["id"], "result"))


def test_a_killed_nodes_job_goes_on_from_its_checkpoint(cluster, api):
    job_id = api.submit(ENDLESS)
    before = api.until(job_id, lambda job: job["objective"] and job["solve_seconds"] > 1)
    cluster.solver_of(job_id)[0].kill()
    cluster.solver_of(job_id, start=2)
    assert "lease" in events_of(cluster, "job taken back", job_id)[0]["cause"]
    check_goes_on(api, before, attempts=2)


def test_a_worker_that_wakes_cannot_overwrite_the_newer_result(cluster, api):
    job_id = api.with_plan(api.submit(ENDLESS))["id"]
    _, sleeper = cluster.solver_of(job_id)
    # Frozen inside a write, it would hold SQLite's only lock; so hold that while it falls asleep.
    settings = Settings(database_url=cluster.settings["database_url"])
    with closing(Database(settings)) as database, database.transaction():
        sleeper.suspend()
        eventually(lambda: sleeper.status() == "stopped")
    try:
        cluster.solver_of(job_id, start=2)
        job = api.interrupt(job_id)
        stored = [api.job(job_id, part) for part in ("", "result", "bounds")]
    finally:
        sleeper.resume()
    (woken,) = eventually(lambda: events_of(cluster, "job no longer ours", job_id))
    assert (woken["process"], job["attempts"]) == (sleeper.pid, 2)
    assert [api.job(job_id, part) for part in ("", "result", "bounds")] == stored


def test_a_job_whose_worker_dies_each_time_fails_after_three_tries(cluster, api):
    job_id, others = api.submit(ENDLESS), []
    for start in (1, 2, 3):
        cluster.solver_of(job_id, start)[1].kill()
        others.append(api.submit(DANTZIG))
    job = api.ended(job_id)
    assert (job["status"], job["attempts"], job["error"]["code"]) == ("failed", 3, "worker_lost")
    assert "signal 9" in job["error"]["message"]
    assert "signal 9" in refused(api.get(job["links"]["result"]), 410)["message"]
    others.append(api.submit(DANTZIG))
    assert [api.ended(other)["status"] for other in others] == ["completed"] * 4


def test_a_message_that_comes_again_starts_nothing(cluster, api):
    running, ended = api.with_plan(api.submit(ENDLESS)), api.ended(api.submit(DANTZIG))
    queue = Queue(Settings(broker_url=cluster.broker.url))
    for job in (running, ended):
        assert queue.publish(job["id"], "high")
    api.solve(DANTZIG)
    assert queue.lengths()["high"] == 0
    assert (api.job(running["id"])["attempts"], api.job(ended["id"])) == (1, ended)
    for job in (running, ended):
        assert len(events_of(cluster, "job started", job["id"])) == 1


def test_the_time_limit_counts_all_attempts_together(cluster, api):
    job_id = api.submit(ENDLESS, time_limit=4)
    before = api.with_plan(job_id)
    cluster.solver_of(job_id)[1].kill()
    job = api.ended(job_id)
    assert (job["stop_reason"], job["attempts"]) == ("time_limit", 2)
    seconds = [point["seconds"] for point in api.job(job_id, "bounds")["points"]]
    assert seconds == sorted(seconds) and seconds[0] <= before["solve_seconds"]


def test_on_sigterm_a_node_hands_its_job_back_without_using_a_try(cluster, api):
    before = api.with_plan(api.submit(ENDLESS))
    node, _ = cluster.solver_of(before["id"])
    family = node.family()
    node.popen.send_signal(signal.SIGTERM)
    assert node.wait() == 0
    assert not any(map(is_alive, family))
    cluster.solver_of(before["id"], start=2)
    assert events_of(cluster, "job taken back", before["id"]) == []
    check_goes_on(api, before, attempts=1)
