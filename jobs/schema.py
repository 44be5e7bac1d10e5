"""Bringing a database's tables up to date, and checking that they are."""

from pathlib import Path
from typing import Any

from sqlalchemy import Connection, inspect, text

from jobs.database import Database, Unavailable
from jobs.settings import Settings, SetupError
from jobs.tables import REVISION

VERSION_TABLE = "haulage_version"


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
    database = Database(settings)
    try:
        with database.transaction() as connection:
            database.take_turn(connection, "migration")
            if _revision(connection) >= REVISION:
                return False
            from alembic.command import upgrade

            if not database.is_sqlite:
                connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = 0")
            upgrade(alembic_config(connection), "head")
            return True
    except Unavailable as fault:
        raise SetupError(f"The database cannot be used: {fault}") from None
    finally:
        database.close()


def check_schema(settings: Settings) -> None:
    """Refuse tables that are too old. A database that is down is waited for, as at any time."""
    database = Database(settings)
    try:
        with database.connect() as connection:
            if _revision(connection) < REVISION:
                raise SetupError("The database's tables are missing or old: run `haulage migrate`.")
    except Unavailable:
        pass
    finally:
        database.close()
