"""The search for plans: local search on the likeliest arcs, and small trees near the best plan.

Nothing here bears on the lower bound. The random choices are seeded, so a solve can be repeated.
"""

import math
from dataclasses import replace

import numpy as np

from solvers.algorithms.single_source.context import Context
from solvers.algorithms.single_source.ejection_chains import LocalSearch
from solvers.algorithms.single_source.root import Root
from solvers.algorithms.single_source.subproblem import Subproblem
from solvers.algorithms.single_source.tree import Tree
from solvers.model.arrays import Flags, Floats, Ints
from solvers.model.tolerances import TOLERANCE
from solvers.primitives.budget import WORK, Steps

_BREADTH = 40
"""The arcs for each source that local search gets, beside those in use."""
_SMALL_TREE = 50
_DIVE_ARCS_A_USER, _MOST_DIVE_ARCS = 3, 700


class Neighbourhoods:
    def __init__(self, context: Context, root: Root) -> None:
        self._context, self._root = context, root
        self._random = np.random.default_rng(0)
        self._sources = len(context.price)
        self._widening = 1

    @property
    def _is_lost(self) -> bool:
        return self._context.incumbent.plan is None

    def first_walks(self) -> Steps[None]:
        """Round the linear relaxation, on ever more arcs until that beats the greedy plan."""
        before = self._context.incumbent.cost
        for widening in (1, 3, 9):
            if self._context.incumbent.cost == before:
                yield from self.walk(0.7, widening)

    def walk(self, growth: float, widening: int = 1) -> Steps[None]:
        """Local search from a rounding of the shares. It widens while there is no plan."""
        context, root, is_mixed = self._context, self._root, self._context.model.is_mixed
        used = root.share.nonzero()[0]
        lot = root.share.copy()
        lot[used] *= 1 + self._random.random(len(used))
        start = np.zeros(root.part.arcs, bool)
        start[root.part.best_arcs(lot)] = True
        del lot
        others = self._likeliest(~start, _BREADTH * self._sources * max(widening, self._widening))
        is_open = start | others | (root.share > 0.05) | root.held()
        context.budget[WORK] -= 30_000 + 15 * root.part.arcs
        part = self._without_split_users(is_open) if is_mixed else root.part.narrowed(is_open)
        if part is not None:
            search = LocalSearch(part, part.best_arcs(start[part.place]), context.price)
            work = 4000 * min(part.arcs, 5000) + 100 * part.arcs
            cutoff = math.inf if is_mixed else context.incumbent.cutoff
            found = yield from search.run(
                work, cutoff, 0.7 if self._is_lost else growth, context.budget
            )
            context.offer(found)
            if is_mixed and found is not None:
                yield from self.split_optimally(found)
        self._widening = min(2 * self._widening, root.part.users) if self._is_lost else 1
        yield from context.count_iteration()

    def _without_split_users(self, is_open: Flags) -> Subproblem | None:
        """The subproblem of some arcs, in which users that are properly split keep their shares."""
        part, share = self._root.part, self._root.reference()
        choices, begins = part.choices, part.choices.first[:-1]
        divided = share * ~choices.all_or_nothing[choices.source] * (share < 1)
        is_split = (np.add.reduceat(divided, begins) > 1 - TOLERANCE)[choices.user]
        load = np.bincount(choices.source, divided * is_split * choices.weight, self._sources)
        rest = choices._replace(
            weight=choices.weight * ~is_split, room=np.maximum(choices.room - load, 0.0)
        )
        is_open = is_open & ~is_split
        largest = part.best_arcs(divided)
        is_open[largest[is_split[largest]]] = True
        return replace(part, choices=rest).narrowed(is_open)

    def split_optimally(self, arc: Ints) -> Steps[None]:
        """Keep the all-or-nothing arcs among these, and let the other sources share the rest."""
        part = self._root.part
        divisible = ~part.choices.all_or_nothing[part.choices.source]
        kept = np.isin(part.arc, arc) & ~divisible
        is_served = np.logical_or.reduceat(kept, part.choices.first[:-1])
        is_open = kept | (divisible & ~is_served[part.choices.user])
        if np.logical_or.reduceat(is_open, part.choices.first[:-1]).all():
            yield from self._context.relax(part.with_settled(is_open.nonzero()[0]))

    def keep_walking(self) -> Steps[None]:
        while True:
            yield from self.walk(0.1)

    def keep_branching(self) -> Steps[None]:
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

    def keep_diving(self) -> Steps[None]:
        """Go down to a plan once in neighbourhoods that are too large to search."""
        m = sources = self._sources
        while True:
            held, movable = self._free_users(sources)
            users = len(np.unique(self._root.part.choices.user[movable]))
            others = self._likeliest(
                movable, self._widening * min(_DIVE_ARCS_A_USER * users, _MOST_DIVE_ARCS)
            )
            yield from self._search(held | others, 0.3 * sources / m, 0.7)
            sources = int(self._random.integers(2 * m // 5 + 1, m + 1))

    def _search(self, is_open: Flags, share_of_gap: float, nodes_a_user: float) -> Steps[bool]:
        """Branch on these arcs for a while. Returns whether the tree came to an end."""
        if (core := self._root.core(is_open)) is None:
            yield from self._context.count_iteration()
            return True
        tree = Tree(self._context, *core, self._root.gap * share_of_gap)
        return (yield from tree.search(_SMALL_TREE + nodes_a_user * core[0].users)) is not None

    def _free_users(self, sources: int) -> tuple[Flags, Flags]:
        """The arcs in use, and those by which users could move among some related sources."""
        held, choices = self._root.held(), self._root.part.choices
        if self._is_lost:
            return held, ~held
        self._widening = 1
        if sources >= self._sources:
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
        root, total = self._root, int(np.count_nonzero(among))
        self._context.budget[WORK] -= 10_000 + len(among) + 6 * min(total, 100 * int(count))
        if total <= count:
            return among
        if total > 100 * count:
            sample = root.regret[among][::31]
            rank = int(count / 2)
            among = among & (root.regret <= np.partition(sample, rank)[rank])
        arc = among.nonzero()[0]
        if len(arc) <= count:
            return among
        regret: Floats = root.regret[arc] + 1e-3 * root.gap / self._sources
        regret *= (0.3 + self._random.random(len(arc))) * (1.01 - root.share[arc])
        chosen = np.zeros(len(among), bool)
        chosen[arc[np.argpartition(regret, int(count))[: int(count)]]] = True
        return chosen
