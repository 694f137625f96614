import math

import pytest

from phasewise.plan.geometry import Place, Wind
from tests.plan.plans import (
    CAMERA,
    DELAY,
    JUMP,
    LAND,
    LAND_START,
    LOITER,
    LOITER_TIME,
    RTL,
    SPEED,
    TAKEOFF,
    TRANSITION,
    TURNS,
    VTOL_LAND,
    VTOL_TAKEOFF,
    WAYPOINT,
    do,
    durations,
    go,
    timed,
)

UP = go(TAKEOFF, height=20)  # 10 s on the ground, and 10 s at 2 m/s


def hover_time(*steps, **options):
    return dict(durations(timed("multirotor", UP, *steps, **options))).get("hover", 0)


def cruise_time(*steps, **options):
    return dict(durations(timed("fixed_wing", UP, *steps, **options)))["cruise"]


def test_distances_are_great_circles_across_the_date_line_too():
    assert Place(90, 0).distance_to(Place(0, 77)) == pytest.approx(10_007_557, abs=1)
    assert Place(0, 179.5).distance_to(Place(0, -179.5)) == pytest.approx(111_195, abs=1)
    assert Place(0, 179.5).course_to(Place(0, -179.5)) == pytest.approx(math.pi / 2)


def test_consecutive_legs_of_one_task_become_one_phase():
    timing = timed("multirotor", UP, go(WAYPOINT, 300, 0, 20), go(WAYPOINT, 300, 400, 20, 15), go(LAND))
    assert durations(timing) == [("takeoff", 20), ("hover", (300 + 400 + 500) / 5 + 15), ("land", 30)]
    assert timing.phases[1].items == (2, 4)
    assert timing.phases[1].distance == pytest.approx(1200)
    assert timing.untimed == timing.notes == ()


def test_a_vtol_transitions_climbs_cruises_descends_and_transitions_back():
    timing = timed("vtol", go(VTOL_TAKEOFF, height=30), go(WAYPOINT, 4000, 0, 130), go(VTOL_LAND))
    assert durations(timing) == [
        ("takeoff", 25),
        ("transition", 20),
        ("climb", 40),
        ("cruise", 400 - 80),
        ("descend", 40),
        ("transition", 20),
        ("land", 40),
    ]


def test_an_aeroplane_ends_on_the_runway():
    timing = timed("fixed_wing", go(TAKEOFF, height=80), go(WAYPOINT, 2000, 0, 80), go(LAND))
    assert durations(timing) == [("climb", 42), ("cruise", 200 - 32), ("descend", 20), ("runway", 22)]


def test_px4_stays_on_the_rotors_after_a_plain_takeoff_until_told_otherwise():
    steps = (
        UP,
        go(WAYPOINT, 100, 0, 20),
        do(TRANSITION, 4),
        go(WAYPOINT, 1100, 0, 20),
        do(TRANSITION, 3),
        go(LAND, 1200),
    )
    assert durations(timed("vtol", *steps, autopilot=12)) == [
        ("takeoff", 20),
        ("hover", 20),
        ("transition", 20),
        ("cruise", 50),
        ("transition", 20),
        ("hover", 20),
        ("land", 30),
    ]
    assert durations(timed("vtol", *steps, autopilot=3))[1:3] == [("transition", 20), ("cruise", 55)]


@pytest.mark.parametrize(("source", "ground_speed"), [(0, 8), (180, 32), (90, 16), (270, 16)])
def test_wind_changes_the_ground_speed_by_the_wind_triangle(source, ground_speed):
    assert cruise_time(go(WAYPOINT, 3200, 0, 20), wind=Wind.blowing_from(source, 12)) == 3200 / ground_speed


def test_rotors_hold_their_ground_speed_until_the_airspeed_runs_out():
    assert hover_time(go(WAYPOINT, 300, 0, 20), wind=Wind.blowing_from(0, 8)) == 60
    assert hover_time(go(WAYPOINT, 300, 0, 20), wind=Wind.blowing_from(0, 12)) == 100


def test_a_leg_that_the_wind_forbids_is_named():
    timing = timed("fixed_wing", UP, go(WAYPOINT, 500, 0, 20), go(LAND), wind=Wind.blowing_from(0, 21))
    assert [str(each) for each in timing.untimed] == ["item 2 (WAYPOINT) makes no headway against a wind of 21 m/s"]


def test_a_change_of_speed_holds_until_the_next():
    steps = do(SPEED, 0, 25), go(WAYPOINT, 1000), do(SPEED, 0, -1), go(WAYPOINT), do(SPEED, 0, -2), go(WAYPOINT, 1000)
    assert cruise_time(*steps) == 40 + 40 + 50


def test_loiters_and_delays_take_their_time():
    assert hover_time(go(LOITER_TIME, 0, 0, 20, 45), do(DELAY, 15)) == 60
    assert cruise_time(go(TURNS, 0, 0, 20, 3, 0, -100)) == pytest.approx(3 * 2 * math.pi * 100 / 20, abs=0.01)
    assert cruise_time(go(WAYPOINT, 200, 0, 20, 99)) == 10  # A wing cannot hold at a waypoint.


def test_a_payload_is_placed_by_going_down_and_up_again():
    assert hover_time(go(94, 100, 0, 20)) == 20 + 20 + 10


