"""Packed problems and answers, kept in parts because neither database takes a value of any size."""

from typing import Literal

from sqlalchemy import Connection, bindparam, select

from jobs.database import Database
from jobs.tables import blobs

Role = Literal["problem", "start", "answer"]
"""A job's `answer` is its last checkpoint while it runs, and then its result."""

PART_BYTES = 2**22

_ONE_BLOB = (blobs.c.job_id == bindparam("job"), blobs.c.role == bindparam("of"))
_READ = (
    select(blobs.c.size, blobs.c.data)
    .where(*_ONE_BLOB, blobs.c.part == bindparam("at"))
    .execution_options(binary=True)
)
_ERASE = blobs.delete().where(*_ONE_BLOB)
_ADD = blobs.insert()


def write(connection: Connection, job_id: str, role: Role, data: bytes) -> None:
    view, blob = memoryview(data), {"job_id": job_id, "role": role, "size": len(data)}
    for part, start in enumerate(range(0, len(data), PART_BYTES)):
        connection.execute(_ADD, blob | {"part": part, "data": view[start : start + PART_BYTES]})


def erase(connection: Connection, job_id: str, role: Role) -> None:
    connection.execute(_ERASE, {"job": job_id, "of": role})


def read(database: Database, job_id: str, role: Role) -> bytearray | None:
    blob = {"job": job_id, "of": role}
    with database.connect() as connection:
        row = connection.execute(_READ, blob | {"at": 0}).first()
    if row is None or row.size == len(row.data):
        return None if row is None else bytearray(row.data)
    # A checkpoint may be replaced at any moment, so several parts are read from one snapshot.
    with database.snapshot() as connection:
        whole, part = bytearray(), 0
        while row := connection.execute(_READ, blob | {"at": part}).first():
            whole += row.data
            part += 1
    return whole or None
