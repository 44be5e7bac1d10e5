"""Checking a result that someone hands in, from its plan and its prices alone."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from solvers.model.arrays import EXACT_BELOW, Floats
from solvers.model.chain import AnyProblem
from solvers.model.chains.form import ChainForm, form_of
from solvers.model.limits import LOCAL_LIMITS
from solvers.model.problem import Network, Plan, Tableau
from solvers.model.required import required_part
from solvers.model.result import Columns
from solvers.model.sites import without_choices
from solvers.model.standard_form import StandardForm
from solvers.model.tolerances import EPSILON, LEAST_AMOUNT, PART_OF_A_UNIT, TOLERANCE
from solvers.model.validation.table import Table
from solvers.model.validation.values import (
    check_range,
    entries_of,
    read_choice,
    read_list,
    read_number,
    read_numbers,
    required,
    wrong_type,
)
from solvers.verify.base import InfeasiblePlan
from solvers.verify.best import Best
from solvers.verify.chains import stated
from solvers.verify.kinds import verifier_for
from solvers.verify.proofs import farkas_bound, is_unbounded_ray, out_of_reach
from solvers.verify.stated_figures import wrong_figures

STATUSES = ("optimal", "feasible", "infeasible", "unbounded", "unknown")
_LEAST_GAP_SHARE = 0.99
"""A gap may be given to three digits."""


@dataclass
class Audit:
    """The bounds as recomputed, the claims that fail, and those that cannot be checked."""

    lower_bound: float | None = None
    upper_bound: float | None = None
    faults: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)


def audit(problem: AnyProblem, result: Any) -> Audit:
    """Check a result in its JSON form. Raises `InputError` if that is not a result at all."""
    if not isinstance(result, Mapping):
        raise wrong_type("/result", "an object", result)
    form = form_of(problem)
    status = read_choice(required(result, "/result", "status"), "/result/status", STATUSES)
    if status in ("infeasible", "unbounded"):
        return _audit_explanation(form, status, result)

    if form.obstacle and status != "unknown":
        return Audit(faults=[f"No plan is feasible. {form.obstacle['message']}"])
    report, best = Audit(), Best(verifier_for(form.problem))
    if result.get("prices") is not None:
        best = best.with_prices(form.admissible(_read_prices(form, result["prices"], report)))
    if status != "unknown":
        try:
            best = _with_checked_plan(form, best, result, report)
        except InfeasiblePlan as fault:
            report.faults.append(f"The plan is not feasible: {fault}.")
            if form.committed is not None:
                report.faults[-1] += " Amounts are counted beyond the lower limits."
    try:
        report.lower_bound, report.upper_bound = form.user_bounds(best.lower, best.upper)
    except ArithmeticError:
        report.faults.append("The plan is not feasible: it does better than its prices allow.")
        return report
    claims = _Claims(form, best, result, report)
    claims.check_objective(status)
    claims.check_bound(status)
    claims.check_gap()
    return report


def _with_checked_plan(
    form: StandardForm, best: Best, result: Mapping[str, Any], report: Audit
) -> Best:
    """The plan is held to the user's own supplies, and the result's figures to the plan."""
    verifier = best.verifier
    if form.own_supply is not None:
        verifier = verifier_for(replace(form.problem, supply=form.own_supply))
    valuation = Best(verifier).with_plan(_read_plan(form, result)).valuation
    if valuation is None:
        raise InfeasiblePlan("its cost is not a finite number")
    if isinstance(form, ChainForm):
        report.faults += stated.wrong_figures(form, valuation.plan, result)
    elif isinstance(form.given, Tableau):
        report.faults += wrong_figures(form.given, form.user_flows(valuation.plan), result)
    return replace(best, valuation=valuation)


class _Claims:
    """The figures that a result states, held against those that its plan and prices prove.

    All are in the user's units, with the sign that makes less better.
    """

    def __init__(
        self, form: StandardForm, best: Best, result: Mapping[str, Any], report: Audit
    ) -> None:
        self._form, self._best, self._result, self._report = form, best, result, report
        self._by_prices, self._by_plan = ("lower_bound", "upper_bound")[:: int(form.sign)]
        self._cost = self._signed(best.upper)
        self._proved = self._cost if best.optimal else self._signed(best.lower)
        size = best.valuation.size if best.valuation else abs(best.lower) if best.bound else 0.0
        size += abs(form.constant)
        slack = TOLERANCE * size + LEAST_AMOUNT if math.isfinite(size) else 0.0
        if size < EXACT_BELOW and best.verifier.whole:
            written_as_fractions = EPSILON * size * (form.scale != 1)
            slack = min(slack, 5 * PART_OF_A_UNIT + written_as_fractions)
        self._slack = slack / form.scale

    def check_objective(self, status: str) -> None:
        faults = self._report.faults
        for key in ("objective", self._by_plan):
            value = self._claimed(key)
            if self._best.valuation is None:
                if value is not None and status == "unknown":
                    faults.append(f"There is no plan behind the {key}.")
            elif value is None or abs(value - self._cost) > self._slack:
                cost = self._shown(self._cost)
                faults.append(f"The plan costs {cost}, not the {key} that is given.")

    def check_bound(self, status: str) -> None:
        best, report, lower = self._best, self._report, self._claimed(self._by_prices)
        if status == "optimal" and best.valuation is not None:
            met = self._signed(best.lower) if best.optimal else self._cost
            if lower is None or lower < met - self._slack:
                report.faults.append("The status is optimal, but the bounds given do not meet.")
            lower = self._cost if lower is None else max(lower, self._cost)
        if self._form.endless and lower is not None and self._form.doubtful.size:
            report.unchecked.append(
                "The bound holds only if 'max_open' keeps out every source whose leftovers earn "
                "without end. That takes a search, not repeated here."
            )
        elif self._form.endless and lower is not None:
            report.faults.append(f"No bound holds. {self._form.endless['message']}")
        if lower is None or not lower > self._proved + self._slack:
            return
        proved = "nothing" if math.isinf(self._proved) else self._shown(self._proved)
        gap = f"The prices prove {proved}, and the {self._by_prices} is {self._shown(lower)}"
        if _by_search(self._form, self._result) and lower <= self._cost + self._slack:
            report.unchecked.append(f"{gap}: the rest was proved by a search, not repeated here.")
        else:
            report.faults.append(f"{gap}.")

    def check_gap(self) -> None:
        low, high = self._claimed(self._by_prices), self._claimed(self._by_plan)
        if low is None or high is None or self._result.get("gap") is None:
            return
        stated = read_number(self._result["gap"], "/result/gap") * max(abs(low), abs(high))
        if stated < _LEAST_GAP_SHARE * (high - low) - self._slack:
            self._report.faults.append("The gap is smaller than that between the bounds given.")

    def _signed(self, standard: float) -> float:
        return self._form.sign * self._form.user_value(standard)

    def _claimed(self, key: str) -> float | None:
        value = self._result.get(key)
        return None if value is None else self._form.sign * read_number(value, f"/result/{key}")

    def _shown(self, value: float) -> str:
        return f"{self._form.sign * value + 0.0:.15g}"


def _by_search(form: StandardForm, result: Mapping[str, Any]) -> bool:
    if isinstance(form, ChainForm):
        return result.get("proof") == "search" and form.expansion.has_choices
    given = form.given
    branches = given.kind == "single_source" or (isinstance(given, Tableau) and given.chooses_sites)
    return result.get("proof") == "search" and branches


def _read_prices(form: StandardForm, given: Any, report: Audit) -> Floats:
    if isinstance(form, ChainForm):
        return stated.stated_prices(form, {"prices": given})
    if not isinstance(given, Mapping):
        raise wrong_type("/result/prices", "an object", given)
    problem = form.problem
    tableau_side = "destinations" if form.transposed else "sources"
    side = "nodes" if isinstance(problem, Network) else tableau_side
    pointer = f"/result/prices/{side}"
    values = read_list(
        required(given, "/result/prices", side), pointer, problem.shape[0], side[:-1]
    )
    values = read_numbers(values, entries_of(pointer))
    check_range(np.sign(values), entries_of(pointer), "A price", signed=True)
    prices = form.prices_from({side: values})
    limits = problem.limited & ~problem.fed_sources if isinstance(problem, Network) else slice(None)
    if prices[limits].max(initial=0) > 0:
        report.faults.append("The price of an upper limit has the wrong sign.")
    if form.own_supply is not None and prices[np.isinf(form.own_supply)].any():
        report.faults.append("A source without a limit has a price.")
    return prices


def _read_plan(form: StandardForm, result: Mapping[str, Any]) -> Plan:
    if isinstance(form, ChainForm):
        return stated.stated_plan(form, result)
    given, rows = form.given, required(result, "/result", "flows")
    flows: Columns
    if isinstance(given, Network):
        table = Table(rows, "/result/flows", ("arc", "amount"), ("tail", "head"), LOCAL_LIMITS)
        arc = table.places("arc", len(given.cost), None, "arc")
        flows = {"arc": arc, "tail": given.tail[arc], "head": given.head[arc]}
        for end in ("tail", "head"):
            if end in table:
                flows[end] = table.places(end, given.shape[0], given.nodes, "node")
    else:
        table = Table(rows, "/result/flows", ("source", "destination", "amount"), (), LOCAL_LIMITS)
        flows = {
            side: table.places(side, count, given.names.get(f"{side}s"), side)
            for side, count in zip(("source", "destination"), given.shape, strict=True)
        }
    plan = form.listed_plan(flows | {"amount": table.numbers("amount", None)})
    if len(plan.route) < table.length:
        raise InfeasiblePlan("it uses a route that the problem does not have")
    if len(np.unique(plan.route)) < len(plan.route):
        raise InfeasiblePlan("it lists a route twice")
    return form.beyond_lower_limits(plan)


def _audit_explanation(form: StandardForm, status: str, result: Mapping[str, Any]) -> Audit:
    problem, explanation = form.problem, result.get("explanation")
    if not isinstance(explanation, Mapping):
        raise wrong_type("/result/explanation", "an object", explanation)
    if status == "infeasible" and _by_search(form, result):
        return Audit(unchecked=["That no plan exists was proved by a search, not repeated here."])
    if isinstance(form, ChainForm) and status == "infeasible":
        holds = stated.proves_no_plan(form, explanation)
    elif not isinstance(problem, Network) and status == "unbounded":
        if form.endless:
            plan = "plan with that source open" if form.doubtful.size else "plan"
            return Audit(
                unchecked=[f"The profit has no end. That some {plan} exists was not checked."]
            )
        holds = False
    elif isinstance(problem, Tableau):
        required = (
            without_choices(problem) if problem.distributions is None else required_part(problem)
        )
        holds = bool(form.obstacle) or _tableau_is_cut(form, required, explanation)
    elif status == "infeasible":
        nodes = _listed(explanation, "nodes", problem.shape[0], problem.nodes)
        ray = _weighted(explanation, "weights", nodes, problem.shape[0])
        holds = any(farkas_bound(problem, sign * ray) for sign in (1, -1))
    else:
        arcs = _listed(explanation, "arcs", len(problem.cost), None)
        amounts = _weighted(explanation, "amounts", arcs, len(problem.cost))
        if is_unbounded_ray(problem, Plan(np.flatnonzero(amounts), amounts[amounts != 0])):
            return Audit(unchecked=["The cycle holds. That some plan exists was not checked."])
        holds = False
    return Audit(faults=[] if holds else [f"The explanation does not prove the problem {status}."])


def _tableau_is_cut(form: StandardForm, problem: Tableau, explanation: Mapping[str, Any]) -> bool:
    side = "destinations" if form.transposed else "sources"
    sources = _listed(explanation, side, problem.shape[0], problem.sources)
    ray = -_weighted(explanation, "weights", sources, problem.shape[0])
    # A square assignment may be explained by its crowded rows: then the others are too few.
    rays = (ray, -1 - ray) if problem.kind == "assignment" else (ray,)
    return bool(out_of_reach(problem).any()) or any(farkas_bound(problem, each) for each in rays)


def _listed(explanation: Mapping[str, Any], key: str, count: int, names: list[str] | None) -> Any:
    table = Table({key: explanation.get(key, [])}, "/result/explanation", (key,), (), LOCAL_LIMITS)
    return table.places(key, count, names, key[:-1])


def _weighted(explanation: Mapping[str, Any], key: str, places: Any, count: int) -> Floats:
    pointer, weights = f"/result/explanation/{key}", np.zeros(count)
    given = read_list(explanation.get(key, [1] * len(places)), pointer, len(places), "place")
    weights[places] = read_numbers(given, entries_of(pointer))
    return weights
