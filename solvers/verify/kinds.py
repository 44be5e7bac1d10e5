"""Which verifier a problem gets."""

from typing import Any

from solvers.model.chains.expansion import Expansion
from solvers.model.fields import not_taken
from solvers.model.problem import Network, Problem
from solvers.verify.base import Verifier
from solvers.verify.chains.verifier import ChainVerifier
from solvers.verify.network import NetworkVerifier
from solvers.verify.sites import SiteVerifier
from solvers.verify.stochastic import StochasticVerifier
from solvers.verify.tableau import TableauVerifier

TAKES: dict[type[Verifier[Any]], tuple[str, ...]] = {
    NetworkVerifier: ("lower", "capacity", "gain", "supply_is_limit"),
    TableauVerifier: ("shortage_cost", "capacity", "usage", "gain", "all_or_nothing"),
    StochasticVerifier: (
        "shortage_cost",
        "surplus_cost",
        "service_level",
        "pack_size",
        "capacity",
        "gain",
    ),
}
"""The optional fields that each verifier checks and values. `SiteVerifier` wraps one of them."""


def verifier_for(problem: Problem | Expansion) -> Verifier[Any]:
    if isinstance(problem, Expansion):
        return ChainVerifier(problem)
    if not isinstance(problem, Network) and problem.chooses_sites:
        return SiteVerifier(problem, verifier_for)
    verifier: type[Verifier[Any]] = NetworkVerifier
    if not isinstance(problem, Network):
        verifier = TableauVerifier if problem.distributions is None else StochasticVerifier
    if overlooked := not_taken(problem, TAKES[verifier]):
        raise TypeError(f"{verifier.__name__} would overlook {', '.join(overlooked)}.")
    return verifier(problem)
