"""Mixed jobs on two worker nodes, while processes and servers are killed at random.

`python -m benchmarks.soak` exits with 0 if no job was lost, none ended twice, every result
passes the verifier, every webhook arrives, and no fault leaves a part slower than it was. It starts
its own PostgreSQL, broker and receiver of webhooks.
"""

import argparse
import contextlib
import random
import signal
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import httpx
import numpy as np
import psutil
import psycopg

from benchmarks import workloads
from solvers.engine.registry import algorithms_for
from solvers.model.changes import apply_changes
from solvers.model.kinds import NETWORK_KINDS, TABLEAU_KINDS
from solvers.model.validation import read_problem
from solvers.verify.audit import audit
from tests.support.long_jobs import endless_problem
from tests.support.problems import random_problem
from tests.support.processes import Process, eventually
from tests.support.receiver import SECRET, Receiver
from tests.support.recovery import check_each_api_process, check_recovered
from tests.support.servers import Postgres
from tests.support.service import Api, Cluster, Json, checked, to_json

LEASE_SECONDS = 2
CLIENTS = 8
JOB_PATIENCE_SECONDS = 600
BATCH_EVERY, WEBHOOK_EVERY, INTERRUPT_EVERY = 25, 3, 20
OUTAGES = ("kill_broker", "flush_broker", "crash_database")

# The database itself counts each time that an ended job is written, whoever writes it.
_COUNT_ENDINGS = """
CREATE TABLE soak_endings (job_id text);
CREATE FUNCTION note_ending() RETURNS trigger LANGUAGE plpgsql
    AS 'BEGIN INSERT INTO soak_endings VALUES (NEW.id); RETURN NULL; END';
CREATE TRIGGER ending AFTER UPDATE ON jobs FOR EACH ROW
    WHEN (OLD.finished_at IS NOT NULL OR NEW.finished_at IS NOT NULL)
    EXECUTE FUNCTION note_ending();
"""


def mixed_request(seed: int) -> Json:
    """Mostly small problems of every kind, with some that run long enough to be hit."""
    choice, rng = random.Random(seed), np.random.default_rng(seed)
    request: Json = {"priority": choice.choice(["low", "normal", "high"])}
    if (size := choice.random()) < 0.15:
        return request | {"problem": endless_problem(seed), "time_limit": choice.uniform(0.2, 2)}
    if size < 0.2:
        problem = workloads.stochastic(rng, 30, 600, "normal")
    elif size < 0.25:
        problem = workloads.transportation(rng, 200, 200, "squared")
    else:
        problem = random_problem(choice.choice((*TABLEAU_KINDS, *NETWORK_KINDS)), seed)
    algorithm = choice.choice(algorithms_for(read_problem(problem)))
    limit = choice.choice([None, None, None, 2])
    return request | {"problem": problem, "algorithm": algorithm, "iteration_limit": limit}


def insist(api: Api, method: str, path: str, **details: Any) -> Any:
    """Repeat a request through an outage, as a careful client does."""

    def answer() -> httpx.Response | None:
        with contextlib.suppress(httpx.TransportError):
            response = api.request(method, path, **details)
            return None if response.status_code == 503 else response
        return None

    return checked(eventually(answer))


def follow(api: Api, seed: int, webhook: str) -> list[tuple[Json, list[str]]]:
    """One request from submit to end: each of its jobs, and what was wrong with it."""
    request, is_batch = mixed_request(seed), seed % BATCH_EVERY == 0
    if seed % WEBHOOK_EVERY == 0:
        request["webhook"] = webhook
    if is_batch:
        field = "arcs.cost" if "arcs" in request["problem"] else "cost"
        request["scenarios"] = [{"changes": [{"field": field, "scale": by}]} for by in (1, 2, 3)]
    path, key = "/v1/batches" if is_batch else "/v1/jobs", {"Idempotency-Key": str(seed)}
    seen = [insist(api, "POST", path, content=to_json(request), headers=key)]
    links, deadline = seen[0]["links"], time.monotonic() + JOB_PATIENCE_SECONDS
    if seed % INTERRUPT_EVERY == 0:
        seen.append(insist(api, "POST", links["interrupt"]))
    while seen[-1]["status"] in ("queued", "running") and time.monotonic() < deadline:
        seen.append(insist(api, "GET", links["self"], headers={"Prefer": "wait=1"}))
    histories = zip(*(each["jobs"] for each in seen), strict=True) if is_batch else [seen]
    return [_judge(api, seed, request, list(history)) for history in histories]


