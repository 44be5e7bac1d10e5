"""The prices at which a basis balances against the true expected costs, not their pieces.

A tree that stands on a piece has one degree of freedom: all its prices can move together, each by
its own weight, and keep its routes' reduced costs at 0. As they rise, deliveries get cheaper and
grow. The tree balances where its deliveries use up its supply, both counted by the same weights.
This is Qi's step for a tree of a dual forest, with gains.
"""

from typing import NamedTuple

import numpy as np

from solvers.algorithms.generalized.basis import Basis
from solvers.model.arrays import Flags, Floats, Ints
from solvers.model.recourse import Recourse, least_deliveries
from solvers.model.tolerances import EPSILON, PATH_ROUNDING
from solvers.primitives.budget import Steps
from solvers.verify.base import totals

_MOST_STEPS = 100
_DELIVERY_WORK = 40


class _End(NamedTuple):
    """One end of each tree's bracket."""

    shift: Floats
    excess: Floats
    """What the deliveries take beyond the supply."""
    delivered: Floats


def balanced_trees(basis: Basis, recourse: Recourse, pieces: Ints) -> Steps[tuple[Floats, Floats]]:
    """The nodes' prices and the deliveries that go with them. Prices of other trees stay."""
    sources, prices = basis.model.table.tails, basis.prices
    tree, weight, count = _trees(basis, pieces)
    own_tree, own_weight = tree[sources:], weight[sources:]
    held = totals(tree, weight * basis.model.supply, count)

    def end_at(shift: Floats) -> Steps[_End]:
        unit = -(prices[sources:] + own_weight * shift[own_tree])
        delivered = least_deliveries(recourse, unit)
        yield from basis.meter.spend(_DELIVERY_WORK * len(unit))
        return _End(shift, totals(own_tree, own_weight * delivered, count) - held, delivered)

    # At one extreme nothing is worth delivering, and at the other some source's price is 0.
    dearest, cheapest = np.zeros(count), np.full(count, np.inf)
    np.fmin.at(dearest, own_tree, -(recourse.ceiling + prices[sources:]) / own_weight)
    np.fmin.at(cheapest, tree[:sources], -prices[:sources] / weight[:sources])
    low = yield from end_at(2 * np.nan_to_num(dearest, neginf=0.0))
    high = yield from end_at(np.nan_to_num(cheapest, posinf=0.0).clip(min=0.0))

    scale = np.zeros(count)
    np.maximum.at(scale, tree, np.abs(prices) * (weight == 1))
    trial, moved_high, pull = np.zeros(count), np.zeros(count, bool), np.ones(count)
    for _ in range(_MOST_STEPS):
        unbalanced = np.minimum(-low.excess, high.excess) > PATH_ROUNDING * held
        unsettled = unbalanced & (high.shift - low.shift > 2 * EPSILON * (scale + np.abs(trial)))
        if not unsettled.any():
            break
        new = yield from end_at(trial)
        over = new.excess > 0
        low = _moved(low, new, unsettled & ~over, own_tree)
        high = _moved(high, new, unsettled & over, own_tree)
        # False position, by the Illinois rule: an end that stays put counts for half each time.
        pull, moved_high = np.where(over == moved_high, pull / 2, 1.0), over
        share = _share(low.excess * np.where(over, pull, 1), high.excess * np.where(over, 1, pull))
        trial = low.shift + share * (high.shift - low.shift)

    share = _share(low.excess, high.excess)
    shift = low.shift + share * (high.shift - low.shift)
    delivered = low.delivered + share[own_tree] * (high.delivered - low.delivered)
    return prices + weight * shift[tree], delivered


def _share(low: Floats, high: Floats) -> Floats:
    """How far from `low` to `high` a straight line passes 0, within the two."""
    return np.nan_to_num(low / (low - high)).clip(0.0, 1.0)


def _moved(end: _End, new: _End, moves: Flags, own_tree: Ints) -> _End:
    return _End(
        np.where(moves, new.shift, end.shift),
        np.where(moves, new.excess, end.excess),
        np.where(moves[own_tree], new.delivered, end.delivered),
    )


def _trees(basis: Basis, pieces: Ints) -> tuple[Ints, Floats, int]:
    """Each node's tree and weight, and the number of trees.

    Tree 0, of weight 0, is all that does not stand on a piece.
    """
    forest, ground = basis.forest, basis.model.nodes
    is_piece = np.zeros(basis.pool.count, bool)
    is_piece[pieces] = True
    root = np.flatnonzero(is_piece[basis.basic])
    top, weight = forest.parent.astype(np.int64), forest.ratio.copy()
    top[root], weight[root] = root, 1.0
    for _ in range(ground.bit_length()):  # Each round doubles the way that has been climbed.
        top, weight = top[top], weight * weight[top]
    number = np.zeros(ground + 1, np.int64)
    number[root] = 1 + np.arange(len(root))
    tree = number[top[:-1]]
    return tree, np.where(tree > 0, weight[:-1], 0.0), len(root) + 1
