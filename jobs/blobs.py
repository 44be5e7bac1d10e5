"""Packed problems and answers, kept in parts because neither database takes a value of any size."""

from typing import Literal

from sqlalchemy import Connection, bindparam, select, text

from jobs.database import Database
from jobs.tables import blobs

Role = Literal["problem", "start", "answer"]
"""A job's `answer` is its last checkpoint while it runs, and then its result."""

PART_BYTES = 2**22

_ROLE = blobs.c.role
_PARTS = (
    select(_ROLE, blobs.c.size, blobs.c.data)
    .where(blobs.c.job_id == bindparam("job"), blobs.c.part == bindparam("at"))
    .where((bindparam("one") == _ROLE) | (bindparam("other") == _ROLE))
    .execution_options(binary_rows=True)
)
_PUT = text(
    "INSERT INTO blobs (job_id, role, part, size, data) VALUES (:job, :role, :part, :size, :data) "
    "ON CONFLICT (job_id, role, part) DO UPDATE SET size = excluded.size, data = excluded.data"
)


def write(connection: Connection, job_id: str, role: Role, data: bytes | None) -> None:
    """It goes over what was there, whose further parts stay, unread, until the job is erased."""
    view = memoryview(data or b"")
    blob = {"job": job_id, "role": role, "size": len(view)}
    for part, start in enumerate(range(0, len(view), PART_BYTES)):
        connection.execute(_PUT, blob | {"part": part, "data": view[start : start + PART_BYTES]})


def read(
    database: Database, job_id: str, one: Role, other: Role | None = None
) -> dict[Role, bytearray]:
    """Those of these blobs that exist. Small ones take one query together."""
    wanted = {"job": job_id, "one": one, "other": other or one}
    with database.connect() as connection:
        rows = connection.execute(_PARTS, wanted | {"at": 0}).all()
    if all(size == len(data) for _, size, data in rows):
        return {role: bytearray(data) for role, _, data in rows}
    # A checkpoint may be replaced at any moment, so several parts are read from one snapshot.
    with database.snapshot() as connection:
        rows = connection.execute(_PARTS, wanted | {"at": 0}).all()
        found = {role: bytearray(data) for role, _, data in rows}
        for role, size, _ in rows:
            alone, part = wanted | {"one": role, "other": role}, 0
            while len(found[role]) < size:
                part += 1
                found[role] += connection.execute(_PARTS, alone | {"at": part}).one().data
    return found
