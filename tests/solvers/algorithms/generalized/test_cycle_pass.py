"""Balachandran and Thompson's note gives its cases as a figure, without numbers. So the pass is
held against a cycle worked by hand, and against the three trips that it replaces.
"""

import numpy as np
import pytest

from solvers.algorithms.generalized.arcs import Arcs, Pool
from solvers.algorithms.generalized.cycle_pass import cycle_pass, is_singular
from solvers.algorithms.generalized.forest import Forest, bare_forest, hang
from solvers.compiler.kernel import kernel
from tests.solvers.algorithms.generalized.bases import incidence


@kernel(entry=True)
def _close(forest: Forest, arcs: Arcs, first: int, junction: int):
    """Hang node k on arc `first` + k, all but the junction, whose arc then closes the cycle."""
    for node in range(len(forest.parent) - 1):
        if node != junction:
            hang(forest, arcs, node, first + node, node)
    cycle = cycle_pass(forest, arcs, first + junction, junction)
    return cycle, is_singular(cycle)


def close(tail, head, usage, gain, cost):
    """The junction is node 0, and arc 0 enters. Every other node hangs on the arc of its number."""
    pool = Pool(len(tail), len(tail))
    arc = pool.add(np.arange(len(tail)), tail=tail, head=head, usage=usage, gain=gain, cost=cost)
    cycle, singular = _close(bare_forest(len(tail)), pool.arcs, arc[0], 0)
    return cycle, singular, incidence(pool.arcs, len(tail))[:, arc]


def test_a_cycle_of_two_rows_and_two_columns():
    # Rows 0 and 2, columns 1 and 3; cell (2, 3) enters. The cells' equations e × u + v = c are
    # 4 u2 + v3 = 10, 2 u0 + v1 = 6, u2 + v1 = 5 and u0 + v3 = 3, so u2 = 15/7.
    # The alternate cells multiply to α = 4 × 2 and β = 1 × 1.
    cycle, singular, _ = close([2, 0, 2, 0], [3, 1, 1, 3], [4, 2, 1, 1], 1.0, [10, 6, 5, 3])
    assert (cycle.length, cycle.root, singular) == (4, 2, False)
    assert cycle.circulation == pytest.approx(8 / (8 - 1))
    assert cycle.root_price == pytest.approx(15 / 7)


def random_cycle(rng):
    """Two paths down from node 0, of which one may be empty, and an arc between their ends."""
    nodes = int(rng.integers(2, 12))
    first_path = int(rng.integers(0, nodes))
    ends = [(first_path, nodes - 1 if first_path < nodes - 1 else 0)]
    ends += [(node, 0 if node == first_path + 1 else node - 1) for node in range(1, nodes)]
    return rng.permuted(np.array(ends), axis=1).T


@pytest.mark.parametrize("seed", range(60))
def test_one_pass_gives_what_three_trips_do(seed):
    rng = np.random.default_rng(seed)
    tail, head = random_cycle(rng)
    usage, gain = 10 ** rng.uniform(-1, 1, (2, len(tail)))
    cost = rng.uniform(-5, 20, len(tail))
    cycle, singular, matrix = close(tail, head, usage, gain, cost)

    def trip(price):
        """The root's price as it comes back, round the cycle and last over the entering arc."""
        node, arc = cycle.root, 0
        for _ in tail:
            arc = next(each for each in np.flatnonzero(matrix[node]) if each != arc)
            other = tail[arc] + head[arc] - node
            node, price = other, (cost[arc] - matrix[node, arc] * price) / matrix[other, arc]
        return price

    cycle_gain = trip(1.0) - trip(0.0)
    assert (cycle.length, singular) == (len(tail), False)
    assert cycle.root in (tail[0], head[0])
    assert 0 < cycle_gain < 1
    assert cycle.circulation == pytest.approx(1 / (1 - cycle_gain))
    assert cycle.root_price == pytest.approx(trip(0.0) / (1 - cycle_gain))
    assert cycle.root_price == pytest.approx(np.linalg.solve(matrix.T, cost)[cycle.root])


@pytest.mark.parametrize(("last", "singular"), [(1, True), (1 + 1e-12, False), (1 - 1e-12, False)])
def test_a_cycle_of_gain_one_is_singular_in_spite_of_rounding(last, singular):
    gain = [last / 0.1 / 0.7, 0.1, 0.7]
    assert close([2, 0, 1], [0, 1, 2], 1.0, gain, 1.0)[1] == singular
