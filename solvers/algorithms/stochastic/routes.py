"""The routes of a tableau, dense or sparse, and the passes over all of them.

A source's dual price is −u ≥ 0, so a unit by one of its routes costs that much more than the route.

The shortlist is by destination and exact, as the smoothed dual needs. The network simplex method's
candidates are by source, and may miss a good route.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from solvers.compiler.kernel import kernel
from solvers.model.arrays import Floats, Indices, Ints
from solvers.model.groups import Groups, grouped
from solvers.model.problem import Tableau
from solvers.primitives.heap import sift_down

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


def best_offers(routes: RouteSet, price: Floats, sources: Ints) -> tuple[Floats, Ints]:
    """The most that any destination would pay each of these sources, and by which route."""
    offer, route = np.full(len(sources), -math.inf), np.full(len(sources), NO_ROUTE)
    _find_best_offers(routes, price, sources, offer, route)
    return offer, route


def shortlist(routes: RouteSet, dual: Floats, bar: Floats, most: int, jitter: float) -> Shortlist:
    """Each destination's routes of a unit cost up to its `bar`, or the `most` cheapest of them.

    Unit costs within `jitter` of each other may be ranked either way, so that tied destinations do
    not all name the same few sources.
    """
    size = len(bar) * most
    first, route, source = np.zeros(len(bar) + 1, int), np.empty(size, int), np.empty(size, "u4")
    listed = Shortlist(first, route, source, np.full(size, -math.inf))
    _fill_shortlist(routes, dual, bar.copy(), most, jitter, listed)
    return Shortlist(first, route[: first[-1]], source[: first[-1]], listed.cost[: first[-1]])


@kernel(inline=True)
def _destination_of(routes: RouteSet, source: int, route: int) -> int:
    return route - routes.first_out[source] if routes.dense else routes.destination[route]


@kernel(entry=True)
def _find_best_offers(
    routes: RouteSet, price: Floats, sources: Ints, offer: Floats, chosen: Ints
) -> None:
    for at in range(len(sources)):
        source = sources[at]
        for route in range(routes.first_out[source], routes.first_out[source + 1]):
            dual = price[_destination_of(routes, source, route)] - routes.cost[route]
            if dual > offer[at]:
                offer[at], chosen[at] = dual, route


@kernel(inline=True)
def _scattered(route: int) -> float:
    """A number from 0 to 1 that looks random."""
    mixed = np.uint64(route) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
    return np.int64(mixed >> np.uint64(40)) * 2.0**-24


@kernel(inline=True)
def _passing(routes: RouteSet, source: int, begin: int, end: int, dual: float, bar: Floats) -> int:
    """A bit for each of these routes that is under its bar. The loops have no branch, for speed."""
    row, bits = routes.cost[begin:end], np.uint64(0)
    if routes.dense:
        bars = bar[begin - routes.first_out[source] :]
        for at in range(len(row)):
            bits |= np.uint64(row[at] + dual <= bars[at]) << np.uint64(at)
    else:
        ends = routes.destination[begin:]
        for at in range(len(row)):
            bits |= np.uint64(row[at] + dual <= bar[ends[at]]) << np.uint64(at)
    return int(np.int64(bits))


@kernel(entry=True)
def _fill_shortlist(
    routes: RouteSet, dual: Floats, bar: Floats, most: int, jitter: float, listed: Shortlist
) -> None:
    """Each destination has a heap, filled from its end. For now, `cost` holds −key."""
    keys, filled = listed.cost, listed.first[1:]
    for source in range(len(dual)):
        last, own = routes.first_out[source + 1], dual[source]
        for begin in range(routes.first_out[source], last, _BLOCK):
            bits = _passing(routes, source, begin, min(begin + _BLOCK, last), own, bar)
            while bits:
                route = begin + trailing_zeros(bits)  # type: ignore[call-arg]
                bits &= bits - 1
                destination = np.uint64(_destination_of(routes, source, route))
                unit, top = routes.cost[route] + own, np.int64(destination) * most
                key = unit + (jitter + _TIE * abs(unit)) * _scattered(route)
                if -key > keys[np.uint64(top)]:
                    filled[destination] = min(filled[destination] + 1, most)
                    place = most - filled[destination]
                    sift_down(keys, listed.route, top, most, place, -key, route)
                    bar[destination] = min(bar[destination], -keys[np.uint64(top)])

    count = 0
    for column in range(len(bar)):
        end = (column + 1) * most
        for route in listed.route[end - filled[column] : end]:
            listed.route[count], listed.cost[count] = route, routes.cost[route]
            listed.source[count] = route // len(bar) if routes.dense else routes.source[route]
            count += 1
        listed.first[column + 1] = count
