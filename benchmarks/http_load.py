"""How quickly the service answers, with PostgreSQL, the broker and this client on one machine.

`python -m benchmarks.http_load [PART ...]` prints a Markdown table. It starts its own servers.
"""

import argparse
import http.client
import json
import random
import signal
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import psycopg

from benchmarks import shapes, workloads
from haulage.upload import upload
from jobs.tables import jobs
from tests.support.cases import QI
from tests.support.servers import Postgres
from tests.support.service import Cluster, Json, to_json

Row = tuple[str, str]
"""What was measured, and the figure."""

WORKERS, CLIENTS, LOAD_SECONDS = 2, 8, 10
BATCH, STORED_JOBS = 1200, 100_000
SCENARIOS: dict[str, list[Json]] = {
    "each depot closed": [{"field": "supply", "source": at, "set": 0} for at in range(100)],
    "each depot 20% dearer": [{"field": "cost", "source": at, "scale": 1.2} for at in range(100)],
    "demand from 90% to 110%": [{"field": "demand", "scale": 0.9 + at / 495} for at in range(100)],
}
STOPPED = ("stochastic-normal-100x2000", "stochastic-normal-500x20000")


class Caller:
    """One kept-alive connection. The standard library's client leaves most of the CPU over."""

    def __init__(self, cluster: Cluster) -> None:
        self._connection = http.client.HTTPConnection(cluster.url.removeprefix("http://"))

    def __call__(
        self, method: str, path: str, body: bytes | None = None, wait: bool = False
    ) -> Any:
        self._connection.request(method, path, body, {"Prefer": "wait=60"} if wait else {})
        response = self._connection.getresponse()
        content = response.read()
        if response.status >= 300:
            raise RuntimeError(f"{method} {path}: {response.status} {content!r}")
        return json.loads(content or "null")

    def solve(self, body: bytes) -> None:
        job = self("POST", "/v1/jobs", body, wait=True)
        if self("GET", job["links"]["result"])["status"] != "optimal":
            raise RuntimeError(f"Not solved: {job}")

    def running(self, body: bytes, query: str = "") -> Any:
        """A new job, once it has a plan."""
        job = self("POST", f"/v1/jobs?{query}", body)
        while job["objective"] is None and not job["finished_at"]:
            time.sleep(0.01)
            job = self("GET", job["links"]["self"])
        return job


def as_npz(problem: Json) -> bytes:
    """As `haulage.Client` would send it."""
    return bytes(upload(problem, {})[1]["content"])


def _timed(action: Callable[..., Any], *arguments: Any, **keywords: Any) -> tuple[float, Any]:
    began = time.perf_counter()
    value = action(*arguments, **keywords)
    return time.perf_counter() - began, value


def _ms(seconds: float) -> str:
    return f"{seconds * 1000:.1f} ms" if seconds < 0.1 else f"{seconds:.2f} s"


def latency(cluster: Cluster) -> Iterator[Row]:
    call, body = Caller(cluster), to_json(QI)
    times = [_timed(call.solve, body)[0]]
    before = _processor_seconds(cluster)
    times += [_timed(call.solve, body)[0] for _ in range(200)]
    spent = (_processor_seconds(cluster) - before) / 200
    yield "Qi's example, submit to result: the first job after start-up", _ms(times[0])
    yield "Qi's example, submit to result: median", _ms(statistics.median(times[1:]))
    yield "Qi's example: processor time in the API and the worker", _ms(spent)


def throughput(cluster: Cluster) -> Iterator[Row]:
    body, began = to_json(QI), time.perf_counter()

    def keep_solving(_: int) -> int:
        call, count = Caller(cluster), 0
        while time.perf_counter() < began + LOAD_SECONDS:
            call.solve(body)
            count += 1
        return count

    with ThreadPoolExecutor(CLIENTS) as pool:
        rate = sum(pool.map(keep_solving, range(CLIENTS))) / (time.perf_counter() - began)
    yield f"The same from {CLIENTS} clients: jobs a second", f"{rate:.0f}"


