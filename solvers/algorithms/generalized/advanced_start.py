"""Hultz, Klingman and Russell's advanced dual start, with gains.

Their label w is minus our price, and their b minus our supply. An arc of gain k and cost c, for a
unit of usage, is dual feasible when k × w[head] − w[tail] ≤ c. The nodes are fixed one at a time.
A fixed node caps the labels of the nodes that it sends to (forward), and bounds from below those of
the nodes that send to it (backward). Of the least forward and the greatest backward label, the one
that promises the dual objective more is fixed next, and its arc joins the basis.

This needs c ≥ 0, k ≤ 1 and w ≥ 0. Scaling the nodes changes only the order of the labels, so the
heaps hold scaled labels and all else is in the problem's units. A node that no label reaches stands
on a loop, with the label 0.

Without gains the labels add up and are held exactly, in two floats: see `network_dual.start`.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solvers.algorithms.generalized.arcs import Arcs
from solvers.algorithms.generalized.model import GeneralizedNetwork
from solvers.algorithms.generalized.pace import CHUNK, Meter
from solvers.compiler.kernel import kernel
from solvers.model.arrays import Flags, Floats, IntMatrix, Ints, Matrix
from solvers.model.groups import Groups
from solvers.model.tolerances import TERM_ROUNDING
from solvers.primitives.budget import Steps
from solvers.primitives.heap import Heap, empty_heap, offer, take

FORWARD, BACKWARD = 0, 1
_SCALING_SWEEPS = 40


class Labels(NamedTuple):
    supply: Floats
    scale: Floats
    stock: Floats
    """The effective net stock: a node's b and, through the gains, its unfixed neighbours'."""
    key: Matrix
    """For each direction, the scaled labels. Backward ones are negated."""
    arc: IntMatrix
    """For each direction, the arc that gave each node its label."""
    fixed: Flags
    label: Floats
    basic: Ints
    """The arc on which each node was fixed, or −1."""
    forward: Heap
    backward: Heap


@kernel(inline=True)
def _in_class(arcs: Arcs, scale: Floats, arc: int) -> bool:
    tail, head = arcs.tail[arc], arcs.head[arc]
    if head == len(scale) or arcs.cost[arc] < 0 or arcs.lower[arc] == arcs.upper[arc]:
        return False
    return bool(arcs.gain[arc] * scale[tail] <= arcs.usage[arc] * scale[head] * (1 + TERM_ROUNDING))


@kernel
def _fix(arcs: Arcs, out: Groups, into: Groups, labels: Labels, node: int) -> int:
    """Steps 2 and 3: pass a node's label on to its unfixed neighbours. Returns the arcs read."""
    labels.fixed[node] = True
    label, read = labels.label[node], 0
    for side in (FORWARD, BACKWARD):
        groups, heap = (out, labels.forward) if side == FORWARD else (into, labels.backward)
        for at in range(groups.first[node], groups.first[node + 1]):
            arc, read = groups.member[at], read + 1
            other = arcs.head[arc] if side == FORWARD else arcs.tail[arc]
            if arcs.head[arc] == len(labels.scale) or labels.fixed[other]:
                continue
            gain, cost = arcs.gain[arc] / arcs.usage[arc], arcs.cost[arc] / arcs.usage[arc]
            labels.stock[other] += labels.supply[node] * (gain if side == FORWARD else 1 / gain)
            key = (label + cost) / gain if side == FORWARD else cost - gain * label
            key *= labels.scale[other]
            if key < labels.key[side, other] and _in_class(arcs, labels.scale, arc):
                labels.key[side, other], labels.arc[side, other] = key, arc
                offer(heap, other, key)
    return read


@kernel(entry=True)
def _fix_nodes(
    arcs: Arcs, out: Groups, into: Groups, labels: Labels, roots: Ints, pinned: int
) -> int:
    """Step 4, for a while. The first `pinned` roots are fixed at once, the others only when no node
    has a label. Returns how many roots are done with.
    """
    done = read = 0
    while done < len(roots) and read < CHUNK:
        node, side, promise = roots[done], -1, -math.inf
        for each in (BACKWARD, FORWARD):
            heap = labels.forward if each == FORWARD else labels.backward
            while heap.size[0] and labels.fixed[heap.node[0]]:
                take(heap)
            if done >= pinned and heap.size[0]:
                top = np.int64(heap.node[0])
                label = abs(labels.key[each, top]) / labels.scale[top]
                if side < 0 or label * labels.stock[top] >= promise:
                    node, side, promise = top, each, label * labels.stock[top]
        if side < 0:
            done += 1
        else:
            labels.label[node] = abs(labels.key[side, node]) / labels.scale[node]
            labels.basic[node] = labels.arc[side, node]
        if not labels.fixed[node]:
            read += 10 + _fix(arcs, out, into, labels, node)
    return done


