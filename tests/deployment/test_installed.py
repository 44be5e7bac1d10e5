"""The built wheel, installed and run away from the checkout."""

import json
import os
import re
import shlex
import signal
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

from tests.support.processes import ROOT, Process, environment
from tests.support.service import COMPILE_PATIENCE, Api


def install_wheel(folder):
    """Into a new environment, which borrows only its dependencies from this one."""
    subprocess.run([sys.executable, "-m", "build", "--wheel", "--outdir", folder, ROOT], check=True)
    prefix = folder / "environment"
    venv.create(prefix)
    pip = [sys.executable, "-m", "pip", "--python", prefix / "bin/python"]
    subprocess.run([*pip, "install", "--no-deps", *folder.glob("*.whl")], check=True, cwd=folder)
    packages = Path(sysconfig.get_path("purelib", vars={"base": prefix}))
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    return prefix


def test_the_installed_service_answers_its_own_curl_line(tmp_path, request, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    prefix = install_wheel(tmp_path)
    env = environment({})
    del env["PYTHONPATH"]
    command = [prefix / "bin/haulage", "serve", "--port", 0, "--workers", 1]
    serve = Process(command, tmp_path / "log", env=env, cwd=tmp_path)
    request.addfinalizer(serve.kill)
    serve.await_output("  curl ", COMPILE_PATIENCE)

    (curl,) = re.findall(r"^  (curl .*)$", serve.output, re.MULTILINE)
    assert os.fspath(prefix) in curl
    job = json.loads(subprocess.run(shlex.split(curl), capture_output=True, check=True).stdout)
    with Api(re.findall(r"ready at (\S+)", serve.output)[0]) as api:
        assert api.ended(job["id"])["result_status"] == "optimal"
        assert api.get("/").status_code == api.get("/docs").status_code == 200

    serve.signal_group(signal.SIGINT)
    assert serve.wait() == 0
