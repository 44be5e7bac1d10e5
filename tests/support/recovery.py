"""After a fault, every part must be as quick as before: no job may have to wait for a sweep.

That is shown without a clock. The jobs here are put beyond the sweep's reach, so each starts only
if the API process that took it announces it, and a worker hears that.
"""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

import psutil

from jobs.database import NOW, Database
from jobs.settings import Settings
from jobs.tables import jobs
from tests.support.cases import CASES
from tests.support.long_jobs import endless_problem
from tests.support.processes import eventually
from tests.support.service import Api, Cluster, Json, checked


def check_recovered(cluster: Cluster) -> None:
    """For a cluster whose workers are free."""
    check_each_api_process(cluster)
    nodes = [each for each in cluster.processes if each.popen.poll() is None]
    with Api(cluster.url) as api:
        count = sum(cluster.workers_of.get(node, 0) for node in nodes)
        for job_id in [_submit_unswept(cluster, api, endless_problem()) for _ in range(count)]:
            api.until(job_id, lambda job: job["status"] == "running")
        api.delete_submitted()


def check_each_api_process(cluster: Cluster) -> None:
    """Each announces a job, and wakes the client who waits for it."""
    wanted = int(cluster.settings.get("api_processes", Settings.api_processes))
    master = cluster.api_process.process
    servers = eventually(lambda: len(found := master.children()) == wanted and found)
    for server in servers:
        with _connected_to(server, servers, cluster.url) as api:
            job_id = _submit_unswept(cluster, api, CASES["dantzig"][0])
            answer = api.get(f"/v1/jobs/{job_id}", headers={"Prefer": "wait=60"})
            assert checked(answer)["status"] == "completed", (server, answer.text)
            assert answer.elapsed.total_seconds() < 60, "The wait ran out, and was not ended."
            api.delete_submitted()


@contextmanager
def _connected_to(server: psutil.Process, servers: list[psutil.Process], url: str) -> Iterator[Api]:
    """The others are frozen while the connection is made, which is then kept alive."""
    with Api(url) as api:
        with ExitStack() as frozen:
            for other in set(servers) - {server}:
                frozen.callback(other.resume)
                other.suspend()
                eventually(lambda other=other: other.status() == psutil.STATUS_STOPPED)  # type: ignore[misc]
            checked(api.get("/healthz"))
        yield api


def _submit_unswept(cluster: Cluster, api: Api, problem: Json) -> str:
    settings = Settings(database_url=cluster.settings["database_url"])
    with closing(Database(settings)) as database, database.connect() as connection:
        job_id = api.submit(problem, priority="high")
        connection.execute(jobs.update().where(jobs.c.id == job_id).values(sent_at=NOW + 86_400))
    return job_id
