"""Binary heaps, with the least key on top.

`Heap` knows where each node stands, as Dijkstra's method needs. `sift_down` serves the many small
heaps that lie side by side in one array, and whose keys are never lowered.
"""

from typing import NamedTuple

import numpy as np

from solvers.compiler.kernel import kernel
from solvers.model.arrays import Floats, Index, Indices, Ints

ABSENT = 2**32 - 1


class Heap(NamedTuple):
    node: Indices
    key: Floats
    """Both in heap order."""
    place: Indices
    """Where each node stands, or `ABSENT`."""
    size: Ints


def empty_heap(nodes: int) -> Heap:
    place = np.full(nodes, ABSENT, np.uint32)
    return Heap(np.empty_like(place), np.empty(nodes), place, np.zeros(1, np.int64))


@kernel
def offer(heap: Heap, node: Index, key: float) -> None:
    """Put a node in, or lower its key."""
    at = np.int64(heap.place[node])
    if at == ABSENT:
        at = heap.size[0]
        heap.size[0] += 1
    while at > 0 and key < heap.key[(at - 1) >> 1]:
        above = (at - 1) >> 1
        heap.node[at], heap.key[at] = heap.node[above], heap.key[above]
        heap.place[heap.node[at]] = at
        at = above
    heap.node[at], heap.key[at], heap.place[node] = node, key, at


@kernel
def take(heap: Heap) -> int:
    """Take out the node of the least key."""
    taken, at, count = heap.node[0], 0, heap.size[0] - 1
    node, key, heap.size[0] = heap.node[count], heap.key[count], count
    while 2 * at + 1 < count:
        below = 2 * at + 1
        below += heap.key[below + 1] < heap.key[below]
        if key <= heap.key[below]:
            break
        heap.node[at], heap.key[at] = heap.node[below], heap.key[below]
        heap.place[heap.node[at]] = at
        at = below
    heap.node[at], heap.key[at], heap.place[node] = node, key, at
    heap.place[taken] = ABSENT
    return taken


@kernel(inline=True)
def sift_down(
    keys: Floats, entries: Ints, base: int, size: int, at: int, key: float, entry: int
) -> None:
    """Put an entry in the place of number `at`, in the heap of this size that starts at `base`."""
    one, top, count, place = np.uint64(1), np.uint64(base), np.uint64(size), np.uint64(at)
    while place + place + one < count:
        left = place + place + one
        right = min(left + one, count - one)
        child = left + np.uint64(keys[top + right] < keys[top + left])
        if key <= keys[top + child]:
            break
        keys[top + place], entries[top + place] = keys[top + child], entries[top + child]
        place = child
    keys[top + place], entries[top + place] = key, entry