def _judge(api: Api, seed: int, request: Json, seen: list[Json]) -> tuple[Json, list[str]]:
    links = seen[0]["links"]
    job, faults = seen[-1], []
    if job["status"] in ("completed", "interrupted"):
        result = insist(api, "GET", links["result"])
        problem = apply_changes(read_problem(request["problem"]), job["changes"] or [])
        faults += audit(problem, result).faults
        faults += [f"its {name} differs" for name in _BOUNDS if result[name] != job[name]]
        faults += _moves_back(seen) + _moves_back(insist(api, "GET", links["bounds"])["points"])
    elif job["status"] == "failed":
        faults += [] if job["error"]["code"] == "worker_lost" else [job["error"]["message"]]
    elif job["status"] != "cancelled" or seed % INTERRUPT_EVERY:
        faults.append(f"it is {job['status']}")
    return job, [f"Job of seed {seed}: {fault}" for fault in faults]


_BOUNDS = {"lower_bound": 1, "upper_bound": -1}


def _moves_back(points: list[Json]) -> list[str]:
    faults = []
    for name, sign in _BOUNDS.items():
        known = np.array([sign * point[name] for point in points if point[name] is not None])
        if (np.diff(known) < -1e-9 * np.abs(known[1:])).any():
            faults.append(f"its {name} moved back")
    return faults


class Faults:
    """Each method that is named in `WEIGHTS` breaks one thing, and mends what an operator would."""

    WEIGHTS = (
        ("kill_worker_process", 5),
        ("kill_node", 2),
        ("stop_node", 2),
        ("freeze_worker_process", 2),
        ("kill_broker", 1),
        ("flush_broker", 1),
        ("crash_database", 1),
        ("kill_api", 1),
    )

    def __init__(self, cluster: Cluster, postgres: Postgres, seed: int) -> None:
        self._cluster, self._postgres, self._choice = cluster, postgres, random.Random(seed)
        self._nodes = [cluster.start_worker(2) for _ in range(2)]
        self.done: Counter[str] = Counter()

    def strike_until(self, over: threading.Event, pause: float) -> None:
        deck: list[str] = []
        while not over.wait(self._choice.uniform(0, 2 * pause)):
            deck = deck or [name for name, weight in self.WEIGHTS for _ in range(weight)]
            name = deck.pop(self._choice.randrange(len(deck)))
            with contextlib.suppress(psutil.NoSuchProcess):
                getattr(self, name)()
                self.done[name] += 1
            if name in OUTAGES:
                check_each_api_process(self._cluster)

    def _worker_process(self) -> psutil.Process:
        return self._choice.choice([each for node in self._nodes for each in node.family()[1:]])

    def _take_node(self) -> Process:
        return self._nodes.pop(self._choice.randrange(2))

    def kill_worker_process(self) -> None:
        self._worker_process().kill()

    def kill_node(self) -> None:
        self._take_node().kill()
        self._nodes.append(self._cluster.start_worker(2))

    def stop_node(self) -> None:
        node = self._take_node()
        node.popen.send_signal(signal.SIGTERM)
        node.wait()
        self._nodes.append(self._cluster.start_worker(2))

    def freeze_worker_process(self) -> None:
        process = self._worker_process()
        process.suspend()
        time.sleep(2.5 * LEASE_SECONDS)
        process.resume()

    def kill_broker(self) -> None:
        self._cluster.broker.kill()
        time.sleep(1)
        self._cluster.broker.start()

    def flush_broker(self) -> None:
        self._cluster.broker.client.flushall()

    def crash_database(self) -> None:
        with self._postgres.down():
            time.sleep(1)

    def kill_api(self) -> None:
        self._cluster.api_process.kill()
        self._cluster.start_api(port=httpx.URL(self._cluster.url).port or 0).close()


