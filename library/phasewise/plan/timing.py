"""A whole plan, timed before the flight, with all that the timing leaves out or assumes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby

from phasewise.inputs.wording import listed
from phasewise.plan.aircraft import Aircraft
from phasewise.plan.autopilot import Autopilot
from phasewise.plan.flyer import Flyer, NoHeadway
from phasewise.plan.geometry import CALM, Wind
from phasewise.plan.items import ABOVE_SEA, ABOVE_TERRAIN, Airframe, Item, Plan
from phasewise.plan.order import Untimed
from phasewise.plan.phases import TimedPhase, fold, merge

_MOST_PHASES = 64


@dataclass(frozen=True, slots=True)
class Timing:
    """The phases leave out whatever is `untimed`."""

    airframe: Airframe
    phases: tuple[TimedPhase, ...]
    untimed: tuple[Untimed, ...]
    notes: tuple[str, ...]


def time_plan(
    plan: Plan,
    aircraft: Aircraft,
    *,
    wind: Wind = CALM,
    loiter: float | None = None,
    repeats: int | None = None,
    then_return: bool = False,
) -> Timing:
    """What `aircraft` was given wins over what the plan says, and that over the defaults."""
    notes = []
    airframe = aircraft.airframe or (Airframe.VTOL if plan.needs_vtol else plan.airframe)
    if airframe is None:
        airframe = Airframe.MULTIROTOR
        notes.append("The file does not say what flies it, so it is timed for a multirotor. See --airframe.")
    speeds = {"cruise_speed": plan.cruise_speed, "hover_speed": plan.hover_speed}
    aircraft = aircraft.model_copy(
        update={key: speed for key, speed in speeds.items() if speed and key not in aircraft.model_fields_set}
    )
    if plan.home is None and (first := next((item for item in plan.items if item.navigates and item.place), None)):
        plan = replace(plan, home=first.place)
        notes.append(f"The file has no home position, so the flight starts at {first}.")
    flyer = Flyer(aircraft, airframe, plan.home, wind=wind)
    autopilot = Autopilot(plan, flyer, loiter, repeats)
    autopilot.fly()
    untimed = list(autopilot.untimed)
    if flyer.airborne and not autopilot.blocked:
        last = autopilot.last_flown or plan.items[-1]
        if then_return:
            flyer.item = None
            try:
                flyer.divert_to(plan.home)
            except NoHeadway as error:
                untimed.append(Untimed(last, f"is followed by a return that {error}"))
        else:
            untimed.append(Untimed(last, "ends the mission in the air, with no landing"))
    phases = merge(flyer.legs, aircraft)
    if len(phases) > _MOST_PHASES:
        notes.append(f"The plan has {len(phases):,} phases. The later ones are gathered by task, out of their order.")
    notes += _remarks(plan, autopilot.reached)
    return Timing(airframe, tuple(fold(phases, _MOST_PHASES)), tuple(untimed), tuple(notes))


def _remarks(plan: Plan, reached: set[Item]) -> Iterator[str]:
    frames = {item.frame for item in reached if item.navigates and item.altitude}
    if frames & ABOVE_SEA and plan.sea_level is None:
        cause = "home's is not given" if plan.home_altitude is None else "that puts the take-off below home"
        yield f"Altitudes are marked as above sea level, but {cause}. They are read as above home."
    if frames & ABOVE_TERRAIN:
        yield "Altitudes above terrain are read as above home: the terrain is not known."
    runs = [list(run) for flown, run in groupby(plan.items, lambda item: item in reached) if not flown]
    if spans := [span(run[0].number, run[-1].number) for run in runs]:
        yield f"Never reached, and so left out: {'item' if sum(map(len, runs)) == 1 else 'items'} {listed(spans)}."


def span(first: int, last: int) -> str:
    return str(first) if first == last else f"{first}-{last}"
