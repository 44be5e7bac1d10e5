"""A plan for a search that has none yet. Nothing here changes the search."""

from functools import cached_property

import numpy as np

from solvers.algorithms.generalized.basis import Basis
from solvers.algorithms.generalized.greedy import Completion
from solvers.algorithms.generalized.model import GeneralizedNetwork
from solvers.algorithms.generalized.pace import Meter
from solvers.algorithms.generalized.phases import Primal
from solvers.algorithms.generalized.starts import earlier_answer
from solvers.compiler.kernel import solving_clock
from solvers.model.arrays import Floats
from solvers.model.groups import Groups, grouped
from solvers.model.problem import Plan, Tableau
from solvers.primitives.budget import WORK, Steps
from solvers.primitives.search import EMPTY_PLAN, Start

_SLICE = 500_000


class EarlyPlans:
    """A greedy completion, or failing that a search for any plan, which later calls resume."""

    def __init__(self, model: GeneralizedNetwork) -> None:
        self._model, self._meter = model, Meter()
        self._search: Steps[Plan | None] | None = None
        self._spent = False
        self._found: Plan | None = None

    def plan(self, rough: Plan, prices: Floats, seconds: float) -> Plan | None:
        problem, deadline = self._model.problem, solving_clock() + seconds
        if isinstance(problem, Tableau):
            if plan := self.completed(problem.demand, rough, prices, deadline):
                return plan
            # Supply is short, so spend as little of it as possible, whatever that costs.
            if plan := self.completed(problem.demand, EMPTY_PLAN, None, deadline):
                return plan
        while not self._spent and solving_clock() < deadline:
            self._search = self._search or _any_plan(self._model, self._meter, rough)
            self._meter.budget[WORK] = _SLICE
            try:
                next(self._search)
            except StopIteration as end:
                self._spent, self._found = True, end.value
        return self._found

    def completed(
        self, demand: Floats, rough: Plan, prices: Floats | None, deadline: float
    ) -> Plan | None:
        problem, table = self._model.problem, self._model.table
        assert isinstance(problem, Tableau)
        completion = Completion(problem, table, demand, rough)
        steering = (np.full(table.tails, -1.0), 0.0) if prices is None else (prices, 1.0)
        for _ in completion.fill(self._by_head, *steering):
            if solving_clock() > deadline:
                break
        return completion.plan()

    @cached_property
    def _by_head(self) -> Groups:
        table = self._model.table
        return grouped(table.head, table.heads)


def _any_plan(model: GeneralizedNetwork, meter: Meter, rough: Plan) -> Steps[Plan | None]:
    basis = Basis(model, meter, len(rough.route) + model.nodes)
    yield from meter.spend(20 * model.nodes)
    guess, _ = yield from earlier_answer(basis, Start(None, rough))
    verdict = yield from Primal(basis).empty_artificials(guess, 0.0)
    plan = model.plan(basis.pool)
    return plan if verdict is None and model.is_feasible(plan) else None
