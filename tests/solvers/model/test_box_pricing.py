"""Pricing by boxes gives what a look at every route gives."""

import os
from dataclasses import replace

import numpy as np
import pytest

from solvers.model.box_pricing import best_offers, sums_within_reach
from solvers.model.locations import METRICS, DistanceCosts, Locations
from tests.support.mixed_fields import distance

SEEDS = int(os.environ.get("PROPERTY_SEEDS", 40))


def scatter(rng, metric, count, layout):
    unit = rng.random((count, 2))
    if layout == 0:  # Many ties, and places that coincide.
        return np.floor(8 * unit) * ((25, 50) if metric == "great_circle" else 1) - (90, 180)
    if metric != "great_circle":
        return [unit, 1e8 + unit * 1e-4, unit**8 * 1e6, unit * (1, 0)][layout - 1]
    return [
        unit * (180, 540) - (90, 180),
        np.c_[np.minimum(89.9 + unit[:, 0] / 8, 90) * rng.choice([-1, 1], count), 360 * unit[:, 1]],
        np.c_[unit[:, 0], (179.5 + unit[:, 1] + 180) % 360 - 180],
        unit * 1e-7 + np.array([(40, -70), (-40, 110)])[rng.integers(2, size=count)],
    ][layout - 1]


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("metric", METRICS)
def test_agrees_with_the_matrix(metric, seed):
    rng = np.random.default_rng(seed)
    m, n = rng.integers(1, 120), rng.integers(1, 900)
    places = Locations(*(scatter(rng, metric, count, seed % 5) for count in (m, n)), metric)
    lengths = places.distances(*np.ogrid[:m, :n])
    longest = rng.choice([None, rng.choice(lengths.ravel())])
    rate = [np.ones(m), rng.random(m), -np.ones(m), np.zeros(m)][rng.integers(4)]
    costs = DistanceCosts.of(places, rate, longest)
    costs = costs.transposed() if rng.random() < 0.3 else costs
    m, size = len(costs.rate), lengths.std() or 1.0
    costs = replace(costs, base=rng.choice([0, size]) * rng.random(m))
    matrix = costs.matrix()
    # The last of these makes every source tie at one destination.
    for prices in (np.zeros(m), -size * rng.random(m), np.minimum(matrix[:, 0], 1e15)):
        offers, unit = best_offers(costs, prices, 3), matrix - prices[:, None]
        # NumPy's arc sine may differ from the compiler's in the last digit.
        rounding = 1e-11 * (metric == "great_circle")
        assert offers.unit[:, 0] == pytest.approx(unit.min(axis=0), rel=0, abs=rounding)
        at, rank = np.nonzero(offers.unit < np.inf)
        listed = unit[offers.source[at, rank], at]
        assert offers.unit[at, rank] == pytest.approx(listed, rel=0, abs=rounding)
    amounts = rng.integers(0, 9, m).astype(float)
    assert (sums_within_reach(costs, amounts) == amounts @ np.isfinite(matrix)).all()


@pytest.mark.parametrize(
    ("start", "end", "kilometres"),
    [
        ((0, 179.5), (0, -179.5), 6371 * np.pi / 180),
        ((10, 180), (10, -180), 0),
        ((10, 350), (10, -10), 0),
        ((90, 0), (90, 123), 0),
        ((89, 0), (89, 180), 6371 * np.pi / 90),
        ((90, 5), (-90, 77), 6371 * np.pi),
        ((51.5, -0.13), (40.7, -74), distance("great_circle", (51.5, -0.13), (40.7, -74))),
    ],
)
def test_distances_across_the_date_line_and_the_poles(start, end, kilometres):
    places = Locations(np.array([start], float), np.array([end], float), "great_circle")
    found = places.distances(np.zeros(1, int), np.zeros(1, int))
    assert found == pytest.approx(kilometres, rel=1e-12, abs=0)
