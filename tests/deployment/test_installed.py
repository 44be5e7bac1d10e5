"""The built wheel, installed and run away from the checkout, among a user's own modules."""

import json
import os
import re
import shlex
import signal
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

from tests.support.processes import ROOT, Process, environment
from tests.support.service import COMPILE_PATIENCE, Api

QI_COST = 916.5416667
USERS_FILES = (
    "solvers.py",
    "formats.py",
    "service.py",
    "worker/__init__.py",
    "jobs/nightly.py",  # Without an __init__.py, any installed `jobs` would win over this folder.
    "migrations/first.py",
)
FEW_KERNELS = """
every_kernel = entry_kernels
def entry_kernels():
    return every_kernel()[:2]
"""


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built from the sdist, which therefore must be whole."""
    folder = tmp_path_factory.mktemp("dist")
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT]
    subprocess.run(build, check=True)
    (built,) = folder.glob("*.whl")
    return built


class Installation:
    """A new environment, which borrows only its dependencies from this one, and a user's folder."""

    def __init__(self, wheel, folder):
        self.prefix, self.project = folder / "environment", folder / "project"
        venv.create(self.prefix)
        pip = [sys.executable, "-m", "pip", "--python", self.prefix / "bin/python"]
        subprocess.run([*pip, "install", "--no-deps", wheel], check=True, cwd=folder)
        packages = Path(sysconfig.get_path("purelib", vars={"base": self.prefix}))
        (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
        # Compiling all kernels ahead takes minutes. A solve still compiles those that it calls.
        with (packages / "haulage/solvers/engine/precompile.py").open("a") as source:
            source.write(FEW_KERNELS)

        for name in USERS_FILES:
            (self.project / name).parent.mkdir(parents=True, exist_ok=True)
            (self.project / name).write_text("OWNER = 'user'")
        self.env = environment({}) | {"PYTHONPATH": str(self.project)}

    def run(self, program, *arguments):
        command = [self.prefix / "bin" / program, *arguments]
        return subprocess.check_output(command, env=self.env, cwd=self.project, text=True)


@pytest.fixture(scope="module")
def installed(wheel, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("PYTHONPATH", raising=False)
        return Installation(wheel, tmp_path_factory.mktemp("installed"))


def test_the_wheel_holds_one_name(wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = {name.partition("/")[0] for name in archive.namelist()}
    assert {name for name in names if not name.endswith(".dist-info")} == {"haulage"}


def test_every_module_loads_and_so_do_the_users_own(installed):
    code = """
import importlib, pkgutil, sys
import haulage

for module in pkgutil.walk_packages(haulage.__path__, "haulage."):
    if module.name not in ("haulage.__main__", "haulage.migrations.env"):  # These two are scripts.
        importlib.import_module(module.name)
for algorithm in haulage.solvers.engine.registry.ALGORITHMS.values():
    for kind in algorithm.searches:
        assert callable(algorithm.load(kind))
assert len(haulage.solvers.engine.precompile.every_kernel()) > 20
assert haulage.jobs.queue.TASK == "haulage.solve"
assert not {"solvers", "formats", "service", "worker", "jobs", "migrations"} & set(sys.modules)

import solvers, formats, service, worker, jobs.nightly, migrations.first
print(*{each.OWNER for each in (solvers, formats, service, worker, jobs.nightly, migrations.first)})
"""
    assert installed.run("python", "-c", code) == "user\n"


def test_compiling_and_solving(installed):
    assert "2 of 2" in installed.run("haulage", "compile")
    printed = installed.run("python", "-m", "haulage", "solve", ROOT / "examples/qi.json", "--json")
    assert json.loads(printed)["objective"] == pytest.approx(QI_COST)


def test_the_installed_service_answers_its_own_curl_line(installed, tmp_path, request):
    command = [installed.prefix / "bin/haulage", "serve", "--port", 0, "--workers", 1]
    serve = Process(command, tmp_path / "log", env=installed.env, cwd=installed.project)
    request.addfinalizer(serve.kill)
    serve.await_output("  curl ", COMPILE_PATIENCE)

    (curl,) = re.findall(r"^  (curl .*)$", serve.output, re.MULTILINE)
    assert os.fspath(installed.prefix) in curl
    job = json.loads(subprocess.run(shlex.split(curl), capture_output=True, check=True).stdout)
    with Api(re.findall(r"ready at (\S+)", serve.output)[0]) as api:
        assert api.ended(job["id"])["objective"] == pytest.approx(QI_COST)
        assert api.get("/").status_code == api.get("/docs").status_code == 200
        # A workbook is written by another process.
        workbook = api.get(f"/v1/jobs/{job['id']}/result", params={"format": "xlsx"})
        assert workbook.content.startswith(b"PK")

    serve.signal_group(signal.SIGINT)
    assert serve.wait() == 0
    assert {event["logger"].partition(".")[0] for event in serve.events()} == {"haulage"}
