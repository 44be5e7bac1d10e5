"""The network simplex method on a sparse problem whose prices are nearly known.

It starts with no flow. A tree made from the coarse plan would have far worse prices than those at
hand, and on pictures takes ten times as long to mend.
"""

import numpy as np

from solvers.algorithms.network_simplex.network_simplex import NetworkSimplex
from solvers.model.arrays import Floats
from solvers.model.problem import Tableau
from solvers.model.tolerances import COARSE_TOLERANCE
from solvers.primitives.budget import Steps


class NearPrices(NetworkSimplex):
    def __init__(self, problem: Tableau, prices: Floats) -> None:
        super().__init__(problem, None)
        self._tableau, self.first_prices = problem, prices

    def steps(self) -> Steps[None]:
        problem, prices = self._tableau, self.form.node_prices(self.first_prices)
        simplex = yield from self.on_all_arcs()
        source, destination = problem.ends(np.arange(len(problem.cost)))
        reduced = problem.cost - prices[source] + prices[destination + problem.shape[0]]
        reduced = reduced[reduced > COARSE_TOLERANCE * reduced.mean()]
        simplex.start_near(prices, float(np.median(reduced)) if len(reduced) else 0.0)
        self.simplex = simplex
        yield from self.pivot(simplex)
        while simplex.next_phase():
            yield from self.pivot(simplex)
        self.conclude(simplex)
