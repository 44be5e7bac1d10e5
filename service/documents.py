"""Jobs, batches and histories, as clients see them."""

import itertools
import json
import math
from typing import Any

from flask import request

from jobs.batches import Batch
from jobs.job import Job
from jobs.logs import timestamp

MOST_POINTS, EARLY_POINTS = 1000, 200
ROUNDING = 1e-9

LINKS = ("result", "incumbent", "bounds", "problem", "interrupt", "events", "comparison")
_AS_STORED = (
    *("id", "name", "kind", "algorithm", "status", "result_status", "stop_reason"),
    *("objective", "lower_bound", "upper_bound", "gap", "iterations", "solve_seconds", "attempts"),
    *("priority", "time_limit", "iteration_limit", "relative_gap", "compare_with_mean"),
    *("based_on", "batch_id"),
)


def job_document(job: Job, root: str | None = None) -> dict[str, Any]:
    """`root` is the path that the service lies under, by default that of the request."""
    document = {name: getattr(job, name) for name in _AS_STORED}
    if not job.has_result:
        document["result_status"] = None
    document["error"] = job.error_code and {"code": job.error_code, "message": job.error_message}
    for name in ("created_at", "started_at", "finished_at"):
        seconds = getattr(job, name)
        document[name] = None if seconds is None else timestamp(seconds)
    document["changes"] = job.changes and json.loads(job.changes)
    url = f"{request.script_root if root is None else root}/v1/jobs/{job.id}"
    return document | {"links": {"self": url} | {name: f"{url}/{name}" for name in LINKS}}


def batch_document(batch: Batch) -> dict[str, Any]:
    url = f"{request.script_root}/v1/batches/{batch.id}"
    return {
        "id": batch.id,
        "name": batch.name,
        "status": "ended" if batch.ended else "running",
        "jobs": [job_document(job) for job in batch.jobs],
        "links": {"self": url, "interrupt": f"{url}/interrupt"},
    }


def shown_history(points: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """At most 1,000 points: the early ones, and the rest evenly thinned up to the last."""
    if len(points) > MOST_POINTS:
        later, room = points[EARLY_POINTS:], MOST_POINTS - EARLY_POINTS
        kept = [later[at * (len(later) - 1) // (room - 1)] for at in range(room)]
        points = points[:EARLY_POINTS] + kept
    # The last answer wins a tie, though it may be a rounding error looser than one before it.
    for name, looser in (("lower_bound", min), ("upper_bound", max)):
        known = [point for point in reversed(points) if point[name] is not None]
        for after, before in itertools.pairwise(known):
            if math.isclose(before[name], after[name], rel_tol=ROUNDING):
                before[name] = looser(before[name], after[name])
    return points
