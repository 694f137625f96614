"""An option's phases with what each takes from each battery, and the last moment at which the way home is in reach."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from phasewise.plan.phases import TimedPhase, fold, merge, shortfalls
from phasewise.plan.trajectory import Pose, Trajectory
from phasewise_daemon.autopilot.battery import Charge

# The daemon joins a diagram for each new sequence of tasks, and should be done before the next one comes.
_MOST_PHASES = 24
_LONGEST = 1e9
# The share of the charge above the reserve that a plan may count on.
_PLANNED = 0.9
_NEGLIGIBLE = 1e-4
_PRECISION = 2.0
# As shares of the charge that is left: from where an option counts as short, and how a shortage fades.
_SHORT, _MOST_REMEMBERED, _FORGOTTEN_PER_SECOND = 0.6, 1.1, 0.01


@dataclass(frozen=True, slots=True)
class Stage:
    """A phase. `used` is the share of each battery that it takes, and `end` is where the vehicle is afterwards."""

    task: str
    duration: float
    used: tuple[float, ...]
    end: Pose


def stages_of(trajectory: Trajectory, charges: Sequence[Charge]) -> list[Stage]:
    aircraft = [charge.aircraft for charge in charges] or [trajectory.aircraft]
    by_battery = [fold(merge(trajectory.legs, each), _MOST_PHASES) for each in aircraft]
    return [
        Stage(same[0].task, same[0].duration, tuple(phase.used for phase in same[: len(charges)]), same[0].end)
        for same in zip(*by_battery, strict=True)
    ]


def total_use(stages: Sequence[Stage], count: int) -> tuple[float, ...]:
    return tuple(sum(stage.used[index] for stage in stages) for index in range(count))


def chances_of_running_out(
    stages: Sequence[Stage], charges: Sequence[Charge], before: Sequence[Stage] = ()
) -> list[float]:
    """For each stage, the chance that a battery ends in it, given that all lasted through those `before` it."""
    chances = [0.0] * len(stages)
    for index, (charge, spent) in enumerate(zip(charges, total_use(before, len(charges)), strict=True)):
        uses = [TimedPhase("", 0.0, 0.0, used) for used in (spent, *(stage.used[index] for stage in stages))]
        chances = list(map(max, chances, shortfalls(uses, charge.left, charge.aircraft.battery.spread)[1:]))
    return chances


def payload_of(
    stages: Sequence[Stage], charges: Sequence[Charge], factor: str | None, before: Sequence[Stage] = ()
) -> list[dict[str, Any]]:
    """The stages as a candidate's `phases`. `factor` is the model's name for a battery that ends."""
    chances = chances_of_running_out(stages, charges, before)
    return [
        {
            "task": stage.task,
            "duration": round(min(stage.duration, _LONGEST), 2),
            "factors": {factor: float(f"{chance:.6g}")} if factor and charges else {},
        }
        for stage, chance in zip(stages, chances, strict=True)
    ]


class ShortageMemory:
    """Keeps an option that has been short of charge from seeming sound again at once, so that advice does not flap."""

    def __init__(self) -> None:
        self._worst: dict[str, tuple[float, float]] = {}

    def steadied(self, name: str, stages: list[Stage], charges: Sequence[Charge], now: float) -> list[Stage]:
        """The stages, taking no less of what is left than they lately did."""
        uses = zip(total_use(stages, len(charges)), charges, strict=True)
        share = max((used / charge.left for used, charge in uses if charge.left), default=0.0)
        then, before = self._worst.get(name, (now, 0.0))
        remembered = before - _FORGOTTEN_PER_SECOND * (now - then)
        self._worst[name] = now, min(max(share, remembered), _MOST_REMEMBERED)
        if not 0 < share < remembered or remembered < _SHORT:
            return stages
        return [replace(stage, used=tuple(used * remembered / share for used in stage.used)) for stage in stages]


def is_in_reach(stages: Sequence[Stage], charges: Sequence[Charge]) -> bool:
    """Whether these stages leave each battery its reserve, and next to no chance of running out."""
    uses = total_use(stages, len(charges))
    if any(used > _PLANNED * (charge.left - charge.reserve) for used, charge in zip(uses, charges, strict=True)):
        return False
    return sum(chances_of_running_out(stages, charges)) <= _NEGLIGIBLE


def split(stages: Sequence[Stage], seconds: float, pose: Pose) -> tuple[list[Stage], list[Stage]]:
    """The stages before and after a moment, at which the vehicle is in `pose`."""
    for index, stage in enumerate(stages):
        if seconds < stage.duration:
            share = seconds / stage.duration
            first = Stage(stage.task, seconds, tuple(share * used for used in stage.used), pose)
            rest = replace(
                stage, duration=stage.duration - seconds, used=tuple((1 - share) * used for used in stage.used)
            )
            return [*stages[:index], *[first] * (seconds > 0)], [rest, *stages[index + 1 :]]
        seconds -= stage.duration
    return list(stages), []


def last_turn_back(
    route: Trajectory,
    stages: Sequence[Stage],
    charges: Sequence[Charge],
    way_home: Callable[[Pose], list[Stage] | None],
) -> float | None:
    """The seconds for which the route can be flown with the way home still in reach. None if all of it is in reach.

    Flying on never brings home nearer by more than it costs, so the moment can be found by halving.
    """
    if is_in_reach(stages, charges):
        return None

    def can_return(seconds: float) -> bool:
        pose = route.pose_after(seconds)
        home = way_home(pose)
        return home is not None and is_in_reach([*split(stages, seconds, pose)[0], *home], charges)

    early, late = 0.0, sum(stage.duration for stage in stages)
    if not can_return(early):
        return 0.0
    while late - early > _PRECISION:
        middle = (early + late) / 2
        early, late = (middle, late) if can_return(middle) else (early, middle)
    return early
