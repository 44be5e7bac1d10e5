"""Who is at work and how much waits, over all processes and nodes."""

from typing import NamedTuple

from sqlalchemy import func, select

from jobs.database import NOW, Database
from jobs.job import OPEN_STATUSES
from jobs.tables import jobs, tallies, workers


class Tally(NamedTuple):
    status: str
    up_to_seconds: float
    jobs: int
    seconds: float


class Census(NamedTuple):
    open_jobs: dict[tuple[str, str], int]
    """By status and priority."""
    oldest_wait: float
    ended: list[Tally]
    workers: int


def report_alive(database: Database, worker: str, seconds: float) -> None:
    """Count this worker for so many seconds more, and forget those whose time is up."""
    with database.connect() as connection:
        renewal = workers.update().where(workers.c.name == worker)
        if not connection.execute(renewal.values(alive_until=NOW + seconds)).rowcount:
            connection.execute(workers.delete().where(workers.c.alive_until < NOW))
            connection.execute(workers.insert().values(name=worker, alive_until=NOW + seconds))


def forget_workers(database: Database) -> None:
    """For a caller who knows that no worker is left: their leases need not be waited out."""
    with database.transaction() as connection:
        connection.execute(workers.delete())
        connection.execute(jobs.update().where(jobs.c.status == "running").values(lease_until=0))


def count_workers(database: Database) -> int:
    with database.connect() as connection:
        alive = select(func.count()).where(workers.c.alive_until > NOW)
        return connection.execute(alive).scalar_one()


def take_census(database: Database) -> Census:
    groups = jobs.c.status, jobs.c.priority
    query = (
        select(*groups, func.count().label("jobs"), func.max(NOW - jobs.c.created_at).label("age"))
        .where(jobs.c.status.in_(OPEN_STATUSES))
        .group_by(*groups)
    )
    with database.snapshot() as connection:
        rows = connection.execute(query).all()
        ended = [Tally._make(row) for row in connection.execute(select(tallies))]
    return Census(
        {(row.status, row.priority): row.jobs for row in rows},
        max((row.age for row in rows if row.status == "queued"), default=0.0),
        ended,
        count_workers(database),
    )
