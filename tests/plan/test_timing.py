import math
from itertools import pairwise

import pytest

from phasewise.plan.geometry import Place, Wind
from phasewise.plan.order import count_jumps, run_order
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
    plan_of,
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


def test_a_vtol_covers_ground_in_its_transitions_and_keeps_its_height_to_the_landing():
    timing = timed("vtol", go(VTOL_TAKEOFF, height=30), go(WAYPOINT, 4000, 0, 130), go(VTOL_LAND))
    assert durations(timing) == [
        ("takeoff", 25),
        ("transition", 20),
        ("climb", 40),
        ("cruise", 400 - 40 - 2 * 10),  # Each transition covers the ground of 10 s of cruise.
        ("transition", 20),
        ("land", 140),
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
        ("cruise", 40),
        ("transition", 20),  # It brakes over 200 m, comes back to the waypoint, and then goes on.
        ("hover", 40 + 20),
        ("land", 30),
    ]
    assert durations(timed("vtol", *steps, autopilot=3))[1:3] == [("transition", 20), ("cruise", 50)]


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


@pytest.mark.parametrize(
    ("airframe", "autopilot", "change", "seconds"),
    [
        ("multirotor", 3, (1, -2), 100),  # ArduCopter takes only a speed above 0.
        ("multirotor", 3, (2, 4), 100),  # That is its rate of climb.
        ("multirotor", 12, (2, 4), 250),  # PX4 does not read the kind.
        ("multirotor", 12, (1, -2), 200),
        ("vtol", 3, (1, 4), 200),  # A QuadPlane's rotors keep Q_WP_SPEED.
    ],
)
def test_each_autopilot_reads_a_change_of_speed_in_its_own_way(airframe, autopilot, change, seconds):
    steps = UP, do(TRANSITION, 3), do(SPEED, 1, 10), do(SPEED, *change), go(WAYPOINT, 1000)
    assert dict(durations(timed(airframe, *steps, autopilot=autopilot)))["hover"] == seconds


def test_arduplane_passes_a_waypoint_at_any_height_and_px4_circles_up_to_it():
    steps = UP, go(WAYPOINT, 400, 0, 120), go(WAYPOINT, 2400, 0, 120)
    assert durations(timed("fixed_wing", *steps)) == [("climb", 18 + 40), ("cruise", 80)]
    assert durations(timed("fixed_wing", *steps, autopilot=12)) == [("climb", 18 + 40), ("cruise", 100)]


def test_px4_flies_to_the_place_of_its_takeoff_and_ardupilot_does_not():
    assert durations(timed("multirotor", go(TAKEOFF, 100, 0, 20), autopilot=12)) == [("takeoff", 20), ("hover", 20)]
    assert durations(timed("multirotor", go(TAKEOFF, 100, 0, 20))) == [("takeoff", 20)]


def test_px4_refuses_what_it_does_not_fly():
    notes = timed("multirotor", UP, do(112, 30), go(LAND), autopilot=12).notes
    assert notes == ("PX4 refuses a mission that has item 2 (CONDITION_DELAY).",)


def test_loiters_and_delays_take_their_time():
    assert hover_time(go(LOITER_TIME, 0, 0, 20, 45), do(DELAY, 15)) == 60
    assert cruise_time(go(TURNS, 0, 0, 20, 3, 0, -100)) == pytest.approx(
        3 * 2 * math.pi * 100 / 20 + math.pi * 100 / 20, abs=0.01
    )
    assert cruise_time(go(WAYPOINT, 200, 0, 20, 99)) == 10  # A wing cannot hold at a waypoint.


def test_a_payload_is_placed_by_going_down_and_up_again():
    assert hover_time(go(94, 100, 0, 20)) == 20 + 20 + 10


LAP = go(WAYPOINT, 100), go(WAYPOINT)


@pytest.mark.parametrize("repeats", [0, 1, 5])
def test_a_counted_jump_repeats_its_loop(repeats):
    assert hover_time(*LAP, do(JUMP, 2, repeats)) == 40 * (repeats + 1)


def test_current_ardupilot_counts_a_spent_jump_afresh_and_px4_does_not():
    steps = *LAP, do(JUMP, 2, 4), do(JUMP, 2, 4)
    assert hover_time(*steps) == 25 * 40
    assert hover_time(*steps, autopilot=12) == hover_time(*steps, figures={"resets_jumps": False}) == 9 * 40
    assert "Older versions leave it spent" in timed("multirotor", UP, *steps).notes[0]
    assert timed("multirotor", UP, *steps[:3]).notes == ()


