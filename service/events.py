"""A job as a stream of server-sent events."""

import json
from collections.abc import Iterator

from flask import Response, request

from jobs.job import Job
from service.documents import job_document
from service.errors import RETRY_SOON, Refusal
from service.parts import parts
from service.waiting import Waiter

QUIET_SECONDS = 1.0
"""After so long without news a comment is sent. It shows whether the client is still there."""

_HEADERS = {"X-Accel-Buffering": "no"}  # Or nginx would hold the events back.


def event_stream(job: Job) -> Response:
    root, waiting = request.script_root, parts().waiting
    if job.ended:
        return Response(_event(job, root), headers=_HEADERS, mimetype="text/event-stream")
    if (waiter := waiting.enter(job, for_any_change=True)) is None:
        most = parts().settings.max_waiting_clients
        message = f"{most} clients are waiting (HAULAGE_MAX_WAITING_CLIENTS). Poll the job instead."
        raise Refusal(503, "too_many_waiting", message, headers=RETRY_SOON)
    response = Response(_events(waiter, root), headers=_HEADERS, mimetype="text/event-stream")
    response.call_on_close(lambda: waiting.leave(waiter))
    return response


def _events(waiter: Waiter, root: str) -> Iterator[str]:
    """They stop early if the job is erased, the database is away or the process is stopping."""
    sent = ""
    while (job := waiter.job) is not None:
        event = _event(job, root)
        yield ":\n\n" if event == sent else event
        if job.ended:
            return
        sent = event
        waiter.news.wait(QUIET_SECONDS)
        waiter.news.clear()


def _event(job: Job, root: str) -> str:
    return f"event: job\ndata: {json.dumps(job_document(job, root))}\n\n"
