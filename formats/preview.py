"""What was understood of a request, for its sender to check before anything is solved."""

import math
from typing import Any

import numpy as np

from formats.request import Request
from formats.sheets.vocabulary import MEANINGS
from solvers.model import demands as families
from solvers.model.arrays import Floats
from solvers.model.chain import EVERY, Chain
from solvers.model.demands import DISTRIBUTIONS, Demands, certain, means
from solvers.model.fields import column_of
from solvers.model.problem import Network, Tableau

SHOWN_DEMANDS = 1000

_FAMILY_NAMES = {code: name for name, (code, _) in DISTRIBUTIONS.items()}


def preview(request: Request) -> dict[str, Any]:
    problem = request.problem
    assert problem is not None
    if isinstance(problem, Chain):
        totals, demands = _of_chain(problem)
    elif isinstance(problem, Network):
        totals, demands = _of_network(problem)
    else:
        totals, demands = _of_tableau(problem)
    return {
        "kind": problem.kind,
        "shape": list(problem.shape),
        "totals": {name: None if each == math.inf else each for name, each in totals.items()},
        "tables": request.tables,
        "demands": demands,
        "meanings": list(MEANINGS),
        "warnings": [note.to_dict() for note in problem.warnings],
    }


_Figures = tuple[dict[str, float], list[dict[str, Any]]]


def _of_tableau(problem: Tableau) -> _Figures:
    demands = problem.distributions or certain(problem.demand)
    routes = math.prod(problem.shape) if problem.by_distance else np.isfinite(problem.cost).sum()
    totals = {
        "supply": float(problem.supply.sum()),
        "demand": float(means(demands).sum()),
        "routes": int(routes),
    }
    return totals, _rows(demands, problem.destinations or range(problem.shape[1]))


def _of_network(problem: Network) -> _Figures:
    takers = np.flatnonzero(problem.supply < 0)
    totals = {
        "supply": float(problem.supply.clip(min=0).sum()),
        "demand": abs(float(problem.supply[takers].sum())),
        "routes": len(problem.cost),
    }
    names = [problem.nodes[at] if problem.nodes else at for at in takers[:SHOWN_DEMANDS].tolist()]
    return totals, _rows(certain(-problem.supply[takers]), names)


def _of_chain(chain: Chain) -> _Figures:
    """The totals are over all periods."""

    def total(amounts: Floats, period: str) -> float:
        return float(amounts @ np.where(column_of(chain, period) == EVERY, chain.shape[2], 1))

    totals = {
        "supply": total(chain.supply_amount, "supply_period"),
        "demand": total(means(chain.distributions), "demand_period"),
        "routes": len(chain.lane_source),
    }
    names = [chain.sites[at] for at in chain.demand_site[:SHOWN_DEMANDS]]
    return totals, _rows(chain.distributions, names)


def _rows(demands: Demands, names: Any) -> list[dict[str, Any]]:
    return [
        {
            "destination": names[at],
            "distribution": _FAMILY_NAMES.get(int(demands.family[at]), "certain"),
            "mean": mean,
            "std": math.sqrt(max(_variance(demands, at, mean), 0)),
        }
        for at, mean in enumerate(means(demands)[:SHOWN_DEMANDS].tolist())
    ]


def _variance(demands: Demands, at: int, mean: float) -> float:
    first, second, third = demands.parameters[at].tolist()
    atoms = slice(demands.first[at], demands.first[at + 1])
    off, weights = demands.values[atoms] - mean, demands.probabilities[atoms]
    match demands.family[at]:
        case families.CERTAIN:
            return 0.0
        case families.UNIFORM:
            return (second - first) ** 2 / 12
        case families.TRIANGULAR:
            return ((first - second) ** 2 + (first - third) ** 2 + (second - third) ** 2) / 36
        case families.EXPONENTIAL:
            return mean**2
        case families.POISSON:
            return mean
        case families.DISCRETE | families.EMPIRICAL:
            return float(weights @ off**2)
        case families.QUANTILES:
            between = np.diff(weights) @ (off[:-1] ** 2 + off[:-1] * off[1:] + off[1:] ** 2) / 3
            return float(between + weights[0] * off[0] ** 2 + (1 - weights[-1]) * off[-1] ** 2)
    return second**2
