"""Two things that must wait until a solve is between two of its steps: Ctrl-C, and a fork."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class _ForkGate:
    """A fork waits while another thread is inside, since a lock that it holds would stay locked
    in the child: that of an import, of the compiler, or of a cached property."""

    def __init__(self) -> None:
        self._reset()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(
                before=self._close, after_in_parent=self._open, after_in_child=self._reset
            )

    def _reset(self) -> None:
        self._changed = threading.Condition()
        self._inside: set[int] = set()
        self._forks = 0

    def _close(self) -> None:
        with self._changed:
            self._forks += 1
            self._inside.discard(threading.get_ident())
            self._changed.notify_all()
            self._changed.wait_for(lambda: not self._inside)

    def _open(self) -> None:
        with self._changed:
            self._forks -= 1
            self._changed.notify_all()

    def __enter__(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self._forks)
            self._inside.add(threading.get_ident())

    def __exit__(self, *exception: object) -> None:
        with self._changed:
            self._inside.discard(threading.get_ident())
            self._changed.notify_all()

    def let_pass(self) -> None:
        """Wait outside until a fork that is due has been made."""
        if self._forks:
            self.__exit__()
            self.__enter__()

    @contextmanager
    def left(self) -> Iterator[None]:
        self.__exit__()
        try:
            yield
        finally:
            self.__enter__()


FORK_GATE = _ForkGate()


@contextmanager
def deferred_interrupt(on_interrupt: Callable[[], None]) -> Iterator[None]:
    """The first Ctrl-C calls this function, and a second raises as usual.

    Where the program has a handler of its own, or in another thread, nothing changes.
    """
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def handle(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        on_interrupt()

    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