def test_an_endless_loop_around_a_counted_one_is_flown_once():
    timing = timed("multirotor", UP, *LAP, do(JUMP, 2, 2), do(JUMP, 2, -1), go(LAND))
    assert (durations(timing)[1], [each.item.number for each in timing.untimed]) == (("hover", 120), [5])


@pytest.mark.parametrize("resets", [True, False])
def test_the_jumps_counted_from_a_vehicles_progress_leave_the_rest_of_the_order(resets):
    plan, jumped = plan_of(UP, *LAP, do(JUMP, 2, 2), do(JUMP, 2, 3), go(LAND)), {}

    def indices(start):
        return [item.number - 1 for item in run_order(plan, start, jumped, None, 999, resets=resets) if item.navigates]

    flown = indices(0)
    assert len(flown) == 2 + 2 * (12 if resets else 6)
    for step, (before, after) in enumerate(pairwise(flown), 1):
        count_jumps(plan, jumped, before, after, resets=resets)
        assert indices(after) == flown[step:]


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


def test_a_return_goes_to_the_home_that_the_mission_has_set_at_the_autopilots_own_speed():
    high = go(TAKEOFF, height=30), do(SPEED, 1, 10), go(WAYPOINT, 100)
    assert durations(timed("multirotor", *high, go(179, 2100), do(RTL)))[1] == ("hover", 10 + 400)
    assert durations(timed("multirotor", *high, go(179, 2100, 0, 0, 1), do(RTL)))[1] == ("hover", 10)
    waiting = timed("multirotor", *high, do(RTL), figures={"return_wait": None, "return_speed": 2})
    assert durations(waiting)[1] == ("hover", 10 + 50 + 5)


@pytest.mark.parametrize(
    ("autopilot", "ending", "metres", "lands"),
    [
        (3, None, 4000, False),
        (3, "land", 4000, True),
        (3, "approach", 2000 + 1000 + 3000, True),
        (3, "home_then_approach", 2000 + 2000 + 3000 + 3000, True),
        (12, None, 2000 + 1000 + 3000, True),
    ],
)
def test_an_aeroplanes_return_ends_as_its_autopilot_is_set(autopilot, ending, metres, lands):
    steps = go(TAKEOFF, height=30), go(WAYPOINT, 2000), do(RTL), do(LAND_START), go(WAYPOINT, 3000), go(LAND)
    timing = timed("fixed_wing", *steps, autopilot=autopilot, figures={"after_return": ending})
    assert sum(phase.distance for phase in timing.phases) == pytest.approx(metres)
    assert (timing.phases[-1].task == "runway") == lands
    assert ["loiters at home" in each.cause for each in timing.untimed] == ([] if lands else [True])


def test_a_home_far_from_the_mission_is_named_and_one_out_of_reach_is_not_flown_from():
    far, mistaken = (timed("multirotor", do(TAKEOFF), go(WAYPOINT, north), do(RTL)) for north in (20e3, 900e3))
    assert ("Home is 20 km" in far.notes[0], durations(far)[1]) == (True, ("hover", 8000))
    assert ("Home is 900 km" in mistaken.notes[0], len(mistaken.phases)) == (True, 2)
    assert "item 3 is 900 km" in timed("multirotor", UP, go(WAYPOINT, 100), go(WAYPOINT, 900e3)).notes[0]


def test_only_a_takeoff_goes_on_from_a_landing():
    assert [task for task, _ in durations(timed("multirotor", UP, go(LAND), UP, go(LAND)))] == ["takeoff", "land"] * 2
    other_approach = timed("multirotor", UP, go(LAND), do(LAND_START), go(WAYPOINT, 900), go(LAND))
    assert durations(other_approach) == [("takeoff", 20), ("land", 30)]


def test_altitudes_above_the_sea_are_taken_from_homes_unless_that_is_under_ground():
    assert durations(timed("multirotor", go(TAKEOFF, height=540, frame=0), elevation=500))[0] == ("takeoff", 30)
    mistaken = timed("multirotor", go(TAKEOFF, height=40, frame=0), elevation=500)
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
