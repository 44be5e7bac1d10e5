"""The commands' use of the solvers in this process."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numba.core import event

from formats import READING_OPTIONS, File, read_request, result_csv, result_json, result_xlsx
from haulage.commands.files import read_saved_result, reading_progress
from haulage.commands.loading import loading
from haulage.commands.report import progress_parts
from haulage.commands.terminal import Console
from haulage.errors import public_errors
from haulage.local import changed
from haulage.result import Result
from haulage.saved_result import read_result
from solvers.engine import driver
from solvers.engine.options import OPTION_NAMES, read_options
from solvers.engine.progress import Point
from solvers.model.chain import AnyProblem
from solvers.model.notes import invalid
from solvers.model.validation.values import check_fields
from solvers.verify.sums import dot

_WRITERS: dict[str, Callable[..., bytes]] = {
    "json": result_json,
    "csv": result_csv,
    "xlsx": result_xlsx,
}
_SERVICE_FIELDS = ("warm_start", "name", "priority", "webhook")


class _Watcher:
    def __init__(self, console: Console) -> None:
        self._console = console

    def stop_requested(self) -> bool:
        return self._console.interrupted

    def progress(self, point: Point, incumbent: Callable[[], object]) -> None:
        if not self._console.interrupted:
            self._console.show(*progress_parts(point.seconds, point.iteration, point))


class _CompilerNotice(event.Listener):
    """Numba tells of each compilation, and not of what it finds in its cache."""

    def __init__(self, console: Console) -> None:
        self._console = console
        self._told = False

    def on_start(self, _: object) -> None:
        if not self._told:
            self._console.remark(
                "Compiling for this machine, which is done once. Up to a minute..."
            )
        self._told = True

    def on_end(self, _: object) -> None:
        pass


@contextmanager
def in_this_process(console: Console) -> Iterator[None]:
    with public_errors(), event.install_listener("numba:compile", _CompilerNotice(console)):
        yield


def read_files(
    files: Sequence[tuple[str, bytes]], flags: dict[str, Any]
) -> tuple[AnyProblem, dict[str, Any]]:
    """The problem after any changes, and the other fields if the file is a whole request."""
    options = {name: flags.get(name) for name in READING_OPTIONS}
    progress = reading_progress(Console())
    request = read_request([File(*each) for each in files], options=options, progress=progress)
    check_fields(request.fields, "", (*OPTION_NAMES, *_SERVICE_FIELDS, "problem", "changes"))
    if request.problem is None:
        raise invalid("/problem", "missing", f"{files[0][0]} holds no problem.")
    changes = request.fields.get("changes") if flags.get("changes") is None else flags["changes"]
    return changed(request.problem, changes), request.fields


def solve_here(
    files: list[tuple[str, bytes]], flags: dict[str, Any], console: Console
) -> tuple[Result, Callable[[str], bytes]]:
    """The result, and a function that gives it in a format. `files` is emptied once read."""
    with in_this_process(console):
        console.show("Reading...")
        problem, fields = read_files(files, flags)
        files.clear()
        given = fields | flags
        options = read_options({name: given.get(name) for name in OPTION_NAMES}, problem)
        start = None
        if "warm_start" in flags:
            start = read_result(read_saved_result(flags["warm_start"]), problem, "/warm_start")
        elif fields.get("warm_start") is not None:
            message = "This names a job on a service. Give --url, or --warm-start RESULT."
            raise invalid("/warm_start", "no_service", message)
        with console.stoppable():
            console.show("Starting...")
            with loading():
                dot((np.empty(0), np.empty(0)))  # Numba loads most of itself for the first kernel.
            solved = driver.solve(problem, options, start, _Watcher(console))
    return Result._of(solved), lambda format: _WRITERS[format](solved)
