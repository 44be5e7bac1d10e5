"""The service as real processes: `Serve` is `haulage serve`, and `Cluster` is its parts."""

import itertools
import json
import re
from pathlib import Path
from typing import Any, Self

import httpx

from jobs.schema import migrate
from jobs.settings import Settings
from tests.support.processes import HAULAGE, PATIENCE, Process, environment, eventually
from tests.support.servers import Broker

COMPILE_PATIENCE = 280.0

Json = dict[str, Any]


def to_json(document: Any) -> bytes:
    return json.dumps(document, default=lambda array: array.tolist()).encode()


def checked(response: httpx.Response) -> Any:
    assert response.is_success, (response.status_code, response.text)
    return response.json()


class Api(httpx.Client):
    """A plain HTTP client, with short ways to say what tests often do."""

    def __init__(self, url: str, key: str | None = None) -> None:
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        super().__init__(base_url=url, headers=headers, timeout=PATIENCE, trust_env=False)

    def submit(self, problem: Json | None, **fields: Any) -> str:
        body = to_json(fields if problem is None else {"problem": problem} | fields)
        return str(checked(self.post("/v1/jobs", content=body))["id"])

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
        self._numbers = itertools.count(1)

    def start(self, *arguments: Any, **settings: Any) -> Process:
        log = self.folder / f"{arguments[0]}-{next(self._numbers)}.log"
        env = environment(self.settings | settings)
        self.processes.append(Process([*HAULAGE, *arguments], log, env=env, cwd=self.folder))
        return self.processes[-1]

    def start_api(self, **settings: Any) -> Api:
        self.api_process = self.start("api", "--port", 0, **settings)
        self.url = eventually(lambda: self.api_process.events("listening"))[0]["url"]
        api = Api(self.url)
        checked(api.get("/healthz"))
        return api

    def start_worker(self, processes: int = 1, **settings: Any) -> Process:
        worker = self.start("worker", "--workers", processes, **settings)
        worker.await_output("worker ready", COMPILE_PATIENCE)
        return worker

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for process in self.processes:
            process.kill()
        self.broker.close()
