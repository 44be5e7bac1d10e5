"""A coarse copy of a large matrix problem, whose prices are a guess at the real ones.

Some rows and columns each stand for a group, with its supply or demand. Where costs come from
places on a map, a row joins the group of the row that is most like it. The copy then has the right
amounts in every region, which a plain sample has not.
"""

import numpy as np
from scipy.spatial import KDTree

from solvers.model.arrays import Floats, Ints, Matrix, scattered
from solvers.model.problem import Tableau
from solvers.primitives.budget import Steps, in_blocks

GROUP, LEAST_GROUPS = 4, 24
"""How many rows one stands for. A side that would keep fewer than `LEAST_GROUPS` stays whole."""
ALIKE = 0.4
"""Rows are alike if the nearest other is within this share of the mean distance between them."""
_LANDMARKS, _PROBED = 6, 32
_STEPS_FOR_A_QUERY = 500


def can_be_coarsened(problem: Tableau) -> bool:
    return max(problem.shape) >= GROUP * LEAST_GROUPS


def leaders(count: int, other_side: int) -> Ints:
    """The rows, or columns, that stand for the others."""
    stays_whole = count < GROUP * LEAST_GROUPS or count * GROUP <= other_side
    return np.arange(count) if stays_whole else np.arange(GROUP // 2, count, GROUP)


def rows_are_alike(cost: Matrix) -> bool:
    """Whether some rows are much like others, as those of places near each other are."""
    probe = cost[np.ix_(*(scattered(_PROBED, count) for count in cost.shape))]
    known = probe[probe < np.inf]
    probe = np.minimum(probe, np.quantile(known, 0.95, method="lower") if len(known) else 0.0)
    probe -= probe.mean(axis=1, keepdims=True)
    apart = np.abs(probe[:, None] - probe).sum(axis=2)
    nearest = np.partition(apart, min(1, len(apart) - 1))[:, :2].max(axis=1)
    return bool(nearest.mean() < ALIKE * apart.mean())


def pairs_off(problem: Tableau) -> bool:
    """Whether nearly all rows and columns are each other's best choice, and of equal amounts."""
    cost, rows = problem.cost, scattered(_PROBED // 2, problem.shape[0])
    paired = {
        column
        for row, column in zip(rows, cost[rows].argmin(axis=1), strict=True)
        if problem.supply[row] == problem.demand[column]
        and cost[row, column] == cost[:, column].min()
    }
    return len(paired) > 0.85 * len(rows)


def coarse_copy(
    problem: Tableau, rows: Ints, columns: Ints, by_likeness: bool, budget: Ints
) -> Steps[Tableau]:
    supply = yield from _pooled(problem.supply, problem.cost, rows, by_likeness, budget)
    demand = yield from _pooled(problem.demand, problem.cost.T, columns, by_likeness, budget)
    cells, capacity, shortage = np.ix_(rows, columns), problem.capacity, problem.shortage_cost
    if capacity is not None:
        routes_in_one = -(-problem.cost.size // (len(rows) * len(columns)))
        capacity = np.ascontiguousarray(capacity[cells]) * routes_in_one
    return Tableau(
        "transportation",
        supply,
        demand,
        np.ascontiguousarray(problem.cost[cells]),
        capacity=capacity,
        shortage_cost=None if shortage is None else shortage[columns],
    )


def _pooled(
    amount: Floats, cost: Matrix, leader: Ints, by_likeness: bool, budget: Ints
) -> Steps[Floats]:
    """The total amount of each leader's group of rows."""
    group = np.arange(len(amount)) * len(leader) // len(amount)
    if by_likeness and len(leader) < len(amount):
        place = _places(cost)
        nearest = KDTree(place[leader])
        for some in in_blocks(group, _STEPS_FOR_A_QUERY, budget):
            group[some] = nearest.query(place[some], eps=0.5)[1]
            yield
    return np.bincount(group, amount, len(leader)).astype(np.float64)


def _places(cost: Matrix) -> Matrix:
    """Each row as a point: its ranks in a few columns, which no huge or missing cost can upset."""
    order = np.argsort(cost.T[scattered(_LANDMARKS, cost.shape[1])], axis=1, kind="stable")
    rank = np.empty(order.shape)
    np.put_along_axis(rank, order, np.arange(len(cost)), axis=1)
    return rank.T
