"""Failure laws. Times are in seconds and rates per second; the methods work on whole arrays.

A law's parameters may be columns too, so that one call serves all the components that share a kind of law. A moment is
given as an age and the time elapsed since, because their sum would round a short time away.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True, slots=True)
class Exponential:
    rate: float

    def hazard(self, age: Floats, elapsed: Floats) -> Floats:
        return self.rate * np.ones_like(age + elapsed)

    def exposure(self, age: Floats, elapsed: Floats) -> Floats:
        """The hazard integrated from `age` over `elapsed`."""
        return self.rate * elapsed

    @property
    def kinks(self) -> tuple[float, ...]:
        """The ages at which the hazard is not smooth."""
        return ()


@dataclass(frozen=True, slots=True)
class Weibull:
    """No failure comes before the age `location`."""

    shape: float
    scale: float
    location: float = 0.0

    def hazard(self, age: Floats, elapsed: Floats) -> Floats:
        worn = (age - self.location + elapsed) / self.scale
        with np.errstate(all="ignore"):
            return np.where(worn >= 0, self.shape / self.scale * np.abs(worn) ** (self.shape - 1), 0.0)

    def exposure(self, age: Floats, elapsed: Floats) -> Floats:
        start = age - self.location
        if np.any(self.location):
            elapsed = np.maximum(elapsed + np.minimum(start, 0), 0)
            start = np.maximum(start, 0)
        # end^k * (1 - (start/end)^k): the plain difference of powers loses a short phase of an old component.
        with np.errstate(all="ignore"):
            added = -np.expm1(-self.shape * np.log1p(elapsed / start))
            return np.where(elapsed > 0, ((start + elapsed) / self.scale) ** self.shape * added, 0.0)

    @property
    def kinks(self) -> tuple[float, ...]:
        return (self.location,)


@dataclass(frozen=True, slots=True)
class ByPhase:
    """The unconditional chance of failing in a mission's first, second, ... phase. It has no meaning in flight."""

    chances: tuple[float, ...]


Life = Exponential | Weibull
Law = Life | ByPhase


@dataclass(frozen=True, slots=True)
class Chance:
    """A factor's probability in a phase, whatever its length."""

    probability: float


FactorLaw = Exponential | Chance
