"""Time to the proved optimum, beside the peers', with a check that the optima agree."""

import math
from collections.abc import Iterator
from functools import cache

from benchmarks.measure import Timing, time_haulage, time_peer
from benchmarks.workloads import CLIFFS, WORKLOADS

_DENSE, _FLOW = ("POT", "LEMON", "OR-Tools"), ("LEMON", "OR-Tools")
_UNIFORM = "stochastic-uniform-100x2000"

# For each workload: its peers, the likely fastest first, and how many times as fast we aim to be.
GOALS: dict[str, tuple[tuple[str, ...], float]] = {
    _UNIFORM: (("Clarabel",), 50),
    "stochastic-normal-100x2000": (("Clarabel",), 50),
    "stochastic-normal-500x20000": (("Clarabel",), 2),
    "stochastic-empirical-100x2000": (_FLOW, 3),
    "transport-uniform-3000": (_DENSE, 10),
    "transport-squared-3000": (_DENSE, 5),
    "transport-15x10000": ((*_FLOW, "POT"), 6),
    "transport-15x200000": (_DENSE[::-1], 20),
    "assignment-uniform-4000": (("lap", "POT"), 4),
    "assignment-squared-4000": (("POT", "lap"), 6),
    "assignment-product-1000": (("POT", "lap", "LEMON"), 1),
    "flow-65536x8": (_FLOW, 1.5),
    "flow-4096x64": (_FLOW, 1.5),
    "generalized-flow-16384x8": (("HiGHS",), 10),
    "generalized-transport-200x2000": (("HiGHS",), 25),
    **{name: (_DENSE, 0.5) for name in CLIFFS if name.startswith("transport")},
    **{name: (("POT", "lap"), 0.5) for name in CLIFFS if name.startswith("assignment")},
    "transport-200000x15": (_DENSE[::-1], 0.5),
    "flow-grid-200": (_FLOW, 0.5),
}

FIRST_PATIENCE = 120.0
_RECIPES = WORKLOADS | CLIFFS


@cache
def _fastest_peer(name: str, seed: int) -> tuple[str, Timing]:
    """A peer is stopped once it has taken half as long again as the fastest before it."""
    timings: dict[str, Timing] = {}
    for peer in GOALS[name][0]:
        patience = min([FIRST_PATIENCE, *(1.5 * each.seconds + 0.1 for each in timings.values())])
        if timing := time_peer(peer, _RECIPES[name], seed, patience):
            timings[peer] = timing
    return min(timings.items(), key=lambda item: item[1].seconds)


def table(names: list[str], seed: int) -> Iterator[tuple[str, ...]]:
    yield "workload", "Haulage", "fastest peer", "times as fast", "aim", "arrays", "peak memory"
    for name in names:
        ours = time_haulage(_RECIPES[name], seed)
        # No peer is exact for normal demand, so those rows stand beside the uniform problem.
        twin = _UNIFORM if name.startswith("stochastic-normal") else name
        peer, theirs = _fastest_peer(twin, seed)
        tolerance = 1e-6 if peer == "Clarabel" else 1e-9
        if twin == name and not math.isclose(ours.objective, theirs.objective, rel_tol=tolerance):
            raise SystemExit(f"{name}: we found {ours.objective}, and {peer} {theirs.objective}")
        ratio, aim = theirs.seconds / ours.seconds, GOALS[name][1]
        yield (
            name,
            f"{ours.seconds:.3g} s",
            f"{peer} {theirs.seconds:.3g} s" + " (uniform)" * (twin != name),
            f"{ratio:.0f}" if ratio >= 10 else f"{ratio:.2f}",
            f"{aim:g}" + " (missed)" * (ratio < aim),
            f"{ours.array_bytes / 1e6:.0f} MB",
            f"{ours.peak_bytes / 1e6:.0f} MB",
        )
