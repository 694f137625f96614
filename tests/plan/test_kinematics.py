import math

import numpy as np
import pytest

from phasewise.plan.aircraft import Aircraft
from phasewise.plan.geometry import Place
from phasewise.plan.items import AirframeKind
from phasewise.plan.kinematics import SCurve, true_airspeed
from phasewise.plan.timing import time_plan
from phasewise.plan.trajectory import Trajectory
from tests.plan.plans import HOME, LAND, TAKEOFF, TURNS, VTOL_LAND, VTOL_TAKEOFF, WAYPOINT, at, durations, go, plan_of

RADIUS = 22**2 / 9.80665  # of a turn at 45 degrees of bank


def hover_time(*steps, autopilot=None, **figures):
    plan = plan_of(go(TAKEOFF, height=20), *steps, autopilot=autopilot)
    return dict(durations(time_plan(plan, Aircraft(airframe="multirotor", **{"hover_acceleration": 1} | figures))))[
        "hover"
    ]


def flying(kind, speed, **figures):
    """Northwards, from home."""
    on_wing = kind != "multirotor"
    return Trajectory(
        Aircraft(hover_acceleration=1, **figures), AirframeKind(kind), HOME, 30, True, on_wing, course=0.0, speed=speed
    )


def seconds(trajectory):
    return sum(leg.duration for leg in trajectory.legs)


@pytest.mark.parametrize("length", [0.5, 8, 25, 200])
@pytest.mark.parametrize("limits", [(5, 1, 1), (10, 2.5, 1), (5, 3, 4)])
def test_a_run_integrated_step_by_step_covers_its_length_within_its_limits(length, limits):
    run, (speed, acceleration, jerk) = SCurve(length, *limits), limits
    ramp = run.ramp(run.peak)
    times, step = np.linspace(0, run.duration, 20_001, retstep=True)

    def pulse(t):
        return np.clip(jerk * np.minimum(t, ramp - t), 0, acceleration)

    speeds = np.cumsum(pulse(times) - pulse(run.duration - times)) * step
    covered = np.cumsum(speeds) * step
    assert (covered[-1], speeds.max()) == pytest.approx((length, run.peak), rel=1e-3)
    assert run.peak == speed or run.duration == pytest.approx(2 * ramp)
    assert run.time_to_cover(np.interp(ramp / 2.2, times, covered)) == pytest.approx(ramp / 2.2, rel=1e-2)


@pytest.mark.parametrize("autopilot", [3, 12])
def test_a_waypoint_costs_nothing_on_a_straight_line_and_more_the_sharper_the_turn(autopilot):
    def with_turn(degrees, hold=0):
        north, east = 200 + 200 * math.cos(math.radians(degrees)), 200 * math.sin(math.radians(degrees))
        return hover_time(go(WAYPOINT, 200, 0, 20, hold), go(WAYPOINT, north, east), autopilot=autopilot)

    times = [with_turn(degrees) for degrees in (0, 60, 90, 135, 180)]
    assert times[0] == pytest.approx(hover_time(go(WAYPOINT, 400), autopilot=autopilot), abs=0.02)
    assert times == sorted(set(times))
    assert times[-1] <= with_turn(0, hold=1) - 1 + 0.01


def test_arducopter_overlaps_two_runs_until_the_turn_is_its_radius_from_the_waypoint():
    # At 1 m/s3, each run is t**3 / 6 from the corner, and a right angle puts the turn at the root of 2 times that.
    overlap = 2 * (6 * 2 / math.sqrt(2)) ** (1 / 3)
    square = hover_time(go(WAYPOINT, 200), go(WAYPOINT, 200, 200), hover_speed=10, hover_acceleration=2.5)
    assert square == pytest.approx(2 * (20 + 4 + 2.5) - overlap, abs=0.01)


def test_a_multirotor_circles_at_its_rate_unless_speed_or_acceleration_forbid_it():
    assert hover_time(go(TURNS, 0, 0, 20, 10), circle_radius=0) == 180
    assert hover_time(go(TURNS, 0, 0, 20, 10), hover_acceleration=2.5) == 180
    assert hover_time(go(TURNS, 0, 0, 20, 1, 0, 8)) == pytest.approx(2 * math.pi * 8 / 2, abs=0.01)
    assert hover_time(go(TURNS, 0, 0, 20, 1, 0, 100)) == pytest.approx(2 * math.pi * 100 / 5, abs=0.01)


