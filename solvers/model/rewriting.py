"""The steps that rewrite a planner's fields into the few that the algorithms know.

Each step gives a problem with the same best plans. `standard_form` takes them in order.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from solvers.model import locations
from solvers.model.arrays import Flags, Floats
from solvers.model.fields import Axis, fields_of
from solvers.model.problem import CLOSED, OPEN, UNDECIDED, Plan, Routes, Tableau
from solvers.model.tolerances import PATH_ROUNDING
from solvers.model.words import Explanation, Places, figure


class Obstacle(Exception):
    """The fields contradict each other, so that no plan exists."""

    def __init__(self, explanation: Explanation) -> None:
        self.explanation = explanation


def with_route_costs(problem: Tableau, as_matrix: bool) -> Tableau:
    """`locations`, `cost_per_distance` and `max_distance` become costs and closed routes.

    Those of a large problem become `distance_costs`, unless a matrix is needed or asked for.
    """
    places, rate, longest = problem.locations, problem.cost_per_distance, problem.max_distance
    if places is None:
        return problem
    plain = replace(problem, locations=None, cost_per_distance=None, max_distance=None)
    if rate is None and longest is None:
        return plain
    costs = locations.DistanceCosts.of(places, rate, longest)
    if not (as_matrix or problem.needs_matrix) and problem.route_count > locations.MOST_CELLS_HELD:
        return replace(plain, distance_costs=costs)
    cost = costs.matrix() if problem.routes is None else costs.along(*problem.routes)
    if rate is not None:
        plain = replace(plain, cost=cost)
    return plain if longest is None else _closing(plain, np.isinf(cost))


def _closing(problem: Tableau, closed: Flags) -> Tableau:
    if problem.lower is not None:
        _refuse_routes(problem, closed & (problem.lower > 0), "is longer than max_distance")
    if problem.routes is None:
        return replace(problem, cost=np.where(closed, np.inf, problem.cost))
    columns = {each.name: each.of(problem) for each in fields_of(problem.kind, Axis.ROUTE)}
    kept = {name: column[~closed] for name, column in columns.items() if column is not None}
    return replace(problem, routes=Routes(*(end[~closed] for end in problem.routes)), **kept)


def minimised(problem: Tableau) -> Tableau:
    """Profits become negative costs, a source's cost joins its routes', and a lost sale's
    revenue joins the shortage cost."""
    changes: dict[str, Any] = {}
    cost = problem.cost
    if costs := problem.distance_costs:
        rate = -costs.rate if problem.maximize else costs.rate
        base = costs.base if problem.source_cost is None else costs.base + problem.source_cost
        costs = replace(costs, rate=rate, base=base)
        problem = replace(problem, distance_costs=costs, maximize=False, source_cost=None)
    if problem.maximize:
        cost = np.negative(cost)
        cost[np.isinf(cost)] = np.inf
        changes |= {"cost": cost, "maximize": False}
    if problem.source_cost is not None:
        changes |= {"cost": cost + problem.at_sources(problem.source_cost), "source_cost": None}
    if problem.revenue is not None and problem.shortage_cost is not None:
        changes |= {"shortage_cost": problem.shortage_cost + problem.revenue, "revenue": None}
    return replace(problem, **changes) if changes else problem


def transposed(problem: Tableau) -> Tableau:
    """An assignment with its sides exchanged."""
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
        distance_costs=problem.distance_costs and problem.distance_costs.transposed(),
        sources=problem.destinations,
        destinations=problem.sources,
    )


def unmatched_as_shortage(problem: Tableau) -> Tableau:
    if problem.unmatched_cost is None:
        return problem
    shortage_cost = np.full(problem.shape[1], problem.unmatched_cost)
    return replace(problem, shortage_cost=shortage_cost, unmatched_cost=None)


def whole_packs(amount: Any, pack: float, up: bool = False) -> Any:
    """The multiple of `pack` below each amount, or above. One within rounding of it counts."""
    packs = amount / pack
    return pack * (
        np.ceil(packs * (1 - PATH_ROUNDING)) if up else np.floor(packs * (1 + PATH_ROUNDING))
    )


def with_limits_in_packs(problem: Tableau) -> Tableau:
    """With whole packs in every limit, each corner of the set of plans has whole packs too."""
    if (pack := problem.pack_size) is None:
        return problem
    capacity = None if problem.capacity is None else whole_packs(problem.capacity, pack)
    lower = None if problem.lower is None else whole_packs(problem.lower, pack, up=True)
    if lower is not None and capacity is not None:
        _refuse_routes(problem, lower > capacity, "has no room for the next whole pack")
    return replace(
        problem, supply=whole_packs(problem.supply, pack), capacity=capacity, lower=lower
    )


class Shifted(NamedTuple):
    problem: Tableau
    committed: Plan
    """What is shipped in any case, and is no part of the problem's plans."""


