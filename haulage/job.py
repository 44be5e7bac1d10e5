"""A job on a service."""

from collections.abc import Callable, Mapping
from typing import Any, Self

from haulage.connection import Connection, path_of
from haulage.errors import InputError, ServiceError
from haulage.result import Result
from haulage.waiting import wait_for

_ADDED_LATER = {"based_on": None, "changes": None, "batch_id": None}
"""The fields that an older service does not send."""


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
    based_on: str | None
    changes: list[dict[str, Any]] | None
    batch_id: str | None
    links: dict[str, str]

    def __init__(self, connection: Connection, fields: Mapping[str, Any]) -> None:
        self._connection = connection
        vars(self).update(_ADDED_LATER)
        self._see(fields)

    def _see(self, fields: Mapping[str, Any]) -> None:
        self._fields = dict(fields)
        # A field that a later service adds must not hide a method.
        vars(self).update({name: fields[name] for name in fields if not hasattr(Job, name)})

    def _update(self, method: str, part: str = "", **details: Any) -> Self:
        self._see(self._connection.json(method, path_of("jobs", self.id, part), "id", **details))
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
        has_stream = "events" in self._fields.get("links", ())
        wait_for(
            self, timeout, progress, path_of("jobs", self.id, "/events") if has_stream else None
        )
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
        result = Result(self._connection.json("GET", path_of("jobs", self.id, part), "flows"))
        result._job_id = self.id
        return result

    def _result_as(self, format: str) -> bytes:
        path = path_of("jobs", self.id, "/result")
        return self._connection.send("GET", path, params={"format": format}).content

    def compare(self, other: "Job | Result | str | None" = None) -> dict[str, Any]:
        """What changed from `other`, by default the job that it is based on. It waits for both."""
        path = path_of("jobs", self.wait().id, "/comparison")
        return self._connection.json("GET", path, "flows", params=self._against(other))

    def _comparison_as(self, format: str, other: "Job | None") -> bytes:
        path, query = path_of("jobs", self.id, "/comparison"), self._against(other)
        return self._connection.send("GET", path, params=query | {"format": format}).content

    def _against(self, other: Any) -> dict[str, str]:
        if other is None:
            return {}
        return {"with": id_of(other.wait() if isinstance(other, Job) else other, "/with")}

    def bounds(self) -> list[dict[str, Any]]:
        """The bounds over time: `seconds`, `iteration`, `lower_bound` and `upper_bound`."""
        history = self._connection.json("GET", path_of("jobs", self.id, "/bounds"), "points")
        return list(history["points"])

    def delete(self) -> None:
        """Stop the job and erase it. Harmless on one that is gone."""
        self._connection.delete(path_of("jobs", self.id))

    def to_dict(self) -> dict[str, Any]:
        return dict(self._fields)

    def __repr__(self) -> str:
        return f"<Job {self.id} status={self.status!r} objective={self.objective!r}>"


def id_of(start: Any, pointer: str) -> Any:
    """Of a job, of a job's result, or as it is given."""
    if isinstance(start, Job):
        return start.id
    if not isinstance(start, Result):
        return start
    if start._job_id is None:
        message = "A service knows only its own jobs, and this result did not come from one."
        raise InputError(errors=[{"pointer": pointer, "code": "no_job", "message": message}])
    return start._job_id
