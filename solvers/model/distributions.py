"""One destination's random demand D: its tails, its quantiles, and what a delivery w ≥ 0 misses.

Chances come in pairs, `below` = P(D ≤ w) and `above` = P(D > w), because 1 − p has lost the digits
of a far tail, and a huge shortage cost multiplies just those.
"""

import math

import numpy as np

from solvers.compiler.kernel import kernel
from solvers.model.demands import (
    CERTAIN,
    DISCRETE,
    EMPIRICAL,
    EXPONENTIAL,
    GAMMA,
    LOGNORMAL,
    NEGATIVE_BINOMIAL,
    NORMAL,
    POISSON,
    QUANTILES,
    TRIANGULAR,
    UNIFORM,
    Demands,
)
from solvers.model.special_functions import (
    beta_tails,
    gamma_quantile,
    gamma_tails,
    gamma_weight,
    normal_density,
    normal_quantile,
    normal_tails,
)


@kernel
def _log_std(mean: float, std: float) -> float:
    """The standard deviation of a lognormal demand's logarithm."""
    ratio = std / mean
    if ratio > 1e100:
        return math.sqrt(2 * (math.log(std) - math.log(mean)))
    return max(ratio, 1e-300) if ratio < 1e-100 else math.sqrt(math.log1p(ratio * ratio))


@kernel
def _gamma_shape(mean: float, std: float) -> float:
    ratio = min(max(mean / std, 1e-150), 1e150)
    return ratio * ratio


@kernel
def _rising_side(rise: float, fall: float, past: float, to_mode: float) -> tuple[float, ...]:
    """`outlook` for a triangle, `past` its low end and `to_mode` short of its mode."""
    width, left, right = rise + fall, past / rise, to_mode / rise
    below, above = left * past / width, (fall + to_mode * (1 + left)) / width
    shortage = fall * (fall / 3 + to_mode) + to_mode * to_mode * (1 - right / 3)
    return below, above, shortage / width, below * past / 3


@kernel
def _triangle(low: float, mode: float, high: float, w: float) -> tuple[float, ...]:
    rise, fall = mode - low, high - mode
    if w <= low:
        return 0.0, 1.0, (low - w) + (2 * rise + fall) / 3, 0.0
    if w >= high:
        return 1.0, 0.0, 0.0, (w - high) + (2 * fall + rise) / 3
    if w <= mode:
        return _rising_side(rise, fall, w - low, mode - w)
    above, below, surplus, shortage = _rising_side(fall, rise, high - w, w - mode)
    return below, above, shortage, surplus


@kernel
def _uniform(low: float, high: float, w: float) -> tuple[float, ...]:
    inside = min(max(w, low), high)
    below, above = (inside - low) / (high - low), (high - inside) / (high - low)
    shortage = 0.5 * above * (high - inside) + max(low - w, 0.0)
    return below, above, shortage, 0.5 * below * (inside - low) + max(w - high, 0.0)


@kernel
def _about_mean(below: float, above: float, moment: float, beyond: float) -> tuple[float, ...]:
    """`outlook` from `moment` = E[D − mean; D > w] and `beyond` = w − mean."""
    return below, above, max(moment - beyond * above, 0.0), max(moment + beyond * below, 0.0)


@kernel
def _lognormal(mean: float, std: float, w: float) -> tuple[float, ...]:
    spread = _log_std(mean, std)
    near = 0.5 * mean < w < 2 * mean
    z = (math.log1p((w - mean) / mean) if near else math.log(w) - math.log(mean)) / spread
    below, above = normal_tails(z + spread / 2)
    mean_below, mean_above = normal_tails(z - spread / 2)
    if spread > 1e-3 or abs(z) > 40:
        shortage, surplus = mean * mean_above - w * above, w * below - mean * mean_below
        if not near:
            return below, above, max(shortage, 0.0), max(surplus, 0.0)
        between = below - mean_below if z < 0 else mean_above - above
    else:  # The two tails are too close to subtract, so integrate the density between them.
        s, t = spread * spread, z * z
        series = 1 + s * (t - 1) / 24 + s * s * (t * t - 6 * t + 3) / 1920
        between = spread * normal_density(z) * series
    return _about_mean(below, above, mean * between, w - mean)


