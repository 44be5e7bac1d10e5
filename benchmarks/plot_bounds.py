"""`python -m benchmarks.plot_bounds OUT.png` draws the two bounds of some solves closing."""

import sys
from collections.abc import Callable

from matplotlib.figure import Figure

from benchmarks.workloads import build
from solvers.engine.driver import solve
from solvers.engine.precompile import precompile
from solvers.engine.progress import Point
from solvers.model.options import Options
from solvers.model.result import Result
from solvers.model.validation import read_problem

RUNS = (
    ("stochastic-normal-500x20000", "auto"),
    ("stochastic-normal-100x2000", "dual_forest"),
    ("single-source-30x300", "auto"),
)


class Trace:
    def __init__(self) -> None:
        self.points: list[Point] = []

    def stop_requested(self) -> bool:
        return False

    def progress(self, point: Point, incumbent: Callable[[], Result]) -> None:
        self.points.append(point)


def main(path: str) -> None:
    precompile()
    figure = Figure(figsize=(12, 3.6), layout="constrained")
    for axes, (name, algorithm) in zip(figure.subplots(1, len(RUNS)), RUNS, strict=True):
        trace = Trace()
        solve(read_problem(build(name)), Options(algorithm, time_limit=10), watcher=trace)
        best = trace.points[-1].upper_bound
        assert best is not None
        for side, label in (("upper_bound", "the plan"), ("lower_bound", "lower bound")):
            known = [point for point in trace.points if getattr(point, side) is not None]
            excess = [100 * (getattr(point, side) / best - 1) for point in known]
            axes.step([point.seconds for point in known], excess, ".-", where="post", label=label)
        axes.set(title=f"{name}, {algorithm}", xlabel="seconds", ylabel="% above the last plan")
        axes.set_xlim(left=0)
        axes.grid(alpha=0.3)
        axes.legend()
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    main(sys.argv[1])
