"""The normal, gamma and beta distributions' special functions, for kernels.

SciPy's are linked by name and not by address, so that the kernels that call them can be cached.
"""

import math
from collections.abc import Callable
from typing import Any, cast

import llvmlite.binding
from numba import types
from numba.extending import get_cython_function_address

from solvers.compiler.kernel import kernel

ROOT_TWO_PI = math.sqrt(2 * math.pi)

LARGE_SHAPE = 1e5
"""Past this shape SciPy's series stop too early in the tails, and an expansion takes over."""


def _from_scipy(name: str, arity: int) -> Callable[..., float]:
    """The function takes one argument more than in Python: Cython's dispatch flag, always 0."""
    symbol = f"haulage_scipy_{name}"
    address = get_cython_function_address("scipy.special.cython_special", name)
    llvmlite.binding.add_symbol(symbol, address)
    signature = types.float64(*[types.float64] * arity, types.intc)
    return cast(Callable[..., float], cast(Any, types).ExternalFunction(symbol, signature))


_ndtri = _from_scipy("ndtri", 1)
_gammainc, _gammaincc = _from_scipy("gammainc", 2), _from_scipy("gammaincc", 2)
_gammaincinv, _gammainccinv = _from_scipy("gammaincinv", 2), _from_scipy("gammainccinv", 2)
_betainc, _betaincc = (_from_scipy(f"__pyx_fuse_0{name}", 3) for name in ("betainc", "betaincc"))


@kernel
def normal_density(z: float) -> float:
    return math.exp(-0.5 * z * z) / ROOT_TWO_PI


@kernel
def normal_tails(z: float) -> tuple[float, float]:
    """The chances of being below and above z. The smaller has all its digits."""
    tail = 0.5 * math.erfc(abs(z) / math.sqrt(2.0))
    return (tail, 1 - tail) if z < 0 else (1 - tail, tail)


@kernel
def normal_quantile(below: float, above: float) -> float:
    return _ndtri(below, 0) if below < above else -_ndtri(above, 0)


@kernel
def _deviance(x: float, mean: float) -> float:
    """t − log(1 + t) for t = x / mean − 1, without the cancellation near t = 0."""
    t = (x - mean) / mean
    if abs(t) > 0.1:
        return t - math.log(x / mean) if t < math.inf else t
    r = t / (2 + t)
    series = 0.0
    for odd in range(15, 1, -2):
        series = (series + 1 / odd) * r * r
    return r * (t - 2 * series)


@kernel
def gamma_weight(shape: float, mean: float, x: float) -> float:
    """y^shape × exp(−y) / Γ(shape + 1) at y = shape × x / mean: a Poisson probability's form."""
    if shape < 30:
        y = min(shape * (x / mean), 1e300)
        return math.exp(shape * math.log(y) - y - math.lgamma(shape + 1))
    square = 1 / (shape * shape)
    stirling = (1 / 12 - (1 / 360 - (1 / 1260 - square / 1680) * square) * square) / shape
    return math.exp(-shape * _deviance(x, mean) - stirling) / (ROOT_TWO_PI * math.sqrt(shape))


@kernel
def gamma_tails(shape: float, mean: float, x: float) -> tuple[float, float]:
    """The chances that a gamma variable of this shape and mean is below and above x."""
    if shape <= LARGE_SHAPE:
        y = shape * (x / mean)
        if y < shape:
            below = _gammainc(shape, y, 0)
            if below < 0.9:
                return below, 1 - below
        above = _gammaincc(shape, y, 0)
        return 1 - above, above
    # The first two terms of Temme's uniform expansion.
    t = (x - mean) / mean
    eta = math.copysign(math.sqrt(2 * _deviance(x, mean)), t)
    if abs(eta) < 0.01:
        first = -1 / 3 + eta * (1 / 12 + eta * (-2 / 135 + eta * (1 / 864 + eta / 2835)))
        second = -1 / 540 + eta * (-1 / 288 + eta / 378)
    else:
        first = 1 / t - 1 / eta
        second = 1 / (eta * eta * eta) - (1 / (t * t) + 1 / t + 1 / 12) / t
    z = eta * math.sqrt(shape)
    below, above = normal_tails(z)
    correction = normal_density(z) / math.sqrt(shape) * (first + second / shape)
    return below - correction, above + correction


@kernel
def gamma_quantile(shape: float, mean: float, below: float, above: float) -> float:
    if shape <= LARGE_SHAPE:
        y = _gammaincinv(shape, below, 0) if below < above else _gammainccinv(shape, above, 0)
        return mean * (y / shape)
    # Wilson and Hilferty's cube, then Newton's steps while the cube's error shows in a float.
    root = 1 - 1 / (9 * shape) + normal_quantile(below, above) / (3 * math.sqrt(shape))
    x = mean * root * root * root
    for _ in range(4 if shape < 1e14 else 0):
        lower, upper = gamma_tails(shape, mean, x)
        density = gamma_weight(shape, mean, x) * shape / x
        if density > 0:
            x += (below - lower if below < above else upper - above) / density
    return x


@kernel
def beta_tails(a: float, b: float, x: float) -> tuple[float, float]:
    """The chances that a beta variable is below and above x."""
    below = _betainc(a, b, x, 0)
    return below, 1 - below if below < 0.9 else _betaincc(a, b, x, 0)
