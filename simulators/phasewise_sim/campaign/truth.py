"""What really happens on a simulated flight: when each component fails, and whether a fault tree then holds.

This is the yardstick for the engine, so it uses none of it. Trees are evaluated gate by gate. A failure mode strikes
when its exposure, the hazard summed over the flight, reaches a limit drawn from the unit exponential distribution.
That holds for every life law, so a law needs only its `exposure`.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import MISSING, dataclass, fields
from functools import lru_cache
from graphlib import TopologicalSorter
from typing import Any

import numpy as np

from phasewise.errors import InputError
from phasewise.model.elements import Component, Mission, Mode, Model, Phase, Task
from phasewise.model.formula import Constant, Event, Formula, Operator, events
from phasewise.model.laws import ByPhase, Chance, FactorLaw, Floats, Life
from phasewise_sim.vehicle import chance, checkable

Broken = frozenset[tuple[str, str | None]]  # components, each with its mode

# What the truth simulates. A model that uses anything else is refused, as its results would be silently wrong.
# An uncertain rate is flown as it is stated, which is also how the daemon takes it.
_SIMULATED: dict[type, set[str]] = {
    Model: {"name", "components", "factors", "gates", "tasks", "missions", "members", "uncertain"},
    Component: {"modes", "age", "stress"},
    Mode: {"name", "law", "probability"},
    Task: {"fails", "degrades"},
    Mission: {"name", "phases", "value", "degraded_value", "from_tasks", "needs"},
    Phase: {"task", "duration", "factors", "value"},
}
_SECTIONS = 256  # a search cuts its interval into so many, so that a few array calls reach the precision of a float
_ROUNDS = 7


@dataclass(frozen=True, slots=True, order=True)
class Failure:
    time: float
    component: str
    mode: str | None


@dataclass(frozen=True, slots=True)
class Fate:
    """One flight's luck, drawn before it starts, so that every policy can fly the very same flight."""

    limits: Floats  # the exposure that each wearing mode can take
    dormant: Broken  # failed, unseen, from the start
    weather: Mapping[str, FactorLaw]
    weather_seed: int

    def present(self, leg: int, phase: Phase, duration: float) -> frozenset[str]:
        """The factors that occur when the flight's `leg`th phase is flown for `duration`."""
        draws = np.random.default_rng([self.weather_seed, leg]).random(len(self.weather))
        laws = {**self.weather, **phase.factors}
        return frozenset(name for name, draw in zip(laws, draws, strict=True) if draw < chance(laws[name], duration))


