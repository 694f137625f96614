"""Makes an `Airframe` of a parameter file, a flight log, or parameters that came over a link."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from phasewise.errors import InputError
from phasewise.plan.items import ARDUPILOT, PX4, airframe_of
from phasewise_daemon.autopilot.airframe.ardupilot import ardupilot_airframe, is_ardupilot
from phasewise_daemon.autopilot.airframe.description import Airframe
from phasewise_daemon.autopilot.airframe.lookup import ParameterLookup
from phasewise_daemon.autopilot.airframe.losses import fatal_losses
from phasewise_daemon.autopilot.airframe.parameter_file import read_parameters
from phasewise_daemon.autopilot.airframe.px4 import is_px4, px4_airframe, vehicle_of_type
from phasewise_daemon.autopilot.airframe.sightings import Sightings
from phasewise_daemon.autopilot.airframe.summary import findings
from phasewise_daemon.autopilot.sources import FlightLog, ParameterTable, log_format, open_log
from phasewise_daemon.autopilot.sources.dialect import Message

# No autopilot has fewer parameters than this. A ground station that has fetched so many has fetched them all.
_A_FULL_SET = 400
_HELICOPTERS = (3, 4)  # MAV_TYPE
_GROUND_STATION, _NOT_AN_AUTOPILOT = 6, 8


def read_airframe(path: Path | str) -> Airframe:
    """The airframe of a parameter file or a flight log. Raises InputError."""
    path = Path(path)
    if log_format(path):
        return airframe_of_log(open_log(path))
    values, notes = read_parameters(path)
    lookup = ParameterLookup(values, str(path))
    lookup.assumed += notes
    return _airframe(lookup, Sightings())


def airframe_of_log(log: FlightLog, system: int | None = None, *, whole: bool = True) -> Airframe:
    """The airframe of the log's first aircraft, or of the one with the id `system`. Raises InputError.

    Its parameters and its first minutes of level flight tell all. Unless `whole`, the notes may lack the rest.
    """
    table, seen, other = ParameterTable(system), Sightings(), None
    for _, message in log.messages(table.KINDS | seen.KINDS):
        if seen.has_seen_enough:
            break
        if message is None:
            continue
        table.hear(message)
        if (message.get_srcSystem(), message.get_srcComponent()) == table.vehicle:
            seen.hear(message)
        elif message.get_type() == "HEARTBEAT" and message.autopilot != _NOT_AN_AUTOPILOT:
            other = other if message.type == _GROUND_STATION else message
    if seen.has_seen_enough and (whole or (log.format == "tlog" and len(table.values) < _A_FULL_SET)):
        table = _with_late_parameters(log, table, system)
    lookup = ParameterLookup(table.values, str(log.path))
    if table.vehicle is None:
        if other is not None and system is None:
            raise lookup.unsupported(vehicle_of_type(other.type))
        raise InputError(f"{log.path}: the log holds no heartbeat of an aircraft.")
    if not table.values:
        lookup.assumed.append("The log holds no parameters, so the aircraft is taken to be what its messages show.")
    if log.format != "tlog":
        seen.receiver_answers = bool(seen.receiver_answers)  # An onboard log has a record of any that answers.
    airframe = _airframe(lookup, seen)
    return replace(airframe, assumed=(*airframe.assumed, *log.notes))


def _with_late_parameters(log: FlightLog, table: ParameterTable, system: int | None) -> ParameterTable:
    """The table, with the parameters that only the rest of the log holds. A ground station may fetch them late."""
    later = ParameterTable(system)
    for _, message in log.messages(later.KINDS):
        if message is not None:
            later.hear(message)
    table.values = later.values | table.values
    return table


def airframe_from_parameters(
    values: Mapping[str, float], heartbeat: Message | None = None, *, place: str = "the vehicle's parameters"
) -> Airframe:
    """The airframe of these parameters, which may be few or none if there is a `heartbeat`. Raises InputError."""
    seen = Sightings()
    if heartbeat is not None:
        seen.hear(heartbeat)
    return _airframe(ParameterLookup(values, place), seen)


def _airframe(lookup: ParameterLookup, seen: Sightings) -> Airframe:
    autopilot = None
    if seen.heartbeat is not None:
        autopilot, mav_type = seen.heartbeat.autopilot, seen.heartbeat.type
        if airframe_of(mav_type) is None or mav_type in _HELICOPTERS:
            raise lookup.unsupported(vehicle_of_type(mav_type))
        if autopilot not in (ARDUPILOT, PX4):
            raise lookup.refusal(f"the autopilot (MAV_AUTOPILOT {autopilot}) is neither ArduPilot nor PX4.")
    if autopilot == PX4 or (autopilot is None and is_px4(lookup) and not lookup.has_any("SERVO1_", "FRAME_CLASS")):
        airframe = px4_airframe(lookup, seen)
    elif autopilot == ARDUPILOT or is_ardupilot(lookup):
        airframe = ardupilot_airframe(lookup, seen)
    else:
        raise lookup.refusal(
            "these parameters do not say what the vehicle is. "
            "Save all of an ArduPilot or PX4 vehicle's parameters, or use one of its logs."
        )
    if airframe.gps and seen.has_flown and seen.receiver_answers is False:
        airframe = replace(airframe, gps=0)
        lookup.assumed.append("No GPS receiver ever answers in the log, so it is taken to fly without one.")
    if airframe.hover_thrust is not None:
        airframe = replace(airframe, fatal_losses=fatal_losses(airframe.lift_motors, airframe.hover_thrust))
    return replace(airframe, found=tuple(findings(airframe)), assumed=tuple(lookup.assumptions()))