def batch(cluster: Cluster) -> Iterator[Row]:
    """Timed from the first submit until no job is queued or running."""
    body, look, began = to_json(QI), Caller(cluster), time.perf_counter()

    def submit_share(_: int) -> None:
        call = Caller(cluster)
        for _ in range(BATCH // CLIENTS):
            call("POST", "/v1/jobs", body)

    def any_job(status: str) -> bool:
        return bool(look("GET", f"/v1/jobs?limit=1&status={status}")["jobs"])

    with ThreadPoolExecutor(CLIENTS) as pool:
        list(pool.map(submit_share, range(CLIENTS)))
    while any_job("queued") or any_job("running"):
        time.sleep(0.05)
    rate = BATCH / (time.perf_counter() - began)
    if any_job("failed"):
        raise RuntimeError("A job of the batch failed")
    yield f"{BATCH:,} of them, submitted without waiting: ended a second", f"{rate:.0f}"


def scenarios(cluster: Cluster) -> Iterator[Row]:
    """Each is timed from its first submit until its last job has ended, and by processor time."""
    name, call = "retail-normal-100x2000", Caller(cluster)
    body = as_npz(shapes.build(name))
    base = call("POST", "/v1/jobs", body, wait=True)["id"]

    def cold() -> list[Json]:
        jobs = [call("POST", "/v1/jobs", body) for _ in range(50)]
        return [call("GET", job["links"]["self"], wait=True) for job in jobs]

    def warm(changes: list[Json]) -> list[Json]:
        request = {"warm_start": base, "scenarios": [{"changes": [each]} for each in changes]}
        batch = call("POST", "/v1/batches", to_json(request))
        while batch["status"] != "ended":
            batch = call("GET", batch["links"]["self"], wait=True)
        return list(batch["jobs"])

    def cost_of(run: Callable[..., list[Json]], *arguments: Any) -> tuple[float, float]:
        before = _processor_seconds(cluster)
        seconds, jobs = _timed(run, *arguments)
        if {job["result_status"] for job in jobs} != {"optimal"}:
            raise RuntimeError("A job was not solved")
        return seconds, _processor_seconds(cluster) - before

    usual = cost_of(cold)
    yield f"50 separate cold jobs of {name}", _ms(usual[0])
    for what, changes in SCENARIOS.items():
        seconds, processor = cost_of(warm, changes)
        figure = f"{seconds / usual[0]:.2f} ({processor / usual[1]:.2f} in processor time)"
        yield f"A batch of 100 scenarios, {what}: share of that time", figure


def _processor_seconds(cluster: Cluster) -> float:
    """Of the API's and the workers' processes so far."""
    family = (each for process in cluster.processes for each in process.family())
    return sum(sum(each.cpu_times()[:2]) for each in family)


def polls(cluster: Cluster) -> Iterator[Row]:
    call = Caller(cluster)
    model = call("POST", "/v1/jobs", to_json(QI), wait=True)["id"]
    columns = ", ".join(column.name for column in jobs.c if column.name != "id")
    with psycopg.connect(cluster.settings["database_url"]) as connection:
        copy = (
            f"INSERT INTO jobs (id, {columns}) SELECT lpad(to_hex(n), 32, '0'), {columns} "
            f"FROM jobs, generate_series(1, {STORED_JOBS}) AS n WHERE id = %s"
        )
        connection.execute(copy, [model])
    for what, path in (("A poll", "/v1/jobs/{}"), ("A page of 50 jobs", "/v1/jobs?cursor={}")):
        ids = (f"{random.randint(100, STORED_JOBS):032x}" for _ in range(2000))
        slowest = np.quantile([_timed(call, "GET", path.format(each))[0] for each in ids], 0.99)
        yield f"{what}, with {STORED_JOBS:,} stored: 99th percentile", _ms(float(slowest))


def uploads(cluster: Cluster) -> Iterator[Row]:
    def accepted(body: bytes) -> float:
        call = Caller(cluster)
        seconds, job = _timed(call, "POST", "/v1/jobs?iteration_limit=0", body)
        if call("GET", job["links"]["self"], wait=True)["status"] == "failed":
            raise RuntimeError(f"Not solved: {call('GET', job['links']['self'])}")
        call("DELETE", job["links"]["self"])
        return seconds

    rng = np.random.default_rng(0)
    problem = workloads.transportation(rng, 3000, 3000, "uniform")
    body = to_json(problem | {"cost": problem["cost"].astype(int)})
    seconds = statistics.median(accepted(body) for _ in range(7))
    yield f"{len(body) / 1e6:.0f} MB of JSON accepted: median of 7", _ms(seconds)
    for what, problem in (
        ("25 million cells", workloads.transportation(rng, 5000, 5000, "uniform")),
        ("10 million arcs", workloads.min_cost_flow(rng, 1_250_000, 8)),
    ):
        yield f"{what} accepted, as npz", _ms(accepted(as_npz(problem)))


def stops(cluster: Cluster) -> Iterator[Row]:
    """With `dual_forest`, since `auto` is done before the smaller problem can be stopped."""
    for name in STOPPED:
        body, call = as_npz(workloads.build(name)), Caller(cluster)
        asked, limited = [], []
        for pause in (0.0, 0.05, 0.1, 0.15, 0.2):
            job = call.running(body, "algorithm=dual_forest")
            time.sleep(pause)
            seconds, job = _timed(call, "POST", job["links"]["interrupt"], wait=True)
            if job["stop_reason"] == "request":
                asked.append(seconds)
            call("DELETE", job["links"]["self"])

            job = call(
                "POST", f"/v1/jobs?algorithm=dual_forest&time_limit={pause}", body, wait=True
            )
            if job["stop_reason"] == "time_limit":
                limited.append(_seconds_between(job, "started_at", "finished_at") - pause)
            call("DELETE", job["links"]["self"])
        for what, times in (("An interrupt", asked), ("A time limit, loading included,", limited)):
            figure = _ms(max(times)) if times else "it finished first"
            yield f"{what} ends {name}: slowest of {len(times)}", figure


def _seconds_between(job: Json, first: str, second: str) -> float:
    began, ended = (np.datetime64(job[name].removesuffix("Z")) for name in (first, second))
    return float((ended - began) / np.timedelta64(1, "s"))


def hand_back(cluster: Cluster) -> Iterator[Row]:
    name, node, call = "stochastic-normal-500x20000", cluster.processes[-1], Caller(cluster)
    job = call.running(as_npz(workloads.build(name)), "algorithm=dual_forest")
    node.popen.send_signal(signal.SIGTERM)
    seconds, _ = _timed(node.wait)
    job = call("GET", job["links"]["self"])
    if (job["status"], job["attempts"]) != ("queued", 0):
        raise RuntimeError(f"Not handed back: {job}")
    yield f"SIGTERM: {name} is handed back, and the worker gone", _ms(seconds)


PARTS = {
    each.__name__: each
    for each in (latency, throughput, batch, scenarios, uploads, stops, polls, hand_back)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; all by default")
    chosen = parser.parse_args().parts or PARTS
    if unknown := set(chosen) - set(PARTS):
        parser.error(f"no part is called {unknown.pop()}")
    with (
        tempfile.TemporaryDirectory(prefix="haulage-load-") as folder,
        closing(Postgres(durable=True)) as postgres,
        Cluster(Path(folder), postgres.new_database()) as cluster,
    ):
        cluster.start_api().close()
        cluster.start_worker(WORKERS)
        print("| what | measured |\n|---|---|")
        for name, part in PARTS.items():
            for row in part(cluster) if name in chosen else ():
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
