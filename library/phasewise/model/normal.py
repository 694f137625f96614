"""The standard normal distribution on arrays, with full relative precision far into both tails."""

import math

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

_LOG_ROOT_TAU = math.log(math.tau) / 2
_FAR = 30.0  # beyond this, the tail nears the least float, and its asymptotic series is good to 1e-14
_erfc = np.frompyfunc(math.erfc, 1, 1)


def tail(z: _Floats) -> _Floats:
    """The chance of a value above `z`."""
    return np.asarray(_erfc(z / math.sqrt(2)) / 2, float)


def score(below: _Floats) -> _Floats:
    """The value that has this chance below it."""
    from statistics import NormalDist

    return np.asarray(np.frompyfunc(NormalDist().inv_cdf, 1, 1)(np.clip(below, 1e-300, 1 - 2**-53)), float)


def hazard(z: _Floats) -> _Floats:
    """The density over the tail."""
    with np.errstate(all="ignore"):
        return np.where(z > _FAR, _far_hazard(z), np.exp(-z * z / 2 - _LOG_ROOT_TAU) / tail(z))


def cumulative_hazard(z: _Floats) -> _Floats:
    """Minus the logarithm of the tail."""
    lesser = tail(np.abs(z))
    with np.errstate(all="ignore"):
        far = z * z / 2 + _LOG_ROOT_TAU + np.log(_far_hazard(z))
        return np.where(z > _FAR, far, np.where(z < 0, -np.log1p(-lesser), -np.log(lesser)))


def _far_hazard(z: _Floats) -> _Floats:
    x = 1 / (z * z)
    return z / (1 - x * (1 - 3 * x * (1 - 5 * x * (1 - 7 * x * (1 - 9 * x)))))
