"""`haulage solve --url`."""

import json
import time
from collections.abc import Callable
from typing import Any

from haulage.client import Client, Job
from haulage.commands.report import progress_parts
from haulage.commands.terminal import Console
from haulage.errors import InputError, ServiceError
from haulage.result import Result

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
    client = Client(url, api_key, retry_seconds=_SUBMIT_RETRY_SECONDS)
    # From the submission on, so that no job is left running with nobody to stop it.
    with console.stoppable():
        console.show("Sending...")
        try:
            job = _submit(client, files, flags)
        except ServiceError as error:
            if error.status == 401:
                fault = "did not accept the key" if api_key else "needs a key"
                message = f"The service {fault}. Set HAULAGE_API_KEY, or give --api-key."
                raise InputError(message) from None
            if error.pointers:
                raise InputError(errors=error.errors) from None
            raise
        client._connection.retry_seconds = _JOB_RETRY_SECONDS
        if console.live:
            console.remark(f"Job {client._connection.url}/#/jobs/{job.id}")
        try:
            result = job.wait(progress=_follower(console)).result()
        except ServiceError as error:
            raise ServiceError(f"Job {job.id}: {error}") from None
    return result, job._result_as


def _submit(client: Client, files: list[tuple[str, bytes]], flags: dict[str, Any]) -> Job:
    """A flag overrides the file's own option, which the service alone would call a conflict."""
    options = {name: value for name, value in flags.items() if files or name != "kind"}
    defaults = {"name": files[0][0][:_LONGEST_NAME]} if files else {}
    try:
        return client.submit(files or None, **defaults | options)
    except InputError as error:
        overridden = [e.get("pointer", "")[1:] for e in error.errors if e.get("code") == "conflict"]
        if not (defaults | flags).keys() & overridden:
            raise
    from formats import problem_json
    from haulage.commands.here import read_files
    from haulage.errors import public_errors

    with public_errors():
        problem, fields = read_files(files, options.pop("kind", None))
    document = json.loads(b"".join(problem_json(problem)))
    return client.submit(document, **defaults | fields | options)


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
