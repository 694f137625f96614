"""Distributions of a phase's duration, in seconds.

`at` gives the duration that lies as far into its distribution as `z` lies into the standard normal one.
"""

import math
from dataclasses import astuple, dataclass

import numpy as np

from phasewise.inputs import limits
from phasewise.model import normal
from phasewise.model.laws import Floats


@dataclass(frozen=True, slots=True)
class UniformTime:
    """A duration that is equally likely anywhere in a range."""

    least: float
    most: float

    @property
    def mean(self) -> float:
        return (self.least + self.most) / 2

    def at(self, z: Floats) -> Floats:
        return self.least + (self.most - self.least) * normal.tail(-z)


@dataclass(frozen=True, slots=True)
class TriangularTime:
    """A duration whose density rises from `least` to `likeliest`, and falls to `most`."""

    least: float
    likeliest: float
    most: float

    @property
    def mean(self) -> float:
        return (self.least + self.likeliest + self.most) / 3

    def at(self, z: Floats) -> Floats:
        width = self.most - self.least
        rising = self.least + np.sqrt(normal.tail(-z) * width * (self.likeliest - self.least))
        falling = self.most - np.sqrt(normal.tail(z) * width * (self.most - self.likeliest))
        return np.where(rising < self.likeliest, rising, np.maximum(falling, self.likeliest))


@dataclass(frozen=True, slots=True)
class NormalTime:
    """A normal distribution, given that the value is not negative."""

    centre: float
    deviation: float

    @property
    def mean(self) -> float:
        return self.centre + self.deviation * float(normal.hazard(np.array(-self.centre / self.deviation)))

    def at(self, z: Floats) -> Floats:
        above = normal.tail(z) * normal.tail(np.array(-self.centre / self.deviation))
        return np.maximum(self.centre - self.deviation * normal.score(above), 0.0)


@dataclass(frozen=True, slots=True)
class LognormalTime:
    """A lognormal duration, by the mean and deviation of the duration itself, not of its logarithm."""

    mean: float
    deviation: float

    def at(self, z: Floats) -> Floats:
        variance = math.log1p((self.deviation / self.mean) ** 2)
        return self.mean * np.exp(math.sqrt(variance) * z - variance / 2)


@dataclass(frozen=True, slots=True)
class ExponentialTime:
    """A wait that is as likely to end at any moment."""

    mean: float

    def at(self, z: Floats) -> Floats:
        return self.mean * normal.cumulative_hazard(z)


RandomDuration = UniformTime | TriangularTime | NormalTime | LognormalTime | ExponentialTime

KINDS: dict[str, type[RandomDuration]] = {
    "uniform": UniformTime,
    "triangular": TriangularTime,
    "normal": NormalTime,
    "lognormal": LognormalTime,
    "exponential": ExponentialTime,
}


def duration_fault(duration: RandomDuration) -> str | None:
    """Why these parameters make no distribution, if they do not."""
    times = astuple(duration)
    if not all(0 <= time <= limits.RANDOM_SECONDS for time in times):
        return f"its times must be from 0 to {limits.RANDOM_SECONDS:g} s."
    if isinstance(duration, UniformTime | TriangularTime):
        if times[0] >= times[-1]:
            return "min must be less than max. For a fixed duration, write just the time."
        return None if list(times) == sorted(times) else "mode must be from min to max."
    if min(times) < 1e-9:
        return "its times must be greater than 0. For a fixed duration, write just the time."
    if times[-1] > limits.DEVIATIONS * times[0]:
        return f"sd is more than the limit of {limits.DEVIATIONS} times the mean."
    return None