def soak(folder: Path, count: int, seed: int, pause: float) -> list[str]:
    with contextlib.ExitStack() as held:
        postgres = held.enter_context(contextlib.closing(Postgres()))
        url = postgres.new_database()
        receiver = held.enter_context(Receiver())
        receiver.answer = lambda received: (
            500 if len(receiver.about(received.job["id"])) < 2 else 204
        )
        hooks = {"webhook_urls": receiver.url, "webhook_secret": SECRET}
        cluster = held.enter_context(Cluster(folder, url, lease_seconds=LEASE_SECONDS, **hooks))
        with psycopg.connect(url) as connection:
            connection.execute(_COUNT_ENDINGS)
        api, faults, over = cluster.start_api(), Faults(cluster, postgres, seed), threading.Event()

        began = time.monotonic()
        with ThreadPoolExecutor(CLIENTS + 1) as pool:
            striking = pool.submit(faults.strike_until, over, pause)
            try:
                seeds = range(seed * count, (seed + 1) * count)
                by_seed = list(pool.map(lambda each: follow(api, each, receiver.url), seeds))
            finally:
                over.set()
            striking.result()
        check_recovered(cluster)

        followed = [each for some in by_seed for each in some]
        jobs, wrong = [job for job, _ in followed], [f for _, found in followed for f in found]
        with psycopg.connect(url) as connection:
            stored = connection.execute("SELECT id FROM jobs").fetchall()
            endings = Counter(
                row[0] for row in connection.execute("SELECT job_id FROM soak_endings")
            )
        if len(stored) != len(jobs):
            wrong.append(f"Requests for {len(jobs)} jobs made {len(stored)}")
        hooked = (some for at, some in zip(seeds, by_seed, strict=True) if at % WEBHOOK_EVERY == 0)
        wrong += _undelivered(api, receiver, [job for some in hooked for job, _ in some])
        for job in jobs:
            if endings[job["id"]] != 1 or insist(api, "GET", job["links"]["self"]) != job:
                wrong.append(f"Job {job['id']} ended {endings[job['id']]} times, or changed since")

        batches = len({job["batch_id"] for job in jobs} - {None})
        print(f"{len(jobs)} jobs, some in {batches} batches, in {time.monotonic() - began:.0f} s")
        _show("Faults", faults.done)
        _show("Endings", Counter(job["status"] for job in jobs))
        _show("Jobs by attempts", Counter(job["attempts"] for job in jobs))
        events: tuple[str, ...] = (
            "job taken back",
            "job queued",
            "job sent again",
            "job no longer ours",
        )
        events += ("webhook not taken", "webhook delivered")
        _show("Recoveries", Counter({each: len(cluster.events(each)) for each in events}))
        return wrong


def _undelivered(api: Api, receiver: Receiver, jobs: list[Json]) -> list[str]:
    """The receiver refuses each job's first webhook, so it must have had two."""
    eventually(lambda: api.metrics()["haulage_webhooks_waiting"] == 0)
    wrong = []
    for job in jobs:
        sent = receiver.about(job["id"])
        if len(sent) < 2 or not all(each.job == job and each.is_signed_with() for each in sent):
            wrong.append(f"The webhook of job {job['id']} came {len(sent)} times, or was wrong")
    return wrong


def _show(title: str, counts: Counter[Any]) -> None:
    print(f"{title}: {', '.join(f'{key} × {count}' for key, count in sorted(counts.items()))}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--jobs", type=int, default=1000, help="requests, of which some are batches"
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--pause", type=float, default=1.0, help="mean seconds between faults")
    parser.add_argument("--logs", type=Path, help="an existing folder to keep the logs in")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="haulage-soak-") as folder:
        wrong = soak(given.logs or Path(folder), given.jobs, given.seed, given.pause)
    if wrong:
        raise SystemExit("\n".join(wrong))
    print("No job or webhook was lost, no job ended twice, and every result was verified.")


if __name__ == "__main__":
    main()
