"""The rules that hold between a tableau's fields."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from solvers.model.demands import UNBOUNDED_FAMILIES
from solvers.model.notes import invalid
from solvers.model.problem import Tableau
from solvers.model.validation.per_place import locator
from solvers.model.validation.values import refuse_where


def check_combinations(problem: Tableau, given: Mapping[str, Any]) -> None:
    for name in ("cost_per_distance", "max_distance"):
        if name in given and problem.locations is None:
            raise invalid(f"/problem/{name}", "conflict", f"{name!r} needs 'locations'.")
    for name in ("cost", "routes"):
        if name in given and "cost_per_distance" in given:
            message = f"The costs stand in {name!r} already. Give that or 'cost_per_distance'."
            raise invalid("/problem/cost_per_distance", "conflict", message)
    least, most = problem.min_open, problem.max_open
    if least is not None and most is not None and most < least:
        message = f"'max_open' cannot be below 'min_open' ({least})."
        raise invalid("/problem/max_open", "crossed_limits", message)
    if problem.distributions is not None:
        _check_random_demand(problem, given)


def _check_random_demand(problem: Tableau, given: Mapping[str, Any]) -> None:
    assert problem.distributions is not None and problem.surplus_cost is not None
    if problem.shortage_cost is None:
        message = "'shortage_cost' is required, unless there is a 'revenue' or a 'service_level'."
        raise invalid("/problem/shortage_cost", "missing", message)
    both, terms = problem.shortage_cost + problem.surplus_cost, "Shortage cost + surplus cost"
    if problem.revenue is not None:
        both, terms = both + problem.revenue, f"{terms} + revenue"
    locate = locator(given, "surplus_cost" if "surplus_cost" in given else "shortage_cost")
    refuse_where(both < 0, both, locate, "not_convex", f"{terms} cannot be negative")

    if (level := problem.service_level) is not None:
        never = (level == 1) & np.isin(problem.distributions.family, UNBOUNDED_FAMILIES)
        rule = "A demand with no upper end is never surely covered, so its level must be below 1"
        refuse_where(never, level, locator(given, "service_level"), "out_of_range", rule)
    if problem.pack_size is not None and problem.gain is not None:
        message = "'pack_size' cannot stand beside 'gain': what arrives would not be whole packs."
        raise invalid("/problem/pack_size", "conflict", message)
