"""The primal simplex method on one-trees, from the best start for the problem's shape."""

from dataclasses import replace

import numpy as np

from solvers.algorithms.generalized import starts
from solvers.algorithms.generalized.basis import Basis
from solvers.algorithms.generalized.model import GeneralizedNetwork
from solvers.algorithms.generalized.sliced import primal_search, primal_steps
from solvers.model.problem import Network, PerRoute, Problem, Routes, Tableau
from solvers.primitives.budget import Steps
from solvers.primitives.search import Search, Start

_SAMPLE_SHARE = 1 / 6
_THIN = 40
"""With this many destinations to a source, a sample of them shows the sources' prices."""
_FEW = 600


def begin(problem: Problem, start: Start | None) -> Search:
    cold_start = starts.cheapest_paths if isinstance(problem, Network) else _tableau_start
    return primal_search(problem, start, cold_start)


def _tableau_start(basis: Basis) -> Steps[starts.Guess]:
    problem = basis.model.problem
    assert isinstance(problem, Tableau)
    m, n = problem.shape
    if n >= max(_THIN * m, _FEW) and (model := GeneralizedNetwork(_sample(problem))).routes:
        sample = Basis(model, basis.meter, 4 * model.nodes)
        yield from basis.meter.spend(basis.model.routes)
        if not (yield from primal_steps(sample, _tableau_start(sample))):
            prices = model.prices(sample.prices)
            if (np.abs(prices) < model.dearest_guess).all():
                return (yield from starts.routes_at(basis, prices)), starts.WARM_MARGIN
    return (yield from starts.cheapest_routes(basis))


def _sample(problem: Tableau) -> Tableau:
    """Some of the destinations, spread by the golden ratio, with their share of the supply."""
    chosen = np.arange(problem.shape[1]) * 0.6180339887498949 % 1 < _SAMPLE_SHARE
    routes, kept = None, chosen
    if problem.routes is not None:
        source, destination = problem.routes
        kept = chosen[destination]
        routes = Routes(source[kept], (np.cumsum(chosen) - 1)[destination[kept]].astype(np.uint32))

    def part(field: PerRoute | None) -> PerRoute | None:
        return None if field is None else field.compress(kept, axis=-1)

    demand, shortage_cost = problem.demand[chosen], problem.shortage_cost
    return replace(
        problem,
        supply=problem.supply * (demand.sum() / (problem.demand.sum() or 1.0)),
        demand=demand,
        cost=problem.cost.compress(kept, axis=-1),
        routes=routes,
        capacity=part(problem.capacity),
        usage=part(problem.usage),
        gain=part(problem.gain),
        shortage_cost=None if shortage_cost is None else shortage_cost[chosen],
        destinations=None,
    )
