"""A supply that is a limit, at a node that flow can also reach.

The algorithms let such a node get rid of any amount, though it may only keep back its own supply.
So that supply moves to a node of its own, whose one arc feeds the old node at no cost.
"""

from dataclasses import replace

import numpy as np

from solvers.model.arrays import Floats
from solvers.model.problem import Network, Plan, Problem
from solvers.model.verdicts import Infeasible, Unbounded
from solvers.primitives.search import Begin, Search, Start
from solvers.verify.network import NetworkVerifier


def with_feeders(begin: Begin, problem: Problem, start: Start | None) -> Search:
    if isinstance(problem, Network) and problem.fed_sources.any():
        return _Fed(begin, problem, start)
    return begin(problem, start)


class _Fed(Search):
    """The new nodes and arcs come last, and are left out of all that the search gives."""

    def __init__(self, begin: Begin, network: Network, start: Start | None) -> None:
        self._network, self._fed = network, np.flatnonzero(network.fed_sources)
        self._search = begin(self._split(), start and self._extended(start))
        self.warm = self._search.warm
        self._follow()

    def _split(self) -> Network:
        network, fed = self._network, self._fed
        feeders, none = len(network.supply) + np.arange(len(fed)), np.zeros(len(fed))
        supply = np.append(network.supply, network.supply[fed])
        supply[fed] = 0.0
        return replace(
            network,
            supply=supply,
            tail=np.append(network.tail, feeders.astype(np.uint32)),
            head=np.append(network.head, fed.astype(np.uint32)),
            cost=np.append(network.cost, none),
            lower=np.append(network.lower, none),
            capacity=np.append(network.capacity, none + np.inf),
            gain=None if network.gain is None else np.append(network.gain, none + 1.0),
            nodes=None,
        )

    def _extended(self, start: Start) -> Start:
        network, fed, prices, plan = self._network, self._fed, start.prices, start.plan
        if prices is not None:
            prices = np.append(prices, np.minimum(prices[fed], 0.0))
        if plan is not None:
            sent = NetworkVerifier(network).balances(plan)[0][fed]
            arcs = len(network.cost) + np.flatnonzero(sent > 0)
            plan = Plan(np.append(plan.route, arcs), np.append(plan.amount, sent[sent > 0]))
        return Start(prices, plan)

    def advance(self, work: int, iteration_limit: int) -> None:
        self._search.advance(work, iteration_limit)
        self._follow()

    def _follow(self) -> None:
        search = self._search
        self.method, self.iterations = search.method, search.iterations
        self.finished, self.verdict = search.finished, search.verdict
        if isinstance(verdict := search.verdict, Unbounded):
            self.verdict = Unbounded(self._on_own_arcs(verdict.ray))
        elif verdict is not None and verdict.ray is not None:
            self.verdict = Infeasible(verdict.ray[: len(self._network.supply)])

    def prices(self) -> Floats | None:
        prices = self._search.prices()
        return None if prices is None else prices[: len(self._network.supply)]

    def plan(self, seconds: float) -> Plan | None:
        plan = self._search.plan(seconds)
        return None if plan is None else self._on_own_arcs(plan)

    def _on_own_arcs(self, plan: Plan) -> Plan:
        own = plan.route < len(self._network.cost)
        return Plan(plan.route[own], plan.amount[own])
