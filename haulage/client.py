"""The client of a Haulage service."""

import contextlib
import math
import time
import uuid
from collections.abc import Callable, Mapping
from typing import Any, Self
from urllib.parse import quote

from haulage.connection import Connection
from haulage.errors import Error, InputError, ServiceError
from haulage.result import Result
from haulage.upload import upload

_POLL_SECONDS = 0.2
_HOLD_SECONDS = 20
"""How long the service may hold an answer back: less than a proxy's patience."""
_PAGE = 100


class Client:
    """Submits problems to the service at `url`, and follows its jobs.

    `timeout` is the patience, in seconds, with a service that has gone silent. A request that fails
    for a reason that may pass is repeated for `retry_seconds`; that never makes a second job.
    """

    def __init__(
        self,
        url: str,
        api_key: str | None = None,
        *,
        timeout: float = 120.0,
        retry_seconds: float = 30.0,
    ) -> None:
        self._connection = Connection(url, api_key, timeout, retry_seconds)

    def submit(
        self, problem: Any = None, *, idempotency_key: str | None = None, **options: Any
    ) -> "Job":
        """Queue a job, and answer at once.

        `problem` is a dict, with lists or NumPy arrays, or a file: a path, its bytes, or a list of
        paths or of (name, bytes). It may be left out to resume the job in `warm_start`. The options
        are the service's: `algorithm`, `time_limit`, `iteration_limit`, `relative_gap`,
        `warm_start` (a job, its id or its result), `priority`, `name` and, for a file, those
        of `haulage.read`.
        """
        given = {name: value for name, value in options.items() if value is not None}
        if "warm_start" in given:
            given["warm_start"] = _job_id_of(given["warm_start"])
        headers, body = upload(problem, given)
        headers["Idempotency-Key"] = _checked_key(idempotency_key or str(uuid.uuid4()))
        fields = self._connection.json("POST", "v1/jobs", "id", headers=headers, **body)
        return Job(self._connection, fields)

    def solve(
        self,
        problem: Any = None,
        *,
        progress: Callable[["Job"], object] | None = None,
        **options: Any,
    ) -> Result:
        """Submit, wait, and give the result. Ctrl-C stops the job before it is passed on."""
        job = self.submit(problem, **options)
        try:
            return job.wait(progress=progress).result()
        except KeyboardInterrupt:
            with contextlib.suppress(Error):
                job._update("POST", "/interrupt", deadline=0)
            raise

    def job(self, id: str) -> "Job":
        """The job with this id, as it stands now."""
        return Job(self._connection, self._connection.json("GET", _job_path(id), "id"))

    def jobs(self, status: str | None = None, limit: int | None = None) -> list["Job"]:
        """The jobs, newest first: all of them, or the first `limit`."""
        wanted = math.inf if limit is None else limit
        query: dict[str, Any] = {} if status is None else {"status": status}
        found: list[Job] = []
        while len(found) < wanted:
            query["limit"] = min(wanted - len(found), _PAGE)
            page = self._connection.json("GET", "v1/jobs", "jobs", params=query)
            found += [Job(self._connection, fields) for fields in page["jobs"]]
            if not page.get("next"):
                break
            query["cursor"] = page["next"]
        return found

    def close(self) -> None:
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Client {self._connection.url}>"


