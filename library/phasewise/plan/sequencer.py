"""What each mission item makes the aircraft do."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from phasewise.plan.items import GLOBAL_FRAMES, LANDINGS, PX4, TAKEOFFS, AirframeKind, Command, Item, Plan
from phasewise.plan.order import Untimed, resets_jumps, run_order
from phasewise.plan.trajectory import NoHeadway, Trajectory

_VTOL_STATE_MC, _VTOL_STATE_FW = 3, 4
_DEFAULT_SPEED = -2
_SLOWEST, _FASTEST = 0.1, 500.0
_AIRSPEED, _CLIMB, _DESCENT = 0, 2, 3  # SPEED_TYPE


@dataclass(slots=True)
class Sequencer:
    """Runs a plan's items as its autopilot would, and so extends `trajectory`.

    `loiter` and `repeats` are the user's figures for what has no end in the plan.
    """

    plan: Plan
    trajectory: Trajectory
    loiter: float | None = None
    repeats: int | None = None
    most_steps: int = 50_000
    untimed: dict[Untimed, None] = field(default_factory=dict)
    reached: set[Item] = field(default_factory=set)
    wants_wing: bool = True
    camera_runs: bool = False
    blocked: bool = False
    last_flown: Item | None = None
    _held: float = 0.0
    _has_returned: bool = False

    def __post_init__(self) -> None:
        trajectory, plan = self.trajectory, self.plan
        trajectory.home = plan.home or trajectory.home
        trajectory.autopilot = plan.autopilot or trajectory.autopilot
        trajectory.elevation = plan.home_altitude or trajectory.elevation

    @property
    def resets_jumps(self) -> bool:
        return resets_jumps(self.plan, self.trajectory.aircraft)

    def recall(self, index: int) -> None:
        """Takes on the speeds, the camera and the way of flying that the items before `index` have set."""
        for item in self.plan.items[:index]:
            self._set(item)

    def fly(
        self, start: int = 0, *, jumped: Mapping[int, int] | None = None, held: float = 0.0, to_first_stop: bool = False
    ) -> None:
        """Flies from the item at index `start`, of whose wait `held` seconds are over.

        `to_first_stop` ends at whatever is endless.
        """
        self._held = held
        landed = False
        most_steps = max(self.most_steps, 2 * len(self.plan.items))
        for step in run_order(self.plan, start, jumped or {}, self.repeats, most_steps, resets=self.resets_jumps):
            if isinstance(step, Untimed):
                self.untimed[step] = None
            elif landed and step.navigates and step.command not in (*TAKEOFFS, Command.DELAY):
                return  # Only a take-off goes on from a landing. What else follows is another way to land.
            else:
                self.reached.add(step)
                self.trajectory.item = step.number
                try:
                    self._run(step)
                except NoHeadway as error:
                    self.untimed[Untimed(step, str(error))] = None
                    self.blocked = True
                    return
                if step.command == Command.RETURN_TO_LAUNCH:
                    return
                landed = step.command in LANDINGS or (landed and not self.trajectory.airborne)
            if to_first_stop and any(each.endless for each in self.untimed):
                return

    def _run(self, item: Item) -> None:
        self._set(item)
        self.trajectory.surveying = item.surveys or self.camera_runs
        if item.opaque:
            self._name(item, "is a pattern whose path the file does not hold")
        elif item.command == Command.DO_VTOL_TRANSITION and self.trajectory.airborne:
            self._transition(item)
        elif item.command == Command.DO_SET_HOME:
            self.trajectory.home = (None if item.params[0] == 1 else item.place) or self.trajectory.place
        elif item.navigates:
            self.last_flown = item
            self._navigate(item)
            self._held = 0.0

    def _set(self, item: Item) -> None:
        first, second, third = item.params[:3]
        match item.command:
            case Command.DO_CHANGE_SPEED:
                self._change_speed(first, second)
            case Command.DO_VTOL_TRANSITION if first in (_VTOL_STATE_MC, _VTOL_STATE_FW):
                self.wants_wing = first == _VTOL_STATE_FW
            case Command.TAKEOFF | Command.VTOL_TAKEOFF:
                # After a plain take-off, PX4 stays on the rotors until an item asks for the wing.
                self.wants_wing = item.command == Command.VTOL_TAKEOFF or self.plan.autopilot != PX4
            case Command.DO_SET_CAM_TRIGG_DIST:
                self.camera_runs = first > 0
            case Command.DO_SET_CAM_TRIGG_INTERVAL if first:
                self.camera_runs = first > 0
            case Command.IMAGE_START_CAPTURE if third == 0 and second > 0:
                self.camera_runs = True
            case Command.IMAGE_STOP_CAPTURE | Command.LAND | Command.VTOL_LAND:
                self.camera_runs = False

    def _change_speed(self, kind: float, value: float) -> None:
        trajectory = self.trajectory
        speed = value if _SLOWEST <= value <= _FASTEST else None
        multirotor = trajectory.airframe is AirframeKind.MULTIROTOR
        if self.plan.autopilot == PX4:
            # PX4 does not read the kind, and takes anything but a speed to mean its own.
            if multirotor or (trajectory.airframe is AirframeKind.VTOL and not self.wants_wing):
                trajectory.hover_speed = speed
            else:
                trajectory.airspeed = speed
        elif not multirotor:
            # To ArduPlane a ground speed is only a least one, and its rotors keep their own speeds.
            if kind == _AIRSPEED and (speed or value == _DEFAULT_SPEED):
                trajectory.airspeed = speed
        elif speed and kind == _CLIMB:
            trajectory.hover_climb_rate = speed
        elif speed and kind == _DESCENT:
            trajectory.hover_sink_rate = speed
        elif speed:
            trajectory.hover_speed = speed

    def _transition(self, item: Item) -> None:
        """Changes on the way to the next position. PX4 comes back to the waypoint that it braked beyond."""
        trajectory, here = self.trajectory, self.trajectory.place
        if self.plan.autopilot == PX4 and not self.wants_wing:
            trajectory.change_to(wing=False)
            trajectory.fly_to(here)
            return
        following = self.plan.next_navigation(self.plan.items.index(item))
        trajectory.change_to(
            wing=self.wants_wing, towards=None if following is None else self.plan.items[following].place
        )

    def _navigate(self, item: Item) -> None:
        trajectory, height = self.trajectory, self.plan.height_of(item)
        first, second, third = item.params[:3]
        if item.command == Command.DELAY:
            if first < 0 and trajectory.airborne:
                self._name(item, "waits for a time of day")
            self._wait(first)
            return
        if item.command != Command.RETURN_TO_LAUNCH and item.frame not in GLOBAL_FRAMES:
            self._name(item, f"has its position in frame {item.frame}, which is not on the map")
            return
        if item.command in TAKEOFFS:
            trajectory.take_off(trajectory.aircraft.safe_height if height is None else height)
            goes_on = self.plan.autopilot == PX4 and trajectory.airframe is not AirframeKind.FIXED_WING
            if goes_on and trajectory.distance_to(item.place) > trajectory.aircraft.hover_radius:
                self._go(item, level=True)  # PX4 climbs where it stands, and then flies to the item.
            return
        if not trajectory.airborne and (item.command not in LANDINGS or item.place):
            trajectory.take_off(min(trajectory.aircraft.safe_height, height or trajectory.aircraft.safe_height))
        match item.command:
            case Command.RETURN_TO_LAUNCH:
                self._return(item)
            case Command.LAND | Command.VTOL_LAND:
                # Planners leave any altitude in a landing item, so it counts only if it makes the way down longer.
                ground = min(0.0, height or 0.0)
                trajectory.land(item.place, ground, may_use_wing=self.wants_wing, descends=False)
            case Command.WAYPOINT | Command.SPLINE_WAYPOINT:
                self._go(item)
                if self.plan.autopilot == PX4 and not trajectory.on_wing:
                    self._wait(first)
                elif trajectory.airframe is AirframeKind.MULTIROTOR:
                    self._wait(int(first))  # ArduCopter keeps whole seconds, and ArduPlane holds at no waypoint.
            case Command.LOITER_TIME:
                self._go(item)
                self._wait(first)
                self._leave_circle(0.0)
            case Command.LOITER_TURNS:
                self._go(item)
                trajectory.circle(abs(first), abs(third))
                self._leave_circle(abs(third))
            case Command.LOITER_TO_ALT:
                self._go(item, level=True)
                trajectory.fly_to(None, height)
                self._leave_circle(abs(second))
            case Command.CONTINUE_AND_CHANGE_ALT:
                trajectory.fly_to(None, height)
            case Command.LOITER_UNLIM:
                self._go(item)
                self._loiter(item, "loiters without end")
            case Command.PAYLOAD_PLACE:
                self._place(item)
            case Command.ATTITUDE_TIME:
                self._wait(first)
            case _:
                self._name(item, "is a command whose duration is not known")

    def _go(self, item: Item, *, level: bool = False) -> None:
        trajectory = self.trajectory
        trajectory.change_to(wing=self.wants_wing, towards=item.place)
        trajectory.fly_to(
            item.place,
            None if level else self.plan.height_of(item),
            rounds=trajectory.on_wing or item.command != Command.LOITER_TURNS,
            # ArduPlane passes a waypoint at any height, where PX4 circles until it has reached the item's.
            waits=self.plan.autopilot == PX4 or item.command not in (Command.WAYPOINT, Command.SPLINE_WAYPOINT),
        )

    def _leave_circle(self, radius: float) -> None:
        """A wing circles on until it faces its next leg, which takes half a turn on average."""
        if self.trajectory.on_wing:
            self.trajectory.circle(0.5, radius)

    def _loiter(self, item: Item, cause: str) -> None:
        if self.loiter is None:
            self._name(item, cause, endless=True)
        self._wait(self.loiter or 0.0)

    def _return(self, item: Item) -> None:
        trajectory, kind, px4 = self.trajectory, self.trajectory.airframe, self.plan.autopilot == PX4
        if trajectory.home is None:
            self._name(item, "leads home, which is not known")
        # By default a multirotor lands, ArduPlane circles (RTL_AUTOLAND, Q_RTL_MODE), and PX4 flies an approach.
        default = "land" if kind is AirframeKind.MULTIROTOR else "approach" if px4 else "loiter"
        ending = trajectory.aircraft.after_return or default
        if ending.endswith("approach") and not self._has_returned and self.plan.nearest_approach(None) is not None:
            self._has_returned, self.wants_wing, self.camera_runs, trajectory.airspeed = True, True, False, None
            if ending == "home_then_approach":
                trajectory.return_to(trajectory.home, lands=False)
            self.fly(self.plan.nearest_approach(trajectory.place) or 0)
            return
        lands = ending == "land" or (ending != "loiter" and kind is not AirframeKind.FIXED_WING and px4)
        trajectory.return_to(trajectory.home, lands=lands)
        if not lands:
            self._loiter(item, 'loiters at home without end, unless the map says "after_return: land"')

    def _place(self, item: Item) -> None:
        """Flies there at its present height, down to the ground or by the item's limit, and up again."""
        trajectory = self.trajectory
        trajectory.fly_to(item.place, rounds=True)
        trajectory.change_to(wing=False, towards=item.place)
        trajectory.fly_to(item.place)
        top = trajectory.height
        trajectory.fly_to(None, top - item.params[0] if 0 < item.params[0] < top else min(0.0, top))
        trajectory.fly_to(None, top)

    def _wait(self, seconds: float) -> None:
        if self.trajectory.airborne:
            self.trajectory.hold(seconds - self._held)

    def _name(self, item: Item, cause: str, *, endless: bool = False) -> None:
        self.untimed[Untimed(item, cause, endless)] = None
