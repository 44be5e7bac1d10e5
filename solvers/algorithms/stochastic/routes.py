"""The routes of a tableau, dense or sparse, and the passes over all of them.

A source's dual price is −u ≥ 0, so a unit by one of its routes costs that much more than the route.

The shortlist is by destination and exact, as a proximal step needs. The network simplex method's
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

    A dense set is the cost matrix itself, and leaves the last three fields empty. `gain` and
    `capacity` are empty where the problem has none.
    """

    dense: bool
    cost: Floats
    gain: Floats
    capacity: Floats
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
    gain, capacity = (
        np.empty(0) if each is None else each.reshape(-1)
        for each in (problem.gain, problem.capacity)
    )
    if not capacity.all():
        cost = np.where(capacity > 0, cost, np.inf)
    fields = cost, gain, capacity
    if problem.routes is None:
        none = np.empty(0, np.uint32)
        return RouteSet(True, *fields, np.arange(m + 1) * n, none, none, grouped(none, 0))
    source, destination = problem.routes
    first_out = np.searchsorted(source, np.arange(m + 1, dtype=np.uint32))
    return RouteSet(False, *fields, first_out, source, destination, grouped(destination, n))


def best_offers(routes: RouteSet, price: Floats, sources: Ints) -> tuple[Floats, Ints]:
    """The most that any destination would pay each of these sources, and by which route."""
    offer, route = np.full(len(sources), -math.inf), np.full(len(sources), NO_ROUTE)
    _find_best_offers(routes, price, sources, offer, route)
    return offer, route


def shortlist(
    routes: RouteSet, dual: Floats, bar: Floats, most: Ints | int, jitter: float
) -> Shortlist:
    """Each destination's routes of a unit cost up to its `bar`, or the `most` cheapest of them.

    Unit costs within `jitter` of each other may be ranked either way, so that tied destinations do
    not all name the same few sources. Where `most` is 0, the bar must be −∞.
    """
    tops = np.append(0, np.cumsum(np.broadcast_to(most, len(bar))))
    size = tops[-1]
    first, route, source = np.zeros(len(bar) + 1, int), np.empty(size, int), np.empty(size, "u4")
    listed = Shortlist(first, route, source, np.empty(size))
    _fill_shortlist(routes, dual, bar.copy(), tops, jitter, listed)
    return Shortlist(first, route[: first[-1]], source[: first[-1]], listed.cost[: first[-1]])


@kernel(inline=True)
def _destination_of(routes: RouteSet, source: int, route: int) -> int:
    return route - routes.first_out[source] if routes.dense else routes.destination[route]


@kernel(inline=True)
def _gain_of(routes: RouteSet, route: int) -> float:
    return routes.gain[route] if len(routes.gain) else 1.0


@kernel(entry=True)
def _find_best_offers(
    routes: RouteSet, price: Floats, sources: Ints, offer: Floats, chosen: Ints
) -> None:
    for at in range(len(sources)):
        source = sources[at]
        for route in range(routes.first_out[source], routes.first_out[source + 1]):
            paid = price[_destination_of(routes, source, route)] * _gain_of(routes, route)
            dual = paid - routes.cost[route]
            if dual > offer[at]:
                offer[at], chosen[at] = dual, route


@kernel(inline=True)
def scattered_share(route: int) -> float:
    """A number from 0 to 1 that looks random."""
    mixed = np.uint64(route) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
    return np.int64(mixed >> np.uint64(40)) * 2.0**-24


@kernel(inline=True)
def _passing(routes: RouteSet, source: int, begin: int, end: int, dual: float, bar: Floats) -> int:
    """A bit for each of these routes that is under its bar. The loops have no branch, for speed."""
    row, bits = routes.cost[begin:end], np.uint64(0)
    if len(routes.gain):
        for at in range(len(row)):
            own_bar = bar[np.uint64(_destination_of(routes, source, begin + at))]
            gain = routes.gain[np.uint64(begin + at)]
            bits |= np.uint64(row[at] + dual <= own_bar * gain) << np.uint64(at)
    elif routes.dense:
        bars = bar[begin - routes.first_out[source] :]
        for at in range(len(row)):
            bits |= np.uint64(row[at] + dual <= bars[at]) << np.uint64(at)
    else:
        ends = routes.destination[begin:]
        for at in range(len(row)):
            bits |= np.uint64(row[at] + dual <= bar[ends[at]]) << np.uint64(at)
    return int(np.int64(bits))


@kernel(inline=True)
def _keep(listed: Shortlist, tops: Ints, destination: int, route: int, key: float) -> float:
    """Add a route to its destination's, which become a heap once they fill their room.

    For now, `cost` holds −key and `first` the counts. Returns the key that a route must now beat.
    """
    keys, after = listed.cost, np.uint64(destination + 1)
    top, filled = tops[np.uint64(destination)], listed.first[after]
    most = tops[after] - top
    if filled < most:
        keys[np.uint64(top + filled)], listed.route[np.uint64(top + filled)] = -key, route
        listed.first[after] = filled + 1
        if filled + 1 < most:
            return math.inf
        for at in range(most // 2 - 1, -1, -1):
            sift_down(keys, listed.route, top, most, at, keys[top + at], listed.route[top + at])
    elif -key > keys[np.uint64(top)]:
        sift_down(keys, listed.route, top, most, 0, -key, route)
    return float(-keys[np.uint64(top)])


@kernel(entry=True)
def _fill_shortlist(
    routes: RouteSet, dual: Floats, bar: Floats, tops: Ints, jitter: float, listed: Shortlist
) -> None:
    filled = listed.first[1:]
    for source in range(len(dual)):
        last, own = routes.first_out[source + 1], dual[source]
        for begin in range(routes.first_out[source], last, _BLOCK):
            bits = _passing(routes, source, begin, min(begin + _BLOCK, last), own, bar)
            while bits:
                route = begin + trailing_zeros(bits)  # type: ignore[call-arg]
                bits &= bits - 1
                destination = np.int64(_destination_of(routes, source, route))
                unit = (routes.cost[route] + own) / _gain_of(routes, route)
                key = unit + (jitter + _TIE * abs(unit)) * scattered_share(route)
                if key < math.inf:
                    worst = _keep(listed, tops, destination, route, key)
                    bar[destination] = min(bar[destination], worst)

    count = 0
    for column in range(len(bar)):
        for route in listed.route[tops[column] : tops[column] + filled[column]]:
            listed.route[count], listed.cost[count] = route, routes.cost[route]
            listed.source[count] = route // len(bar) if routes.dense else routes.source[route]
            count += 1
        listed.first[column + 1] = count
