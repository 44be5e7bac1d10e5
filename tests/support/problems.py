"""Small seeded problems of every kind, full of ties, zeros, closed routes and fractions."""

import numpy as np


def _costs(rng, shape):
    low, high = [(0, 3), (1, 2), (-3, 10), (0, 100)][rng.integers(4)]
    return rng.integers(low, high, shape) * rng.choice([1, 1, 0.1, 1 / 3, 1000])


def _factors(rng, shape):
    choices = [[1], [0.5, 1, 2], [0.5, 0.8, 0.9, 1], [0.3, 0.7, 1, 1.1, 1.9]][rng.integers(4)]
    return rng.choice(choices, shape)


def _sometimes_none(rng, values, chance):
    return np.where(rng.random(values.shape) < chance, None, values).tolist()


def _random_demand(rng, unit):
    values = (rng.integers(0, 8, rng.integers(1, 5)) * unit).tolist()
    weights = rng.integers(0, 3, len(values)) + (np.arange(len(values)) == 0)
    return [
        values[0],
        {"distribution": "empirical", "samples": values},
        {
            "distribution": "discrete",
            "values": values,
            "probabilities": (weights / weights.sum()).tolist(),
        },
    ][rng.integers(3)]


def _as_routes(problem, rng, shape):
    matrices = {k: problem.pop(k) for k in ("cost", "capacity", "usage", "gain") if k in problem}
    cells = [cell for cell in np.ndindex(*shape) if matrices["cost"][cell[0]][cell[1]] is not None]
    rng.shuffle(cells)
    problem["routes"] = [
        {"source": i, "destination": j, **{key: matrix[i][j] for key, matrix in matrices.items()}}
        for i, j in cells
    ]
    if problem["kind"] == "assignment":
        problem["shape"] = list(shape)


def tableau(kind, rng, size):
    m, n = (int(each) for each in rng.integers(1, size + 1, 2))
    if kind == "assignment" and rng.random() < 0.5:
        n = m
    unit = rng.choice([1, 1, 0.1, 2.5]).item()
    cost = _costs(rng, (m, n))
    problem = {"kind": kind, "cost": _sometimes_none(rng, cost, rng.choice([0, 0, 0.2, 0.5]))}
    if kind == "assignment":
        problem["maximize"] = bool(rng.random() < 0.3)
    else:
        demand = rng.integers(0, 6, n)
        total = int(demand.sum() * rng.choice([1, 1, 1.3, 2, 0.9]))
        problem["supply"] = (rng.multinomial(total, np.ones(m) / m) * unit).tolist()
        problem["demand"] = (demand * unit).tolist()

    dear = max(np.abs(cost).max(), 1) / 2
    splits = kind in ("transportation", "generalized_transportation")
    if kind == "stochastic_transportation" or (splits and rng.random() < 0.3):
        problem["shortage_cost"] = (rng.integers(0, 6, n) * dear).tolist()
    if kind == "stochastic_transportation":
        problem["demand"] = [_random_demand(rng, unit) for _ in range(n)]
        surplus = rng.integers(-1, 3, n) * dear * rng.integers(2)
        problem["surplus_cost"] = np.maximum(
            surplus, np.negative(problem["shortage_cost"])
        ).tolist()
    if splits and rng.random() < 0.35:
        problem["capacity"] = _sometimes_none(rng, rng.integers(0, 5, (m, n)) * unit, 0.3)
    chances = {
        "stochastic_transportation": {"gain": 0.3},
        "generalized_transportation": {"usage": 0.7, "gain": 0.6},
        "single_source": {"usage": 0.4},
    }
    for key, chance in chances.get(kind, {}).items():
        if rng.random() < chance:
            problem[key] = _factors(rng, (m, n)).tolist()
    if kind == "single_source" and rng.random() < 0.3:
        problem["all_or_nothing"] = (rng.random(m) < 0.6).tolist()

    if rng.random() < 0.3:
        _as_routes(problem, rng, (m, n))
    if rng.random() < 0.3:
        problem["sources"] = [f"Depot {i}" for i in range(m)]
        problem["destinations"] = [f"Town {j}" for j in range(n)]
    return problem


def network(kind, rng, size):
    nodes = int(rng.integers(1, size + 3))
    count = int(rng.integers(0, 4 * nodes + 1))
    unit = rng.choice([1, 1, 0.1, 2.5])
    tail, head = rng.integers(0, nodes, (2, count))
    gain = _factors(rng, count) if kind == "generalized_flow" else np.ones(count)
    # The supplies come from a hidden flow, so that most of the problems have a plan.
    flow = rng.integers(0, 4, count) * (rng.random(count) < 0.5)
    supply = np.bincount(tail, flow, nodes) - np.bincount(head, gain * flow, nodes)
    if rng.random() < 0.25:
        supply[rng.integers(nodes, size=2)] += [2, -2]
    is_limit = bool(rng.random() < 0.3)
    if is_limit:
        supply += (supply > 0) * rng.integers(0, 3, nodes)
    arcs = {"tail": tail.tolist(), "head": head.tolist(), "cost": _costs(rng, count).tolist()}
    if rng.random() < 0.6:
        capacity = (flow + rng.integers(0, 3, count)) * unit
        arcs["capacity"] = _sometimes_none(rng, capacity, rng.choice([0, 0.4]))
    if rng.random() < 0.3:
        arcs["lower"] = (np.minimum(flow, rng.integers(-1, 3, count)) * unit).tolist()
    if kind == "generalized_flow":
        arcs["gain"] = gain.tolist()
    supply = (supply.round(9) * unit).tolist()
    problem = {"kind": kind, "supply": supply, "arcs": arcs, "supply_is_limit": is_limit}
    if rng.random() < 0.3:
        problem["nodes"] = [f"Hub {node}" for node in range(nodes)]
    return problem


def random_problem(kind, seed, size=6):
    make = network if kind.endswith("_flow") else tableau
    return make(kind, np.random.default_rng(seed), size)
