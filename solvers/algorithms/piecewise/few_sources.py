"""Transportation with few sources and many users: shortest paths, from a sample's prices.

Minimise Σ c x, with each demand met and no supply passed. Each user takes its cheapest source at
the present prices, and overloads then leave along shortest paths in the graph of Korchemkin's
differences; an iteration is one such path. Good prices leave little to move, so they come from a
sample of the users with its share of the supply, and that sample's from a smaller one.
"""

from collections.abc import Iterator

import numpy as np

from solvers.algorithms.piecewise.partition import Partition, PartitionSearch
from solvers.algorithms.piecewise.subnetworks import NOBODY
from solvers.model.arrays import Floats, Ints
from solvers.model.problem import Problem, Tableau
from solvers.model.verdicts import Infeasible
from solvers.primitives.budget import Steps
from solvers.primitives.search import Search, Start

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
            start_at(self.partition, start.prices, problem.whole_costs)
            if start.plan is not None:
                self.partition.add(self.layout.shipments(start.plan))

    def steps(self) -> Steps[None]:
        self.conclude((yield from serve_users(self.partition, self.warm, self.budget)))


def start_at(partition: Partition, prices: Floats, whole_costs: bool) -> None:
    """Take the sources' prices, which are at most 0, from an earlier answer."""
    price = np.maximum(-prices, 0.0)
    partition.labels.price[: len(price)] = np.rint(price) if whole_costs else price


def serve_users(partition: Partition, warm: bool, budget: Ints) -> Steps[Infeasible | None]:
    """The whole method. A warm one needs no samples."""
    demand, supply, verdict = partition.users.demand, partition.full_supply, None
    everyone, total = partition.parts.admitted, demand.sum() or 1.0
    for sample in () if warm else _samples(everyone, len(supply)):
        share = supply * (demand[sample].sum() / total)
        partition.admit(sample, np.ceil(share) if partition.whole else share)
        verdict = verdict or (yield from _solve(partition, False, budget))
    partition.admit(everyone, supply)
    verdict = verdict or (yield from _solve(partition, warm, budget))
    while verdict is None and _prices_lost_digits(partition):
        verdict = yield from _solve(partition, True, budget)
    return verdict


def _samples(users: Ints, sources: int) -> Iterator[Ints]:
    """Ever larger samples of the users, each of which holds the one before.

    A large sample is made of short runs of neighbours, which lie together in memory.
    """
    samples = []
    while len(users) >= _GROWTH * LEAST_USERS_A_SOURCE * (sources + 1):
        run = min(1 + len(users) // (_LEAST_RUNS_A_SOURCE * sources), _LONGEST_RUN)
        turns = np.arange(len(users) // run, dtype=np.uint32) * _GOLDEN_TURN
        runs = users[: len(turns) * run].reshape(-1, run)
        users = runs[turns < 2**32 // _GROWTH].reshape(-1)
        samples.append(users)
    return reversed(samples)


def _solve(partition: Partition, reconsider: bool, budget: Ints) -> Steps[Infeasible | None]:
    chosen, labels = partition.parts.admitted, partition.labels
    if reconsider:
        labels.peak[:] = labels.price
    else:
        chosen = chosen[partition.parts.holder[chosen] == NOBODY]
    margin = yield from partition.place(chosen, reconsider, budget)
    if isinstance(margin, Infeasible):
        return margin
    yield from partition.define_differences(margin, budget)
    del chosen, margin
    return (yield from partition.balance(budget, lower_prices=True))


def _prices_lost_digits(partition: Partition) -> bool:
    """Whether prices were once so high that users were placed without regard to small costs."""
    peak, price = partition.labels.peak.max(), partition.labels.price.max()
    return bool(peak > 100 * price and peak > 100 * partition.recount())
