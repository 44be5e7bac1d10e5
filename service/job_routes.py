"""`/v1/jobs`."""

import contextlib
import re
from functools import partial
from typing import Any

from flask import Blueprint, Response, after_this_request, g, jsonify, request

from formats import MEDIA_TYPES, RESULT_TABLES
from jobs.blobs import Role
from jobs.database import Unavailable
from jobs.job import JOB_ID, STATUSES, Job, Order
from service import rendering, transfers
from service.access import identify
from service.documents import job_document, job_url, shown_history
from service.errors import RETRY_SOON, Refusal
from service.parts import parts
from service.submission import Submission, read_submission, with_start
from solvers.model.notes import invalid
from solvers.model.validation.values import read_choice, wrong_type

routes = Blueprint("jobs", __name__, url_prefix="/v1/jobs")
routes.before_request(identify)

LONGEST_WAIT = 60
USUAL_PAGE, LONGEST_PAGE = 50, 1000
LONGEST_KEY = 255

_WAIT = re.compile(r'(?:^|,)\s*wait\s*=\s*"?(\d+(?:\.\d+)?)"?\s*(?:[,;]|$)', re.I | re.ASCII)


@routes.post("")
def submit() -> Response:
    store, key = parts().store, _idempotency_key()
    if transfers.is_large_upload() and not (key and store.find_by_key(g.owner, key)):
        store.check_room(g.owner)
    multipart = request.mimetype == "multipart/form-data"
    boundary = request.mimetype_params.get("boundary") if multipart else None
    query = list(request.args.items(multi=True))
    read = partial(read_submission, boundary, query, parts().settings, bool(key))
    submission = transfers.receive(read)

    job = key and store.find_by_key(g.owner, key)
    job = job or store.submit(g.owner, _order(submission, key))
    if job.request_digest != submission.digest:
        message = f"This Idempotency-Key was used for another request, that of job {job.id}."
        raise invalid("", "idempotency_conflict", message)
    g.job_id = job.id
    del submission
    # The job is committed, so whatever happens during the wait, the client must learn its id.
    with contextlib.suppress(Unavailable, Refusal):
        job = _after_waiting(job)
    response = jsonify(job_document(job))
    response.status_code = 201 if job.ended and _preferred_wait() is not None else 202
    response.location = job_url(job)
    return response


def _idempotency_key() -> str | None:
    key = request.headers.get("Idempotency-Key")
    if key is not None and not (0 < len(key) <= LONGEST_KEY and "\0" not in key):
        message = f"An Idempotency-Key has from 1 to {LONGEST_KEY} characters."
        raise invalid("", "invalid_idempotency_key", message)
    return key


def _order(submission: Submission, key: str | None) -> Order:
    fields, start = submission.fields, None
    kind, problem, options = submission.kind, submission.problem, submission.options
    if "warm_start" in fields:
        earlier = _with_result(_find(fields["warm_start"], "/warm_start"), "/warm_start")
        kind, start = kind or earlier.kind, bytes(_read(earlier, "answer"))
        problem = problem or bytes(_read(earlier, "problem"))
        large = len(problem) + len(start) > transfers.SMALL_BYTES
        options = transfers.call(large, with_start, fields, problem, start, parts().settings)
    assert kind and problem and options
    name, priority = fields.get("name"), fields.get("priority", "normal")
    return Order(kind, options, problem, start, name, priority, key, submission.digest)


@routes.get("")
def list_jobs() -> dict[str, Any]:
    status, cursor = request.args.get("status"), request.args.get("cursor")
    if status is not None:
        read_choice(status, "/status", STATUSES)
    if cursor is not None and not JOB_ID.fullmatch(cursor):
        raise wrong_type("/cursor", "the `next` of an earlier page", cursor)
    text = request.args.get("limit", str(USUAL_PAGE))
    if not re.fullmatch("[0-9]{1,4}", text) or not 1 <= (limit := int(text)) <= LONGEST_PAGE:
        raise wrong_type("/limit", f"a whole number from 1 to {LONGEST_PAGE}", text)
    found = parts().store.newest(g.owner, status, cursor, limit + 1)
    return {
        "jobs": [job_document(job) for job in found[:limit]],
        "next": found[limit - 1].id if len(found) > limit else None,
    }


