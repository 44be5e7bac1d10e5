"""Compile every kernel ahead of time, so that no job pays for it."""

import importlib
import pkgutil
from collections.abc import Callable

import solvers
from solvers.kernel import Kernel


def entry_kernels() -> list[Kernel]:
    """Import every solver, and list the kernels that Python calls."""
    names = (module.name for module in pkgutil.walk_packages(solvers.__path__, "solvers."))
    return [
        value
        for name in names
        if not name.startswith("solvers.formats")
        for value in vars(importlib.import_module(name)).values()
        if isinstance(value, Kernel) and value.entry and value.function.__module__ == name
    ]


def precompile(report: Callable[[int, int], None] = lambda done, total: None) -> None:
    """Load each kernel into this process, compiling those that the cache lacks."""
    kernels = entry_kernels()
    for done, each in enumerate(kernels, 1):
        _ = each.compiled
        report(done, len(kernels))


if __name__ == "__main__":
    precompile()
