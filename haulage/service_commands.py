"""The commands that run the service: `serve`, `api`, `worker`, `migrate` and `compile`."""

import os
import socket
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from jobs.settings import Settings

HEALTHY_SECONDS = 15

_host = click.option("--host", default="127.0.0.1", show_default=True, help="Where to listen.")
_port = click.option(
    "--port", type=click.IntRange(0, 65535), default=8000, show_default=True, help="0 picks one."
)
_workers = click.option(
    "--workers",
    type=click.IntRange(1, 1024),
    help="How many jobs to solve at once.  [default: one for each core, from 2 to 8]",
)


def _require_unix(command: str) -> None:
    if not hasattr(os, "fork"):
        raise click.ClickException(
            f"`haulage {command}` needs fork and Unix signals, which this system lacks. "
            "Run it on Linux or macOS, in WSL or with Docker. "
            "`haulage solve` and the Python client work here."
        )


@contextmanager
def _settings() -> Iterator["Settings"]:
    """The settings, with logging set up, and a fault in the set-up shown as one line."""
    # `python -m` puts the working folder first, where a `jobs` would hide an editable install's.
    ours = Path(__file__).resolve().parent.parent
    if Path.cwd() != ours and sys.path[0] in ("", os.getcwd()):
        sys.path.append(sys.path.pop(0))
    from jobs.logs import log_as_json
    from jobs.settings import Settings, SetupError

    try:
        settings = Settings.from_environment()
        log_as_json(settings.log_level)
        yield settings
    except SetupError as fault:
        raise click.ClickException(str(fault)) from None


def _fitted(settings: "Settings", workers: int | None) -> tuple["Settings", int]:
    """What the user has not chosen follows the container's limits."""
    from worker.container import usual_job_memory, usual_workers

    workers = workers or usual_workers()
    if not os.environ.get("HAULAGE_MAX_JOB_MEMORY_BYTES", "").strip():
        settings = replace(settings, max_job_memory_bytes=usual_job_memory(workers))
    return settings, workers


@click.command()
@_host
@_port
@click.option(
    "--data-dir",
    type=click.Path(file_okay=False, resolve_path=True, path_type=Path),
    default="haulage-data",
    show_default=True,
    help="The folder that keeps the jobs.",
)
@_workers
def serve(host: str, port: int, data_dir: Path, workers: int | None) -> None:
    """Run the whole service on this machine."""
    _require_unix("serve")
    with _settings() as settings:
        from haulage.serve import run_all

        settings, workers = _fitted(settings, workers)
        run_all(settings, host, port, data_dir, workers)


@click.command()
@_host
@_port
@click.option("--socket-fd", type=int, hidden=True)
def api(host: str, port: int, socket_fd: int | None) -> None:
    """Run the HTTP API and the web page, as a part of a cluster."""
    _require_unix("api")
    with _settings() as settings:
        from service.listening import listen
        from service.server import run_api

        inherited = None if socket_fd is None else socket.socket(fileno=socket_fd)
        run_api(settings, inherited or listen(settings, host, port))


@click.command()
@_workers
@click.option(
    "--check",
    is_flag=True,
    help="Only tell, by the exit status, whether a worker has lately touched HAULAGE_HEALTH_FILE.",
)
@click.option("--progress", is_flag=True, hidden=True)
def worker(workers: int | None, check: bool, progress: bool) -> None:
    """Solve jobs, as a part of a cluster."""
    if check:
        return _check_health(os.environ.get("HAULAGE_HEALTH_FILE"))
    _require_unix("worker")
    with _settings() as settings:
        from worker.node import run_node

        settings, workers = _fitted(settings, workers)
        run_node(settings, workers, _progress_line() if progress else lambda done, total: None)


def _check_health(file: str | None) -> None:
    if not file:
        raise click.ClickException("Set HAULAGE_HEALTH_FILE, for the worker and for this check.")
    if not os.path.exists(file) or time.time() - os.path.getmtime(file) > HEALTHY_SECONDS:
        message = f"No worker has reached its database and broker in the last {HEALTHY_SECONDS} s."
        raise click.ClickException(message)


def _progress_line() -> Callable[[int, int], None]:
    """On a terminal one line that is rewritten; elsewhere a line every few seconds."""
    terminal, shown = sys.stdout.isatty(), -float("inf")

    def show(done: int, total: int) -> None:
        nonlocal shown
        line = f"Compiling the solvers (slow only the first time): {done} of {total}"
        if terminal:
            click.echo(f"\r{line}", nl=done == total)
        elif done == total or time.monotonic() > shown + 5:
            shown = time.monotonic()
            click.echo(line)

    return show


@click.command()
def migrate() -> None:
    """Create or upgrade the database's tables."""
    with _settings() as settings:
        from jobs import schema

        changed = schema.migrate(settings)
    click.echo("The database was upgraded." if changed else "The database is up to date.")


@click.command("compile")
def compile_kernels() -> None:
    """Compile the solvers now, so that no solve waits for it."""
    from solvers.compiler.cache import cache_root
    from solvers.engine.precompile import precompile

    precompile(_progress_line())
    click.echo(f"The compiled solvers are in {cache_root()}")


COMMANDS = [serve, api, worker, migrate, compile_kernels]
