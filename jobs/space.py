"""Giving SQLite's free pages back to the disk. PostgreSQL's own vacuum does that for it."""

import logging
import time
from typing import Any

from jobs.database import Database, Unavailable

log = logging.getLogger("haulage.jobs")

_INCREMENTAL = 2
SPARE_PAGES = 256
"""Kept for the next writes: 1 MiB."""
STEP_PAGES = 1024
"""Each step holds the write lock, for some hundredths of a second."""


def allow_shrinking(database: Database) -> None:
    """The first time, this writes the whole file anew. Without room for that, it stays as it is."""
    if not database.is_sqlite:
        return
    try:
        with database.connect() as connection:
            if _pragma(connection, "auto_vacuum") != _INCREMENTAL:
                connection.exec_driver_sql(f"PRAGMA auto_vacuum = {_INCREMENTAL}")
                connection.exec_driver_sql("VACUUM")
    except Unavailable as fault:
        log.warning("the database file cannot shrink yet", extra={"cause": str(fault)})


def shrink(database: Database, seconds: float) -> None:
    if not database.is_sqlite:
        return
    deadline, has_shrunk = time.monotonic() + seconds, False
    with database.connect() as connection:
        while (
            _pragma(connection, "freelist_count") > SPARE_PAGES
            and _pragma(connection, "auto_vacuum") == _INCREMENTAL
            and time.monotonic() < deadline
        ):
            began, has_shrunk = time.monotonic(), True
            database.run_to_the_end(connection, f"PRAGMA incremental_vacuum({STEP_PAGES})")
            time.sleep(time.monotonic() - began)  # SQLite's writers do not queue: leave them gaps.
        if has_shrunk:
            _pragma(connection, "wal_checkpoint(PASSIVE)")


def _pragma(connection: Any, name: str) -> Any:
    return connection.exec_driver_sql(f"PRAGMA {name}").scalar()
