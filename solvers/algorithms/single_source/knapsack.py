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


@kernel
def improve(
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
    ceiling = gain - excess * filling.rate
    one, other = np.uint64(1), np.uint64(2 * _MOST_STATES + 2)
    begin, end = np.uint64(0), one
    sack.excess[0], sack.gain[0], sack.changes[0] = excess, gain, 0
    left, right, bits, work, upper = filling.taken - 1, filling.taken, 0, 0, ceiling
    while upper > best and (left >= 0 or right < filling.count):
        if upper < best + slack or bits == _MOST_CHANGES or end - begin > _MOST_STATES:
            return upper, best_changes, work
        adds = left < 0 or (right < filling.count and right - filling.taken < filling.taken - left)
        item, sign = (right, 1.0) if adds else (left, -1.0)
        left, right = left - (not adds), right + adds
        more_weight, more_gain = sign * sack.weight[item], sign * sack.profit[item]
        work += 1
        if item == barred or ceiling + (more_gain - filling.rate * more_weight) <= best:
            continue
        bit, sack.changed[bits] = 1 << bits, item
        bits += 1
        work += 8 + 4 * int(np.int64(end - begin))

        # Merge the list with its changed copy. Room is worth at most the next ratio to the
        # right, and an excess costs at least the next ratio to the left.
        worth, charge = sack.ratio[right], sack.ratio[left] if left >= 0 else math.inf
        plain, copy, out, richest, upper = begin, begin, other, -math.inf, -math.inf
        sack.excess[end] = math.inf
        for _ in range(2 * np.int64(end - begin)):
            is_copy = sack.excess[copy] + more_weight < sack.excess[plain]
            at = copy if is_copy else plain
            excess = sack.excess[at] + (more_weight if is_copy else 0.0)
            gain = sack.gain[at] + (more_gain if is_copy else 0.0)
            changes = sack.changes[at] | (bit if is_copy else 0)
            copy, plain = copy + np.uint64(is_copy), plain + np.uint64(not is_copy)
            if excess <= 0 and gain > best:
                best, best_changes = gain, changes
            hope = gain - excess * (worth if excess <= 0 else charge)
            sack.excess[out], sack.gain[out], sack.changes[out] = excess, gain, changes
            out += np.uint64((gain > richest) & (hope > best))
            richest = gain if gain > richest else richest
            upper = hope if hope > upper else upper
        begin, end, other = other, out, begin
    return best, best_changes, work
