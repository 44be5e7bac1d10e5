"""The thread that speaks to the database while the main thread solves."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

log = logging.getLogger("haulage.worker")

BEAT_SECONDS = 0.04


class Heartbeat:
    """One serves all the jobs of a process, so that a quick job starts and wakes no thread."""

    def __init__(self) -> None:
        self._turn = threading.Condition()
        self._action: Callable[[], None] | None = None
        self._due = 0.0
        threading.Thread(target=self._beat, daemon=True).start()

    @contextmanager
    def calling(self, action: Callable[[], None]) -> Iterator[None]:
        """Call this at each beat. Leaving waits for a call that is under way."""
        with self._turn:
            self._action, self._due = action, time.monotonic() + BEAT_SECONDS
            self._turn.notify()
        try:
            yield
        finally:
            with self._turn:
                self._action = None

    def _beat(self) -> None:
        while True:
            with self._turn:
                self._turn.wait_for(lambda: self._action)
                if self._action and time.monotonic() >= self._due:
                    try:
                        self._action()
                    except Exception:
                        log.exception("heartbeat failed")
                    self._due = time.monotonic() + BEAT_SECONDS
            time.sleep(max(self._due - time.monotonic(), 0.0))
