"""Factor reports, and which of the phases still to fly each one covers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from phasewise.model.elements import Phase
from phasewise.model.laws import FactorLaw

_MAX_COVERED = 4096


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

    def over(self, phases: Sequence[Phase], now: float) -> Sequence[Phase]:
        """`phases`, the first starting now, each with the forecasts that are valid at its start."""
        by_expiry = self._by_expiry
        lapsed = 0
        start = now
        covered: list[Phase] = []
        for phase in phases:
            while lapsed < len(by_expiry) and by_expiry[lapsed][0] <= start:
                lapsed += 1
            if lapsed == len(by_expiry):
                return (*covered, *phases[len(covered) :]) if covered else phases
            known = self._covered.get((id(phase), lapsed))
            covered.append(known[1] if known else self._cover(phase, lapsed))
            start += phase.duration
        return tuple(covered)

    def _cover(self, phase: Phase, lapsed: int) -> Phase:
        if len(self._covered) >= _MAX_COVERED:
            self._covered.clear()
        laws = {name: self.forecasts[name].law for _, name in self._by_expiry[lapsed:]}
        covered = Phase(phase.task, phase.duration, {**laws, **phase.factors})
        # Holding the phase keeps its id from being used again.
        self._covered[id(phase), lapsed] = phase, covered
        return covered

    def _index(self) -> None:
        self._by_expiry = sorted(
            (math.inf if forecast.expires is None else forecast.expires, name)
            for name, forecast in self.forecasts.items()
        )
        self._covered: dict[tuple[int, int], tuple[Phase, Phase]] = {}