@kernel
def _gamma(shape: float, mean: float, w: float) -> tuple[float, ...]:
    below, above = gamma_tails(shape, mean, w)
    _, _, shortage, surplus = _about_mean(
        below, above, mean * gamma_weight(shape, mean, w), w - mean
    )
    if w < 0.5 * mean:  # Far below the mean, the surplus would be lost in the mean's digits.
        mean_below, _ = gamma_tails(shape + 1, mean + mean / shape, w)
        surplus = max(w * below - mean * mean_below, 0.0)
    return below, above, shortage, surplus


@kernel
def _poisson_tails(mean: float, count: float) -> tuple[float, float]:
    above, below = gamma_tails(count + 1, count + 1, mean)
    return below, above


@kernel
def _poisson(mean: float, w: float) -> tuple[float, ...]:
    count = w // 1
    if count == 0:
        below = math.exp(-mean)
        return below, -math.expm1(-mean), mean + w * math.expm1(-mean), w * below
    below, above = _poisson_tails(mean, count)
    return _about_mean(below, above, mean * gamma_weight(count, count, mean), w - mean)


@kernel
def _successes(mean: float, std: float) -> tuple[float, float, float]:
    """A negative binomial demand's r, and its chances p of a success and q of a failure."""
    variance = std * std
    return mean * mean / (variance - mean), mean / variance, (variance - mean) / variance


@kernel
def _negative_binomial_tails(mean: float, std: float, count: float) -> tuple[float, float]:
    r, p, q = _successes(mean, std)
    if p < q:
        return beta_tails(r, count + 1, p)
    above, below = beta_tails(count + 1, r, q)
    return below, above


@kernel
def _negative_binomial(mean: float, std: float, w: float) -> tuple[float, ...]:
    count, (r, p, q) = w // 1, _successes(mean, std)
    below, above = _negative_binomial_tails(mean, std, count)
    if count == 0:
        return below, above, max(mean - w * above, 0.0), w * below
    # The binomial chance of r successes in all the trials, as a ratio of Poisson terms.
    trials = r + count
    binomial = gamma_weight(r, r, trials * p) * gamma_weight(count, count, trials * q)
    binomial /= gamma_weight(trials, trials, trials)
    return _about_mean(below, above, mean * binomial, w - mean)


@kernel
def _between_quantiles(demands: Demands, destination: int, w: float) -> tuple[float, ...]:
    """A mixture: uniform from each value to the next, with an atom at each end."""
    begin, end = demands.first[destination], demands.first[destination + 1]
    values, levels = demands.values[begin:end], demands.probabilities[begin:end]
    below = above = shortage = surplus = 0.0
    for at in range(len(values) + 1):
        low, high = values[max(at - 1, 0)], values[min(at, len(values) - 1)]
        chance = (levels[at] if at < len(values) else 1.0) - (levels[at - 1] if at else 0.0)
        part = _uniform(low, high, w) if low < high else _certain(low, w)
        below, above = below + chance * part[0], above + chance * part[1]
        shortage, surplus = shortage + chance * part[2], surplus + chance * part[3]
    return below / (below + above), above / (below + above), shortage, surplus


@kernel
def interpolated_quantile(demands: Demands, destination: int, below: float) -> float:
    """`quantile` for a demand that is given by `QUANTILES`."""
    begin, end = demands.first[destination], demands.first[destination + 1]
    values, levels = demands.values[begin:end], demands.probabilities[begin:end]
    at = int(np.searchsorted(levels, below, side="right"))
    if at == 0 or at == len(values):
        return values[max(at - 1, 0)]
    share = (below - levels[at - 1]) / (levels[at] - levels[at - 1])
    return values[at - 1] + share * (values[at] - values[at - 1])


@kernel(inline=True)
def _certain(demand: float, w: float) -> tuple[float, ...]:
    return (1.0, 0.0, 0.0, w - demand) if w >= demand else (0.0, 1.0, demand - w, 0.0)


@kernel(inline=True)
def lists_atoms(family: int) -> bool:
    return DISCRETE <= family <= EMPIRICAL


