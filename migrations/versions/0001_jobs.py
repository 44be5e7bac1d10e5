"""Jobs, their arrays and bounds, the workers, and the tallies behind the metrics."""

import sqlalchemy as sql
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "jobs",
        sql.Column("id", sql.String(32), primary_key=True),
        sql.Column("owner", sql.Text, nullable=False),
        sql.Column("name", sql.Text),
        sql.Column("kind", sql.Text, nullable=False),
        sql.Column("algorithm", sql.Text, nullable=False),
        sql.Column("time_limit", sql.Double, nullable=False),
        sql.Column("iteration_limit", sql.BigInteger),
        sql.Column("relative_gap", sql.Double, nullable=False),
        sql.Column("priority", sql.Text, nullable=False),
        sql.Column("idempotency_key", sql.Text),
        sql.Column("request_digest", sql.Text),
        sql.Column("status", sql.Text, nullable=False),
        sql.Column("stop_requested", sql.Boolean, nullable=False),
        sql.Column("claims", sql.Integer, nullable=False),
        sql.Column("attempts", sql.Integer, nullable=False),
        sql.Column("worker", sql.Text),
        sql.Column("lease_until", sql.Double),
        sql.Column("has_answer", sql.Boolean, nullable=False),
        sql.Column("result_status", sql.Text),
        sql.Column("stop_reason", sql.Text),
        sql.Column("objective", sql.Double),
        sql.Column("lower_bound", sql.Double),
        sql.Column("upper_bound", sql.Double),
        sql.Column("gap", sql.Double),
        sql.Column("iterations", sql.BigInteger, nullable=False),
        sql.Column("solve_seconds", sql.Double, nullable=False),
        sql.Column("error_code", sql.Text),
        sql.Column("error_message", sql.Text),
        sql.Column("created_at", sql.Double, nullable=False),
        sql.Column("sent_at", sql.Double, nullable=False),
        sql.Column("started_at", sql.Double),
        sql.Column("finished_at", sql.Double),
    )
    op.create_index("jobs_by_owner", "jobs", ["owner", "id"])
    op.create_index("jobs_by_status", "jobs", ["status", "owner", "id"])
    op.create_index("jobs_by_end", "jobs", ["finished_at"])
    keyed = sql.text("idempotency_key IS NOT NULL")
    op.create_index(
        "jobs_by_idempotency_key",
        "jobs",
        ["owner", "idempotency_key"],
        unique=True,
        postgresql_where=keyed,
        sqlite_where=keyed,
    )
    op.create_table(
        "blobs",
        _job_id(),
        sql.Column("role", sql.Text, primary_key=True),
        sql.Column("part", sql.Integer, primary_key=True),
        sql.Column("size", sql.BigInteger, nullable=False),
        sql.Column("data", sql.LargeBinary, nullable=False),
    )
    if op.get_bind().dialect.name == "postgresql":
        # Compressing arrays of floats takes several times as long as storing them.
        op.execute("ALTER TABLE blobs ALTER COLUMN data SET STORAGE EXTERNAL")
    op.create_table(
        "points",
        _job_id(),
        sql.Column("claim", sql.Integer, primary_key=True),
        sql.Column("number", sql.Integer, primary_key=True),
        sql.Column("seconds", sql.Double, nullable=False),
        sql.Column("iteration", sql.BigInteger, nullable=False),
        sql.Column("lower_bound", sql.Double),
        sql.Column("upper_bound", sql.Double),
    )
    op.create_table(
        "workers",
        sql.Column("name", sql.Text, primary_key=True),
        sql.Column("alive_until", sql.Double, nullable=False),
    )
    op.create_table(
        "tallies",
        sql.Column("status", sql.Text, primary_key=True),
        sql.Column("up_to_seconds", sql.Double, primary_key=True),
        sql.Column("jobs", sql.BigInteger, nullable=False),
        sql.Column("seconds", sql.Double, nullable=False),
    )


def _job_id() -> sql.Column[str]:
    job = sql.ForeignKey("jobs.id", ondelete="CASCADE")
    return sql.Column("job_id", sql.String(32), job, primary_key=True)
