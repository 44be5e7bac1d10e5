"""A job, as its row has it."""

import re
import secrets
import time
from dataclasses import dataclass, fields
from typing import NamedTuple

from solvers.model.options import Options

OPEN_STATUSES = ("queued", "running")
ENDED_STATUSES = ("completed", "interrupted", "cancelled", "failed")
STATUSES = OPEN_STATUSES + ENDED_STATUSES
PRIORITIES = ("high", "normal", "low")
MOST_ATTEMPTS = 3

JOB_ID = re.compile(r"[0-9a-f]{32}")


def new_job_id() -> str:
    """The time and 72 random bits, so that newer jobs sort later."""
    return f"{time.time_ns() // 1000:014x}{secrets.token_hex(9)}"


class Job(NamedTuple):
    """Times are seconds since 1970 on the database's clock, the one that all nodes share."""

    id: str
    owner: str
    name: str | None
    kind: str
    algorithm: str
    time_limit: float
    iteration_limit: int | None
    relative_gap: float
    priority: str
    idempotency_key: str | None
    request_digest: str | None
    status: str
    stop_requested: bool
    claims: int
    """How often it was taken. It only grows, and a worker's writes must name its value."""
    attempts: int
    """The claims that were not handed back."""
    worker: str | None
    lease_until: float | None
    has_answer: bool
    """A checkpoint or the result is stored. The bounds below are always that answer's."""
    result_status: str | None
    stop_reason: str | None
    objective: float | None
    lower_bound: float | None
    upper_bound: float | None
    gap: float | None
    iterations: int
    solve_seconds: float
    error_code: str | None
    error_message: str | None
    created_at: float
    sent_at: float
    started_at: float | None
    finished_at: float | None
    compare_with_mean: bool
    based_on: str | None
    """The job whose answer it started from, which may have been erased since."""
    changes: str | None
    """In JSON."""
    webhook: str | None
    batch_id: str | None

    @property
    def ended(self) -> bool:
        return self.status in ENDED_STATUSES

    @property
    def has_result(self) -> bool:
        return self.status in ("completed", "interrupted")

    @property
    def options(self) -> Options:
        return Options(**{each.name: getattr(self, each.name) for each in fields(Options)})


@dataclass(frozen=True)
class Order:
    """A checked request for a job. `problem` and `start` are packed."""

    kind: str
    options: Options
    problem: bytes
    start: bytes | None = None
    name: str | None = None
    priority: str = "normal"
    idempotency_key: str | None = None
    request_digest: str | None = None
    based_on: str | None = None
    changes: str | None = None
    webhook: str | None = None
