"""Keeping child processes alive, and ending them all together."""

import ctypes
import logging
import os
import signal
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

log = logging.getLogger("haulage.supervisor")

_STOP_SIGNALS = {signal.SIGTERM, signal.SIGINT}

_TICK_SECONDS = 0.05
_LEAST_LIFE_SECONDS = 1.0
"""A child is not started more often than this."""


@dataclass
class Child:
    """`run` is called in a forked process, with SIGTERM and SIGINT blocked."""

    name: str
    run: Callable[["Child"], None]
    stops_last: bool = False
    exit_code: int | None = None
    """How it ended last time; the negative of a signal's number if that killed it."""
    pid: int | None = None
    started: float = -_LEAST_LIFE_SECONDS

    @property
    def fate(self) -> str:
        code = self.exit_code or 0
        if code >= 0:
            return f"its process exited with status {code}"
        hint = ", as happens when memory runs out" if code == -signal.SIGKILL else ""
        return f"its process was ended by signal {-code} ({signal.strsignal(-code)}){hint}"

    def has_ended(self) -> bool:
        if self.pid is not None:
            pid, status = os.waitpid(self.pid, os.WNOHANG)
            if pid:
                self.pid, self.exit_code = None, os.waitstatus_to_exitcode(status)
        return self.pid is None


def supervise(
    children: Sequence[Child], grace_seconds: float, watch: Callable[[], None] = lambda: None
) -> None:
    """Run the children, each again when it dies, until a signal says stop or `watch` raises.

    The caller must hold no thread and no database connection, since each start is a fork.
    """
    stops: list[int] = []
    hangup = [] if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN else [signal.SIGHUP]
    for number in (*_STOP_SIGNALS, *hangup):
        signal.signal(number, lambda number, _: stops.append(number))
    try:
        while not stops:
            for child in children:
                if child.pid is None and time.monotonic() >= child.started + _LEAST_LIFE_SECONDS:
                    _start(child)
            time.sleep(_TICK_SECONDS)
            for child in children:
                if child.pid is not None and child.has_ended() and not stops:
                    log.warning("child died", extra={"child": child.name, "cause": child.fate})
            watch()
    finally:
        for last in (False, True):
            _stop([child for child in children if child.stops_last == last], grace_seconds)


def _start(child: Child) -> None:
    parent = os.getpid()
    sys.stdout.flush()
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)
    try:
        child.pid, child.started = os.fork(), time.monotonic()
        if child.pid == 0:
            _live(child, parent)
    except OSError as fault:
        child.started = time.monotonic()
        log.error("child not started", extra={"child": child.name, "cause": str(fault)})
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _live(child: Child, parent: int) -> NoReturn:
    try:
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_DFL)
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
        _end_with_parent()
        if os.getppid() == parent:
            child.run(child)
    except BaseException:
        log.exception("child failed", extra={"child": child.name})
    finally:
        os._exit(1)


def _end_with_parent() -> None:
    """Have Linux send SIGTERM when the parent dies, however it dies."""
    if sys.platform == "linux":
        libc: Any = ctypes.CDLL(None)
        set_parent_death_signal = 1
        libc.prctl(set_parent_death_signal, int(signal.SIGTERM))


def _stop(children: Sequence[Child], grace_seconds: float) -> None:
    for number, seconds in ((signal.SIGTERM, grace_seconds), (signal.SIGKILL, 5.0)):
        for child in children:
            if child.pid is not None:
                os.kill(child.pid, number)
        deadline = time.monotonic() + seconds
        while [each for each in children if not each.has_ended()] and time.monotonic() < deadline:
            time.sleep(_TICK_SECONDS / 5)
