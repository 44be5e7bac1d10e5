"""Local search by shifts, swaps and ejection chains, in which every user has one source.

A chain ejects one user, draws a second into the room that this leaves, a third into the room that
the second leaves, and so on; it ends by giving the first user a source again. With no link it is a
shift, and with one link a swap or a double shift. As in Yagiura, Ibaraki and Glover's method, a
source may be overloaded for a penalty. After each sweep the penalties rise where there is an
overload, or fall if there is none, so the search keeps crossing the edge of the feasible plans.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.algorithms.single_source.subproblem import Choices, Subproblem, usual_size
from solvers.compiler.kernel import kernel
from solvers.model.arrays import Floats, Indices, Ints
from solvers.model.tolerances import NEGLIGIBLE
from solvers.primitives.budget import WORK, Steps

NO_ARC = -1
_MOST_LINKS = 5
_MOST_CANDIDATES = 256
_SLICE = 500_000
_NEXT_USER, _SEED = range(2)


class Walk(NamedTuple):
    arc: Ints
    """Each user's arc."""
    excess: Floats
    """Each source's load less its room."""
    penalty: Floats
    """For a unit of overload."""
    price: Floats
    """What a unit of room is thought to be worth."""
    way_back: Ints
    """The ejected user's arc from each source."""
    undo: Ints
    best: Ints
    counters: Ints


class LocalSearch:
    def __init__(self, part: Subproblem, arc: Ints, price: Floats) -> None:
        self._part, choices, m = part, part.choices, len(price)
        priced = choices.cost + price[choices.source] * choices.weight
        loss = (priced - part.least_of_each_user(priced)[choices.user]) / choices.weight
        penalty = price + usual_size(loss, float(price.max()), 0.5) / 2
        undo, counters = np.empty(_MOST_LINKS, np.int64), np.array([0, 1])
        self._walk = Walk(
            arc, np.empty(m), penalty, price, np.full(m, NO_ARC), undo, arc.copy(), counters
        )

    def run(self, work: int, cutoff: float, growth: float, budget: Ints) -> Steps[Ints | None]:
        """The arcs of the best plan below the cutoff that this much more work finds.

        `growth` is the share by which a penalty changes in a sweep.
        """
        part = self._part
        least = goal = cutoff - part.paid
        while work > 0 and part.users:
            least, done = _search(part.choices, self._walk, least, growth, min(work, _SLICE))
            work -= done
            budget[WORK] -= done
            yield
        return part.with_settled(self._walk.best) if least < goal else None


@kernel
def _draw(walk: Walk, below: int) -> int:
    """Park and Miller's random numbers."""
    walk.counters[_SEED] = walk.counters[_SEED] * 48271 % 2147483647
    return int(walk.counters[_SEED] % below)


@kernel(inline=True)
def _added_penalty(walk: Walk, source: int, load: float) -> float:
    before = walk.excess[source]
    after = before + load
    overload = (after if after > 0 else 0.0) - (before if before > 0 else 0.0)
    return float(walk.penalty[source] * overload)


@kernel
def _carry(choices: Choices, walk: Walk, arc: int, sign: float) -> float:
    """Put a user on an arc (+1) or take it off (−1). Returns the change in cost and penalties."""
    source, load = choices.source[arc], sign * choices.weight[arc]
    change = sign * choices.cost[arc] + _added_penalty(walk, source, load)
    walk.excess[source] += load
    return float(change)


@kernel
def _shift(choices: Choices, walk: Walk, arc: int) -> float:
    user = choices.user[arc]
    held, walk.arc[user] = walk.arc[user], arc
    return _carry(choices, walk, held, -1.0) + _carry(choices, walk, arc, 1.0)


@kernel(inline=True)
def _best_return(choices: Choices, walk: Walk, user: int, barred: int) -> tuple[int, float]:
    """The ejected user's best arc from any source but one, and its cost with the penalty."""
    best, least = NO_ARC, math.inf
    for arc in range(choices.first[user], choices.first[user + 1]):
        source = choices.source[arc]
        cost = choices.cost[arc] + _added_penalty(walk, source, choices.weight[arc])
        if cost < least and source != barred:
            best, least = arc, cost
    return best, least


@kernel(inline=True)
def _candidates(choices: Choices, walk: Walk, source: int) -> tuple[int, int]:
    """A stretch of `order` with all of a source's arcs or, if they are many, with some."""
    begin, end = choices.start[source], choices.start[source + 1]
    if end - begin > _MOST_CANDIDATES:
        begin += _draw(walk, end - begin + _MOST_CANDIDATES) - _MOST_CANDIDATES // 2
        begin = min(max(begin, choices.start[source]), end - _MOST_CANDIDATES)
    return begin, min(end, begin + _MOST_CANDIDATES)


