"""`docker compose up` itself. It runs wherever a Docker engine answers."""

import os
import subprocess
import uuid
from pathlib import Path

import docker
import pytest

from tests.support.processes import ROOT
from tests.support.service import Api

ENGINE_SOCKET = Path("/var/run/docker.sock")


@pytest.fixture
def engine():
    if not os.environ.get("DOCKER_HOST") and not ENGINE_SOCKET.exists():
        pytest.skip("there is no Docker engine")
    try:
        client = docker.from_env()
    except docker.errors.DockerException as fault:
        pytest.skip(f"the Docker engine does not answer: {fault}")
    yield client
    client.close()


class Project:
    """A Compose project of its own, on a free port, without the user's settings."""

    def __init__(self, engine):
        self._engine, self._name = engine, f"haulage-test-{uuid.uuid4().hex[:8]}"

    def compose(self, *arguments):
        command = ["docker", "compose", "--project-name", self._name, "--env-file", os.devnull]
        env = {name: value for name, value in os.environ.items() if "HAULAGE_" not in name}
        subprocess.run(
            [*command, *arguments], cwd=ROOT, env=env | {"HAULAGE_PORT": "0"}, check=True
        )

    def containers(self, service):
        labels = [
            f"com.docker.compose.project={self._name}",
            f"com.docker.compose.service={service}",
        ]
        return self._engine.containers.list(filters={"label": labels})

    def api(self):
        (container,) = self.containers("api")
        (binding,) = container.ports["8000/tcp"]
        assert binding["HostIp"] == "127.0.0.1"
        return Api(f"http://127.0.0.1:{binding['HostPort']}")


@pytest.fixture
def project(engine):
    project = Project(engine)
    yield project
    project.compose("down", "--volumes", "--rmi", "local")


@pytest.mark.timeout(1800)
def test_four_workers_solve_a_job_which_outlasts_the_containers(project):
    project.compose("up", "--build", "--wait", "--scale", "worker=4")
    workers = project.containers("worker")
    assert [worker.health for worker in workers] == ["healthy"] * 4
    assert workers[0].exec_run("id -u").output.strip() != b"0"
    with project.api() as api:
        job = api.post("/v1/jobs", content=(ROOT / "examples/qi.json").read_bytes()).json()
        assert api.ended(job["id"])["result_status"] == "optimal"

    project.compose("down")
    project.compose("up", "--wait")
    with project.api() as api:
        assert api.job(job["id"], "result")["status"] == "optimal"
