"""Hultz, Klingman and Russell's advanced dual start against a plain one, on their problem sizes.

`python -m benchmarks.dual_start [--seeds N]` prints the tables as Markdown. The plain start is the
tree of shortest paths from the same first source, which ignores the supplies. The pivots that
follow obey the same rules. The problems are built in NETGEN's manner, but are not the paper's.
"""

import argparse
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from benchmarks.workloads import Document, split
from solvers.algorithms.network_dual.dual_simplex import DualSimplex
from solvers.algorithms.network_dual.method import DualSearch
from solvers.algorithms.network_dual.start import ADVANCED, FORWARD
from solvers.algorithms.network_simplex import network_simplex
from solvers.model.problem import Network, Problem
from solvers.model.validation import read_problem
from solvers.primitives.search import Search


class Size(NamedTuple):
    sources: int
    sinks: int
    arcs: int
    supply: int
    depots: int = 0
    """Nodes that only pass flow on."""


TABLE_I = [
    *(Size(100, 100, arcs, 100_000) for arcs in (1300, 1509, 2000, 2200, 2900)),
    *(Size(150, 150, arcs, 150_000) for arcs in (3150, 4500, 5155, 6075, 6300)),
    *(Size(200, 200, arcs, 200) for arcs in (1500, 2250, 3000, 3750, 4500)),
    *(Size(50, 50, arcs, 1_000_000, depots=900) for arcs in (2900, 3400, 4400)),
]
TABLE_III = [
    Size(sources, nodes - sources, min(arcs, sources * (nodes - sources)), 30_000)
    for nodes, sources, arcs in (
        *((100, 2, 150), (200, 5, 500), (500, 4, 1000), (500, 4, 1500)),
        *((1000, 2, 1500), (1000, 2, 1800), (1000, 3, 3000), (1000, 5, 2000), (1000, 5, 4500)),
        *((1450, 5, 2000), (1500, 5, 2500), (1500, 5, 6000)),
    )
]
PAPERS_PIVOTS = [
    *((535, 318), (532, 447), (757, 443), (577, 401), (670, 546)),
    *((1188, 701), (1500, 760), (1862, 881), (1652, 819), (1528, 1318)),
    *((655, 276), (770, 276), (1043, 385)),
]
"""Their table II: from the earlier start and from the advanced one, on the first 13 problems."""

SEARCHES: dict[str, Callable[[Problem], Search]] = {
    "plain": lambda problem: DualSearch(DualSimplex(problem, None, FORWARD)),
    "advanced": lambda problem: DualSearch(DualSimplex(problem, None, ADVANCED)),
    "primal": lambda problem: network_simplex.begin(problem, None),
}


def network(rng: Generator, size: Size) -> Document:
    """A skeleton that can carry the supplies, and random arcs; costs of 1 to 100, no capacities."""
    nodes, first_sink = size.sources + size.depots + size.sinks, size.sources + size.depots
    supply, demand = split(rng, size.supply, size.sources), split(rng, size.supply, size.sinks)
    # Each source heads a chain of depots, whose end serves the sinks by the north-west corner rule.
    chain_end, arcs = list(range(size.sources)), set()
    for depot in range(size.sources, first_sink):
        source = rng.integers(size.sources)
        arcs.add((chain_end[source], depot))
        chain_end[source] = depot
    ends = np.cumsum(supply), np.cumsum(demand)
    units = np.union1d(*ends)
    for source, sink in zip(*(np.searchsorted(each, units) for each in ends), strict=True):
        arcs.add((chain_end[source], first_sink + sink))
    while len(arcs) < size.arcs:
        tail, head = rng.integers(first_sink), rng.integers(size.sources, nodes)
        if tail != head:
            arcs.add((int(tail), int(head)))
    tails, heads = np.array(sorted(arcs)).T
    return {
        "kind": "min_cost_flow",
        "supply": np.concatenate((supply, np.zeros(size.depots), -demand)),
        "arcs": {"tail": tails, "head": heads, "cost": rng.integers(1, 101, len(arcs))},
    }


def measure(size: Size, seeds: int) -> tuple[dict[str, float], dict[str, float]]:
    """Each search's mean pivots, and its CPU seconds in all."""
    pivots, seconds = dict.fromkeys(SEARCHES, 0.0), dict.fromkeys(SEARCHES, 0.0)
    for seed in range(seeds):
        problem, optima = read_problem(network(np.random.default_rng(seed), size)), set()
        assert isinstance(problem, Network)
        for name, begin in SEARCHES.items():
            began = time.process_time()
            search = begin(problem)
            while not search.finished:
                search.advance(10**9, 10**9)
            seconds[name] += time.process_time() - began
            pivots[name] += search.iterations / seeds
            plan = search.plan(0.0)
            assert plan is not None
            optima.add(problem.cost[plan.route] @ plan.amount)
        if len(optima) > 1:
            raise RuntimeError(f"The optima differ on {size}, seed {seed}: {optima}")
    return pivots, seconds


def table(sizes: list[Size], claims: list[tuple[int, int]], seeds: int) -> Iterator[list[str]]:
    yield [
        *("problem", "sources × sinks", "arcs", "plain start", "advanced start", "saved"),
        *("saved in the paper", "primal", "time, dual ÷ primal"),
    ]
    yield ["---"] * 9
    for row, size in enumerate(sizes):
        pivots, seconds = measure(size, seeds)
        yield [
            str(row + 1),
            f"{size.sources} × {size.sinks}" + f", {size.depots} between" * bool(size.depots),
            str(size.arcs),
            f"{pivots['plain']:.0f}",
            f"{pivots['advanced']:.0f}",
            f"{1 - pivots['advanced'] / pivots['plain']:.0%}",
            f"{1 - claims[row][1] / claims[row][0]:.0%}" if row < len(claims) else "",
            f"{pivots['primal']:.0f}",
            f"{seconds['advanced'] / seconds['primal']:.1f}",
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20, help="problems of each size")
    seeds = parser.parse_args().seeds
    measure(TABLE_I[0], 1)  # loads the kernels
    for title, sizes, claims in (("I", TABLE_I, PAPERS_PIVOTS), ("III", TABLE_III, [])):
        print(f"\n## Table {title}: mean pivots\n")
        for row in table(sizes, claims, seeds):
            print("| " + " | ".join(row) + " |", flush=True)


if __name__ == "__main__":
    main()
