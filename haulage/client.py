"""The client of a Haulage service."""

import contextlib
import math
import time
import uuid
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Self

from haulage.batch import Batch
from haulage.connection import Connection, path_of
from haulage.errors import Error, InputError
from haulage.job import Job, id_of
from haulage.result import Result
from haulage.upload import upload

_STOP_SECONDS = 2.0
"""How long Ctrl-C is held back, to stop the job."""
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
    ) -> Job:
        """Queue a job, and answer at once.

        `problem` is a dict, with lists or NumPy arrays, or a file: a path, its bytes, or a list of
        paths or of (name, bytes). It may be left out to resume the job in `warm_start`. The options
        are the service's: `algorithm`, `time_limit`, `iteration_limit`, `relative_gap`,
        `warm_start` (a job, its id or its result), `changes`, `compare_with_mean`, `priority`,
        `name`, `webhook` and, for a file, those of `haulage.read`.
        """
        return Job(self._connection, self._post("v1/jobs", problem, idempotency_key, options))

    def batch(
        self,
        problem: Any = None,
        scenarios: Iterable[Mapping[str, Any]] | Mapping[str, Any] = (),
        *,
        idempotency_key: str | None = None,
        **options: Any,
    ) -> Batch:
        """Queue a job for each scenario, or none at all, and answer at once.

        `scenarios` is a list of dicts with a `name` and `changes`, or a dict from names to changes.
        The rest is as for `submit`. With a `warm_start`, each job starts from that answer.
        """
        if isinstance(scenarios, Mapping):
            scenarios = ({"name": name, "changes": each} for name, each in scenarios.items())
        options["scenarios"] = list(scenarios) if isinstance(scenarios, Iterable) else scenarios
        return Batch(self._connection, self._post("v1/batches", problem, idempotency_key, options))

    def _post(
        self, path: str, problem: Any, key: str | None, options: Mapping[str, Any]
    ) -> dict[str, Any]:
        given = {name: value for name, value in options.items() if value is not None}
        if "warm_start" in given:
            given["warm_start"] = id_of(given["warm_start"], "/warm_start")
        headers, body = upload(problem, given)
        headers["Idempotency-Key"] = _checked_key(key or str(uuid.uuid4()))
        return self._connection.json("POST", path, "id", headers=headers, **body)

    def solve(
        self,
        problem: Any = None,
        *,
        progress: Callable[[Job], object] | None = None,
        **options: Any,
    ) -> Result:
        """Submit, wait, and give the result. Ctrl-C stops the job before it is passed on."""
        job = self.submit(problem, **options)
        try:
            return job.wait(progress=progress).result()
        except KeyboardInterrupt:
            with contextlib.suppress(Error, TimeoutError):
                job._update("POST", "/interrupt", deadline=time.monotonic() + _STOP_SECONDS)
            raise

    def job(self, id: str) -> Job:
        """The job with this id, as it stands now."""
        return Job(self._connection, self._connection.json("GET", path_of("jobs", id), "id"))

    def find_batch(self, id: str) -> Batch:
        """The batch with this id, as it stands now."""
        return Batch(self._connection, self._connection.json("GET", path_of("batches", id), "jobs"))

    def jobs(self, status: str | None = None, limit: int | None = None) -> list[Job]:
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


def _checked_key(key: str) -> str:
    if not (key.isascii() and key.isprintable() and key == key.strip()):
        raise InputError("An idempotency key has only plain letters, digits and signs.")
    return key
