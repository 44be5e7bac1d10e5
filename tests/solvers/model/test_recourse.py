import math

import numpy as np
import pytest
from scipy import stats

from solvers.model.limits import LOCAL_LIMITS
from solvers.model.recourse import expected_misses, least_deliveries, recourse_of, service_level
from solvers.model.validation.distributions import read_demands
from tests.solvers.algorithms.stochastic.laws import demand, law_of, misses_by_quadrature

CONTINUOUS = [
    demand("uniform", low=2, high=9),
    demand("triangular", low=1, mode=3, high=10),
    demand("triangular", low=0, mode=0, high=4),
    demand("triangular", low=0, mode=4, high=4),
    demand("normal", mean=100, std=10),
    demand("normal", mean=1, std=1e6),
    demand("lognormal", mean=50, std=20),
    demand("lognormal", mean=50, std=0.02),
    demand("lognormal", mean=2, std=30),
    demand("gamma", mean=50, std=20),
    demand("gamma", mean=3, std=5),
    demand("gamma", mean=700, std=10),
    demand("gamma", mean=350, std=1),
    demand("exponential", mean=7),
]
ATOMS = demand("discrete", values=[0, 2, 2, 5.5], probabilities=[0.25, 0.125, 0.125, 0.5])


def best_delivery(demands, unit_cost, shortage_cost, surplus_cost, reach):
    return least_deliveries(recourse_of(demands, shortage_cost, surplus_cost, reach), unit_cost)


def copies(given, count):
    return read_demands([given] * count, LOCAL_LIMITS)


def outlook(given, delivered):
    demands, delivered = copies(given, len(delivered)), np.array(delivered, float)
    return *expected_misses(demands, delivered), service_level(demands, delivered)


def best(given, unit, shortage, surplus, reach=1e300):
    columns = np.array(np.broadcast_arrays(np.atleast_1d(unit), shortage, surplus, reach), float)
    return best_delivery(copies(given, columns.shape[1]), *map(np.ascontiguousarray, columns))


def close(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=0)


@pytest.mark.parametrize("given", CONTINUOUS, ids=str)
def test_continuous_misses_are_the_integrals_of_the_tails(given):
    law = law_of(given)
    far = 1e-3 if np.isfinite(law.support()[1]) else 1e-12
    delivered = np.maximum([law.ppf(far), *law.ppf([0.2, 0.5, 0.9]), law.isf(far)], 0)
    shortage, surplus, covered = outlook(given, delivered)
    expected = np.array([misses_by_quadrature(law, w) for w in delivered])
    assert shortage == close(expected[:, 0], 1e-8)
    assert surplus == close(expected[:, 1], 1e-8)
    assert covered == close(law.cdf(delivered))


@pytest.mark.parametrize("given", CONTINUOUS, ids=str)
def test_the_best_delivery_is_the_critical_quantile_in_either_tail(given):
    law, odds = law_of(given), np.array([1e-14, 1e-6, 0.3, 1])
    assert best(given, 0, odds, 1) == close(np.maximum(law.ppf(odds / (1 + odds)), 0), 1e-8)
    assert best(given, 0, 1, odds) == close(np.maximum(law.isf(odds / (1 + odds)), 0), 1e-8)


@pytest.mark.parametrize("mean", [1e-9, 0.3, 4, 250, 2e5, 1e9])
def test_poisson_agrees_with_a_sum_over_its_counts(mean):
    std = math.sqrt(mean)
    counts = np.arange(max(int(mean - 14 * std), 0), int(mean + 14 * std) + 60)
    chances = np.exp(np.r_[0, np.cumsum(np.log(mean / counts[1:].astype(np.longdouble)))])
    chances = (chances / chances.sum()).astype(float)
    delivered = np.maximum(mean + std * np.array([-7, -5, -1, 0, 2, 5, 7]), 0) + 0.25
    for w, shortage, surplus, covered in zip(
        delivered, *outlook(demand("poisson", mean=mean), delivered), strict=True
    ):
        assert shortage == close(chances @ np.maximum(counts - w, 0))
        assert surplus == close(chances @ np.maximum(w - counts, 0))
        assert covered == close(chances[counts <= w].sum())
    for odds in (1e-12, 1e-3, 0.7):
        tail, given = odds / (1 + odds), demand("poisson", mean=mean)
        assert best(given, 0, odds, 1) == counts[np.cumsum(chances) >= tail][0]
        assert best(given, 0, 1, odds) == counts[np.cumsum(chances[::-1])[::-1] > tail][-1]


