"""The cheapest choice of sites, given each one's value: its opening cost less its profit.

The choice keeps to a node's decisions and to the counts, and has room for all that is needed.
Either of the last two is met exactly, by a selection or by a knapsack of the sites to close. Where
both bind, the count is priced.
"""

import math
from typing import NamedTuple

from solvers.algorithms.siting.model import Sites
from solvers.algorithms.siting.profits import Scratch, break_ratio, pack_whole_items
from solvers.compiler.kernel import kernel
from solvers.model.arrays import Codes, Flags, Floats
from solvers.model.problem import CLOSED, OPEN, UNDECIDED

_MOST_COUNT_PRICES = 10
_MOST_PROBED = 60
"""With no more undecided sites than this, the choice is made again for each one's other state."""


class Selection(NamedTuple):
    bound: float
    """No choice has a lower value. It is infinite if there is none."""
    room_price: float
    per_site: float
    """The price of the count."""
    work: int


@kernel
def count_price(sites: Sites, forced: int, free: int, scratch: Scratch) -> tuple[int, float]:
    """How many of the free sites to open, or -1 if no number will do, and the price of the count.

    What each of them gains stands in `scratch.ratio`, with a `weight` of 1.
    """
    gaining = 0
    for at in range(free):
        gaining += scratch.ratio[at] > 0
    wanted = min(max(gaining, sites.fewest - forced), sites.most - forced)
    if not max(sites.fewest - forced, 0) <= wanted <= free:
        return -1, 0.0
    if wanted == gaining:
        return wanted, 0.0
    return wanted, break_ratio(scratch, free, wanted - (0.5 if wanted > gaining else 0.0), 0.0)[0]


@kernel
def _by_count(
    sites: Sites, value: Floats, state: Codes, scratch: Scratch, chosen: Flags
) -> tuple[float, float]:
    """The best choice if room were no matter. Returns its value and the price of the count."""
    forced = free = 0
    for site in range(len(state)):
        scratch.ratio[free], scratch.weight[free] = -value[site], 1.0
        forced, free = forced + (state[site] == OPEN), free + (state[site] == UNDECIDED)
    wanted, price = count_price(sites, forced, free, scratch)
    if wanted < 0:
        return math.inf, 0.0
    for site in range(len(state)):
        gains = state[site] == UNDECIDED and -value[site] > price
        chosen[site], wanted = gains or state[site] == OPEN, wanted - gains
    total = 0.0
    for site in range(len(state)):
        if wanted > 0 and state[site] == UNDECIDED and -value[site] == price:
            chosen[site], wanted = True, wanted - 1
        total += value[site] if chosen[site] else 0.0
    return total, price


@kernel(inline=True)
def _count_refund(sites: Sites, per_site: float) -> float:
    return per_site * (sites.most if per_site > 0 else sites.fewest)


@kernel
def _by_room(
    sites: Sites,
    value: Floats,
    state: Codes,
    per_site: float,
    slack: float,
    scratch: Scratch,
    chosen: Flags,
) -> Selection:
    """The best choice with room enough, if each open site costs `per_site` more."""
    total, spare, count = -_count_refund(sites, per_site), -sites.need, 0
    for site in range(len(state)):
        chosen[site] = state[site] != CLOSED
        if chosen[site]:
            total, spare = total + value[site] + per_site, spare + sites.cover[site]
        if state[site] == UNDECIDED and value[site] + per_site > 0:
            scratch.profit[count] = value[site] + per_site
            scratch.weight[count], count = sites.cover[site], count + 1
    if spare < 0:
        return Selection(math.inf, 0.0, 0.0, 0)
    closing = scratch.left_ratio[:count]
    saved, room_price, work = pack_whole_items(scratch, closing, spare, slack)
    count = 0
    for site in range(len(state)):
        if state[site] == UNDECIDED and value[site] + per_site > 0:
            chosen[site], count = closing[count] == 0, count + 1
    return Selection(total - saved, room_price, per_site, work + 4 * len(state))


@kernel(entry=True)
def select(
    sites: Sites, value: Floats, state: Codes, slack: float, scratch: Scratch, chosen: Flags
) -> Selection:
    """Mark the choice in `chosen`. Where the count is priced, that may miss the count."""
    total, price = _by_count(sites, value, state, scratch, chosen)
    room, stride, work = 0.0, 0.0, 6 * len(state)
    for site in range(len(state)):
        room += sites.cover[site] * chosen[site]
        stride = max(stride, abs(value[site]) if state[site] == UNDECIDED else 0.0)
    if room >= sites.need or total == math.inf:
        return Selection(total, 0.0, price, work)
    best, price, low, high = Selection(total, 0.0, price, 0), 0.0, -math.inf, math.inf
    for _ in range(_MOST_COUNT_PRICES):
        found = _by_room(sites, value, state, price, slack, scratch, chosen)
        best, work = found if found.bound >= best.bound else best, work + found.work
        count = chosen.sum()
        too_many = count > (sites.fewest if price < 0 else sites.most)
        too_few = count < (sites.most if price > 0 else sites.fewest)
        if found.bound == math.inf or not (too_many or too_few):
            break
        low, high = (price, high) if too_many else (low, price)
        price = (low + high) / 2
        if math.isinf(price):
            price, stride = low + stride if too_many else high - stride, 4 * stride
    return Selection(best.bound, best.room_price, best.per_site, work)


@kernel(entry=True)
def decide_sites(
    sites: Sites,
    value: Floats,
    state: Codes,
    cutoff: float,
    slack: float,
    scratch: Scratch,
    chosen: Flags,
) -> int:
    """Decide each site that has one state in all choices below the cutoff. Returns the work."""
    _, room_price, per_site, work = select(sites, value, state, slack, scratch, chosen)
    linear = room_price * sites.need - _count_refund(sites, per_site)
    for site in range(len(state)):
        reduced = value[site] + per_site - room_price * sites.cover[site]
        if state[site] == OPEN or (state[site] == UNDECIDED and reduced < 0):
            linear += reduced
    free = 0
    for site in range(len(state)):
        reduced = value[site] + per_site - room_price * sites.cover[site]
        if state[site] == UNDECIDED and linear + abs(reduced) >= cutoff:
            state[site] = OPEN if reduced < 0 else CLOSED
        free += state[site] == UNDECIDED
    for site in range(len(state) if free <= _MOST_PROBED else 0):
        if state[site] == UNDECIDED:
            opens = value[site] + per_site < room_price * sites.cover[site]
            state[site] = CLOSED if opens else OPEN
            other = select(sites, value, state, slack, scratch, chosen)
            state[site] = UNDECIDED if other.bound < cutoff else OPEN if opens else CLOSED
            work += other.work
    return work
