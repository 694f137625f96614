"""Failure laws. Times are in seconds and rates per second; the methods work on whole arrays.

A law's parameters may be columns too, so that one call serves all the components that share a kind of law. A moment is
given as an age and the time elapsed since, because their sum would round a short time away. `scaled` gives
the law whose hazard is so many times as great.

Only the methods import numpy, because that takes longer than the whole analysis of most Open-PSA trees.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    Floats = NDArray[np.float64]
else:
    Floats = Any


@dataclass(frozen=True, slots=True)
class Exponential:
    """A constant hazard."""

    rate: float

    def hazard(self, age: Floats, elapsed: Floats) -> Floats:
        import numpy as np

        return self.rate * np.ones_like(age + elapsed)

    def cumulative_hazard(self, age: Floats, elapsed: Floats) -> Floats:
        """The hazard integrated from `age` over `elapsed`."""
        return self.rate * elapsed

    @property
    def kinks(self) -> tuple[float, ...]:
        """The ages at which the hazard is not smooth."""
        return ()

    def scaled(self, share: float) -> "Exponential":
        return Exponential(self.rate * share)


@dataclass(frozen=True, slots=True)
class Weibull:
    """A hazard that is a power of the age since `location`, and 0 before it."""

    shape: float
    scale: float
    location: float = 0.0

    def hazard(self, age: Floats, elapsed: Floats) -> Floats:
        import numpy as np

        worn = (age - self.location + elapsed) / self.scale
        with np.errstate(all="ignore"):
            return np.where(worn >= 0, self.shape / self.scale * np.abs(worn) ** (self.shape - 1), 0.0)

    def cumulative_hazard(self, age: Floats, elapsed: Floats) -> Floats:
        import numpy as np

        start = age - self.location
        if np.count_nonzero(self.location):
            elapsed = np.maximum(elapsed + np.minimum(start, 0), 0)
            start = np.maximum(start, 0)
        # end^k * (1 - (start/end)^k): the plain difference of powers loses a short phase of an old component.
        with np.errstate(all="ignore"):
            added = -np.expm1(-self.shape * np.log1p(elapsed / start))
            return np.where(elapsed > 0, ((start + elapsed) / self.scale) ** self.shape * added, 0.0)

    @property
    def kinks(self) -> tuple[float, ...]:
        return (self.location,)

    def scaled(self, share: float) -> "Weibull":
        """The law with this share of the hazard. Raises ArithmeticError if its scale is beyond the floats."""
        scale = self.scale / share ** (1 / self.shape)
        if not 0 < scale < math.inf:
            raise OverflowError
        return Weibull(self.shape, scale, self.location)


@dataclass(frozen=True, slots=True)
class Lognormal:
    """A life whose logarithm is normal, with the standard deviation `sigma`. `share` multiplies the hazard."""

    median: float
    sigma: float
    share: float = 1.0

    def hazard(self, age: Floats, elapsed: Floats) -> Floats:
        import numpy as np

        from phasewise.model import normal

        moment = age + elapsed
        with np.errstate(all="ignore"):
            per_score = normal.hazard(np.log(moment / self.median) / self.sigma)
            return np.where(per_score > 0, self.share * per_score / (self.sigma * moment), 0.0)

    def cumulative_hazard(self, age: Floats, elapsed: Floats) -> Floats:
        import numpy as np

        from phasewise.model import normal

        with np.errstate(all="ignore"):
            start, end, width = np.broadcast_arrays(
                np.log(age / self.median) / self.sigma,
                np.log((age + elapsed) / self.median) / self.sigma,
                np.log1p(elapsed / age) / self.sigma,
            )
            # Over a short stretch the two cumulative hazards share most of their digits, so the hazard is integrated.
            short = width * (1 + np.maximum(-start, 0)) < 0.1
            nodes, weights = _short_rule()
            added = np.empty(start.shape)
            added[short] = normal.hazard(start[short][:, None] + width[short][:, None] * nodes) @ weights * width[short]
            added[~short] = normal.cumulative_hazard(end[~short]) - normal.cumulative_hazard(start[~short])
        return self.share * added

    @property
    def kinks(self) -> tuple[float, ...]:
        return ()

    def scaled(self, share: float) -> "Lognormal":
        return Lognormal(self.median, self.sigma, self.share * share)


@cache
def _short_rule() -> tuple[Floats, Floats]:
    from numpy.polynomial.legendre import leggauss

    nodes, weights = leggauss(4)
    return (nodes + 1) / 2, weights / 2


@dataclass(frozen=True, slots=True)
class Piecewise:
    """A constant rate up to each of the rising ages `kinks`, and one more after the last."""

    rates: tuple[float, ...]
    kinks: tuple[float, ...]

    def hazard(self, age: Floats, elapsed: Floats) -> Floats:
        import numpy as np

        piece = np.zeros(np.broadcast(age, elapsed).shape, np.intp)
        for kink in self.kinks:
            piece += elapsed >= kink - age
        return np.array(self.rates).take(piece)

    def cumulative_hazard(self, age: Floats, elapsed: Floats) -> Floats:
        import numpy as np

        total = spent = np.zeros(np.broadcast(age, elapsed).shape)
        for rate, end in zip(self.rates, (*self.kinks, np.inf), strict=True):
            reached = np.clip(end - age, 0.0, elapsed)
            total, spent = total + rate * (reached - spent), reached
        return total

    def scaled(self, share: float) -> "Piecewise":
        return Piecewise(tuple(rate * share for rate in self.rates), self.kinks)


@dataclass(frozen=True, slots=True)
class ByPhase:
    """The unconditional chance of failing in a mission's first, second, ... phase. It has no meaning in flight."""

    chances: tuple[float, ...]

    def scaled(self, share: float) -> "ByPhase":
        """The law with this share of each chance, since it has no hazard."""
        return ByPhase(tuple(chance * share for chance in self.chances))


Life = Exponential | Weibull | Lognormal | Piecewise
Law = Life | ByPhase


@dataclass(frozen=True, slots=True)
class Chance:
    """A factor's probability in a phase, whatever its length."""

    probability: float


FactorLaw = Exponential | Chance
