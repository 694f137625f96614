"""What is left of a phase of random duration, given the time that it has lasted."""

from collections.abc import Sequence
from functools import lru_cache, reduce
from math import log, log1p, sqrt

import numpy as np

from phasewise.model.durations import (
    ExponentialTime,
    LognormalTime,
    NormalTime,
    RandomDuration,
    TriangularTime,
    UniformTime,
)
from phasewise.model.laws import Floats
from phasewise.uncertainty.rules import Rule, from_masses, gauss, legendre

_REACH = 12.0  # standard scores
_LATE = np.array(2.3263478740408408)  # the standard score of the 99th percentile


def mean_left(duration: RandomDuration, lasted: float) -> float:
    """The conditional mean of the time left, which is 0 once the phase has outlasted its distribution."""
    if lasted <= 0 or isinstance(duration, ExponentialTime):
        return duration.mean
    if isinstance(duration, UniformTime | TriangularTime) and lasted >= duration.most:
        return 0.0
    points, masses = _masses_after(duration, lasted)
    return max(float(_times(duration, points) @ masses) - lasted, 0.0)


@lru_cache(maxsize=256)
def longest_expected(duration: RandomDuration) -> float:
    """The duration beyond which the phase is late: its greatest, or else its 99th percentile."""
    return duration.most if isinstance(duration, UniformTime | TriangularTime) else float(duration.at(_LATE))


def rule_left(durations: Sequence[RandomDuration], lasted: float, count: int) -> Rule:
    """Every combination of `count` of Gauss's nodes for each duration, where the first has `lasted` so long."""
    rules = [_gauss_left(durations[0], lasted, count), *(gauss(duration, count) for duration in durations[1:])]
    grids = np.meshgrid(*(nodes for nodes, _ in rules), indexing="ij")
    weights = reduce(np.multiply.outer, (weights for _, weights in rules))
    return Rule(np.column_stack([grid.ravel() for grid in grids]), weights.ravel())


def _gauss_left(duration: RandomDuration, lasted: float, count: int) -> tuple[Floats, Floats]:
    if lasted <= 0 or isinstance(duration, ExponentialTime):
        return gauss(duration, count)
    points, weights = from_masses(*_masses_after(duration, lasted), count)
    left = np.maximum(_times(duration, points) - lasted, 0.0)
    return left * (mean_left(duration, lasted) / max(float(left @ weights), 1e-300)), weights


def _times(duration: RandomDuration, points: Floats) -> Floats:
    return duration.at(points) if isinstance(duration, LognormalTime) else points


def _masses_after(
    duration: UniformTime | TriangularTime | NormalTime | LognormalTime, lasted: float
) -> tuple[Floats, Floats]:
    """Point masses with the moments of the distribution beyond `lasted`. A lognormal's points are standard scores."""
    unit, masses = legendre()
    if isinstance(duration, UniformTime):
        least = max(duration.least, lasted)
        points = least + (duration.most - least) * unit
    elif isinstance(duration, TriangularTime):
        start, peak = max(duration.least, lasted), max(duration.likeliest, lasted)
        points = np.append(start + (peak - start) * unit, peak + (duration.most - peak) * unit)
        corners = [duration.least, duration.likeliest, duration.most]
        masses = np.append((peak - start) * masses, (duration.most - peak) * masses)
        masses = masses * np.interp(points, corners, [0.0, 1.0, 0.0])
    elif isinstance(duration, NormalTime):
        scores, masses = _normal_tail((lasted - duration.centre) / duration.deviation, 0.0)
        points = duration.centre + duration.deviation * scores
    else:
        sigma = sqrt(log1p((duration.deviation / duration.mean) ** 2))
        points, masses = _normal_tail((log(lasted) - log(duration.mean)) / sigma + sigma / 2, sigma)
    return points, masses / masses.sum()


def _normal_tail(least: float, further: float) -> tuple[Floats, Floats]:
    """Standard scores from `least` on, with their masses. The scores reach `further` than the masses alone need."""
    unit, masses = legendre()
    least, peak = max(least, -_REACH), max(least, 0.0)
    scores = least + (sqrt(peak**2 + _REACH**2) + further / (1 + peak) - least) * unit
    return scores, masses * np.exp((peak - scores) * (peak + scores) / 2)
