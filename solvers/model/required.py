"""The part of a problem that decides whether it has a plan."""

from dataclasses import replace
from typing import Any

from solvers.model.problem import Tableau
from solvers.model.recourse import minimum_deliveries

_NOT_REQUIRED = (
    *("distributions", "shortage_cost", "surplus_cost", "committed", "service_level", "pack_size"),
    *("all_or_nothing", "opening_cost", "open", "min_open", "max_open"),
)


def required_part(problem: Tableau) -> Tableau:
    """The linear problem of delivering just what must be delivered, with every source open.

    That is a certain demand, or the least that reaches a random demand's service level.
    """
    plain = problem.usage is None and problem.gain is None
    kind = "transportation" if plain else "generalized_transportation"
    demand = problem.demand if problem.distributions is None else minimum_deliveries(problem)
    dropped: dict[str, Any] = dict.fromkeys(_NOT_REQUIRED)
    return replace(problem, kind=kind, demand=demand, **dropped)
