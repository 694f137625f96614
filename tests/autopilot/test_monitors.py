"""Thrust, position, the pitot, and the autopilot's own state."""

import math

import pytest

from phasewise_daemon import Advisor, Policy
from tests.autopilot.autopilot import AHRS, PITOT, PLANE, PLANE_AUTO, SENSORS, Autopilot, Story
from tests.autopilot.test_flight import HOP, copter, quadplane


def aeroplane():
    story = Story(Autopilot(PLANE, mode=PLANE_AUTO, mission=HOP)).fly(2)
    return story.fly(10, armed=True, seq=2, height=300, speed=22)


def test_a_glide_at_full_throttle_is_lost_thrust_and_level_flight_vouches_for_its_supply():
    story = aeroplane()
    assert story.states("thrust_lost")[-1][1] == story.states("hv_b_out")[-1][1] == "ok"
    assert story.fly(8, throttle=100, climb=-2).failed == {"thrust_lost"}
    assert "(by 2.0 m/s of height) at full throttle" in story.on("component/thrust_lost")[-1]["evidence"]


@pytest.mark.parametrize(
    "changes",
    [
        {"throttle": 0, "climb": -3},
        {"throttle": 100, "climb": 2},
        {"throttle": 100, "speed": 8, "airspeed": 22},
        {"throttle": 100, "speed": 40, "climb": -8},
    ],
    ids=["idle descent", "climb", "turn into a gale", "dive"],
)
def test_sound_flying_is_not_lost_thrust(changes):
    assert aeroplane().fly(20, **changes).failed == set()


def test_a_blocked_pitot_at_full_throttle_is_blamed_and_the_motor_is_not():
    assert aeroplane().fly(20, throttle=100, airspeed=3, speed=28).failed == {"pitot1_out"}


def test_a_pitot_that_reads_high_is_seen_once_the_wind_is_known():
    story = aeroplane()
    story.fly(30, extra=[story.autopilot.mav.wind_encode(90, 2, 0)])
    assert story.fly(6, airspeed=40).failed == {"pitot1_out"}


def test_a_pitot_that_the_autopilot_stops_using_has_failed():
    assert aeroplane().fly(3, enabled=SENSORS & ~PITOT).failed == {"pitot1_out"}
    assert aeroplane().say("Airspeed sensor 2 failure. Disabling").failed == {"pitot2_out"}


def test_a_vtol_that_never_gathers_speed_goes_home_on_its_rotors():
    story = quadplane().fly(20, speed=1, north=1000, throttle=100)
    assert story.failed == {"thrust_lost"}
    assert story.legs("return_home") == [("hover", pytest.approx(1020 / 5, abs=2)), ("land", 40)]


@pytest.mark.parametrize(
    ("flags", "variances", "lost"),
    [
        (831, (0.1, 0.1, 0.1), False),
        (831, (1.2, 0.1, 0.1), False),
        (831, (0.1, 0.1, 3.0), False),
        (831, (0.9, 0.1, 0.9), True),
        (831, (0.1, 4.0, 0.1), True),
        (167, (0.0, 0.0, 0.0), True),
        (0, (0.0, 0.0, 0.0), False),
    ],
)
def test_the_estimators_flags_and_variances_speak_of_the_position(flags, variances, lost):
    story, (velocity, position, compass) = copter(), variances
    story.fly(4, extra=[story.autopilot.mav.ekf_status_report_encode(flags, velocity, position, 0, compass, 0)])
    assert story.failed == ({"position_lost"} if lost else set())


def test_an_estimator_that_holds_its_position_until_it_leaves_the_ground_has_not_lost_it():
    story = Story().fly(1)
    story.fly(5, armed=True, extra=[story.autopilot.mav.ekf_status_report_encode(933, 0, 0, 0, 0, 0)])
    assert story.failed == set()
    assert story.fly(5, height=10).failed == {"position_lost"}


def test_without_a_position_only_landing_in_place_is_offered_as_possible(example):
    story = copter(advisor=Advisor(example), rally=(900,)).fly(4, healthy=SENSORS & ~AHRS)
    risks = {each["name"]: each["failure"] for each in story.decision["candidates"]}
    assert {name for name, risk in risks.items() if risk < 0.5} == {"land_here"}
    assert story.autopilot.texts[-1] == "Phasewise: RISK HIGH, land here: no position"


def test_two_receivers_that_lose_their_fix_together_are_jammed_and_their_supplies_are_not_blamed(example):
    story = quadplane(Advisor(example))
    fixes = [story.autopilot.mav.gps2_raw_encode(0, fix, 0, 0, 0, 0, 0, 0, 0, 9, 0, 0) for fix in (3, 1)]
    story.fly(3, extra=fixes[:1]).fly(4, fix=1, extra=fixes[1:])
    assert [each["rate_per_h"] for each in story.on("factor/jamming")] == [0.02]
    assert next(each for each in story.decision["candidates"] if each["name"] == "land_here")["failure"] < 0.01
    assert not any("parachute" in text for text in story.autopilot.texts)


def test_a_lost_spare_gps_changes_no_advice(example):
    story = quadplane(Advisor(example, Policy(settle=0)))
    fixes = [story.autopilot.mav.gps2_raw_encode(0, fix, 0, 0, 0, 0, 0, 0, 0, 9, 0, 0) for fix in (3, 0)]
    story.fly(3, extra=fixes[:1]).fly(6, extra=fixes[1:])
    assert story.autopilot.texts == ["Phasewise: continue", "Phasewise: continue: GPS 2 out"]


def test_a_subject_that_relapses_must_stay_healthy_for_longer():
    story = Story().fly(2)
    for _ in range(2):
        story.fly(3, healthy=SENSORS & ~PITOT).fly(6, healthy=SENSORS)
    assert [t for t, state in story.states("pitot1_out") if state == "ok"] == [0, 5 + 2, 14 + 4]


@pytest.mark.parametrize("event", ["Crash: Disarming", "Parachute: Released", "termination", "upset"])
def test_an_aircraft_out_of_control_is_offered_nowhere_to_fly(event):
    story = copter()
    if event == "termination":
        story.fly(1, status=8)
    elif event == "upset":
        story.fly(2.5, extra=[story.autopilot.mav.attitude_encode(0, math.radians(120), 0, 0, 0, 0, 0)])
    else:
        story.say(event)
    assert story.failed == {"airframe_out"}
    routes = [name for name, each in story.options.items() if "from" not in each]
    assert routes == ["parachute" if "Parachute" in event else "land_here"]
    assert not {"continue", "return_home"} & set(story.options)


def test_no_flight_begins_with_a_motor_that_failed_in_the_last(example):
    story = copter(advisor=Advisor(example)).say("Potential Thrust Loss (3)").fly(2).fly(3, armed=False, height=0)
    assert story.autopilot.texts[-1] == "Phasewise: RISK HIGH, do not fly: motor 3 out"


def test_a_failure_is_reported_after_the_options_that_go_with_it():
    story = quadplane().fly(20, speed=1, throttle=100)
    at = next(n for n, report in enumerate(story.reports) if report.fields.get("state") == "failed")
    before = story.reports[at - 1]
    assert (before.t, before.fields["candidates"][1]["note"]) == (story.reports[at].t, "on the rotors")


def test_a_crash_is_heard_although_the_heartbeat_that_disarms_comes_first():
    assert copter().fly(0.5, armed=False).say("Crash: Disarming").failed == {"airframe_out"}
