"""The service as real processes: `Serve` is `haulage serve`, and `Cluster` is its parts."""

import itertools
import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import httpx
import psutil

from jobs.schema import migrate
from jobs.settings import Settings
from solvers.model.validation import read_problem
from solvers.verify.audit import audit
from tests.support.processes import HAULAGE, PATIENCE, Process, environment, eventually
from tests.support.servers import Broker

COMPILE_PATIENCE = 280.0

Json = dict[str, Any]


def to_json(document: Any) -> bytes:
    return json.dumps(document, default=lambda array: array.tolist()).encode()


def checked(response: httpx.Response) -> Any:
    assert response.is_success, (response.status_code, response.text)
    return response.json()


def refused(response: httpx.Response, status: int) -> Any:
    """The first error of a problem document with this status."""
    assert response.status_code == status, response.text
    assert response.headers["Content-Type"] == "application/problem+json"
    assert ("Retry-After" in response.headers) == (status in (409, 429, 503))
    assert response.json()["status"] == status
    return response.json()["errors"][0]


def check_verified(problem: Json, result: Json) -> None:
    assert audit(read_problem(problem), result).faults == []


def check_never_looser(points: Sequence[Json]) -> None:
    for name, sign in (("lower_bound", 1), ("upper_bound", -1)):
        known = [sign * point[name] for point in points if point[name] is not None]
        assert known == sorted(known), name


class Api(httpx.Client):
    """A plain HTTP client, with short ways to say what tests often do."""

    def __init__(self, url: str, key: str | None = None) -> None:
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        super().__init__(base_url=url, headers=headers, timeout=PATIENCE, trust_env=False)
        self._submitted: list[str] = []

    def submit(self, problem: Json | None, **fields: Any) -> str:
        body = to_json(fields if problem is None else {"problem": problem} | fields)
        self._submitted.append(checked(self.post("/v1/jobs", content=body))["id"])
        return self._submitted[-1]

    def batch(self, problem: Json | None, scenarios: Any, **fields: Any) -> Any:
        request = {"problem": problem, "scenarios": scenarios} | fields
        batch = checked(self.post("/v1/batches", content=to_json(request)))
        self._submitted += [job["id"] for job in batch["jobs"]]
        return batch

    def batch_ended(self, batch: Json) -> Any:
        def look() -> Any:
            now = checked(self.get(f"/v1/batches/{batch['id']}", headers={"Prefer": "wait=30"}))
            return now["status"] == "ended" and now

        return eventually(look)

    def delete_submitted(self) -> None:
        """So that no job of one test keeps a worker from those of the next."""
        while self._submitted:
            self.delete(f"/v1/jobs/{self._submitted.pop()}")

    def delete_open(self) -> None:
        """Free the workers of a shared service from whatever others left."""
        for status in ("queued", "running"):
            for job in checked(self.get("/v1/jobs", params={"status": status}))["jobs"]:
                self.delete(job["links"]["self"])

    def job(self, job_id: str, part: str = "") -> Any:
        return checked(self.get(f"/v1/jobs/{job_id}/{part}".rstrip("/")))

    def until(self, job_id: str, condition: Any) -> Any:
        """The job, once `condition` holds for it."""

        def look() -> Any:
            job = self.job(job_id)
            assert condition(job) or not job["finished_at"], job
            return condition(job) and job

        return eventually(look)

    def ended(self, job_id: str) -> Any:
        return self.until(job_id, lambda job: job["finished_at"])

    def with_plan(self, job_id: str) -> Any:
        return self.until(job_id, lambda job: job["objective"] is not None)

    def interrupt(self, job_id: str) -> Any:
        checked(self.post(f"/v1/jobs/{job_id}/interrupt"))
        return self.ended(job_id)

    def solve(self, problem: Json | None, **fields: Any) -> Any:
        return self.job(self.ended(self.submit(problem, **fields))["id"], "result")

    def metrics(self) -> dict[str, float]:
        lines = self.get("/metrics").raise_for_status().text.splitlines()
        return {line.split()[0]: float(line.split()[1]) for line in lines if line[0] != "#"}


class Serve(Process):
    """`haulage serve` on a free port, ready. Settings are given as for `environment`."""

    def __init__(self, folder: Path, workers: int = 1, port: int = 0, **settings: Any) -> None:
        self.data_dir = folder / "data"
        options = ["--port", port, "--data-dir", self.data_dir, "--workers", workers]
        command = [*HAULAGE, "serve", *options]
        super().__init__(command, folder / "serve.log", env=environment(settings), cwd=folder)
        try:
            self.await_output("  curl ", COMPILE_PATIENCE)
        except BaseException:
            self.kill()
            raise
        self.url = re.findall(r"ready at (\S+)", self.output)[0]
        self.api = Api(self.url)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.api.close()
        self.kill()


class Cluster:
    """A migrated database and a private broker. APIs and workers are started on request."""

    def __init__(self, folder: Path, database_url: str, **settings: Any) -> None:
        migrate(Settings(database_url=database_url))
        self.folder, self.broker = folder, Broker()
        self.settings = {"database_url": database_url, "broker_url": self.broker.url} | settings
        self.processes: list[Process] = []
        self.workers_of: dict[Process, int] = {}
        self._numbers = itertools.count(1)

    def start(self, *arguments: Any, **settings: Any) -> Process:
        log = self.folder / f"{arguments[0]}-{next(self._numbers)}.log"
        env = environment(self.settings | settings)
        self.processes.append(Process([*HAULAGE, *arguments], log, env=env, cwd=self.folder))
        return self.processes[-1]

    def start_api(self, port: int = 0, **settings: Any) -> Api:
        self.api_process = self.start("api", "--port", port, **settings)
        self.url = eventually(lambda: self.api_process.events("listening"))[0]["url"]
        with Api(self.url) as api:
            checked(api.get("/healthz"))
        return Api(self.url)

    def start_worker(self, processes: int = 1, **settings: Any) -> Process:
        worker = self.start("worker", "--workers", processes, **settings)
        self.workers_of[worker] = processes
        worker.await_output("worker ready", COMPILE_PATIENCE)
        return worker

    def events(self, message: str) -> list[Json]:
        events = (event for process in self.processes for event in process.events(message))
        return sorted(events, key=lambda event: event["time"])

    def solver_of(self, job_id: str, start: int = 1) -> tuple[Process, psutil.Process]:
        """The node and the process in which the job starts for the first, or a later, time."""

        def starts() -> list[int]:
            pids = [e["process"] for e in self.events("job started") if e["job_id"] == job_id]
            return pids[start - 1 :]

        solver = psutil.Process(eventually(starts)[0])
        return next(each for each in self.processes if each.process == solver.parent()), solver

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for process in self.processes:
            process.kill()
        self.broker.close()
