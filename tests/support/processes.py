"""Processes that a test starts, and ends, itself."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import psutil

Value = TypeVar("Value")

ROOT = Path(__file__).parents[2]
HAULAGE = (sys.executable, "-m", "haulage")
PATIENCE = 120.0
"""Long enough for a loaded machine: no test passes by waiting it out."""


def eventually(look: Callable[[], Value | None], seconds: float = PATIENCE) -> Value:
    """The first true value that `look` gives."""
    began = time.monotonic()
    while not (value := look()):
        waited = time.monotonic() - began
        if waited > seconds:
            raise TimeoutError(f"Still {value!r} after {seconds:g} s.")
        time.sleep(min(0.01 + waited / 10, 0.2))
    return value


def environment(settings: Mapping[str, Any]) -> dict[str, str]:
    """This process's, with only these settings: `lease_seconds` for HAULAGE_LEASE_SECONDS."""
    kept = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("HAULAGE_") or name == "HAULAGE_CACHE_DIR"
    }
    given = {f"HAULAGE_{name.upper()}": str(value) for name, value in settings.items()}
    return kept | given | {"PYTHONPATH": str(ROOT)}


def run_haulage(*arguments: Any, **settings: Any) -> subprocess.CompletedProcess[str]:
    command, env = [*HAULAGE, *map(str, arguments)], environment(settings)
    return subprocess.run(command, env=env, capture_output=True, text=True, timeout=PATIENCE)


def is_alive(process: psutil.Process) -> bool:
    try:
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return False


class Process:
    """It leads a process group of its own, as a command in a terminal does."""

    def __init__(self, command: Sequence[Any], log: Path, **options: Any) -> None:
        self.log = log
        with log.open("wb") as output:
            self.popen = subprocess.Popen(
                [str(word) for word in command],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,
                **options,
            )
        self.process = psutil.Process(self.popen.pid)

    @property
    def output(self) -> str:
        return self.log.read_text(errors="replace")

    def events(self, message: str | None = None) -> list[dict[str, Any]]:
        """The JSON log so far."""
        lines = self.output.split("\n")[:-1]
        events = (json.loads(line) for line in lines if line[:1] + line[-1:] == "{}")
        return [event for event in events if message in (None, event["message"])]

    def await_output(self, text: str, seconds: float = PATIENCE) -> None:
        try:
            eventually(lambda: text in self.output or self.popen.poll() is not None, seconds)
        finally:
            assert text in self.output, self.output

    def family(self) -> list[psutil.Process]:
        try:
            return [self.process, *self.process.children(recursive=True)]
        except psutil.NoSuchProcess:
            return []

    def signal_group(self, number: int) -> None:
        os.killpg(self.popen.pid, number)

    def wait(self) -> int:
        return self.popen.wait(PATIENCE)

    def kill(self) -> None:
        """SIGKILL for it and all that it started."""
        family = self.family()
        if self.popen.returncode is None:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                self.signal_group(signal.SIGKILL)
        for each in family:
            with contextlib.suppress(psutil.NoSuchProcess):
                each.kill()
        self.wait()
        eventually(lambda: not any(map(is_alive, family)))
