"""Single sourcing to a proved optimum.

Minimise Σ c x, with each demand met, no supply passed, and each all-or-nothing source shipping a
destination all of its demand or none.

1. The linear relaxation gives the prices and a first bound, and is rounded to a plan.
2. The knapsack bound is raised, and the arcs that no better plan can use are dropped.
3. Four tasks then take turns. One searches a whole tree for a plan below a target; if there is
   none, the target is a lower bound, and a higher one is tried. The other three look for plans.

If a penalty or a constant dwarfs the other costs, `large_costs` first takes it out of them.

Of a large problem, steps 2 and 3 see only a shortlist of the routes. They start again on a longer
one if they find no plan, or if a route that is left out could still pay.

An iteration is one node of any tree, one local search, or one raising of the root's bound.
"""

import math
from functools import cached_property

from solvers.algorithms.single_source.context import Context, Incumbent
from solvers.algorithms.single_source.large_costs import SmallCosts
from solvers.algorithms.single_source.model import AssignmentModel
from solvers.algorithms.single_source.neighbourhoods import Neighbourhoods
from solvers.algorithms.single_source.root import Root
from solvers.algorithms.single_source.shortlist import Screening
from solvers.algorithms.single_source.tree import Tree
from solvers.model.arrays import Floats
from solvers.model.problem import Plan, Tableau
from solvers.model.tolerances import TOLERANCE
from solvers.model.verdicts import Infeasible
from solvers.primitives.budget import WORK, ResumableSearch, Steps
from solvers.primitives.relaxation import Relaxation
from solvers.primitives.search import Begin, Start
from solvers.verify.base import Bound, label
from solvers.verify.tableau import TableauVerifier

SPARE_ROUTES, _WIDENING = 200_000, 4
"""The length of the first shortlist, beyond one route a destination, and how it grows."""
_FIRST_ASCENTS = 2
_SHARES = (0.35, 0.25, 0.35, 0.05)
"""Of the work, for the proof, small trees, dives and local search."""
_STALE = 4
"""Once the work has grown this much with no better plan, the proof gets that much more of it."""
_ARCS_A_SECOND = 20_000_000
"""About how fast a greedy plan is made."""