@routes.get("/<job_id>")
def show(job_id: str) -> dict[str, Any]:
    return job_document(_after_waiting(_find(job_id)))


@routes.post("/<job_id>/interrupt")
def interrupt(job_id: str) -> dict[str, Any]:
    job = _find(job_id)
    if not job.ended:
        job = parts().store.interrupt(job) or _find(job_id)
    return job_document(_after_waiting(job))


@routes.delete("/<job_id>")
def delete(job_id: str) -> Response:
    parts().store.delete(_find(job_id))
    return Response(status=204)


@routes.get("/<job_id>/result")
def result(job_id: str) -> Response:
    return _send_answer(_with_result(_find(job_id)))


@routes.get("/<job_id>/incumbent")
def incumbent(job_id: str) -> Response:
    job = _find(job_id)
    if job.objective is None and not job.ended:
        raise Refusal(409, "no_plan_yet", "The job has saved no plan yet.", headers=RETRY_SOON)
    return _send_answer(job if job.objective is not None else _with_result(job))


@routes.get("/<job_id>/bounds")
def bounds(job_id: str) -> dict[str, Any]:
    return {"points": shown_history(parts().store.history(_find(job_id)))}


@routes.get("/<job_id>/problem")
def problem(job_id: str) -> Response:
    return transfers.send("json", rendering.problem, _read(_find(job_id), "problem"))


def _not_found(pointer: str = "") -> Refusal:
    return Refusal(404, "job_not_found", "There is no such job.", pointer)


def _find(job_id: str, pointer: str = "") -> Job:
    if (job := parts().store.find(g.owner, job_id)) is None:
        raise _not_found(pointer)
    g.job_id = job.id
    return job


def _read(job: Job, role: Role) -> bytearray:
    if (packed := parts().store.read(job, role)) is None:
        raise _not_found()
    return packed


def _with_result(job: Job, pointer: str = "") -> Job:
    if not job.ended:
        message = f"The job is still {job.status}. Wait for it, or interrupt it."
        raise Refusal(409, "job_not_ended", message, pointer, RETRY_SOON)
    if not job.has_result:
        why = job.error_message or "It was cancelled before anything was computed."
        raise Refusal(410, "no_result", f"The job ended without a result. {why}", pointer)
    return job


def _send_answer(job: Job) -> Response:
    accepted = request.accept_mimetypes.best_match(MEDIA_TYPES.values())
    usual = next((name for name, each in MEDIA_TYPES.items() if each == accepted), "json")
    format = read_choice(request.args.get("format", usual), "/format", MEDIA_TYPES)
    table = read_choice(request.args.get("table", "plan"), "/table", RESULT_TABLES)
    packed = _read(job, "answer")
    response = transfers.send(format, rendering.answer, packed, job.stop_reason, format, table)
    response.vary.add("Accept")
    if format != "json":
        stem = "-".join(re.findall(r"\w+", job.name or "", re.ASCII))[:80] or job.id
        filename = f"{stem}-{table}.csv" if format == "csv" else f"{stem}.xlsx"
        response.headers["Content-Disposition"] = f'attachment; filename="{filename}"'
    return response


def _preferred_wait() -> float | None:
    match = _WAIT.search(request.headers.get("Prefer", ""))
    return min(float(match[1]), LONGEST_WAIT) if match else None


def _after_waiting(job: Job) -> Job:
    """The job as it stands after the wait that the client prefers, if there is room to wait."""
    seconds = _preferred_wait()
    if seconds is None:
        return job
    if not job.ended:
        if (waiter := parts().waiting.wait(job.id, seconds)) is None:
            return job
        job = waiter.ended or _find(job.id)

    @after_this_request
    def confirm(response: Response) -> Response:
        response.headers["Preference-Applied"] = f"wait={seconds:g}"
        return response

    return job
