"""What a user may choose about a solve."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Options:
    algorithm: str = "auto"
    time_limit: float | None = None
    iteration_limit: int | None = None
    relative_gap: float = 0.0
    compare_with_mean: bool = False
