"""Single sourcing to a proved optimum."""

import math
from functools import cached_property

from solvers.arrays import Floats
from solvers.piecewise.relaxation import Relaxation
from solvers.piecewise.stages import WORK, Stage, StagedSearch
from solvers.problem import Plan, Problem, Tableau
from solvers.search import Infeasible, Search, Start
from solvers.single_source.ejection_chains import greedy_arcs
from solvers.single_source.model import Incumbent, Model
from solvers.single_source.neighbourhoods import Neighbourhoods
from solvers.single_source.root import Root
from solvers.single_source.tree import Context, Tree


def begin(problem: Problem, start: Start | None) -> Search:
    assert isinstance(problem, Tableau)
    return BranchAndBound(problem, start)


class BranchAndBound(StagedSearch):
    method = "branch_and_bound"

    def __init__(self, problem: Tableau, start: Start | None) -> None:
        super().__init__()
        self._problem, self._relaxation = problem, Relaxation(problem, start)
        self._start = start and start.plan
        self.warm = self._start is not None or self._relaxation.warm
        self._incumbent: Incumbent | None = None
        self._bound = -math.inf

    @cached_property
    def _model(self) -> Model:
        return Model(self._problem)

    def stages(self) -> Stage[None]:
        self.verdict = yield from self._relaxation.solve(self.budget)
        if self.verdict:
            return
        model, relaxed = self._model, self._relaxation.plan
        self._incumbent = incumbent = Incumbent(model)
        self._context = context = Context(model, incumbent, -self.prices(), self.budget)
        incumbent.offer(self._start)
        incumbent.offer(relaxed)
        self._bound = model.verifier.bound(self.prices()).value
        if self._bound < incumbent.cutoff:
            context.offer(model.whole.with_settled(greedy_arcs(model.whole, context.price)))
            yield from context.count_iteration()
            yield from self._close_gap(
                Root(context, self._bound, model.shares(relaxed, model.whole))
            )
        if incumbent.plan is None and self._bound >= incumbent.cutoff:
            self.verdict = Infeasible(None)
        self._prove(self._bound)

    def _prove(self, bound: float) -> None:
        incumbent = self._context.incumbent
        self._bound = max(self._bound, min(bound, incumbent.cutoff))
        self.searched_bound = min(self._model.rounded_up(self._bound), incumbent.cost)

    def _close_gap(self, root: Root) -> Stage[None]:
        incumbent, budget = self._context.incumbent, self.budget
        near = Neighbourhoods(self._context, root)
        yield from near.walk(30, 1000, 0.5)
        if not root.narrow() or not root.part.users:
            self._context.offer(root.part.with_settled(slice(0)))
            return self._prove(math.inf)
        root.centre_multipliers()
        pace = 0.1
        for _ in range(4):
            pace = yield from root.ascend(200, pace)
            self._prove(root.bound)
            yield from self._context.count_iteration()
            if self._bound >= incumbent.cutoff:
                return
            yield from near.walk(20, 1000, 0.2)
            if not root.narrow() or not root.part.users:
                self._context.offer(root.part.with_settled(slice(0)))
                return self._prove(math.inf)
        tasks = [self._raise_bound(root), near.keep_branching(), near.keep_walking()]
        spent = [0.0, 0.0, 0.0]
        shares = [0.4, 0.5, 0.1]
        while self._bound < incumbent.cutoff:
            turn = spent.index(min(spent))
            before, cost = int(budget[WORK]), incumbent.cost
            if next(tasks[turn], True):
                return
            spent[turn] += (before - int(budget[WORK]) + 1000) / shares[turn]
            yield

    def _raise_bound(self, root: Root) -> Stage[None]:
        """Search whole trees for plans below ever higher targets."""
        context, model, incumbent = self._context, self._model, self._context.incumbent
        step, nodes = root.gap / 32, 1
        while True:
            if not root.narrow():
                return self._prove(math.inf)
            proved = model.rounded_up(self._bound)
            target = model.cutoff_for(proved + max(step, model.grain))
            if proved + 1.5 * step >= incumbent.cutoff:
                target = incumbent.cutoff
            core = root.core(root.least < target)
            bound, before, nodes = target, nodes, 1
            if core is not None:
                tree = Tree(context, *core, target, target - root.bound)
                bound, nodes = (yield from tree.search()), tree.nodes
            self._prove(bound)
            if target >= incumbent.cutoff:
                return
            step *= 2 if nodes < 2 * before + 8 else 1 if nodes < 5 * before else 0.6
            yield

    def prices(self) -> Floats:
        return self._relaxation.prices()

    def plan(self, seconds: float) -> Plan | None:
        return None if self._incumbent is None else self._incumbent.plan
