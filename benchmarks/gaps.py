"""Single sourcing: the proved gap after a fixed time, beside that of HiGHS's integer search."""

from collections.abc import Iterator

import haulage
from benchmarks.measure import isolated
from benchmarks.peers import highs_bounds
from benchmarks.workloads import build

OUR_SECONDS = {"single-source-15x10000": 1.0, "single-source-30x300": 10.0}
PEER_SECONDS = 10.0


def table(names: list[str], seed: int) -> Iterator[tuple[str, ...]]:
    yield "workload", "Haulage's gap", "after", f"HiGHS's gap after {PEER_SECONDS:g} s"
    for name in names:
        problem = build(name, seed)
        ours = haulage.solve(problem, time_limit=OUR_SECONDS[name])
        lower, upper = isolated(highs_bounds, problem, PEER_SECONDS)
        assert ours.lower_bound is not None and ours.upper_bound is not None
        if max(lower, ours.lower_bound) > min(upper, ours.upper_bound) * (1 + 1e-9):
            raise SystemExit(f"{name}: HiGHS's bounds, {lower} and {upper}, contradict ours")
        yield name, f"{ours.gap:.4%}", f"{ours.solve_seconds:.2f} s", f"{1 - lower / upper:.2%}"
