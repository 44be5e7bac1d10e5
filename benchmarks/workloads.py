"""Seeded benchmark problems, as `haulage.solve` takes them.

`python -m benchmarks.workloads NAME [SEED]` prints one as a job request.
"""

import json
import sys
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator

from benchmarks import shapes
from benchmarks.shapes import SHAPES, Document, split


def distances(rng: Generator, m: int, n: int) -> np.ndarray:
    """Between m and n random points of the unit square."""
    return shapes.distances(rng.random((m, 2)), rng.random((n, 2)))


def _clustered(rng: Generator, m: int, n: int) -> np.ndarray:
    centres = rng.random((12, 2))
    points = (centres[rng.integers(0, 12, k)] + rng.normal(0, 0.01, (k, 2)) for k in (m, n))
    return np.rint(1e6 * shapes.distances(*points) ** 2)


def _grid(rng: Generator, m: int, n: int) -> np.ndarray:
    points = (np.column_stack(np.divmod(np.arange(k), round(k**0.5))) for k in (m, n))
    return np.rint(shapes.distances(*points) ** 2)


def _sorted(rng: Generator, m: int, n: int) -> np.ndarray:
    points = (each[np.argsort(each[:, 0])] for each in (rng.random((m, 2)), rng.random((n, 2))))
    return np.rint(1e6 * shapes.distances(*points) ** 2)


COSTS: dict[str, Callable[[Generator, int, int], np.ndarray]] = {
    "uniform": lambda rng, m, n: rng.integers(1, 10**6, (m, n)),
    "distance": lambda rng, m, n: np.rint(1e6 * distances(rng, m, n)),
    "squared": lambda rng, m, n: np.rint(1e6 * distances(rng, m, n) ** 2),
    # Machol and Wien's costs, which are hard for shortest-path methods.
    "product": lambda rng, m, n: np.multiply.outer(np.arange(m) + 1, np.arange(n) + 1),
    "equal": lambda rng, m, n: np.full((m, n), 7),
    "few": lambda rng, m, n: rng.integers(1, 6, (m, n)),
    "identical-rows": lambda rng, m, n: np.tile(rng.integers(1, 10**6, n), (m, 1)),
    "sorted": _sorted,
    "clustered": _clustered,
    "grid": _grid,
}


def transportation(rng: Generator, m: int, n: int, costs: str, spare: float = 0.0) -> Document:
    demand = rng.integers(1, 101, n)
    return {
        "kind": "transportation",
        "demand": demand,
        "supply": split(rng, int(demand.sum() * (1 + spare)), m),
        "cost": COSTS[costs](rng, m, n).astype(float),
    }


def tall_transportation(rng: Generator, m: int, n: int) -> Document:
    """Many small sources, a twentieth of whose supply is spare, and few destinations."""
    supply = rng.integers(1, 101, m)
    return {
        "kind": "transportation",
        "supply": supply,
        "demand": split(rng, int(supply.sum() / 1.05), n),
        "cost": COSTS["distance"](rng, m, n),
    }


def assignment(rng: Generator, n: int, costs: str) -> Document:
    return {"kind": "assignment", "cost": COSTS[costs](rng, n, n).astype(float)}


def single_source(rng: Generator, m: int, n: int, spare: float = 0.02) -> Document:
    cost = transportation(rng, m, n, "distance", spare)["cost"]
    demand = np.ceil(rng.lognormal(3, 1, n)).astype(np.int64)
    supply = split(rng, int(demand.sum() * (1 + spare)), m)
    return {"kind": "single_source", "supply": supply, "demand": demand, "cost": cost}


def generalized_transportation(rng: Generator, m: int, n: int) -> Document:
    problem = transportation(rng, m, n, "distance", 0.05)
    problem.update(kind="generalized_transportation", usage=rng.uniform(0.6, 1.6, (m, n)).round(3))
    return problem


def min_cost_flow(rng: Generator, nodes: int, degree: int) -> Document:
    """√nodes sources and as many sinks. A costly ring through every node makes it feasible."""
    terminals = int(nodes**0.5)
    total = 1000 * terminals
    sources, sinks = split(rng, total, terminals), split(rng, total, terminals)
    supply = np.concatenate((sources, np.zeros(nodes - 2 * terminals, np.int64), -sinks))

    ring, chords = rng.permutation(nodes), nodes * (degree - 1)
    tail = np.concatenate((ring, rng.integers(0, nodes, chords)))
    chord_heads = (tail[nodes:] + rng.integers(1, nodes, chords)) % nodes
    head = np.concatenate((np.roll(ring, -1), chord_heads))
    cost = np.concatenate((np.full(nodes, 10_000), rng.integers(1, 10_001, chords)))
    capacity = np.concatenate((np.full(nodes, total), rng.integers(1, 1001, chords)))
    order = np.lexsort((head, tail))
    columns = {"tail": tail, "head": head, "cost": cost, "capacity": capacity}
    arcs = {title: column[order] for title, column in columns.items()}
    return {"kind": "min_cost_flow", "supply": supply, "arcs": arcs}


