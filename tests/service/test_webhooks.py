"""Against a receiver on loopback. No worker is needed where a queued job is cancelled."""

import base64
import time

import pytest

from service.webhooks import MOST_TRIES, pause_after
from tests.support.cases import CASES
from tests.support.processes import eventually
from tests.support.receiver import SECRET, Receiver
from tests.support.service import Api, Cluster, checked, refused

DANTZIG, OLD_KEY = CASES["dantzig"][0], b"the key before"


@pytest.fixture(scope="module")
def receiver():
    with Receiver() as receiver:
        yield receiver


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, new_database, receiver):
    secrets = f"{SECRET},whsec_{base64.b64encode(OLD_KEY).decode()}"
    settings = {"webhook_urls": f"{receiver.url}/hooks", "webhook_secret": secrets}
    folder = tmp_path_factory.mktemp("webhooks")
    with Cluster(folder, new_database(), webhook_seconds=2, **settings) as cluster:
        cluster.start_api().close()
        yield cluster


@pytest.fixture
def api(cluster, receiver):
    with Api(cluster.url) as api:
        yield api
    receiver.answer = lambda received: 204
    with Api(cluster.url) as api:
        eventually(lambda: api.metrics()["haulage_webhooks_waiting"] == 0)


def cancelled(api, receiver, path="/hooks"):
    return api.interrupt(api.submit(DANTZIG, webhook=receiver.url + path))


def test_the_ended_job_is_sent_signed(cluster, api, receiver):
    job = cancelled(api, receiver, "/hooks/plans?token=hush")
    sent = eventually(lambda: receiver.about(job["id"]))[0]
    assert (sent.path, sent.job) == ("/hooks/plans?token=hush", job)
    assert sent.is_signed_with() and sent.is_signed_with(OLD_KEY) and not sent.is_signed_with(b"x")
    assert int(sent.headers["webhook-timestamp"]) == pytest.approx(time.time(), abs=300)
    eventually(lambda: cluster.events("webhook delivered"))
    assert "hush" not in cluster.api_process.output


def test_it_is_sent_again_until_it_is_taken_and_follows_no_redirect(api, receiver):
    statuses = iter([307, 500, 200])
    receiver.answer = lambda received: next(statuses)
    job = cancelled(api, receiver)
    api.delete(job["links"]["self"])
    eventually(lambda: api.metrics()["haulage_webhooks_waiting"] == 0)
    sent = receiver.about(job["id"])
    assert [(each.path, each.job) for each in sent] == [("/hooks", job)] * 3
    assert len({each.headers["webhook-id"] for each in sent}) == 1
    times = [int(each.headers["webhook-timestamp"]) for each in sent]
    assert times[2] - times[0] >= pause_after(1) + pause_after(2)


def test_it_outlasts_the_process_that_was_sending_it(cluster, api, receiver):
    receiver.answer = lambda received: None
    job = cancelled(api, receiver)
    eventually(lambda: receiver.about(job["id"]))
    cluster.api_process.kill()
    receiver.answer, before = lambda received: 204, len(receiver.about(job["id"]))
    cluster.start_api().close()
    eventually(lambda: len(receiver.about(job["id"])) > before)


def test_a_receiver_that_never_ends_its_answer_holds_nothing_up(cluster, api, receiver):
    receiver.answer = lambda received: None if received.path == "/hooks/slow" else 204
    worker = cluster.start_worker()
    batch = api.batch_ended(api.batch(DANTZIG, [{}] * 5, webhook=f"{receiver.url}/hooks/slow"))
    job = api.ended(api.submit(DANTZIG, webhook=f"{receiver.url}/hooks"))
    assert eventually(lambda: receiver.about(job["id"]))[0].job == job
    assert {each["status"] for each in (job, *batch["jobs"])} == {"completed"}
    worker.kill()

    def timed_out():
        events = cluster.events("webhook not taken")
        return {event["job_id"] for event in events if event["cause"] == "TimeoutError"}

    eventually(lambda: timed_out() >= {job["id"] for job in batch["jobs"]})


def test_a_url_that_is_not_allowed_queues_nothing(api, receiver):
    before = checked(api.get("/v1/jobs"))
    for url in (f"{receiver.url}/other", f"{receiver.url}/hooks/../other", 5):
        response = api.post("/v1/jobs", json={"problem": DANTZIG, "webhook": url})
        assert refused(response, 422)["pointer"] == "/webhook"
    assert checked(api.get("/v1/jobs")) == before


def test_the_tries_take_three_days():
    assert sum(map(pause_after, range(1, MOST_TRIES))) / 86_400 == pytest.approx(3, abs=0.1)