class Job:
    """A job on a service. Its attributes are the service's fields, as they were last seen."""

    id: str
    name: str | None
    kind: str
    algorithm: str
    status: str
    result_status: str | None
    stop_reason: str | None
    objective: float | None
    lower_bound: float | None
    upper_bound: float | None
    gap: float | None
    iterations: int
    solve_seconds: float
    attempts: int
    error: dict[str, Any] | None
    created_at: str
    started_at: str | None
    finished_at: str | None
    links: dict[str, str]

    def __init__(self, connection: Connection, fields: Mapping[str, Any]) -> None:
        self._connection = connection
        self._see(fields)

    def _see(self, fields: Mapping[str, Any]) -> None:
        self._fields = dict(fields)
        # A field that a later service adds must not hide a method.
        vars(self).update({name: fields[name] for name in fields if not hasattr(Job, name)})

    def _update(self, method: str, part: str = "", **details: Any) -> Self:
        self._see(self._connection.json(method, _job_path(self.id, part), "id", **details))
        return self

    @property
    def ended(self) -> bool:
        return self.status not in ("queued", "running")

    def refresh(self) -> Self:
        """Bring the attributes up to date."""
        return self._update("GET")

    def wait(
        self, timeout: float | None = None, progress: Callable[["Job"], object] | None = None
    ) -> Self:
        """Wait until the job has ended. After `timeout` seconds raise `TimeoutError`; it runs on.

        `progress(job)` is called about five times a second, and once more at the end.
        """
        deadline = math.inf if timeout is None else time.monotonic() + timeout
        while not self.ended:
            began = time.monotonic()
            hold = 0 if progress else int(min(max(deadline - began, 0), _HOLD_SECONDS))
            if self._update("GET", wait=hold, deadline=deadline).ended:
                break
            if progress:
                progress(self)
            if not self.ended and time.monotonic() >= deadline:
                raise TimeoutError(f"Job {self.id} is still {self.status} after {timeout:g} s.")
            time.sleep(max(min(began + _POLL_SECONDS, deadline) - time.monotonic(), 0))
        if progress:
            progress(self)
        return self

    def interrupt(self) -> Self:
        """Stop the job, which keeps its best plan and bounds. Harmless on one that has ended."""
        return self._update("POST", "/interrupt", wait=2)

    def result(self, timeout: float | None = None) -> Result:
        """The result, once the job has ended. Raises `ServiceError` if it ended without one."""
        return self.wait(timeout)._result("/result")

    def incumbent(self) -> Result | None:
        """The last saved plan of a running job, or `None` if there is none yet."""
        try:
            return self._result("/incumbent")
        except ServiceError as error:
            if error.status == 409:
                return None
            raise

    def _result(self, part: str) -> Result:
        result = Result(self._connection.json("GET", _job_path(self.id, part), "flows"))
        result._job_id = self.id
        return result

    def _result_as(self, format: str) -> bytes:
        path = _job_path(self.id, "/result")
        return self._connection.send("GET", path, params={"format": format}).content

    def bounds(self) -> list[dict[str, Any]]:
        """The bounds over time: `seconds`, `iteration`, `lower_bound` and `upper_bound`."""
        history = self._connection.json("GET", _job_path(self.id, "/bounds"), "points")
        return list(history["points"])

    def delete(self) -> None:
        """Stop the job and erase it. Harmless on one that is gone."""
        try:
            self._connection.send("DELETE", _job_path(self.id))
        except ServiceError as error:
            if error.status != 404:
                raise

    def to_dict(self) -> dict[str, Any]:
        return dict(self._fields)

    def __repr__(self) -> str:
        return f"<Job {self.id} status={self.status!r} objective={self.objective!r}>"


def _job_path(id: str, part: str = "") -> str:
    if not isinstance(id, str) or not id.strip("."):
        raise InputError(f"{id!r} is not a job's id.")
    return f"v1/jobs/{quote(id, safe='')}{part}"


def _job_id_of(start: Any) -> Any:
    if isinstance(start, Job):
        return start.id
    if not isinstance(start, Result):
        return start
    if start._job_id is None:
        message = "A service starts only from its own jobs, and this result did not come from one."
        raise InputError(errors=[{"pointer": "/warm_start", "code": "no_job", "message": message}])
    return start._job_id


def _checked_key(key: str) -> str:
    if not (key.isascii() and key.isprintable() and key == key.strip()):
        raise InputError("An idempotency key has only plain letters, digits and signs.")
    return key
