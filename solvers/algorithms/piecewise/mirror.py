"""The mirror image of a transportation problem, whose users are the problem's sources.

Each of them must get rid of all its supply. The destinations supply it, and so does a spare one
that is free. Where demand may go unmet, each destination has a user of its own, at the shortage
cost.
"""

import math

import numpy as np

from solvers.algorithms.piecewise.users import DENSE, NOTHING, Shipments, Users, find_arcs
from solvers.compiler.kernel import kernel
from solvers.model.arrays import Floats, Indices, Ints
from solvers.model.problem import Plan, Tableau
from solvers.verify.base import totals
from solvers.verify.cheapest import fill_demand
from solvers.verify.sums import dot


def surplus(more: Floats, less: Floats) -> float:
    """Σ more − Σ less, rounded once."""
    return dot((more, np.ones(len(more))), (less, np.full(len(less), -1.0))).value


class Mirror:
    def __init__(self, problem: Tableau) -> None:
        self._problem, (m, n), shortage = problem, problem.shape, problem.shortage_cost
        demand = problem.supply if shortage is None else np.append(problem.supply, problem.demand)
        self.supply = np.append(problem.demand, max(surplus(demand, problem.demand), 0.0))

        size = problem.cost.size + m + 2 * (len(demand) - m)
        first, source = np.zeros(len(demand) + 1, np.int64), np.empty(size, np.uint16)
        cost, capacity = np.empty(size), np.full(size * (problem.capacity is not None), math.inf)
        if problem.routes is None:
            ends, destination = n * np.arange(1, m + 1), DENSE
        else:
            ends = np.searchsorted(problem.routes.source, np.arange(m, dtype=np.uint32), "right")
            destination = problem.routes.destination
        limits = NOTHING if problem.capacity is None else problem.capacity.reshape(-1)
        users = Users(first, source, cost, capacity, demand)
        _reflect(ends, destination, problem.cost.reshape(-1), limits, n, users)
        if shortage is not None:
            first[m + 1 :] = first[m] + 2 * np.arange(1, n + 1)
            own, spare = slice(first[m], first[-1], 2), slice(first[m] + 1, first[-1], 2)
            source[own], source[spare], cost[own], cost[spare] = np.arange(n), n, shortage, 0.0
        size = first[-1]
        self.users = Users(first, source[:size], cost[:size], capacity[:size], demand)

    def plan(self, shipments: Shipments) -> Plan:
        (m, n), (user, arc, amount) = self._problem.shape, shipments
        destination = self.users.source[arc]
        real = (user < m) & (destination < n)
        # Each user before this one has one arc more than it has routes.
        route = user * n + destination if self._problem.routes is None else arc - user
        return Plan(route[real], amount[real])

    def shipments(self, plan: Plan, prices: Floats) -> Shipments:
        """A plan on open routes. Sources of no price send their rest to the spare destination."""
        (m, n), users = self._problem.shape, self.users
        user, destination = self._problem.ends(plan.route)
        spare = self._problem.supply - totals(user, plan.amount, m)
        keeping = np.flatnonzero((spare > 0) & (prices == 0))
        user = np.append(user, keeping)
        arc = find_arcs(users, np.append(destination, np.full(len(keeping), n)), user)
        amount = np.append(np.maximum(plan.amount, 0.0), spare[keeping])
        if len(users.capacity):
            amount = np.minimum(amount, users.capacity[arc])
        return Shipments(user, arc, amount)

    def source_prices(self, price: Floats) -> Floats:
        """What each source pays at the mirror's prices, less what it would pay the spare one."""
        return self._paid(self.users, price)

    def source_ray(self, ray: Floats) -> Floats:
        """The same for the prices that prove the mirror infeasible, where shipping is free."""
        return self._paid(self.users._replace(cost=np.zeros(len(self.users.cost))), -ray)

    def _paid(self, users: Users, price: Floats) -> Floats:
        paid, price = np.empty(self._problem.shape[0]), np.maximum(price, 0.0)
        _price_last_units(users, price, np.empty(len(price)), np.empty(len(price)), paid)
        paid -= price[-1]
        return np.minimum(paid, 0.0, out=paid)


@kernel(entry=True)
def _reflect(
    ends: Ints, destination: Indices, cost: Floats, capacity: Floats, spare: int, users: Users
) -> None:
    """Give each source's open routes, which stop at `ends`, to its user, and then a spare arc."""
    begin = arc = 0
    for user, end in enumerate(ends):
        for route in range(begin, end):
            users.source[arc] = destination[route] if len(destination) else route - begin
            users.cost[arc] = cost[route]
            if cost[route] < math.inf:
                if len(capacity):
                    users.capacity[arc] = capacity[route]
                arc += 1
        users.source[arc], users.cost[arc] = spare, 0.0
        begin, arc = end, arc + 1
        users.first[user + 1] = arc


@kernel(entry=True)
def _price_last_units(
    users: Users, price: Floats, unit: Floats, room: Floats, paid: Floats
) -> None:
    """The cost + price of the last unit of each user's demand. `unit` and `room` are scratch."""
    for user in range(len(paid)):
        first, end, least = users.first[user], users.first[user + 1], math.inf
        for arc in range(np.uint64(first), np.uint64(end)):
            each = users.cost[arc] + price[users.source[arc]]
            least = each if each < least else least
        if len(users.capacity):
            for at in range(end - first):
                unit[at] = users.cost[first + at] + price[users.source[first + at]]
                room[at] = users.capacity[first + at]
            count = end - first
            least, _ = fill_demand(unit[:count], room[:count], users.demand[user], math.inf)
        paid[user] = least
