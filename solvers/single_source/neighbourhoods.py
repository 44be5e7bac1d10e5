"""The search for plans: local search on the likeliest arcs, and branching near the best plan."""

import math

import numpy as np

from solvers.arrays import Flags
from solvers.piecewise.stages import WORK, Stage
from solvers.single_source.ejection_chains import LocalSearch
from solvers.single_source.root import Root
from solvers.single_source.tree import Context, Tree


class Neighbourhoods:
    def __init__(self, context: Context, root: Root) -> None:
        self._context, self._root = context, root
        self._random = np.random.default_rng(0)
        self._sources = len(context.price)

    def _likeliest(self, among: Flags, count: float) -> Flags:
        """About this many of the arcs, by their regrets with some noise."""
        root, arc = self._root, among.nonzero()[0]
        self._context.budget[WORK] -= 10_000 + 6 * len(arc)
        if len(arc) <= count:
            return among
        noise = self._random.random(len(arc))
        regret = (
            (root.regret[arc] + 1e-3 * root.gap / self._sources)
            * (0.3 + noise)
            * (1.01 - root.share[arc])
        )
        chosen = np.zeros(len(among), bool)
        chosen[arc[np.argpartition(regret, int(count))[: int(count)]]] = True
        return chosen

    def walk(self, breadth: float, effort: int, rise: float) -> Stage[None]:
        """Local search from a rounding of the shares, with `breadth` more arcs for each source."""
        context, root = self._context, self._root
        start = root.part.best_arcs(root.share * (1 + self._random.random(root.part.arcs)))
        held = np.zeros(root.part.arcs, bool)
        held[start] = True
        core = root.core(
            held
            | self._likeliest(~held, breadth * self._sources)
            | (root.share > 0.05)
            | root.held()
        )
        if core is not None:
            part, before = core[0], context.incumbent.cost
            search = (
                LocalSearch(part, part.best_arcs(held[part.place] * 1.0), context.price)
                if part.users
                else None
            )
            if search:
                work = effort * min(part.arcs, 5000) + 30 * part.arcs
                context.offer(
                    (yield from search.run(work, context.incumbent.cutoff, rise, context.budget))
                )
        yield from context.count_iteration()

    def keep_walking(self) -> Stage[None]:
        breadth = 20
        while True:
            lost = self._context.incumbent.plan is None
            breadth = min(2 * breadth, self._root.part.arcs) if lost else 20
            yield from self.walk(breadth, 5000, 0.5 if lost else 0.1)

    def _related_sources(self, held: Flags, count: int) -> Flags:
        """Grow a set of sources along the moves that cost their users little."""
        root, m = self._root, self._sources
        choices, chosen = root.part.choices, np.zeros(m, bool)
        if count >= m:
            return ~chosen
        holder = choices.source[root.part.best_arcs(held * 1.0)]
        move = self._likeliest(~held, 10 * m).nonzero()[0]
        giver, taker = holder[choices.user[move]], choices.source[move]
        pull = np.full(m, 1e-3)
        for _ in range(count):
            source = (pull**1 * ~chosen / self._random.exponential(size=m)).argmax()
            chosen[source] = True
            pull += np.bincount(
                np.append(taker[giver == source], giver[taker == source]), minlength=m
            )
        self._context.budget[WORK] -= 8000 * count
        return chosen

    def keep_branching(self) -> Stage[None]:
        """Free the users of some sources, and search that subproblem with a small tree."""
        context, root, m = self._context, self._root, self._sources
        size = 100.0
        while True:
            held, choices = root.held(), root.part.choices
            lost = context.incumbent.plan is None
            most = min(m, max(size / 8, 3))
            count = (
                m
                if lost
                else round(
                    math.exp(self._random.uniform(math.log(min(m, 3)), math.log(most * 1.2)))
                )
            )
            inside = self._related_sources(held, count)[choices.source]
            stays = np.zeros(root.part.users, bool)
            stays[choices.user[held & ~inside]] = True
            movable = inside & ~held & ~stays[choices.user]
            core = root.core(held | self._likeliest(movable, size))
            complete, before, w = True, context.incumbent.cost, context.budget[WORK]
            if core is not None:
                reach = root.gap * min(count / m, 1) * 1
                tree = Tree(context, *core, math.inf, reach)
                tree.dives = True
                complete = (yield from tree.search(50 + lost * size)) is not None
            if not complete:
                size = max(size / 1.1, 20)
            elif movable.sum() > size or count >= most:
                size = min(size * (2 if lost else 1.1), 4.0 * root.part.arcs + 20)
            yield from context.count_iteration()
