"""`phasewise plan`: a ground station's mission file as timed phases, and their risk."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from phasewise.diagram.effort import ANALYSIS_NODE_LIMIT, Effort
from phasewise.errors import InputError
from phasewise.inputs.units import parse_duration, parse_number
from phasewise.mission.analysis import Analyst
from phasewise.options import EffortOption, Json, NodeLimit, library_of
from phasewise.plan.geometry import CALM, Wind
from phasewise.plan.items import AirframeKind


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


def command(
    file: Annotated[Path, typer.Argument(metavar="PLAN", help="A QGroundControl .plan, or a .waypoints file.")],
    model: Annotated[
        Path | None, typer.Argument(metavar="[MODEL]", help="A model file or a compiled library, for the risk.")
    ] = None,
    map_name: Annotated[
        str | None, _option("FILE", "Speeds, battery and task names: a map file, ardupilot or px4.", "--map")
    ] = None,
    airframe: Annotated[AirframeKind | None, typer.Option(help="What flies it, if the plan does not say.")] = None,
    cruise_speed: Annotated[str | None, _option("M/S", "Airspeed on the wing.")] = None,
    hover_speed: Annotated[str | None, _option("M/S", "Ground speed on the rotors.")] = None,
    wind: Annotated[str | None, _option("FROM/SPEED", "Degrees and m/s: 270/8 is a west wind.")] = None,
    battery: Annotated[str, _option("PERCENT", "The charge at take-off.")] = "100%",
    loiter: Annotated[str | None, _option("DURATION", "How long each endless loiter lasts.")] = None,
    repeats: Annotated[int | None, typer.Option(metavar="N", min=0, help="How often an endless jump is taken.")] = None,
    then_return: Annotated[bool, typer.Option("--then-return", help="Fly home if the plan ends in the air.")] = False,
    as_json: Json = False,
    as_yaml: Annotated[bool, typer.Option("--yaml", help="Print a mission for a model file.")] = False,
    effort: EffortOption = Effort.QUICK,
    node_limit: NodeLimit = ANALYSIS_NODE_LIMIT,
) -> None:
    """Turn a mission file into phases with durations and, given a model, say how risky it is."""
    from phasewise.plan.aircraft import Aircraft, read_aircraft
    from phasewise.plan.files import read_plan
    from phasewise.plan.phases import shortfalls
    from phasewise.plan.report import PlanReport
    from phasewise.plan.timing import time_plan

    if as_json and as_yaml:
        raise InputError("give --json or --yaml, not both.")
    flags = {
        "airframe": airframe,
        "cruise_speed": _read("--cruise-speed", cruise_speed, _speed),
        "hover_speed": _read("--hover-speed", hover_speed, _speed),
    }
    aircraft = Aircraft() if map_name is None else read_aircraft(map_name)
    aircraft = aircraft.model_copy(update={key: value for key, value in flags.items() if value is not None})
    charge = _read("--battery", battery, _charge)
    timing = time_plan(
        read_plan(file),
        aircraft,
        wind=_read("--wind", wind, _wind) or CALM,
        loiter=_read("--loiter", loiter, _loiter),
        repeats=repeats,
        then_return=then_return,
    )
    if not timing.phases:
        raise InputError(f"{file}: no part of the mission can be timed.", *(f"{file}: {e}." for e in timing.untimed))
    library = None if model is None else library_of([model], None, effort, None, node_limit)
    factor = aircraft.battery.factor
    if library and factor and factor not in library.model.factors:
        note = f'The model has no factor "{factor}", so the risk leaves out an empty battery.'
        timing, factor = replace(timing, notes=(*timing.notes, note)), None
    chances = shortfalls(timing.phases, charge, aircraft.battery.spread)
    report = PlanReport(file.stem, timing, [{factor: chance} if factor else {} for chance in chances])
    risk = None
    if library:
        if lacking := dict.fromkeys(p.task for p in timing.phases if p.task not in library.model.tasks):
            raise InputError(
                *(f'{model}: the plan needs a task "{task}", which the model lacks.' for task in lacking),
                'Give the model\'s own names under "aircraft: tasks:" in a --map file.',
            )
        risk = Analyst(library, node_limit=node_limit, effort=effort).quantify(report.mission())
    if as_json:
        print(report.as_json(risk))
    elif as_yaml:
        print(report.as_yaml())
    else:
        report.print(risk)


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
