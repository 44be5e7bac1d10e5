"""Packed problems and answers, kept in parts because neither database takes a value of any size."""

from typing import Literal

from sqlalchemy import bindparam, select

from jobs.connection import Addition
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
)
_PUT = (
    "INSERT INTO blobs (job_id, role, part, size, data) "
    "SELECT id, :blob_role, :blob_part, :blob_size, :blob_data FROM changed WHERE true "
    "ON CONFLICT (job_id, role, part) DO UPDATE SET size = excluded.size, data = excluded.data"
)


def parts(role: Role, data: bytes | None) -> list[Addition]:
    """They go over what was there. Its further parts stay, unread, until the job is erased."""
    view = memoryview(data or b"")
    blob = {"blob_role": role, "blob_size": len(view)}
    return [
        (_PUT, blob | {"blob_part": part, "blob_data": view[start : start + PART_BYTES]})
        for part, start in enumerate(range(0, len(view), PART_BYTES))
    ]


def read(
    database: Database, job_id: str, one: Role, other: Role | None = None
) -> dict[Role, bytearray]:
    """Those of these blobs that exist. Small ones take one query together."""
    wanted = {"job": job_id, "one": one, "other": other or one}
    with database.connect() as connection:
        rows = connection.execute(_PARTS, wanted | {"at": 0})
    if all(size == len(data) for _, size, data in rows):
        return {role: bytearray(data) for role, _, data in rows}
    # A checkpoint may be replaced at any moment, so several parts are read from one snapshot.
    with database.snapshot() as connection:
        rows = connection.execute(_PARTS, wanted | {"at": 0})
        found = {role: bytearray(data) for role, _, data in rows}
        for role, size, _ in rows:
            alone, part = wanted | {"one": role, "other": role}, 0
            while len(found[role]) < size:
                part += 1
                [(_, _, data)] = connection.execute(_PARTS, alone | {"at": part})
                found[role] += data
    return found
