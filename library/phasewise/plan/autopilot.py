"""What each mission item makes the aircraft do."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from phasewise.plan.flyer import Flyer, NoHeadway
from phasewise.plan.items import GLOBAL_FRAMES, LANDINGS, PX4, TAKEOFFS, Airframe, Command, Item, Plan
from phasewise.plan.order import Untimed, run_order

_VTOL_STATE_MC, _VTOL_STATE_FW = 3, 4
_DEFAULT_SPEED = -2
_SLOWEST, _FASTEST = 0.1, 500.0


@dataclass(slots=True)
class Autopilot:
    """Flies `plan` with `flyer`. `loiter` and `repeats` are the user's figures for what has no end in the plan."""

    plan: Plan
    flyer: Flyer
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

    def recall(self, index: int) -> None:
        """Takes on the speeds, the camera and the way of flying that the items before `index` have set."""
        for item in self.plan.items[:index]:
            self._set(item)

    def fly(
        self, start: int = 0, *, jumped: Mapping[int, int] | None = None, held: float = 0.0, to_first_stop: bool = False
    ) -> None:
        """`held` seconds of the first item's wait are over. `to_first_stop` ends at whatever is endless."""
        self._held = held
        landed = False
        for step in run_order(
            self.plan, start, jumped or {}, self.repeats, max(self.most_steps, 2 * len(self.plan.items))
        ):
            if isinstance(step, Untimed):
                self.untimed[step] = None
            elif landed and step.navigates and step.command not in (*TAKEOFFS, Command.DELAY):
                return  # Only a take-off goes on from a landing. What else follows is another way to land.
            else:
                self.reached.add(step)
                self.flyer.item = step.number
                try:
                    self._run(step)
                except NoHeadway as error:
                    self.untimed[Untimed(step, str(error))] = None
                    self.blocked = True
                    return
                if step.command == Command.RETURN_TO_LAUNCH:
                    return
                landed = step.command in LANDINGS or (landed and not self.flyer.airborne)
            if to_first_stop and any(each.endless for each in self.untimed):
                return

    def _run(self, item: Item) -> None:
        self._set(item)
        self.flyer.surveying = item.surveys or self.camera_runs
        if item.opaque:
            self._name(item, "is a pattern whose path the file does not hold")
        elif item.command == Command.DO_VTOL_TRANSITION and self.flyer.airborne:
            self.flyer.change_to(wing=self.wants_wing)
        elif item.command == Command.CONDITION_DELAY and self.plan.autopilot == PX4:
            self._wait(item.params[0])  # ArduPilot flies on, and delays only the items that take no time.
        elif item.navigates:
            self.last_flown = item
            self._navigate(item)
            self._held = 0.0

    def _set(self, item: Item) -> None:
        first, second, third = item.params[:3]
        match item.command:
            case Command.DO_CHANGE_SPEED if second == _DEFAULT_SPEED or _SLOWEST <= second <= _FASTEST:
                self._change_speed(first, None if second == _DEFAULT_SPEED else second)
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

    def _change_speed(self, kind: float, speed: float | None) -> None:
        flyer = self.flyer
        on_wing = flyer.airframe is Airframe.FIXED_WING or (flyer.airframe is Airframe.VTOL and self.wants_wing)
        if kind == 2:
            flyer.hover_climb_rate = speed
        elif kind == 3:
            flyer.hover_sink_rate = speed
        elif not on_wing:
            flyer.hover_speed = speed
        elif kind == 0 or self.plan.autopilot == PX4:
            flyer.airspeed = speed  # To ArduPlane, a ground speed is only a least one.

    def _navigate(self, item: Item) -> None:
        flyer, height = self.flyer, self.plan.height_of(item)
        first, _, third = item.params[:3]
        if item.command == Command.DELAY:
            if first < 0 and flyer.airborne:
                self._name(item, "waits for a time of day")
            self._wait(first)
            return
        if item.command != Command.RETURN_TO_LAUNCH and item.frame not in GLOBAL_FRAMES:
            self._name(item, f"has its position in frame {item.frame}, which is not on the map")
            return
        if item.command in TAKEOFFS:
            flyer.take_off(flyer.aircraft.safe_height if height is None else height)
            return
        if not flyer.airborne and (item.command not in LANDINGS or item.place):
            flyer.take_off(min(flyer.aircraft.safe_height, height or flyer.aircraft.safe_height))
        match item.command:
            case Command.RETURN_TO_LAUNCH:
                if self.plan.home is None:
                    self._name(item, "leads home, which is not known")
                flyer.divert_to(self.plan.home)
            case Command.LAND | Command.VTOL_LAND:
                # Planners leave any altitude in a landing item, so it counts only if it makes the way down longer.
                flyer.land(item.place, min(0.0, height or 0.0), may_use_wing=self.wants_wing)
            case Command.WAYPOINT | Command.SPLINE_WAYPOINT:
                self._go(item)
                self._wait(0.0 if flyer.on_wing else first)
            case Command.LOITER_TIME:
                self._go(item)
                self._wait(first)
            case Command.LOITER_TURNS:
                self._go(item)
                flyer.circle(abs(first), abs(third))
            case Command.LOITER_TO_ALT:
                self._go(item, level=True)
                flyer.fly_to(None, height)
            case Command.CONTINUE_AND_CHANGE_ALT:
                flyer.fly_to(None, height)
            case Command.LOITER_UNLIM:
                self._go(item)
                if self.loiter is None:
                    self._name(item, "loiters without end", endless=True)
                self._wait(self.loiter or 0.0)
            case Command.PAYLOAD_PLACE:
                self._place(item)
            case Command.ATTITUDE_TIME:
                self._wait(first)
            case _:
                self._name(item, "is a command whose duration is not known")

    def _go(self, item: Item, *, level: bool = False) -> None:
        self.flyer.change_to(wing=self.wants_wing)
        self.flyer.fly_to(item.place, None if level else self.plan.height_of(item))

    def _place(self, item: Item) -> None:
        """Down to the ground, or by the item's greatest descent, and up again."""
        flyer = self.flyer
        flyer.fly_to(item.place, self.plan.height_of(item))
        flyer.change_to(wing=False)
        top = flyer.height
        flyer.fly_to(None, top - item.params[0] if 0 < item.params[0] < top else min(0.0, top))
        flyer.fly_to(None, top)

    def _wait(self, seconds: float) -> None:
        if self.flyer.airborne:
            self.flyer.hold(seconds - self._held)

    def _name(self, item: Item, cause: str, *, endless: bool = False) -> None:
        self.untimed[Untimed(item, cause, endless)] = None
