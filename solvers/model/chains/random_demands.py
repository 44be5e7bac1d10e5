"""A supply chain's random demands, as arcs with the convex cost φ of `recourse`."""

import numpy as np

from solvers.model.arrays import Floats, Ints
from solvers.model.chains.expansion import Expansion
from solvers.model.demands import QUANTILES, Demands
from solvers.model.recourse import (
    expected_misses,
    has_atoms,
    least_deliveries,
    recourse_of,
    service_level,
)
from solvers.model.tolerances import PATH_ROUNDING, SUM_ROUNDING


class RandomDemands:
    """Each array has an entry for each of `arcs`."""

    def __init__(self, expansion: Expansion) -> None:
        chain, moves = expansion.chain, expansion.demands
        at = np.flatnonzero(chain.is_random[moves.row])
        self.arcs, self.node, rows = at + moves.arcs.start, expansion.demand_node[at], moves.row[at]
        self.laws = _part(chain.distributions, rows)
        self.shortage_cost = expansion.penalty[rows]
        self.surplus_cost = expansion.column("demand_surplus_cost")[rows]
        level = np.nan_to_num(expansion.column("demand_service_level")[rows])
        # Ten chances of 0.1 reach any level of tenths, however their sum is rounded.
        summed = has_atoms(self.laws) & (level < 1) & (self.laws.family != QUANTILES)
        self.least = self.quantiles(level * (1 - SUM_ROUNDING * summed))
        """What the service level asks for."""

    def __len__(self) -> int:
        return len(self.arcs)

    def quantiles(self, level: Floats) -> Floats:
        newsvendors = recourse_of(self.laws, level, 1 - level, np.full(len(self), np.inf))
        return least_deliveries(newsvendors, np.zeros(len(self)))

    def costs(self, delivered: Floats) -> Floats:
        shortage, surplus = expected_misses(self.laws, delivered)
        return self.shortage_cost * shortage + self.surplus_cost * surplus

    def slopes(self, delivered: Floats) -> Floats:
        """φ′ just to the right."""
        covered = service_level(self.laws, delivered)
        return self.surplus_cost * covered - self.shortage_cost * (1 - covered)

    def best(self, unit_cost: Floats, limit: Floats) -> Floats:
        """The delivery that minimises unit cost × w + φ(w), from `least` up to the limit."""
        recourse = recourse_of(self.laws, self.shortage_cost, self.surplus_cost, limit)
        return np.maximum(least_deliveries(recourse, unit_cost), self.least)

    def worthwhile(self, unit_cost: Floats) -> Floats:
        """Beyond this, a unit at this cost gains no more than its salvage, but for rounding."""
        margin = PATH_ROUNDING * (np.abs(self.shortage_cost) + np.abs(self.surplus_cost))
        unit_cost = np.maximum(unit_cost, margin - self.surplus_cost)
        return self.best(unit_cost, np.full(len(self), np.inf))


def _part(demands: Demands, rows: Ints) -> Demands:
    counts = np.diff(demands.first)[rows]
    first = np.append(0, counts.cumsum())
    atoms = np.repeat(demands.first[rows] - first[:-1], counts) + np.arange(first[-1])
    listed = demands.values[atoms], demands.probabilities[atoms]
    return Demands(demands.family[rows], demands.parameters[rows], first, *listed)
