"""Where compiled kernels are kept.

Numba looks only at a kernel's own file to tell whether its cached code is stale, and not at the
files of the kernels that it calls, nor at the options. Here each module's folder is named by a hash
of all of those, so stale code is never found, and installations with equal sources share a folder.
"""

import ast
import atexit
import hashlib
import inspect
import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba

_PACKAGE = Path(__file__).parent


@cache
def cache_root() -> Path:
    """`HAULAGE_CACHE_DIR`, else the user's cache folder, else one that lasts for this process."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    root = Path(os.environ.get("HAULAGE_CACHE_DIR") or Path(user_cache, "haulage"))
    try:
        root.mkdir(parents=True, exist_ok=True)
    except OSError:
        root = Path(tempfile.mkdtemp(prefix="haulage-kernels-"))
        atexit.register(shutil.rmtree, root, ignore_errors=True)
    return root


@cache
def _imported_files(file: Path) -> set[Path]:
    """The files of this package that `file` imports at its top level."""
    modules = []
    for node in ast.parse(file.read_bytes()).body:
        if isinstance(node, ast.ImportFrom) and node.module:
            modules += [node.module, *(f"{node.module}.{name.name}" for name in node.names)]
        elif isinstance(node, ast.Import):
            modules += [name.name for name in node.names]
    own = (name.split(".")[1:] for name in modules if name.startswith("solvers."))
    paths = (_PACKAGE.joinpath(*parts).with_suffix(".py") for parts in own)
    return {path for path in paths if path.is_file()}


@cache
def source_hash(file: Path) -> str:
    """A hash of `file`, of all that it imports from this package, and of the compiler's options."""
    reached, waiting = {file}, [file]
    while waiting:
        fresh = _imported_files(waiting.pop()) - reached
        reached |= fresh
        waiting += fresh
    settings = ("NUMBA_BOUNDSCHECK", "NUMBA_OPT", "NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES")
    options = (sys.version_info[:2], numba.__version__, [os.environ.get(key) for key in settings])
    digest = hashlib.sha256(repr(options).encode())
    for source in sorted(path.read_bytes() for path in reached):
        digest.update(source)
    return digest.hexdigest()[:20]


def _folder_of(function: Callable[..., Any]) -> Path:
    return cache_root() / f"{function.__module__}-{source_hash(Path(inspect.getfile(function)))}"


def is_cached(function: Callable[..., Any]) -> bool:
    """Whether some kernel of this one's module has been compiled, which is a fair guess."""
    return any(_folder_of(function).glob("*.nbc"))


class Locator:
    """Tells Numba where one kernel is cached; the methods are those that Numba calls."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._py_file = file
        self._hash = source_hash(Path(file))
        self._folder = _folder_of(function)

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "Locator":
        return cls(function, file)

    def ensure_cache_path(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)

    def get_cache_path(self) -> str:
        return str(self._folder)

    def get_source_stamp(self) -> str:
        return self._hash

    def get_disambiguator(self) -> str:
        return "kernel"