@kernel(inline=True)
def _best_links(
    choices: Choices,
    walk: Walk,
    candidates: Indices,
    home: int,
    elsewhere: int,
    return_cost: float,
    least: float,
) -> tuple[int, int, int]:
    """Of the arcs that could draw a user to one source, the most promising for a longer chain.

    Also the best with which the chain can end for less than `least`, and the ejected user's arc
    then: from the source that the drawn user leaves, or `elsewhere`.
    """
    link, last, closing, promise = NO_ARC, NO_ARC, NO_ARC, math.inf
    for arc in candidates:
        held = walk.arc[choices.user[arc]]
        if (held == arc) | (held == home):
            continue
        giver, freed = choices.source[held], choices.weight[held]
        moved = choices.cost[arc] - choices.cost[held]
        moved += _added_penalty(walk, choices.source[arc], choices.weight[arc])
        back = walk.way_back[giver]
        if back != NO_ARC:
            swap = choices.cost[back] + _added_penalty(walk, giver, choices.weight[back] - freed)
            if moved + swap < least:
                last, closing, least = int(np.int64(arc)), back, moved + swap
        relief = _added_penalty(walk, giver, -freed)
        if moved + relief + return_cost < least and choices.source[elsewhere] != giver:
            last, closing, least = int(np.int64(arc)), elsewhere, moved + relief + return_cost
        hope = moved + min(relief, -walk.price[giver] * freed)
        if hope < promise:
            link, promise = int(np.int64(arc)), hope
    return int(link), int(last), int(closing)


@kernel(inline=True)
def _try_chain(choices: Choices, walk: Walk, ejected: int) -> tuple[bool, int]:
    """Make the first chain from this user that pays. Returns whether one did, and the work."""
    home = walk.arc[ejected]
    hole, work = int(np.int64(choices.source[home])), 20
    change = _carry(choices, walk, home, -1.0)
    size = abs(change) + abs(choices.cost[home]) + walk.penalty[hole] * choices.weight[home]
    noise = NEGLIGIBLE * size
    links, last, closing = 0, NO_ARC, NO_ARC
    while links < _MOST_LINKS:
        elsewhere, return_cost = _best_return(choices, walk, ejected, hole)
        if change + return_cost < -noise:
            closing = elsewhere
            break
        begin, end = _candidates(choices, walk, hole)
        work += 20 + 3 * (end - begin + choices.first[ejected + 1] - choices.first[ejected])
        link, last, closing = _best_links(
            choices, walk, choices.order[begin:end], home, elsewhere, return_cost, -noise - change
        )
        if closing != NO_ARC or link == NO_ARC:
            break
        walk.undo[links] = walk.arc[choices.user[link]]
        hole = int(np.int64(choices.source[walk.undo[links]]))
        change += _shift(choices, walk, link)
        links += 1
    if last != NO_ARC:
        _shift(choices, walk, last)
    if closing == NO_ARC:
        for at in range(links - 1, -1, -1):
            _shift(choices, walk, walk.undo[at])
    walk.arc[ejected] = home if closing == NO_ARC else closing
    _carry(choices, walk, walk.arc[ejected], 1.0)
    return closing != NO_ARC, work


@kernel
def _is_feasible(walk: Walk) -> bool:
    overloaded = 0
    for excess in walk.excess:
        overloaded += excess > 0
    return overloaded == 0


@kernel
def _keep_if_best(choices: Choices, walk: Walk, least: float) -> float:
    if not _is_feasible(walk):
        return least
    cost = 0.0
    for arc in walk.arc:
        cost += choices.cost[arc]
    if cost < least:
        for user in range(len(walk.arc)):
            walk.best[user] = walk.arc[user]
    return min(cost, least)


@kernel(inline=True)
def _adjust_penalties(walk: Walk, growth: float) -> None:
    """Raise those of the overloaded sources, or else lower all. Their ratios stay bounded."""
    feasible, highest = _is_feasible(walk), 0.0
    for source in range(len(walk.penalty)):
        jitter = 0.5 + _draw(walk, 1000) / 1000
        if feasible:
            walk.penalty[source] /= 1 + growth * jitter
        elif walk.excess[source] > 0:
            walk.penalty[source] *= 1 + growth * jitter
        highest = max(highest, walk.penalty[source])
    for source in range(len(walk.penalty)):
        walk.penalty[source] = min(max(walk.penalty[source], highest / 1e6, 1e-100), 1e100)


@kernel(entry=True)
def _search(
    choices: Choices, walk: Walk, least: float, growth: float, allowance: int
) -> tuple[float, int]:
    """Returns the cost to beat, which falls when `walk.best` is set, and the work."""
    counters, users = walk.counters, len(walk.arc)
    for source in range(len(walk.excess)):
        walk.excess[source] = -choices.room[source]
    for arc in walk.arc:
        walk.excess[choices.source[arc]] += choices.weight[arc]
    work, least = 0, _keep_if_best(choices, walk, least)
    feasible = _is_feasible(walk)
    while work < allowance:
        user = counters[_NEXT_USER] = (counters[_NEXT_USER] + 1) % users
        work += 2
        if user == 0:
            _adjust_penalties(walk, growth)
            work += 10 * len(walk.penalty)
        if not feasible and walk.excess[choices.source[walk.arc[user]]] <= 0:
            continue
        for arc in range(choices.first[user], choices.first[user + 1]):
            walk.way_back[choices.source[arc]] = arc
        improved, steps = _try_chain(choices, walk, user)
        for arc in range(choices.first[user], choices.first[user + 1]):
            walk.way_back[choices.source[arc]] = NO_ARC
        work += steps
        if improved:
            feasible, least = _is_feasible(walk), _keep_if_best(choices, walk, least)
            work += users // 4 if feasible else 0
    return least, work + 3000 + users
