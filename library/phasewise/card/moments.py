"""The moments of a flight at which a card asks for advice, each with what has been flown and the options then."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from phasewise.decision.options import OpenCandidate
from phasewise.errors import InputError
from phasewise.evidence.situation import FlownPhase
from phasewise.model.elements import Mission, Model

_MOST_MOMENTS = 200


@dataclass(frozen=True, slots=True)
class CardMoment:
    """A time in the last of the `flown` phases. `route` is being flown, and `diversions` are open now or later.

    `where` says where the aircraft is, if that is known.
    """

    time: float
    flown: tuple[FlownPhase, ...]
    route: OpenCandidate
    diversions: tuple[Mission, ...]
    where: str = ""

    @property
    def number(self) -> int:
        """The phase's number, from 1."""
        return len(self.flown)

    @property
    def task(self) -> str:
        return self.flown[-1].task

    @property
    def candidates(self) -> list[OpenCandidate]:
        opened = (each for each in self.diversions if self.task in (each.from_tasks or ()))
        return [self.route, *(OpenCandidate(each, False, each.phases) for each in opened)]


def moments_of_mission(model: Model, mission: Mission, every: float | None = None) -> list[CardMoment]:
    """The moments of one of the model's routes, whose options are the model's diversions."""
    diversions = tuple(each for each in model.missions.values() if each.from_tasks is not None)
    return [
        CardMoment(time, flown, OpenCandidate(mission, True, phases, flown[-1].start), diversions)
        for time, flown in times_of([(phase.task, phase.duration) for phase in mission.phases], every)
        for phases in [mission.phases[len(flown) - 1 :]]
    ]


def times_of(
    phases: Sequence[tuple[str, float]], every: float | None
) -> Iterator[tuple[float, tuple[FlownPhase, ...]]]:
    """The middle of each phase, or of each of its stretches of at most `every` seconds, with the phases begun."""
    counts = [math.ceil(duration / (every or duration)) if duration else 0 for _, duration in phases]
    if sum(counts) > _MOST_MOMENTS:
        cure = "Give a longer --every." if every else "Make one for a part of the mission."
        raise InputError(f"a card has at most {_MOST_MOMENTS} moments, and this would have {sum(counts):,}. {cure}")
    start, flown = 0.0, list[FlownPhase]()
    for (task, duration), count in zip(phases, counts, strict=True):
        flown.append(FlownPhase(task, start))
        yield from ((start + duration * (stretch + 0.5) / count, tuple(flown)) for stretch in range(count))
        start += duration
