"""Korchemkin's differences, in a heap for each ordered pair of sources.

Moving a unit of user j from source g to source i costs f = c_ij − c_gj (his formula 6). The least
such difference is the length of the edge g → i in a graph of the m sources.

A heap keeps only the smallest few differences, and a floor below which none is missing. A source's
heaps are filled when they are first read, and again when one runs dry; if that happens often, all
heaps are made deeper. An entry that no longer holds is dropped when it comes to the top.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.arrays import Codes, Floats, Ints, Matrix
from solvers.kernel import kernel
from solvers.piecewise.stages import WORK
from solvers.piecewise.subnetworks import Subnetworks, mark
from solvers.piecewise.users import Users, limit_of

_UNFILLED, _CHANGED, _CURRENT = range(3)
_DEPTH, _REFILLED = range(2)
_MOST_ENTRIES = 4_000_000


class Differences(NamedTuple):
    """The heap of the pair g × m + i starts at pair × depth in `key` and `entry`."""

    key: Floats
    entry: Ints
    """A user, and the positions among its arcs of those from g and from i."""
    size: Ints
    floor: Floats
    least: Matrix
    """The lengths of the edges. Row g holds once `refresh` has been called for g."""
    state: Codes
    tally: Ints


def new_differences(sources: int, users: int) -> Differences:
    pairs = sources * sources
    deepest = max(4, min(2 * users // sources + 16, _MOST_ENTRIES // pairs))
    heaps = Differences(
        np.empty(pairs * deepest),
        np.empty(pairs * deepest, np.int64),
        np.zeros(pairs, np.int64),
        np.empty(pairs),
        np.full((sources, sources), np.inf),
        np.empty(sources, np.int8),
        np.empty(2, np.int64),
    )
    forget(heaps, users)
    return heaps


def forget(heaps: Differences, users: int) -> None:
    """Empty the heaps. Moves away from a source grow as the root of its number of users."""
    depth = 8 + 4 * math.isqrt(users // len(heaps.state))
    heaps.tally[:] = min(depth, len(heaps.key) // len(heaps.size)), 0
    heaps.state[:] = _UNFILLED


@kernel
def _sift_down(key: Floats, entry: Ints, base: int, at: int, size: int) -> None:
    sinking, payload = key[base + at], entry[base + at]
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size:
            child += key[base + child + 1] < key[base + child]
        if sinking <= key[base + child]:
            break
        key[base + at], entry[base + at] = key[base + child], entry[base + child]
        at = child
    key[base + at], entry[base + at] = sinking, payload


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
    key, entry, depth = heaps.key, heaps.entry, heaps.tally[_DEPTH]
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
            _sift_down(key, entry, base, at, depth // 2)


@kernel
def _offer(
    users: Users, flow: Floats, heaps: Differences, user: int, held: int, begin: int, end: int
) -> None:
    """Enter the differences between the arc `held` and the user's arcs from `begin` to `end`."""
    first, row = users.first[user], users.source[held] * len(heaps.state)
    for arc in range(begin, end):
        pair, difference = row + users.source[arc], users.cost[arc] - users.cost[held]
        wanted = difference < heaps.floor[pair] and arc != held
        if wanted and (len(users.capacity) == 0 or flow[arc] < users.capacity[arc]):
            _push(heaps, pair, difference, user << 32 | (held - first) << 16 | (arc - first))


@kernel(inline=True)
def cheapest_move(first: Ints, heaps: Differences, giver: int, taker: int) -> tuple[int, int, int]:
    """The user behind the edge giver → taker, and its arcs from the two."""
    entry = heaps.entry[(giver * len(heaps.state) + taker) * heaps.tally[_DEPTH]]
    user = entry >> 32
    return user, first[user] + (entry >> 16 & 65535), first[user] + (entry & 65535)


@kernel
def _fill_heaps(users: Users, parts: Subnetworks, heaps: Differences, giver: int) -> int:
    """Returns the number of the source's users."""
    m, members = len(heaps.state), 0
    for pair in range(giver * m, giver * m + m):
        heaps.size[pair], heaps.floor[pair] = 0, math.inf
    for user in parts.admitted:
        if parts.holders[user] & mark(giver):
            begin, end = users.first[user], users.first[user + 1]
            held = min(begin + giver, end - 1)
            while held > begin and users.source[held] > giver:
                held -= 1
            if users.source[held] == giver and parts.flow[held] > 0:
                members += 1
                _offer(users, parts.flow, heaps, user, held, begin, end)
    return members


