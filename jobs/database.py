"""Connections to PostgreSQL or SQLite.

Connections commit each statement by themselves, so that a poll is one round trip. A transaction is
begun by hand.
"""

import select
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import sqlalchemy as sql
from sqlalchemy import exc
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

from jobs.connection import Compiler, Connection
from jobs.settings import Settings, SetupError

_PATIENCE_SECONDS = 20
"""How long a statement waits for a lock, or a thread for a connection."""

_FAULTS = ("OperationalError", "InterfaceError", "InternalError")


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
        self._compiler = Compiler(self._engine.dialect)
        self._driver: Any = self._engine.dialect.loaded_dbapi
        self._faults = (*(getattr(self._driver, name) for name in _FAULTS), exc.TimeoutError)
        # Bytes then come as they are, not as text of twice the size.
        self._cursor_options = {} if self.is_sqlite else {"binary": True}

    @contextmanager
    def connect(self) -> Iterator[Connection]:
        """For statements that each stand alone."""
        pooled = None
        try:
            pooled = self._engine.raw_connection()
            yield Connection(pooled.cursor(**self._cursor_options), self._compiler)
        except self._driver.IntegrityError as fault:
            raise Conflict(_cause(fault)) from fault
        except self._faults as fault:
            if pooled is not None:
                pooled.invalidate()
            raise Unavailable(_cause(fault)) from fault
        finally:
            if pooled is not None:
                pooled.close()  # The pool rolls back whatever is not committed.

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        with self.connect() as connection, connection.transaction():
            yield connection

    @contextmanager
    def snapshot(self) -> Iterator[Connection]:
        """For several reads that must see the same state."""
        with self.connect() as connection:
            connection.execute(_BEGIN if self.is_sqlite else _BEGIN_SNAPSHOT)
            yield connection

    @contextmanager
    def connect_for_schema(self) -> Iterator[sql.Connection]:
        """SQLAlchemy's own kind of connection, which Alembic and inspection need."""
        try:
            with self._engine.connect() as connection:
                yield connection
        except exc.DBAPIError as fault:
            if isinstance(fault.orig, self._faults):
                raise Unavailable(_cause(fault.orig)) from fault
            raise

    def take_turn(self, connection: Connection | sql.Connection, name: str) -> None:
        """Wait until no other transaction holds this name. On SQLite, none can."""
        if not self.is_sqlite:
            connection.execute(_TAKE_TURN, {"name": f"haulage {name}"})

    def close(self) -> None:
        self._engine.dispose()


_BEGIN, _BEGIN_SNAPSHOT = sql.text("BEGIN"), sql.text("BEGIN ISOLATION LEVEL REPEATABLE READ")
_TAKE_TURN = sql.text("SELECT 1 FROM pg_advisory_xact_lock(hashtextextended(:name, 0))")


def _cause(fault: BaseException) -> str:
    return str(fault).partition("\n")[0]


def _parse(text: str) -> sql.URL:
    try:
        url = sql.make_url(text)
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
    pragmas = [
        "PRAGMA journal_mode = WAL",
        "PRAGMA synchronous = FULL",
        "PRAGMA foreign_keys = ON",
        f"PRAGMA journal_size_limit = {2**26}",
    ]
    # No limit on connections, so that readers never queue behind writers who wait for the lock.
    options = {"connect_args": {"timeout": _PATIENCE_SECONDS}, "pool_size": 16, "max_overflow": -1}
    return _engine(url, pragmas, paramstyle="named", **options)


def _postgresql(url: sql.URL, lease_seconds: float) -> sql.Engine:
    timeouts = {"connect_timeout": 2, "keepalives_idle": 10, "tcp_user_timeout": 10_000}
    arguments = {key: value for key, value in timeouts.items() if key not in url.query}
    idle_seconds = min(max(lease_seconds, 5), 3600)
    session = [
        f"SET lock_timeout = '{_PATIENCE_SECONDS}s'",
        # A process that freezes inside a transaction must not hold its job's row for ever.
        f"SET idle_in_transaction_session_timeout = '{idle_seconds:.0f}s'",
    ]
    engine = _engine(url, session, connect_args=arguments, pool_size=10, max_overflow=10)

    @sql.event.listens_for(engine, "checkout")
    def replace_if_closed(connection: Any, *_: Any) -> None:
        """An idle connection has something to read only if it was closed. This saves a ping."""
        poller = select.poll()
        poller.register(connection.fileno(), select.POLLIN)
        if poller.poll(0):
            raise exc.DisconnectionError

    return engine
