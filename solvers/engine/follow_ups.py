"""Figures of a result that take further solves: what is missing, and the plan for the mean."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from solvers.model.ample_supply import endless_profit
from solvers.model.arrays import Floats
from solvers.model.chain import AnyProblem
from solvers.model.demands import certain, means
from solvers.model.notes import Note
from solvers.model.problem import CLOSED, OPEN, Tableau
from solvers.model.required import required_part
from solvers.model.result import Result
from solvers.model.sites import choices
from solvers.model.standard_form import StandardForm
from solvers.model.tolerances import SUM_ROUNDING, TOLERANCE
from solvers.model.words import figure
from solvers.verify.figures import figures, objective_of
from solvers.verify.kinds import verifier_for

Solve = Callable[[AnyProblem], Result]
"""Solves another problem, within the time that the job has left."""

_HALVINGS = 40


def with_mean_plan(result: Result, given: Tableau, solve: Solve) -> Result:
    """The best plan if each demand were its mean, valued under the true distributions."""
    assert given.distributions is not None and result.objective is not None
    mean = solve(replace(given, distributions=certain(means(given.distributions))))
    if mean.objective is None or mean.stop_reason not in ("finished", "gap"):
        cause = "no plan covers every mean" if mean.status == "infeasible" else "time ran out"
        note = Note("no_mean_plan", f"There is no plan for the mean to compare with: {cause}.")
        return replace(result, warnings=[*result.warnings, note])
    objective = objective_of(figures(given, mean.flows)["costs"])
    saving = objective - result.objective if given.revenue is None else result.objective - objective
    if abs(saving) <= SUM_ROUNDING * abs(objective):
        saving = 0.0
    return replace(result, mean_plan={"objective": objective, "saving": saving})


def settle_endless_profit(form: StandardForm, solve: Solve) -> None:
    """Find out whether a plan can have a doubtful source open. A stop leaves that in doubt."""
    problem = form.problem
    assert isinstance(problem, Tableau) and form.unlimited is not None
    required = required_part(problem).at_no_cost()
    for source in form.doubtful:
        choice = choices(problem).copy()
        choice[source] = OPEN
        trial = solve(replace(required, open=choice, max_open=problem.max_open))
        if trial.objective is not None:
            supply = np.where(form.unlimited, np.inf, problem.supply)
            form.endless = endless_profit(replace(problem, open=choice, supply=supply))
            break
        if trial.status != "infeasible":
            return
    else:
        form.endless = None
    form.doubtful = form.doubtful[:0]


def with_shortfall(result: Result, form: StandardForm, solve: Solve) -> Result:
    """Add to an explanation how much cannot be delivered, and which field would allow a plan."""
    given, problem = form.given, form.problem
    assert isinstance(given, Tableau) and isinstance(problem, Tableau)
    assert result.explanation is not None
    explanation = dict(result.explanation)
    unmet = solve(_least_unmet(problem))
    sentences = [explanation["message"]]
    if (shortfall := unmet.lower_bound or 0.0) > 0:
        explanation["shortfall"] = shortfall
        is_exact = unmet.status == "optimal" and problem.kind != "single_source"
        verb = "must stay unmatched" if problem.kind == "assignment" else "cannot be delivered"
        sentences.append(f"{'In all,' if is_exact else 'At least'} {figure(shortfall)} {verb}.")
        if given.pack_size is not None:
            sentences.append(f"These amounts count whole packs of {figure(given.pack_size)}.")
        if (
            problem.service_level is not None
            and (level := _highest_level(problem, solve)) is not None
        ):
            explanation["highest_service_level"] = level
            shown = math.floor(1000 * level + TOLERANCE) / 10
            sentences.append(f"The highest service level that all could have is {shown:g}%.")
    if way_out := _way_out(given, problem, shortfall > 0, explanation.get("sources") != []):
        sentences.append(way_out)
    return replace(result, explanation=explanation | {"message": " ".join(sentences)})


def _way_out(given: Tableau, problem: Tableau, is_short: bool, blames_supply: bool) -> str:
    """Where the proof rests on no source, more supply would not allow a plan."""
    if problem.kind == "assignment":
        farther = ", or raise 'max_distance'" * (given.max_distance is not None)
        return f"Set 'unmatched_cost' to allow that{farther}."
    limits = {
        "'supply'": blames_supply or problem.kind == "single_source",
        "'capacity'": problem.capacity is not None,
        "'max_distance'": given.max_distance is not None,
    }
    raised = " or ".join(name for name, may_help in limits.items() if may_help)
    ways = [f"raise {raised}"] if raised else []
    if is_short:
        if (choices(problem) == CLOSED).any():
            ways.insert(0, "let more sources open")
        if not given.by_distance:
            ways.append("open more routes")
        if problem.distributions is not None:
            ways.append("lower 'service_level'")
        elif problem.kind != "single_source":
            ways.append("set 'shortage_cost' to let demand go unmet")
    elif problem.kind == "single_source" and not problem.chooses_sites:
        ways.append("set 'all_or_nothing' to false to let demands be split")
    else:
        return ""
    sentence = ", or ".join(filter(None, (", ".join(ways[:-1]), ways[-1])))
    return f"{sentence[0].upper()}{sentence[1:]}."


def _least_unmet(problem: Tableau) -> Tableau:
    """The problem of leaving as little as possible of what is required undelivered."""
    required = required_part(problem).at_no_cost()
    return replace(required, shortage_cost=np.ones(problem.shape[1]), warnings=())


def _highest_level(problem: Tableau, solve: Solve) -> float | None:
    """The highest level that every destination with a service level could have at once.

    A solve at too high a level gives prices that prove it so. The level falls until those prices
    prove nothing, and is tried again.
    """
    assert problem.service_level is not None
    has_level, template = problem.service_level > 0, _least_unmet(problem)

    def at(level: float) -> Tableau:
        wanted = required_part(
            replace(problem, service_level=np.where(has_level, level, 0.0))
        ).demand
        return replace(template, demand=wanted)

    def is_refuted(level: float, prices: Floats) -> bool:
        bound = verifier_for(at(level)).bound(prices)
        return bound.value > SUM_ROUNDING * bound.size

    level = float(problem.service_level.max())
    while (trial := solve(at(level))).status == "optimal" and trial.prices:
        prices = trial.prices["sources"]
        if not is_refuted(level, prices):
            return math.floor(level * 1e9 + 0.01) / 1e9
        level, too_high = 0.0, level
        for _ in range(_HALVINGS):
            middle = (level + too_high) / 2
            level, too_high = (level, middle) if is_refuted(middle, prices) else (middle, too_high)
    return None
