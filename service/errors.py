"""Every refusal, as a problem document (RFC 9457)."""

import logging
from collections.abc import Iterable, Mapping
from http import HTTPStatus

from flask import Flask, Response, g, json
from werkzeug.exceptions import HTTPException

from jobs.database import Unavailable
from jobs.store import QueueFull
from service.offload import OffloadLost
from service.parts import parts
from solvers.model.notes import InputError, LimitError, Note, UnreadableError, UnsupportedError

log = logging.getLogger("haulage.api")

RETRY_SOON = {"Retry-After": "1"}
RETRY_LATER = {"Retry-After": "5"}

_INPUT_STATUSES = {UnsupportedError: 415, UnreadableError: 400, LimitError: 413, InputError: 422}


class Refusal(Exception):
    def __init__(
        self,
        status: int,
        code: str,
        message: str,
        pointer: str = "",
        headers: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(message)
        self.status, self.note, self.headers = status, Note(code, message, pointer), headers or {}


def register_errors(app: Flask) -> None:
    app.register_error_handler(Exception, _answer)


def _answer(fault: Exception) -> Response:
    if isinstance(fault, InputError):
        status = next(code for kind, code in _INPUT_STATUSES.items() if isinstance(fault, kind))
        return _document(status, fault.errors, str(fault), {})
    refusal = _as_refusal(fault)
    return _document(refusal.status, [refusal.note], refusal.note.message, refusal.headers)


def _as_refusal(fault: Exception) -> Refusal:
    if isinstance(fault, Refusal):
        return fault
    if isinstance(fault, HTTPException):
        headers = {name: value for name, value in fault.get_headers() if name != "Content-Type"}
        code = fault.name.lower().replace(" ", "_")
        return Refusal(fault.code or 500, code, fault.description or fault.name, headers=headers)
    if isinstance(fault, QueueFull):
        most = parts().settings.max_queued_jobs
        message = f"You may have at most {most:,} queued jobs (HAULAGE_MAX_QUEUED_JOBS)."
        return Refusal(429, "too_many_queued_jobs", message, headers=RETRY_LATER)
    if isinstance(fault, Unavailable):
        log.warning("database unavailable", extra={"request_id": g.request_id, "cause": str(fault)})
        message = "The database is down, full or too busy. Try again shortly."
        return Refusal(503, "database_unavailable", message, headers=RETRY_SOON)
    log.error("request failed", exc_info=fault, extra={"request_id": g.request_id})
    if isinstance(fault, OffloadLost | MemoryError | OSError):
        message = "The server ran short of memory or of disk space for a document of this size."
        return Refusal(503, "out_of_room", message, headers=RETRY_LATER)
    return Refusal(500, "internal_error", "The server failed. Its log has the request's id.")


def _document(
    status: int, errors: Iterable[Note], detail: str, headers: Mapping[str, str]
) -> Response:
    document = {
        "type": "about:blank",
        "title": HTTPStatus(status).phrase,
        "status": status,
        "detail": detail,
        "errors": [error.to_dict() for error in errors],
        "request_id": g.request_id,
    }
    return Response(json.dumps(document) + "\n", status, headers, "application/problem+json")
