"""How a solve is watched and stopped from outside."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from solvers.model.result import Result


@dataclass(frozen=True)
class Point:
    """The best bounds at a moment, in the user's sense of the objective."""

    seconds: float
    iteration: int
    lower_bound: float | None
    upper_bound: float | None
    objective: float | None
    gap: float | None


class Watcher(Protocol):
    """Both methods are called in the solving thread, and should return at once."""

    def stop_requested(self) -> bool:
        """Asked about every 20 ms."""

    def progress(self, point: Point, incumbent: Callable[[], Result]) -> None:
        """Told several times a second, and at the end.

        `incumbent` gives the result as it stood at this point. It may be kept, and be called
        later from another thread.
        """


@dataclass(frozen=True)
class Stopper:
    """A watcher that only stops the solve."""

    stop_requested: Callable[[], bool]

    def progress(self, point: Point, incumbent: Callable[[], Result]) -> None:
        """Nobody is told."""
