"""Connections to PostgreSQL or SQLite.

Outside `transaction` and `snapshot`, each statement commits by itself.
"""

import re
import select
import sqlite3
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import sqlalchemy as sql
from sqlalchemy import exc
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

from jobs.settings import Settings, SetupError

_PATIENCE_SECONDS = 20
"""How long a statement waits for a lock, or a thread for a connection."""

_OLDEST_SQLITE = (3, 35)
"""The first with RETURNING."""
_SEVERAL_HOSTS = re.compile(
    r"postgres(?:ql)?(?:\+\w+)?://((?:[^@/]*@)?[^@/?]*,[^@/?]*(?:[/?][^@]*)?)$"
)

_FAULTS = (exc.OperationalError, exc.InterfaceError, exc.InternalError, exc.TimeoutError)


class Unavailable(Exception):
    """The database is down, full or locked. A transaction was stored whole or not at all."""


class Conflict(Exception):
    """A row would break a constraint, such as a unique key."""


class _Now(FunctionElement[float]):
    type = sql.Double()
    inherit_cache = True


NOW = _Now()
"""The database's clock, in seconds since 1970."""


@compiles(_Now, "postgresql")
def _now_on_postgresql(*_: Any, **__: Any) -> str:
    return "date_part('epoch', statement_timestamp())"


@compiles(_Now, "sqlite")
def _now_on_sqlite(*_: Any, **__: Any) -> str:
    return "((julianday('now') - 2440587.5) * 86400.0)"


class Database:
    def __init__(self, settings: Settings) -> None:
        url = _parse(settings.database_url)
        self.is_sqlite = url.drivername == "sqlite"
        self._engine = _sqlite(url) if self.is_sqlite else _postgresql(url, settings.lease_seconds)

    @contextmanager
    def connect(self) -> Iterator[sql.Connection]:
        """For statements that each stand alone."""
        try:
            with self._engine.connect() as connection:
                try:
                    yield connection
                except _FAULTS:
                    # PostgreSQL's server may have become a read-only standby. SQLite's connections
                    # stay: once the last has closed, a full disk lets none open, even to read.
                    if not self.is_sqlite:
                        connection.invalidate()
                    raise
        except exc.IntegrityError as fault:
            raise Conflict(cause_of(fault)) from fault
        except _FAULTS as fault:
            raise Unavailable(cause_of(fault)) from fault

    def transaction(self) -> AbstractContextManager[sql.Connection]:
        """On SQLite this takes the write lock at once, and so cannot deadlock."""
        return self._begin("IMMEDIATE" if self.is_sqlite else "ISOLATION LEVEL READ COMMITTED")

    def snapshot(self) -> AbstractContextManager[sql.Connection]:
        """For several reads that must see the same state."""
        return self._begin("DEFERRED" if self.is_sqlite else "ISOLATION LEVEL REPEATABLE READ")

    @contextmanager
    def _begin(self, mode: str) -> Iterator[sql.Connection]:
        with self.connect() as connection:
            connection.exec_driver_sql(f"BEGIN {mode}")
            yield connection
            connection.commit()

    def take_turn(self, connection: sql.Connection, name: str) -> None:
        """Wait until no other transaction holds this name. On SQLite, none can."""
        if not self.is_sqlite:
            connection.execute(_TAKE_TURN, {"name": f"haulage {name}"})

    def try_turn(self, connection: sql.Connection, name: str) -> bool:
        """Take the turn only if it is free."""
        return self.is_sqlite or bool(connection.scalar(_TRY_TURN, {"name": f"haulage {name}"}))

    def run_to_the_end(self, connection: sql.Connection, pragma: str) -> None:
        """For SQLite's pragmas that work in steps, of which `execute` would make only the first."""
        driver: Any = connection.connection.driver_connection
        try:
            driver.executescript(pragma)
        except sqlite3.OperationalError as fault:
            raise Unavailable(str(fault)) from fault

    def close(self) -> None:
        self._engine.dispose()


_TAKE_TURN = sql.text("SELECT 1 FROM pg_advisory_xact_lock(hashtextextended(:name, 0))")
_TRY_TURN = sql.text("SELECT pg_try_advisory_xact_lock(hashtextextended(:name, 0))")


