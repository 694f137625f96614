"""The flags of the commands that take a mission file, and the timed plan that they give."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from phasewise.cli import Option
from phasewise.errors import InputError
from phasewise.inputs.units import parse_duration, parse_number
from phasewise.model.elements import Model
from phasewise.plan.geometry import CALM, Wind
from phasewise.plan.items import AirframeKind

if TYPE_CHECKING:
    from phasewise.report.plan import PlanReport


def _option(metavar: str | None, text: str, *names: str, **more: Any) -> Any:
    return Option(*names, metavar=metavar, help=text, rich_help_panel="Mission file", **more)


MapFlag = Annotated[str | None, _option("FILE", "The aircraft and its options: a map file, ardupilot or px4.", "--map")]
AirframeFlag = Annotated[AirframeKind | None, _option(None, "What flies it, if the plan does not say.")]
CruiseSpeedFlag = Annotated[str | None, _option("M/S", "Airspeed on the wing.")]
HoverSpeedFlag = Annotated[str | None, _option("M/S", "Ground speed on the rotors.")]
WindFlag = Annotated[str | None, _option("FROM/SPEED", "Degrees and m/s: 270/8 is a west wind.")]
BatteryFlag = Annotated[str, _option("PERCENT", "The charge at take-off.")]
LoiterFlag = Annotated[str | None, _option("DURATION", "How long each endless loiter lasts.")]
RepeatsFlag = Annotated[int | None, _option("N", "How often an endless jump is taken.", min=0)]
ThenReturnFlag = Annotated[bool, _option(None, "Fly home if the plan ends in the air.", "--then-return")]


@dataclass(frozen=True, slots=True)
class PlanFlags:
    """The flags as they were typed."""

    map_name: str | None = None
    airframe: AirframeKind | None = None
    cruise_speed: str | None = None
    hover_speed: str | None = None
    wind: str | None = None
    battery: str = "100%"
    loiter: str | None = None
    repeats: int | None = None
    then_return: bool = False

    @property
    def charge(self) -> float:
        return float(_read("--battery", self.battery, _charge))

    def timed(self, file: Path) -> "PlanReport":
        """The mission file as phases, each with its chance of an empty battery. Raises InputError."""
        from phasewise.plan.aircraft import Aircraft, read_aircraft
        from phasewise.plan.files import read_plan
        from phasewise.plan.phases import shortfalls
        from phasewise.plan.timing import time_plan
        from phasewise.report.plan import PlanReport

        flags = {
            "airframe": self.airframe,
            "cruise_speed": _read("--cruise-speed", self.cruise_speed, _speed),
            "hover_speed": _read("--hover-speed", self.hover_speed, _speed),
        }
        aircraft = Aircraft() if self.map_name is None else read_aircraft(self.map_name)
        aircraft = aircraft.model_copy(update={key: value for key, value in flags.items() if value is not None})
        charge, factor = self.charge, aircraft.battery.factor
        timing = time_plan(
            read_plan(file),
            aircraft,
            wind=_read("--wind", self.wind, _wind) or CALM,
            loiter=_read("--loiter", self.loiter, _loiter),
            repeats=self.repeats,
            then_return=self.then_return,
        )
        if not timing.phases:
            causes = (f"{file}: {each}." for each in timing.untimed)
            raise InputError(f"{file}: no part of the mission can be timed.", *causes)
        chances = shortfalls(timing.phases, charge, aircraft.battery.spread)
        return PlanReport(file.stem, timing, [{factor: chance} if factor else {} for chance in chances])


def fitted_to(report: "PlanReport", model: Model, file: Path) -> "PlanReport":
    """The plan as the model in `file` can fly it: without a factor that it lacks. Raises InputError for a task."""
    timing = report.timing
    if lacking := dict.fromkeys(phase.task for phase in timing.phases if phase.task not in model.tasks):
        raise InputError(
            *(f'{file}: the plan needs a task "{task}", which the model lacks.' for task in lacking),
            'Give the model\'s own names under "aircraft: tasks:" in a --map file.',
        )
    factor = timing.trajectory.aircraft.battery.factor
    if factor is None or factor in model.factors:
        return report
    note = f'The model has no factor "{factor}", so the risk leaves out an empty battery.'
    return replace(report, timing=replace(timing, notes=(*timing.notes, note)), factors=[{} for _ in timing.phases])


def _read(flag: str, text: str | None, parse: Callable[[str], Any]) -> Any:
    try:
        return None if text is None else parse(text.strip())
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def _between(value: float, least: float, most: float, unit: str) -> float:
    if not least <= value <= most:
        raise InputError(f"{value:g} is out of range: it must be from {least:g} to {most:g} {unit}.")
    return value


def _speed(text: str, least: float = 0.1) -> float:
    return _between(parse_number(text.removesuffix("m/s")), least, 500, "m/s")


def _loiter(text: str) -> float:
    return _between(parse_duration(text), 0, 1e7, "s")


def _charge(text: str) -> float:
    percent = _between(parse_number(text.removesuffix("%")), 0, 100, "per cent")
    if 0 < percent <= 1 and not text.endswith("%"):
        raise InputError(f'{text} could be a share or per cent. Write "{100 * percent:g}%" or "{percent:g}%".')
    return percent / 100


def _wind(text: str) -> Wind:
    direction, slash, speed = text.removesuffix("m/s").partition("/")
    if not slash:
        raise InputError('write where it blows from in degrees, and its speed in m/s, as in "270/8".')
    return Wind.blowing_from(_between(parse_number(direction), 0, 360, "degrees"), _speed(speed, 0))
