"""The routes of a tableau, dense or sparse, and the passes over all of them.

A source's rent is −u ≥ 0, so a unit by one of its routes costs the route's cost + the rent.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from solvers.arrays import Floats, Indices, Ints
from solvers.kernel import kernel
from solvers.network.paths import Groups, grouped
from solvers.problem import Tableau

NO_ROUTE = -1
_BLOCK = 64
_TIE = 2.0**-36


class RouteSet(NamedTuple):
    """Source i's routes are numbered from `first_out[i]` up to `first_out[i + 1]`.

    A dense set is the cost matrix itself, and leaves the last three fields empty.
    """

    dense: bool
    cost: Floats
    first_out: Ints
    source: Indices
    destination: Indices
    into: Groups


class Shortlist(NamedTuple):
    """Some routes into each destination, at `first[j]:first[j + 1]` of the other fields."""

    first: Ints
    route: Ints
    source: Indices
    cost: Floats


def routes_of(problem: Tableau) -> RouteSet:
    (m, n), cost = problem.shape, problem.cost.reshape(-1)
    if problem.routes is None:
        none = np.empty(0, np.uint32)
        return RouteSet(True, cost, np.arange(m + 1) * n, none, none, grouped(none, 0))
    source, destination = problem.routes
    first_out = np.searchsorted(source, np.arange(m + 1, dtype=np.uint32))
    return RouteSet(False, cost, first_out, source, destination, grouped(destination, n))


def cheapest(routes: RouteSet, rent: Floats, ceiling: Floats) -> Floats:
    """Each destination's least unit cost, or its ceiling."""
    least = ceiling.copy()
    _lower_to_cheapest(routes, rent, least)
    return least


def best_offers(routes: RouteSet, price: Floats, sources: Ints) -> tuple[Floats, Ints]:
    """The most rent that any destination would pay each of these sources, and by which route."""
    offer, route = np.full(len(sources), -math.inf), np.full(len(sources), NO_ROUTE)
    _find_best_offers(routes, price, sources, offer, route)
    return offer, route


def shortlist(routes: RouteSet, rent: Floats, bar: Floats, most: int, jitter: float) -> Shortlist:
    """Each destination's routes of a unit cost up to its `bar`, or the `most` cheapest of them.

    Unit costs within `jitter` of each other may be ranked either way, so that tied destinations do
    not all name the same few sources.
    """
    size = len(bar) * most
    first, route, source = np.zeros(len(bar) + 1, int), np.empty(size, int), np.empty(size, "u4")
    listed = Shortlist(first, route, source, np.full(size, math.inf))
    _fill_shortlist(routes, rent, bar, most, jitter, listed)
    return Shortlist(first, route[: first[-1]], source[: first[-1]], listed.cost[: first[-1]])


@kernel(inline=True)
def _destination_of(routes: RouteSet, source: int, route: int) -> int:
    return route - routes.first_out[source] if routes.dense else routes.destination[route]


@kernel(entry=True)
def _lower_to_cheapest(routes: RouteSet, rent: Floats, least: Floats) -> None:
    for source in range(len(rent)):
        begin, end, own = routes.first_out[source], routes.first_out[source + 1], rent[source]
        row = routes.cost[begin:end]
        if routes.dense:
            for at in range(len(row)):
                unit, best = row[at] + own, least[at]
                least[at] = unit if unit < best else best
        else:
            destination = routes.destination[begin:end]
            for at in range(len(row)):
                least[destination[at]] = min(least[destination[at]], row[at] + own)


@kernel(entry=True)
def _find_best_offers(
    routes: RouteSet, price: Floats, sources: Ints, offer: Floats, chosen: Ints
) -> None:
    for at in range(len(sources)):
        source = sources[at]
        for route in range(routes.first_out[source], routes.first_out[source + 1]):
            rent = price[_destination_of(routes, source, route)] - routes.cost[route]
            if rent > offer[at]:
                offer[at], chosen[at] = rent, route


@kernel(inline=True)
def _scattered(route: int) -> float:
    """A number from 0 to 1 that looks random."""
    mixed = np.uint64(route) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
    return np.int64(mixed >> np.uint64(40)) * 2.0**-24


@kernel(inline=True)
def _displace_worst(
    listed: Shortlist, top: int, size: int, key: float, route: int, source: int
) -> None:
    """The entries from `top` on are a heap, with the greatest key first. `cost` holds the keys."""
    keys, at = listed.cost, top
    while True:
        child = 2 * at - top + 1
        if child + 1 < top + size and keys[child + 1] > keys[child]:
            child += 1
        if child >= top + size or keys[child] <= key:
            break
        keys[at], listed.route[at] = keys[child], listed.route[child]
        listed.source[at], at = listed.source[child], child
    keys[at], listed.route[at], listed.source[at] = key, route, source


@kernel(entry=True)
def _fill_shortlist(
    routes: RouteSet, rent: Floats, bar: Floats, most: int, jitter: float, listed: Shortlist
) -> None:
    for source in range(len(rent)):
        first, last, own = routes.first_out[source], routes.first_out[source + 1], rent[source]
        for begin in range(first, last, _BLOCK):
            row = routes.cost[begin : min(begin + _BLOCK, last)]
            # One bit for each route that passes: a loop without a branch, which vectorises.
            passing = np.uint64(0)
            if routes.dense:
                bars = bar[begin - first :]
                for at in range(len(row)):
                    passing |= np.uint64(row[at] + own <= bars[at]) << np.uint64(at)
            else:
                ends = routes.destination[begin:]
                for at in range(len(row)):
                    passing |= np.uint64(row[at] + own <= bar[ends[at]]) << np.uint64(at)
            while passing:
                route = begin + np.int64(trailing_zeros(passing))  # type: ignore[call-arg]
                passing &= passing - np.uint64(1)
                destination = _destination_of(routes, source, route)
                unit = routes.cost[route] + own
                key = unit + (jitter + _TIE * abs(unit)) * _scattered(route)
                if key < listed.cost[destination * most]:
                    _displace_worst(listed, destination * most, most, key, route, source)

    count = 0
    for destination in range(len(bar)):
        for at in range(destination * most, (destination + 1) * most):
            if listed.cost[at] < math.inf:
                listed.route[count], listed.source[count] = listed.route[at], listed.source[at]
                listed.cost[count] = routes.cost[listed.route[at]]
                count += 1
        listed.first[destination + 1] = count
