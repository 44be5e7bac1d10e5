"""How a job's status changes: one guarded UPDATE, and what is committed with each job's end."""

from typing import Any

from sqlalchemy import ColumnElement, Connection, Executable, Update, bindparam, case

from jobs import deliveries, tallies
from jobs.database import NOW
from jobs.job import Job
from jobs.tables import jobs

THIS_JOB = jobs.update().where(jobs.c.id == bindparam("job")).returning(*jobs.c)


def ending_stopped(which: ColumnElement[bool]) -> Update:
    """A queued job that was asked to stop ends by this, with its checkpoint if it has one."""
    return (
        jobs.update()
        .where(which, jobs.c.status == "queued", jobs.c.stop_requested)
        .values(status=case((jobs.c.has_answer, "interrupted"), else_="cancelled"))
        .values(stop_reason="request", finished_at=NOW)
        .returning(*jobs.c)
    )


_END_STOPPED = ending_stopped(jobs.c.id == bindparam("job"))


def change(connection: Connection, statement: Executable, /, **values: Any) -> Job | None:
    """The job as this statement left it, or `None` if its guard did not hold."""
    row = connection.execute(statement, values).one_or_none()
    return Job._make(row) if row else None


def record_end(connection: Connection, job: Job) -> None:
    """Called in the transaction that ends the job. It only adds rows, so nobody waits for it."""
    tallies.count(connection, job)
    if job.webhook:
        deliveries.add(connection, job)


def end_if_stopped(connection: Connection, job: Job) -> Job:
    if ended := change(connection, _END_STOPPED, job=job.id):
        record_end(connection, ended)
    return ended or job
