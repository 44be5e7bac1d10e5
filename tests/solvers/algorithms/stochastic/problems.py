"""Small seeded stochastic problems, full of ties and of all that the paper assumes away."""

import numpy as np

from tests.solvers.algorithms.stochastic.laws import demand

WITH_ATOMS = ("certain", "discrete", "empirical")
EVERY_FAMILY = (
    *WITH_ATOMS,
    *("uniform", "triangular", "normal", "lognormal", "gamma", "exponential", "poisson"),
)


def _demand(rng, family, unit, narrow):
    low, rise, fall = (rng.integers((0, 0, 1), (5, 3, 5)) * unit).tolist()
    values = (rng.integers(0, 8, rng.integers(1, 6)) * unit).tolist()
    weights = rng.integers(1, 4, len(values))
    mean = low + unit
    return {
        "certain": low,
        "discrete": demand(family, values=values, probabilities=list(weights / weights.sum())),
        "empirical": demand(family, samples=values),
        "uniform": demand(family, low=low, high=low + fall * narrow),
        "triangular": demand(family, low=low, mode=low + rise, high=low + rise + fall),
        "normal": demand(family, mean=low, std=fall * narrow),
        "exponential": demand(family, mean=mean),
        "poisson": demand(family, mean=mean),
    }.get(family, demand(family, mean=mean, std=fall * narrow))


def tie_ridden(seed, families=EVERY_FAMILY, size=6, spread=0):
    """With a `spread`, some of the numbers are larger or smaller by up to so many powers of ten."""
    rng = np.random.default_rng(seed)

    def scales(*shape):
        powers = rng.integers(-spread, spread + 1, shape) * (rng.random(shape) < rng.random() / 2)
        return 10.0**powers

    m, n = (int(each) for each in rng.integers(1, size + 1, 2))
    unit, money = rng.choice([1, 1, 0.1, 2.5]), rng.choice([1, 1, 0.1, 1 / 3, 1000])
    low, high = [(0, 3), (1, 2), (0, 1), (-3, 10), (0, 10), (0, 100)][rng.integers(6)]
    cost = rng.integers(low, high, (m, n)) * money * scales(m, n)
    cost[rng.random((m, n)) < rng.choice([0, 0, 0.2, 0.6])] = np.inf
    shortage = rng.integers(0, rng.choice([2, 4, 12]) * high, n) * money * scales(n)
    surplus = rng.integers(-1, 3, n) * money * rng.integers(2) * scales(n)
    total = int(n * rng.choice([1, 2, 3, 4, 8]))
    problem = {
        "kind": "stochastic_transportation",
        "supply": rng.multinomial(total, rng.dirichlet(np.ones(m))) * unit * scales(m),
        "demand": [
            _demand(rng, str(rng.choice(families)), float(unit * scale), float(narrow))
            for scale, narrow in zip(scales(n), np.minimum(scales(n), 10), strict=True)
        ],
        "shortage_cost": shortage,
        "surplus_cost": np.maximum(surplus, -shortage),
    }
    if rng.random() < 0.7:
        return {**problem, "cost": cost}
    source, destination = np.nonzero(np.isfinite(cost))
    routes = {"source": source, "destination": destination, "cost": cost[source, destination]}
    return {**problem, "routes": routes}


def with_matrix(problem, closed):
    """The same problem with a cost matrix, in which a closed route costs `closed`."""
    cost = np.full((len(problem["supply"]), len(problem["demand"])), np.inf)
    if routes := problem.get("routes"):
        cost[routes["source"], routes["destination"]] = routes["cost"]
    cost = problem.get("cost", cost)
    others = {key: value for key, value in problem.items() if key != "routes"}
    return {**others, "cost": np.where(np.isfinite(cost), cost, closed)}


def proved(result):
    """The objective of a result that the verifier found optimal."""
    assert (result.status, result.stop_reason, result.warnings) == ("optimal", "finished", [])
    return result.objective
