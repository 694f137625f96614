"""A map: what a vehicle's MAVLink messages mean for its model."""

import re
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from phasewise.errors import did_you_mean
from phasewise.inputs.fields import Duration, Name, NotNegative, Number, Probability
from phasewise.inputs.wording import shown
from phasewise.inputs.yaml_file import read_yaml
from phasewise.plan.aircraft import Activity, Aircraft, Length, ModelName, Section, Span, Speed, map_path, within
from phasewise.plan.manoeuvre import FixedPhase, OptionValues, Worth
from phasewise_daemon.autopilot.modes import MODES
from phasewise_daemon.autopilot.monitors.settings import Debounce, MonitorSettings, Timing
from phasewise_daemon.autopilot.sources.dialect import KINDS_BY_NAME, mavlink2
from phasewise_daemon.core.messages import MAX_PHASES

SENSORS: dict[str, int] = {
    entry.name.removeprefix("MAV_SYS_STATUS_").removeprefix("SENSOR_"): bit
    for bit, entry in mavlink2.enums["MAV_SYS_STATUS_SENSOR"].items()
    if not entry.name.endswith("ENUM_END")
}
_SENSOR_KEYS = ("required", "stays_enabled", "once_healthy")
_OWN_NAMES = re.compile(r"continue|return_home|land_here|(rally|landing|approach)_[0-9]+")


def _one_of(kind: str, known: set[str]) -> AfterValidator:
    def check(name: str) -> str:
        if name not in known:
            raise ValueError(f"{shown(name)} is not {kind}.{did_you_mean(name, known)}")
        return name

    return AfterValidator(check)


Modes = list[Annotated[Name, _one_of("a flight mode", MODES)]]


class HealthCheck(Section):
    """A `sensor` bit of SYS_STATUS, or a `field` of a `message` with what it is while all is well."""

    sensor: Annotated[Name, _one_of("a sensor of SYS_STATUS", set(SENSORS))] | None = None
    required: bool = False
    stays_enabled: bool = False
    once_healthy: bool = False
    message: Annotated[Name, _one_of("a MAVLink message", set(KINDS_BY_NAME))] | None = None
    field: Name | None = None
    at_least: Number | None = None
    at_most: Number | None = None
    bits_set: Annotated[int, Field(gt=0)] | None = None
    bits_clear: Annotated[int, Field(gt=0)] | None = None
    unknown: Number | None = None
    where: dict[Name, Number] = Field({})
    silent_after: Span | None = None

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if self.sensor is not None:
            if stray := sorted(self.model_fields_set - {"sensor", *_SENSOR_KEYS}):
                raise ValueError(f'"{stray[0]}" does not go with "sensor".')
            return self
        if self.message is None or self.field is None:
            raise ValueError('a check has either "sensor", or "message" and "field".')
        if key := next((key for key in _SENSOR_KEYS if getattr(self, key)), None):
            raise ValueError(f'"{key}" goes only with "sensor".')
        if (self.at_least, self.at_most, self.bits_set, self.bits_clear) == (None,) * 4:
            raise ValueError('say what is healthy, with "at_least", "at_most", "bits_set" or "bits_clear".')
        kind = KINDS_BY_NAME[self.message]
        lengths = dict(zip(kind.ordered_fieldnames, kind.array_lengths, strict=True))
        numbers = [
            name
            for name, of_type in zip(kind.fieldnames, kind.fieldtypes, strict=True)
            if of_type != "char" and not lengths[name]
        ]
        for name in (self.field, *self.where):
            if name not in numbers:
                raise ValueError(f"{self.message} has no number called {shown(name)}.{did_you_mean(name, numbers)}")
        return self


class CheckedUnit(Timing):
    """A component or a gate. It is healthy while all of its checks are. With `only_ok`, it is never reported failed."""

    checks: list[HealthCheck] = Field(min_length=1)
    warms_up: bool = False
    only_ok: bool = False
    mode: ModelName | None = None
    label: Name | None = None


