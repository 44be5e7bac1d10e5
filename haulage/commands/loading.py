"""Loading the libraries quickly, in a process that runs one command."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def loading() -> Iterator[None]:
    """What is made within this lasts as long as the process, so no collection need walk it.

    Numba alone makes so many objects that collecting took a third of a small solve's time.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        if was_enabled:
            gc.enable()
