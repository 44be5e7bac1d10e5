"""The tables. A change here needs a migration, and `REVISION` set to it."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    String,
    Table,
    Text,
    false,
    text,
)

REVISION = "0002"

metadata = MetaData()

_KEYED = text("idempotency_key IS NOT NULL")
_BATCHED = text("batch_id IS NOT NULL")

jobs = Table(
    "jobs",
    metadata,
    Column("id", String(32), primary_key=True),
    Column("owner", Text, nullable=False),
    Column("name", Text),
    Column("kind", Text, nullable=False),
    Column("algorithm", Text, nullable=False),
    Column("time_limit", Double, nullable=False),
    Column("iteration_limit", BigInteger),
    Column("relative_gap", Double, nullable=False),
    Column("priority", Text, nullable=False),
    Column("idempotency_key", Text),
    Column("request_digest", Text),
    Column("status", Text, nullable=False),
    Column("stop_requested", Boolean, nullable=False),
    Column("claims", Integer, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("worker", Text),
    Column("lease_until", Double),
    Column("has_answer", Boolean, nullable=False),
    Column("result_status", Text),
    Column("stop_reason", Text),
    Column("objective", Double),
    Column("lower_bound", Double),
    Column("upper_bound", Double),
    Column("gap", Double),
    Column("iterations", BigInteger, nullable=False),
    Column("solve_seconds", Double, nullable=False),
    Column("error_code", Text),
    Column("error_message", Text),
    Column("created_at", Double, nullable=False),
    Column("sent_at", Double, nullable=False),
    Column("started_at", Double),
    Column("finished_at", Double),
    Column("compare_with_mean", Boolean, nullable=False, server_default=false()),
    Column("based_on", String(32)),
    Column("changes", Text),
    Column("webhook", Text),
    Column("batch_id", String(32)),
    Index("jobs_by_batch", "batch_id", "id", postgresql_where=_BATCHED, sqlite_where=_BATCHED),
    Index("jobs_by_owner", "owner", "id"),
    Index("jobs_by_status", "status", "owner", "id"),
    Index("jobs_by_end", "finished_at"),
    Index(
        "jobs_by_idempotency_key",
        "owner",
        "idempotency_key",
        unique=True,
        postgresql_where=_KEYED,
        sqlite_where=_KEYED,
    ),
)

blobs = Table(
    "blobs",
    metadata,
    Column("job_id", ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    Column("role", Text, primary_key=True),
    Column("part", Integer, primary_key=True),
    Column("size", BigInteger, nullable=False, doc="Of all the parts together."),
    Column("data", LargeBinary, nullable=False),
)

batches = Table(
    "batches",
    metadata,
    Column("id", String(32), primary_key=True),
    Column("owner", Text, nullable=False),
    Column("name", Text),
    Column("idempotency_key", Text),
    Column("request_digest", Text),
    Index("batches_by_idempotency_key", "owner", "idempotency_key", unique=True),
)
"""A batch is erased with the last of its jobs."""

batch_blobs = Table(
    "batch_blobs",
    metadata,
    Column("batch_id", ForeignKey("batches.id", ondelete="CASCADE"), primary_key=True),
    Column("role", Text, primary_key=True),
    Column("part", Integer, primary_key=True),
    Column("size", BigInteger, nullable=False),
    Column("data", LargeBinary, nullable=False),
)

deliveries = Table(
    "deliveries",
    metadata,
    Column("job_id", String(32), primary_key=True),
    Column("job", Text, nullable=False, doc="Its row in JSON, since the job may be erased first."),
    Column("tries", Integer, nullable=False),
    Column("due_at", Double, nullable=False),
    Index("deliveries_by_time", "due_at"),
)

points = Table(
    "points",
    metadata,
    Column("job_id", ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    Column("claim", Integer, primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("seconds", Double, nullable=False),
    Column("iteration", BigInteger, nullable=False),
    Column("lower_bound", Double),
    Column("upper_bound", Double),
)

workers = Table(
    "workers",
    metadata,
    Column("name", Text, primary_key=True),
    Column("alive_until", Double, nullable=False),
)

tallies = Table(
    "tallies",
    metadata,
    Column("status", Text, primary_key=True),
    Column("up_to_seconds", Double, primary_key=True),
    Column("jobs", BigInteger, nullable=False),
    Column("seconds", Double, nullable=False),
)
"""Ended jobs by status and solving time. They stay counted when they are erased."""

endings = Table(
    "endings",
    metadata,
    Column("job_id", String(32), primary_key=True),
    Column("status", Text, nullable=False),
    Column("up_to_seconds", Double, nullable=False),
    Column("seconds", Double, nullable=False),
)
"""Ended jobs that are not in the tallies yet."""
