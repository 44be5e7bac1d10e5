"""Single-sourcing problems that are tight enough to need a search."""

import itertools

import numpy as np

from solvers.algorithms.single_source.context import Context, Incumbent
from solvers.algorithms.single_source.model import AssignmentModel
from solvers.algorithms.single_source.shortlist import Screening
from solvers.engine import auto
from solvers.model.validation import read_problem
from solvers.primitives.budget import UNLIMITED, new_budget
from solvers.verify.tableau import TableauVerifier
from tests.support.steps import finish


def tight_problem(seed, sources, users, mixed=False):
    """Whole, decimal or real numbers; ties; usage; closed routes. About one in four has no plan."""
    rng = np.random.default_rng(seed)
    shape = sources, users
    demand = [
        rng.integers(1, 30, users),
        np.ceil(rng.lognormal(2, 0.7, users)),
        rng.uniform(1, 30, users),
        rng.integers(1, 300, users) / 10,
        np.ones(users),
    ][seed % 5]
    problem = {"kind": "single_source", "demand": demand.tolist()}
    weight, spare = demand * np.ones(shape), rng.choice([1.01, 1.03, 1.1, 1.3])
    if seed % 5 == 4 or rng.random() < 0.3:
        usage = rng.integers(1, 40, shape) if rng.random() < 0.6 else rng.uniform(0.5, 2, shape)
        problem["usage"], weight, spare = usage.tolist(), weight * usage, rng.uniform(0.7, 1)
    cost = [
        rng.integers(0, 4, shape),
        rng.integers(-20, 100, shape),
        10 * rng.random(shape),
        rng.integers(1, 999, shape) / 100,
        (weight.max() - weight + rng.integers(0, 6, shape)) / demand,
    ][rng.integers(5)]
    problem["cost"] = np.where(rng.random(shape) < rng.choice([0, 0, 0.2]), None, cost).tolist()
    supply = rng.uniform(0.5, 1.5, sources)
    supply *= spare * weight.mean(axis=0).sum() / supply.sum()
    problem["supply"] = (np.ceil(supply) if rng.random() < 0.6 else supply).tolist()
    if mixed:
        problem["all_or_nothing"] = [False, True, *(rng.random(sources - 2) < 0.6).tolist()]
    return problem


def every_plan(part):
    """The arcs and the costs of all the plans of a subproblem, one row a plan."""
    choices = part.choices
    arcs = np.array(list(itertools.product(*map(range, choices.first[:-1], choices.first[1:]))))
    fits = np.ones(len(arcs), bool)
    for source, room in enumerate(choices.room):
        fits &= (choices.weight * (choices.source == source))[arcs].sum(axis=1) <= room
    return arcs[fits], part.paid + choices.cost[arcs[fits]].sum(axis=1)


def context_of(document):
    """A search with no plan and no prices yet, or `None` if some demand fits nowhere."""
    problem = read_problem(document)
    bound = TableauVerifier(problem).bound(np.zeros(problem.shape[0]))
    every = finish(Screening(problem).shortlist(bound, problem.cost.size, [], new_budget()))
    model = AssignmentModel(problem, every.route)
    if len(model.oversized):
        return None
    return Context(
        model,
        Incumbent(model),
        np.zeros(len(document["supply"])),
        new_budget(UNLIMITED),
        auto.begin,
    )
