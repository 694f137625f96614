"""Tells what the vehicle is doing from how it moves, its mode and its mission item.

EXTENDED_SYS_STATE settles most of it, but many vehicles do not send that, so nothing depends on it.
"""

from dataclasses import dataclass

from phasewise.plan.aircraft import ON_ROTORS, Activity
from phasewise.plan.geometry import Place
from phasewise.plan.items import LANDINGS, TAKEOFFS, AirframeKind, Command, Item
from phasewise_daemon.autopilot.map_file import Map
from phasewise_daemon.autopilot.state import IN_AIR, LANDING, ON_GROUND, TAKING_OFF, VehicleState

_TO_WING, _TO_ROTORS, _ROTORS, _WING = 1, 2, 3, 4  # MAV_VTOL_STATE
_CLEAR_OF_GROUND = 2.0
_MOVING = 3.0
_RISING = 0.3
_OVERHEAD = 20.0
# A threshold is this much lower for staying in a state than for entering it.
_HYSTERESIS = 0.7


@dataclass(frozen=True, slots=True)
class Intent:
    """What the mission wants just now. `item` is None while no mission is being flown, or it is not known."""

    item: Item | None = None
    surveying: bool = False
    wants_wing: bool = True
    home: Place | None = None


def activity_of(
    vehicle: VehicleState, airframe: AirframeKind, intent: Intent, last: Activity | None, settings: Map
) -> Activity:
    """The activity of an armed vehicle. `last` is what it was doing until now, or None."""
    if airframe is AirframeKind.FIXED_WING:
        return _of_aeroplane(vehicle, intent, last, settings)
    if airframe is AirframeKind.MULTIROTOR or vehicle.vtol_state == _ROTORS:
        return _on_rotors(vehicle, intent, last, settings)
    if vehicle.vtol_state in (_TO_WING, _TO_ROTORS):
        return Activity.TRANSITION
    if vehicle.vtol_state == _WING:
        return _on_wing(vehicle, intent, last, settings)
    was_on_wing = last is not None and last not in ON_ROTORS and last is not Activity.TRANSITION
    # A blocked pitot tube reads nothing, and must not turn a cruise into a hover.
    speed = max(vehicle.airspeed or 0.0, vehicle.ground_speed if was_on_wing or not vehicle.airspeed else 0.0)
    fast = speed >= settings.aircraft.wing_speed * (_HYSTERESIS if was_on_wing else 1.0)
    if vehicle.mode in settings.modes.on_rotors or not intent.wants_wing:
        slowing = fast and last not in ON_ROTORS
        return Activity.TRANSITION if slowing else _on_rotors(vehicle, intent, last, settings)
    if fast and (was_on_wing or vehicle.height > _CLEAR_OF_GROUND):
        return _on_wing(vehicle, intent, last, settings)
    on_rotors = _on_rotors(vehicle, intent, last, settings)
    under_way = vehicle.ground_speed > _MOVING and vehicle.height > _CLEAR_OF_GROUND
    return Activity.TRANSITION if under_way and on_rotors is not Activity.LAND else on_rotors


def pushes(vehicle: VehicleState, intent: Intent, settings: Map) -> bool:
    """Whether a VTOL's autopilot is flying it on the wing, or trying to get it there."""
    if vehicle.vtol_state:
        return vehicle.vtol_state in (_TO_WING, _WING)
    command, modes = intent.item.command if intent.item else None, settings.modes
    if vehicle.mode in (*modes.on_rotors, *modes.land) or command in TAKEOFFS or not intent.wants_wing:
        return False
    # A landing, a return, or an item that is not known may be flown either way, and then only the speed tells.
    if command is None or command in (*LANDINGS, Command.RETURN_TO_LAUNCH):
        return (vehicle.airspeed or vehicle.ground_speed) >= settings.aircraft.wing_speed
    return True


def _of_aeroplane(vehicle: VehicleState, intent: Intent, last: Activity | None, settings: Map) -> Activity:
    low = vehicle.height < settings.aircraft.safe_height
    if last in (None, Activity.LAUNCH) and low and not _is_landing(vehicle, intent, settings):
        return Activity.LAUNCH
    if low and (_is_landing(vehicle, intent, settings) or vehicle.height < _CLEAR_OF_GROUND):
        return Activity.RUNWAY
    return _on_wing(vehicle, intent, last, settings)


def _on_wing(vehicle: VehicleState, intent: Intent, last: Activity | None, settings: Map) -> Activity:
    if intent.surveying:
        return Activity.SURVEY
    if vehicle.climb > settings.aircraft.climb_rate / 2 * (_HYSTERESIS if last is Activity.CLIMB else 1.0):
        return Activity.CLIMB
    if -vehicle.climb > settings.aircraft.sink_rate / 2 * (_HYSTERESIS if last is Activity.DESCEND else 1.0):
        return Activity.DESCEND
    return Activity.CRUISE


def _on_rotors(vehicle: VehicleState, intent: Intent, last: Activity | None, settings: Map) -> Activity:
    command = intent.item.command if intent.item else None
    starting = last in (None, Activity.TAKEOFF)
    if vehicle.landed_state == TAKING_OFF or vehicle.mode in settings.modes.takeoff or command in TAKEOFFS:
        return Activity.TAKEOFF
    if vehicle.landed_state == ON_GROUND:
        return Activity.TAKEOFF if starting else Activity.LAND
    if vehicle.landed_state == LANDING or vehicle.mode in settings.modes.land:
        return Activity.LAND
    returning = vehicle.mode in settings.modes.return_home or command == Command.RETURN_TO_LAUNCH
    if returning or command in LANDINGS:
        spot = intent.item.place if intent.item and not returning else intent.home
        overhead = not (spot and vehicle.place) or vehicle.place.distance_to(spot) < _OVERHEAD
        if overhead and (vehicle.climb < -_RISING or (last is Activity.LAND and vehicle.climb < _RISING)):
            return Activity.LAND
    rising = last is Activity.TAKEOFF and vehicle.climb > _RISING and vehicle.ground_speed < _MOVING
    low = abs(vehicle.height) < _CLEAR_OF_GROUND and vehicle.ground_speed < _MOVING
    if starting and (rising or (low and vehicle.landed_state != IN_AIR)):
        return Activity.TAKEOFF
    return Activity.HOVER_SURVEY if intent.surveying else Activity.HOVER


def _is_landing(vehicle: VehicleState, intent: Intent, settings: Map) -> bool:
    on_item = intent.item is not None and intent.item.command in LANDINGS
    return on_item or vehicle.landed_state == LANDING or vehicle.mode in settings.modes.land
