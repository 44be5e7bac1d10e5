"""Problems whose costs follow from `locations`: time to the proved optimum, and peak memory."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.random import Generator

from benchmarks import shapes
from benchmarks.measure import time_haulage, time_peer
from benchmarks.shapes import Document

PATIENCE = 120.0
_UNITS_IN_A_DEGREE = 30


def pictures(rng: Generator, side: int) -> Document:
    pixels = np.mgrid[:side, :side].reshape(2, -1).T.astype(float)
    return {
        "kind": "transportation",
        "supply": shapes.picture(rng, side),
        "demand": shapes.picture(rng, side),
        "locations": {"sources": pixels, "destinations": pixels, "metric": "squared_euclidean"},
    }


def _to_towns(rng: Generator, m: int, n: int) -> Document:
    """On the globe, over a region of a continent's size."""
    points = {"sources": shapes.MAP_SIDE * rng.random((m, 2)), "destinations": shapes.towns(rng, n)}
    return {side: at / _UNITS_IN_A_DEGREE for side, at in points.items()}


def shops(rng: Generator, m: int, n: int) -> Document:
    demand = np.ceil(rng.lognormal(3, 1, n)).astype(np.int64)
    return {
        "kind": "transportation",
        "supply": shapes.split(rng, int(1.03 * demand.sum()), m),
        "demand": demand,
        "locations": _to_towns(rng, m, n),
    }


def retail(rng: Generator, m: int, n: int) -> Document:
    problem = shops(rng, m, n)
    means = problem["demand"].tolist()
    return problem | {
        "kind": "stochastic_transportation",
        "demand": [{"distribution": "normal", "mean": mean, "std": 0.3 * mean} for mean in means],
        "cost_per_distance": 0.003,
        "shortage_cost": 20,
        "surplus_cost": 2,
    }


def couriers(rng: Generator, n: int) -> Document:
    return {"kind": "assignment", "locations": _to_towns(rng, n, n)}


RECIPES = {
    "located-pictures-128": partial(pictures, side=128),
    "located-pictures-256": partial(pictures, side=256),
    "located-shops-1000x100000": partial(shops, m=1000, n=100_000),
    "located-shops-1000x1000000": partial(shops, m=1000, n=1_000_000),
    "located-couriers-10000": partial(couriers, n=10_000),
    "located-retail-300x30000": partial(retail, m=300, n=30_000),
}
YARDSTICKS = {"located-pictures-128": ("LEMON", "pictures-64")}
"""The peers need the matrix, so one stands beside a problem with a sixteenth of the routes."""


def table(names: list[str], seed: int) -> Iterator[tuple[str, ...]]:
    yield "workload", "Haulage", "peak memory", "yardstick", "times as fast"
    for name in names:
        ours, beside = time_haulage(RECIPES[name], seed), ("", "")
        if name in YARDSTICKS:
            peer, smaller = YARDSTICKS[name]
            if theirs := time_peer(peer, shapes.SHAPES[smaller], seed, PATIENCE):
                ratio = theirs.seconds / ours.seconds
                beside = f"{peer} on {smaller} {theirs.seconds:.3g} s", f"{ratio:.1f}"
        yield name, f"{ours.seconds:.3g} s", f"{ours.peak_bytes / 1e6:.0f} MB", *beside
