"""The ways in which the vehicle can go on from where it is, each as a trajectory."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

from phasewise.plan.aircraft import Activity
from phasewise.plan.geometry import Place
from phasewise.plan.items import AirframeKind, Command
from phasewise.plan.manoeuvre import CONTINUE, LAND_HERE, RETURN_HOME, Manoeuvre, landing_places
from phasewise.plan.trajectory import NoHeadway, Trajectory
from phasewise_daemon.autopilot.battery import Charge
from phasewise_daemon.autopilot.map_file import Map
from phasewise_daemon.autopilot.progress import Progress

PARACHUTE = "parachute"
# A flight with no plan is taken to climb at least so high.
_LOW_HOVER = 10.0
_OVERHEAD = 20.0


@dataclass(frozen=True, slots=True)
class Circumstances:
    """All that the options depend on. `here` is the vehicle now, with nothing flown.

    `route` names what it is doing, and `start` is where its mission goes on, if at all. `airspeed` and `hover_speed`
    are measured. `trouble` is the pilot's words for what ends the job,
    and `grounded_by` for what forbids a take-off. `job_flown` is in seconds, and `surveyed` says
    that it counts only those with the camera running. It has `given_up` if anything went wrong before the job was done.
    """

    time: float
    here: Trajectory
    activity: Activity | None
    route: str
    start: int | None
    charges: tuple[Charge, ...] = ()
    airspeed: float | None = None
    hover_speed: float | None = None
    starts_flight: bool = False
    has_position: bool = True
    has_thrust: bool = True
    has_lift: bool = True
    has_control: bool = True
    trouble: str | None = None
    grounded_by: str | None = None
    job_flown: float = 0.0
    surveyed: bool = False
    given_up: bool = False

    @property
    def on_rotors_only(self) -> bool:
        return not self.has_thrust and self.here.airframe is AirframeKind.VTOL


class Manoeuvres:
    """`horizon` is for how long a flight without a plan goes on. `remarks` says what could not be timed.

    `needs_home` and `is_open_ended` tell of the route, once it has been flown.
    """

    def __init__(self, now: Circumstances, progress: Progress, settings: Map) -> None:
        self.remarks: list[str] = []
        self.horizon = settings.candidates.horizon
        self.needs_home = self.is_open_ended = False
        self._now, self._progress, self._plan, self._values = now, progress, progress.plan, settings.candidates.values

    def __iter__(self) -> Iterator[Manoeuvre]:
        now, plan, values = self._now, self._plan, self._values
        located = now.here.place is not None
        if now.route == CONTINUE:
            yield Manoeuvre(CONTINUE, values.carry_on, self._carry_on)
        if now.activity is None:
            return
        if (located and plan.home and now.has_control) or now.route == RETURN_HOME:
            yield Manoeuvre(RETURN_HOME, values.return_home, self.go_home, plan.home)
        elif now.has_control:
            self.remarks.append(f"{'home' if located else 'the position'} is not known, so no way home is offered")
        yield Manoeuvre(LAND_HERE, values.land_here, self._land_here)
        if located and now.has_control:
            yield from landing_places(plan, values, self._divert, partial(self._fly_mission, is_route=False))

    def fresh(self) -> Trajectory:
        """The vehicle now, at its measured speeds unless those are the mission's own doing."""
        now, here = self._now, replace(self._now.here, legs=[])
        if now.start is not None and now.activity is not None and now.route == CONTINUE:
            self._progress.sequencer_at(now.start, here)
        here.measure(airspeed=now.airspeed, hover_speed=now.hover_speed)
        fresh = here.starting_at(here.pose)
        fresh.surveying, fresh.legs = now.here.surveying, list(now.here.legs)
        return fresh

    def go_home(self, trajectory: Trajectory) -> None:
        home, is_route = self._plan.home, self._now.route == RETURN_HOME
        self.needs_home |= is_route
        if home is None or trajectory.place is None:
            trajectory.hold(self.horizon if is_route else 0.0)
            self._land_here(trajectory)
        elif (
            self._now.on_rotors_only
            or self._is_coming_down(trajectory, home)
            or self._needs_a_circuit(trajectory, home)
        ):
            self._divert(home, trajectory)
        else:
            trajectory.return_to(home)

    def _is_coming_down(self, trajectory: Trajectory, place: Place) -> bool:
        """Whether it is already landing there, so that going there costs no climb and no wait."""
        landing = self._now.activity is Activity.LAND and not trajectory.legs
        return landing and trajectory.distance_to(place) <= _OVERHEAD

    def _needs_a_circuit(self, trajectory: Trajectory, place: Place) -> bool:
        """Whether a VTOL on the wing is too near to brake for it. Once round costs less than hovering back."""
        on_wing = trajectory.airframe is AirframeKind.VTOL and trajectory.on_wing and self._now.has_thrust
        is_approaching = self._now.route != CONTINUE and not trajectory.legs
        return on_wing and not is_approaching and trajectory.distance_to(place) < trajectory.aircraft.hover_within

    def _divert(self, place: Place | None, trajectory: Trajectory) -> None:
        if place and self._needs_a_circuit(trajectory, place):
            trajectory.surveying = False
            trajectory.circle(1.0, 0.0)
            trajectory.place, trajectory.height = place, min(trajectory.height, trajectory.aircraft.safe_height)
        trajectory.divert_to(place, may_use_wing=not self._now.on_rotors_only)

    def _land_here(self, trajectory: Trajectory) -> None:
        trajectory.land_in_place(glides=self._now.route != LAND_HERE)

    def _carry_on(self, trajectory: Trajectory) -> None:
        if self._now.start is not None:
            self._fly_mission(self._now.start, trajectory, is_route=True)
            return
        if not trajectory.airborne:
            trajectory.take_off(max(trajectory.height, _LOW_HOVER))
        self._go_on_and_return(trajectory, is_route=True)

    def _fly_mission(self, start: int, trajectory: Trajectory, *, is_route: bool) -> None:
        sequencer = self._progress.sequencer_at(start, trajectory)
        if is_route:
            trajectory.measure(airspeed=self._now.airspeed, hover_speed=self._now.hover_speed)
        held = self._progress.held if is_route else 0.0
        sequencer.fly(start, jumped=self._progress.jumped, held=held, to_first_stop=True)
        if sequencer.blocked:
            raise NoHeadway
        for each in sequencer.untimed:
            instead = "a while there and a return stand in for it" if each.endless else "it is left out"
            self.remarks.append(f"not timed: {each}; {instead}")
        last = sequencer.last_flown
        self.needs_home |= is_route and last is not None and last.command == Command.RETURN_TO_LAUNCH
        if any(each.endless for each in sequencer.untimed):
            self._go_on_and_return(trajectory, is_route=is_route)
        elif trajectory.airborne or not trajectory.legs:
            self._return(trajectory, is_route=is_route)

    def _go_on_and_return(self, trajectory: Trajectory, *, is_route: bool) -> None:
        self.is_open_ended |= is_route
        trajectory.hold(self.horizon)
        self._return(trajectory, is_route=is_route)

    def _return(self, trajectory: Trajectory, *, is_route: bool) -> None:
        self.needs_home |= is_route
        trajectory.item = None
        self._divert(trajectory.home or self._plan.home, trajectory)
