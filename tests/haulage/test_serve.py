"""`haulage serve`, and what the other service commands say when they cannot start."""

import json
import shlex
import shutil
import signal
import subprocess

import pytest

from tests.support.cases import CASES
from tests.support.long_jobs import endless_problem
from tests.support.processes import (
    HAULAGE,
    PATIENCE,
    Process,
    environment,
    eventually,
    is_alive,
    run_haulage,
)
from tests.support.service import COMPILE_PATIENCE, Serve, check_never_looser, check_verified

DANTZIG, ENDLESS = CASES["dantzig"][0], endless_problem()


@pytest.mark.skipif(not shutil.which("curl"), reason="needs curl")
def test_it_shows_its_progress_and_a_curl_line_that_works(served):
    lines = served.output.splitlines()
    assert any(line.startswith("Compiling the solvers") for line in lines)
    (curl,) = [shlex.split(line) for line in lines if line.startswith("  curl ")]
    answer = subprocess.run([*curl, "--noproxy", "*"], capture_output=True, timeout=PATIENCE)
    job = served.api.ended(json.loads(answer.stdout)["id"])
    assert job["objective"] == pytest.approx(CASES["qi"][2])


def test_a_folder_or_a_port_in_use_is_named(served, tmp_path):
    port = served.api.base_url.port
    for options, message in (
        (["--port", 0, "--data-dir", served.data_dir], "is in use by another `haulage serve`"),
        (["--port", port, "--data-dir", tmp_path], f"The port {port} is in use"),
    ):
        run = run_haulage("serve", *options)
        assert run.returncode == 1
        assert message in run.stderr and len(run.stderr.splitlines()) == 1
    assert served.api.solve(DANTZIG)["status"] == "optimal"


def test_jobs_outlast_sigkill_and_ctrl_c_and_no_process_does(tmp_path):
    folder = tmp_path / "a folder? 100% é"
    folder.mkdir()
    with Serve(folder) as serve:
        port = serve.api.base_url.port
        done = serve.api.ended(serve.api.submit(DANTZIG))
        seen = [serve.api.with_plan(serve.api.submit(ENDLESS))]
        running, queued = seen[0]["id"], serve.api.submit(DANTZIG, priority="low")

    with Serve(folder, workers=2, port=port) as serve:
        assert serve.api.job(done["id"]) == done
        assert serve.api.ended(queued)["status"] == "completed"
        seen.append(serve.api.until(running, lambda job: job["attempts"] == 2))
        family = serve.family()
        serve.signal_group(signal.SIGINT)
        assert serve.wait() == 0
        eventually(lambda: not any(map(is_alive, family)), 20)
        assert "Traceback" not in serve.output

    with Serve(folder, port=port) as serve:
        serve.api.until(running, lambda job: job["status"] == "running")
        seen.append(serve.api.interrupt(running))
        assert (seen[-1]["status"], seen[-1]["attempts"]) == ("interrupted", 2)
        check_never_looser(seen)
        check_verified(ENDLESS, serve.api.job(running, "result"))


def test_each_child_is_started_again_and_all_end_with_their_parent(tmp_path):
    with Serve(tmp_path) as serve:
        first = serve.process.children()
        assert len(first) == 3
        for child in first:
            child.kill()
        eventually(lambda: len(set(serve.process.children()) - set(first)) == 3)
        serve.api.headers["Connection"] = "close"
        assert serve.api.solve(DANTZIG)["status"] == "optimal"
        assert {event["child"] for event in serve.events("child died")} == {
            "api",
            "broker",
            "worker",
        }

        family = serve.family()
        serve.process.kill()
        eventually(lambda: not any(map(is_alive, family)))


def test_ctrl_c_while_compiling_leaves_no_process(tmp_path):
    env = environment({"cache_dir": tmp_path / "kernels"})
    serve = Process([*HAULAGE, "serve", "--port", 0], tmp_path / "log", env=env, cwd=tmp_path)
    try:
        serve.await_output("Compiling the solvers", COMPILE_PATIENCE)
        family = serve.family()
        serve.signal_group(signal.SIGINT)
        assert serve.wait() == 0
        eventually(lambda: not any(map(is_alive, family)), 20)
        assert "Traceback" not in serve.output
    finally:
        serve.kill()


def test_a_part_that_cannot_start_says_why_in_one_line(tmp_path):
    empty = {"database_url": f"sqlite:///{tmp_path}/jobs.db"}
    for arguments, settings, message in (
        (["migrate"], {}, "Set HAULAGE_DATABASE_URL"),
        (["api", "--port", 0], empty, "run `haulage migrate`"),
        (["worker"], empty, "run `haulage migrate`"),
        (["serve", "--data-dir", tmp_path], {"max_cells": "many"}, "HAULAGE_MAX_CELLS must be"),
    ):
        run = run_haulage(*arguments, **settings)
        assert run.returncode == 1
        assert message in run.stderr and len(run.stderr.splitlines()) == 1
