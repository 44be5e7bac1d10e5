"""Positions in a list, grouped by their value: a counting sort."""

from typing import NamedTuple

import numpy as np

from solvers.compiler.kernel import kernel
from solvers.model.arrays import Indices


class Groups(NamedTuple):
    """Group g is `member[first[g] : first[g + 1]]`."""

    first: Indices
    member: Indices


def grouped(group: Indices, count: int) -> Groups:
    """The positions in `group`, by their value."""
    groups = Groups(np.zeros(count + 2, np.uint32), np.empty(len(group), np.uint32))
    _count_and_place(group, groups)
    return groups


@kernel(entry=True)
def _count_and_place(group: Indices, groups: Groups) -> None:
    first = groups.first
    for each in group:
        first[each + 2] += 1
    for each in range(2, len(first)):
        first[each] += first[each - 1]
    for position in range(len(group)):
        slot = group[position] + 1
        groups.member[first[slot]] = position
        first[slot] += 1
