"""Korchemkin's differences, in a heap for each ordered pair of sources.

Moving a unit of user j from source g to source i costs f = c_ij − c_gj (his formula 6). The least
such difference is the length of the edge g → i in a graph of the m sources.

A heap keeps only the smallest few differences, and a floor below which none is missing. An entry
that no longer holds is dropped when it comes to the top. A heap that has run dry gives its floor
as the edge's length, and is filled again only if that edge is then chosen.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.algorithms.piecewise.subnetworks import (
    SEVERAL,
    Subnetworks,
    arcs_in_use,
    close_row,
    flow_on,
    open_row,
)
from solvers.algorithms.piecewise.users import Users, arc_from, limit_of
from solvers.compiler.kernel import kernel
from solvers.model.arrays import Flags, Floats, Ints, Matrix
from solvers.primitives.budget import WORK, Steps, in_blocks
from solvers.primitives.heap import sift_down

_DEPTH, _REFILLED = range(2)
_MOST_ENTRIES = 4_000_000
_NEAR = 8


class Differences(NamedTuple):
    """The heap of the pair g × m + i starts at pair × depth in `key` and `entry`."""

    key: Floats
    entry: Ints
    """A user, and the positions among its arcs of those from g and from i."""
    size: Ints
    floor: Floats
    least: Matrix
    """The lengths of the edges. Row g holds once `refresh` has been called for g."""
    changed: Flags
    counters: Ints


def new_differences(sources: int, users: int) -> Differences:
    pairs = sources * sources
    deepest = max(4, min(2 * users // sources + 16, _MOST_ENTRIES // pairs))
    return Differences(
        np.empty(pairs * deepest),
        np.empty(pairs * deepest, np.int64),
        np.zeros(pairs, np.int64),
        np.empty(pairs),
        np.full((sources, sources), np.inf),
        np.empty(sources, bool),
        np.empty(2, np.int64),
    )


def define_differences(
    users: Users,
    parts: Subnetworks,
    heaps: Differences,
    price: Floats,
    margin: Floats,
    budget: Ints,
) -> Steps[None]:
    """Fill the heaps afresh, with the moves that are nearly free at these prices.

    `margin` is the price of the cheapest move, for a fair sample of the users; without any, all
    moves are offered. From a sample's prices, the moves to come grow as the root of the users.
    """
    m, n = len(price), len(parts.admitted)
    root = math.isqrt(n // m) + 1
    apart, rank = margin[margin > 0], int(max(_NEAR * m * root / (n + 1), 0.25) * len(margin))
    horizon = np.partition(apart, rank)[rank] if rank < len(apart) else np.inf
    ceiling = (np.subtract.outer(price, price) + horizon).reshape(-1)
    ceiling[:: m + 1] = -np.inf
    heaps.counters[:] = min(_NEAR * root, len(heaps.key) // len(heaps.size)), 0
    heaps.size[:], heaps.floor[:], heaps.changed[:] = 0, ceiling, True
    beyond = np.full(m * m, np.inf)
    for chosen in in_blocks(parts.admitted, m, budget):
        _offer_users(users, parts, heaps, parts.admitted[chosen], beyond)
        yield
    np.copyto(heaps.floor, beyond, where=heaps.floor == ceiling)


@kernel
def keep_smallest(key: Floats, entry: Ints, base: int, size: int, kept: int) -> float:
    """Quickselect: bring the `kept` smallest keys to the front, and return the next one."""
    low, high, goal = base, base + size - 1, base + kept
    while low < high:
        pivot, left, right = key[goal], low, high
        while left <= right:
            while key[left] < pivot:
                left += 1
            while key[right] > pivot:
                right -= 1
            if left <= right:
                key[left], key[right] = key[right], key[left]
                entry[left], entry[right] = entry[right], entry[left]
                left, right = left + 1, right - 1
        if right < goal:
            low = left
        if goal < left:
            high = right
    return float(key[goal])


@kernel
def _push(heaps: Differences, pair: int, difference: float, payload: int) -> None:
    key, entry, depth = heaps.key, heaps.entry, heaps.counters[_DEPTH]
    base, at = pair * depth, heaps.size[pair]
    heaps.size[pair] += 1
    while at > 0 and key[base + (at - 1) // 2] > difference:
        key[base + at], entry[base + at] = key[base + (at - 1) // 2], entry[base + (at - 1) // 2]
        at = (at - 1) // 2
    key[base + at], entry[base + at] = difference, payload
    if heaps.size[pair] == depth:
        heaps.size[pair] = depth // 2
        heaps.floor[pair] = keep_smallest(key, entry, base, depth, depth // 2)
        for at in range(depth // 4, -1, -1):
            sift_down(key, entry, base, depth // 2, at, key[base + at], entry[base + at])


@kernel(inline=True)
def _has_space(users: Users, parts: Subnetworks, user: int, arc: int) -> bool:
    return bool(len(users.capacity) == 0 or flow_on(users, parts, user, arc) < users.capacity[arc])


@kernel
def _offer(
    users: Users, parts: Subnetworks, heaps: Differences, user: int, held: int, begin: int, end: int
) -> None:
    """Enter the differences between the arc `held` and the user's arcs from `begin` to `end`."""
    first, row = users.first[user], users.source[held] * len(heaps.changed)
    floor, paid = heaps.floor[row:], users.cost[held]
    for each in range(np.uint64(begin), np.uint64(end)):
        difference, arc = users.cost[each] - paid, int(np.int64(each))
        if difference < floor[users.source[each]] and _has_space(users, parts, user, arc):
            payload = user << 32 | (held - first) << 16 | (arc - first)
            _push(heaps, row + users.source[each], difference, payload)


