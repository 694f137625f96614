"""The charge, the measured drain and speed, and the plans that follow from them."""

import pytest

from phasewise.plan.aircraft import map_path
from phasewise_daemon import Advisor, Policy
from tests.autopilot.autopilot import COPTER_AUTO, COPTER_LAND, Autopilot, Story
from tests.autopilot.test_flight import HOP, copter, quadplane
from tests.plan.plans import LAND, TAKEOFF, WAYPOINT, go


def status(story, number, remaining, state=1):
    return story.autopilot.mav.battery_status_encode(number - 1, 0, 0, 32767, [0] * 10, -1, -1, -1, remaining, 0, state)


def map_with(tmp_path, text):
    (tmp_path / "map.yaml").write_text(f"{map_path('ardupilot').read_text()}{text}\n")
    return tmp_path / "map.yaml"


def needs(story, name):
    return story.bridge.flight.offer.needs[name]


def test_the_current_gives_the_drain_within_seconds(tmp_path):
    story = Story(settings=map_with(tmp_path, "batteries: [{capacity: 5000}]")).fly(2)
    story.fly(12, armed=True, height=30, north=300, amps=18)
    seconds = sum(seconds for _, seconds in story.legs("return_home"))
    assert needs(story, "return_home") == pytest.approx(18 * seconds / 3600 / 5, rel=0.01)


def test_without_a_capacity_the_gauge_gives_the_drain_but_its_sag_at_takeoff_does_not():
    story = copter().fly(2, battery=90)
    by_the_map = needs(story, "return_home")
    assert needs(story.fly(40, battery=89), "return_home") < 1.1 * by_the_map
    story = copter()
    for step in range(40):
        story.fly(4, battery=99 - step)
    assert needs(story, "return_home") == pytest.approx((100 + 40) / 4 / 100, rel=0.05)


def test_a_copter_is_timed_at_the_speed_that_it_really_flies():
    story = copter(north=0).fly(20, speed=2)
    hovering = sum(seconds for task, seconds in story.legs("continue") if task == "hover")
    assert hovering == pytest.approx((2000 - 40) / 2, abs=3)


def test_a_second_pack_counts_only_if_the_map_says_that_it_flies_the_aircraft(example, tmp_path):
    advice = []
    for batteries in ("[{number: 1}]", "[{number: 1}, {number: 2}]"):
        story = Story(settings=map_with(tmp_path, f"batteries: {batteries}"), advisor=Advisor(example)).fly(2)
        story.fly(10, armed=True, height=30, north=300, extra=[status(story, 1, 90), status(story, 2, 4, 2)])
        advice.append(story.decision["recommended"])
    assert advice == ["continue", "land_here"]


def test_an_alarm_of_a_pack_that_the_map_says_nothing_of_ends_the_job_and_no_more(example):
    story = copter(advisor=Advisor(example), north=900).say("Battery 2 is low 6.8V used 800 mAh").fly(7)
    assert story.autopilot.texts[-1] == "Phasewise: return home: battery 2 low"
    assert story.bridge.flight.battery.charge == pytest.approx(1, abs=0.01)


def test_a_monitor_that_dies_is_no_full_battery(example):
    story = copter(advisor=Advisor(example), battery=80).fly(90, battery=-1)
    assert story.autopilot.texts[-1] == "Phasewise: return home: battery monitor out"
    assert story.bridge.flight.battery.charge == pytest.approx(0.8 - 4 * 90 / 7200, abs=0.002)


def test_no_flight_begins_on_a_battery_that_the_autopilot_still_calls_low(example):
    story = Story(advisor=Advisor(example))
    story.fly(4, extra=[status(story, 1, 95, 2)])
    assert story.autopilot.texts[-1] == "Phasewise: RISK HIGH, do not fly: battery low"
    assert story.fly(10, extra=[status(story, 1, 100)]).decision["status"] == "ok"


def test_a_low_battery_in_the_missions_own_landing_changes_nothing(example):
    story = copter((*HOP[:2], go(LAND, 1000)), north=1000, seq=3, advisor=Advisor(example, Policy(settle=0)))
    assert story.fly(10, climb=-1).say("Low Battery!").fly(5, climb=-1).decision["recommended"] == "continue"


