"""The cheapest arc across a cut for each group of nodes, and the cheapest of them all.

A tournament takes the place of a heap, since a reduced cost is two floats. Ties go to the
lowest-numbered arc, as Bland's rule asks.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.algorithms.network_dual.residual import (
    Prices,
    Residual,
    ceiling,
    entries,
    near_term,
    reduced_cost,
)
from solvers.compiler.kernel import kernel
from solvers.model.arrays import Floats, Index, Indices
from solvers.primitives.spanning_tree import NO_ARC


class Labels(NamedTuple):
    """A group is named by one of its nodes. One more entry stands for the nodes in no group."""

    arc: Indices
    high: Floats
    low: Floats
    """The arc's reduced cost."""
    bar: Floats
    """An arc whose rough reduced cost is above this cannot be better."""
    winner: Indices
    """Match 1 is the final, and 2k and 2k + 1 feed match k. The groups fill the last half."""


def no_labels(nodes: int) -> Labels:
    winner = np.concatenate((np.full(nodes, nodes), np.arange(nodes))).astype(np.uint32)
    high, bar = np.full((2, nodes + 1), math.inf)
    bar[nodes] = -math.inf
    return Labels(np.full(nodes + 1, NO_ARC, np.uint32), high, np.zeros(nodes + 1), bar, winner)


@kernel(inline=True)
def _beats(labels: Labels, high: float, low: float, arc: Index, group: Index) -> bool:
    if high != labels.high[group]:
        return bool(high < labels.high[group])
    return bool(low < labels.low[group] or (low == labels.low[group] and arc < labels.arc[group]))


@kernel
def _relabel(labels: Labels, group: Index, arc: Index, high: float, low: float) -> None:
    labels.arc[group], labels.high[group], labels.low[group] = arc, high, low
    labels.bar[group] = ceiling(high)
    winner = labels.winner
    match = (group + (len(winner) >> 1)) >> 1
    while match > 0:
        one, other = winner[2 * match], winner[2 * match + 1]
        wins = _beats(labels, labels.high[one], labels.low[one], labels.arc[one], other)
        best = one if wins else other
        if best == winner[match] and best != group:
            return
        winner[match] = best
        match >>= 1


@kernel(inline=True)
def retire(labels: Labels, group: Index) -> None:
    _relabel(labels, group, NO_ARC, math.inf, 0.0)


@kernel
def _offer(labels: Labels, graph: Residual, prices: Prices, group: Index, arc: Index) -> None:
    high, low = reduced_cost(graph, prices, arc)
    if _beats(labels, high, low, arc, group):
        _relabel(labels, group, arc, high, low)


@kernel
def label_neighbours(
    labels: Labels, graph: Residual, prices: Prices, group: Indices, node: Index, direction: int
) -> int:
    """Offer the arcs of a node that is in no group to the groups at their far ends."""
    begin, end = entries(graph, node, direction)
    near = near_term(prices, node, direction)
    for at in range(begin, end):
        other = graph.other_at[at]
        if graph.floor_at[at] + direction * prices.high[other] + near <= labels.bar[group[other]]:
            _offer(labels, graph, prices, group[other], graph.arc_at[at])
    return 10 + end - begin


@kernel
def label_own_group(
    labels: Labels, graph: Residual, prices: Prices, group: Indices, node: Index, direction: int
) -> int:
    """Offer a node's own group those of its arcs whose far ends are in no group."""
    begin, end = entries(graph, node, direction)
    near, own = near_term(prices, node, direction), group[node]
    bar = labels.bar[own]
    for at in range(begin, end):
        other = graph.other_at[at]
        rough = graph.floor_at[at] + direction * prices.high[other] + near
        if (rough <= bar) & (group[other] == len(group)):
            _offer(labels, graph, prices, own, graph.arc_at[at])
            bar = labels.bar[own]
    return 10 + end - begin
