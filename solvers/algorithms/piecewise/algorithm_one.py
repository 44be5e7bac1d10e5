"""Korchemkin's algorithm I for transportation (1979), made exact.

Minimise Σ c x, with each demand met and no supply or capacity passed. Steps 1 to 4 cut the network
into one subnetwork a source and find a plan. Steps 5 to 9 cancel negative cycles of differences.
An iteration is one exchange of step 3, or one cycle that is looked at.

Departures from the paper:
- Steps 7 to 9 follow only the cheapest edge into each source and can miss a negative cycle, so
  the full test of theorem 3 has the last word.
- With closed routes or capacities, step 4 can strand a user. It is then served from a source that
  is full, whose overload leaves along a path of differences or proves that no plan exists.
"""

import numpy as np

from solvers.algorithms.piecewise.cycles import cancel_cycles
from solvers.algorithms.piecewise.first_plan import first_plan, new_ledger
from solvers.algorithms.piecewise.partition import Partition, PartitionSearch
from solvers.algorithms.piecewise.users import NOTHING
from solvers.model.arrays import Floats, Ints, Matrix
from solvers.model.problem import Problem, Tableau
from solvers.model.verdicts import Infeasible
from solvers.primitives.budget import Steps
from solvers.primitives.search import Search, Start


def begin(problem: Problem, start: Start | None) -> Search:
    assert isinstance(problem, Tableau)
    return AlgorithmOne(problem, start)


def make_optimal(partition: Partition, length: Matrix, budget: Ints) -> Steps[Infeasible | None]:
    """The iterations after the initial one, from flows that need not be feasible."""
    placed = yield from partition.place(partition.parts.admitted, False, budget)
    if isinstance(placed, Infeasible):
        return placed
    yield from partition.define_differences(NOTHING, budget)
    verdict = yield from partition.balance(budget, lower_prices=False)
    while verdict is None:
        yield from cancel_cycles(partition, length, budget)
        partition.recount()
        if not partition.is_overloaded():
            break
        # Rounding in a large load has hidden an overload of a small supply.
        verdict = yield from partition.balance(budget, lower_prices=False)
    return verdict


class AlgorithmOne(PartitionSearch):
    method = "piecewise"

    def __init__(self, problem: Tableau, start: Start | None) -> None:
        super().__init__(problem)
        self._length = np.full(self.partition.heaps.least.shape, np.inf)
        if start is not None and start.plan is not None:
            self.warm = True
            self.partition.add(self.layout.shipments(start.plan))

    def steps(self) -> Steps[None]:
        if not self.warm:
            yield from self._initial_iteration()
        self.conclude((yield from make_optimal(self.partition, self._length, self.budget)))

    def _initial_iteration(self) -> Steps[None]:
        users, supply = self.layout.users, self.layout.supply
        divisible = np.zeros(len(supply), bool)
        ledger = new_ledger(users, supply, NOTHING, divisible, self.partition.parts.rounding)
        shipments = yield from first_plan(users, ledger, None, self.budget)
        del ledger
        self.partition.add(shipments)

    def prices(self) -> Floats:
        if self.finished:
            return super().prices()
        # While negative cycles remain no prices fit every edge. Damped rounds of Bellman and
        # Ford's method tend to those that miss each edge by the least.
        distance = np.zeros(len(self._length))
        for _ in range(min(2 + 3_000_000 // self._length.size, 40)):
            through = (distance[:, None] + self._length).min(axis=0)
            distance += 0.5 * np.minimum(through - distance, 0.0)
        return (distance - distance.max())[: self.layout.problem.shape[0]]
