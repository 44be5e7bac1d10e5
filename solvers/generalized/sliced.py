"""What the generalized searches share: running in slices, and the answer at any moment."""

from collections.abc import Callable

from solvers.arrays import Floats
from solvers.generalized.basis import Basis
from solvers.generalized.model import Model
from solvers.generalized.pace import Meter, Steps
from solvers.generalized.stages import Primal, Verdict
from solvers.generalized.starts import Guess, earlier_answer
from solvers.problem import Plan, Problem
from solvers.search import Search, Start


class PrimalSearch(Search):
    method = "generalized_simplex"

    def __init__(
        self, problem: Problem, start: Start | None, cold: Callable[[Basis], Steps[Guess]]
    ) -> None:
        self._model, self._meter = Model(problem), Meter()
        self._basis = basis = Basis(self._model, self._meter, 4 * self._model.nodes)
        self.warm = start is not None
        self._steps = _solve(basis, earlier_answer(basis, start) if start else cold(basis))

    def advance(self, work: int, iteration_limit: int) -> None:
        try:
            self._meter.run(self._steps, work, iteration_limit)
        except StopIteration as end:
            self.finished, self.verdict = True, end.value
        self.iterations = self._meter.pivots

    def prices(self) -> Floats:
        return self._model.prices(self._basis.prices)

    def plan(self, seconds: float) -> Plan | None:
        if self.finished and not self._basis.needs_artificials:
            return self._model.plan(self._basis.pool)
        return None


def _solve(basis: Basis, start: Steps[Guess]) -> Steps[Verdict]:
    guess, margin = yield from start
    return (yield from Primal(basis, True).solve(guess, margin))
