"""A partition of the users among the sources, with all that is needed to change it."""

from itertools import chain

import numpy as np

from solvers.algorithms.piecewise.differences import define_differences, new_differences
from solvers.algorithms.piecewise.shortest_paths import balance, new_labels
from solvers.algorithms.piecewise.subnetworks import (
    OUT_OF_REACH,
    add_loads,
    add_shipments,
    list_shipments,
    new_subnetworks,
    place_users,
)
from solvers.algorithms.piecewise.users import NOTHING, Layout, Shipments, Users
from solvers.compiler.kernel import solving_clock
from solvers.model.arrays import EXACT_BELOW, Floats, Ints
from solvers.model.problem import Plan, Tableau
from solvers.model.tolerances import SUM_ROUNDING, TOLERANCE
from solvers.model.verdicts import Infeasible
from solvers.primitives.budget import (
    OPTIMAL,
    PAUSED,
    WORK,
    ResumableSearch,
    Steps,
    in_blocks,
    new_budget,
)

_ARCS_A_SECOND = 50_000_000
"""About how fast a repair gets under way."""


class Partition:
    def __init__(self, users: Users, supply: Floats, whole: bool) -> None:
        m, n = len(supply), len(users.demand)
        self.users, self.whole = users, whole
        self.full_supply, self.supply = supply, supply.copy()
        is_exact = whole and users.demand.max(initial=0.0) < EXACT_BELOW
        self.parts = new_subnetworks(users, supply, 0.0 if is_exact else SUM_ROUNDING)
        self.heaps, self.labels = new_differences(m, n), new_labels(m)
        self.load = np.zeros(m)
        self._counts_exactly = whole and users.demand.sum() < EXACT_BELOW
        self.recount()

    def add(self, shipments: Shipments) -> None:
        add_shipments(self.users, self.parts, shipments)
        self.recount()

    def admit(self, users: Ints, supply: Floats) -> None:
        """Go on with these users, who include all that have a flow, and with these supplies."""
        self.parts = self.parts._replace(admitted=users)
        self.parts.room[:] += supply - self.supply
        self.supply = supply.copy()
        self._recount_if_rounded()

    def recount(self) -> float:
        """Add up the loads afresh. Returns the mean size of the unit costs that are paid."""
        self.load[:] = 0.0
        size = add_loads(self.users, self.parts, self.load)
        self.parts.room[:] = self.supply - self.load
        terms = np.maximum(self.supply, self.load)
        is_exact = self.whole & (terms < EXACT_BELOW)
        self.parts.tolerance[:] = np.where(is_exact, 0, SUM_ROUNDING * terms)
        return float(size / (self.load.sum() or 1.0))

    def _recount_if_rounded(self) -> None:
        if not (self._counts_exactly and self.full_supply.max() < EXACT_BELOW):
            self.recount()

    def is_overloaded(self) -> bool:
        return bool((self.parts.room < -self.parts.tolerance).any())

    def place(self, chosen: Ints, reconsider: bool, budget: Ints) -> Steps[Floats | Infeasible]:
        """Serve these users in full, whatever the sources hold. Returns their margins."""
        users, parts, price = self.users, self.parts, self.labels.price
        margin = np.empty(len(chosen))
        for block in in_blocks(chosen, len(price), budget):
            if not place_users(users, parts, price, chosen[block], reconsider, margin[block]):
                return Infeasible(np.zeros(len(price)))
            yield
        self._recount_if_rounded()
        return margin

    def define_differences(self, margin: Floats, budget: Ints) -> Steps[None]:
        price = self.labels.price
        return define_differences(self.users, self.parts, self.heaps, price, margin, budget)

    def balance(self, budget: Ints, lower_prices: bool) -> Steps[Infeasible | None]:
        """Move users until no source is overloaded, or name sources that are too small."""
        recounts = 0
        while True:
            state = balance(self.users, self.parts, self.heaps, self.labels, lower_prices, budget)
            if state != PAUSED:
                self._recount_if_rounded()
                if state == OPTIMAL:
                    recounts += 1
                    if recounts > 8 or not self._is_unbalanced(lower_prices):
                        return None
                elif len(self.parts.admitted) < len(self.users.demand):
                    self._forgive_overloads()
                elif not self._stretch():
                    return Infeasible(-self.labels.reached.astype(float))
                budget[WORK] -= len(self.parts.admitted) * len(self.supply)
            yield

    def _is_unbalanced(self, by_prices: bool) -> bool:
        unused = (self.parts.room > self.parts.tolerance) & (self.labels.price > 0)
        return self.is_overloaded() or (by_prices and bool(unused.any()))

    def _forgive_overloads(self) -> None:
        """A sample may have no plan though the whole has one."""
        self.supply -= np.minimum(self.parts.room, 0.0) * self.labels.reached
        self.recount()

    def _stretch(self) -> bool:
        """Share out among the sources reached an overload that rounding can explain."""
        reached, room, tolerance = self.labels.reached, self.parts.room, self.parts.tolerance
        if not (room < -tolerance)[reached].any() or (room > tolerance)[reached].any():
            return True
        elastic = reached & (tolerance > 0) & (self.supply > 0)
        if not elastic.any():
            return False
        share = max(-room[reached].sum(), 0.0) / self.supply[elastic].sum() + 2 * SUM_ROUNDING
        stretched = self.supply * (1 + share * elastic)
        if (stretched > self.full_supply * (1 + TOLERANCE))[elastic].any():
            return False
        self.supply = stretched
        self.recount()
        return True

    def shipments(self, seconds: float) -> Shipments | None:
        """Feasible flows near these, if they can be had in time. Nothing here is changed."""
        deadline = solving_clock() + seconds
        users, load = self.users, np.zeros(len(self.supply))
        if self._counts_exactly and self.supply.max() < EXACT_BELOW:
            load = self.supply - self.parts.room
        else:
            add_loads(users, self.parts, load)
        supply = np.clip(self.supply, self.full_supply, self.full_supply * (1 + TOLERANCE))
        supply = np.where(self.whole & (supply < EXACT_BELOW), self.full_supply, supply)
        room, size = supply - load, len(users.cost)
        tolerance = np.where(self.whole & (supply < EXACT_BELOW), 0.0, 4 * SUM_ROUNDING * supply)
        parts = self.parts._replace(tolerance=tolerance)
        out = Shipments(np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size))
        count = list_shipments(users, parts, self.labels.price, room, np.empty(len(room)), out)
        if count == OUT_OF_REACH:
            return None
        listed = Shipments(out.user[:count], out.arc[:count], out.amount[:count])
        shipped = np.bincount(users.source[listed.arc], listed.amount, len(room))
        if (shipped - supply <= 4 * tolerance).all():
            return listed
        return self._repaired(listed, deadline) if size < seconds * _ARCS_A_SECOND else None

    def _repaired(self, overloaded: Shipments, deadline: float) -> Shipments | None:
        copy, budget = Partition(self.users, self.full_supply, self.whole), new_budget(500_000)
        copy.add(overloaded)
        copy.labels.price[:] = self.labels.price
        for _ in chain(
            copy.define_differences(NOTHING, budget), copy.balance(budget, lower_prices=False)
        ):
            if solving_clock() > deadline:
                return None
            budget[WORK] = 500_000
        return None if copy.is_overloaded() else copy.shipments(0.0)


class PartitionSearch(ResumableSearch):
    """A search of a transportation problem whose state is a partition."""

    def __init__(self, problem: Tableau) -> None:
        super().__init__()
        self.layout = Layout(problem)
        self.partition = Partition(self.layout.users, self.layout.supply, problem.whole_amounts)

    def conclude(self, verdict: Infeasible | None) -> None:
        del self.partition.heaps  # makes room for the plan and its proof
        if verdict is not None and verdict.ray is not None:
            self.verdict = Infeasible(verdict.ray[: self.layout.problem.shape[0]])

    def prices(self) -> Floats:
        return -self.partition.labels.price[: self.layout.problem.shape[0]]

    def plan(self, seconds: float) -> Plan | None:
        shipments = None if self.verdict else self.partition.shipments(seconds)
        return None if shipments is None else self.layout.plan(shipments)
