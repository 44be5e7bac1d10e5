"""The supply chains that are no network: products share a limit, or something is to be chosen."""

from typing import Any

import numpy as np

from solvers.algorithms.supply_chain.highs import Answer, Highs
from solvers.algorithms.supply_chain.incumbent import Incumbent
from solvers.algorithms.supply_chain.program import Program
from solvers.algorithms.supply_chain.tangents import MOST_ROUNDS, Tangents
from solvers.model.arrays import Flags, Floats, Ints
from solvers.model.chains.expansion import plan_of
from solvers.primitives.budget import Steps
from solvers.verify.chains.ledger import Ledger

_NO_PLAN = ("kInfeasible", "kUnboundedOrInfeasible")
"""No chain that comes here is unbounded."""
_LINK_ROUNDS, _DIVE_ROUNDS = 30, 30
_TAILING_OFF = 1e-5
"""No more links are sought once a round lifts the bound by less than this share."""
_ROOT_TANGENT_ROUNDS = 3
_WHOLE_WITHIN = (1e-6, 1e-9)
"""How far from 0 or 1 a choice may be: HiGHS's own default, and its least if that leaves a gap."""
_FEW_CHOICES = 100
_PLAIN_BRANCHING = {
    "mip_allow_restart": False,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
"""With few choices and a plan in hand, HiGHS's own search for plans costs more than it saves."""


class WithHighs:
    def __init__(
        self, highs: Highs, incumbent: Incumbent, tangents: Tangents, budget: Ints
    ) -> None:
        self._highs, self._incumbent, self._tangents, self._budget = (
            highs,
            incumbent,
            tangents,
            budget,
        )
        self._verifier, self._expansion = incumbent.verifier, incumbent.verifier.problem
        self._linked = np.zeros(len(self._expansion.cost), bool)
        self.held_prices: Floats | None = None
        """Those of the best plan, with its choices held fixed."""

    def solve(self) -> Steps[bool]:
        """Returns False if there is no plan."""
        if not self._expansion.has_choices:
            return (yield from self._linear(np.ones(self._expansion.lanes.arcs.stop, bool)))
        incumbent, strictness = self._incumbent, iter(_WHOLE_WITHIN)
        tolerance: float | None = next(strictness)
        for _ in range(MOST_ROUNDS):
            if (program := (yield from self._root())) is None:
                return False
            if incumbent.is_proved or tolerance is None:
                break
            answer = yield from self._branch(program, tolerance)
            if answer.status in _NO_PLAN or answer.values is None:
                return answer.status not in _NO_PLAN
            flow = program.flow(answer.values)
            refined = self._tangents.refine(flow, None, incumbent.size(flow))
            yield from self._linear(program.allowed(answer.values))
            if incumbent.is_proved or not (refined or (tolerance := next(strictness, None))):
                break
        return True

    def _linear(self, allowed: Flags) -> Steps[bool]:
        """The best flow on these of the lanes' arcs. Returns False if there is none."""
        incumbent, held = self._incumbent, self._expansion.has_choices
        for _ in range(MOST_ROUNDS):
            program = Program(self._verifier, self._tangents.pieces(), allowed)
            program.load(self._highs)
            answer = yield from self._highs.run(self._budget)
            if answer.status in _NO_PLAN or answer.values is None:
                return answer.status not in _NO_PLAN
            flow, prices = program.flow(answer.values), program.prices(answer)
            if incumbent.offer(flow, prices) and held and incumbent.is_as_good(flow):
                self.held_prices = prices
            if not self._tangents.refine(flow, prices, incumbent.size(flow)):
                break
        return True

    def _root(self) -> Steps[Program | None]:
        """Solve with each choice relaxed to a share, adding the links that the answer breaks."""
        for rounds_left in reversed(range(_ROOT_TANGENT_ROUNDS)):
            program = Program(self._verifier, self._tangents.pieces(), None)
            program.load(self._highs)
            new, before = self._linked, -np.inf
            for _ in range(_LINK_ROUNDS):
                program.link(self._highs, new)
                self._linked = self._linked | new
                answer = yield from self._highs.run(self._budget)
                if answer.status in _NO_PLAN:
                    return None
                if answer.values is None:
                    return program
                flow, prices = program.flow(answer.values), program.prices(answer)
                self._incumbent.offer(flow, prices)
                if not (new := program.broken_links(answer.values) & ~self._linked).any():
                    break
                if answer.objective - before < _TAILING_OFF * abs(answer.objective):
                    break
                before = answer.objective
            if not (
                rounds_left and self._tangents.refine(flow, prices, self._incumbent.size(flow))
            ):
                break
        yield from self._dive(program, answer.values)
        return program

    def _dive(self, program: Program, settled: Floats | None) -> Steps[None]:
        """A plan near the relaxation: settle the clearest choices, solve again, and so on."""
        if self._incumbent.is_proved:
            return
        for _ in range(_DIVE_ROUNDS):
            if settled is None or not program.settle_clearest(self._highs, settled):
                break
            answer = yield from self._highs.run(self._budget)
            settled = answer.values if answer.status == "kOptimal" else None
            if settled is not None:
                self._incumbent.offer(program.flow(settled))
        program.unsettle(self._highs)

    def _branch(self, program: Program, tolerance: float) -> Steps[Answer]:
        highs, incumbent = self._highs, self._incumbent

        def hear(sort: str, content: Any) -> None:
            if sort == "plan":
                flow = program.flow(content)
                flow[self._expansion.lanes.arcs] *= program.allowed(content)
                incumbent.offer(flow)
            elif np.isfinite(content):
                incumbent.searched = max(incumbent.searched, program.in_money(content))

        program.make_whole(highs)
        highs.set_options(mip_rel_gap=1e-11, mip_abs_gap=0.0, mip_feasibility_tolerance=tolerance)
        highs.set_options(primal_feasibility_tolerance=1e-7, dual_feasibility_tolerance=1e-7)
        if incumbent.best.valuation and program.choices <= _FEW_CHOICES:
            highs.set_options(**_PLAIN_BRANCHING)
        if (flow := incumbent.guess.flow) is not None:
            program.suggest(highs, flow, Ledger(self._expansion, plan_of(flow)).open)
        answer = yield from highs.run(self._budget, hear)
        if answer.status == "kOptimal":
            hear("bound", answer.bound)
        return answer
