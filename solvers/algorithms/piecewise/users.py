"""A tableau's open routes, grouped by destination: Korchemkin's users and their arcs.

Where demand may go unmet, a dummy source after the real ones sells any amount at the shortage cost.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.compiler.kernel import kernel
from solvers.model.arrays import Floats, Indices, Ints, ShortIndices
from solvers.model.groups import grouped
from solvers.model.problem import PerRoute, Plan, Tableau
from solvers.model.tolerances import SUM_ROUNDING

NOTHING = np.empty(0)
DENSE = np.empty(0, np.uint32)
"""In the place of a list of routes, which a matrix does not need."""


class Users(NamedTuple):
    """User j has the arcs from `first[j]` up to `first[j + 1]`, in the order of their sources."""

    first: Ints
    source: ShortIndices
    """These methods keep a heap for each pair of sources, so there are never many."""
    cost: Floats
    capacity: Floats
    """Empty where no arc has a limit."""
    demand: Floats


class Shipments(NamedTuple):
    user: Ints
    arc: Ints
    amount: Floats


@kernel(inline=True)
def limit_of(capacity: Floats, arc: int) -> float:
    return float(capacity[arc]) if len(capacity) else math.inf


@kernel(inline=True)
def arc_from(users: Users, user: int, source: int) -> int:
    """The arc from a source to a user, or -1. With all routes open, the first guess is right."""
    begin = users.first[user]
    arc = min(begin + source, users.first[user + 1] - 1)
    while arc >= begin and users.source[arc] > source:
        arc -= 1
    return int(arc) if arc >= begin and users.source[arc] == source else -1


def joined(*parts: Shipments) -> Shipments:
    return Shipments(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))


def arcs_of(users: Users, chosen: Ints) -> tuple[Ints, Ints]:
    """All the arcs of the chosen users, each with its user's position among those."""
    counts = users.first[chosen + 1] - users.first[chosen]
    owner = np.repeat(np.arange(len(chosen)), counts)
    return owner, np.arange(len(owner)) + (users.first[chosen + 1] - np.cumsum(counts))[owner]


def find_arcs(users: Users, source: Ints, user: Ints) -> Ints:
    """The arc of each pair, which must have one."""
    arc = np.empty_like(user)
    _find_arcs(users, user, source, arc)
    return arc


def restricted(users: Users, chosen: Ints, owner: Ints, arc: Ints) -> Users:
    """The chosen users with some of the arcs that `arcs_of` lists, and without capacities."""
    first = np.searchsorted(owner, np.arange(len(chosen) + 1))
    return Users(first, users.source[arc], users.cost[arc], NOTHING, users.demand[chosen])


class Layout:
    """The users of a problem, and the way between their arcs and the problem's routes."""

    def __init__(self, problem: Tableau) -> None:
        self.problem = problem
        self.supply = problem.supply
        self._shortage = NOTHING if problem.shortage_cost is None else problem.shortage_cost
        if len(self._shortage):
            self.supply = np.append(problem.supply, 2 * problem.demand.sum() + 1)
        m, n = problem.shape
        if problem.routes is None:
            size = problem.cost.size + len(self._shortage)
            first, source = np.zeros(n + 1, np.int64), np.empty(size, np.uint16)
            self._route, cost = DENSE, np.empty(size)
            _transpose(problem.cost.reshape(-1), self._shortage, m, first, source, cost)
            source, cost = source[: first[-1]], cost[: first[-1]]
        else:
            begins, self._route = grouped(problem.routes.destination, n)
            first = begins[: n + 1].astype(np.int64)
            source = problem.routes.source.astype(np.uint16)[self._route]
            if len(self._shortage):
                source = np.insert(source, first[1:], m)
                self._route = np.insert(self._route, first[1:], 0)
                first += np.arange(n + 1)
        self._first, self._source = first, source
        if problem.routes is not None:
            cost = self.along_arcs(problem.cost, self._shortage)
        capacity = self.along_arcs(problem.capacity, np.inf)
        self.users = Users(first, source, cost, capacity, problem.demand)

    def along_arcs(self, field: PerRoute | None, of_dummy: Floats | float) -> Floats:
        """A number for each route, put in the order of the arcs."""
        if field is None:
            return NOTHING
        values = np.empty(len(self._source))
        m = self.problem.shape[0]
        _collect(field.reshape(-1), self._route, m, self._first, self._source, values)
        if len(self._shortage):
            values[self._first[1:] - 1] = of_dummy
        return values

    def plan(self, shipments: Shipments) -> Plan:
        (m, n), (user, arc, amount) = self.problem.shape, shipments
        source = self._source[arc]
        route = source * np.int64(n) + user if self.problem.routes is None else self._route[arc]
        real = source < m if len(self._shortage) else slice(None)
        return Plan(route[real].astype(np.int64, copy=False), amount[real])

    def shipments(self, plan: Plan) -> Shipments:
        """A plan on open routes, with the dummy source's share, cut down to the capacities."""
        source, user = self.problem.ends(plan.route)
        arc, amount = find_arcs(self.users, source, user), np.maximum(plan.amount, 0.0)
        if len(self.users.capacity):
            amount = np.minimum(amount, self.users.capacity[arc])
        if len(self._shortage):
            demand = self.users.demand
            unmet = demand - np.bincount(user, amount, len(demand))
            short = np.flatnonzero(unmet > SUM_ROUNDING * demand)
            user, arc = np.append(user, short), np.append(arc, self._first[short + 1] - 1)
            amount = np.append(amount, unmet[short])
        return Shipments(user, arc, amount)


@kernel(entry=True)
def _transpose(
    matrix: Floats, shortage: Floats, m: int, first: Ints, source: ShortIndices, cost: Floats
) -> None:
    n, arc = len(first) - 1, np.uint64(0)
    for user in range(n):
        for row in range(m):
            source[arc], cost[arc] = row, matrix[np.uint64(row * n + user)]
            if cost[arc] < math.inf:
                arc += np.uint64(1)
        if len(shortage):
            source[arc], cost[arc] = m, shortage[user]
            arc += np.uint64(1)
        first[user + 1] = arc


@kernel(entry=True)
def _collect(
    field: Floats, route: Indices, m: int, first: Ints, source: ShortIndices, values: Floats
) -> None:
    n = len(first) - 1
    for user in range(n):
        for arc in range(first[user], first[user + 1]):
            if source[arc] < m:
                values[arc] = field[route[arc] if len(route) else source[arc] * n + user]


@kernel(entry=True)
def _find_arcs(users: Users, user: Ints, source: Ints, arc: Ints) -> None:
    for at in range(len(user)):
        arc[at] = arc_from(users, user[at], source[at])
