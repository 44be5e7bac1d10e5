"""The fields that choose sites: which sources are open, and what the choices rule out."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from solvers.model.arrays import Codes, Flags, Floats, Ints
from solvers.model.fields import Axis, fields_of
from solvers.model.problem import CLOSED, OPEN, UNDECIDED, Plan, Routes, Tableau
from solvers.model.recourse import minimum_deliveries
from solvers.model.rewriting import Obstacle
from solvers.model.tolerances import TOLERANCE
from solvers.model.words import Places, figure

SITE_FIELDS = ("opening_cost", "open", "min_open", "max_open")


def choices(problem: Tableau) -> Codes:
    return np.full(problem.shape[0], UNDECIDED, np.int8) if problem.open is None else problem.open


def opening_costs(problem: Tableau) -> Floats:
    return np.zeros(problem.shape[0]) if problem.opening_cost is None else problem.opening_cost


def open_sources(problem: Tableau, shipped: Floats) -> Flags:
    """Those that ship or are forced open, and the cheapest others that `min_open` asks for."""
    choice = choices(problem)
    is_open = (shipped > 0) | (choice == OPEN)
    idle = np.flatnonzero(~is_open & (choice == UNDECIDED))
    idle = idle[np.argsort(opening_costs(problem)[idle], kind="stable")]
    is_open[idle[: max((problem.min_open or 0) - int(is_open.sum()), 0)]] = True
    return is_open


def required_deliveries(problem: Tableau) -> Floats:
    """What each destination must get."""
    if problem.distributions is None and problem.shortage_cost is None:
        return problem.demand
    return minimum_deliveries(problem)


def without_choices(problem: Tableau) -> Tableau:
    """With every source open, for nothing."""
    dropped: dict[str, Any] = dict.fromkeys(SITE_FIELDS)
    return replace(problem, **dropped)


class HeldOpen(NamedTuple):
    """The problem of shipping from some sources alone, and their places in the whole problem."""

    problem: Tableau
    source: Ints
    whole: Tableau

    def whole_plan(self, plan: Plan) -> Plan:
        source, destination = self.problem.ends(plan.route)
        return Plan(self.whole.find_routes(self.source[source], destination), plan.amount)

    def whole_prices(self, prices: Floats) -> Floats:
        """A source that is left out has the price 0."""
        spread = np.zeros(self.whole.shape[0])
        spread[self.source] = prices
        return spread

    def own_plan(self, plan: Plan) -> Plan:
        """Less what the other sources ship."""
        source, destination = self.whole.ends(plan.route)
        kept = np.isin(source, self.source)
        route = self.problem.find_routes(self.source.searchsorted(source[kept]), destination[kept])
        return Plan(route, plan.amount[kept])


def held_open(problem: Tableau, is_open: Flags) -> HeldOpen:
    source, plain = np.flatnonzero(is_open), without_choices(problem)
    changes: dict[str, Any] = {"sources": None, "destinations": None, "warnings": ()}
    kept = is_open
    if problem.routes is not None:
        kept = is_open[problem.routes.source]
        renumbered = (np.cumsum(is_open) - 1).astype(np.uint32)[problem.routes.source[kept]]
        changes["routes"] = Routes(renumbered, problem.routes.destination[kept])
    for axis, rows in ((Axis.SOURCE, is_open), (Axis.ROUTE, kept)):
        for field in fields_of(problem.kind, axis):
            if (column := field.of(plain)) is not None:
                changes[field.attribute] = column[rows]
    return HeldOpen(replace(plain, **changes), source, problem)


def with_settled_choices(problem: Tableau) -> Tableau:
    """What the counts force is written into `open`, and a closed source has no supply.

    Raises `Obstacle` where the counts contradict the choices, or plainly leave too little supply.
    """
    choice = choices(problem).copy()
    forced, allowed = choice == OPEN, choice != CLOSED
    fewest = problem.min_open or 0
    most = len(choice) if problem.max_open is None else problem.max_open
    if forced.sum() > most:
        sources = Places(forced, problem.sources, "source")
        message = (
            f"{sources.opening()} must be open, by 'open' or by a route's 'lower', and 'max_open' "
            f"allows only {most:,}. Raise 'max_open' to {sources.count:,} or more."
        )
        raise Obstacle({"message": message, "sources": sources.labels})
    if allowed.sum() < fewest:
        message = (
            f"'min_open' asks for {fewest:,} open sources, and only {allowed.sum():,} can open. "
            f"Lower 'min_open'{', or force fewer closed' * (not allowed.all())}."
        )
        closed = Places(~allowed, problem.sources, "source")
        raise Obstacle({"message": message, "sources": closed.labels})
    _check_largest_choice(problem, choice, most)
    if forced.sum() == most or allowed.sum() == fewest:
        choice[choice == UNDECIDED] = CLOSED if forced.sum() == most else OPEN
    return replace(problem, open=choice, supply=np.where(choice == CLOSED, 0.0, problem.supply))


def _check_largest_choice(problem: Tableau, choice: Codes, most: int) -> None:
    if problem.usage is not None or problem.gain is not None:
        return
    need = float(required_deliveries(problem).sum())
    largest_first = np.lexsort((-problem.supply, choice != OPEN))
    largest_first = largest_first[choice[largest_first] != CLOSED]
    held = np.append(0.0, np.cumsum(problem.supply[largest_first]))
    slack = 0.0 if problem.whole_amounts else 2 * TOLERANCE * need
    enough = int(held.searchsorted(need - slack))
    if not most < enough < len(held):
        return
    sources = Places(
        np.isin(np.arange(len(choice)), largest_first[:most]), problem.sources, "source"
    )
    needs = "demands add up to" if problem.distributions is None else "service levels need"
    message = (
        f"The {needs} {figure(need)}, and with 'max_open' at {most:,} the open sources hold "
        f"at most {figure(held[most])}{f' ({sources})' if most else ''}. That is "
        f"{figure(need - held[most])} too little: raise 'max_open' to at least {enough:,}."
    )
    explanation = {"message": message, "sources": sources.labels}
    raise Obstacle(explanation | {"shortfall": float(need - held[most])})
