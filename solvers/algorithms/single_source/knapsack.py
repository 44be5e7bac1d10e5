"""One source's knapsack: the most profit from items whose weights fit its room.

The items are sorted by profit per weight, and taken up to the break item, the first that does not
fit. Dynamic programming then tries changes to that filling, outwards from the break item, and keeps
only the states that are not dominated and could still win (Pisinger's expanding core). Weights
need not be whole. Where the states grow too many it stops, and gives an upper bound.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.compiler.kernel import kernel
from solvers.model.arrays import Floats, Indices, Ints

NO_ITEM = -1
_MOST_STATES = 1024
_MOST_CHANGES = 62


class Knapsack(NamedTuple):
    """The sorted items, and two lists of states in the order of their weights."""

    profit: Floats
    weight: Floats
    ratio: Floats
    excess: Floats
    """A state's weight less the room."""
    gain: Floats
    """Its profit beyond that of the filling up to the break item."""
    changes: Ints
    """Bit b is set if it differs from that filling in the item `changed[b]`."""
    changed: Ints


class Filling(NamedTuple):
    """The first `taken` of `count` items fit. `rate` is the break item's ratio, or 0."""

    count: int  # type: ignore[assignment]
    taken: int
    profit: float
    spare: float
    rate: float


def new_knapsack(items: int) -> Knapsack:
    states = 4 * _MOST_STATES + 4
    profit, weight, ratio = np.empty((3, items + 1))
    excess, gain = np.empty((2, states))
    changes, changed = np.empty(states, np.int64), np.empty(_MOST_CHANGES, np.int64)
    return Knapsack(profit, weight, ratio, excess, gain, changes, changed)


@kernel(inline=True)
def _sort(ratio: Floats, item: Indices, count: int) -> None:
    """Shell's sort, falling. It is quick here because the order changes little between calls."""
    stride = 1
    while 40 * stride < count:
        stride = 3 * stride + 1
    while stride:
        for end in range(stride, count):
            key, moved, at = ratio[end], item[end], end
            while at >= stride and ratio[np.uint64(at - stride)] < key:
                before = np.uint64(at - stride)
                ratio[np.uint64(at)], item[np.uint64(at)] = ratio[before], item[before]
                at -= stride
            ratio[np.uint64(at)], item[np.uint64(at)] = key, moved
        stride //= 3


@kernel
def fill(sack: Knapsack, item: Indices, profit: Floats, weight: Floats, room: float) -> Filling:
    """Sort the items that have a profit to the front of `item`, and take them while they fit."""
    count = 0
    for at in range(len(item)):
        each = item[at]
        if profit[each] > 0:
            item[at], item[count] = item[count], each
            sack.ratio[count] = profit[each] / weight[each]
            count += 1
    _sort(sack.ratio, item, count)
    sack.ratio[count] = 0.0
    for at in range(count):
        sack.profit[at], sack.weight[at] = profit[item[at]], weight[item[at]]
    taken, total = 0, 0.0
    while taken < count and sack.weight[taken] <= room:
        room -= sack.weight[taken]
        total += sack.profit[taken]
        taken += 1
    return Filling(count, taken, total, room, sack.ratio[taken])


class _Change(NamedTuple):
    """Taking one more item, or giving one up."""

    weight: float
    gain: float
    bit: int
    room_ratio: float
    """After it, room is worth at most this: the next ratio to the right of the core."""
    excess_ratio: float
    """And an excess costs at least this: the next ratio to the left."""


@kernel(inline=True)
def _merge_states(
    sack: Knapsack, begin: int, end: int, to: int, change: _Change, best: float, best_changes: int
) -> tuple[int, float, float, int]:
    """Merge a list with its changed copy, less the states that are dominated or cannot win.

    Returns where the new list ends, the bound on its states, and the best gain and its changes.
    """
    plain, copy, out = np.uint64(begin), np.uint64(begin), np.uint64(to)
    richest = upper = -math.inf
    sack.excess[end] = math.inf
    for _ in range(2 * (end - begin)):
        is_copy = sack.excess[copy] + change.weight < sack.excess[plain]
        at = copy if is_copy else plain
        excess = sack.excess[at] + (change.weight if is_copy else 0.0)
        gain = sack.gain[at] + (change.gain if is_copy else 0.0)
        changes = sack.changes[at] | (change.bit if is_copy else 0)
        copy, plain = copy + np.uint64(is_copy), plain + np.uint64(not is_copy)
        if excess <= 0 and gain > best:
            best, best_changes = gain, changes
        bound = gain - excess * (change.room_ratio if excess <= 0 else change.excess_ratio)
        sack.excess[out], sack.gain[out], sack.changes[out] = excess, gain, changes
        out += np.uint64((gain > richest) & (bound > best))
        richest = gain if gain > richest else richest
        upper = bound if bound > upper else upper
    return int(np.int64(out)), upper, best, best_changes


@kernel
def expand_core(
    sack: Knapsack,
    filling: Filling,
    barred: int,
    excess: float,
    gain: float,
    known: float,
    slack: float,
) -> tuple[float, int, int]:
    """The best gain from one state, by changing any items but `barred`, if that is above `known`.

    Returns an upper bound on the greater of the two; the changes of the best state that was found,
    or -1 if none beat `known`; and the work. The bound may be too high by `slack`.
    """
    best, best_changes = (gain, 0) if excess <= 0 and gain > known else (known, -1)
    dantzig_bound = gain - excess * filling.rate
    begin, end, other = 0, 1, 2 * _MOST_STATES + 2
    sack.excess[0], sack.gain[0], sack.changes[0] = excess, gain, 0
    left, right, bits, work, upper = filling.taken - 1, filling.taken, 0, 0, dantzig_bound
    while upper > best and (left >= 0 or right < filling.count):
        if upper < best + slack or bits == _MOST_CHANGES or end - begin > _MOST_STATES:
            return upper, best_changes, work
        adds = left < 0 or (right < filling.count and right - filling.taken < filling.taken - left)
        item, sign = (right, 1.0) if adds else (left, -1.0)
        left, right = left - (not adds), right + adds
        more_weight, more_gain = sign * sack.weight[item], sign * sack.profit[item]
        work += 1
        if item == barred or dantzig_bound + (more_gain - filling.rate * more_weight) <= best:
            continue
        ratios = sack.ratio[right], sack.ratio[left] if left >= 0 else math.inf
        change, sack.changed[bits] = _Change(more_weight, more_gain, 1 << bits, *ratios), item
        bits, work = bits + 1, work + 8 + 4 * (end - begin)
        out, upper, best, best_changes = _merge_states(
            sack, begin, end, other, change, best, best_changes
        )
        begin, end, other = other, out, begin
    return best, best_changes, work