@pytest.mark.parametrize("name", ["normal", "lognormal", "gamma"])
def test_a_tiny_spread_is_normal(name):
    given, z = demand(name, mean=1, std=2.0**-40), np.array([-6.0, -1, 0, 2, 6])
    shortage, surplus, covered = outlook(given, 1 + z * 2.0**-40)
    assert shortage * 2.0**40 == close(stats.norm.pdf(z) - z * stats.norm.sf(z), 1e-8)
    assert surplus * 2.0**40 == close(stats.norm.pdf(z) + z * stats.norm.cdf(z), 1e-8)
    assert covered == close(stats.norm.cdf(z), 1e-8)
    assert best(given, 0, stats.norm.cdf(z), stats.norm.sf(z)) == close(1 + z * 2.0**-40, 1e-15)


@pytest.mark.parametrize("name", ["normal", "lognormal", "gamma", "exponential", "poisson"])
@pytest.mark.parametrize("mean", [1e-300, 1e-9, 1, 1e19])
def test_extreme_parameters_keep_the_identities(name, mean):
    for std in (1e-300, 1e-9, 1, 1e19):
        spread = {} if name in ("exponential", "poisson") else {"std": std}
        given = demand(name, mean=mean, **spread)
        delivered = np.sort([0, 1e-300, mean / 3, mean, 3 * mean, 1e22])
        shortage, surplus, covered = outlook(given, delivered)
        size = shortage + surplus + delivered + mean
        assert (np.abs(surplus - shortage - (delivered - mean)) <= 1e-12 * size).all()
        assert min(shortage.min(), surplus.min(), np.diff(np.r_[0, covered, 1]).min()) >= 0
        assert (np.diff(best(given, [1, 1 - 1e-16, 0.5, 1e-200, 0], 1, 0, 1e22)) >= 0).all()


def test_atoms():
    shortage, surplus, covered = outlook(ATOMS, [0, 2 - 1e-12, 1.999, 3, 6])
    assert shortage == pytest.approx([3.25, 1.75, 1.75075, 1.25, 0])
    assert surplus == pytest.approx([0, 0.5, 0.49975, 1, 2.75])
    assert covered.tolist() == [0.25, 0.5, 0.25, 0.5, 1]
    assert best(ATOMS, [9, 7, 6, 5, 4, 3, 0, -1], 8, 0, 50).tolist() == [
        0,
        0,
        0,
        2,
        2,
        5.5,
        5.5,
        50,
    ]


@pytest.mark.parametrize("given", [3, demand("poisson", mean=2), demand("empirical", samples=[3])])
def test_a_delivery_within_rounding_of_an_atom_covers_it(given):
    short, rounded, exact = outlook(given, [2.9999, 3 - 1e-14, 3])[2]
    assert short < rounded == exact


@pytest.mark.parametrize("given", [*CONTINUOUS[::2], ATOMS, 4, demand("poisson", mean=3)], ids=str)
def test_delivery_stays_between_nothing_and_the_reach(given):
    assert best(given, [5, 6, math.inf], 5, 1, 77).tolist() == [0, 0, 0]
    assert best(given, -2, 5, 1, 77) == 77
    assert best(given, [4, 5], 5, -5, 77).tolist() == [77, 0]
    assert best(given, 0, 5, 0, 0.5) == 0.5