LAP = go(WAYPOINT, 100), go(WAYPOINT)


@pytest.mark.parametrize("repeats", [0, 1, 5])
def test_a_counted_jump_repeats_its_loop(repeats):
    assert hover_time(*LAP, do(JUMP, 2, repeats)) == 40 * (repeats + 1)


def test_a_jump_can_lead_to_a_tag():
    assert hover_time(do(600, 77), *LAP, do(601, 77, 2)) == 120


def test_an_endless_jump_is_flown_once_and_named_unless_the_user_counts_it():
    steps = UP, *LAP, do(JUMP, 2, -1), go(LAND)
    timing = timed("multirotor", *steps)
    assert [str(each) for each in timing.untimed] == ["item 4 (DO_JUMP) repeats from item 2 without end"]
    assert durations(timing)[1] == ("hover", 40)
    counted = timed("multirotor", *steps, repeats=3)
    assert (durations(counted)[1], counted.untimed) == (("hover", 160), ())


def test_an_unlimited_jump_is_not_endless_if_it_only_skips_or_its_loop_has_a_way_out():
    skipping = timed("multirotor", UP, do(JUMP, 4, -1), go(LOITER), go(LAND))
    assert (skipping.untimed, skipping.notes) == ((), ("Never reached, and so left out: item 3.",))
    leaving = timed("multirotor", UP, go(WAYPOINT, 100), do(JUMP, 5, 1), go(LAND), go(WAYPOINT), do(JUMP, 2, -1))
    assert (leaving.untimed, durations(leaving)[1]) == ((), ("hover", 80))


def test_a_loop_too_long_to_follow_is_named():
    timing = timed("multirotor", UP, do(SPEED, 0, 5), do(JUMP, 2, 1e8), go(LAND))
    assert "still being repeated" in str(timing.untimed[0])


@pytest.mark.parametrize(
    ("step", "words"),
    [
        (go(LOITER), "loiters without end"),
        (do(DELAY, -1, 12), "waits for a time of day"),
        (do(42702), "duration is not known"),
        (go(WAYPOINT, frame=1), "frame 1"),
    ],
)
def test_what_cannot_be_timed_is_named_and_adds_nothing(step, words):
    timing = timed("multirotor", UP, step, go(LAND))
    (untimed,) = timing.untimed
    assert (untimed.item.number, words in untimed.cause) == (2, True)
    assert durations(timing) == [("takeoff", 20), ("land", 30)]


def test_the_user_can_time_an_endless_loiter_and_the_way_home():
    steps = UP, go(LOITER, 500, 0, 40)
    assert "in the air" in timed("multirotor", *steps, loiter=60).untimed[0].cause
    timing = timed("multirotor", *steps, loiter=60, then_return=True)
    assert (durations(timing)[1:], timing.untimed) == ([("hover", 260), ("land", 50)], ())


def test_a_return_climbs_to_the_safe_height_and_ends_the_mission():
    timing = timed("multirotor", UP, go(WAYPOINT, 100), do(RTL), go(WAYPOINT, 9000))
    assert durations(timing) == [("takeoff", 20), ("hover", 20 + 5 + 20), ("land", 40)]


def test_only_a_takeoff_goes_on_from_a_landing():
    assert [task for task, _ in durations(timed("multirotor", UP, go(LAND), UP, go(LAND)))] == ["takeoff", "land"] * 2
    other_approach = timed("multirotor", UP, go(LAND), do(LAND_START), go(WAYPOINT, 900), go(LAND))
    assert durations(other_approach) == [("takeoff", 20), ("land", 30)]


def test_altitudes_above_the_sea_are_taken_from_homes_unless_that_is_under_ground():
    assert durations(timed("multirotor", go(TAKEOFF, height=540, frame=0)))[0] == ("takeoff", 30)
    mistaken = timed("multirotor", go(TAKEOFF, height=40, frame=0))
    assert durations(mistaken)[0] == ("takeoff", 30)
    assert "below home" in mistaken.notes[0]


def test_lines_with_the_camera_running_are_one_survey_with_their_turns():
    steps = [go(WAYPOINT, 1000), do(CAMERA, 25), go(WAYPOINT, 3000), do(CAMERA, 0), go(WAYPOINT, 3000, 100)]
    steps += [do(CAMERA, 25), go(WAYPOINT, 1000, 100), do(CAMERA, 0), go(WAYPOINT, 0, 100)]
    assert durations(timed("fixed_wing", UP, *steps))[1:] == [("cruise", 50), ("survey", 205), ("cruise", 50)]


def test_a_plan_of_very_many_phases_is_gathered_with_no_time_lost():
    steps = go(WAYPOINT, 2000, 0, 120), go(WAYPOINT, 0, 0, 20), do(JUMP, 2, 99), go(LAND)
    timing = timed("fixed_wing", UP, *steps)
    totals = {task: sum(p.duration for p in timing.phases if p.task == task) for task in ("climb", "cruise", "descend")}
    assert totals == pytest.approx({"climb": 18 + 4000, "cruise": 12_000, "descend": 4000})
    assert (len(timing.phases) <= 64, timing.phases[-1].task) == (True, "runway")
    assert "gathered" in timing.notes[0]
