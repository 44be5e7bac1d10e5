"""Looking inside a dual method between its pivots."""

import numpy as np

from solvers.algorithms.network_dual.basis import CANDIDATES
from solvers.algorithms.network_dual.method import DualSearch
from solvers.model.standard_form import StandardForm
from solvers.model.validation import read_problem
from solvers.primitives.spanning_tree import NO_ARC
from tests.support.trees import is_threaded

UNLIMITED = 2**60


def standard(document):
    return StandardForm(read_problem(document)).problem


def trees(method):
    """Yields at the first tree and after each pivot, and leaves the method finished."""
    search = DualSearch(method)
    while not search.finished:
        yield search
        search.advance(UNLIMITED, search.iterations + 1)


def reduced_costs(method):
    graph, (high, low) = method.graph, method.prices
    reduced = graph.cost - high[graph.tail] + high[graph.head] - low[graph.tail] + low[graph.head]
    return np.where(graph.capacity > 0, reduced, 0.0)


def tree_arcs(method):
    arc = method.basis.tree.arc
    return arc[arc != NO_ARC]


def is_dual_feasible(method):
    return reduced_costs(method).min() >= -1e-9


def is_within_a_stage(method):
    return method.cut.state[CANDIDATES] > 0


def check_basis(method):
    """The tree is sound, its arcs have no reduced cost, and its flows meet every supply."""
    tree, graph = method.basis.tree, method.graph
    assert is_threaded(tree)
    node = np.flatnonzero(tree.arc != NO_ARC)
    ends = np.where(tree.upward[node], [node, tree.parent[node]], [tree.parent[node], node])
    assert np.array_equal(ends, [graph.tail[tree.arc[node]], graph.head[tree.arc[node]]])
    assert np.abs(reduced_costs(method)[tree_arcs(method)]).max(initial=0.0) <= 1e-9
    sent = method.basis.sent[:-1]
    received = np.bincount(tree.parent[:-1], sent, method.nodes)[:-1]
    assert np.allclose(sent - received, method.excesses()[0][:-1], rtol=0, atol=1e-9)


def transportation(rng, m, n, closed=0.0, highest=100):
    demand = rng.integers(1, 20, n)
    cost = np.where(rng.random((m, n)) < closed, np.inf, rng.integers(1, highest + 1, (m, n)))
    supply = rng.multinomial(demand.sum(), np.ones(m) / m)
    return {"kind": "transportation", "supply": supply, "demand": demand, "cost": cost}
