"""docker-compose.yml, as far as it can be checked without a Docker engine."""

import os
import shutil
import socket
import subprocess
import sys
from dataclasses import fields

import pytest
import yaml

from jobs.settings import Settings
from solvers.model.limits import Limits
from tests.support.processes import HAULAGE, PATIENCE, ROOT, Process, environment, eventually
from tests.support.servers import Broker
from tests.support.service import Api

FILE = ROOT / "docker-compose.yml"


@pytest.fixture(scope="module")
def services(tmp_path_factory):
    """The services as Compose itself resolves them, for a user who has set nothing."""
    if not shutil.which("docker-compose"):
        pytest.skip("docker-compose is not installed")
    no_settings = tmp_path_factory.mktemp("compose") / ".env"
    no_settings.touch()
    command = ["docker-compose", "--file", FILE, "--env-file", no_settings, "config"]
    env = {"PATH": os.environ["PATH"]}
    resolved = subprocess.run(command, env=env, capture_output=True, text=True, check=True)
    return yaml.safe_load(resolved.stdout)["services"]


def test_only_the_api_is_published_and_only_on_loopback(services):
    (port,) = [port for service in services.values() for port in service.get("ports", [])]
    assert port in services["api"]["ports"]
    assert (port["host_ip"] if isinstance(port, dict) else port.split(":")[0]) == "127.0.0.1"


def test_each_part_waits_for_what_it_needs(services):
    def needs(name):
        return {other: wait["condition"] for other, wait in services[name]["depends_on"].items()}

    assert needs("migrate") == {"postgres": "service_healthy"}
    after_migration = {"migrate": "service_completed_successfully", "redis": "service_healthy"}
    assert needs("api") == needs("worker") == after_migration
    assert {name for name, each in services.items() if "healthcheck" not in each} == {"migrate"}
    assert "restart" not in services["migrate"]


def test_workers_can_be_scaled_and_have_time_to_stop(services):
    assert not {"container_name", "ports", "volumes"} & set(services["worker"])
    assert int(services["worker"]["stop_grace_period"].removesuffix("s")) > 5


def test_every_setting_reaches_the_containers():
    names = [each.name for each in fields(Settings) if each.name != "limits"]
    names += [f"max_{each.name}" for each in fields(Limits)]
    passed_on = yaml.safe_load(FILE.read_text())["x-settings"]
    assert set(passed_on) == {f"HAULAGE_{name.upper()}" for name in names}


class AsProcesses:
    """Runs the services' own commands and environments. Only the addresses are replaced."""

    def __init__(self, services, folder, database_url, broker_url):
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = str(free.getsockname()[1])
        self._services, self._folder = services, folder
        self._addresses = {
            "postgresql://haulage:haulage@postgres:5432/haulage": database_url,
            "redis://redis:6379/0": broker_url,
            "/tmp/worker-health": str(folder / "worker-health"),
            "0.0.0.0": "127.0.0.1",
            "8000": self.port,
        }

    def _here(self, text):
        for there, here in self._addresses.items():
            if there in text:
                return text.replace(there, here)
        return text

    def _command(self, words):
        program = {"haulage": HAULAGE, "python": [sys.executable]}[words[0]]
        return [*program, *map(self._here, words[1:])]

    def _environment(self, name):
        given = self._services[name]["environment"].items()
        return environment({}) | {key: self._here(value) for key, value in given if value}

    def start(self, name):
        command = self._command(self._services[name]["command"])
        return Process(command, self._folder / f"{name}.log", env=self._environment(name))

    def is_healthy(self, name):
        command = self._command(self._services[name]["healthcheck"]["test"][1:])
        env = self._environment(name)
        ran = subprocess.run(command, env=env, capture_output=True, timeout=PATIENCE)
        return ran.returncode == 0


def test_the_services_own_commands_solve_a_job(services, postgres, tmp_path, request):
    broker = Broker()
    request.addfinalizer(broker.close)
    compose = AsProcesses(services, tmp_path, postgres.new_database(), broker.url)
    assert compose.start("migrate").wait() == 0
    assert not compose.is_healthy("api")
    assert not compose.is_healthy("worker")

    running = [compose.start("api"), compose.start("worker")]
    for process in running:
        request.addfinalizer(process.kill)
    eventually(lambda: compose.is_healthy("api"))
    eventually(lambda: compose.is_healthy("worker"))

    with Api(f"http://127.0.0.1:{compose.port}") as api:
        api.headers["Host"] = "api:8000"  # as another container would call it
        job = api.post("/v1/jobs", content=(ROOT / "examples/qi.json").read_bytes()).json()
        assert api.ended(job["id"])["result_status"] == "optimal"

    for process in running:
        process.popen.terminate()
    assert [process.wait() for process in running] == [0, 0]
