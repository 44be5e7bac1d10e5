"""How a job's status changes: one guarded UPDATE, and a count of each job that ends."""

from typing import Any

from sqlalchemy import Update, bindparam, case, text

from jobs.connection import Connection
from jobs.database import NOW
from jobs.job import Job
from jobs.tables import jobs

SECONDS_BUCKETS = (0.001, 0.01, 0.1, 1.0, 10.0, 60.0, 300.0, 3600.0, float("inf"))

THIS_JOB = jobs.update().where(jobs.c.id == bindparam("job")).returning(*jobs.c)
ERASE = jobs.delete().where(jobs.c.id == bindparam("job"))

_END_STOPPED = THIS_JOB.where(jobs.c.status == "queued", jobs.c.stop_requested).values(
    status=case((jobs.c.has_answer, "interrupted"), else_="cancelled"),
    stop_reason="request",
    finished_at=NOW,
)
_TALLY = text(
    "INSERT INTO tallies (status, up_to_seconds, jobs, seconds) "
    "VALUES (:status, :bucket, 1, :seconds) ON CONFLICT (status, up_to_seconds) "
    "DO UPDATE SET jobs = tallies.jobs + 1, seconds = tallies.seconds + excluded.seconds"
)


def change(connection: Connection, update: Update, **values: Any) -> Job | None:
    """The job as this update left it, or `None` if its guard did not hold."""
    rows = connection.execute(update, values)
    return Job._make(rows[0]) if rows else None


def tally(connection: Connection, job: Job) -> None:
    """Count an ended job. Others wait for the same row, so this comes last in its transaction."""
    bucket = next(each for each in SECONDS_BUCKETS if job.solve_seconds <= each)
    counted = {"status": job.status, "bucket": bucket, "seconds": job.solve_seconds}
    connection.execute(_TALLY, counted)


def end_if_stopped(connection: Connection, job: Job) -> Job:
    """A queued job that was asked to stop ends here, with its checkpoint if it has one."""
    if ended := change(connection, _END_STOPPED, job=job.id):
        tally(connection, ended)
    return ended or job
