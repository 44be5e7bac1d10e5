"""`haulage solve` as a process on a pseudo-terminal, where Ctrl-C is a key."""

import contextlib
import json
import os
import pty
import re
import select
import signal
import socket
import subprocess
import sys
import termios
import time

import pytest

from tests.support.long_jobs import endless_problem
from tests.support.processes import HAULAGE, PATIENCE, environment, eventually

CTRL_C = b"\x03"
CLEAR_LINE = "\r\x1b[K"
LIVE_BOUNDS = r"gap [\d.]+%  lower [\d,.]+  upper [\d,.]+"
_LOG_IN = "import os, sys; os.login_tty(os.dup(0)); os.execv(sys.argv[1], sys.argv[1:])"


class Terminal:
    def __init__(self, *arguments, columns=100):
        self.keyboard, inner = pty.openpty()
        termios.tcsetwinsize(inner, (24, columns))
        command = [sys.executable, "-c", _LOG_IN, *HAULAGE, *arguments]
        self.process = subprocess.Popen(
            command, stdin=inner, env=environment({}) | {"TERM": "xterm"}
        )
        os.close(inner)
        self.received = b""

    @property
    def text(self):
        return self.received.decode(errors="replace")

    def read(self):
        with contextlib.suppress(OSError):  # the other side has closed
            while select.select([self.keyboard], [], [], 0)[0] and (
                more := os.read(self.keyboard, 65536)
            ):
                self.received += more
        return self.text

    def expect(self, pattern):
        eventually(lambda: self.process.poll() is not None or re.search(pattern, self.read()))
        assert re.search(pattern, self.read()), self.text

    def press(self, key):
        os.write(self.keyboard, key)

    def finish(self):
        """The exit code, and what stays on the screen."""
        eventually(lambda: self.read() and self.process.poll() is not None)
        lines = self.read().split("\r\n")
        return self.process.returncode, "\n".join(line.split(CLEAR_LINE)[-1] for line in lines)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        os.close(self.keyboard)


@pytest.fixture(autouse=True)
def endless(folder):
    (folder / "endless.json").write_text(json.dumps(endless_problem()))


def test_ctrl_c_prints_the_best_plan_so_far():
    with Terminal("solve", "endless.json", columns=64) as terminal:
        terminal.expect(f"(?s){LIVE_BOUNDS}.*{LIVE_BOUNDS}")
        live_lines = terminal.text.split("\n")[-1].split(CLEAR_LINE)
        terminal.press(CTRL_C)
        code, screen = terminal.finish()
    assert max(map(len, live_lines)) < 64
    assert code == 0
    assert re.search(r"(?m)^Stopped on request.*by more than \d", screen)
    assert "... and 170 more" in screen and not re.search(LIVE_BOUNDS, screen)


def test_ctrl_c_stops_the_job_on_a_service(served, folder, run):
    with Terminal("solve", "endless.json", "--url", served.url, "-o", "plan.json") as terminal:
        terminal.expect(LIVE_BOUNDS)
        terminal.press(CTRL_C)
        code, screen = terminal.finish()
    job = served.api.job(re.findall(r"#/jobs/(\S+)", screen)[0])
    assert (code, job["status"], job["stop_reason"]) == (0, "interrupted", "request")
    assert json.loads((folder / "plan.json").read_text())["objective"] == job["objective"]
    run("verify endless.json plan.json")


def test_sigterm_saves_the_plan_too(folder):
    with Terminal("solve", "endless.json", "-o", "plan.json") as terminal:
        terminal.expect(LIVE_BOUNDS)
        terminal.process.send_signal(signal.SIGTERM)
        assert terminal.finish()[0] == 0
    assert json.loads((folder / "plan.json").read_text())["stop_reason"] == "request"


def test_a_second_ctrl_c_leaves_a_service_that_does_not_answer():
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"127.0.0.1:{silent.getsockname()[1]}"
        with Terminal("solve", "endless.json", "--url", url) as terminal:
            terminal.expect("Sending")
            terminal.press(CTRL_C)
            terminal.expect("Ctrl-C again quits")
            time.sleep(1.1)  # sooner, it counts as the same press
            terminal.press(CTRL_C)
            assert terminal.finish() == (1, "Aborted!\n")


def test_a_reader_that_leaves_early_causes_no_complaint():
    command, pipes = [*HAULAGE, "solve", "shops.json"], subprocess.PIPE
    with subprocess.Popen(command, env=environment({}), stdout=pipes, stderr=pipes) as process:
        process.stdout.close()
        process.wait(PATIENCE)
        assert process.stderr.read() == b""