def beyond_lower_limits(problem: Tableau) -> Shifted:
    """The lower limits are shipped, and what is left of each limit and demand remains."""
    assert problem.lower is not None
    route = np.flatnonzero(problem.lower)
    amount, (source, destination) = problem.lower.reshape(-1)[route], problem.ends(route)
    used, delivered = (
        np.bincount(
            place, amount if factor is None else amount * factor.reshape(-1)[route], count
        ).astype(np.float64)
        for place, factor, count in zip(
            (source, destination), (problem.usage, problem.gain), problem.shape, strict=True
        )
    )
    changes: dict[str, Any] = {"supply": _left(problem, "source", problem.supply, used)}
    if problem.distributions is None:
        changes["demand"] = _left(problem, "destination", problem.demand, delivered)
    else:
        changes["committed"] = delivered
    if problem.capacity is not None:
        changes["capacity"] = problem.capacity - problem.lower
    if problem.chooses_sites:
        choice = np.full(len(used), UNDECIDED, np.int8) if problem.open is None else problem.open
        closed = problem.at_sources(choice == CLOSED)
        _refuse_routes(problem, closed & (problem.lower > 0), "its source is forced closed", False)
        changes["open"] = np.where(used > 0, OPEN, choice).astype(np.int8)
    return Shifted(replace(problem, lower=None, **changes), Plan(route, amount))


def _left(problem: Tableau, side: str, limit: Floats, taken: Floats) -> Floats:
    left = limit - taken
    left[np.abs(left) <= np.minimum(PATH_ROUNDING * taken, 0.25)] = 0.0
    if (over := left < 0).any():
        places = Places(over, problem.names.get(f"{side}s"), side)
        field = "supply" if side == "source" else "demand"
        message = (
            f"The lower limits of the routes of {places} add up to {figure(taken[over].sum())}, "
            f"which is {figure(-left[over].sum())} more than the {field} of "
            f"{figure(limit[over].sum())}. Reduce 'lower', or raise '{field}'."
        )
        raise Obstacle({"message": message, f"{side}s": places.labels})
    return left


def _refuse_routes(problem: Tableau, wrong: Flags, fault: str, of_route: bool = True) -> None:
    if wrong.any():
        source, destination = route_ends(problem, int(wrong.argmax()))
        message = (
            f"The route from {source} to {destination} has a lower limit, but {'it ' * of_route}"
            f"{fault}. Set its 'lower' to 0 to allow a plan."
        )
        ends = {"sources": source.labels, "destinations": destination.labels}
        raise Obstacle({"message": message} | ends)


def route_ends(problem: Tableau, route: int) -> tuple[Places, Places]:
    (m, n), (source, destination) = problem.shape, problem.ends(np.array([route]))
    return (
        Places(np.arange(m) == source, problem.sources, "source"),
        Places(np.arange(n) == destination, problem.destinations, "destination"),
    )