@kernel(inline=True)
def cheapest_move(first: Ints, heaps: Differences, giver: int, taker: int) -> tuple[int, int, int]:
    """The user behind the edge giver → taker, and its arcs from the two."""
    entry = heaps.entry[(giver * len(heaps.changed) + taker) * heaps.counters[_DEPTH]]
    user = entry >> 32
    return user, first[user] + (entry >> 16 & 65535), first[user] + (entry & 65535)


@kernel(entry=True)
def _offer_users(
    users: Users, parts: Subnetworks, heaps: Differences, chosen: Ints, beyond: Floats
) -> None:
    """`beyond` gets each pair's least difference that is not below its floor."""
    for user in chosen:
        first, last = users.first[user], users.first[user + 1]
        begin, end = arcs_in_use(users, parts.holder, user)
        for held in range(begin, end):
            if flow_on(users, parts, user, held) > 0:
                row, paid = np.uint64(users.source[held] * len(heaps.changed)), users.cost[held]
                below = 0
                for arc in range(np.uint64(first), np.uint64(last)):
                    pair, difference = row + users.source[arc], users.cost[arc] - paid
                    is_below = difference < heaps.floor[pair]
                    below += is_below
                    if difference < beyond[pair] and not is_below:
                        beyond[pair] = difference
                if below:
                    _offer(users, parts, heaps, user, held, first, last)


@kernel
def _deepen(heaps: Differences, depth: int) -> None:
    for pair in range(len(heaps.size) - 1, 0, -1):
        old, new = pair * heaps.counters[_DEPTH], pair * depth
        for at in range(heaps.size[pair] - 1, -1, -1):
            heaps.key[new + at], heaps.entry[new + at] = heaps.key[old + at], heaps.entry[old + at]
    heaps.counters[_DEPTH], heaps.counters[_REFILLED] = depth, 0


@kernel(inline=True)
def is_dry(heaps: Differences, giver: int, taker: int) -> bool:
    """Whether the edge's length is only a floor."""
    return bool(heaps.size[giver * len(heaps.changed) + taker] == 0)


