"""Compile every kernel ahead of time, so that no job pays for it."""

import importlib
import os
import pkgutil
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

import solvers
from solvers.compiler.cache import cache_root, is_cached
from solvers.compiler.kernel import Kernel


def entry_kernels() -> list[Kernel]:
    """Import every solver, and list the kernels that Python calls."""
    modules = pkgutil.walk_packages(solvers.__path__, f"{solvers.__name__}.")
    names = (module.name for module in modules)
    return [
        value
        for name in names
        for value in vars(importlib.import_module(name)).values()
        if isinstance(value, Kernel) and value.entry and value.function.__module__ == name
    ]


def precompile(report: Callable[[int, int], None] = lambda done, total: None) -> None:
    """Load each kernel into this process, compiling those that the cache lacks."""
    kernels = entry_kernels()
    missing = sum(not is_cached(each.function) for each in kernels)
    with _second_compiler() if missing > 1 and (os.cpu_count() or 1) > 1 else nullcontext():
        for done, each in enumerate(kernels, 1):
            _ = each.compiled
            report(done, len(kernels))


@contextmanager
def _second_compiler() -> Iterator[None]:
    """Another process fills the cache from the end of the list, until the two meet."""
    command = [
        sys.executable,
        "-P",
        "-c",
        f"import {__name__} as it; it.work_backwards()",
    ]
    shared = {"PYTHONPATH": os.pathsep.join(sys.path), "HAULAGE_CACHE_DIR": str(cache_root())}
    with subprocess.Popen(
        command, env=os.environ | shared, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL
    ):
        yield


def work_backwards() -> None:
    """The other process. It ends when its input closes, as it does if its parent dies."""

    def end_with_input() -> None:
        os.read(0, 1)
        os._exit(0)

    threading.Thread(target=end_with_input, daemon=True).start()
    for each in reversed(entry_kernels()):
        _ = each.compiled
