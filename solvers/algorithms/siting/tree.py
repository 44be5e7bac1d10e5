"""Branching on sites, best bound first.

A node raises its Lagrangian bound, decides the sites that this allows, tries the sets that its
choices suggest, and branches on a site whose mean choice is fractional. Of those it takes the one
whose branches have raised the bound most elsewhere (pseudo-costs). A node with no site left to
decide is an `Allocation`. With single sourcing that may be long work, so it waits its turn like any
other node, and gets more time at each turn.
"""

import heapq
import itertools
import math
from dataclasses import dataclass, field

import numpy as np

from solvers.algorithms.siting.allocation import Allocation, Incumbent
from solvers.algorithms.siting.lagrangian import Effort, Lagrangian
from solvers.algorithms.siting.model import SitingModel
from solvers.algorithms.siting.trials import Dual, Trials
from solvers.model.arrays import Codes, Floats, Ints
from solvers.model.problem import CLOSED, OPEN, UNDECIDED
from solvers.model.tolerances import SUM_ROUNDING
from solvers.primitives.budget import ITERATIONS, WORK, Steps

_ROOT, _NODE = Effort(40, 0.2, 4, 0.1, 0.1, 0.3), Effort(20, 0.3, 3, 0.15, 0.3, 0.2)
_ROOT_STALL, _NODE_STALL = 0.02, 0.3
"""A node branches once a stage closes less than this share of its gap."""
_TRIAL_SHARE = 0.2
"""Of the work below the root, for trying sets of sites."""
_MOST_BYTES = 200_000_000
"""When the waiting nodes take up this much, the search goes depth first."""
_NODE_WORK = 60_000
_LEAST_SHARE = 0.05


@dataclass(order=True)
class _Node:
    bound: float
    number: int
    state: Codes = field(compare=False)
    multiplier: Floats = field(compare=False)
    branch: tuple[int, int, float] | None = field(default=None, compare=False)
    """The site that made this node, its state, and how far that is from its mean."""
    allocation: Allocation | None = field(default=None, compare=False)


