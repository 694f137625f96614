"""Small missions, laid out in metres north and east of a home on the equator, where a degree has a known length."""

import json
import math
from dataclasses import replace
from pathlib import Path

from phasewise.plan.aircraft import Aircraft
from phasewise.plan.geometry import Place
from phasewise.plan.items import AirframeKind, Item, Plan
from phasewise.plan.timing import time_plan

FLIGHT_DATA = Path(__file__).parents[3] / "shared" / "flightdata"
DEGREE = 6_371_008.8 * math.pi / 180
HOME = Place(0.0, 10.0)
WAYPOINT, LOITER, TURNS, LOITER_TIME, RTL, LAND, TAKEOFF = 16, 17, 18, 19, 20, 21, 22
VTOL_TAKEOFF, VTOL_LAND, DELAY, JUMP, SPEED, LAND_START, CAMERA, TRANSITION = 84, 85, 93, 177, 178, 189, 206, 3000


def at(north=0, east=0):
    return north / DEGREE, 10 + east / DEGREE


def go(command, north=0, east=0, height=0, *params, frame=3):
    return command, frame, (*params, 0, 0, 0, 0)[:4], *at(north, east), height


def do(command, *params):
    return command, 2, (*params, 0, 0, 0, 0)[:4], 0, 0, 0


def plan_of(*steps, **more):
    return Plan(tuple(Item(number, *step) for number, step in enumerate(steps, 1)), HOME, 500.0, **more)


def agile(**figures):
    """An aircraft that turns and changes speed at once, and lands at one rate, so that a leg takes distance / speed."""
    limits = dict.fromkeys(("hover_acceleration", "hover_vertical_acceleration", "hover_jerk"), 1e18)
    at_once = {"bank_angle": 90, "waypoint_radius": 0, "touchdown_height": 0, "touchdown_rate": 1, "return_wait": 0}
    return Aircraft().model_copy(update=limits | at_once | figures)


def timed(airframe, *steps, autopilot=None, elevation=0.0, figures=None, **options):
    """By an agile aircraft, at 20 m/s on the wing and 5 m/s on the rotors."""
    aircraft = agile(airframe=AirframeKind(airframe), cruise_speed=20, **figures or {})
    return time_plan(replace(plan_of(*steps, autopilot=autopilot), home_altitude=elevation), aircraft, **options)


def durations(timing):
    return [(phase.task, round(phase.duration, 2)) for phase in timing.phases]


def waypoints_text(*steps):
    rows = [go(WAYPOINT, 0, 0, 500, frame=0), *steps]
    lines = [
        "\t".join(map(str, (number, 0, frame, command, *params, *position, 1)))
        for number, (command, frame, params, *position) in enumerate(rows)
    ]
    return "\n".join(["QGC WPL 110", *lines, ""])


def simple(number, step):
    command, frame, params, *position = step
    return {
        "type": "SimpleItem",
        "doJumpId": number,
        "command": command,
        "frame": frame,
        "params": [*params, *position],
    }


def qgc_text(items, vehicle_type=2, rally=(), **mission):
    mission = {"items": items, "plannedHomePosition": [*at(), 500], "vehicleType": vehicle_type, **mission}
    rally_points = {"points": [[*point, 50] for point in rally], "version": 2}
    return json.dumps({"fileType": "Plan", "version": 1, "mission": mission, "rallyPoints": rally_points}, indent=1)
