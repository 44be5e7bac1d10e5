"""Who is at work and how much waits, over all processes and nodes."""

from typing import NamedTuple

from sqlalchemy import Double, bindparam, func, select

from jobs import tallies
from jobs.database import NOW, Database
from jobs.job import OPEN_STATUSES
from jobs.tables import deliveries, jobs, workers

_UNTIL = NOW + bindparam("seconds", type_=Double)
_STAY = workers.update().where(workers.c.name == bindparam("worker")).values(alive_until=_UNTIL)
_JOIN = workers.insert().values(name=bindparam("worker"), alive_until=_UNTIL)
_FORGET_GONE = workers.delete().where(workers.c.alive_until < NOW)
_COUNT_ALIVE = select(func.count()).where(workers.c.alive_until > NOW)
_OPEN_JOBS = (
    select(jobs.c.status, jobs.c.priority, func.count(), func.max(NOW - jobs.c.created_at))
    .where(jobs.c.status.in_(OPEN_STATUSES))
    .group_by(jobs.c.status, jobs.c.priority)
)
_COUNT_DELIVERIES = select(func.count()).select_from(deliveries)


class Census(NamedTuple):
    open_jobs: dict[tuple[str, str], int]
    """By status and priority."""
    oldest_wait: float
    ended: list[tallies.Tally]
    workers: int
    deliveries: int


def report_alive(database: Database, worker: str, seconds: float) -> None:
    """Count this worker for so many seconds more, and forget those whose time is up."""
    values = {"worker": worker, "seconds": seconds}
    with database.connect() as connection:
        if not connection.execute(_STAY, values).rowcount:
            connection.execute(_FORGET_GONE)
            connection.execute(_JOIN, values)


def forget_workers(database: Database) -> None:
    """For a caller who knows that no worker is left: their leases need not be waited out."""
    with database.transaction() as connection:
        connection.execute(workers.delete())
        connection.execute(jobs.update().where(jobs.c.status == "running").values(lease_until=0))


def count_workers(database: Database) -> int:
    with database.connect() as connection:
        return connection.execute(_COUNT_ALIVE).scalar_one()


def take_census(database: Database) -> Census:
    with database.snapshot() as connection:
        rows = connection.execute(_OPEN_JOBS).all()
        ended = tallies.totals(connection)
        undelivered = connection.execute(_COUNT_DELIVERIES).scalar_one()
    return Census(
        {(status, priority): count for status, priority, count, _ in rows},
        max((age for status, _, _, age in rows if status == "queued"), default=0.0),
        ended,
        count_workers(database),
        undelivered,
    )
