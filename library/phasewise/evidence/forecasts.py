"""Reports on factors, and which of the phases still to fly each one covers."""

import math
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import accumulate
from operator import attrgetter

from phasewise.model.elements import Phase
from phasewise.model.laws import FactorLaw

_MAX_COVERED = 512
_DURATION = attrgetter("duration")


@dataclass(frozen=True, slots=True)
class Forecast:
    """A factor's law as reported at `time`, for the phases that start before it `expires`."""

    time: float
    law: FactorLaw
    expires: float | None = None


class Outlook:
    """The forecasts by factor, as they stood at one moment. `by_expiry` has their names, the first to expire first."""

    def __init__(self, forecasts: Mapping[str, Forecast]) -> None:
        self._laws = {name: forecast.law for name, forecast in forecasts.items()}
        self.by_expiry = sorted(
            (math.inf if forecast.expires is None else forecast.expires, name) for name, forecast in forecasts.items()
        )
        self._covered: dict[tuple[int, tuple[int, ...]], tuple[tuple[Phase, ...], tuple[Phase, ...]]] = {}

    def over(self, phases: tuple[Phase, ...], start: float, first_duration: float) -> tuple[Phase, ...]:
        """`phases`, each with the forecasts valid at its start. The first begins at `start`."""
        by_expiry = self.by_expiry
        if not by_expiry or by_expiry[-1][0] <= start:
            return phases
        reach: tuple[int, ...] = (len(phases),) * len(by_expiry)
        if by_expiry[0][0] < math.inf:
            starts = list(accumulate([start, first_duration, *map(_DURATION, phases[1:])]))
            reach = tuple([bisect_left(starts, expires, hi=len(phases)) for expires, _ in by_expiry])
        known = self._covered.get((id(phases), reach))
        return known[1] if known else self._cover(phases, reach)

    def _cover(self, phases: tuple[Phase, ...], reach: tuple[int, ...]) -> tuple[Phase, ...]:
        """The phases with their forecasts, where `reach` is how many phases each forecast covers."""
        if len(self._covered) >= _MAX_COVERED:
            self._covered.clear()
        laws = [(count, name, self._laws[name]) for count, (_, name) in zip(reach, self.by_expiry, strict=True)]
        covered = tuple(
            replace(phase, factors={**{name: law for count, name, law in laws if index < count}, **phase.factors})
            for index, phase in enumerate(phases)
        )
        # Holding the phases keeps their id from being used again.
        self._covered[id(phases), reach] = phases, covered
        return covered


NO_FORECASTS = Outlook({})
