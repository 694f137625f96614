"""A mission as an autopilot holds it, whether it came from a file or over a link. Numbers are MAVLink's."""

from dataclasses import dataclass, field
from enum import IntEnum, StrEnum
from functools import cached_property

from phasewise.plan.geometry import Place, place_at

ARDUPILOT = 3
PX4 = 12

ABOVE_SEA = frozenset({0, 5})
ABOVE_TERRAIN = frozenset({10, 11})
# Frame 2 means "not a position", yet some planners give it to items that have one.
GLOBAL_FRAMES = ABOVE_SEA | ABOVE_TERRAIN | {2, 3, 6}


class AirframeKind(StrEnum):
    MULTIROTOR = "multirotor"
    FIXED_WING = "fixed_wing"
    VTOL = "vtol"


def airframe_of(mav_type: int) -> AirframeKind | None:
    """The kind of a MAV_TYPE, or None if it flies in none of these ways. A helicopter counts as a multirotor."""
    if mav_type in (2, 3, 4, 13, 14, 15, 29, 35, 43):
        return AirframeKind.MULTIROTOR
    if 19 <= mav_type <= 25 or mav_type == 47:
        return AirframeKind.VTOL
    return AirframeKind.FIXED_WING if mav_type == 1 else None


class Command(IntEnum):
    WAYPOINT = 16
    LOITER_UNLIM = 17
    LOITER_TURNS = 18
    LOITER_TIME = 19
    RETURN_TO_LAUNCH = 20
    LAND = 21
    TAKEOFF = 22
    CONTINUE_AND_CHANGE_ALT = 30
    LOITER_TO_ALT = 31
    SPLINE_WAYPOINT = 82
    VTOL_TAKEOFF = 84
    VTOL_LAND = 85
    DELAY = 93
    PAYLOAD_PLACE = 94
    CONDITION_DELAY = 112
    DO_JUMP = 177
    DO_CHANGE_SPEED = 178
    DO_SET_HOME = 179
    DO_LAND_START = 189
    DO_SET_CAM_TRIGG_DIST = 206
    DO_SET_CAM_TRIGG_INTERVAL = 214
    JUMP_TAG = 600
    DO_JUMP_TAG = 601
    IMAGE_START_CAPTURE = 2000
    IMAGE_STOP_CAPTURE = 2001
    VIDEO_STOP_CAPTURE = 2501
    DO_VTOL_TRANSITION = 3000
    RALLY_POINT = 5100
    SCRIPT_TIME = 42702
    ATTITUDE_TIME = 42703


TAKEOFFS = frozenset({Command.TAKEOFF, Command.VTOL_TAKEOFF})
LANDINGS = frozenset({Command.LAND, Command.VTOL_LAND})
JUMPS = frozenset({Command.DO_JUMP, Command.DO_JUMP_TAG})
_VTOL_ONLY = frozenset({Command.VTOL_TAKEOFF, Command.VTOL_LAND, Command.DO_VTOL_TRANSITION})
_NAMES = {command.value: command.name for command in Command}
_LAST_NAVIGATION = 95
_REGION_OF_INTEREST = 80


@dataclass(frozen=True, slots=True)
class Item:
    """One mission item. `number` is what jumps and people call it. A parameter that is not set is 0.

    `surveys` marks part of a survey pattern. `opaque` names a pattern whose path its file does not hold.
    """

    number: int
    command: int
    frame: int = 3
    params: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)
    latitude: float = 0.0
    longitude: float = 0.0
    altitude: float = 0.0
    surveys: bool = False
    opaque: str | None = None

    @property
    def place(self) -> Place | None:
        return place_at(self.latitude, self.longitude) if self.frame in GLOBAL_FRAMES else None

    @property
    def navigates(self) -> bool:
        """Whether the mission waits for it. All other items take no time."""
        if self.command <= _LAST_NAVIGATION:
            return self.command != _REGION_OF_INTEREST
        return self.command in (Command.SCRIPT_TIME, Command.ATTITUDE_TIME)

    def __str__(self) -> str:
        return f"item {self.number} ({self.opaque or _NAMES.get(self.command, f'command {self.command}')})"


@dataclass(frozen=True)
class Plan:
    """A mission. `items` leaves out home, which ArduPilot keeps as item 0. What the source does not say is None.

    `notes` are the reader's remarks on the file.
    """

    items: tuple[Item, ...] = ()
    home: Place | None = None
    home_altitude: float | None = None
    rally: tuple[Place, ...] = ()
    autopilot: int | None = None
    airframe: AirframeKind | None = None
    cruise_speed: float | None = None
    hover_speed: float | None = None
    notes: tuple[str, ...] = field(default=(), compare=False)

    @cached_property
    def needs_vtol(self) -> bool:
        return any(item.command in _VTOL_ONLY for item in self.items)

    @cached_property
    def sea_level(self) -> float | None:
        """The sea's height above home. None if that is unknown, or would put the first take-off under the ground."""
        takeoff = next((item for item in self.items if item.command in TAKEOFFS), None)
        if self.home_altitude is None:
            return None
        if takeoff and takeoff.frame in ABOVE_SEA and 0 < takeoff.altitude < self.home_altitude:
            return None
        return -self.home_altitude

    def height_of(self, item: Item) -> float | None:
        """The item's height above home. None for an altitude of 0, which autopilots read as "stay at this height"."""
        if item.altitude == 0:
            return None
        return item.altitude + ((self.sea_level or 0.0) if item.frame in ABOVE_SEA else 0.0)

    def target_of(self, jump: Item) -> int | None:
        """The index that a jump leads to."""
        return self._targets.get((jump.command, jump.params[0]))

    def next_navigation(self, index: int) -> int | None:
        """The first item from `index` on that the mission waits for, passing over jumps."""
        return next((at for at in range(index, len(self.items)) if self.items[at].navigates), None)

    def nearest_approach(self, place: Place | None) -> int | None:
        """The index of the DO_LAND_START whose first position is nearest to `place`, if the mission has one."""

        def distance(index: int) -> float:
            first = next((item.place for item in self.items[index:] if item.place), None)
            return place.distance_to(first) if place and first else 0.0

        starts = [index for index, item in enumerate(self.items) if item.command == Command.DO_LAND_START]
        return min(starts, key=distance, default=None)

    def ends_at(self, index: int) -> bool:
        """Whether this is a return, or a landing from which neither a take-off nor a jump goes on."""
        if self.items[index].command not in LANDINGS:
            return self.items[index].command == Command.RETURN_TO_LAUNCH
        later = (item for item in self.items[index + 1 :] if item.navigates or item.command in JUMPS)
        following = next((item for item in later if item.command != Command.DELAY), None)
        return following is None or following.command not in TAKEOFFS | JUMPS

    @cached_property
    def _targets(self) -> dict[tuple[int, float], int]:
        targets: dict[tuple[int, float], int] = {}
        for index, item in enumerate(self.items):
            targets.setdefault((Command.DO_JUMP, item.number), index)
            if item.command == Command.JUMP_TAG:
                targets.setdefault((Command.DO_JUMP_TAG, item.params[0]), index)
        return targets
