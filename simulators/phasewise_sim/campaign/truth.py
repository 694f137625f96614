"""What really happens on a simulated flight: when each component fails, and whether a fault tree then holds.

This is the yardstick for the engine, so it takes only the model's data from it. Trees are evaluated gate by gate. A
failure mode strikes when its hazard, summed over the flight, reaches a limit drawn from the unit exponential
distribution.
"""

from collections.abc import Collection, Set
from dataclasses import MISSING, dataclass, fields
from functools import lru_cache
from graphlib import TopologicalSorter
from typing import Any, NamedTuple

import numpy as np

from phasewise.errors import InputError
from phasewise.model.elements import Component, Mission, Mode, Model, Phase, Task
from phasewise.model.formula import Constant, Event, Formula, Operator, events
from phasewise.model.laws import ByPhase
from phasewise_sim.campaign.lives import CumulativeHazards, Vector
from phasewise_sim.campaign.mismatch import rate_errors
from phasewise_sim.campaign.settings import CampaignSetup
from phasewise_sim.campaign.weather import Climate, DayWeather, scaled_probability
from phasewise_sim.vehicle import checkable

Broken = frozenset[tuple[str, str | None]]  # components, each with its mode

# What the truth simulates. A model that uses anything else is refused, as its results would be silently wrong.
_SIMULATED: dict[type, set[str]] = {
    Model: {"name", "components", "factors", "gates", "tasks", "missions", "members", "uncertain", "policy"},
    Component: {"modes", "age", "stress"},
    Mode: {"name", "law", "probability"},
    Task: {"fails", "degrades"},
    Mission: {"name", "phases", "value", "degraded_value", "from_tasks", "needs", "note"},
    Phase: {"task", "duration", "factors", "value"},
}


class TrueFailure(NamedTuple):
    """The moment at which a component fails."""

    time: float
    component: str
    mode: str | None


@dataclass(frozen=True, slots=True)
class FlightSample:
    """One flight's random numbers, drawn before it starts, so that every policy flies the very same flight."""

    limits: Vector  # the cumulative hazard at which each wearing mode strikes
    dormant: Broken  # failed, unseen, from the start
    weather: DayWeather


