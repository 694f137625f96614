"""Which of a mission's phases are its objectives, and what is wrong with them, whoever defined the mission."""

import math
from collections.abc import Iterable, Iterator

from phasewise.inputs import limits
from phasewise.model.elements import Mission, Model, Phase


def has_objectives(mission: Mission) -> bool:
    return mission.needs is not None or any(phase.value is not None for phase in mission.phases)


def objective_phases(mission: Mission, model: Model) -> list[int]:
    """The places of the phases with a value. If there is none, `needs` counts those whose task can degrade."""
    valued = [place for place, phase in enumerate(mission.phases) if phase.value is not None]
    if valued or mission.needs is None:
        return valued
    tasks = [model.tasks.get(phase.task) for phase in mission.phases]
    return [place for place, task in enumerate(tasks) if task is None or task.degrades is not None]


def needed(mission: Mission) -> int:
    return 1 if mission.needs is None else mission.needs


def default_value(phases: Iterable[Phase]) -> float:
    """What a mission is worth if it does not say."""
    values = [phase.value for phase in phases if phase.value is not None]
    return sum(values) if values else 1.0


def objective_faults(mission: Mission, model: Model) -> Iterator[tuple[str, str]]:
    """What is wrong with the objectives: the key at fault, and the rest of a sentence that begins with the mission."""
    values = [phase.value for phase in mission.phases if phase.value is not None]
    if not (all(value >= 0 for value in values) and math.isfinite(sum(values))):
        yield "phases", "has phases whose values are negative, or too large to add up."
    elif values and mission.value < sum(values) * (1 - 1e-12):
        yield (
            "value",
            f"has the value {mission.value:g}, but its phases alone are worth {sum(values):g}. "
            "Leave the value out, or give that of the whole.",
        )
    count = len(objective_phases(mission, model))
    if count > limits.OBJECTIVES:
        yield "phases", f"has {count:,} objectives; the limit is {limits.OBJECTIVES}."
    if mission.needs is not None and not count:
        yield "needs", 'has "needs", but no objective. Give a phase a "value", or its task a "degrades".'
    elif mission.needs is not None and not 0 <= mission.needs <= count:
        yield "needs", f'has {count} objective{"s" * (count > 1)}, so "needs" must be from 0 to {count}.'
