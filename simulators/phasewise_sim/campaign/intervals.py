"""Estimates with 95% confidence intervals. Policies fly the same flights, so their comparisons are paired."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

_Z = NormalDist().inv_cdf(0.975)


@dataclass(frozen=True, slots=True)
class Estimate:
    """A measured figure, and the ends of its interval."""

    mean: float
    low: float
    high: float


def proportion(count: int, total: int) -> Estimate:
    """Returns Wilson's score interval, which stays honest when the count is small or 0."""
    centre = (count + _Z**2 / 2) / (total + _Z**2)
    reach = _Z / (total + _Z**2) * math.sqrt(count * (total - count) / total + _Z**2 / 4)
    return Estimate(count / total, centre - reach if count else 0.0, centre + reach if count < total else 1.0)


def paired_difference(only_first: int, only_second: int, total: int) -> Estimate:
    """Returns how much more often the first of a pair holds than the second, from the pairs in which only one does.

    It is an adjusted Wald interval: a pair of each discordant kind is added, so that it never has width 0.
    """
    first, second = (only_first + 1) / (total + 2), (only_second + 1) / (total + 2)
    reach = _Z * math.sqrt((first + second - (first - second) ** 2) / (total + 2))
    mean = (only_first - only_second) / total
    return Estimate(mean, max(first - second - reach, -1.0), min(first - second + reach, 1.0))


def paired_ratio(only_first: int, only_second: int, both: int) -> Estimate | None:
    """Returns how many times as often the first of a pair holds as the second; None if the second never does.

    The interval holds each ratio r for which first - r * second is within 1.96 standard deviations of 0. Given r, that
    has the variance r times the number of discordant pairs, of which at least one is counted.
    """
    first, second = only_first + both, only_second + both
    if not second:
        return None
    middle = first * second + _Z**2 * max(only_first + only_second, 1) / 2
    reach = math.sqrt(middle**2 - (first * second) ** 2)
    return Estimate(first / second, (middle - reach) / second**2, (middle + reach) / second**2)


def average(values: ArrayLike) -> Estimate:
    """Returns the mean of two or more values, with the normal interval."""
    array = np.asarray(values, dtype=float)
    mean, reach = float(array.mean()), _Z * float(array.std(ddof=1)) / math.sqrt(len(array))
    return Estimate(mean, mean - reach, mean + reach)
