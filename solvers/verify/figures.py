"""What a plan means to a planner: its costs by cause, and a row for each source and destination.

These come from the user's own problem and flows, and not from the standard form.
"""

from typing import Any

import numpy as np

from solvers.model import recourse
from solvers.model.arrays import Floats
from solvers.model.demands import means
from solvers.model.problem import Network, Problem, Tableau
from solvers.model.result import Columns
from solvers.model.sites import open_sources
from solvers.model.tolerances import SUM_ROUNDING, TOLERANCE
from solvers.verify.base import totals
from solvers.verify.sums import dot


def figures(problem: Problem, flows: Columns) -> dict[str, Any]:
    """The fields `costs`, `sources`, `destinations`, `fill_rate` and `unit_costs` of a result."""
    if isinstance(problem, Network):
        return {"unit_costs": problem.cost[flows["arc"]]}
    source, destination, amount = flows["source"], flows["destination"], flows["amount"]
    (m, n), route = problem.shape, problem.find_routes(source, destination)
    unit = problem.route_costs(route)
    costs = {"shipping": dot((unit, amount)).value, "shortage": 0.0, "surplus": 0.0}
    shipped = totals(source, amount, m)
    caused = np.zeros(m) if problem.maximize else totals(source, unit * amount, m)
    sources: Columns = {
        "source": np.arange(m),
        "shipped": shipped,
        "supply": problem.supply.copy(),
        "cost": caused,
    }
    if problem.source_cost is not None:
        costs["source"] = dot((problem.source_cost, shipped)).value
        caused += problem.source_cost * shipped
    if problem.chooses_sites:
        sources["open"] = open_sources(problem, shipped)
        paid = sources["open"] * (0.0 if problem.opening_cost is None else problem.opening_cost)
        costs["opening"] = float(paid.sum())
        caused += paid
    if problem.maximize:
        costs |= {"shipping": 0.0, "revenue": costs["shipping"]}
    if problem.unmatched_cost is not None:
        costs["shortage"] = problem.unmatched_cost * (min(m, n) - len(amount)) + 0.0
    found: dict[str, Any] = {"costs": costs, "sources": sources, "unit_costs": unit}
    if problem.shortage_cost is None:
        return found

    arriving = amount if problem.gain is None else amount * problem.gain.reshape(-1)[route]
    found["destinations"] = rows = _destinations(problem, totals(destination, arriving, n))
    costs["shortage"] = dot((problem.shortage_cost, rows["expected_shortage"])).value
    if problem.surplus_cost is not None:
        costs["surplus"] = dot((problem.surplus_cost, rows["expected_surplus"])).value
        sales, wanted = rows["mean_demand"] - rows["expected_shortage"], rows["mean_demand"].sum()
        found["fill_rate"] = float(np.clip(sales.sum() / wanted, 0.0, 1.0)) if wanted else 1.0
        if problem.revenue is not None:
            costs["revenue"] = dot((problem.revenue, sales)).value
    return found


def objective_of(costs: dict[str, float]) -> float:
    """The total of the costs, or the profit where there is a revenue."""
    spent = sum(cost for cause, cost in costs.items() if cause != "revenue")
    return costs["revenue"] - spent if "revenue" in costs else spent


def _destinations(problem: Tableau, delivered: Floats) -> Columns:
    if (demands := problem.distributions) is not None:
        shortage, surplus = recourse.expected_misses(demands, delivered)
        covered, more = recourse.service_level(demands, delivered), {"mean_demand": means(demands)}
    else:
        shortage, surplus, more = problem.demand - delivered, np.zeros(len(delivered)), {}
        slack = np.minimum(2 * TOLERANCE * problem.demand, 0.5)
        shortage[shortage <= np.minimum(slack, SUM_ROUNDING * problem.demand)] = 0.0
        covered = np.where(shortage <= slack, 1.0, 0.0)
    return {
        "destination": np.arange(len(delivered)),
        "delivered": delivered,
        "expected_shortage": shortage,
        "expected_surplus": surplus,
        "service_level": covered,
    } | more
