"""Missions that are defined in code, and the checks that a model file's missions have passed already."""

from collections.abc import Iterable, Mapping
from datetime import timedelta
from math import isfinite

from phasewise.errors import InputError, did_you_mean
from phasewise.inputs.units import parse_duration, parse_rate
from phasewise.model.durations import RandomDuration
from phasewise.model.elements import Mission, Model, Phase
from phasewise.model.laws import ByPhase, Chance, Exponential
from phasewise.model.objectives import default_value, has_objectives, objective_faults

Duration = str | timedelta | Mapping[str, Mapping[str, str | timedelta]]
Leg = tuple[str, Duration] | tuple[str, Duration, Mapping[str, float | str]]


def define_mission(
    name: str,
    phases: Iterable[Leg],
    *,
    value: float | None = None,
    degraded_value: float = 0.0,
    phase_values: Mapping[int, float] | None = None,
    needs: int | None = None,
) -> Mission:
    """A mission from `(task, duration)` or `(task, duration, factors)` for each phase.

    A duration is text with a unit, such as "20 min", a `timedelta`, or a distribution as in the model file:
    `{"uniform": {"min": "5 min", "max": "9 min"}}`. `factors` gives that phase its own probability (`{"fog": 0.1}`) or
    rate (`{"gusts": "3/h"}`). `phase_values` makes phases objectives, by their numbers from 1, and the mission `needs`
    so many of them. `value` is the sum of those values by default, or 1 if there are none.
    """
    defined, values = [], dict(phase_values or {})
    for number, leg in enumerate(phases, 1):
        try:
            seconds, random = _duration(leg[1])
            factors = {
                factor: Exponential(parse_rate(law)) if isinstance(law, str) else Chance(law)
                for factor, law in (leg[2] if len(leg) == 3 else {}).items()
            }
        except InputError as error:
            raise InputError(f'mission "{name}", phase {number}: {error}') from None
        defined.append(Phase(leg[0], seconds, factors, values.pop(number, None), random))
    if values:
        raise InputError(f'mission "{name}" has phases 1 to {len(defined)}, but a value for {next(iter(values))!r}.')
    value = default_value(defined) if value is None else value
    return Mission(name, tuple(defined), value, degraded_value, needs=needs)


def _duration(given: Duration) -> tuple[float, RandomDuration | None]:
    if isinstance(given, timedelta):
        return given.total_seconds(), None
    if not isinstance(given, Mapping):
        return parse_duration(str(given)), None
    from phasewise.formats.model_file.entries import RandomDurationEntry
    from phasewise.inputs.source import Source

    random = Source("duration", given).validated(RandomDurationEntry).distribution()
    return random.mean, random


class MissionChecker:
    """Finds a mission by its name, or checks one that was defined in code against the model."""

    def __init__(self, model: Model) -> None:
        self._model = model
        laws = ((name, mode.law) for name, component in model.components.items() for mode in component.modes)
        self._fewest_phases = min(
            ((len(law.chances), name) for name, law in laws if isinstance(law, ByPhase)), default=None
        )

    def resolve(self, mission: Mission | str, completed: int = 0) -> Mission:
        """The model's mission of that name, or the given one once it is known to fit the model."""
        missions = self._model.missions
        if isinstance(mission, str):
            if mission not in missions:
                known = f" It has: {', '.join(list(missions)[:20])}." if missions else ""
                raise InputError(f'the model has no mission "{mission}".{did_you_mean(mission, missions) or known}')
            mission = missions[mission]
        count, subject = len(mission.phases), f'mission "{mission.name}"'
        problems = [
            f"{subject}, phase {number}: {problem}"
            for number, phase in enumerate(mission.phases, 1)
            for problem in self._phase_problems(phase)
        ]
        if not count:
            problems.append(f"{subject} has no phases.")
        elif not 0 <= completed <= count:
            problems.append(f"{subject}: the completed phases must number from 0 to {count}, not {completed}.")
        if not (isfinite(mission.value) and isfinite(mission.degraded_value)):
            problems.append(f"{subject}: its values must be finite numbers.")
        elif has_objectives(mission):
            problems += [f"{subject} {fault}" for _, fault in objective_faults(mission, self._model)]
        if self._fewest_phases and self._fewest_phases[0] < count:
            covered, name = self._fewest_phases
            problems.append(f'{subject} has {count} phases, but "by_phase" of component "{name}" has {covered}.')
        if problems:
            raise InputError(*problems)
        return mission

    def _phase_problems(self, phase: Phase) -> Iterable[str]:
        model = self._model
        if phase.task not in model.tasks:
            yield f'there is no task "{phase.task}".{did_you_mean(phase.task, model.tasks)}'
        if not (isfinite(phase.duration) and phase.duration >= 0):
            yield f"the duration is {phase.duration} s; it must be 0 or more."
        for name, law in phase.factors.items():
            if name not in model.factors:
                yield f'there is no factor "{name}".{did_you_mean(name, model.factors)}'
            elif isinstance(law, Chance) and not 0 <= law.probability <= 1:
                yield f'factor "{name}" has the probability {law.probability}; it must be from 0 to 1.'
            elif isinstance(law, Exponential) and not (isfinite(law.rate) and law.rate >= 0):
                yield f'factor "{name}" has the rate {law.rate}/s; it must be 0 or more.'
