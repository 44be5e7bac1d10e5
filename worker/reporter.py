"""Between a running solve and its job's row."""

import logging
import signal
import threading
import time
from collections.abc import Callable

from formats import pack_result
from jobs.attempts import Attempts, Progress
from jobs.database import Unavailable
from jobs.job import Job
from jobs.settings import Settings
from solvers.engine.progress import Point
from solvers.model.result import Result
from worker.heartbeat import BEAT_SECONDS

log = logging.getLogger("haulage.worker")

CHECKPOINT_SECONDS = 0.15
CHECKPOINT_SHARE = 0.15
"""The share of the time that checkpoints may take, where plans are large."""

EARLY_POINTS, POINT_SPACING = 200, 1 / 300
"""After the early ones, points are kept this share of the time apart: some 3,000 in a day."""

STUCK_LEASES, STUCK_SECONDS = 10, 60
"""A solve that gives no sign of life for so many leases, and seconds more, ends its process."""


class Reporter:
    """A watcher for the driver. It renews the lease, stores checkpoints and reads the stop flag."""

    def __init__(
        self, attempts: Attempts, job: Job, settings: Settings, stopping: threading.Event
    ) -> None:
        self._attempts, self._job, self._stopping = attempts, job, stopping
        self._lease = settings.lease_seconds
        self._lock = threading.Lock()
        self._stop = self._lost = False
        self._silence = 0.0
        self._renewed, self._checkpoint_due = time.monotonic(), 0.0
        self._history: list[Point] = []
        self._points_stored = 0
        self._latest: tuple[Point, Callable[[], Result]] | None = None
        self._stored: Point | None = None

    def stop_requested(self) -> bool:
        self._silence = 0.0
        return self._stop or self._lost or self._stopping.is_set()

    def progress(self, point: Point, incumbent: Callable[[], Result]) -> None:
        with self._lock:
            self._latest, history = (point, incumbent), self._history
            early = len(history) < EARLY_POINTS
            if early or point.seconds - history[-1].seconds >= point.seconds * POINT_SPACING:
                history.append(point)

    def last_progress(self, result: Result) -> Progress:
        if self._latest and self._latest[0] is not self._history[-1]:
            self._history.append(self._latest[0])
        return Progress(result, pack_result(result), self._unstored_points())

    def _unstored_points(self) -> list[tuple[int, Point]]:
        return list(enumerate(self._history[self._points_stored :], self._points_stored))

    def report(self) -> None:
        """Called from another thread, at each heartbeat."""
        try:
            self._lost = self._lost or not self._keep_in_touch()
        except Unavailable:
            return
        # Counted in beats, so that time spent frozen or without a database is left out.
        self._silence += BEAT_SECONDS
        if self._silence > STUCK_LEASES * self._lease + STUCK_SECONDS:
            log.error("solve is stuck", extra={"job_id": self._job.id})
            signal.raise_signal(signal.SIGALRM)

    def _keep_in_touch(self) -> bool:
        """False once the job is erased or in other hands."""
        asked = self._attempts.stop_requested(self._job)
        if asked is None:
            return False
        self._stop = asked
        if time.monotonic() >= self._checkpoint_due and not asked:
            self._checkpoint()
        if time.monotonic() >= self._renewed + self._lease / 4:
            self._attempts.renew(self._job)
            self._renewed = time.monotonic()
        return True

    def _checkpoint(self) -> None:
        began = time.monotonic()
        with self._lock:
            latest, points = self._latest, self._unstored_points()
        if latest is None or latest[0] is self._stored:
            return
        point, incumbent = latest
        try:
            result = incumbent()
            packed = None if _same_bounds(point, self._stored) else pack_result(result)
            self._attempts.checkpoint(self._job, Progress(result, packed, points))
        except Exception as fault:
            log.warning("no checkpoint", extra={"job_id": self._job.id, "cause": repr(fault)})
            self._checkpoint_due = time.monotonic() + 1.0
        else:
            self._stored, self._renewed = point, time.monotonic()
            self._points_stored += len(points)
            spent = self._renewed - began
            self._checkpoint_due = began + max(CHECKPOINT_SECONDS, spent / CHECKPOINT_SHARE)


def _same_bounds(point: Point, other: Point | None) -> bool:
    if other is None:
        return False
    return (point.lower_bound, point.upper_bound) == (other.lower_bound, other.upper_bound)
