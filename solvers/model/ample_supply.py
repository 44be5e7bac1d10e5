"""A source without a limit is given a supply that no best plan uses up."""

from dataclasses import replace

import numpy as np

from solvers.model.arrays import Flags, Ints
from solvers.model.box_pricing import best_offers
from solvers.model.demands import means
from solvers.model.problem import CLOSED, OPEN, PerRoute, Routes, Tableau
from solvers.model.recourse import least_deliveries, minimum_deliveries, recourse_of
from solvers.model.rewriting import route_ends, whole_packs
from solvers.model.sites import choices
from solvers.model.tolerances import EPSILON, SUM_ROUNDING
from solvers.model.words import Explanation, figure

_FAR_TAIL = EPSILON / 256
"""Where a surplus costs nothing, a demand that is less likely than this is left unmet."""
_HUGE = 100.0
"""A supply so many times what could be wanted stands for no limit."""


def without_huge_limits(problem: Tableau) -> Tableau:
    """A huge supply that it does not pay to use up is no limit.

    Where salvage returns a unit's cost, a plan could ship all of such a supply. The rounding of
    that amount would then be larger than the real costs.
    """
    supply, surplus_cost = problem.supply, problem.surplus_cost
    if problem.distributions is None or surplus_cost is None or surplus_cost.min(initial=1.0) > 0:
        return problem
    huge = np.isfinite(supply) & (supply > _HUGE * means(problem.distributions).sum())
    if not huge.any():
        return problem

    def lifted() -> Tableau:
        return replace(problem, supply=np.where(huge, np.inf, supply))

    listed = _with_listed_costs(lifted())
    pays = _pays(listed) & (listed.capacity is None or np.isinf(listed.capacity))
    if listed.cost is not problem.cost and pays.any():
        return problem  # Routes that are not listed may pay too.
    huge[listed.ends(np.flatnonzero(pays))[0]] = False
    huge &= supply > _HUGE * with_ample_supply(lifted()).supply
    return lifted()


def with_ample_supply(problem: Tableau) -> Tableau:
    unlimited, listed = np.isinf(problem.supply), _with_listed_costs(problem)
    usable = listed.at_sources(unlimited) & np.isfinite(listed.cost)
    wanted = problem.demand.sum() if problem.distributions is None else _most_wanted(listed, usable)
    if problem.usage is not None or problem.gain is not None:
        usage = 1.0 if problem.usage is None else problem.usage
        wanted *= np.max(usage / _gain(problem), where=usable, initial=1.0)
    ample = np.ceil(2 * wanted + 1)
    if problem.pack_size is not None:
        ample = (
            whole_packs(ample, problem.pack_size, up=True) + problem.shape[1] * problem.pack_size
        )
    return replace(problem, supply=np.where(unlimited, ample, problem.supply))


def endless_profit(problem: Tableau) -> Explanation | None:
    """Why a problem with random demand and unlimited sources has no best plan, if it has none."""
    if problem.surplus_cost is None:
        return None
    problem = _with_listed_costs(problem)
    if not (endless := _endless_routes(problem)).any():
        return None
    if (forced := endless & problem.at_sources(choices(problem) == OPEN)).any():
        endless = forced
    route = int(endless.argmax())
    source, destination = route_ends(problem, route)
    message = (
        f"{source.opening()} has no limit, and each unit left over at {destination} earns "
        f"{figure(-_waste(problem).flat[route])} more than it costs to bring there. "
        "Give that source a 'supply', or raise the 'surplus_cost'."
    )
    return {"message": message, "sources": source.labels, "destinations": destination.labels}


def doubtful_sources(problem: Tableau) -> Ints:
    """The sources of an endless profit, if only a search can tell whether one of them can open.

    The service levels may need all the places that `max_open` allows for other sources.
    """
    choice = choices(problem)
    source = np.empty(0, np.int64)
    is_crowded = problem.max_open is not None and problem.max_open < np.sum(choice != CLOSED)
    if is_crowded and minimum_deliveries(problem).any():
        source = np.unique(problem.ends(np.flatnonzero(_endless_routes(problem)))[0])
    return source[:0] if (choice[source] == OPEN).any() else source


def _endless_routes(problem: Tableau) -> Flags:
    endless = problem.at_sources(np.isinf(problem.supply) & _may_open(problem)) & _pays(problem)
    return endless if problem.capacity is None else endless & np.isinf(problem.capacity)


def _with_listed_costs(problem: Tableau) -> Tableau:
    """In place of `distance_costs`, each destination's cheapest route from an unlimited source."""
    if problem.distance_costs is None:
        return problem
    offers = best_offers(problem.distance_costs, np.where(np.isinf(problem.supply), 0.0, -np.inf))
    reached = np.flatnonzero(offers.unit < np.inf)
    reached = reached[np.argsort(offers.source[reached, 0], kind="stable")]
    routes = Routes(offers.source[reached, 0].astype(np.uint32), reached.astype(np.uint32))
    return replace(problem, cost=offers.unit[reached, 0], routes=routes, distance_costs=None)


def _may_open(problem: Tableau) -> Flags:
    choice = choices(problem)
    is_full = problem.max_open is not None and (choice == OPEN).sum() >= problem.max_open
    return np.asarray(choice == OPEN if is_full else choice != CLOSED)


def _gain(problem: Tableau) -> PerRoute | float:
    return 1.0 if problem.gain is None else problem.gain


def _waste(problem: Tableau) -> PerRoute:
    """What a unit costs that is delivered by each route, and left over."""
    assert problem.surplus_cost is not None
    return problem.cost / _gain(problem) + problem.at_destinations(problem.surplus_cost)


def _pays(problem: Tableau) -> Flags:
    assert problem.surplus_cost is not None
    return _waste(problem) < -SUM_ROUNDING * np.abs(problem.at_destinations(problem.surplus_cost))


def _most_wanted(problem: Tableau, usable: Flags) -> float:
    """All that the destinations would take by these routes, if no supply had a price."""
    assert problem.distributions is not None
    assert problem.shortage_cost is not None and problem.surplus_cost is not None
    n, waste = problem.shape[1], np.where(usable, _waste(problem), np.inf)
    if problem.routes is None:
        least = waste.min(axis=0)
    else:
        np.minimum.at(least := np.full(n, np.inf), problem.routes.destination, waste)
    both = problem.shortage_cost + problem.surplus_cost
    least = np.clip(least, _FAR_TAIL * both, both)
    wanted = least_deliveries(
        recourse_of(problem.distributions, both - least, least, np.full(n, np.inf)), np.zeros(n)
    )
    most = float(wanted.sum() + minimum_deliveries(problem).sum())
    if problem.capacity is not None:
        filled = usable & _pays(problem) & np.isfinite(problem.capacity)
        most += float(np.sum(problem.capacity * _gain(problem), where=filled))
    return most
