"""Bringing a database's tables up to date, and checking that they are."""

import re
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, exc, inspect, text

from jobs.database import Database, Unavailable, cause_of
from jobs.settings import Settings, SetupError
from jobs.space import allow_shrinking
from jobs.tables import REVISION, metadata

VERSION_TABLE = "haulage_version"

_LASTING = re.compile(
    r'(?:database|role) "[^"]*" does not exist|password authentication failed.*'
    r"|no password supplied"
    r"|no pg_hba.conf entry.*|permission denied for database.*|certificate verify failed"
    r"|unable to open database file|attempt to write a readonly database"
)
"""Drivers give no code for a failure to connect, so these are told by their words."""
_NO_RIGHTS = ("42501", "3F000")
_RIGHTS = "Its role needs CREATE on the schema to migrate, and must read and write the tables."


def alembic_config(connection: Connection | None = None) -> Any:
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    folder = Path(__file__).parent.parent / "migrations"
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    return config


def _revision(connection: Connection) -> str:
    """Revisions are numbered, so a later one compares greater. An empty database has ''."""
    if not inspect(connection).has_table(VERSION_TABLE):
        return ""
    return connection.execute(text(f"SELECT version_num FROM {VERSION_TABLE}")).scalar() or ""


def migrate(settings: Settings) -> bool:
    """Upgrade in one transaction, and say whether anything was to do. Several may try at once."""
    try:
        with _at_the_start(settings) as database:
            is_upgraded = _upgrade(database)
            allow_shrinking(database)
            return is_upgraded
    except Unavailable as fault:
        raise SetupError(f"The database cannot be used: {fault}") from None


def _upgrade(database: Database) -> bool:
    with database.transaction() as connection:
        database.take_turn(connection, "migration")
        if _revision(connection) >= REVISION:
            return False
        from alembic.command import upgrade

        if not database.is_sqlite:
            connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = 0")
        upgrade(alembic_config(connection), "head")
        return True


def check_schema(settings: Settings) -> None:
    """Refuse tables that are too old. A database that is down is waited for, as at any time."""
    with (
        suppress(Unavailable),
        _at_the_start(settings) as database,
        database.connect() as connection,
    ):
        if _revision(connection) < REVISION:
            raise SetupError("The database's tables are missing or old: run `haulage migrate`.")
        for table in metadata.sorted_tables:
            connection.execute(table.select().limit(0))


@contextmanager
def _at_the_start(settings: Settings) -> Iterator[Database]:
    """In here, a fault that will not pass by itself is a fault of the set-up."""
    with closing(Database(settings)) as database:
        try:
            _check_encoding(database)
            yield database
        except Unavailable as fault:
            if lasting := _LASTING.search(str(fault.__cause__)):
                raise SetupError(f"The database cannot be used: {lasting[0]}") from None
            raise
        except exc.DBAPIError as fault:
            lacks_rights = getattr(fault.orig, "sqlstate", None) in _NO_RIGHTS
            advice = f". {_RIGHTS}" if lacks_rights else ""
            raise SetupError(f"The database cannot be used: {cause_of(fault)}{advice}") from None


def _check_encoding(database: Database) -> None:
    if database.is_sqlite:
        return
    with database.connect() as connection:
        encoding = connection.exec_driver_sql("SHOW server_encoding").scalar()
    if encoding != "UTF8":
        raise SetupError(
            f"The database is in {encoding}, which cannot hold every name. "
            "Make one with `createdb --encoding=UTF8 --template=template0`."
        )
