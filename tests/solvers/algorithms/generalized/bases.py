"""Looking into a basis, with dense linear algebra as the judge."""

import numpy as np

from solvers.engine.registry import ALGORITHMS
from solvers.model.validation import read_problem

METHODS = ("auto", "generalized_simplex", "dual_simplex")


def search_for(document, algorithm):
    problem = read_problem(document)
    return ALGORITHMS[algorithm].load(problem.kind)(problem, None)


def each_pivot(search):
    """Yields the basis just after each pivot."""
    while not search.finished:
        goal = search.iterations + 1
        search.advance(10**9, goal)
        if search.iterations == goal:
            yield search.basis


def incidence(arcs, nodes):
    matrix, arc = np.zeros((nodes + 1, len(arcs.cost))), np.arange(len(arcs.cost))
    matrix[arcs.tail, arc] += arcs.usage
    matrix[arcs.head, arc] -= arcs.gain
    return matrix[:-1]


def cycles(forest):
    """The nodes of each cycle, in the order of the parents."""
    ground, found = len(forest.parent) - 1, {}
    for node in range(ground):
        path = []
        while node != ground and node not in path:
            path.append(node)
            node = int(forest.parent[node])
        if node != ground:
            cycle = path[path.index(node) :]
            found[min(cycle)] = cycle
    return list(found.values())


def flow_problem(supply, *arcs, **more):
    """Each arc is a tail, a head, a cost, a gain and perhaps a capacity."""
    titles = ("tail", "head", "cost", "gain", "capacity")
    rows = [dict(zip(titles, arc, strict=False)) for arc in arcs]
    return {"kind": "generalized_flow", "supply": supply, "arcs": rows, **more}
