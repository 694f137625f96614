"""The day's weather, and the factors that occur in each phase."""

import math
from collections.abc import Mapping

import numpy as np
from scipy import stats

from phasewise.model.elements import Model, Phase
from phasewise.model.laws import Chance, FactorLaw
from phasewise_sim.vehicle import chance

DayForecast = tuple[tuple[str, FactorLaw], ...]  # each factor's law for the day, as the daemon is told it


class Climate:
    """The distribution of days. A day scales the factors' hazards by a lognormal number with mean 1.

    With `classes`, the days fall into so many equally likely classes, from calm to rough in every factor, each at its
    mean. With 0, every factor has a draw of its own each day. The true hazards are the forecast's times `errors`.
    """

    def __init__(self, model: Model, spread: float, classes: int, errors: Mapping[str, float]) -> None:
        self._factors, self._spread, self._errors = model.factors, spread, errors
        self._tasks = {task: place for place, task in enumerate(model.tasks)}
        edges = stats.norm.ppf(np.linspace(0, 1, classes + 1))
        means = (classes * np.diff(stats.norm.cdf(edges - spread))).tolist() if spread else [1.0]
        self._days = [self._day([mean] * len(model.factors)) for mean in means]

    def draw(self, random: np.random.Generator) -> "DayWeather":
        if self._days:
            forecast, laws = self._days[random.integers(len(self._days))]
        else:
            scales = random.lognormal(-(self._spread**2) / 2, self._spread, len(self._factors))
            forecast, laws = self._day(scales.tolist())
        return DayWeather(forecast, laws, self._tasks, int(random.integers(2**63)))

    def _day(self, scales: list[float]) -> tuple[DayForecast, dict[str, FactorLaw]]:
        told = {name: _scaled(law, scale) for (name, law), scale in zip(self._factors.items(), scales, strict=True)}
        true = {name: _scaled(law, self._errors.get(name, 1.0)) for name, law in told.items()}
        return tuple((name, law) for name, law in told.items() if law != self._factors[name]), true


class DayWeather:
    """One flight's weather. Its draws go by task, so that two policies that both land meet the same gust."""

    def __init__(self, forecast: DayForecast, laws: Mapping[str, FactorLaw], tasks: Mapping[str, int], seed: int):
        self.forecast = forecast
        self._laws, self._tasks = laws, tasks
        self._random = np.random.default_rng(seed)
        self._draws: list[list[list[float]]] = []

    def present(self, phase: Phase, repeat: int, duration: float) -> frozenset[str]:
        """Returns the factors that occur in `duration` of a phase whose task has been flown `repeat` times before."""
        while len(self._draws) <= repeat:
            self._draws.append(self._random.random((len(self._tasks), len(self._laws))).tolist())
        laws = {**self._laws, **phase.factors}
        draws = zip(laws.items(), self._draws[repeat][self._tasks[phase.task]], strict=True)
        return frozenset([name for (name, law), draw in draws if draw < chance(law, duration)])


def scaled_probability(probability: float, scale: float) -> float:
    """Returns the probability whose cumulative hazard is `scale` times that of `probability`."""
    return probability if scale == 1 or probability in (0, 1) else -math.expm1(scale * math.log1p(-probability))


def _scaled(law: FactorLaw, scale: float) -> FactorLaw:
    if isinstance(law, Chance):
        return Chance(scaled_probability(law.probability, scale))
    return type(law)(law.rate * scale)
