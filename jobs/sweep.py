"""Putting right what a fault left behind. Every API and worker process sweeps; any one will do."""

import logging
import time
from collections.abc import Callable

from sqlalchemy import Double, Integer, bindparam, select

from jobs import space, tallies
from jobs.attempts import Attempts
from jobs.database import NOW, Database, Unavailable
from jobs.endings import THIS_JOB, change
from jobs.queue import Queue
from jobs.settings import Settings
from jobs.store import erase
from jobs.tables import jobs

log = logging.getLogger("haulage.jobs")

IN_TRANSIT_SECONDS = 1.0
"""A message this young may still be on its way to the broker."""
RESEND_BATCH, EXPIRY_BATCH = 500, 500

SILENT = "it stopped renewing its lease, so it was killed, frozen or cut off"

_QUEUED, _DUE = jobs.c.status == "queued", jobs.c.sent_at < NOW - IN_TRANSIT_SECONDS
_UNHELD = (
    select(jobs.c.id, jobs.c.sent_at, _DUE)
    .where(_QUEUED, jobs.c.priority == bindparam("priority"))
    .order_by(jobs.c.sent_at.desc())
    .offset(bindparam("held", type_=Integer))
)
_SEND_AGAIN = THIS_JOB.where(_QUEUED, _DUE).values(sent_at=NOW)
_EXPIRED = (
    select(jobs.c.id, jobs.c.batch_id)
    .where(jobs.c.finished_at < NOW - bindparam("retention", type_=Double))
    .limit(EXPIRY_BATCH)
)


class Sweeper:
    def __init__(self, database: Database, queue: Queue, settings: Settings) -> None:
        self._database, self._queue, self._settings = database, queue, settings
        self._attempts = Attempts(database, queue, settings)
        self._overdue: set[tuple[str, float | None]] = set()
        self._pause = min(max(settings.lease_seconds / 2, 0.5), 2.0)

    def run(self, when_sound: Callable[[], None] = lambda: None) -> None:
        """Sweep for ever. `when_sound` is called each time that database and broker answer."""
        while True:
            try:
                self.take_back_overdue()
                if (lengths := self._queue.lengths()) is not None:
                    when_sound()
                    self.resend_lost(lengths)
                self.tidy()
            except Unavailable as fault:
                self._overdue.clear()
                log.warning("database unavailable", extra={"cause": str(fault)})
            except Exception:
                log.exception("sweep failed")
            time.sleep(self._pause)

    def take_back_overdue(self) -> None:
        """A lease must be overdue in two sweeps running, so that it outlasts a database outage."""
        overdue = {(job.id, job.lease_until): job for job in self._attempts.overdue()}
        for lease in overdue.keys() & self._overdue:
            self._attempts.take_back(overdue[lease], SILENT)
        self._overdue = set(overdue)

    def resend_lost(self, lengths: dict[str, int]) -> None:
        """A queue of n messages can hold only the n jobs sent last: older ones are sent again.

        So a long queue causes no repeats, and a message is missed at the latest when its queue
        has run empty.
        """
        with self._database.connect() as connection:
            for priority, length in lengths.items():
                unheld = connection.execute(_UNHELD, {"priority": priority, "held": length})
                lost = sorted((job_id, sent_at) for job_id, sent_at, is_due in unheld if is_due)
                for job_id, sent_at in lost[:RESEND_BATCH]:
                    # Marked first, so that of several sweeps only one sends it.
                    if not change(connection, _SEND_AGAIN, job=job_id):
                        continue
                    if not self._queue.publish(job_id, priority):
                        change(connection, THIS_JOB, job=job_id, sent_at=sent_at)
                        return
                    log.info("job sent again", extra={"job_id": job_id})

    def tidy(self) -> None:
        self.expire()
        tallies.fold(self._database)
        space.shrink(self._database, self._pause)

    def expire(self) -> None:
        """Erase the jobs that ended longer ago than the retention time."""
        if (retention := self._settings.retention_seconds) is None:
            return
        deadline = time.monotonic() + self._pause
        with self._database.connect() as connection:
            expired = connection.execute(_EXPIRED, {"retention": retention}).all()
        for job_id, batch_id in expired:
            erase(self._database, job_id, batch_id)
            if time.monotonic() > deadline:
                break