def test_a_landing_in_place_is_not_talked_out_of_it_nor_offered_a_parachute(example):
    story = copter(advisor=Advisor(example, Policy(settle=0)), north=120).fly(20, mode=COPTER_LAND, climb=-1)
    assert (story.decision["status"], story.decision["recommended"]) == ("ok", "land_here")
    assert story.legs("return_home")[0] == ("hover", pytest.approx(20 / 2 + 120 / 5, abs=2))
    assert "parachute" not in story.options


def test_a_pilot_who_puts_it_down_by_hand_on_a_low_battery_is_not_told_to_climb_away(example):
    story = Story(advisor=Advisor(example, Policy(settle=0))).fly(2).fly(6, armed=True, height=7, north=120)
    assert story.fly(4, climb=-0.6).decision["recommended"] == "continue"
    assert story.say("Low Battery!").fly(2, climb=-0.6).autopilot.texts[-1] == "Phasewise: land here: battery low"


def test_carrying_on_is_not_called_safe_while_home_is_unknown(example):
    story = Story(Autopilot(firmware=12, armed=True, height=30, north=3000), "px4", advisor=Advisor(example)).fly(5)
    assert (story.options["continue"]["note"], story.decision["recommended"]) == ("home is not known", "land_here")


def test_a_bridge_that_starts_in_flight_takes_the_estimators_origin_for_home():
    story = Story(Autopilot(firmware=12, armed=True, height=30, north=3000), "px4")
    story.fly(5, extra=[story.autopilot.mav.local_position_ned_encode(0, 1000, 0, -30, 0, 0, 0)])
    assert story.legs("return_home")[0] == ("hover", 1000 / 5)


def test_a_later_diversion_is_timed_from_where_the_vehicle_will_be_with_the_charge_that_it_will_have():
    cruise, survey, *_ = quadplane(battery=20).options["continue"]["phases"]
    home = [phase["diversions"]["return_home"] for phase in (cruise, survey)]
    assert [round(phases[0]["duration"]) for phases in home] == [4400 / 22 - 10, pytest.approx(8800 / 22 - 10, abs=250)]
    assert home[0][-1]["factors"]["energy"] < home[1][-1]["factors"]["energy"]
    assert cruise["diversions"]["land_here"][-1]["factors"]["obstacle"] == 0.002


def test_what_has_been_surveyed_is_credited_to_every_diversion():
    story = quadplane()
    assert [phase.get("value") for phase in story.options["continue"]["phases"][:3]] == [None, pytest.approx(6), None]
    story.fly(100, seq=4, north=4400)
    left = story.options["continue"]["phases"][0]["value"]
    assert left == pytest.approx(3, abs=0.1)
    assert story.options["return_home"]["value"] == pytest.approx(3 + 6 - left, abs=1e-3)
    assert story.options["parachute"]["value"] == pytest.approx(0.1 + 6 - left, abs=1e-3)


def test_the_pilot_is_counted_down_to_the_last_moment_to_turn_back(example):
    far = go(TAKEOFF, height=30), go(WAYPOINT, 20_000, 0, 30), go(LAND)
    advisor = Advisor(example, Policy(look_ahead=True, loss_cost=100, tie=0.01))
    story = Story(Autopilot(mission=far, mode=COPTER_AUTO, battery=40), advisor=advisor).fly(2)
    story.fly(8, armed=True, seq=2, height=30, speed=5)
    while story.decision["recommended"] == "continue":
        story.fly(2, battery=round(40 - story.now * 100 / 1800))
    texts = [text.removeprefix("Phasewise: ") for text in story.autopilot.texts]
    assert texts[-4:] == [f"return home{when}: battery" for when in (" in 2 min", " in 1 min", " in <1 min", "")]
    # Half an hour of hovering empties it. It is home with its reserve of 10%, and has used most of the rest.
    landed = 0.4 - (2 * story.now + 40) / 1800
    assert 0.1 < landed < 0.2
    assert story.decision["status"] == "ok"
