"""The counts of ended jobs, for the metrics. A job stays counted when it is erased.

Each job adds a row of its own to `endings`, and the sweep folds those into `tallies`. If jobs
updated the tallies themselves, a worker that froze before its commit would hold up all others.
"""

from typing import NamedTuple

from sqlalchemy import Connection, func, literal, select, text, union_all

from jobs.database import Database
from jobs.job import Job
from jobs.tables import endings, tallies

SECONDS_BUCKETS = (0.001, 0.01, 0.1, 1.0, 10.0, 60.0, 300.0, 3600.0, float("inf"))

_COUNT = endings.insert()
_ANY = select(endings.c.job_id).limit(1)
_TAKE = endings.delete().returning(endings.c.status, endings.c.up_to_seconds, endings.c.seconds)
_ADD = text(
    "INSERT INTO tallies (status, up_to_seconds, jobs, seconds) "
    "VALUES (:status, :up_to_seconds, :jobs, :seconds) ON CONFLICT (status, up_to_seconds) "
    "DO UPDATE SET jobs = tallies.jobs + excluded.jobs, "
    "seconds = tallies.seconds + excluded.seconds"
)
_BOTH = union_all(
    select(tallies),
    select(endings.c.status, endings.c.up_to_seconds, literal(1), endings.c.seconds),
).subquery()
_TOTALS = select(
    _BOTH.c.status, _BOTH.c.up_to_seconds, func.sum(_BOTH.c.jobs), func.sum(_BOTH.c.seconds)
).group_by(_BOTH.c.status, _BOTH.c.up_to_seconds)


class Tally(NamedTuple):
    status: str
    up_to_seconds: float
    jobs: int
    seconds: float


def count(connection: Connection, job: Job) -> None:
    seconds = job.solve_seconds
    bucket = next(most for most in SECONDS_BUCKETS if seconds <= most)
    row = {"job_id": job.id, "status": job.status, "up_to_seconds": bucket, "seconds": seconds}
    connection.execute(_COUNT, row)


def fold(database: Database) -> None:
    """One process does this at a time, and the others do not wait for it."""
    with database.connect() as connection:
        if connection.scalar(_ANY) is None:
            return
    with database.transaction() as connection:
        if not database.try_turn(connection, "tallies"):
            return
        groups: dict[tuple[str, float], list[float]] = {}
        for status, bucket, seconds in connection.execute(_TAKE):
            groups.setdefault((status, bucket), []).append(seconds)
        for group, times in groups.items():
            connection.execute(_ADD, Tally(*group, len(times), sum(times))._asdict())


def totals(connection: Connection) -> list[Tally]:
    rows = connection.execute(_TOTALS)
    return [Tally(status, bucket, int(jobs), seconds) for status, bucket, jobs, seconds in rows]