class Truth:
    def __init__(self, model: Model, wear: float = 1.0) -> None:
        _refuse_the_unsimulated(model)
        self._model = model
        # Wear is a unit's own, so it does not hasten a cause that the unit shares with others.
        self._wear = {model.members[name].own if name in model.members else name: wear for name in checkable(model)}
        self._wearing = [
            (name, mode.name, mode.law)
            for name, part in model.components.items()
            for mode in part.modes
            if mode.law is not None and not isinstance(mode.law, ByPhase)
        ]
        inputs = {name: {event.name for event in events(gate)} for name, gate in model.gates.items()}
        self._gate_order = [name for name in TopologicalSorter(inputs).static_order() if name in model.gates]
        # Most flights are alike, and ask the same few questions.
        self.exposures = lru_cache(maxsize=1024)(self._exposures)
        self.judge = lru_cache(maxsize=65536)(self._judge)

    def draw(self, random: np.random.Generator, weather_spread: float) -> Fate:
        """Each factor's hazard is scaled for the day by a lognormal number with mean 1 and sigma `weather_spread`."""
        dormant = set()
        for name, part in self._model.components.items():
            draw = random.random()
            for mode in part.modes:
                if (draw := draw - mode.probability) < 0:
                    dormant.add((name, mode.name))
                    break
        weather = {
            name: _scaled(law, random.lognormal(-(weather_spread**2) / 2, weather_spread))
            for name, law in self._model.factors.items()
        }
        limits = random.standard_exponential(len(self._wearing))
        return Fate(limits, frozenset(dormant), weather, int(random.integers(2**63)))

    def failures(self, left: Floats, task: str, start: float, duration: float) -> list[Failure]:
        """When each mode that has `left` of its limit at `start` would strike within the phase, soonest first."""
        found = []
        for index in np.flatnonzero((left >= 0) & (self.exposures(task, start, duration) > left)):
            name, mode, law = self._wearing[index]
            age = self._model.components[name].age + start
            found.append(
                Failure(start + _invert(law, age, left[index] / self._stress(name, task), duration), name, mode)
            )
        return sorted(found, key=lambda failure: failure.time)

    def struck(self, component: str) -> list[str]:
        """What a monitor would see fail: the members that this is a cause of, or else the component itself."""
        members = self._model.members.items()
        return [name for name, member in members if component in (member.own, *member.shared)] or [component]

    def worth(self, plan: Mission, degraded: Collection[int]) -> float:
        """Of a flight that has come through `plan`, with `degrades` met in the phases at these places."""
        values = {place: phase.value for place, phase in enumerate(plan.phases) if phase.value is not None}
        if not values and plan.needs is not None:
            tasks = self._model.tasks
            values = {place: 0.0 for place, phase in enumerate(plan.phases) if tasks[phase.task].degrades is not None}
        needs = min(len(values), 1) if plan.needs is None else plan.needs
        if any(place not in values for place in degraded) or len(values) - len(degraded) < needs:
            return plan.degraded_value
        return plan.value - sum(values[place] for place in degraded)

    def _stress(self, name: str, task: str) -> float:
        return self._model.components[name].stress.get(task, 1.0) * self._wear.get(name, 1.0)

    def _exposures(self, task: str, start: float, duration: float) -> Floats:
        elapsed = np.array([duration])
        return np.array(
            [
                self._stress(name, task)
                * law.cumulative_hazard(np.array([self._model.components[name].age + start]), elapsed)[0]
                for name, _, law in self._wearing
            ]
        )

    def _judge(self, task: str, broken: Broken, factors: frozenset[str]) -> tuple[bool, bool]:
        """Whether the task's `fails` holds, and whether its `degrades` does."""
        true = {*broken, *((name, None) for name, _ in broken), *((name, None) for name in factors)}
        for name in self._gate_order:
            if _holds(self._model.gates[name], true):
                true.add((name, None))
        trees = self._model.tasks[task]
        return _holds(trees.fails, true), trees.degrades is not None and _holds(trees.degrades, true)


def _holds(formula: Formula, true: set[tuple[str, str | None]]) -> bool:
    if isinstance(formula, Event):
        return (formula.name, formula.mode) in true
    if isinstance(formula, Constant):
        return formula.value
    count = sum(_holds(term, true) for term in formula.inputs)
    match formula.operator:
        case Operator.AND:
            return count == len(formula.inputs)
        case Operator.OR:
            return count > 0
        case Operator.NOT:
            return count == 0
        case Operator.XOR:
            return count % 2 == 1
        case Operator.ATLEAST:
            return count >= formula.threshold


def _invert(law: Life, age: float, exposure: float, longest: float) -> float:
    """How long after `age` the law has added `exposure`. It may have flat stretches, so this only searches."""
    low, high = 0.0, longest
    for _ in range(_ROUNDS):
        elapsed = np.linspace(low, high, _SECTIONS + 1)
        passed = int(
            np.searchsorted(law.cumulative_hazard(np.full_like(elapsed, age), elapsed)[1:-1], exposure, side="right")
        )
        low, high = float(elapsed[passed]), float(elapsed[passed + 1])
    return high


def _scaled(law: FactorLaw, scale: float) -> FactorLaw:
    if not isinstance(law, Chance):
        return type(law)(law.rate * scale)
    return law if law.probability in (0, 1) else Chance(-math.expm1(scale * math.log1p(-law.probability)))


def _refuse_the_unsimulated(model: Model) -> None:
    parts, missions = model.components.values(), model.missions.values()
    elements: list[Any] = [model, *parts, *model.tasks.values(), *missions]
    elements += [mode for part in parts for mode in part.modes]
    elements += [phase for mission in missions for phase in mission.phases]
    for element in elements:
        for field in fields(element):
            default = field.default if field.default_factory is MISSING else field.default_factory()
            if field.name not in _SIMULATED[type(element)] and getattr(element, field.name) != default:
                raise InputError(f'the model "{model.name}" uses "{field.name}", which a campaign cannot simulate.')
