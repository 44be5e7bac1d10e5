import numpy as np
import pytest

from solvers.compiler.kernel import kernel
from solvers.model.arrays import Floats, Index
from solvers.primitives.spanning_tree import (
    NO_ARC,
    Tree,
    find_join,
    prices_from_tree,
    rehang,
    shift_stretch,
    tree_from_arcs,
)
from tests.support.trees import is_threaded


@kernel(entry=True)
def exchange(
    tree: Tree,
    top: Index,
    inside: Index,
    outside: Index,
    arc: Index,
    upward: bool,
    price: Floats,
    change: float,
) -> None:
    rehang(tree, top, inside, outside, arc, upward, find_join(tree, inside, outside))
    shift_stretch(tree, inside, tree.last[inside], tree.size[inside], price, change)


def path_to_root(tree, node):
    path = [node]
    while path[-1] != len(tree.parent) - 1:
        path.append(int(tree.parent[path[-1]]))
    return path


def random_tree(rng):
    nodes = int(rng.integers(2, 14))
    tail, head = rng.integers(0, nodes, (2, 60)).astype(np.uint32)
    chosen = np.arange(rng.integers(0, 20), dtype=np.uint32)
    return tree_from_arcs(nodes, tail, head, chosen), tail, head


@pytest.mark.parametrize("seed", range(20))
def test_exchanging_arcs_keeps_the_thread_and_the_prices(seed):
    rng = np.random.default_rng(seed)
    tree, tail, head = random_tree(rng)
    cost = rng.integers(0, 9, len(tail)).astype(float)
    price, fresh, low = np.zeros((3, len(tree.parent)))
    prices_from_tree(tree, cost, 0.0, price, low)
    for arc in range(len(tail)):
        upward = bool(rng.integers(2))
        inside, outside = (int(tail[arc]), int(head[arc]))[:: 1 if upward else -1]
        stem = sorted(set(path_to_root(tree, inside)) - set(path_to_root(tree, outside)))
        if stem:
            reduced = cost[arc] - price[tail[arc]] + price[head[arc]]
            change = reduced if upward else -reduced
            exchange(tree, rng.choice(stem), inside, outside, arc, upward, price, change)
        assert is_threaded(tree)
        prices_from_tree(tree, cost, 0.0, fresh, low)
        assert (price == fresh).all()


def test_a_loose_part_hangs_at_its_preferred_node_and_a_cycle_loses_its_last_arc():
    tail, head, chosen, tops = (
        np.array(each, np.uint32) for each in ([0, 1, 2], [1, 2, 0], [0, 1, 2], [1, 0, 2, 3])
    )
    tree = tree_from_arcs(4, tail, head, chosen, tops)
    assert tree.parent.tolist() == [1, 3, 1, 3]
    assert tree.arc.tolist() == [0, NO_ARC, 1, NO_ARC]
