"""Segments become phases: one for each run of a task, with the chance that the battery ends in it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import groupby

from phasewise.plan.aircraft import Activity, Aircraft
from phasewise.plan.trajectory import Pose, Segment

# A camera that rests for less than this between two survey lines is only turning round.
_LONGEST_TURN = 60.0
_SURVEYS = {Activity.CRUISE: Activity.SURVEY, Activity.HOVER: Activity.HOVER_SURVEY}
_KEPT_AT_END = 4
# A gauge shows whole per cent, so its 0 is anything below this.
_LEAST_CHARGE = 0.005
_HOPELESS = 2.0


@dataclass(frozen=True, slots=True)
class TimedPhase:
    """A run of one task. `used` is a share of a full battery, and `end` is where the aircraft is afterwards.

    `items` are the numbers of its first and last mission items.
    """

    task: str
    duration: float
    distance: float
    used: float
    items: tuple[int, int] | None = None
    end: Pose = field(default_factory=Pose)


def merge(legs: Iterable[Segment], aircraft: Aircraft) -> list[TimedPhase]:
    """The phases of these segments."""
    runs = [(activity, list(run)) for activity, run in groupby(legs, lambda leg: leg.activity)]
    pieces = []
    for index, (activity, run) in enumerate(runs):
        between = 0 < index < len(runs) - 1 and runs[index - 1][0] == runs[index + 1][0] == _SURVEYS.get(activity)
        if between and sum(leg.duration for leg in run) < _LONGEST_TURN:
            activity = _SURVEYS[activity]
        task = aircraft.task(activity)
        for leg in run:
            items = None if leg.item is None else (leg.item, leg.item)
            used = aircraft.battery.used(activity, leg.duration)
            pieces.append(TimedPhase(task, leg.duration, leg.distance, used, items, leg.end))
    return _merged(pieces)


def fold(phases: Sequence[TimedPhase], most: int) -> list[TimedPhase]:
    """Beyond `most` phases, gathers those before the landing into one for each task. Only their order is lost."""
    if len(phases) <= most:
        return list(phases)
    first = max(1, most - _KEPT_AT_END - len({phase.task for phase in phases}))
    middle = phases[first:-_KEPT_AT_END]
    last_flown = {phase.task: index for index, phase in enumerate(middle)}
    gathered = sorted(middle, key=lambda phase: last_flown[phase.task])
    return _merged([*phases[:first], *gathered, *phases[-_KEPT_AT_END:]])


def shortfalls(phases: Iterable[TimedPhase], charge: float, spread: float) -> list[float]:
    """For each phase, the chance that the battery ends in it, given that it lasted until then.

    A factor is drawn afresh in each phase, so these multiply up to the chance that the battery does not cover the
    whole. What it really holds is log-logistic, with `charge` as its median.
    """
    shape = math.pi / (spread * math.sqrt(3))
    chances, needed, before = [], 0.0, 0.0
    for phase in phases:
        needed += phase.used / max(charge, _LEAST_CHARGE)
        # Far past the median the hazard grows slowly, so that hopeless options still differ, and the shortest wins.
        hazard = math.log1p(min(needed, _HOPELESS) ** shape) + math.log(max(needed / _HOPELESS, 1.0))
        chances.append(-math.expm1(before - hazard) + 0.0)
        before = hazard
    return chances


def _merged(pieces: Iterable[TimedPhase]) -> list[TimedPhase]:
    phases = []
    for task, group in groupby(pieces, lambda piece: piece.task):
        run = list(group)
        items = [piece.items for piece in run if piece.items]
        phases.append(
            TimedPhase(
                task,
                sum(piece.duration for piece in run),
                sum(piece.distance for piece in run),
                sum(piece.used for piece in run),
                (items[0][0], items[-1][1]) if items else None,
                run[-1].end,
            )
        )
    return phases