class BranchAndBound(ResumableSearch):
    method = "branch_and_bound"
    _model: AssignmentModel
    _context: Context
    _small: SmallCosts

    def __init__(self, problem: Tableau, start: Start | None, begin_linear: Begin) -> None:
        super().__init__()
        self._problem, self._relaxation = problem, Relaxation(problem, start, begin_linear)
        self._given_relaxation, self._begin_linear = self._relaxation, begin_linear
        self._start = None if start is None else start.plan
        self.warm = self._start is not None or self._relaxation.warm
        self._incumbent: Incumbent | None = None
        self._bound, self._ceiling = -math.inf, math.inf
        """For the plans on the shortlist, and for all others."""

    @cached_property
    def _screening(self) -> Screening:
        return Screening(self._problem)

    def steps(self) -> Steps[None]:
        self.verdict = yield from self._relaxation.solve(self.budget)
        if self.verdict:
            return
        self._small = SmallCosts(self._problem)
        if self._small.problem is not self._problem:
            self._problem = self._small.problem
            self._screening = Screening(self._problem)
            self._relaxation = Relaxation(self._problem, None, self._begin_linear)
            yield from self._relaxation.solve(self.budget)
        bound, spare = TableauVerifier(self._problem).bound(self._relaxation.prices()), SPARE_ROUTES
        plans = [self._start, self._relaxation.plan, self._screening.greedy_plan(-bound.prices)]
        self.budget[WORK] -= 10 * self._problem.cost.size
        while True:
            shortlist = yield from self._screening.shortlist(bound, spare, plans, self.budget)
            self._model = AssignmentModel(self._problem, shortlist.route)
            self._bound, self._ceiling = min(self._bound, self._ceiling), shortlist.ceiling
            del shortlist
            if not len(self._model.oversized):
                yield from self._search(bound, plans)
                incumbent = self._context.incumbent
                is_closed = self._bound >= incumbent.cutoff and incumbent.cost <= self._ceiling
                if is_closed and incumbent.plan is None:
                    self.verdict = Infeasible(None)
                if is_closed or self._ceiling == math.inf:
                    return
                plans = [incumbent.plan, self._relaxation.plan]
            elif self._ceiling == math.inf:
                self.verdict = self._oversized_demand()
                return
            spare *= _WIDENING

    def _search(self, priced: Bound, plans: list[Plan | None]) -> Steps[None]:
        """On the shortlist, until the bound reaches the cutoff or the ceiling."""
        model, relaxed = self._model, self._relaxation.plan
        bound, price = priced.value, -priced.prices
        self._incumbent = incumbent = Incumbent(model)
        self._context = Context(model, incumbent, price, self.budget, self._begin_linear)
        for plan in plans:
            incumbent.offer(plan)
        self._prove(bound)
        self.budget[WORK] -= 30 * model.whole.arcs
        yield from self._context.count_iteration()
        if self._is_open and not model.fits(relaxed):
            bound, price, relaxed = yield from self._context.relax(model.whole.arc)
            self._context = Context(model, incumbent, price, self.budget, self._begin_linear)
            self._prove(bound)
        if self._is_open:
            yield from self._close_gap(Root(self._context, bound, relaxed))

    def _oversized_demand(self) -> Infeasible:
        first = self._model.oversized[0]
        name, demand = label(self._problem.destinations, first), self._problem.demand[first]
        return Infeasible(
            None,
            f"Destination {name} must get all of its {demand:.15g} from one source, "
            "and none that reaches it holds enough.",
        )

    @property
    def _is_open(self) -> bool:
        return self._bound < min(self._context.incumbent.cutoff, self._ceiling)

    def _prove(self, bound: float) -> None:
        """Take note that no plan on the shortlist costs less than this, or than the cutoff."""
        incumbent = self._context.incumbent
        self._bound = max(self._bound, min(bound, incumbent.cutoff))
        proved = min(self._model.rounded_up(self._bound), incumbent.cost, self._ceiling)
        self.searched_bound = max(self.searched_bound, self._small.restored(proved))

    def _close_gap(self, root: Root) -> Steps[None]:
        near = Neighbourhoods(self._context, root)
        self.budget[WORK] -= 20 * root.part.arcs
        yield
        if self._model.is_mixed:
            yield from near.split_optimally(root.part.arc[root.share > 1 - TOLERANCE])
        yield from near.first_walks()
        if self._context.incumbent.plan is None and self._ceiling < math.inf:
            return
        for _ in range(_FIRST_ASCENTS):
            yield from self._ascend(root)
            if self._is_open:
                yield from near.walk(0.2)
        tasks = self._raise_bound(root), near.keep_branching(), near.keep_diving()
        yield from self._take_turns((*tasks, near.keep_walking()))

    def _ascend(self, root: Root) -> Steps[None]:
        root.narrow()
        self._prove(root.bound)
        yield
        if self._is_open:
            yield from root.ascend()
            self._prove(root.bound)
            yield from self._context.count_iteration()

    def _take_turns(self, tasks: tuple[Steps[None], ...]) -> Steps[None]:
        """Share out the work until the gap closes, or the first task ends."""
        incumbent, budget = self._context.incumbent, self.budget
        spent, total, at_last_plan = [0.0] * len(tasks), 0, 0
        while self._is_open:
            turn = spent.index(min(spent))
            before, cost = int(budget[WORK]), incumbent.cost
            if next(tasks[turn], True):
                return
            budget[WORK] -= 1000
            work = before - int(budget[WORK])
            total += work
            at_last_plan = total if incumbent.cost < cost else at_last_plan
            is_favoured = turn == 0 and total > _STALE * at_last_plan > 0
            spent[turn] += work / (_SHARES[turn] * (_STALE if is_favoured else 1))
            yield

    def _raise_bound(self, root: Root) -> Steps[None]:
        """Ascend while that pays. Then raise a target, by steps that make the trees grow."""
        earlier = -math.inf
        while self._is_open and root.bound - earlier > 0.002 * root.gap:
            earlier = root.bound
            yield from self._ascend(root)
        model, incumbent = self._model, self._context.incumbent
        target, step, nodes = self._bound, root.gap / 256, 1
        while target < incumbent.cutoff:
            root.narrow()
            self._prove(root.bound)
            reached = model.rounded_up(target)
            target = model.cutoff_for(reached + max(step, model.grain))
            if reached + 1.5 * step >= incumbent.cutoff:
                target = incumbent.cutoff
            before, nodes = nodes, 0
            if self._is_open and (core := root.core(root.least < target)) is not None:
                tree = Tree(self._context, *core, target - root.bound, target)
                bound = yield from tree.search()
                self._prove(-math.inf if bound is None else bound)
                nodes = tree.nodes
            else:
                self._prove(target)
            if nodes <= before:
                step *= 4
            elif nodes < 2 * before + 8:
                step *= 2
            elif nodes > 5 * before:
                step *= 0.6
            yield

    def prices(self) -> Floats:
        return self._given_relaxation.prices()

    def plan(self, seconds: float) -> Plan | None:
        if self._incumbent is not None:
            return self._incumbent.plan
        is_quick = self._problem.cost.size <= seconds * _ARCS_A_SECOND
        return self._screening.greedy_plan(-self._relaxation.prices()) if is_quick else None
