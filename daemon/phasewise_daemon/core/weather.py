"""Factor reports, and which of the phases still to fly each one covers."""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from itertools import accumulate
from operator import attrgetter

from phasewise.model.elements import Phase
from phasewise.model.laws import FactorLaw

_MAX_COVERED = 512
_DURATION = attrgetter("duration")


@dataclass(frozen=True, slots=True)
class Forecast:
    time: float
    law: FactorLaw
    expires: float | None = None


class Weather:
    def __init__(self, forecasts: dict[str, Forecast]) -> None:
        self.forecasts = forecasts
        self._index()

    def report(self, name: str, forecast: Forecast) -> None:
        self.forecasts[name] = forecast
        self._index()

    def forget_until(self, time: float) -> None:
        for name in [name for name, forecast in self.forecasts.items() if forecast.time <= time]:
            del self.forecasts[name]
        self._index()

    def in_force(self, now: float) -> list[str]:
        return [name for expires, name in self._by_expiry if expires > now]

    def expired(self, now: float) -> list[tuple[str, float]]:
        return [(name, expires) for expires, name in self._by_expiry if expires <= now]

    def over(self, phases: tuple[Phase, ...], now: float, first_duration: float) -> tuple[Phase, ...]:
        """`phases`, each with the forecasts valid at its start. The first starts now, and lasts `first_duration`."""
        by_expiry = self._by_expiry
        if not by_expiry or by_expiry[-1][0] <= now:
            return phases
        reach: tuple[int, ...] = (len(phases),) * len(by_expiry)
        if by_expiry[0][0] < math.inf:
            starts = list(accumulate([now, first_duration, *map(_DURATION, phases[1:])]))
            reach = tuple([bisect_left(starts, expires, hi=len(phases)) for expires, _ in by_expiry])
        known = self._covered.get((id(phases), reach))
        return known[1] if known else self._cover(phases, reach)

    def _cover(self, phases: tuple[Phase, ...], reach: tuple[int, ...]) -> tuple[Phase, ...]:
        """`reach` is how many phases each forecast covers."""
        if len(self._covered) >= _MAX_COVERED:
            self._covered.clear()
        laws = [
            (count, name, self.forecasts[name].law) for count, (_, name) in zip(reach, self._by_expiry, strict=True)
        ]
        covered = tuple(
            replace(phase, factors={**{name: law for count, name, law in laws if index < count}, **phase.factors})
            for index, phase in enumerate(phases)
        )
        # Holding the phases keeps their id from being used again.
        self._covered[id(phases), reach] = phases, covered
        return covered

    def _index(self) -> None:
        self._by_expiry = sorted(
            (math.inf if forecast.expires is None else forecast.expires, name)
            for name, forecast in self.forecasts.items()
        )
        self._covered: dict[tuple[int, tuple[int, ...]], tuple[tuple[Phase, ...], tuple[Phase, ...]]] = {}
