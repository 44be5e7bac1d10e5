"""Time to the proved optimum, beside the peers', with a check that the optima agree."""

import math
from collections.abc import Iterator
from functools import cache

from benchmarks.measure import Timing, time_haulage, time_peer
from benchmarks.peers import AT_THE_MEAN
from benchmarks.shapes import SHAPES
from benchmarks.workloads import CLIFFS, RECIPES

_DENSE, _FLOW = ("POT", "LEMON", "OR-Tools"), ("LEMON", "OR-Tools")
_UNIFORM = "stochastic-uniform-100x2000"

PEERS_OF: dict[str, tuple[str, ...]] = {
    _UNIFORM: ("Clarabel",),
    "stochastic-normal-100x2000": ("Clarabel",),
    "stochastic-normal-500x20000": ("Clarabel",),
    "stochastic-empirical-100x2000": _FLOW,
    "transport-uniform-3000": _DENSE,
    "transport-squared-3000": _DENSE,
    "transport-15x10000": (*_FLOW, "POT"),
    "transport-15x200000": _DENSE[::-1],
    "assignment-uniform-4000": ("lap", "POT"),
    "assignment-squared-4000": ("POT", "lap"),
    "assignment-product-1000": ("POT", "lap", "LEMON"),
    "flow-65536x8": _FLOW,
    "flow-4096x64": _FLOW,
    "generalized-flow-16384x8": ("HiGHS",),
    "generalized-transport-200x2000": ("HiGHS",),
    **{name: _DENSE for name in CLIFFS if name.startswith("transport")},
    **{name: ("POT", "lap") for name in CLIFFS if name.startswith("assignment")},
    "transport-200000x15": _DENSE[::-1],
    "flow-grid-200": _FLOW,
    **{name: (AT_THE_MEAN,) for name in SHAPES if name.startswith("retail")},
    "roads-50000": _FLOW,
    "weeks-52x2000": _FLOW[::-1],
    "pixel-flow-256": _FLOW,
    "pictures-64": (*_FLOW, "POT"),
    "shops-200x20000": _DENSE[::-1],
    "shops-1000x5000": (*_FLOW, "POT"),
    "couriers-3000": ("POT", "lap"),
}
"""Each workload's peers, the likely fastest first."""

FIRST_PATIENCE = 120.0


@cache
def _fastest_peer(name: str, seed: int) -> tuple[str, Timing]:
    """A peer is stopped once it has taken half as long again as the fastest before it."""
    timings: dict[str, Timing] = {}
    for peer in PEERS_OF[name]:
        patience = min([FIRST_PATIENCE, *(1.5 * each.seconds + 0.1 for each in timings.values())])
        if timing := time_peer(peer, RECIPES[name], seed, patience):
            timings[peer] = timing
    return min(timings.items(), key=lambda item: item[1].seconds)


def table(names: list[str], seed: int) -> Iterator[tuple[str, ...]]:
    yield "workload", "Haulage", "fastest peer", "times as fast", "arrays", "peak memory"
    for name in names:
        ours = time_haulage(RECIPES[name], seed)
        # No peer is exact for normal demand, so those rows stand beside the uniform problem.
        twin = _UNIFORM if name.startswith("stochastic-normal") else name
        peer, theirs = _fastest_peer(twin, seed)
        tolerance = 1e-6 if peer == "Clarabel" else 1e-9
        is_the_same = twin == name and peer != AT_THE_MEAN
        if is_the_same and not math.isclose(ours.objective, theirs.objective, rel_tol=tolerance):
            raise SystemExit(f"{name}: we found {ours.objective}, and {peer} {theirs.objective}")
        ratio = theirs.seconds / ours.seconds
        yield (
            name,
            f"{ours.seconds:.3g} s",
            f"{peer} {theirs.seconds:.3g} s" + " (uniform)" * (twin != name),
            f"{ratio:.0f}" if ratio >= 10 else f"{ratio:.2f}",
            f"{ours.array_bytes / 1e6:.0f} MB",
            f"{ours.peak_bytes / 1e6:.0f} MB",
        )
