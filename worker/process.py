"""One Celery worker process. It solves in its main thread, one job at a time."""

import contextlib
import logging
import os
import resource
import signal
import threading
from pathlib import Path
from typing import Any, NoReturn

from celery.worker import WorkController
from celery.worker.consumer import Consumer

from jobs.attempts import Attempts
from jobs.census import report_alive
from jobs.database import Database, Unavailable
from jobs.queue import QUEUES, TASK, Queue
from jobs.settings import Settings
from jobs.sweep import Sweeper
from worker.attempt import Attempt, persist
from worker.heartbeat import Heartbeat

log = logging.getLogger("haulage.worker")

HAND_BACK_SECONDS = 3.0
"""How long a solve has to stop after SIGTERM, before its job goes back with an older checkpoint."""

PRESENCE_SECONDS = 10.0
OWN_MEMORY_BYTES = 300 * 2**20
"""What a process may take beyond the job's limit: stacks, buffers, and any solve's fixed share."""


class _Consumer(Consumer):
    def ensure_connected(self, connection: Any) -> Any:
        """Look for a lost broker every two seconds, where Celery would back off to thirty."""

        def note(fault: Exception, _: float) -> None:
            log.warning("broker unavailable", extra={"cause": str(fault)})

        connection.ensure_connection(note, interval_start=0.25, interval_step=0.25, interval_max=2)
        return super().ensure_connected(connection)


class WorkerProcess:
    def __init__(self, settings: Settings, name: str) -> None:
        self._settings, self._name = settings, name
        self._database, self._queue = Database(settings), Queue(settings)
        self._attempts = Attempts(self._database, self._queue, settings)
        self._consuming, self._stopping = threading.Event(), threading.Event()
        self._busy, self._heartbeat = threading.Lock(), Heartbeat()
        self._attempt: Attempt | None = None

    def run(self, predecessors_fate: str | None) -> None:
        threading.Thread(target=self._leave_on_signal, daemon=True).start()
        if predecessors_fate:
            for job in persist(lambda: self._attempts.held_by(self._name)):
                with contextlib.suppress(Unavailable):
                    self._attempts.take_back(job, predecessors_fate)
        threading.Thread(target=self._sweep, daemon=True).start()
        _limit_memory(self._settings.max_job_memory_bytes + OWN_MEMORY_BYTES)

        def solve(job_id: str) -> None:
            self._take(job_id)

        consuming = self._consuming

        class Controller(WorkController):
            def on_consumer_ready(self, consumer: Any) -> None:
                consuming.set()

        app = self._queue.celery
        app.task(solve, name=TASK)
        Controller(
            app,
            hostname=self._name,
            queues=list(QUEUES.values()),
            consumer_cls=_Consumer,
            pool_cls="solo",
            concurrency=1,
            without_gossip=True,
            without_mingle=True,
            without_heartbeat=True,
        ).start()

    def _take(self, job_id: str) -> None:
        with self._busy:
            job = persist(lambda: self._attempts.claim(job_id, self._name))
            if job is not None:
                self._attempt = Attempt(self._attempts, job, self._settings, self._stopping)
                try:
                    self._attempt.run(self._heartbeat)
                finally:
                    self._attempt = None
        if self._stopping.is_set():
            threading.Event().wait()  # Take no further message: the process is about to leave.

    def _sweep(self) -> None:
        self._consuming.wait()
        log.info("worker ready", extra={"worker": self._name})
        Sweeper(self._database, self._queue, self._settings).run(self._show_presence)

    def _show_presence(self) -> None:
        if not self._stopping.is_set():
            report_alive(self._database, self._name, PRESENCE_SECONDS)
            if self._settings.health_file:
                with contextlib.suppress(OSError):
                    Path(self._settings.health_file).touch()

    def _leave_on_signal(self) -> NoReturn:
        """A thread waits for the signal, since a handler would not run while a kernel does."""
        signal.sigwait({signal.SIGTERM})
        self._stopping.set()
        try:
            idle = self._busy.acquire(timeout=HAND_BACK_SECONDS)
            if not idle and (attempt := self._attempt):
                self._attempts.hand_back(attempt.job, None)
            report_alive(self._database, self._name, 0)
            self._queue.flush(0.5)
        except Unavailable as fault:
            log.warning("database unavailable", extra={"cause": str(fault)})
        finally:
            os._exit(0)


def _limit_memory(more_bytes: int) -> None:
    """On Linux, an allocation past the limit then raises MemoryError, which fails only its job."""
    with contextlib.suppress(OSError, ValueError):
        data_pages = int(Path("/proc/self/statm").read_text().split()[5])
        _, hard = resource.getrlimit(resource.RLIMIT_DATA)
        soft = data_pages * resource.getpagesize() + more_bytes
        resource.setrlimit(resource.RLIMIT_DATA, (soft, hard))