def advanced_start(
    arcs: Arcs, out: Groups, into: Groups, model: GeneralizedNetwork, meter: Meter
) -> Steps[tuple[Floats, Ints]]:
    """Prices at which every arc without a limit and of a cost ≥ 0 is dual feasible, and the arcs
    of a forest that they make free.
    """
    nodes, supply = model.nodes, model.supply
    scale = yield from _node_scales(arcs, nodes, meter)
    stock, pinned = yield from _survey(arcs, supply, scale, meter)
    first = int(np.argmax(supply / scale))
    # M̄ need not be large, since a label that would be negative is simply not given. It is 0 where
    # the source has a loop for spare supply, which then completes the tree.
    label = np.zeros(nodes)
    label[first] = 0.0 if len(pinned) or model.limited[first] else model.typical_cost / scale[first]

    key = np.array([[model.dearest_guess], [0.0]]).repeat(nodes, axis=1)
    arc, basic = np.full((2, nodes), -1), np.full(nodes, -1)
    heaps = empty_heap(nodes), empty_heap(nodes)
    labels = Labels(supply, scale, stock, key, arc, np.zeros(nodes, bool), label, basic, *heaps)
    roots = np.concatenate((pinned, [first], np.flatnonzero(supply > 0), np.arange(nodes)))
    done = 0
    while done < len(roots):
        done += _fix_nodes(arcs, out, into, labels, roots[done:], len(pinned) - done)
        yield from meter.spend(4 * min(CHUNK, len(arcs.cost)))
    return -label, labels.basic[labels.basic >= 0]


def _chunks(arcs: Arcs, nodes: int) -> Iterator[tuple[Ints, Ints, Floats, Flags]]:
    """The arcs that are not loops: tails, heads, gains, and whether they have no limit."""
    for begin in range(2 * nodes, len(arcs.cost), CHUNK):
        arc = begin + np.flatnonzero(arcs.head[begin : begin + CHUNK] != nodes)
        tail, head = arcs.tail[arc].astype(np.int64), arcs.head[arc].astype(np.int64)
        yield tail, head, arcs.gain[arc] / arcs.usage[arc], np.isinf(arcs.upper[arc])


def _node_scales(arcs: Arcs, nodes: int, meter: Meter) -> Steps[Floats]:
    """Scales with gain × scale[tail] ≤ scale[head] on every arc; all 1 if a cycle seems to gain."""
    scale = np.ones(nodes)
    for _ in range(_SCALING_SWEEPS):
        before = scale.copy()
        for tail, head, gain, _ in _chunks(arcs, nodes):
            np.maximum.at(scale, head, gain * scale[tail])
            yield from meter.spend(15 * len(tail))
        if not scale.max() < 1e100:
            break
        if (scale <= before * (1 + TERM_ROUNDING)).all():
            return scale
    return np.ones(nodes)


def _survey(arcs: Arcs, supply: Floats, scale: Floats, meter: Meter) -> Steps[tuple[Floats, Ints]]:
    """The effective net stocks, and the heads of arcs without a limit that gain after scaling."""
    nodes, stock = len(supply), -supply
    pinned = np.zeros(nodes, bool)
    for tail, head, gain, unlimited in _chunks(arcs, nodes):
        np.subtract.at(stock, tail, supply[head] / gain)
        np.subtract.at(stock, head, supply[tail] * gain)
        pinned[head[unlimited & (gain * scale[tail] > scale[head] * (1 + TERM_ROUNDING))]] = True
        yield from meter.spend(30 * len(tail))
    loops = 2 * nodes + np.flatnonzero(arcs.usage[2 * nodes :] < 0)
    pinned[arcs.tail[loops[np.isinf(arcs.upper[loops])]]] = True
    return stock, np.flatnonzero(pinned)
