"""Depth-first branching: does a subproblem have a plan below a cutoff?

A node raises its knapsack bound, closes the arcs whose own bounds reach the cutoff, looks for a
plan, and branches on an all-or-nothing arc: first it carries its user's demand, then it is closed.
Where sources may split, a node also solves its linear relaxation, which settles their shares.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.algorithms.single_source.context import Context
from solvers.algorithms.single_source.ejection_chains import LocalSearch
from solvers.algorithms.single_source.lagrangian import Effort, Lagrangian, is_overfull
from solvers.algorithms.single_source.subproblem import Subproblem
from solvers.model.arrays import Floats, Ints
from solvers.model.tolerances import SUM_ROUNDING, ZERO_TOLERANCE
from solvers.primitives.budget import WORK, Steps

_OPEN = np.iinfo(np.int32).max
_FIRST_NODE, _LATER_NODE = Effort(60, 3, 0.1), Effort(30, 3, 0.1)
_MOST_SAVED = 4_000_000
"""The most multipliers that are kept for the branches to come."""


class _Branch(NamedTuple):
    """The second child of a node."""

    depth: int
    arc: int
    bound: float
    multiplier: Floats | None


class Tree:
    def __init__(
        self,
        context: Context,
        root: Subproblem,
        multiplier: Floats,
        reach: float,
        target: float = math.inf,
    ) -> None:
        """`reach` is a guess at how far above the root's bound the plans that it seeks will be.

        With a `target` it sets out to prove that none is cheaper, and branches where the doubt is
        greatest. Without one it dives for a good plan, and prefers arcs that are likely in it.
        """
        self._context, self._root, self._target, self._reach = context, root, target, reach
        self._leaning = 4.0 if target == math.inf else 0.5
        self._multiplier = multiplier.copy()
        self._closed_at = np.full(root.arcs, _OPEN, np.int32)
        self._waiting: list[_Branch] = []
        self._depth, self._bound = 0, -math.inf
        self._undecided = math.inf
        self.nodes = 0

    @property
    def _cutoff(self) -> float:
        return min(self._target, self._context.incumbent.cutoff)

    def search(self, most_nodes: float = math.inf) -> Steps[float | None]:
        """A bound on the root's plans, or `None` if the nodes ran out first.

        The bound is the cutoff, unless rounding has left some node undecided.
        """
        while self.nodes < most_nodes:
            self.nodes += 1
            arc = yield from self._visit()
            yield from self._context.count_iteration()
            if arc is not None:
                self._descend(arc)
            elif not self._backtrack():
                return min(self._cutoff, self._undecided)
        return None

    def _descend(self, arc: int) -> None:
        fits = len(self._waiting) * self._root.users < _MOST_SAVED
        saved = self._multiplier.copy() if fits else None
        self._waiting.append(_Branch(self._depth, arc, self._bound, saved))
        self._depth += 1
        first, user = self._root.choices.first, self._root.choices.user[arc]
        others = np.arange(first[user], first[user + 1])
        self._close(others[others != arc])

    def _backtrack(self) -> bool:
        while self._waiting:
            self._depth, arc, self._bound, saved = self._waiting.pop()
            if self._bound < self._cutoff:
                self._closed_at[self._closed_at > self._depth] = _OPEN
                self._closed_at[arc] = self._depth
                self._multiplier = self._multiplier if saved is None else saved
                return True
        return False

    def _close(self, arcs: Ints) -> None:
        self._closed_at[arcs] = np.minimum(self._closed_at[arcs], self._depth)

    def _narrow(self) -> Subproblem | None:
        """The node's subproblem, unless it has no plan or just one."""
        self._context.budget[WORK] -= 30_000 + 6 * self._root.arcs
        part = self._root.narrowed(self._closed_at == _OPEN)
        if part is None or part.users:
            return part
        if part.paid - ZERO_TOLERANCE * part.paid_size < self._cutoff:
            self._context.offer(part.with_settled(slice(0)))
        return None

    def _visit(self) -> Steps[int | None]:
        """Work on the present node. Returns the arc to branch on, unless the node is done with."""
        context, budget = self._context, self._context.budget
        if (part := self._narrow()) is None:
            return None
        if context.incumbent.plan is None and (yield from is_overfull(part, budget)):
            return None
        dual = Lagrangian(part, self._multiplier[part.member])
        effort = _FIRST_NODE if self.nodes == 1 else _LATER_NODE
        yield from dual.ascend(effort, self._cutoff, self._reach, budget)
        context.offer(dual.solution())
        self._bound = max(self._bound, dual.bound)
        if self._bound >= self._cutoff:
            return None
        self._multiplier[part.member] = dual.multiplier
        least, _ = dual.arc_bounds(self._cutoff, self._reach, budget)
        self._close(part.place[least >= self._cutoff])
        share = np.zeros(self._root.arcs)
        share[part.place] = dual.mean

        if (part := self._narrow()) is None:
            return None
        share = share[part.place]
        if context.model.is_mixed:
            bound, _, plan = yield from context.relax(part.with_settled(slice(None)))
            self._bound = max(self._bound, bound)
            share = share if plan is None else context.model.shares(plan, part)
        else:
            search = LocalSearch(part, part.best_arcs(share), context.price)
            found = yield from search.run(100 * part.arcs, context.incumbent.cutoff, 0.3, budget)
            context.offer(found)
        return None if self._bound >= self._cutoff else self._branching_arc(part, share)

    def _branching_arc(self, part: Subproblem, share: Floats) -> int | None:
        """The likeliest arc of a heavy user whose source is in doubt."""
        choices = part.choices
        whole = choices.all_or_nothing[choices.source]
        if not whole.any():
            self._undecided = min(self._undecided, self._bound)
            return None
        doubt = np.maximum(share * (1 - share), 0.0) + SUM_ROUNDING
        score = doubt * share**self._leaning * choices.weight
        return int(part.place[np.where(whole, score, -1.0).argmax()])
