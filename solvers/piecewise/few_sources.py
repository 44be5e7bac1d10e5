"""Transportation with few sources and many users: shortest paths, from a sample's prices.

Minimise Σ c x, with each demand met and no supply passed. Each user takes its cheapest source at
the present prices, and overloads then leave along shortest paths in the graph of Korchemkin's
differences; an iteration is one such path. Good prices leave little to move, so they come from a
sample of the users with its share of the supply, and that sample's from a smaller one.
"""

from collections.abc import Iterator

import numpy as np

from solvers.arrays import Ints
from solvers.piecewise.partition import PartitionSearch
from solvers.piecewise.subnetworks import NOBODY
from solvers.problem import Problem, Tableau
from solvers.search import Infeasible, Search, Start
from solvers.staged import Stage

_GROWTH = 6
LEAST_USERS_A_SOURCE = 3
_LEAST_RUNS_A_SOURCE, _LONGEST_RUN = 100, 64
_GOLDEN_TURN = np.uint32(2654435769)
"""Its multiples spread evenly over 2^32, so a sample is fair to sorted and to periodic input."""


def begin(problem: Problem, start: Start | None) -> Search:
    assert isinstance(problem, Tableau)
    return FewSources(problem, start)


class FewSources(PartitionSearch):
    method = "few_sources"

    def __init__(self, problem: Tableau, start: Start | None) -> None:
        super().__init__(problem)
        if start is not None and start.prices is not None:
            self.warm = True
            price = np.maximum(-start.prices, 0.0)
            self.partition.labels.price[: len(price)] = (
                np.rint(price) if problem.whole_costs else price
            )
            if start.plan is not None:
                self.partition.add(self.layout.shipments(start.plan))

    def stages(self) -> Stage[None]:
        partition, demand, supply = self.partition, self.layout.problem.demand, self.layout.supply
        everyone, total, verdict = partition.parts.admitted, demand.sum() or 1.0, None
        for sample in () if self.warm else self._samples():
            share = supply * (demand[sample].sum() / total)
            partition.admit(sample, np.ceil(share) if partition.whole else share)
            verdict = verdict or (yield from self._solve(reconsider=False))
        partition.admit(everyone, supply)
        verdict = verdict or (yield from self._solve(reconsider=self.warm))
        while verdict is None and self._prices_lost_digits():
            verdict = yield from self._solve(reconsider=True)
        self.conclude(verdict)

    def _samples(self) -> Iterator[Ints]:
        """Ever larger samples of the users, each of which holds the one before.

        A large sample is made of short runs of neighbours, which lie together in memory.
        """
        m, n = self.layout.problem.shape
        samples, users = [], np.arange(n)
        while len(users) >= _GROWTH * LEAST_USERS_A_SOURCE * (m + 1):
            run = min(1 + len(users) // (_LEAST_RUNS_A_SOURCE * m), _LONGEST_RUN)
            turns = np.arange(len(users) // run, dtype=np.uint32) * _GOLDEN_TURN
            runs = users[: len(turns) * run].reshape(-1, run)
            users = runs[turns < 2**32 // _GROWTH].reshape(-1)
            samples.append(users)
        return reversed(samples)

    def _solve(self, reconsider: bool) -> Stage[Infeasible | None]:
        partition, labels = self.partition, self.partition.labels
        if reconsider:
            labels.peak[:] = labels.price
        chosen = partition.parts.admitted
        if not reconsider:
            chosen = chosen[partition.parts.holder[chosen] == NOBODY]
        verdict = yield from partition.place(chosen, reconsider, self.budget)
        yield from () if verdict else partition.define_differences(partition.margin, self.budget)
        return verdict or (yield from partition.balance(self.budget, lower_prices=True))

    def _prices_lost_digits(self) -> bool:
        """Whether prices were once so high that users were placed without regard to small costs."""
        peak, price = self.partition.labels.peak.max(), self.partition.labels.price.max()
        return bool(peak > 100 * price and peak > 100 * self.partition.recount())