def grid_flow(rng: Generator, side: int) -> Document:
    """From one side of a square grid to the other, with an arc each way between neighbours."""
    node = np.arange(side * side).reshape(side, side)
    one = np.append(node[:, :-1], node[:-1])
    other = np.append(node[:, 1:], node[1:])
    supply = np.zeros(side * side, np.int64)
    supply[node[:, 0]], supply[node[:, -1]] = 300, -300
    arcs = {"tail": np.append(one, other), "head": np.append(other, one)}
    arcs["cost"] = rng.integers(1, 10_000, 2 * len(one))
    arcs["capacity"] = rng.integers(500, 1000, 2 * len(one))
    return {"kind": "min_cost_flow", "supply": supply, "arcs": arcs}


def generalized_flow(rng: Generator, nodes: int, degree: int) -> Document:
    """Arcs lose up to 15%. A loop at each source wastes supply, and one at each sink buys some."""
    problem = min_cost_flow(rng, nodes, degree)
    supply = np.where(problem["supply"] > 0, 2, 1) * problem["supply"]
    arcs = problem["arcs"]
    arcs["gain"] = rng.uniform(0.85, 1.0, nodes * degree).round(3)
    terminal = np.flatnonzero(supply)
    is_sink = supply[terminal] < 0
    for title, loops in (
        ("tail", terminal),
        ("head", terminal),
        ("cost", 200_000 * is_sink),
        ("capacity", 2 * abs(supply[terminal])),
        ("gain", np.where(is_sink, 2.0, 0.5)),
    ):
        arcs[title] = np.concatenate((arcs[title], loops))
    return {"kind": "generalized_flow", "supply": supply, "arcs": arcs}


def stochastic(rng: Generator, m: int, n: int, distribution: str) -> Document:
    """The supply is 95% of the mean demand."""
    mean = rng.uniform(20, 100, n).round(2)
    spread = (mean * rng.uniform(0.1, 0.5, n)).round(2)
    if distribution == "empirical":
        parameters = {"samples": rng.gamma(4, mean[:, None] / 4, (n, 50)).round(1)}
    elif distribution == "normal":
        parameters = {"mean": mean, "std": spread}
    else:
        parameters = {"low": mean - spread, "high": mean + spread}
    return {
        "kind": "stochastic_transportation",
        "demand": [
            {"distribution": distribution, **{key: each[j] for key, each in parameters.items()}}
            for j in range(n)
        ],
        "supply": split(rng, int(0.95 * mean.sum()), m),
        "cost": (100 * distances(rng, m, n)).round(3),
        "shortage_cost": rng.uniform(80, 200, n).round(2),
        "surplus_cost": rng.uniform(0, 20, n).round(2),
    }


Recipe = Callable[[Generator], Document]

WORKLOADS: dict[str, Recipe] = {
    **{
        f"stochastic-{each}-100x2000": partial(stochastic, m=100, n=2000, distribution=each)
        for each in ("uniform", "normal", "empirical")
    },
    "stochastic-normal-500x20000": partial(stochastic, m=500, n=20_000, distribution="normal"),
    **{
        f"transport-{each}-3000": partial(transportation, m=3000, n=3000, costs=each)
        for each in ("uniform", "squared")
    },
    **{
        f"transport-15x{n}": partial(transportation, m=15, n=n, costs="distance", spare=0.05)
        for n in (10_000, 200_000)
    },
    "assignment-uniform-4000": partial(assignment, n=4000, costs="uniform"),
    "assignment-squared-4000": partial(assignment, n=4000, costs="squared"),
    "assignment-product-1000": partial(assignment, n=1000, costs="product"),
    "flow-65536x8": partial(min_cost_flow, nodes=65_536, degree=8),
    "flow-4096x64": partial(min_cost_flow, nodes=4096, degree=64),
    "generalized-flow-16384x8": partial(generalized_flow, nodes=16_384, degree=8),
    "generalized-transport-200x2000": partial(generalized_transportation, m=200, n=2000),
    "single-source-15x10000": partial(single_source, m=15, n=10_000),
    "single-source-30x300": partial(single_source, m=30, n=300),
}

_AWKWARD_COSTS = ("equal", "few", "identical-rows", "sorted", "clustered", "grid")
CLIFFS: dict[str, Recipe] = {
    **{
        f"transport-{each}-2000": partial(transportation, m=2000, n=2000, costs=each)
        for each in _AWKWARD_COSTS
    },
    **{
        f"assignment-{each}-2000": partial(assignment, n=2000, costs=each)
        for each in _AWKWARD_COSTS
    },
    "transport-200000x15": partial(tall_transportation, m=200_000, n=15),
    "flow-grid-200": partial(grid_flow, side=200),
}
"""Inputs on which a method that is tuned to random data may fall far behind."""

RECIPES: dict[str, Recipe] = {**SHAPES, **WORKLOADS, **CLIFFS}


def build(name: str, seed: int = 0) -> Document:
    return RECIPES[name](np.random.default_rng(seed))


if __name__ == "__main__":
    if len(sys.argv) < 2:
        print("\n".join(RECIPES))
    else:
        request = {"problem": build(sys.argv[1], *map(int, sys.argv[2:]))}
        json.dump(request, sys.stdout, default=np.ndarray.tolist)
