"""How an aircraft performs, and what its model calls each way of flying: the `aircraft` section of a map.

The defaults describe the example vehicle. Lengths are in metres, and speeds in m/s.
"""

from enum import StrEnum
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

from pydantic import AfterValidator, BaseModel, ConfigDict

from phasewise.errors import InputError, did_you_mean
from phasewise.inputs.fields import Duration, Name, NotNegative, Number, PositiveDuration, Probability
from phasewise.inputs.wording import listed
from phasewise.inputs.yaml_file import read_yaml
from phasewise.plan.items import PX4, AirframeKind


class Activity(StrEnum):
    """A way of flying. The map says which of the model's tasks each one is."""

    TAKEOFF = "takeoff"
    HOVER = "hover"
    HOVER_SURVEY = "hover_survey"
    LAND = "land"
    TRANSITION = "transition"
    LAUNCH = "launch"
    CLIMB = "climb"
    CRUISE = "cruise"
    LOITER = "loiter"
    SURVEY = "survey"
    DESCEND = "descend"
    RUNWAY = "runway"


ON_ROTORS = frozenset({Activity.TAKEOFF, Activity.HOVER, Activity.HOVER_SURVEY, Activity.LAND})
_TASKS = {Activity.HOVER_SURVEY: "hover", Activity.LAUNCH: "climb", Activity.LOITER: "cruise"}
_DRAW = dict.fromkeys(ON_ROTORS, 4.0) | {
    Activity.TRANSITION: 4.0,
    Activity.LAUNCH: 2.0,
    Activity.CLIMB: 2.0,
    Activity.DESCEND: 0.0,
    Activity.RUNWAY: 0.0,
}


def within(least: float, most: float) -> AfterValidator:
    def check(value: float) -> float:
        if not least <= value <= most:
            raise ValueError(f"{value:g} is out of range: it must be from {least:g} to {most:g}.")
        return value

    return AfterValidator(check)


def _fits_a_topic(name: str) -> str:
    if not 0 < len(name) <= 200 or not name.isprintable() or "+" in name or "#" in name:
        raise ValueError('a name has 1 to 200 printable characters, without "+" and "#".')
    return name


ModelName = Annotated[Name, AfterValidator(_fits_a_topic)]
Speed = Annotated[Number, within(0.1, 500)]
Acceleration = Annotated[Number, within(0.01, 1000)]
Length = Annotated[NotNegative, within(0, 1e6)]
Span = Annotated[PositiveDuration, within(1e-3, 1e7)]


class Section(BaseModel):
    """A part of a map, in which an unknown key is refused."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class Battery(Section):
    """The flight battery. A full one lasts `endurance` at a draw of 1; `spread` is the sigma of its logarithm."""

    factor: ModelName | None = "energy"
    endurance: Span = 7200.0
    spread: Annotated[Probability, within(0.02, 1)] = 0.12
    draw: dict[Activity, Annotated[Number, within(0, 1000)]] = {}

    def used(self, activity: Activity, seconds: float) -> float:
        """The share of a full battery that this takes."""
        return self.draw.get(activity, _DRAW.get(activity, 1.0)) * seconds / self.endurance


class RotorLimits(NamedTuple):
    """The figures of flight on rotors whose defaults differ between autopilots."""

    acceleration: float
    vertical_acceleration: float
    jerk: float
    touchdown_rate: float
    touchdown_height: float
    return_wait: float


_ARDUCOPTER = RotorLimits(2.5, 1.0, 1.0, 0.5, 10.0, 5.0)
_QUADPLANE = RotorLimits(1.0, 1.0, 1.0, 0.5, 6.0, 0.0)
_PX4 = RotorLimits(3.0, 3.0, 4.0, 0.7, 7.5, 0.0)


class Aircraft(Section):
    """An aircraft's performance. Where a figure is None, another or the autopilot's default stands in."""

    airframe: AirframeKind | None = None
    cruise_speed: Speed = 22.0
    wing_speed: Speed = 16.0
    climb_rate: Speed = 2.5
    sink_rate: Speed = 2.5
    loiter_radius: Length = 80.0
    level_within: Length = 30.0
    hover_speed: Speed = 5.0
    hover_airspeed: Speed = 15.0
    hover_climb_rate: Speed = 2.0
    hover_sink_rate: Speed = 1.0
    hover_within: Length = 300.0
    safe_height: Length = 30.0
    transition: Span = 20.0
    ground_time: Span = 10.0
    back_transition: Span | None = None
    bank_angle: Annotated[Number, within(5, 90)] = 45.0
    waypoint_radius: Length = 90.0
    hover_acceleration: Acceleration | None = None
    hover_vertical_acceleration: Acceleration | None = None
    hover_jerk: Acceleration | None = None
    hover_radius: Length = 2.0
    circle_rate: Annotated[Number, within(0.1, 360)] = 20.0
    circle_radius: Length = 10.0
    land_rate: Speed | None = None
    touchdown_rate: Speed | None = None
    touchdown_height: Length | None = None
    return_height: Length | None = None
    return_speed: Speed | None = None
    return_wait: Annotated[Duration, within(0, 1e7)] | None = None
    after_return: Literal["land", "loiter", "approach", "home_then_approach"] | None = None
    resets_jumps: bool | None = None
    tasks: dict[Activity, ModelName] = {}
    battery: Battery = Battery()

    def task(self, activity: Activity) -> str:
        return self.tasks.get(activity) or _TASKS.get(activity, activity.value)

    def rotor_limits(self, kind: AirframeKind, autopilot: int | None) -> RotorLimits:
        """The figures that are given, and for the rest the defaults of the autopilot that flies it."""
        usual = _PX4 if autopilot == PX4 else _ARDUCOPTER if kind is AirframeKind.MULTIROTOR else _QUADPLANE
        return RotorLimits(
            self.hover_acceleration or usual.acceleration,
            self.hover_vertical_acceleration or usual.vertical_acceleration,
            self.hover_jerk or usual.jerk,
            self.touchdown_rate or usual.touchdown_rate,
            usual.touchdown_height if self.touchdown_height is None else self.touchdown_height,
            usual.return_wait if self.return_wait is None else self.return_wait,
        )


class _AircraftOfMap(BaseModel):
    """The part of a map that timing reads. Its other keys are the bridge's."""

    format: Literal[1]
    aircraft: Aircraft


def map_path(name: str) -> Path:
    """The file of that name or, failing that, the shipped map."""
    shipped = {path.stem: path for path in sorted(Path(str(files("phasewise.config")), "mavlink").glob("*.yaml"))}
    try:
        if Path(name).is_file() or (Path(name).exists() and name not in shipped):
            return Path(name)
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror}.") from None
    if (found := shipped.get(name.lower().removesuffix(".yaml"))) is None:
        hint = did_you_mean(name, shipped) or f" The shipped maps are {listed(shipped)}."
        raise InputError(f"{name}: there is no such file or shipped map.{hint}")
    return found


def read_aircraft(name: str) -> Aircraft:
    return read_yaml(map_path(name), _AircraftOfMap).aircraft
