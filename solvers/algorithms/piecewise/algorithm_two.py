"""Korchemkin's algorithms II and III for single sourcing (1979): a heuristic.

Each round exchanges users without regard to supplies (steps 2 and 3), makes a plan of that
partition (step 4), and goes on exchanging where the supplies allow it (steps 5 to 7). Rounds go on
while the plan improves (step 8). Algorithm III lets the sources that may split a demand do so in
step 4, and ends each round with algorithm I on them. An iteration is one exchange or cycle.

Departures from the paper:
- It gives no bound. Ours comes from the prices of the linear relaxation, which is solved first.
- It chooses an exchange by unit costs, which can raise the true cost. Step 7 refuses those.
- A refused exchange bars the user at fault from that source until the next round, where the paper
  bars one pair of users at a time. Step 8 also stops on an equal cost.
- It knows no `usage`. Unit costs here include the supply used, at the relaxation's prices.
- Step 4 can strand a user though a plan exists. It is then tried again with the largest users
  served first, and with higher prices.
"""

import math

import numpy as np

from solvers.algorithms.piecewise.algorithm_one import make_optimal
from solvers.algorithms.piecewise.exchanges import Loads, exchange_users
from solvers.algorithms.piecewise.first_plan import first_plan, new_ledger
from solvers.algorithms.piecewise.partition import Partition
from solvers.algorithms.piecewise.users import Layout, Shipments, Users, arcs_of, joined, restricted
from solvers.model.arrays import Floats, Ints
from solvers.model.problem import Plan, Tableau
from solvers.model.tolerances import SUM_ROUNDING, ZERO_TOLERANCE
from solvers.primitives.budget import ResumableSearch, Steps
from solvers.primitives.relaxation import Relaxation
from solvers.primitives.search import Begin, Start

_CAUTIONS = (1, 2, 4, 16)
"""For each attempt at a plan, how many times its price is charged for the supply used."""


class AlgorithmTwo(ResumableSearch):
    method = "piecewise"
    heuristic = True

    def __init__(self, problem: Tableau, start: Start | None, begin_linear: Begin) -> None:
        super().__init__()
        assert problem.all_or_nothing is not None
        self._problem, self._all_or_nothing = problem, problem.all_or_nothing
        self._relaxation = Relaxation(problem, start, begin_linear)
        self._start = None if start is None else start.plan
        self.warm = self._start is not None or self._relaxation.warm
        self._plan: Plan | None = None
        self._cost = math.inf

    def steps(self) -> Steps[None]:
        self.verdict = yield from self._relaxation.solve(self.budget)
        if self.verdict:
            return
        self._layout = layout = Layout(self._problem)
        self._usage = layout.along_arcs(self._problem.usage, 1.0)
        for caution in _CAUTIONS:
            yield
            if self._plan is None:
                yield from self._rounds(caution)

    def _rounds(self, caution: int) -> Steps[None]:
        layout, users = self._layout, self._layout.users
        if len(self._usage):
            charge = -caution * self._usage * self.prices()[users.source]
            users = users._replace(cost=users.cost + charge)
        arc = None if self._start is None else _largest_shares(users, layout.shipments(self._start))
        while True:
            before = self._cost
            shipments = yield from self._round(users, arc, largest_first=caution > 1)
            if shipments is not None and self._cost < before:
                arc = _largest_shares(users, shipments)
            elif self._plan is None and arc is not None:
                arc = None
            else:
                return

    def _round(
        self, users: Users, arc: Ints | None, largest_first: bool
    ) -> Steps[Shipments | None]:
        supply = self._problem.supply
        ledger = new_ledger(users, supply, self._usage, self._all_or_nothing, SUM_ROUNDING)
        ledger = ledger._replace(largest_first=largest_first)
        ledger.zero_tol[:] = np.minimum(ledger.zero_tol, 0.25)
        shipments: Shipments | None = yield from first_plan(users, ledger, arc, self.budget)
        assert shipments is not None
        stranded, room = bool(ledger.need.any()), ledger.room + ledger.zero_tol
        del ledger
        if not stranded:
            self._keep(shipments)
            shipments = yield from self._exchange_within_supplies(users, shipments, room)
            self._keep(shipments)
        if not self._all_or_nothing.all() and not len(self._usage):
            shipments = yield from self._split_optimally(shipments)
            stranded = shipments is None
            if shipments is not None:
                self._keep(shipments)
        return None if stranded else shipments

    def _exchange_within_supplies(
        self, users: Users, shipments: Shipments, room: Floats
    ) -> Steps[Shipments]:
        """Steps 5 to 7, for the users that have one source."""
        sole = np.bincount(shipments.user)[shipments.user] == 1
        arc = np.full(len(users.demand), -1)
        arc[shipments.user[sole]] = shipments.arc[sole]
        loads = Loads(users.demand, self._layout.users.cost, self._usage, room)
        arc = yield from exchange_users(users, arc, len(room), loads, self.budget)
        return shipments._replace(arc=np.where(sole, arc[shipments.user], shipments.arc))

    def _split_optimally(self, shipments: Shipments) -> Steps[Shipments | None]:
        """Algorithm I on the sources that may split, and on the users that no other serves."""
        users, whole_only = self._layout.users, self._all_or_nothing
        settled = whole_only[users.source[shipments.arc]]
        chosen = np.setdiff1d(np.arange(len(users.demand)), shipments.user[settled], True)
        owner, original = arcs_of(users, chosen)
        divisible = ~whole_only[users.source[original]]
        owner, original = owner[divisible], original[divisible]
        partition = Partition(
            restricted(users, chosen, owner, original), self._problem.supply, False
        )
        held = np.searchsorted(original, shipments.arc[~settled])
        partition.add(Shipments(owner[held], held, shipments.amount[~settled]))
        verdict = yield from make_optimal(partition, partition.heaps.least.copy(), self.budget)
        split = None if verdict else partition.shipments(0.0)
        if split is None:
            return None
        kept = Shipments._make(column[settled] for column in shipments)
        return joined(kept, Shipments(chosen[split.user], original[split.arc], split.amount))

    def _keep(self, shipments: Shipments) -> None:
        terms = self._layout.users.cost[shipments.arc] * shipments.amount
        if terms.sum() < self._cost - ZERO_TOLERANCE * np.abs(terms).sum():
            self._plan, self._cost = self._layout.plan(shipments), float(terms.sum())

    def prices(self) -> Floats:
        return self._relaxation.prices()

    def plan(self, seconds: float) -> Plan | None:
        return self._plan


def _largest_shares(users: Users, shipments: Shipments) -> Ints:
    """Step 5: each user joins the source that ships it the most."""
    arc, order = np.full(len(users.demand), -1), np.argsort(shipments.amount, kind="stable")
    arc[shipments.user[order]] = shipments.arc[order]
    return np.where(users.demand > 0, arc, -1)