@kernel
def refill(
    users: Users, parts: Subnetworks, heaps: Differences, giver: int, taker: int, budget: Ints
) -> None:
    """Fill a dry heap from all of the giver's users. If this happens often, the heaps grow."""
    m = len(heaps.changed)
    pair = giver * m + taker
    heaps.counters[_REFILLED] += 1
    if heaps.counters[_REFILLED] > 2 * m:
        _deepen(heaps, min(2 * heaps.counters[_DEPTH], len(heaps.key) // len(heaps.size)))
    heaps.floor[pair], heaps.changed[giver] = math.inf, True
    budget[WORK] -= len(parts.admitted) // 2
    for user in parts.admitted:
        if parts.holder[user] == giver or parts.holder[user] == SEVERAL:
            held, wanted = arc_from(users, user, giver), arc_from(users, user, taker)
            if min(held, wanted) >= 0 and flow_on(users, parts, user, held) > 0:
                _offer(users, parts, heaps, user, held, wanted, wanted + 1)
            budget[WORK] -= 10


@kernel
def refresh(users: Users, parts: Subnetworks, heaps: Differences, giver: int) -> None:
    """Bring the lengths of the edges out of a source up to date."""
    m, key, entry = len(heaps.changed), heaps.key, heaps.entry
    for taker in range(m):
        pair = giver * m + taker
        base, size = pair * heaps.counters[_DEPTH], heaps.size[pair]
        while size:
            user, held, wanted = cheapest_move(users.first, heaps, giver, taker)
            if flow_on(users, parts, user, held) > 0 and _has_space(users, parts, user, wanted):
                break
            size -= 1
            sift_down(key, entry, base, size, 0, key[base + size], entry[base + size])
        heaps.size[pair] = size
        heaps.least[giver, taker] = key[base] if size else heaps.floor[pair]
    heaps.least[giver, giver], heaps.changed[giver] = math.inf, False


@kernel
def move(
    users: Users,
    parts: Subnetworks,
    heaps: Differences,
    user: int,
    held: int,
    wanted: int,
    amount: float,
) -> None:
    """Move some of a user's flow from one of its arcs to another."""
    flow, shift = parts.flow, open_row(users, parts, user)
    left, there, limit = flow[shift + held], flow[shift + wanted], limit_of(users.capacity, wanted)
    is_new, was_full = there == 0, left >= limit_of(users.capacity, held)
    if left - amount <= parts.rounding * amount:
        amount = left
    fills = limit - there - amount <= parts.rounding * amount
    flow[shift + held] -= amount
    flow[shift + wanted] = limit if fills else flow[shift + wanted] + amount
    giver, taker = users.source[held], users.source[wanted]
    parts.room[giver] += amount
    parts.room[taker] -= amount
    is_gone = flow[shift + held] == 0 and parts.holder[user] == giver
    parts.holder[user] = taker if is_gone else SEVERAL
    heaps.changed[giver] = heaps.changed[taker] = True
    begin, end = users.first[user], users.first[user + 1]
    if is_new:
        _offer(users, parts, heaps, user, wanted, begin, end)
    if was_full or fills:
        for arc in range(begin, end):
            if flow[shift + arc] > 0:
                heaps.changed[users.source[arc]] = True
                if was_full:
                    _offer(users, parts, heaps, user, arc, held, held + 1)
    close_row(users, parts, user)


@kernel
def push_along(
    users: Users, parts: Subnetworks, heaps: Differences, steps: Ints, count: int, amount: float
) -> None:
    """Move as much as can go, up to `amount`, along a path or round a cycle.

    `steps` holds a user, the arc that gives and the arc that takes, for each edge from the last
    back to the first. A user that comes to a source and leaves it again passes it by.
    """
    kept = 0
    for at in range(0, 3 * count, 3):
        if kept and steps[at + 2] == steps[kept - 2]:
            steps[kept - 2] = steps[at + 1]
        else:
            for field in range(3):
                steps[kept + field] = steps[at + field]
            kept += 3
    if kept > 3 and steps[2] == steps[kept - 2]:
        kept -= 3
        steps[2] = steps[kept + 2]
    for at in range(0, kept, 3):
        user, held, wanted = steps[at], steps[at + 1], steps[at + 2]
        space = limit_of(users.capacity, wanted) - flow_on(users, parts, user, wanted)
        amount = min(amount, flow_on(users, parts, user, held), space)
    for at in range(0, kept, 3):
        move(users, parts, heaps, steps[at], steps[at + 1], steps[at + 2], amount)


@kernel
def refresh_all(users: Users, parts: Subnetworks, heaps: Differences, budget: Ints) -> None:
    """Make every length in `least` true, and none a mere floor."""
    m = len(heaps.changed)
    for giver in range(m):
        while heaps.changed[giver]:
            refresh(users, parts, heaps, giver)
            budget[WORK] -= 4 * m
            for taker in range(m):
                if is_dry(heaps, giver, taker) and heaps.least[giver, taker] < math.inf:
                    refill(users, parts, heaps, giver, taker, budget)
