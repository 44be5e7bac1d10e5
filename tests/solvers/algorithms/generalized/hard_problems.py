"""Seeded problems that strain the arithmetic of a network with gains. Most have a plan."""

import numpy as np


def _network(rng, nodes, tail, head, gain, cost=None, scale=1.0):
    """The supplies come from a hidden flow. `scale` is the size of each arc's amounts."""
    count = len(tail)
    flow = rng.integers(1, 10, count) * (rng.random(count) < 0.6) * scale
    capacity = flow + rng.integers(0, 10, count) * scale
    cost = rng.integers(-5, 50, count) if cost is None else cost
    capacity = np.where(
        (rng.random(count) < rng.choice([0, 0.5, 1])) & (cost > 0), np.inf, capacity
    )
    supply = np.bincount(tail, flow, nodes) - np.bincount(head, gain * flow, nodes)
    arcs = {"tail": tail, "head": head, "cost": cost, "capacity": capacity, "gain": gain}
    return {
        "kind": "generalized_flow",
        "supply": supply.tolist(),
        "arcs": {title: column.tolist() for title, column in arcs.items()},
        "supply_is_limit": bool(rng.random() < 0.4),
    }


def _ends(rng, size):
    nodes = int(rng.integers(2, size + 1))
    return nodes, *rng.integers(0, nodes, (2, int(rng.integers(1, 5) * nodes)))


def wide_gains(rng, size):
    nodes, tail, head = _ends(rng, size)
    return _network(rng, nodes, tail, head, 10 ** rng.uniform(-3, 3, len(tail)))


def unit_cycles(rng, size):
    """Exchange rates without arbitrage: every cycle has the gain 1, to within rounding."""
    nodes, tail, head = _ends(rng, size)
    worth = 10 ** rng.uniform(-1.5, 1.5, nodes)
    return _network(rng, nodes, tail, head, worth[tail] / worth[head])


def nearly_unit_cycles(rng, size):
    nodes, tail, head = _ends(rng, size)
    miss = rng.integers(-3, 4, len(tail)) * 10.0 ** -rng.integers(3, 10)
    return _network(rng, nodes, tail, head, 1 + miss)


def loops(rng, size):
    nodes, tail, head = _ends(rng, size)
    head = np.where(rng.random(len(tail)) < 0.4, tail, head)
    return _network(rng, nodes, tail, head, rng.choice([0.001, 0.5, 1, 1, 2, 1000], len(tail)))


def chains(rng, size):
    """A long line with a few arcs that skip ahead or lead back."""
    nodes = 10 * size
    start = rng.integers(0, nodes, size)
    tail = np.r_[np.arange(nodes - 1), start]
    head = np.r_[np.arange(1, nodes), (start + rng.integers(-9, 10, size)) % nodes]
    low, high = [(0.9, 1), (0.5, 2), (0.97, 1.1)][rng.integers(3)]
    return _network(rng, nodes, tail, head, rng.uniform(low, high, len(tail)).round(2))


def wide_costs(rng, size):
    """Prohibitive costs beside tiny ones, in amounts of any unit."""
    nodes, tail, head = _ends(rng, size)
    cost = rng.integers(1, 10, len(tail)) * rng.choice([1e-4, 1, 1, 1e9], len(tail))
    gain = rng.choice([0.5, 0.9, 1, 1.25], len(tail))
    return _network(rng, nodes, tail, head, gain, cost, 10.0 ** rng.integers(-6, 10))


def wide_tableau(rng, size):
    m, n = rng.integers(1, size // 2 + 2, 2)
    usage, gain = 10 ** (rng.uniform(-3, 3, (2, m, n)) * rng.choice([0, 1e-7, 0.3, 1], (2, 1, 1)))
    flow = rng.integers(1, 10, (m, n)) * (rng.random((m, n)) < 0.3) * 10.0 ** rng.integers(-4, 8)
    cost = rng.integers(0, 20, (m, n)) * rng.choice([1e-3, 1, 1, 1, 1e6], (m, n))
    problem = {
        "kind": "generalized_transportation",
        "supply": ((usage * flow).sum(axis=1) * rng.choice([1, 1, 1.2, 0.7])).tolist(),
        "demand": (gain * flow).sum(axis=0).tolist(),
        "cost": np.where((flow == 0) & (rng.random((m, n)) < 0.3), np.inf, cost).tolist(),
        "usage": usage.tolist(),
        "gain": gain.tolist(),
    }
    if rng.random() < 0.3:
        problem["capacity"] = (flow + rng.integers(0, 3, (m, n)) * flow.max() / 8).tolist()
    if rng.random() < 0.3:
        problem["shortage_cost"] = float(10.0 ** rng.integers(0, 8))
    return problem


FAMILIES = (wide_gains, unit_cycles, nearly_unit_cycles, loops, chains, wide_costs, wide_tableau)


def hard_problem(family, seed):
    return family(np.random.default_rng(seed), (6, 12, 40)[seed % 3])
