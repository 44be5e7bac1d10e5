"""How time and memory grow when a problem has ten times the cells or arcs."""

from collections.abc import Iterator
from functools import partial

from benchmarks.measure import time_haulage
from benchmarks.workloads import RECIPES

LARGER: dict[str, dict[str, int]] = {
    "retail-normal-100x2000": {"n": 20_000},
    "stochastic-normal-100x2000": {"n": 20_000},
    "transport-uniform-3000": {"m": 9487, "n": 9487},
    "transport-squared-3000": {"m": 9487, "n": 9487},
    "transport-15x200000": {"n": 2_000_000},
    "transport-200000x15": {"m": 2_000_000},
    "flow-4096x64": {"nodes": 40_960},
    "flow-65536x8": {"nodes": 655_360},
    "generalized-flow-16384x8": {"nodes": 163_840},
    "generalized-transport-200x2000": {"n": 20_000},
}


def table(names: list[str], seed: int) -> Iterator[tuple[str, ...]]:
    yield "workload", "grown to", "time", "times as long", "arrays", "peak memory"
    for name in names:
        recipe = RECIPES[name]
        small = time_haulage(recipe, seed)
        large = time_haulage(partial(recipe, **LARGER[name]), seed)
        yield (
            name,
            ", ".join(f"{key} = {size:,}" for key, size in LARGER[name].items()),
            f"{large.seconds:.3g} s",
            f"{large.seconds / small.seconds:.0f}",
            f"{large.array_bytes / 1e6:.0f} MB",
            f"{large.peak_bytes / 1e6:.0f} MB",
        )
