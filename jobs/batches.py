"""What a client can do with batches: jobs that share one stored problem and one start."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from sqlalchemy import Executable, bindparam, select

from jobs.blobs import OF_BATCHES
from jobs.database import Conflict, Database
from jobs.endings import ending_stopped, record_end
from jobs.job import JOB_ID, Job, Order, new_job_id
from jobs.queue import Queue
from jobs.store import ADD_JOB, ERASE_IF_EMPTY, Store, row_of
from jobs.tables import batches, jobs

_OWNED = batches.c.owner == bindparam("by")
_FIND = select(batches).where(_OWNED, batches.c.id == bindparam("batch"))
_FIND_BY_KEY = select(batches).where(_OWNED, batches.c.idempotency_key == bindparam("key"))
_ADD_JOBS = ADD_JOB.returning(*jobs.c)
_IS_MEMBER = jobs.c.batch_id == bindparam("batch")
_MEMBERS = select(jobs).where(_IS_MEMBER).order_by(jobs.c.id)
_ASK_TO_STOP = (
    jobs.update().where(_IS_MEMBER, jobs.c.finished_at.is_(None)).values(stop_requested=True)
)
_END_STOPPED = ending_stopped(_IS_MEMBER)
_ERASE_MEMBERS = jobs.delete().where(_IS_MEMBER)


class Scenario(NamedTuple):
    name: str | None
    changes: str
    """All that set it apart from the stored problem, in JSON."""


class Batch(NamedTuple):
    id: str
    owner: str
    name: str | None
    idempotency_key: str | None
    request_digest: str | None
    jobs: list[Job]
    """In the order of the scenarios, less those that were erased."""

    @property
    def ended(self) -> bool:
        return all(job.ended for job in self.jobs)


class Batches:
    def __init__(self, database: Database, queue: Queue, store: Store) -> None:
        self._database, self._queue, self._store = database, queue, store

    def submit(self, owner: str, order: Order, scenarios: Sequence[Scenario]) -> Batch:
        """Store all its jobs or none. If its idempotency key is taken, give that other batch."""
        while True:
            try:
                batch = self._add(owner, order, scenarios)
                break
            except Conflict:
                if order.idempotency_key is None:
                    raise
                if earlier := self.find_by_key(owner, order.idempotency_key):
                    return earlier
        self._queue.send_all([job.id for job in batch.jobs], order.priority)
        return batch

    def _add(self, owner: str, order: Order, scenarios: Sequence[Scenario]) -> Batch:
        head = (new_job_id(), owner, order.name, order.idempotency_key, order.request_digest)
        batch_id, job_ids = head[0], sorted(new_job_id() for _ in scenarios)
        shared = row_of(owner, order) | {"batch_id": batch_id, "idempotency_key": None}
        rows = [
            shared | scenario._asdict() | {"id": job_id}
            for job_id, scenario in zip(job_ids, scenarios, strict=True)
        ]
        with self._database.transaction() as connection:
            connection.execute(batches.insert().values(head))
            OF_BATCHES.write(connection, batch_id, "problem", order.problem)
            OF_BATCHES.write(connection, batch_id, "start", order.start)
            added = sorted(Job._make(row) for row in connection.execute(_ADD_JOBS, rows))
            self._store.keep_to_the_limit(connection, owner)
        return Batch(*head, added)

    def find(self, owner: str, batch_id: str) -> Batch | None:
        return self._one(_FIND, by=owner, batch=batch_id) if JOB_ID.fullmatch(batch_id) else None

    def find_by_key(self, owner: str, idempotency_key: str) -> Batch | None:
        return self._one(_FIND_BY_KEY, by=owner, key=idempotency_key)

    def _one(self, query: Executable, **values: Any) -> Batch | None:
        with self._database.snapshot() as connection:
            if (head := connection.execute(query, values).one_or_none()) is None:
                return None
            members = [Job._make(row) for row in connection.execute(_MEMBERS, {"batch": head.id})]
        return Batch._make((*head, members))

    def interrupt(self, batch: Batch) -> None:
        """All at once, so that no worker that is set free takes the next of its jobs."""
        with self._database.transaction() as connection:
            self._database.take_turn(connection, f"batch {batch.id}")
            connection.execute(_ASK_TO_STOP, {"batch": batch.id})
            for row in connection.execute(_END_STOPPED, {"batch": batch.id}).all():
                record_end(connection, Job._make(row))

    def delete(self, batch: Batch) -> None:
        with self._database.transaction() as connection:
            self._database.take_turn(connection, f"batch {batch.id}")
            connection.execute(_ERASE_MEMBERS, {"batch": batch.id})
            connection.execute(ERASE_IF_EMPTY, {"batch": batch.id})