class Tree:
    def __init__(
        self, model: SitingModel, incumbent: Incumbent, trials: Trials, state: Codes, budget: Ints
    ) -> None:
        self._model, self._incumbent, self._trials, self._budget = model, incumbent, trials, budget
        self._dual, self._numbers = Lagrangian(model, budget), itertools.count(1)
        cheapest = model.destinations.cheapest
        least = math.fsum(cheapest) - SUM_ROUNDING * float(np.abs(cheapest).sum())
        self._node: _Node | None = _Node(least, 0, state, cheapest)
        self._waiting: list[_Node] = []
        self._deeper: list[_Node] = []
        self._room = _MOST_BYTES // (500 + len(state) + model.destinations.size.nbytes)
        self._undecided = math.inf
        """The least bound of the sets whose flows rounding has kept from being proved."""
        self._rises, self._branches = np.zeros((2, 2, len(state)))
        self._credit = 0.0
        """The work that trials may still take."""
        self._root_state, self._root_price = state, np.zeros(len(state))

    @property
    def bound(self) -> float:
        """No plan is below both this and the cutoff."""
        nodes = (*self._waiting[:1], *self._deeper, *([self._node] if self._node else []))
        return min([self._undecided, *(node.bound for node in nodes)])

    def search(self) -> Steps[None]:
        while (node := self._node) is not None:
            if node.bound < self._incumbent.cutoff:
                yield from self._visit(node)
            self._node = None
            if self._deeper or self._waiting:
                self._node = self._deeper.pop() if self._deeper else heapq.heappop(self._waiting)

    def _visit(self, node: _Node) -> Steps[None]:
        if node.number == 0 and UNDECIDED in node.state:
            yield from self._bound_root(node)
        elif UNDECIDED in node.state:
            yield from self._metered(self._bound_node(node), _TRIAL_SHARE)
            if self._credit > 0 and self._is_open(node):
                yield from self._metered(self._look_for_plans(node), -1.0)
        if self._is_open(node):
            self._branch(node)
        elif node.bound < self._incumbent.cutoff:
            yield from self._allocate(node)

    def _is_open(self, node: _Node) -> bool:
        return node.bound < self._incumbent.cutoff and UNDECIDED in node.state

    def _metered(self, steps: Steps[None], rate: float) -> Steps[None]:
        """Run some steps, and add their work to the credit at this rate."""
        before = int(self._budget[WORK])
        for _ in steps:
            self._credit += rate * (before - int(self._budget[WORK]))
            yield
            before = int(self._budget[WORK])

    def _stage(self, node: _Node) -> Steps[float]:
        """Returns the rise of the bound, as a share of the gap that is left."""
        dual, cutoff = self._dual, self._incumbent.cutoff
        rise = yield from dual.ascend(node.state, cutoff)
        node.bound, node.multiplier = max(node.bound, dual.bound), dual.multiplier.copy()
        if node.bound < cutoff:
            dual.decide(node.state, cutoff)
        self._budget[WORK] -= _NODE_WORK
        self._budget[ITERATIONS] += 1
        yield
        return rise / (cutoff - dual.bound) if dual.bound < cutoff else 0.0

    def _bound_root(self, node: _Node) -> Steps[None]:
        self._dual.start(node.multiplier, node.bound, _ROOT)
        stalls = 0
        while self._is_open(node) and stalls < 3:
            progress = yield from self._stage(node)
            stalls = stalls + 1 if progress < _ROOT_STALL else 0
            self._root_price = self._dual.price.copy()
            if self._is_open(node) and (progress < 0.5 or self._incumbent.plan is None):
                before = self._incumbent.cost
                yield from self._look_for_plans(node, polish=stalls > 0)
                stalls *= self._incumbent.cost == before

    def _bound_node(self, node: _Node) -> Steps[None]:
        before = node.bound
        self._dual.start(node.multiplier, node.bound, _NODE)
        while (yield from self._stage(node)) > _NODE_STALL and self._is_open(node):
            pass
        if node.branch is not None:
            site, side, distance = node.branch
            self._rises[side, site] += (min(node.bound, self._incumbent.cutoff) - before) / distance
            self._branches[side, site] += 1

    def _look_for_plans(self, node: _Node, polish: bool = True) -> Steps[None]:
        dual, trials, near = self._dual, self._trials, Dual(node.multiplier, node.bound)
        for value in (0.5 - dual.mean, dual.value):
            yield from trials.allocation(dual.cheapest_choice(value, node.state), near)
        if self._incumbent.plan is None:
            widest = dual.cheapest_choice(-dual.mean - _LEAST_SHARE, node.state)
            yield from trials.allocation(widest, near)
        if polish:
            yield from trials.improve(self._root_state, near, self._root_price)
        yield

    def _branch(self, node: _Node) -> None:
        mean = np.clip(self._dual.mean, _LEAST_SHARE, 1 - _LEAST_SHARE)
        distance = np.array([mean, 1 - mean])
        usual = self._rises.sum(axis=1, keepdims=True) / (self._branches.sum(axis=1)[:, None] + 1)
        usual[usual <= 0] = 1.0
        rise = distance * (self._rises + usual) / (self._branches + 1)
        site = int(np.where(node.state == UNDECIDED, rise[0] * rise[1], -1.0).argmax())
        for side in (CLOSED, OPEN) if mean[site] > 0.5 else (OPEN, CLOSED):
            state = node.state.copy()
            state[site] = side
            branch = site, side, float(distance[side, site])
            self._queue(_Node(node.bound, -next(self._numbers), state, node.multiplier, branch))

    def _queue(self, node: _Node) -> None:
        if len(self._waiting) < self._room:
            heapq.heappush(self._waiting, node)
        else:
            self._deeper.append(node)

    def _allocate(self, node: _Node) -> Steps[None]:
        if node.allocation is None:
            near = Dual(node.multiplier, node.bound)
            node.allocation = yield from self._trials.allocation(node.state == OPEN, near)
        else:
            yield from self._trials.advance(node.allocation, 1 + node.allocation.slices // 4)
        if node.allocation is not None:
            node.bound = max(node.bound, node.allocation.bound)
            if not node.allocation.is_settled:
                self._queue(node)
            elif node.bound < self._incumbent.cutoff:
                self._undecided = min(self._undecided, node.bound)
