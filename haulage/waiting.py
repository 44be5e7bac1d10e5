"""Waiting for a job or a batch: on the service's stream of events, or else by polling."""

import contextlib
import json
import math
import threading
import time
from collections.abc import Callable, Mapping
from typing import Any, Protocol

from haulage.connection import Connection

_TICK_SECONDS = 0.2
_HOLD_SECONDS = 20
"""How long the service may hold an answer back: less than a proxy's patience."""
_WORTH_A_STREAM_SECONDS = 2.0
_SILENCE_SECONDS = 3.0
"""A stream speaks each second. One that does not is frozen, or held back by a proxy."""


class Awaited(Protocol):
    id: str
    status: str
    _connection: Connection

    @property
    def ended(self) -> bool: ...

    def _see(self, fields: Mapping[str, Any]) -> None: ...

    def _update(self, method: str, part: str = "", **details: Any) -> Any: ...


def wait_for(
    awaited: Awaited,
    timeout: float | None,
    progress: Callable[[Any], object] | None,
    events: str | None = None,
) -> None:
    """`events` is the path of its stream, if it has one."""
    deadline = math.inf if timeout is None else time.monotonic() + timeout
    if events and not awaited.ended and (timeout is None or timeout >= _WORTH_A_STREAM_SECONDS):
        _follow(awaited, events, deadline, progress)
        if not awaited.ended and time.monotonic() < deadline:
            _poll(awaited, deadline, progress)
    else:
        _poll(awaited, deadline, progress)
    if not awaited.ended:
        what = f"{type(awaited).__name__} {awaited.id}"
        raise TimeoutError(f"{what} is still {awaited.status} after {timeout:g} s.")
    if progress:
        progress(awaited)


def _poll(awaited: Awaited, deadline: float, progress: Callable[[Any], object] | None) -> None:
    while not awaited.ended:
        began = time.monotonic()
        left = max(deadline - began - _TICK_SECONDS, 0)
        hold = 0 if progress else int(min(left, _HOLD_SECONDS))
        try:
            if awaited._update("GET", wait=hold, deadline=deadline).ended:
                return
        except TimeoutError:
            return
        if progress:
            progress(awaited)
        if awaited.ended or time.monotonic() >= deadline:
            return
        time.sleep(max(min(began + _TICK_SECONDS, deadline) - time.monotonic(), 0))


def _follow(
    awaited: Awaited, path: str, deadline: float, progress: Callable[[Any], object] | None
) -> None:
    """Until the end or the deadline, or until the stream fails."""
    with contextlib.closing(_Stream(awaited._connection, path)) as stream:
        seen = None
        while not awaited.ended and (left := deadline - time.monotonic()) > 0:
            is_over = stream.over.wait(min(left, _TICK_SECONDS))
            if (latest := stream.latest) is not None and latest is not seen:
                awaited._see(seen := latest)
            if is_over:
                return
            if progress and not awaited.ended:
                progress(awaited)


class _Stream:
    """A thread reads it, so that neither progress nor a timeout depends on the service."""

    def __init__(self, connection: Connection, path: str) -> None:
        self.latest: dict[str, Any] | None = None
        self.over, self._is_wanted = threading.Event(), True
        threading.Thread(target=self._read, args=(connection, path), daemon=True).start()

    def close(self) -> None:
        self._is_wanted = False

    def _read(self, connection: Connection, path: str) -> None:
        # Whatever is wrong, the polling that follows meets it too, and retries or reports it.
        with contextlib.suppress(Exception), connection.stream(path, _SILENCE_SECONDS) as response:
            event = ""
            for line in response.raise_for_status().iter_lines():
                if not self._is_wanted:
                    break
                field, _, value = line.partition(": ")
                if field == "data" and event == "job":
                    self.latest = json.loads(value)
                event = value if field == "event" else event if line else ""
        self.over.set()
