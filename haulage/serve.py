"""`haulage serve`: a private broker, `haulage api` and `haulage worker`, kept alive together."""

import fcntl
import http.client
import os
import shlex
import signal
import socket
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from urllib.parse import quote

import click

from formats import EXAMPLES
from jobs.census import forget_workers
from jobs.database import Database
from jobs.schema import migrate
from jobs.settings import Settings, SetupError
from service.listening import listen, local_address
from worker.broker import broker_command
from worker.supervisor import Child, supervise

GRACE_SECONDS = 6.0
LONGEST_SOCKET_PATH = 100


def run_all(settings: Settings, host: str, port: int, folder: Path, workers: int) -> None:
    """A database or a broker that the settings name is used in place of the private one."""
    with ExitStack() as held:
        _lock(folder, held)
        listener = held.enter_context(listen(settings, host, port))
        children = []
        if settings.broker_url:
            from jobs.queue import Queue  # Celery is slow to import.

            Queue(settings).check()
        else:
            path = _socket_path(folder, held)
            settings = replace(settings, broker_url=f"unix://{quote(str(path))}")
            children.append(Child("broker", _program(broker_command(path)), stops_last=True))
        if settings.database_url:
            migrate(settings)
        else:
            settings = _with_own_database(settings, folder)

        os.environ.update(
            HAULAGE_DATABASE_URL=settings.database_url,
            HAULAGE_BROKER_URL=settings.broker_url,
            HAULAGE_MAX_JOB_MEMORY_BYTES=str(settings.max_job_memory_bytes),
            PYTHONPATH=os.pathsep.join(sys.path),
        )
        if sys.stderr.isatty():
            os.environ.setdefault("HAULAGE_LOG_LEVEL", "warning")
        haulage = [sys.executable, "-P", "-m", "haulage"]
        api = [*haulage, "api", "--socket-fd", str(listener.fileno())]
        worker = [*haulage, "worker", "--workers", str(workers), "--progress"]
        children += [Child("api", _program(api, listener)), Child("worker", _program(worker))]
        click.echo(f"Starting Haulage, with its jobs in {folder}")
        supervise(children, GRACE_SECONDS, _Greeter(settings, local_address(listener), children))


def _lock(folder: Path, held: ExitStack) -> None:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        fcntl.flock(held.enter_context((folder / "lock").open("a")), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        message = f"The folder {folder} is in use by another `haulage serve`."
        raise SetupError(f"{message} Stop that one, or give another --data-dir.") from None
    except OSError as fault:
        raise SetupError(f"The folder {folder} cannot be used: {fault.strerror}.") from None


def _socket_path(folder: Path, held: ExitStack) -> Path:
    """In the data folder, unless its path is too long for a socket or too odd for a URL."""
    path = folder / "broker.sock"
    if len(str(path)) <= LONGEST_SOCKET_PATH and quote(str(path)) == str(path):
        return path
    return Path(held.enter_context(tempfile.TemporaryDirectory(prefix="haulage-")), path.name)


def _with_own_database(settings: Settings, folder: Path) -> Settings:
    settings = replace(settings, database_url=f"sqlite:///{quote(str(folder / 'haulage.db'))}")
    migrate(settings)
    with closing(Database(settings)) as database:
        forget_workers(database)
    return settings


def _program(command: Sequence[str], keep: socket.socket | None = None) -> Callable[[Child], None]:
    def run(_: Child) -> None:
        if keep:
            keep.set_inheritable(True)
        # Ctrl-C stays blocked: the supervisor hears it, and stops the parts in their order.
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGTERM})
        os.execv(command[0], list(command))

    return run


class _Greeter:
    """Says how to begin as soon as the service is ready, and gives up if a part cannot start."""

    def __init__(self, settings: Settings, address: str, children: Sequence[Child]) -> None:
        self._settings, self._address, self._children = settings, address, children
        self._next_look = 0.0

    def __call__(self) -> None:
        if time.monotonic() < self._next_look:
            return
        for child in self._children:
            if (child.exit_code or 0) > 0:
                raise SetupError(f"The {child.name} could not start: {child.fate}.")
        ready = self._is_ready()
        self._next_look = float("inf") if ready else time.monotonic() + 0.2
        if ready:
            self._greet()

    def _is_ready(self) -> bool:
        try:
            with closing(http.client.HTTPConnection(self._address, timeout=1)) as connection:
                connection.request("GET", "/readyz")
                return connection.getresponse().status == 200
        except (OSError, http.client.HTTPException):
            return False

    def _greet(self) -> None:
        url, keyed = f"http://{self._address}", bool(self._settings.api_keys)
        key = ' -H "Authorization: Bearer $HAULAGE_API_KEY"' * keyed
        example = ["--data-binary", f"@{EXAMPLES / 'qi.json'}", f"{url}/v1/jobs"]
        click.echo(
            f"Haulage is ready at {url} (Ctrl-C stops it). Open that in a browser, or try this"
            f"{', with a secret in HAULAGE_API_KEY' * keyed}:\n\n"
            f"  curl -H 'Prefer: wait=10'{key} {shlex.join(example)}\n"
        )