def test_a_moving_multirotor_carries_its_speed_on_or_must_brake_and_come_back():
    on, back = flying("multirotor", 5), flying("multirotor", 5)
    on.fly_to(Place(*at(200)))
    back.fly_to(Place(*at(-200)))
    assert seconds(on) == pytest.approx(40 + 3)
    assert seconds(back) == pytest.approx(6 + (200 + 15) / 5 + 6)


def test_a_wing_that_turns_back_flies_half_a_circle():
    plane = flying("fixed_wing", 22)
    plane.fly_to(Place(*at(-2000, 2 * RADIUS)))
    assert seconds(plane) == pytest.approx((math.pi * RADIUS + 2000) / 22, abs=0.01)


def test_a_wing_cuts_a_corner():
    plane = flying("fixed_wing", 22, waypoint_radius=RADIUS)
    plane.fly_to(Place(*at(1000)))
    plane.fly_to(Place(*at(1000, 1000)), rounds=True)
    assert seconds(plane) == pytest.approx((2000 - 2 * RADIUS + math.pi / 2 * RADIUS) / 22, abs=0.01)


def test_thin_air_makes_a_wing_faster():
    assert true_airspeed(20, 3000) == pytest.approx(20 * math.sqrt(1.225 / 0.9091), rel=1e-3)


def test_a_measured_speed_replaces_the_one_in_force_and_a_return_drops_only_a_commanded_one():
    own, commanded = flying("multirotor", 0), flying("multirotor", 0)
    commanded.hover_speed = 10
    for each in (own, commanded):
        each.measure(hover_speed=2)
        each.fly_to(Place(*at(200)))
        each.return_to(HOME)
    assert [leg.duration for leg in own.legs[:2]] == pytest.approx([103, 103])
    assert [leg.duration for leg in commanded.legs[:2]] == pytest.approx([103, 46])


def test_a_vtol_that_may_not_use_its_wing_comes_home_on_its_rotors():
    vtol = flying("vtol", 22)
    vtol.divert_to(Place(*at(1220)), may_use_wing=False)
    assert [(leg.activity, round(leg.duration)) for leg in vtol.legs] == [
        ("transition", 20),
        ("hover", 206),
        ("land", 24 + 12 + 10),
    ]


@pytest.mark.parametrize("height", [31, 59, 61, 130])
def test_a_vtol_that_lands_in_place_glides_to_the_safe_height_from_any_height(height):
    vtol = flying("vtol", 22)
    vtol.height = height
    vtol.land_in_place()
    assert [leg.activity for leg in vtol.legs] == ["descend", "transition", "land"]
    assert seconds(vtol) == pytest.approx((height - 30) / 2.5 + 20 + 46)


def test_each_phase_ends_where_a_diversion_can_start():
    steps = go(VTOL_TAKEOFF, height=30), go(WAYPOINT, 4000, 0, 130), go(VTOL_LAND, 8000)
    timing = time_plan(plan_of(*steps), Aircraft())
    ends, speed = [phase.end for phase in timing.phases], true_airspeed(22, 500)
    assert [HOME.distance_to(end.place) for end in ends] == pytest.approx(
        [0, 10 * speed, 50 * speed, 8000 - 10 * speed, 8000, 8000]
    )
    assert [(round(end.height), end.on_wing, end.airborne) for end in ends] == [
        (30, False, True),
        (30, True, True),
        (130, True, True),
        (130, True, True),
        (130, False, True),
        (0, False, False),
    ]
    climbing = timing.trajectory.pose_after(28 + 20 + 20)
    assert (HOME.distance_to(climbing.place), climbing.height) == pytest.approx((30 * speed, 80))
    diversion = timing.trajectory.starting_at(ends[3])
    diversion.divert_to(HOME)
    assert sum(leg.distance for leg in diversion.legs) == pytest.approx(8000 - 10 * speed)


def test_the_last_metres_of_a_landing_are_slow():
    timing = time_plan(plan_of(go(TAKEOFF, height=40), go(LAND)), Aircraft(hover_sink_rate=1.5))
    assert durations(timing)[1] == ("land", 30 / 1.5 + 10 / 0.5 + 10)
