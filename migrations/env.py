"""Alembic's entry. `haulage migrate` calls it with a connection, inside a transaction."""

from alembic import context

from jobs.schema import VERSION_TABLE
from jobs.tables import metadata

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=metadata,
    version_table=VERSION_TABLE,
)
context.run_migrations()
