"""The search for plans: local search on the likeliest arcs, and small trees near the best plan.

Nothing here bears on the lower bound. The random choices are seeded, so a solve can be repeated.
"""

import math

import numpy as np

from solvers.arrays import Flags, Floats
from solvers.piecewise.stages import WORK, Stage
from solvers.single_source.context import Context
from solvers.single_source.ejection_chains import LocalSearch
from solvers.single_source.root import Root
from solvers.single_source.tree import Tree

_BREADTH = 40
"""The arcs for each source that local search gets, beside those in use."""
_SMALL_TREE = 50
_DIVE_ARCS_A_USER, _MOST_DIVE_ARCS = 3, 700


class Neighbourhoods:
    def __init__(self, context: Context, root: Root) -> None:
        self._context, self._root = context, root
        self._random = np.random.default_rng(0)
        self._sources = len(context.price)
        self._breadth = _BREADTH

    @property
    def _is_lost(self) -> bool:
        return self._context.incumbent.plan is None

    def walk(self, rise: float) -> Stage[None]:
        """Local search from a rounding of the shares. It widens for as long as it finds no plan."""
        context, root, before = self._context, self._root, self._context.incumbent.cost
        start = np.zeros(root.part.arcs, bool)
        start[root.part.best_arcs(root.share * (1 + self._random.random(root.part.arcs)))] = True
        others = self._likeliest(~start, self._breadth * self._sources)
        core = root.core(start | others | (root.share > 0.05) | root.held())
        if core is not None:
            part, cutoff = core[0], context.incumbent.cutoff
            search = LocalSearch(part, part.best_arcs(start[part.place]), context.price)
            work = 4000 * min(part.arcs, 5000) + 100 * part.arcs
            rise = 0.7 if self._is_lost else rise
            context.offer((yield from search.run(work, cutoff, rise, context.budget)))
        self._breadth = min(2 * self._breadth, root.part.users) if self._is_lost else _BREADTH
        yield from context.count_iteration()
        if context.model.is_mixed and context.incumbent.cost < before:
            yield from self.split_optimally(root.held())

    def split_optimally(self, whole_demand: Flags) -> Stage[None]:
        """Keep the all-or-nothing arcs among these, and let the other sources share the rest."""
        part = self._root.part
        divisible = ~part.choices.all_or_nothing[part.choices.source]
        kept = whole_demand & ~divisible
        is_served = np.bincount(part.choices.user[kept], minlength=part.users) > 0
        is_open = kept | (divisible & ~is_served[part.choices.user])
        if np.logical_or.reduceat(is_open, part.choices.first[:-1]).all():
            yield from self._context.relax(part.with_settled(is_open.nonzero()[0]))

    def keep_walking(self) -> Stage[None]:
        while True:
            yield from self.walk(0.1)

    def keep_branching(self) -> Stage[None]:
        """Search neighbourhoods of a size at which about half of the trees come to an end."""
        arcs = 100.0
        while True:
            fewest, most = min(self._sources, 3), min(self._sources, max(arcs / 8, 3))
            sources = round(math.exp(self._random.uniform(math.log(fewest), math.log(1.2 * most))))
            held, movable = self._free_users(sources)
            is_open = held | self._likeliest(movable, arcs)
            if not (yield from self._search(is_open, sources / self._sources, 0.0)):
                arcs = max(arcs / 1.1, 20)
            elif movable.sum() > arcs or sources >= most:
                arcs = min(1.1 * arcs, 4 * self._root.part.arcs + 20)

    def keep_diving(self) -> Stage[None]:
        """Go down to a plan once in neighbourhoods that are too large to search."""
        m = sources = self._sources
        while True:
            held, movable = self._free_users(sources)
            users = len(np.unique(self._root.part.choices.user[movable]))
            others = self._likeliest(movable, min(_DIVE_ARCS_A_USER * users, _MOST_DIVE_ARCS))
            yield from self._search(held | others, 0.3 * sources / m, 0.7)
            sources = int(self._random.integers(2 * m // 5 + 1, m + 1))

    def _search(self, is_open: Flags, share_of_gap: float, nodes_a_user: float) -> Stage[bool]:
        """Branch on these arcs for a while. Returns whether the tree came to an end."""
        if (core := self._root.core(is_open)) is None:
            yield from self._context.count_iteration()
            return True
        tree = Tree(self._context, *core, self._root.gap * share_of_gap)
        return (yield from tree.search(_SMALL_TREE + nodes_a_user * core[0].users)) is not None

    def _free_users(self, sources: int) -> tuple[Flags, Flags]:
        """The arcs in use, and those by which users could move among some related sources."""
        held, choices = self._root.held(), self._root.part.choices
        if self._is_lost or sources >= self._sources:
            return held, ~held
        inside = self._related_sources(held, sources)[choices.source]
        stays = np.zeros(self._root.part.users, bool)
        stays[choices.user[held & ~inside]] = True
        return held, inside & ~held & ~stays[choices.user]

    def _related_sources(self, held: Flags, count: int) -> Flags:
        """Grow a set of sources at random, along the moves that cost their users little."""
        part, m = self._root.part, self._sources
        holder = part.choices.source[part.best_arcs(held)]
        move = self._likeliest(~held, 10 * m).nonzero()[0]
        giver, taker = holder[part.choices.user[move]], part.choices.source[move]
        chosen, pull = np.zeros(m, bool), np.full(m, 1e-3)
        for _ in range(count):
            source = (pull * ~chosen / self._random.exponential(size=m)).argmax()
            chosen[source] = True
            linked = np.append(taker[giver == source], giver[taker == source])
            pull += np.bincount(linked, minlength=m)
        self._context.budget[WORK] -= count * (8000 + 20 * m)
        return chosen

    def _likeliest(self, among: Flags, count: float) -> Flags:
        """At most this many of the arcs: those of small regret and large share, with some noise."""
        root, arc = self._root, among.nonzero()[0]
        self._context.budget[WORK] -= 10_000 + 6 * len(arc)
        if len(arc) <= count:
            return among
        regret: Floats = root.regret[arc] + 1e-3 * root.gap / self._sources
        regret *= (0.3 + self._random.random(len(arc))) * (1.01 - root.share[arc])
        chosen = np.zeros(len(among), bool)
        chosen[arc[np.argpartition(regret, int(count))[: int(count)]]] = True
        return chosen
