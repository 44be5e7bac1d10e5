"""A batch of scenarios on a service."""

from collections.abc import Callable, Mapping
from typing import Any, Self

from haulage.connection import Connection, path_of
from haulage.job import Job
from haulage.result import Result
from haulage.waiting import wait_for


class Batch:
    """`jobs` has one job for each scenario, in their order, as it was last seen."""

    id: str
    name: str | None
    status: str
    jobs: list[Job]

    def __init__(self, connection: Connection, fields: Mapping[str, Any]) -> None:
        self._connection, self.jobs = connection, []
        self._see(fields)

    def _see(self, fields: Mapping[str, Any]) -> None:
        self._fields = dict(fields)
        self.id, self.name, self.status = fields["id"], fields["name"], fields["status"]
        known = {job.id: job for job in self.jobs}
        self.jobs = [
            known.get(each["id"]) or Job(self._connection, each) for each in fields["jobs"]
        ]
        for job, each in zip(self.jobs, fields["jobs"], strict=True):
            job._see(each)

    def _update(self, method: str, part: str = "", **details: Any) -> Self:
        self._see(self._connection.json(method, self._path(part), "jobs", **details))
        return self

    def _path(self, part: str = "") -> str:
        return path_of("batches", self.id, part)

    @property
    def ended(self) -> bool:
        return self.status == "ended"

    def refresh(self) -> Self:
        """Bring it and its jobs up to date."""
        return self._update("GET")

    def wait(
        self, timeout: float | None = None, progress: Callable[["Batch"], object] | None = None
    ) -> Self:
        """Wait until all its jobs have ended, as `Job.wait` does for one."""
        wait_for(self, timeout, progress)
        return self

    def results(self, timeout: float | None = None) -> list[Result | None]:
        """Each job's result, once all have ended; `None` for one that failed or was cancelled."""
        jobs = self.wait(timeout).jobs
        return [job.result() if job.result_status else None for job in jobs]

    def interrupt(self) -> Self:
        """Stop all its jobs. Those that are running keep their best plans."""
        return self._update("POST", "/interrupt", wait=2)

    def delete(self) -> None:
        """Stop its jobs and erase them. Harmless on one that is gone."""
        self._connection.delete(self._path())

    def to_dict(self) -> dict[str, Any]:
        return dict(self._fields)

    def __repr__(self) -> str:
        return f"<Batch {self.id} status={self.status!r} jobs={len(self.jobs)}>"
