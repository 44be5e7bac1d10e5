"""Checking a spanning tree."""

import numpy as np


def is_threaded(tree):
    """The invariant: the thread is a depth-first order, and sizes and last nodes agree with it."""
    count = len(tree.parent)
    order = [count - 1]
    for _ in range(count - 1):
        order.append(int(tree.thread[order[-1]]))
    if len(set(order)) < count or (tree.previous[tree.thread] != np.arange(count)).any():
        return False
    place, size = np.argsort(order), np.ones(count, np.int64)
    for node in order[:0:-1]:
        size[tree.parent[node]] += size[node]
    end, above = place + size - 1, tree.parent[:-1]
    nested = (place[above] < place[:-1]) & (end[:-1] <= end[above])
    return bool(nested.all() and (size == tree.size).all() and (place[tree.last] == end).all())
