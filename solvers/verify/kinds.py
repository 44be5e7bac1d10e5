"""Which verifier a problem gets."""

from typing import Any

from solvers.model.problem import Network, Problem
from solvers.verify.base import Verifier
from solvers.verify.network import NetworkVerifier
from solvers.verify.stochastic import StochasticVerifier
from solvers.verify.tableau import TableauVerifier


def verifier_for(problem: Problem) -> Verifier[Any]:
    if isinstance(problem, Network):
        return NetworkVerifier(problem)
    if problem.distributions is None:
        return TableauVerifier(problem)
    return StochasticVerifier(problem)
