"""The truth's own failure laws. They read the parameters of the model's laws, and call none of the engine's code."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, stats

from phasewise.errors import InputError
from phasewise.model.laws import Exponential, Life, Lognormal, Piecewise, Weibull

Vector = NDArray[np.float64]
_OfAge = Callable[[Vector], Vector]


class CumulativeHazards:
    """The cumulative hazards of several laws, each of a part that has its own age at take-off."""

    def __init__(self, laws: Sequence[Life], ages: Sequence[float]) -> None:
        self._ages = np.array(ages, dtype=float)
        places = defaultdict(list)
        for place, law in enumerate(laws):
            if type(law) not in _KINDS:
                raise InputError(f"a campaign cannot simulate the law {type(law).__name__}.")
            places[type(law)].append(place)
        self._kinds = [(np.array(own), _KINDS[kind]([laws[place] for place in own])) for kind, own in places.items()]
        self._each = [_KINDS[type(law)]([law]) for law in laws]

    def at(self, time: float) -> Vector:
        """Returns each law's cumulative hazard, `time` seconds after take-off."""
        hazards = np.empty(len(self._ages))
        for places, of_age in self._kinds:
            hazards[places] = of_age(self._ages[places] + time)
        return hazards

    def time_to_add(self, place: int, hazard: float, start: float, longest: float) -> float:
        """Returns how long after `start` one law has added `hazard`; `longest` at the most."""
        of_age, age = self._each[place], self._ages[place : place + 1] + start
        target = of_age(age)[0] + hazard

        def excess(elapsed: float) -> float:
            return float(of_age(age + elapsed)[0] - target)

        return float(optimize.brentq(excess, 0.0, longest)) if excess(longest) > 0 else longest


def _exponential(laws: Sequence[Exponential]) -> _OfAge:
    rates = np.array([law.rate for law in laws])
    return lambda ages: rates * ages


def _weibull(laws: Sequence[Weibull]) -> _OfAge:
    shapes, locations, scales = np.array([(law.shape, law.location, law.scale) for law in laws]).T
    return lambda ages: -stats.weibull_min.logsf(ages, shapes, locations, scales)


def _lognormal(laws: Sequence[Lognormal]) -> _OfAge:
    shares, sigmas, medians = np.array([(law.share, law.sigma, law.median) for law in laws]).T
    return lambda ages: -shares * stats.lognorm.logsf(ages, sigmas, 0.0, medians)


def _piecewise(laws: Sequence[Piecewise]) -> _OfAge:
    def one(law: Piecewise, age: float) -> float:
        pieces = zip(law.rates, (0.0, *law.kinks), (*law.kinks, age), strict=True)
        return sum(rate * max(min(end, age) - start, 0.0) for rate, start, end in pieces)

    return lambda ages: np.array([one(law, age) for law, age in zip(laws, ages.tolist(), strict=True)])


_KINDS: dict[type, Callable[[Sequence[Any]], _OfAge]] = {
    Exponential: _exponential,
    Weibull: _weibull,
    Lognormal: _lognormal,
    Piecewise: _piecewise,
}
