"""Missions are timed beside the flights that flew them. Each aircraft has only the figures of its own parameters."""

from functools import cache
from itertools import pairwise

import pytest

from phasewise.plan.aircraft import Aircraft
from phasewise.plan.geometry import Place
from phasewise.plan.items import ARDUPILOT, Item, Plan
from phasewise.plan.timing import time_plan
from tests.plan.plans import FLIGHT_DATA

mavutil = pytest.importorskip("pymavlink.mavutil")
pytestmark = pytest.mark.skipif(not FLIGHT_DATA.is_dir(), reason="the flight logs are absent")
RECORDED = FLIGHT_DATA.parent / "acceptance" / "recorded"

ROTORS = {"hover_climb_rate": 2.5, "hover_sink_rate": 1.5, "ground_time": "4 s"}
COPTER = Aircraft(airframe="multirotor", hover_speed=10, hover_acceleration=2.5, return_height=15, **ROTORS)
WING = {"climb_rate": 5, "sink_rate": 5, "bank_angle": 65, "loiter_radius": 60}
QUADPLANE = Aircraft(
    airframe="vtol", cruise_speed=25, transition="10 s", back_transition="12.5 s", touchdown_height=6, **ROTORS, **WING
)
AEROPLANE = Aircraft(airframe="fixed_wing", cruise_speed=22, **WING)


@cache
def flight(path):
    """The mission, and when each of its items began. The key None has the time of disarming."""
    log, items, began, elevation, armed = mavutil.mavlink_connection(str(path)), {}, {}, 0.0, False
    kinds = ["MISSION_ITEM", "MISSION_ITEM_INT", "MISSION_CURRENT", "HEARTBEAT", "HOME_POSITION"]
    while message := log.recv_match(type=kinds):
        kind = message.get_type()
        if kind == "HOME_POSITION":
            elevation = message.altitude / 1000
        elif kind == "HEARTBEAT" and message.autopilot == ARDUPILOT:
            armed = bool(message.base_mode & 128)
            if began and not armed:
                began.setdefault(None, message._timestamp)
        elif kind == "MISSION_CURRENT" and armed and message.seq in items and message.seq:
            began.setdefault(message.seq, message._timestamp)
        elif kind.startswith("MISSION_ITEM"):
            scale, params = 1e7 if kind.endswith("INT") else 1, [getattr(message, f"param{n}") for n in range(1, 5)]
            position = message.x / scale, message.y / scale, message.z
            items[message.seq] = Item(message.seq, message.command, message.frame, tuple(params), *position)
    log.close()
    home, *rest = (items[number] for number in sorted(items))
    return Plan(tuple(rest), Place(home.latitude, home.longitude), elevation, autopilot=ARDUPILOT), began


def timed_and_flown(path, aircraft):
    """For each item that was flown to its end."""
    plan, began = flight(path)
    legs = time_plan(plan, aircraft).trajectory.legs
    return [
        (sum(leg.duration for leg in legs if leg.item == number), end - start)
        for (number, start), (_, end) in pairwise(began.items())
    ]


@pytest.mark.parametrize(
    ("path", "aircraft"),
    [
        (FLIGHT_DATA / "copter_mission.tlog", Aircraft(airframe="multirotor")),  # It holds no parameters.
        (RECORDED / "quad_healthy.tlog", COPTER),
        (RECORDED / "vtol_healthy.tlog", QUADPLANE),
    ],
    ids=lambda value: getattr(value, "stem", ""),
)
def test_a_mission_is_timed_within_a_tenth_of_what_was_flown(path, aircraft):
    timed, flown = map(sum, zip(*timed_and_flown(path, aircraft), strict=True))
    assert timed == pytest.approx(flown, rel=0.1)


def test_an_aeroplanes_level_leg_between_two_turns_is_timed_within_a_tenth():
    timed, flown = timed_and_flown(RECORDED / "plane_engine_out.tlog", AEROPLANE)[2]
    assert timed == pytest.approx(flown, rel=0.1)


def test_each_leg_of_a_multirotor_is_timed_within_two_seconds():
    timed, flown = zip(*timed_and_flown(RECORDED / "quad_healthy.tlog", COPTER)[:-1], strict=True)
    assert timed == pytest.approx(flown, abs=2)