@kernel
def _read_tops(users: Users, flow: Floats, heaps: Differences, giver: int) -> bool:
    """Set a row of `least`. False if a heap has run dry above its floor."""
    m = len(heaps.state)
    for taker in range(m):
        pair = giver * m + taker
        base = pair * heaps.tally[_DEPTH]
        while heaps.size[pair]:
            _, held, wanted = cheapest_move(users.first, heaps, giver, taker)
            if flow[held] > 0 and (
                len(users.capacity) == 0 or flow[wanted] < users.capacity[wanted]
            ):
                break
            heaps.size[pair] -= 1
            last = base + heaps.size[pair]
            heaps.key[base], heaps.entry[base] = heaps.key[last], heaps.entry[last]
            _sift_down(heaps.key, heaps.entry, base, 0, heaps.size[pair])
        if heaps.size[pair] == 0 and heaps.floor[pair] < math.inf:
            return False
        heaps.least[giver, taker] = heaps.key[base] if heaps.size[pair] else math.inf
    return True


@kernel(inline=True)
def is_current(heaps: Differences, giver: int) -> bool:
    return bool(heaps.state[giver] == _CURRENT)


@kernel
def refresh(users: Users, parts: Subnetworks, heaps: Differences, giver: int, budget: Ints) -> None:
    """Bring the edges out of a source up to date."""
    m = len(heaps.state)
    while heaps.state[giver] != _CURRENT:
        if heaps.state[giver] == _UNFILLED:
            members = _fill_heaps(users, parts, heaps, giver)
            heaps.tally[_REFILLED] += members + len(parts.admitted) // m
            budget[WORK] -= len(parts.admitted) // 2 + 2 * members * m
        budget[WORK] -= 2 * m
        heaps.state[giver] = _CURRENT if _read_tops(users, parts.flow, heaps, giver) else _UNFILLED


@kernel
def deepen_if_shallow(heaps: Differences, users: int) -> None:
    """Call this between iterations: it may empty every heap."""
    deepest = len(heaps.key) // len(heaps.size)
    if heaps.tally[_REFILLED] > 5 * users and heaps.tally[_DEPTH] < deepest:
        heaps.tally[_DEPTH], heaps.tally[_REFILLED] = min(3 * heaps.tally[_DEPTH], deepest), 0
        for source in range(len(heaps.state)):
            heaps.state[source] = _UNFILLED


@kernel(inline=True)
def note_change(heaps: Differences, source: int) -> None:
    heaps.state[source] = min(heaps.state[source], _CHANGED)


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
    flow, begin, end = parts.flow, users.first[user], users.first[user + 1]
    is_new, was_full = flow[wanted] == 0, flow[held] >= limit_of(users.capacity, held)
    limit = limit_of(users.capacity, wanted)
    if flow[held] - amount <= parts.rounding * amount:
        amount = flow[held]
    fills = limit - flow[wanted] - amount <= parts.rounding * amount
    flow[held] -= amount
    flow[wanted] = limit if fills else flow[wanted] + amount
    giver, taker = users.source[held], users.source[wanted]
    parts.room[giver] += amount
    parts.room[taker] -= amount
    parts.holders[user] |= mark(taker)
    note_change(heaps, giver)
    note_change(heaps, taker)
    if is_new and heaps.state[taker] != _UNFILLED:
        _offer(users, flow, heaps, user, wanted, begin, end)
    if was_full or fills:
        for arc in range(begin, end):
            if flow[arc] > 0 and heaps.state[users.source[arc]] != _UNFILLED:
                note_change(heaps, users.source[arc])
                if was_full:
                    _offer(users, flow, heaps, user, arc, held, held + 1)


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
        held, wanted = steps[at + 1], steps[at + 2]
        amount = min(
            amount, parts.flow[held], limit_of(users.capacity, wanted) - parts.flow[wanted]
        )
    for at in range(0, kept, 3):
        move(users, parts, heaps, steps[at], steps[at + 1], steps[at + 2], amount)
