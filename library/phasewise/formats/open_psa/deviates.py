"""The means of MEF's random deviates, and a lognormal one's error factor.

Arguments that no distribution has raise ValueError, with the cause.
"""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

_SCORE_95 = 1.6448536269514722


def _require(condition: bool, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def _uniform(low: float, high: float) -> float:
    _require(low <= high, f"has the lower bound {low:g} above the upper bound {high:g}")
    return (low + high) / 2


def _normal(mean: float, deviation: float) -> float:
    _require(deviation >= 0, f"has the negative standard deviation {deviation:g}")
    return mean


def _gamma(shape: float, scale: float) -> float:
    _require(min(shape, scale) > 0, f"needs a shape and a scale above 0, but has {shape:g} and {scale:g}")
    return shape * scale


def _beta(alpha: float, beta: float) -> float:
    _require(min(alpha, beta) > 0, f"needs two shapes above 0, but has {alpha:g} and {beta:g}")
    return alpha / (alpha + beta)


MEANS: dict[str, Callable[[float, float], float]] = {
    "uniform-deviate": _uniform,
    "normal-deviate": _normal,
    "gamma-deviate": _gamma,
    "beta-deviate": _beta,
}


def lognormal(first: float, second: float, level: float | None = None) -> tuple[float, float]:
    """The mean and the error factor at 95%: from a mean, an error factor and its level, or from mu and sigma."""
    if level is None:
        _require(second >= 0, f"has the negative sigma {second:g}")
        return math.exp(first + second**2 / 2), math.exp(_SCORE_95 * second)
    faults = [
        f"the mean {first:g}, which must be above 0" * (first <= 0),
        f"the error factor {second:g}, which must be 1 or more" * (second < 1),
        f"the confidence level {level:g}, which must be between 0.5 and 1, such as 0.95" * (not 0.5 < level < 1),
    ]
    _require(not any(faults), f"has {', and '.join(filter(None, faults))}")
    if level == 0.95:
        return first, second
    from statistics import NormalDist

    return first, math.exp(min(math.log(second) * _SCORE_95 / NormalDist().inv_cdf(level), 700))


def histogram(bounds: Sequence[float], weights: Sequence[float]) -> tuple[float, float]:
    """The mean if each bin's second number is its weight, as in SCRAM; and if it is its value, as in MEF's text."""
    bins = list(zip(pairwise(bounds), weights, strict=True))
    _require(all(low < high for (low, high), _ in bins), "has bounds that do not rise from bin to bin")
    _require(min(weights) >= 0 and max(weights) > 0, "needs weights that are not negative, and not all 0")
    return (
        math.fsum((low + high) / 2 * weight for (low, high), weight in bins) / math.fsum(weights),
        math.fsum((high - low) * value for (low, high), value in bins) / (bounds[-1] - bounds[0]),
    )
