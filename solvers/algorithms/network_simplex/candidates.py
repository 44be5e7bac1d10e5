"""The network simplex method on a few promising arcs, which grow in number as the prices ask.

At each optimum of the candidates the other arcs are priced, the best of them join, and the method
goes on from the same tree. It ends when no arc is worth adding. The penalty on artificial arcs
starts low, so that a lack of candidates in one place does not throw all the prices far off.
"""

from abc import abstractmethod

import numpy as np

from solvers.algorithms.network_simplex.network_simplex import NetworkSimplex
from solvers.algorithms.network_simplex.plain import Arcs
from solvers.algorithms.network_simplex.simplex import Simplex
from solvers.model.arrays import Ints
from solvers.primitives.staged import Stage, in_blocks


class CandidateSearch(NetworkSimplex):
    @abstractmethod
    def first_tree(self) -> Stage[Simplex]:
        """The simplex method on the first candidates, at its start."""

    @abstractmethod
    def more_arcs(self, simplex: Simplex, rounds: int) -> Stage[Arcs]:
        """Arcs of negative reduced cost that are no candidates yet; none only if there are none."""

    @abstractmethod
    def routes_of(self, arcs: Ints) -> Ints: ...

    def stages(self) -> Stage[None]:
        self.simplex = simplex = yield from self.first_tree()
        yield from self.spend(20 * simplex.arc_count)
        rounds, knows_all_costs = 0, False
        while True:
            yield from self.pivot(simplex)
            rounds += 1
            arcs = yield from self.more_arcs(simplex, rounds)
            if len(arcs.cost):
                simplex.add_arcs(arcs)
                simplex.raise_penalty()
                yield from self.spend(3 * simplex.arc_count)
            elif simplex.raise_penalty():
                continue
            elif not (knows_all_costs or simplex.feasible):
                simplex.allow_for((yield from self._largest_cost()))
                knows_all_costs = True
            elif not simplex.press_on():
                break
        self.conclude(simplex)

    def _largest_cost(self) -> Stage[float]:
        cost, largest = self.form.problem.cost.reshape(-1), 0.0
        for block in in_blocks(cost, 0, self.budget):
            size = np.abs(cost[block])
            largest = max(largest, float(size.max(where=size < np.inf, initial=0.0)))
            yield
        return largest
