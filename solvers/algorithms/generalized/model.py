"""A problem as a generalized network.

A tableau's nodes are its sources and then its destinations. Spare supply leaves a node by a loop,
and unmet demand is made up by one. The routes stay in the problem's own arrays until a method asks
for them.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvers.algorithms.generalized.arcs import Pool
from solvers.model.arrays import Flags, Floats, Indices, Ints, scattered
from solvers.model.problem import Network, PerRoute, Plan, Problem
from solvers.verify.base import InfeasiblePlan
from solvers.verify.kinds import verifier_for


class Table(NamedTuple):
    """The problem's routes, flat. An empty field has its default: 1, or no capacity.

    A dense tableau lists no ends: its routes come in rows of `heads`.
    """

    tail: Indices
    head: Indices
    cost: Floats
    usage: Floats
    gain: Floats
    capacity: Floats
    tails: int
    heads: int
    first_head: int
    """The node that head 0 is."""


def _flat(field: PerRoute | None) -> Floats:
    return np.empty(0) if field is None else field.reshape(-1)


class GeneralizedNetwork:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        if isinstance(problem, Network):
            self.supply = problem.supply
            self.limited: Flags = problem.limited
            ends, usage, sides = (problem.tail, problem.head), None, (*problem.shape * 2, 0)
        else:
            m, n = problem.shape
            demand = problem.demand if problem.distributions is None else np.zeros(n)
            self.supply = np.concatenate((problem.supply, -demand))
            self.limited = np.arange(m + n) < m
            unlisted = np.empty(0, np.uint32)
            ends, usage, sides = problem.routes or (unlisted, unlisted), problem.usage, (m, n, m)
        self.verifier = verifier_for(problem)
        self.nodes = len(self.supply)
        self.routes = problem.cost.size
        cost, gain, capacity = map(_flat, (problem.cost, problem.gain, problem.capacity))
        self.table = Table(*ends, cost, _flat(usage), gain, capacity, *sides)

    def add_own_loops(self, pool: Pool) -> Ints:
        """Add the loops for spare supply and for unmet demand."""
        problem = self.problem
        loops = pool.add_loops(np.flatnonzero(self.limited), 1.0, 0.0, np.inf)
        if isinstance(problem, Network) or problem.distributions or problem.shortage_cost is None:
            return loops
        destinations = np.flatnonzero(~self.limited)
        return np.append(loops, pool.add_loops(destinations, -1.0, problem.shortage_cost, np.inf))

    def add_routes(self, pool: Pool, route: Ints) -> Ints:
        """Add these routes, which must be open, to the pool."""
        problem, table = self.problem, self.table

        def along(field: Floats, default: float) -> Floats | float:
            return field[route] if len(field) else default

        fields = {"cost": table.cost[route], "upper": along(table.capacity, np.inf)}
        usage, gain = along(table.usage, 1.0), along(table.gain, 1.0)
        if isinstance(problem, Network):
            tail, head = (end[route].astype(np.int64) for end in (table.tail, table.head))
            if (loop := tail == head).any():
                usage, gain = np.where(loop, usage - gain, usage), np.where(loop, 0.0, gain)
                head[loop] = self.nodes
            if len(self.held_routes):
                fields["lower"] = problem.lower[route]
        else:
            tail, destination = problem.ends(route)
            head = destination + table.first_head
        return pool.add(route, tail=tail, head=head, usage=usage, gain=gain, **fields)

    @cached_property
    def held_routes(self) -> Ints:
        """The routes whose lower limit is not 0."""
        problem = self.problem
        return np.flatnonzero(problem.lower if isinstance(problem, Network) else [])

    @cached_property
    def typical_cost(self) -> float:
        """The median size of a sample of the costs that are not 0."""
        cost = self.table.cost
        if len(cost) > 2000:
            cost = cost[scattered(2000, len(cost))]
        sizes = np.sort(np.abs(cost[np.isfinite(cost) & (cost != 0)]))
        return float(sizes[(len(sizes) - 1) // 2]) if len(sizes) else 1.0

    @property
    def dearest_guess(self) -> float:
        """No start has a larger price, which would swallow the digits of the others."""
        return 1e6 * self.typical_cost

    def plan(self, pool: Pool) -> Plan:
        """The pool's flows on the problem's routes."""
        used = np.flatnonzero(pool.arcs.flow != 0)
        used = used[pool.route[used] >= 0]
        return Plan(pool.route[used].astype(np.int64), pool.arcs.flow[used])

    def is_feasible(self, plan: Plan) -> bool:
        try:
            self.verifier.value(plan)
        except InfeasiblePlan:
            return False
        return True

    def node_prices(self, prices: Floats) -> Floats:
        """Every node's price, given those that the problem's bound rests on."""
        prices = self.prices(prices)
        if isinstance(self.problem, Network):
            return prices
        marginal = self.verifier.bound(prices).destination_prices
        assert marginal is not None
        return np.append(prices, -marginal)

    def prices(self, node_prices: Floats) -> Floats:
        """The part of the nodes' prices that the problem's bound rests on."""
        count = self.table.tails
        prices = node_prices[:count]
        return np.where(self.limited[:count], np.minimum(prices, 0.0), prices)
