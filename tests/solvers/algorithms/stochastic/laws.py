"""Demands as scipy.stats knows them: an oracle that shares no code with the product."""

import math

import numpy as np
from scipy import integrate, stats

from tests.support.oracle import atoms


def demand(name, **parameters):
    return {"distribution": name, **parameters}


def law_of(given):
    match given:
        case {"distribution": "uniform", "low": low, "high": high}:
            return stats.uniform(low, high - low)
        case {"distribution": "triangular", "low": low, "mode": mode, "high": high}:
            return stats.triang((mode - low) / (high - low), low, high - low)
        case {"distribution": "normal", "mean": mean, "std": std}:
            return stats.norm(mean, std)
        case {"distribution": "lognormal", "mean": mean, "std": std}:
            variance = math.log1p((std / mean) ** 2)
            return stats.lognorm(math.sqrt(variance), scale=mean * math.exp(-variance / 2))
        case {"distribution": "gamma", "mean": mean, "std": std}:
            return stats.gamma((mean / std) ** 2, scale=std**2 / mean)
        case {"distribution": "exponential", "mean": mean}:
            return stats.expon(scale=mean)
        case {"distribution": "poisson", "mean": mean}:
            return stats.poisson(mean)
    values, chances = np.array(atoms(given), float).T
    values, group = np.unique(values, return_inverse=True)
    return stats.rv_discrete(values=(values, np.bincount(group, chances)))


def misses_by_quadrature(law, w):
    """The expected shortage and surplus of a continuous law, as integrals of its tails."""

    def area(tail, knots):
        knots = np.unique(knots)
        wide = np.diff(knots) > 1e-14 * np.abs(knots[1:])
        parts = integrate.tanhsinh(tail, knots[:-1][wide], knots[1:][wide], rtol=1e-12)
        return parts.integral.sum()

    shares = np.r_[1, 0.5, 10.0 ** -np.arange(1, 40, 2)]
    mode = [law.args[1] + law.args[0] * law.args[2]] if law.dist.name == "triang" else []
    knots = np.r_[law.isf(law.sf(w) * shares), law.ppf(law.cdf(w) * shares), mode, w]
    knots = knots[np.isfinite(knots)]
    return area(law.sf, np.maximum(knots, w)), area(law.cdf, np.minimum(knots, w))
