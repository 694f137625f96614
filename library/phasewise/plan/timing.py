"""A whole plan, timed before the flight, with all that the timing leaves out or assumes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby, zip_longest

from phasewise.inputs.wording import listed
from phasewise.plan.aircraft import Aircraft
from phasewise.plan.geometry import CALM, Wind
from phasewise.plan.items import ABOVE_SEA, ABOVE_TERRAIN, PX4, AirframeKind, Command, Item, Plan
from phasewise.plan.order import Untimed, run_order
from phasewise.plan.phases import TimedPhase, fold, merge
from phasewise.plan.sequencer import Sequencer
from phasewise.plan.trajectory import NoHeadway, Trajectory

_MOST_PHASES = 64
_FAR_FROM_HOME, _OUT_OF_REACH = 10e3, 500e3
# Of the commands that are timed, those that PX4's FeasibilityChecker does not list.
_NOT_IN_PX4 = {
    Command.LOITER_TURNS,
    Command.CONTINUE_AND_CHANGE_ALT,
    Command.SPLINE_WAYPOINT,
    Command.PAYLOAD_PLACE,
    Command.CONDITION_DELAY,
    Command.ATTITUDE_TIME,
}


@dataclass(frozen=True, slots=True)
class PlanTiming:
    """A plan's phases, which leave out whatever is `untimed`, the trajectory, and the plan as it was flown."""

    airframe: AirframeKind
    phases: tuple[TimedPhase, ...]
    untimed: tuple[Untimed, ...]
    notes: tuple[str, ...]
    trajectory: Trajectory
    plan: Plan


def time_plan(
    plan: Plan,
    aircraft: Aircraft,
    *,
    wind: Wind = CALM,
    loiter: float | None = None,
    repeats: int | None = None,
    then_return: bool = False,
) -> PlanTiming:
    """The plan's timing. What `aircraft` was given wins over what the plan says, and that over the defaults."""
    notes = list(plan.notes)
    airframe = aircraft.airframe or (AirframeKind.VTOL if plan.needs_vtol else plan.airframe)
    if airframe is None:
        airframe = AirframeKind.MULTIROTOR
        notes.append("The file does not say what flies it, so it is timed for a multirotor. See --airframe.")
        if any(item.command == Command.RETURN_TO_LAUNCH for item in plan.items):
            notes[-1] += " ArduPlane would end the return by loitering, not by landing."
    figures = {"cruise_speed": plan.cruise_speed, "hover_speed": plan.hover_speed}
    aircraft = aircraft.model_copy(
        update={key: value for key, value in figures.items() if value and key not in aircraft.model_fields_set}
    )
    plan = _with_home(plan, notes)
    trajectory = Trajectory(aircraft, airframe, plan.home, wind=wind)
    sequencer = Sequencer(plan, trajectory, loiter, repeats)
    sequencer.fly()
    untimed = list(sequencer.untimed)
    if trajectory.airborne and not sequencer.blocked:
        last = sequencer.last_flown or plan.items[-1]
        if then_return:
            trajectory.item = None
            try:
                trajectory.return_to(trajectory.home)
            except NoHeadway as error:
                untimed.append(Untimed(last, f"is followed by a return that {error}"))
        elif last.command != Command.RETURN_TO_LAUNCH or loiter is not None:
            untimed.append(Untimed(last, "ends the mission in the air, with no landing"))
    phases = merge(trajectory.legs, aircraft)
    if len(phases) > _MOST_PHASES:
        notes.append(f"The plan has {len(phases):,} phases. The later ones are gathered by task, out of their order.")
    notes += [*_on_altitudes(plan, sequencer.reached), *_on_items(sequencer, airframe)]
    return PlanTiming(airframe, tuple(fold(phases, _MOST_PHASES)), tuple(untimed), tuple(notes), trajectory, plan)


def _with_home(plan: Plan, notes: list[str]) -> Plan:
    """The plan with its first position as home, if its own is missing or belongs to some other flight."""
    placed = [(item, item.place) for item in plan.items if item.navigates and item.place]
    if not placed:
        return plan
    first, place = placed[0]
    if plan.home is None:
        notes.append(f"The file has no home position, so the flight starts at {first}.")
        return replace(plan, home=place)
    nearest = min(plan.home.distance_to(each) for _, each in placed)
    far = f"Home is {nearest / 1000:,.0f} km from the mission"
    if nearest > _OUT_OF_REACH:
        notes.append(f"{far}, so it is taken for a mistake, and the flight starts and returns at {first}. Check both.")
        return replace(plan, home=place, home_altitude=None)
    if nearest > _FAR_FROM_HOME:
        notes.append(f"{far}, and the way there is timed. Is it left over from another flight?")
    return plan


def _on_altitudes(plan: Plan, reached: set[Item]) -> Iterator[str]:
    frames = {item.frame for item in reached if item.navigates and item.altitude}
    if frames & ABOVE_SEA and plan.sea_level is None:
        cause = "home's is not given" if plan.home_altitude is None else "that puts the take-off below home"
        yield f"Altitudes are marked as above sea level, but {cause}. They are read as above home."
    if frames & ABOVE_TERRAIN:
        yield "Altitudes above terrain are read as above home: the terrain is not known."


def _on_items(sequencer: Sequencer, airframe: AirframeKind) -> Iterator[str]:
    plan, legs = sequencer.plan, sequencer.trajectory.legs
    reached = [item for item in plan.items if item in sequencer.reached]
    if (longest := max(legs, key=lambda leg: leg.distance, default=None)) and longest.distance > _OUT_OF_REACH:
        to = "The return" if longest.item is None else f"The leg to item {longest.item}"
        yield f"{to} is {longest.distance / 1000:,.0f} km long. Is a coordinate mistyped?"
    if sequencer.resets_jumps and sequencer.trajectory.aircraft.resets_jumps is None:
        orders = (run_order(plan, 0, {}, sequencer.repeats, sequencer.most_steps, resets=r) for r in (True, False))
        if any(now != earlier for now, earlier in zip_longest(*orders)):
            yield (
                "A spent jump counts afresh when it is reached again, as in current ArduPilot. Older versions leave "
                'it spent: for those, put "resets_jumps: false" in the map.'
            )
    if plan.autopilot == PX4 and (refused := [item for item in plan.items if item.command in _NOT_IN_PX4]):
        yield f"PX4 refuses a mission that has {refused[0]}."
    if plan.rally and any(item.command == Command.RETURN_TO_LAUNCH for item in reached):
        yield "The return is timed to home. The autopilot may choose a rally point that is nearer."
    takes_off_again = any(not before.end.airborne for before in legs[:-1])
    if takes_off_again and plan.autopilot != PX4 and airframe is not AirframeKind.FIXED_WING:
        yield "The mission goes on after a landing, which ArduPilot does only with bit 2 of MIS_OPTIONS set."
    runs = [list(run) for flown, run in groupby(plan.items, lambda item: item in sequencer.reached) if not flown]
    if spans := [span(run[0].number, run[-1].number) for run in runs]:
        yield f"Never reached, and so left out: {'item' if sum(map(len, runs)) == 1 else 'items'} {listed(spans)}."


def span(first: int, last: int) -> str:
    return str(first) if first == last else f"{first}-{last}"
