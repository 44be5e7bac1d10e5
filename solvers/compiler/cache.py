"""Where compiled kernels are kept.

Numba looks only at a kernel's own file to tell whether its cached code is stale, and not at the
kernels that it calls, nor at the options. Here each kernel's folder is named by a hash of all that
goes into its machine code, so stale code is never found, an edit elsewhere in its file compiles
nothing again, and installations with equal kernels share a folder.

A folder is filled under another name, sealed with a checksum, and then moved into place. One that
does not match its seal is never loaded, since damaged machine code may crash the process.
"""

import hashlib
import os
import shutil
import sys
import typing
import uuid
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

_OURS = __name__.removesuffix("compiler.cache")


_SEAL = "checksum"


@cache
def cache_root() -> Path:
    """`HAULAGE_CACHE_DIR`, or else the user's cache folder."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("HAULAGE_CACHE_DIR") or Path(user_cache, "haulage"))


@cache
def code_hash(function: Callable[..., Any]) -> str:
    """A hash of a kernel's code, signature and options, and of each global name that it uses."""
    settings = ("NUMBA_BOUNDSCHECK", "NUMBA_OPT", "NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES")
    compiler = (sys.version_info[:2], numba.__version__, [os.environ.get(key) for key in settings])
    names = list(_names_in(function.__code__))
    used = [_described(function.__globals__.get(name), names) for name in names]
    signature = [_described(each) for each in _annotations(function).values()]
    options = getattr(function, "kernel_options", None)
    own = (function.__qualname__, _described(function.__code__), _described(function.__defaults__))
    return hashlib.sha256(repr((compiler, options, signature, own, used)).encode()).hexdigest()[:20]


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


@cache
def _annotations(owner: Any) -> dict[str, Any]:
    return typing.get_type_hints(owner, include_extras=True)


def _described(value: Any, attributes: Sequence[str] = ()) -> Any:
    """What Numba sees of a value, as plain data that is the same in every process."""
    if hasattr(value, "kernel_options"):
        return code_hash(value.function)
    if isinstance(value, ModuleType):
        members = vars(value) if value.__name__.startswith(_OURS) else {}
        return value.__name__, [_described(members.get(name)) for name in attributes]
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, _described(value.co_consts)
    if isinstance(value, type) and hasattr(value, "_fields"):
        return repr(value), [(key, _described(each)) for key, each in _annotations(value).items()]
    if isinstance(value, tuple | frozenset):
        return [_described(each) for each in (value if isinstance(value, tuple) else sorted(value))]
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, value.tobytes()
    return value.__qualname__ if isinstance(value, FunctionType) else repr(value)


def _folder_of(function: Callable[..., Any]) -> Path:
    return cache_root() / f"{function.__module__}.{function.__name__}-{code_hash(function)}"


def _checksum(folder: Path) -> str:
    files = sorted(each for each in folder.iterdir() if each.name != _SEAL)
    return repr([(each.name, zlib.crc32(each.read_bytes())) for each in files])


def is_cached(function: Callable[..., Any]) -> bool:
    """Whether the kernel's folder is there, and whole."""
    folder = _folder_of(function)
    try:
        return (folder / _SEAL).read_bytes() == _checksum(folder).encode()
    except OSError:
        return False


@contextmanager
def folder_for(function: Callable[..., Any]) -> Iterator[Path | None]:
    """Where to load the kernel from, or to compile it into; `None` if nothing can be written."""
    final = _folder_of(function)
    if is_cached(function):
        files = len(os.listdir(final))
        yield final
        with suppress(OSError):
            if len(os.listdir(final)) > files:  # Numba has added the code for another processor.
                (final / _SEAL).write_text(_checksum(final))
        return
    fresh = final.with_name(f"unsealed-{uuid.uuid4().hex}")
    try:
        fresh.mkdir(parents=True)
    except OSError:
        yield None
        return
    try:
        yield fresh
        with suppress(OSError):  # The disk is full, or another process was first.
            if any(fresh.glob("*.nbc")) and not is_cached(function):
                (fresh / _SEAL).write_text(_checksum(fresh))
                shutil.rmtree(final, ignore_errors=True)
                fresh.rename(final)
    finally:
        shutil.rmtree(fresh, ignore_errors=True)


class Locator:
    """Tells Numba where one kernel is cached; the methods are those that Numba calls."""

    next_folder = Path()
    """Numba hands over only the function, so its folder is put here first, under a lock."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._py_file = file
        self._hash = code_hash(function)
        self._folder = self.next_folder

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "Locator":
        return cls(function, file)

    def ensure_cache_path(self) -> None:
        """`folder_for` has made it."""

    def get_cache_path(self) -> str:
        return str(self._folder)

    def get_source_stamp(self) -> str:
        return self._hash

    def get_disambiguator(self) -> str:
        return "kernel"
