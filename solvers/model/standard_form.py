"""Between the user's problem and the one that algorithms and the verifier see.

That one is always minimised, and an assignment's larger side is its sources.
"""

from dataclasses import replace

import numpy as np

from solvers.model.arrays import Floats
from solvers.model.problem import Network, Plan, Problem, Routes, Tableau
from solvers.model.result import Columns

REWRITTEN = ("maximize",)
"""The fields that the standard form does away with, so that every algorithm takes them."""


def _transposed(problem: Tableau) -> Tableau:
    if problem.routes is None:
        cost, routes = np.ascontiguousarray(problem.cost.T), None
    else:
        source, destination = problem.routes
        order = np.argsort(destination, kind="stable")
        cost, routes = problem.cost[order], Routes(destination[order], source[order])
    return replace(
        problem,
        supply=problem.demand,
        demand=problem.supply,
        cost=cost,
        routes=routes,
        sources=problem.destinations,
        destinations=problem.sources,
    )


class StandardForm:
    def __init__(self, given: Problem) -> None:
        self.given = given
        self.problem = given
        self.sign = 1.0
        self.transposed = False
        if isinstance(given, Tableau) and given.kind == "assignment":
            self.transposed = given.shape[0] < given.shape[1]
            problem = _transposed(given) if self.transposed else given
            if given.maximize:
                self.sign = -1.0
                cost = np.negative(problem.cost)
                cost[np.isinf(cost)] = np.inf
                problem = replace(problem, cost=cost, maximize=False)
            self.problem = problem

    def user_bounds(self, lower: float, upper: float) -> tuple[float | None, float | None]:
        bounds = (lower, upper) if self.sign > 0 else (-upper, -lower)
        low, high = (bound + 0.0 if np.isfinite(bound) else None for bound in bounds)
        return low, high

    def user_flows(self, plan: Plan) -> Columns:
        if isinstance(self.problem, Network):
            order = np.argsort(plan.route)
            arc = plan.route[order]
            tail, head = (e[arc].astype(np.int64) for e in (self.problem.tail, self.problem.head))
            return {"arc": arc, "tail": tail, "head": head, "amount": plan.amount[order]}
        source, destination = self.problem.ends(plan.route)
        if self.transposed:
            source, destination = destination, source
        order = np.argsort(source if self.transposed else plan.route)
        columns: Columns = {"source": source, "destination": destination, "amount": plan.amount}
        return {title: column[order] for title, column in columns.items()}

    def user_prices(self, prices: Floats, destination_prices: Floats | None) -> dict[str, Floats]:
        if destination_prices is None:
            return {"nodes": prices}
        sides = [self.sign * side + 0.0 for side in (prices, destination_prices)]
        sources, destinations = sides[::-1] if self.transposed else sides
        return {"sources": sources, "destinations": destinations}

    def plan_from(self, flows: Columns) -> Plan:
        """A result's flows as a plan, less those on routes that this problem does not have."""
        problem = self.problem
        if isinstance(problem, Network):
            route = flows["arc"].astype(np.int64)
            kept = route < len(problem.cost)
            known = route[kept]
            same_tail = problem.tail[known] == flows["tail"][kept]
            kept[kept] = same_tail & (problem.head[known] == flows["head"][kept])
        else:
            ends = [flows[end].astype(np.int64) for end in ("source", "destination")]
            route = problem.find_routes(*(ends[::-1] if self.transposed else ends))
            kept = route >= 0
        return Plan(route[kept], flows["amount"][kept].astype(np.float64))

    def prices_from(self, prices: dict[str, Floats]) -> Floats:
        """Those of a result's prices that its bound rests on."""
        if isinstance(self.problem, Network):
            return np.array(prices["nodes"], np.float64)
        side = prices["destinations" if self.transposed else "sources"]
        return self.sign * np.asarray(side, np.float64)