@kernel
def _atoms(demands: Demands, destination: int, w: float) -> tuple[float, ...]:
    below = above = shortage = surplus = 0.0
    for atom in range(demands.first[destination], demands.first[destination + 1]):
        chance, beyond = demands.probabilities[atom], w - demands.values[atom]
        if beyond >= 0:
            below, surplus = below + chance, surplus + chance * beyond
        else:
            above, shortage = above + chance, shortage - chance * beyond
    return below / (below + above), above / (below + above), shortage, surplus


@kernel
def outlook(demands: Demands, destination: int, w: float) -> tuple[float, ...]:
    """P(D ≤ w), P(D > w), the expected shortage E(D − w)⁺ and the expected surplus E(w − D)⁺."""
    family = demands.family[destination]
    first, second = demands.parameters[destination, 0], demands.parameters[destination, 1]
    if lists_atoms(family):
        return _atoms(demands, destination, w)
    if family == CERTAIN:
        return _certain(first, w)
    if family == UNIFORM:
        return _uniform(first, second, w)
    if family == TRIANGULAR:
        return _triangle(first, second, demands.parameters[destination, 2], w)
    if family == NORMAL:
        z = (w - first) / second
        below, above = normal_tails(z)
        return _about_mean(below, above, second * normal_density(z), w - first)
    if family == POISSON:
        return _poisson(first, w)
    if family == NEGATIVE_BINOMIAL:
        return _negative_binomial(first, second, w)
    if family == QUANTILES:
        return _between_quantiles(demands, destination, w)
    if w <= 0:
        return 0.0, 1.0, first, 0.0
    if family == LOGNORMAL:
        return _lognormal(first, second, w)
    return _gamma(_gamma_shape(first, second) if family == GAMMA else 1.0, first, w)


@kernel
def tails(demands: Demands, destination: int, w: float) -> tuple[float, float]:
    """The first two of `outlook`, without the work for the others where that is much."""
    family = demands.family[destination]
    mean, std = demands.parameters[destination, 0], demands.parameters[destination, 1]
    if family == NORMAL:
        return normal_tails((w - mean) / std)
    if family == GAMMA and w > 0:
        return gamma_tails(_gamma_shape(mean, std), mean, w)
    if family == POISSON and w >= 1:
        return _poisson_tails(mean, w // 1)
    below, above, _, _ = outlook(demands, destination, w)
    return below, above


@kernel
def _count_quantile(family: int, mean: float, std: float, below: float, above: float) -> float:
    """From Cornish and Fisher's guess, gallop until the count is bracketed, and then bisect."""
    z = normal_quantile(below, above)
    dispersion = 1.0 if family == POISSON else 2 * std * std / mean - 1
    count = max((mean + std * z + dispersion * (z * z - 1) / 6 + 0.5) // 1, 0.0)
    too_few, enough, stride = -1.0, math.inf, max(1.0, 1e-15 * mean // 1)
    while too_few < count < enough:
        if family == POISSON:
            lower, upper = _poisson_tails(mean, count)
        else:
            lower, upper = _negative_binomial_tails(mean, std, count)
        if lower >= below if below < above else upper <= above:
            enough, count = count, count - stride
        else:
            too_few, count = count, count + stride
        stride *= 2
        if not too_few < count < enough:
            count = (too_few + enough) // 2
    return enough


@kernel
def quantile(
    family: int, first: float, second: float, third: float, below: float, above: float
) -> float:
    """The least w with P(D ≤ w) ≥ `below` > 0, for the distribution with these parameters."""
    if family == CERTAIN:
        return first
    if family == UNIFORM:
        width = second - first
        return first + below * width if below < above else second - above * width
    if family == TRIANGULAR:
        if below * (third - second) < above * (second - first):
            return first + math.sqrt(below * (third - first) * (second - first))
        return third - math.sqrt(above * (third - first) * (third - second))
    if above <= 0:
        return math.inf
    if family == NORMAL:
        return first + second * normal_quantile(below, above)
    if family == LOGNORMAL:
        spread = _log_std(first, second)
        return first * math.exp(spread * (normal_quantile(below, above) - spread / 2))
    if family == EXPONENTIAL:
        return -first * (math.log1p(-below) if below < above else math.log(above))
    if family == GAMMA:
        return gamma_quantile(_gamma_shape(first, second), first, below, above)
    std = math.sqrt(first) if family == POISSON else second
    return _count_quantile(family, first, std, below, above)
