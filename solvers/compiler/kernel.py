"""The one decorator behind every compiled function.

A kernel's annotations are its signature: `int`, `float`, `bool`, the names in `model/arrays.py`,
and named tuples of those. So each kernel compiles exactly once, an array of another type is an
error and not a silent second compilation, and compiling ahead needs no sample problems.
"""

import threading
import time
import typing
from collections.abc import Callable
from functools import cached_property, update_wrapper
from pathlib import Path
from typing import Annotated, Any, TypeVar, cast, overload

import numba
import numpy as np
from numba import types

from solvers.compiler.cache import Locator, folder_for

Function = TypeVar("Function", bound=Callable[..., Any])

_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean}
_choosing_cache = threading.Lock()
_this_thread = threading.local()


def solving_clock() -> float:
    """Seconds, on a clock that stands still while this thread loads or compiles a kernel."""
    return time.perf_counter() - float(getattr(_this_thread, "compiling", 0.0))


def _numba_type(annotation: Any) -> Any:
    if annotation in _SCALARS:
        return _SCALARS[annotation]
    if typing.get_origin(annotation) is Annotated:
        base, detail = typing.get_args(annotation)
        if base in _SCALARS:
            return numba.from_dtype(np.dtype(detail))
        element = typing.get_args(base)[-1]
        dtype = (typing.get_args(element) or [element])[0]
        return types.Array(numba.from_dtype(np.dtype(dtype)), detail, "C")
    fields = typing.get_type_hints(annotation, include_extras=True).values()
    return types.BaseTuple.from_types([_numba_type(field) for field in fields], annotation)


class Kernel:
    """A function that is compiled, or loaded from the cache, when it is first needed."""

    def __init__(
        self, function: Callable[..., Any], entry: bool, allocates: bool, inline: bool
    ) -> None:
        update_wrapper(self, function)
        self.function = function
        self.entry = entry
        self._options = {
            "nogil": True,
            "error_model": "numpy",
            "no_cfunc_wrapper": True,
            # Without the runtime, passing an array costs no reference counting.
            "_nrt": allocates,
        }
        self._inline = inline
        # The cache is given only the plain function, and must know its options too.
        self.kernel_options = vars(function)["kernel_options"] = (self._options, inline)

    def __call__(self, *arguments: Any) -> Any:
        return self.compiled(*arguments)

    @cached_property
    def compiled(self) -> Any:
        """The form that Python calls."""
        if not self.entry:
            raise TypeError(f"{self.function.__name__} is called from Python: mark it entry=True")
        began = solving_clock()
        with folder_for(self.function) as folder:
            dispatcher = self._dispatcher() if folder is None else self._cached_dispatcher(folder)
            self._compile(dispatcher)
        _this_thread.compiling = time.perf_counter() - began
        return dispatcher

    def _cached_dispatcher(self, folder: Path) -> Any:
        with _choosing_cache:
            config: Any = numba.config
            usual, Locator.next_folder = config.CACHE_LOCATOR_CLASSES, folder
            config.CACHE_LOCATOR_CLASSES = "solvers.compiler.cache.Locator"
            try:
                return self._dispatcher(cache=True)
            finally:
                config.CACHE_LOCATOR_CLASSES = usual

    @cached_property
    def _numba_type_(self) -> Any:
        """The form that other kernels call. It is cached as a part of each of them."""
        self._callee = self._dispatcher(no_cpython_wrapper=True, forceinline=self._inline)
        return types.Dispatcher(self._compile(self._callee))

    def _dispatcher(self, **options: Any) -> Any:
        return cast(Any, numba.njit)(**self._options, **options)(self.function)

    def _compile(self, dispatcher: Any) -> Any:
        annotations = typing.get_type_hints(self.function, include_extras=True)
        annotations.pop("return", None)
        try:
            dispatcher.compile(tuple(_numba_type(each) for each in annotations.values()))
        except OSError:
            if not dispatcher.signatures:  # Otherwise it is compiled, and could not be saved.
                raise
        dispatcher.disable_compile()
        return dispatcher


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(
    *, entry: bool = False, allocates: bool = False, inline: bool = False
) -> Callable[[Function], Function]: ...
def kernel(
    function: Any = None, /, *, entry: bool = False, allocates: bool = False, inline: bool = False
) -> Any:
    """Compile a function with Numba, for the types that its parameters are annotated with.

    `entry`: Python calls it (with positional arguments), so it is cached and compiled ahead.
    `allocates`: it makes or returns arrays. Better to let the caller own them.
    `inline`: it must melt into its callers, as the body of a hot loop should.
    """

    def decorate(function: Callable[..., Any]) -> Kernel:
        return Kernel(function, entry, allocates, inline)

    return decorate(function) if function else decorate
