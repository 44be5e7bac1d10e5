"""Publishing through the faults of a real broker."""

from contextlib import closing

import pytest

from jobs.queue import Queue
from jobs.settings import Settings
from tests.support.servers import Broker


@pytest.fixture
def broker():
    with closing(Broker()) as broker:
        yield broker


def send(queue, count=1):
    for number in range(count):
        queue.send(f"{number:032x}", "normal")
        queue.flush(60)


def test_a_sender_that_is_only_late_drops_nothing(broker, monkeypatch):
    queue = Queue(Settings(broker_url=broker.url))
    monkeypatch.setattr("jobs.queue.TIMEOUT_SECONDS", -1)
    send(queue, 3)
    assert queue.lengths()["normal"] == 3


@pytest.mark.parametrize("before", [0, 1])
@pytest.mark.parametrize("during", [0, 1, 12])  # 12 is more than Celery's pool holds.
def test_the_first_job_after_an_outage_is_announced(broker, before, during):
    queue = Queue(Settings(broker_url=broker.url))
    for _ in range(2):
        send(queue, before)
        broker.kill()
        send(queue, during)
        broker.start()
        send(queue)
        assert queue.lengths() == {"high": 0, "normal": 1, "low": 0}
