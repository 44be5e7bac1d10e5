"""Changes, batches and webhooks, and a log of endings in front of the tallies.

Each new column of `jobs` may be left out, so processes of the release before keep working.
"""

import sqlalchemy as sql
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    _add_batches()
    flag = sql.Column("compare_with_mean", sql.Boolean, nullable=False, server_default=sql.false())
    op.add_column("jobs", flag)
    op.add_column("jobs", sql.Column("based_on", sql.String(32)))
    op.add_column("jobs", sql.Column("changes", sql.Text))
    op.add_column("jobs", sql.Column("webhook", sql.Text))
    op.add_column("jobs", sql.Column("batch_id", sql.String(32)))
    batched = sql.text("batch_id IS NOT NULL")
    op.create_index(
        "jobs_by_batch", "jobs", ["batch_id", "id"], postgresql_where=batched, sqlite_where=batched
    )
    op.create_table(
        "deliveries",
        sql.Column("job_id", sql.String(32), primary_key=True),
        sql.Column("job", sql.Text, nullable=False),
        sql.Column("tries", sql.Integer, nullable=False),
        sql.Column("due_at", sql.Double, nullable=False),
    )
    op.create_index("deliveries_by_time", "deliveries", ["due_at"])
    op.create_table(
        "endings",
        sql.Column("job_id", sql.String(32), primary_key=True),
        sql.Column("status", sql.Text, nullable=False),
        sql.Column("up_to_seconds", sql.Double, nullable=False),
        sql.Column("seconds", sql.Double, nullable=False),
    )


def _add_batches() -> None:
    op.create_table(
        "batches",
        sql.Column("id", sql.String(32), primary_key=True),
        sql.Column("owner", sql.Text, nullable=False),
        sql.Column("name", sql.Text),
        sql.Column("idempotency_key", sql.Text),
        sql.Column("request_digest", sql.Text),
    )
    op.create_index(
        "batches_by_idempotency_key", "batches", ["owner", "idempotency_key"], unique=True
    )
    batch = sql.ForeignKey("batches.id", ondelete="CASCADE")
    op.create_table(
        "batch_blobs",
        sql.Column("batch_id", sql.String(32), batch, primary_key=True),
        sql.Column("role", sql.Text, primary_key=True),
        sql.Column("part", sql.Integer, primary_key=True),
        sql.Column("size", sql.BigInteger, nullable=False),
        sql.Column("data", sql.LargeBinary, nullable=False),
    )
    if op.get_bind().dialect.name == "postgresql":
        op.execute("ALTER TABLE batch_blobs ALTER COLUMN data SET STORAGE EXTERNAL")
