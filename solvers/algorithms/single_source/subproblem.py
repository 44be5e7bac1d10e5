"""What is left to decide once some arcs are closed.

An arc's `cost` and `weight` are those of its user's whole demand, so the problem is to give each
user shares x that add up to 1, with Σ weight × x within each source's room, at the least
Σ cost × x. A user with one open arc is settled, and leaves the subproblem.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.compiler.kernel import kernel
from solvers.model.arrays import Flags, Floats, Indices, Ints
from solvers.model.tolerances import NEGLIGIBLE

_FREE = -1
_MOST_PASSES = 8


class Choices(NamedTuple):
    """User j has the arcs from `first[j]`; source i has those listed in `order` from `start[i]`."""

    first: Ints
    user: Indices
    source: Indices
    cost: Floats
    weight: Floats
    start: Ints
    order: Indices
    room: Floats
    all_or_nothing: Flags


def offsets(group: Indices, groups: int) -> Ints:
    """Where each group begins, and the last ends, in a list that is sorted by group."""
    begins = np.zeros(groups + 1, np.int64)
    np.bincount(group, minlength=groups).cumsum(out=begins[1:])
    return begins


def usual_size(values: Floats, scale: float, quantile: float) -> float:
    """A quantile of the values that are more than rounding beside `scale`. Never 0."""
    sample = values[:: 1 + len(values) // 10_007]
    real = sample[sample > NEGLIGIBLE * scale]
    rank = int(quantile * len(real))
    return float(np.partition(real, rank)[rank]) if len(real) else scale or 1.0


@dataclass(frozen=True)
class Subproblem:
    choices: Choices
    arc: Ints
    """Each arc's number in the whole problem."""
    place: Ints
    """Each arc's number in the subproblem that this one was narrowed from."""
    member: Ints
    """Each user's number there."""
    settled: tuple[Ints, ...] = ()
    """The settled users' arcs, by their numbers in the whole problem."""
    paid: float = 0.0
    paid_size: float = 0.0

    @property
    def users(self) -> int:
        return len(self.member)

    @property
    def arcs(self) -> int:
        return len(self.arc)

    def narrowed(self, is_open: Flags) -> "Subproblem | None":
        """The subproblem of the open arcs, or `None` if it plainly has no plan."""
        old, is_open = self.choices, is_open.copy()
        room, only = old.room.copy(), np.full(self.users, _FREE)
        if not _settle(old, is_open, room, only):
            return None
        is_free = only == _FREE
        only = only[~is_free]
        is_open[only] = False
        place, member = is_open.nonzero()[0], is_free.nonzero()[0]
        user = (is_free.cumsum(dtype=np.uint32) - 1)[old.user[place]]
        order = (is_open.cumsum(dtype=np.uint32) - 1)[old.order[is_open[old.order]]]
        source, paid = old.source[place], old.cost[only]
        first, start = offsets(user, len(member)), offsets(source, len(room))
        cost, weight = old.cost[place], old.weight[place]
        return Subproblem(
            Choices(first, user, source, cost, weight, start, order, room, old.all_or_nothing),
            self.arc[place],
            place,
            member,
            (*self.settled, self.arc[only]),
            self.paid + float(paid.sum()),
            self.paid_size + float(np.abs(paid).sum()),
        )

    def with_settled(self, chosen: Ints | slice) -> Ints:
        """Some of these arcs and all the settled ones, by their numbers in the whole problem."""
        return np.concatenate((*self.settled, self.arc[chosen]))

    def least_of_each_user(self, values: Floats) -> Floats:
        return np.minimum.reduceat(values, self.choices.first[:-1])

    def best_arcs(self, score: Floats | Flags) -> Ints:
        """Each user's arc of the highest score."""
        first, user = self.choices.first[:-1], self.choices.user
        best = (score == np.maximum.reduceat(score, first)[user]).nonzero()[0]
        return best[best.searchsorted(first)]


@kernel(entry=True)
def _settle(choices: Choices, is_open: Flags, room: Floats, only: Ints) -> bool:
    """Close the arcs that do not fit, and settle the users with one left. False if one has none."""
    for _ in range(_MOST_PASSES):
        changed = False
        for user in range(len(only)):
            if only[user] != _FREE:
                continue
            count, last = 0, 0
            for arc in range(choices.first[user], choices.first[user + 1]):
                source = choices.source[arc]
                if choices.weight[arc] > room[source] and choices.all_or_nothing[source]:
                    is_open[arc] = False
                if is_open[arc]:
                    count, last = count + 1, arc
            if count == 1:
                only[user], changed = last, True
                room[choices.source[last]] -= choices.weight[last]
            if count == 0 or (count == 1 and room[choices.source[last]] < 0):
                return False
        if not changed:
            break
    return True
