"""The endings of an attempt that no healthy solver and database bring about."""

import signal
import threading
from contextlib import closing

import pytest

from formats import pack_problem
from jobs.attempts import Attempts
from jobs.database import Database
from jobs.job import Order
from jobs.queue import Queue
from jobs.schema import migrate
from jobs.settings import Settings
from jobs.store import Store
from solvers.model.options import Options
from solvers.model.validation import read_problem
from tests.support.cases import CASES
from tests.support.processes import PATIENCE
from tests.support.servers import Broker
from worker import reporter
from worker.attempt import Attempt
from worker.heartbeat import Heartbeat

NO_ROOM_FOR_ANSWERS = """
CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql
    AS $$BEGIN RAISE disk_full USING MESSAGE = 'No space left on device'; END$$;
CREATE TRIGGER no_room BEFORE INSERT ON blobs FOR EACH ROW
    WHEN (NEW.role = 'answer') EXECUTE FUNCTION no_room();
"""


class Bench:
    def __init__(self, settings):
        self.settings, self.database, queue = settings, Database(settings), Queue(settings)
        self.store = Store(self.database, queue, settings)
        self.attempts = Attempts(self.database, queue, settings)

    def claim(self, packed):
        job = self.store.submit("sales", Order("transportation", Options("auto", 300), packed))
        return self.attempts.claim(job.id, "worker")

    def attempt(self, packed):
        job = self.claim(packed)
        Attempt(self.attempts, job, self.settings, threading.Event()).run(Heartbeat())
        return self.store.find("sales", job.id)


@pytest.fixture
def bench(postgres):
    with closing(Broker()) as broker:
        settings = Settings(postgres.new_database(), broker.url, lease_seconds=0.05)
        migrate(settings)
        bench = Bench(settings)
        with closing(bench.database):
            yield bench


def test_an_exception_fails_the_job_with_its_cause(bench):
    job = bench.attempt(b"HAULPROB\x63\0\0\0\0\0\0\0")
    assert (job.status, job.attempts, job.error_code) == ("failed", 1, "solver_error")
    assert "a later release" in job.error_message


def test_a_result_for_which_there_is_never_room_fails_the_job(bench):
    with bench.database.connect() as connection:
        connection.exec_driver_sql(NO_ROOM_FOR_ANSWERS)
    job = bench.attempt(pack_problem(read_problem(CASES["dantzig"][0])))
    assert (job.status, job.error_code, job.objective) == ("failed", "storage_error", None)
    assert "No space left" in job.error_message


def test_a_solve_that_gives_no_sign_of_life_ends_its_process(bench, monkeypatch):
    signals, sent = [], threading.Event()
    monkeypatch.setattr(reporter, "STUCK_SECONDS", 0)
    monkeypatch.setattr(signal, "raise_signal", lambda number: (signals.append(number), sent.set()))
    silent = reporter.Reporter(bench.attempts, bench.claim(b"-"), bench.settings, threading.Event())
    with Heartbeat().calling(silent.report):
        assert sent.wait(PATIENCE)
    assert signals[0] == signal.SIGALRM


def test_the_heartbeat_outlives_a_fault_and_goes_on_to_the_next_job():
    heartbeat, failed, called = Heartbeat(), threading.Event(), threading.Event()

    def fail():
        failed.set()
        raise MemoryError

    with heartbeat.calling(fail):
        assert failed.wait(PATIENCE)
    failed.clear()
    with heartbeat.calling(called.set):
        assert called.wait(PATIENCE)
    assert not failed.is_set()
