"""`haulage solve --url`, and what the other commands that use a service share with it."""

import json
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from haulage.client import Client
from haulage.commands.report import progress_parts
from haulage.commands.terminal import Console
from haulage.errors import InputError, ServiceError, public_errors
from haulage.job import Job
from haulage.result import Result

Submitted = TypeVar("Submitted")

_SUBMIT_RETRY_SECONDS = 3.0
"""Short, as the address may simply be wrong."""
_JOB_RETRY_SECONDS = 120.0
"""Long enough for a service to restart."""
_LONGEST_NAME = 100


def solve_remotely(
    files: list[tuple[str, bytes]],
    flags: dict[str, Any],
    console: Console,
    url: str,
    api_key: str | None,
) -> tuple[Result, Callable[[str], bytes]]:
    """The result, and a function that gives it in a format."""
    # From the submission on, so that no job is left running with nobody to stop it.
    with console.stoppable():
        console.show("Sending...")
        with connected(url, api_key) as client:
            job = submit(client.submit, files, flags)
        if console.live:
            console.remark(f"Job {client._connection.url}/#/jobs/{job.id}")
        try:
            result = job.wait(progress=_follower(console)).result()
        except ServiceError as error:
            raise ServiceError(f"Job {job.id}: {error}") from None
    return result, job._result_as


@contextmanager
def connected(url: str, api_key: str | None) -> Iterator[Client]:
    """A client for a first request, which is made inside. After it, the client is patient."""
    client = Client(url, api_key, retry_seconds=_SUBMIT_RETRY_SECONDS)
    try:
        yield client
    except ServiceError as error:
        if error.status == 401:
            fault = "did not accept the key" if api_key else "needs a key"
            message = f"The service {fault}. Set HAULAGE_API_KEY, or give --api-key."
            raise InputError(message) from None
        if error.pointers:
            raise InputError(errors=error.errors) from None
        raise
    client._connection.retry_seconds = _JOB_RETRY_SECONDS


def submit(
    send: Callable[..., Submitted], files: list[tuple[str, bytes]], flags: dict[str, Any]
) -> Submitted:
    """A flag overrides the file's own option, which the service alone would call a conflict."""
    options = {name: value for name, value in flags.items() if files or name != "kind"}
    defaults = {"name": files[0][0][:_LONGEST_NAME]} if files else {}
    try:
        return send(files or None, **defaults | options)
    except InputError as error:
        overridden = [e.get("pointer", "")[1:] for e in error.errors if e.get("code") == "conflict"]
        if not (defaults | flags).keys() & overridden:
            raise
    from formats import READING_OPTIONS, File, problem_json, read_request

    reading = {name: options.pop(name, None) for name in READING_OPTIONS}
    with public_errors():
        request = read_request([File(*each) for each in files], options=reading)
    document = request.problem and json.loads(b"".join(problem_json(request.problem)))
    return send(document, **defaults | request.fields | options)


def _follower(console: Console) -> Callable[[Job], None]:
    began = time.monotonic()

    def follow(job: Job) -> None:
        if console.interrupted:
            if not job.ended:
                job.interrupt()
        elif job.status == "queued":
            console.show(f"{time.monotonic() - began:.0f} s", "waiting for a free worker")
        else:
            console.show(*progress_parts(time.monotonic() - began, job.iterations, job))

    return follow