class WindCurve(Section):
    """Points of wind speed and a factor's law, joined by straight lines."""

    rate_per_h: list[tuple[NotNegative, Annotated[Number, within(0, 1e12)]]] = Field([])
    probability: list[tuple[NotNegative, Probability]] = Field([])
    valid_for: Span = 3600.0

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if bool(self.rate_per_h) == bool(self.probability):
            raise ValueError('give points under exactly one of "rate_per_h" and "probability".')
        if any(left[0] >= right[0] for left, right in pairwise(self.rate_per_h or self.probability)):
            raise ValueError("the wind speeds must rise from each point to the next.")
        return self


class BatteryAlarm(Section):
    """The autopilot's word that at most `charge` is left. In `texts`, `*` stands for anything."""

    charge: Probability
    texts: list[Name] = Field([])


class Alarms(Section):
    low: BatteryAlarm = BatteryAlarm(charge=0.1)
    critical: BatteryAlarm = BatteryAlarm(charge=0.04)


class FlightBattery(Section):
    """A battery that flies the aircraft. `number` is the autopilot's own, from 1, and `capacity` is in mAh.

    `monitor` is reported failed when its monitor dies, and `low` when the autopilot raises an alarm.
    """

    number: Annotated[int, Field(ge=1, le=256)] = 1
    capacity: Annotated[Number, within(1, 1e9)] | None = None
    powers: Literal["all", "lift", "forward"] = "all"
    monitor: ModelName | None = None
    low: ModelName | None = None


class FlightModes(Section):
    mission: Modes = Field([])
    takeoff: Modes = Field([])
    return_home: Modes = Field([])
    land: Modes = Field([])
    on_rotors: Modes = Field([])


class FixedCandidate(Section):
    value: Worth = 1.0
    from_tasks: list[ModelName] = Field(alias="from", min_length=1)
    above: Length = 0.0
    phases: list[FixedPhase] = Field(min_length=1, max_length=MAX_PHASES)


class Candidates(Section):
    values: OptionValues = OptionValues()
    horizon: Span = 180.0
    site_radius: Length = 50.0
    max_wind: Speed | None = None
    headwind_factor: ModelName | None = None
    lost_factor: ModelName | None = None
    unknown_home: Probability = 0.03
    off_site: dict[Activity, dict[ModelName, Probability]] = Field({})
    fixed: dict[ModelName, FixedCandidate] = Field({}, max_length=32)

    @model_validator(mode="after")
    def _leaves_our_names_free(self) -> Self:
        if taken := next(filter(_OWN_NAMES.fullmatch, self.fixed), None):
            raise ValueError(f"the bridge makes a candidate {shown(taken)} itself. Give the fixed one another name.")
        return self


class LinkSettings(Section):
    lost_after: Span = 5.0
    component: ModelName | None = None
    read_mission_every: Span = 60.0
    sender: Annotated[int, Field(ge=2, le=255)] = 191


class Map(Section):
    format: Literal[1]
    autopilot: Literal["ardupilot", "px4"] | None = None
    frame: Name | None = None
    report_every: Span = 1.0
    plan_every: Span = 2.0
    phase_after: Duration = 3.0
    repeat_every: Span = 10.0
    debounce: Debounce = Debounce()
    components: dict[ModelName, CheckedUnit] = Field({})
    monitors: MonitorSettings = MonitorSettings()
    batteries: list[FlightBattery] | None = Field(None, max_length=16)
    wind: dict[ModelName, WindCurve] = Field({})
    battery_alarms: Alarms = Alarms()
    modes: FlightModes = FlightModes()
    aircraft: Aircraft = Aircraft()
    candidates: Candidates = Candidates()
    link: LinkSettings = LinkSettings()

    @field_validator("batteries")
    @classmethod
    def _lists_each_once(cls, batteries: list[FlightBattery] | None) -> list[FlightBattery] | None:
        if batteries and len({battery.number for battery in batteries}) < len(batteries):
            raise ValueError('two batteries have the same "number".')
        return batteries

    @model_validator(mode="after")
    def _reports_each_once(self) -> Self:
        if self.link.component in self.components:
            raise ValueError(f'{shown(self.link.component)} stands under both "link" and "components". Keep one.')
        return self


def read_map(name: str) -> Map:
    """`name` is a file, or a shipped map. Raises InputError."""
    return read_yaml(map_path(name), Map)