def cause_of(fault: BaseException) -> str:
    return str(getattr(fault, "orig", fault)).partition("\n")[0]


def _parse(text: str) -> sql.URL:
    try:
        url = _with_several_hosts(text) or sql.make_url(text)
        backend = url.get_backend_name()
    except (exc.ArgumentError, ValueError):
        backend = ""
    if backend in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if backend == "sqlite" and url.database not in (None, "", ":memory:"):
        return url.set(drivername="sqlite")
    raise SetupError(
        "Set HAULAGE_DATABASE_URL to postgresql://USER:PASSWORD@HOST/NAME or sqlite:///FILE, "
        "or run `haulage serve`, which brings its own database."
    )


def _with_several_hosts(text: str) -> sql.URL | None:
    """libpq's `postgresql://one:5432,other:5432/NAME`, which SQLAlchemy takes only as a query."""
    if not (match := _SEVERAL_HOSTS.match(text)):
        return None
    from psycopg import Error, conninfo

    try:
        given = conninfo.conninfo_to_dict(f"postgresql://{match[1]}")
    except Error:
        raise ValueError from None
    query = {"target_session_attrs": "read-write"} | {k: str(v) for k, v in given.items()}
    return sql.URL.create("postgresql", query=query)


def _engine(url: sql.URL, on_connect: list[str], **options: Any) -> sql.Engine:
    engine = sql.create_engine(
        url,
        isolation_level="AUTOCOMMIT",
        pool_timeout=_PATIENCE_SECONDS,
        pool_use_lifo=True,
        hide_parameters=True,
        **options,
    )

    @sql.event.listens_for(engine, "connect")
    def prepare(connection: Any, _: Any) -> None:
        for statement in on_connect:
            connection.execute(statement)
        connection.commit()

    return engine


def _sqlite(url: sql.URL) -> sql.Engine:
    if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
        version = ".".join(map(str, sqlite3.sqlite_version_info))
        raise SetupError(
            f"Haulage needs SQLite 3.35 or later, and this Python has {version}. Use a Python with "
            "a newer one, or set HAULAGE_DATABASE_URL to a PostgreSQL database."
        )
    pragmas = [
        "PRAGMA journal_mode = WAL",
        "PRAGMA synchronous = FULL",
        "PRAGMA foreign_keys = ON",
        f"PRAGMA journal_size_limit = {2**23}",
    ]
    # No limit on connections, so that readers never queue behind writers who wait for the lock.
    options = {"connect_args": {"timeout": _PATIENCE_SECONDS}, "pool_size": 16, "max_overflow": -1}
    return _engine(url, pragmas, **options)


def _postgresql(url: sql.URL, lease_seconds: float) -> sql.Engine:
    timeouts = {"connect_timeout": 2, "keepalives_idle": 10, "tcp_user_timeout": 10_000}
    arguments: dict[str, Any] = {
        key: value for key, value in timeouts.items() if key not in url.query
    }
    arguments |= {"client_encoding": "utf8"}
    idle_seconds = min(max(lease_seconds, 5), 3600)
    session = [
        f"SET lock_timeout = '{_PATIENCE_SECONDS}s'",
        # A process that freezes inside a transaction must not hold its job's row for ever.
        f"SET idle_in_transaction_session_timeout = '{idle_seconds:.0f}s'",
        # Some hosts lower this, and floats would then be read back rounded.
        "SET extra_float_digits = 3",
    ]
    engine = _engine(url, session, connect_args=arguments, pool_size=10, max_overflow=10)

    @sql.event.listens_for(engine, "checkout")
    def replace_if_closed(connection: Any, *_: Any) -> None:
        """An idle connection has something to read only if it was closed. This saves a ping."""
        poller = select.poll()
        poller.register(connection.fileno(), select.POLLIN)
        if poller.poll(0):
            raise exc.DisconnectionError

    @sql.event.listens_for(engine, "do_execute")  # An engine's own events slow all its statements.
    def choose_format(cursor: Any, _statement: str, _values: Any, context: Any) -> None:
        """With the option `binary_rows`, bytes come as they are, not as text of twice the size."""
        if context and context.execution_options.get("binary_rows"):
            cursor.format = engine.dialect.loaded_dbapi.pq.Format.BINARY

    return engine