class Truth:
    """The vehicle and its surroundings as they really are."""

    def __init__(self, model: Model, setup: CampaignSetup) -> None:
        _refuse_the_unsimulated(model)
        self._model = model
        parts, errors = model.components, rate_errors(model, setup.mismatch, setup.seed)
        factor_errors = {name: errors.get((name, None), 1.0) for name in model.factors}
        self._climate = Climate(model, setup.weather_spread, setup.weather_classes, factor_errors)
        laws = {
            (name, mode.name): mode.law
            for name, part in parts.items()
            for mode in part.modes
            if mode.law is not None and not isinstance(mode.law, ByPhase)
        }
        self._wearing = list(laws)
        self._lives = CumulativeHazards(list(laws.values()), [parts[name].age for name, _ in laws])
        # Wear is a unit's own, so it does not hasten a cause that the unit shares with others.
        worn = {model.members[name].own if name in model.members else name for name in checkable(model)}
        scales = [(setup.wear if key[0] in worn else 1.0) * errors.get(key, 1.0) for key in laws]
        self._stress: dict[str, Vector] = {
            task: setup.mismatch.rate_bias * np.array([parts[name].stress.get(task, 1.0) for name, _ in laws]) * scales
            for task in model.tasks
        }
        self._dormant = {
            name: [(m.name, scaled_probability(m.probability, errors.get((name, m.name), 1.0))) for m in part.modes]
            for name, part in parts.items()
            if any(mode.probability for mode in part.modes)
        }
        inputs = {name: {event.name for event in events(gate)} for name, gate in model.gates.items()}
        self._gate_order = [name for name in TopologicalSorter(inputs).static_order() if name in model.gates]
        # Most flights are alike, and ask the same few questions.
        self._hazards_at = lru_cache(maxsize=256)(self._lives.at)
        self._true_events = lru_cache(maxsize=2048)(self._find_true_events)
        self.added_hazards = lru_cache(maxsize=256)(self._added_hazards)
        self.judge = lru_cache(maxsize=65536)(self._judge)

    def draw(self, random: np.random.Generator) -> FlightSample:
        dormant = set()
        for name, modes in self._dormant.items():
            draw = random.random()
            for mode, probability in modes:
                if (draw := draw - probability) < 0:
                    dormant.add((name, mode))
                    break
        limits = random.standard_exponential(len(self._wearing))
        return FlightSample(limits, frozenset(dormant), self._climate.draw(random))

    def failures(self, left: Vector, task: str, start: float, duration: float) -> list[TrueFailure]:
        """Returns when each mode that has `left` of its limit at `start` would strike in the phase, soonest first."""
        found = [
            TrueFailure(
                start + self._lives.time_to_add(place, left[place] / self._stress[task][place], start, duration),
                *self._wearing[place],
            )
            for place in (self.added_hazards(task, start, duration) > left).nonzero()[0].tolist()
            if left[place] >= 0
        ]
        return sorted(found, key=lambda failure: failure.time)

    def struck(self, component: str) -> list[str]:
        """Returns what a monitor would see fail: the members that this is a cause of, or else the component itself."""
        members = self._model.members.items()
        return [name for name, member in members if component in (member.own, *member.shared)] or [component]

    def worth(self, plan: Mission, degraded: Collection[int]) -> float:
        """Returns the value of a plan that is flown to its end, with `degrades` met in the phases at these places."""
        values, needs = self._objectives(plan)
        if any(place not in values for place in degraded) or len(values) - len(degraded) < needs:
            return plan.degraded_value
        return plan.value - sum(values[place] for place in degraded)

    def earned(self, plan: Mission, completed: int, degraded: Collection[int]) -> float:
        """Returns the value that is kept of a plan that is left after `completed` whole phases."""
        values, needs = self._objectives(plan)
        achieved = [value for place, value in values.items() if place < completed and place not in degraded]
        return sum(achieved) if len(achieved) >= needs else 0.0

    def _objectives(self, plan: Mission) -> tuple[dict[int, float], int]:
        """Returns the objectives' values by their places, and how many are needed."""
        values = {place: phase.value for place, phase in enumerate(plan.phases) if phase.value is not None}
        if not values and plan.needs is not None:
            tasks = self._model.tasks
            values = {place: 0.0 for place, phase in enumerate(plan.phases) if tasks[phase.task].degrades is not None}
        return values, min(len(values), 1) if plan.needs is None else plan.needs

    def _added_hazards(self, task: str, start: float, duration: float) -> Vector:
        """Returns the cumulative hazard that a phase adds to each wearing mode."""
        added: Vector = self._hazards_at(start + duration) - self._hazards_at(start)
        return added * self._stress[task]

    def _find_true_events(self, broken: Broken, factors: frozenset[str]) -> Set[tuple[str, str | None]]:
        true = {*broken, *((name, None) for name, _ in broken), *((name, None) for name in factors)}
        for name in self._gate_order:
            if _holds(self._model.gates[name], true):
                true.add((name, None))
        return true

    def _judge(self, task: str, broken: Broken, factors: frozenset[str]) -> tuple[bool, bool]:
        """Returns whether the task's `fails` holds, and whether its `degrades` does."""
        true, trees = self._true_events(broken, factors), self._model.tasks[task]
        return _holds(trees.fails, true), trees.degrades is not None and _holds(trees.degrades, true)


def _holds(formula: Formula, true: Set[tuple[str, str | None]]) -> bool:
    if isinstance(formula, Event):
        return (formula.name, formula.mode) in true
    if isinstance(formula, Constant):
        return formula.value
    count = sum([_holds(term, true) for term in formula.inputs])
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
