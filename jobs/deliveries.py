"""The webhooks that are still to be delivered. A row stays until its receiver has taken it."""

import json
from typing import NamedTuple

from sqlalchemy import Connection, Double, Integer, bindparam, select

from jobs.database import NOW, Database
from jobs.job import Job
from jobs.tables import deliveries

_THIS, _IS_DUE = deliveries.c.job_id == bindparam("of"), deliveries.c.due_at <= NOW
_LATER = NOW + bindparam("seconds", type_=Double)

_ADD = deliveries.insert().values(tries=0, due_at=NOW)
_DUE = (
    select(deliveries.c.job_id)
    .where(_IS_DUE)
    .order_by(deliveries.c.tries, deliveries.c.due_at)
    .limit(bindparam("most", type_=Integer))
)
_CLAIM = (
    deliveries.update()
    .where(_THIS, _IS_DUE)
    .values(tries=deliveries.c.tries + 1, due_at=_LATER)
    .returning(deliveries.c.job, deliveries.c.tries)
)
_POSTPONE = (
    deliveries.update().where(_THIS, deliveries.c.tries == bindparam("tried")).values(due_at=_LATER)
)
_REMOVE = deliveries.delete().where(_THIS)


class Delivery(NamedTuple):
    job: Job
    """As it ended. It may have been erased since."""
    tries: int
    """This one included."""


def add(connection: Connection, job: Job) -> None:
    connection.execute(_ADD, {"job_id": job.id, "job": json.dumps(job._asdict())})


def claim(database: Database, most: int, seconds: float) -> list[Delivery]:
    """Take some that are due. Each is due again after so many seconds, in case its taker dies."""
    with database.connect() as connection:
        due = connection.scalars(_DUE, {"most": most}).all()
        rows = [connection.execute(_CLAIM, {"of": of, "seconds": seconds}).first() for of in due]
    return [Delivery(_job(json.loads(row.job)), row.tries) for row in rows if row]


def postpone(database: Database, delivery: Delivery, seconds: float) -> None:
    values = {"of": delivery.job.id, "tried": delivery.tries, "seconds": seconds}
    with database.connect() as connection:
        connection.execute(_POSTPONE, values)


def remove(database: Database, delivery: Delivery) -> None:
    with database.connect() as connection:
        connection.execute(_REMOVE, {"of": delivery.job.id})


def _job(stored: dict[str, object]) -> Job:
    """Another release may have stored it, with more fields or fewer."""
    return Job._make(stored.get(name) for name in Job._fields)
