import pytest

from phasewise_daemon import Advisor, Policy
from tests.autopilot.autopilot import (
    COPTER_AUTO,
    COPTER_LAND,
    COPTER_RTL,
    PLANE,
    PLANE_AUTO,
    PX4_MISSION,
    READS_AND_TEXTS,
    VTOL,
    Autopilot,
    Story,
)
from tests.plan.plans import (
    CAMERA,
    JUMP,
    LAND,
    LAND_START,
    LOITER,
    LOITER_TIME,
    TAKEOFF,
    VTOL_LAND,
    VTOL_TAKEOFF,
    WAYPOINT,
    do,
    go,
    plan_of,
)

HOP = go(TAKEOFF, height=30), go(WAYPOINT, 1000, 0, 30), go(LAND)
SURVEY = (
    go(VTOL_TAKEOFF, height=30),
    go(WAYPOINT, 4400, 0, 30),
    do(CAMERA, 20),
    go(WAYPOINT, 8800, 0, 30),
    do(CAMERA, 0),
    do(LAND_START),
    go(WAYPOINT, 1100, 0, 30),
    go(VTOL_LAND),
)


def copter(mission=HOP, north=500, seq=2, advisor=None, **state):
    """Hovering at 30 m, with home known from before it was armed."""
    story = Story(Autopilot(mission=mission, **state), advisor=advisor).fly(2)
    return story.fly(4, armed=True, mode=COPTER_AUTO, seq=seq, height=30, north=north).fly(4)


def quadplane(advisor=None, **state):
    """Cruising north at 22 m/s. It is held in place, 2,200 m from home."""
    story = Story(Autopilot(PLANE, mode=PLANE_AUTO, mission=SURVEY, **state), advisor=advisor).fly(2)
    for _ in range(16):
        story.fly(0.5, armed=True, seq=2, height=30, speed=22, north=2200)
    return story


@pytest.fixture
def advisor(example):
    return Advisor(example, Policy(settle=0))


def test_a_copters_flight_has_its_phases_and_the_daemon_follows_it(advisor):
    story = Story(Autopilot(mission=HOP, mode=COPTER_AUTO), advisor=advisor).fly(2)
    assert story.legs("continue") == [("takeoff", 25), ("hover", 400), ("land", 40)]
    story.fly(15, armed=True, seq=1, climb=2).fly(20, seq=2, speed=5).fly(20, seq=3, speed=-5)
    story.fly(30, speed=0, climb=-1).fly(2, armed=False)
    assert story.tasks == [None, "takeoff", "hover", "land", None]
    assert story.autopilot.texts == ["Phasewise: continue"]


def test_a_quadplane_is_followed_without_extended_sys_state(advisor):
    story = Story(Autopilot(PLANE, mode=PLANE_AUTO, mission=SURVEY), advisor=advisor).fly(2)
    story.fly(15, armed=True, seq=1, climb=2).fly(8, seq=2, speed=10).fly(10, speed=22, climb=2.5).fly(10)
    story.fly(10, seq=4).fly(10, seq=7, climb=-2.5).fly(8, seq=8, speed=8).fly(10, speed=0, north=0, climb=-1)
    story.fly(1, armed=False)
    flown = ["takeoff", "transition", "climb", "cruise", "survey", "descend", "transition", "land"]
    assert story.tasks == [None, *flown, None]
    assert story.autopilot.texts == ["Phasewise: continue"]


def test_px4_says_itself_how_it_flies_and_counts_items_from_zero():
    story = Story(Autopilot(VTOL, firmware=12, mode=PX4_MISSION, mission=SURVEY), "px4").fly(2)
    for vtol_state, landed_state, seq in [(3, 3, 0), (1, 2, 1), (4, 2, 1), (4, 2, 3), (2, 2, 7), (3, 4, 7)]:
        state = story.autopilot.mav.extended_sys_state_encode(vtol_state, landed_state)
        story.fly(5, armed=True, height=30, seq=seq, extra=[state])
    assert story.tasks == [None, "takeoff", "transition", "cruise", "survey", "transition", "land"]


def test_an_aeroplane_launches_and_lands_on_the_runway():
    story = Story(Autopilot(PLANE, mode=PLANE_AUTO, mission=HOP)).fly(2)
    story.fly(16, armed=True, seq=1, speed=20, climb=2.5).fly(10, seq=2).fly(16, seq=3, climb=-2.5)
    assert story.tasks == [None, "climb", "cruise", "descend", "runway"]


def test_a_bridge_that_starts_in_mid_flight_reports_no_takeoff_and_has_a_route(advisor):
    autopilot = Autopilot(PLANE, mode=PLANE_AUTO, mission=SURVEY, armed=True, seq=2, height=90, speed=22, north=2000)
    story = Story(autopilot, advisor=advisor).fly(4)
    assert (story.tasks, story.decision["recommended"]) == (["cruise"], "continue")
    assert "return_home" in story.options  # Home is the mission's item 0.


def test_a_blocked_pitot_tube_does_not_end_the_cruise():
    story = quadplane()
    hud = story.autopilot.mav.vfr_hud_encode(2, 22, 0, 50, 0, 0)
    assert story.fly(10, extra=[hud]).tasks[-1] == "cruise"


def test_the_options_are_timed_from_where_the_vehicle_is():
    story = quadplane(rally=(3300, 2250))
    vertically = [("transition", 20), ("land", 40)]
    # The transition covers the last 10 s of each way, as it slows evenly for 20 s.
    assert story.legs("continue") == [("cruise", 100), ("survey", 200), ("cruise", 390), *vertically]
    assert story.legs("return_home") == story.legs("landing_8") == [("cruise", 90), *vertically]
    assert story.legs("approach_6") == [("cruise", 90), *vertically]
    assert story.legs("rally_1") == [("cruise", 40), *vertically]
    assert story.legs("land_here") == vertically
    assert [name for name, each in story.options.items() if "from" not in each] == ["continue"]


def test_the_wind_and_the_measured_airspeed_change_the_way_home():
    story = quadplane()
    for _ in range(200):
        story.fly(0.5, north=2200, speed=40, airspeed=30, extra=[story.autopilot.mav.wind_encode(180, 10, 0)])
    assert story.legs("return_home")[0] == ("cruise", 2200 / 20 - 10)


def test_the_ground_speed_corrects_an_estimate_of_the_wind_that_lags():
    story = quadplane()
    for _ in range(40):
        story.fly(0.5, north=2200, speed=34, airspeed=22, extra=[story.autopilot.mav.wind_encode(180, 4, 0)])
    assert story.legs("return_home")[0] == ("cruise", pytest.approx(2200 / (22 - 12) - 10, abs=1))


def test_a_site_that_only_the_wind_rules_out_shows_as_that(advisor):
    story = quadplane(advisor, rally=(9000,))
    story.fly(3, speed=47, airspeed=22, extra=[story.autopilot.mav.wind_encode(180, 25, 0)])
    options = {each["name"]: each for each in story.decision["candidates"]}
    assert options["return_home"]["note"] == "it makes no headway against a wind of 25 m/s"
    assert (options["return_home"]["failure"], story.decision["recommended"]) == (pytest.approx(1), "rally_1")


def test_landing_away_from_every_site_risks_an_obstacle():
    assert copter(north=500).options["land_here"]["phases"][-1]["factors"]["obstacle"] == 0.002
    assert "obstacle" not in copter(north=500, rally=(520,)).options["land_here"]["phases"][-1]["factors"]


def test_laps_and_loiters_that_are_flown_are_not_counted_again():
    laps = HOP[0], go(WAYPOINT, 500, 0, 30), go(WAYPOINT, 0, 0, 30), do(JUMP, 2, 2), go(LAND)
    story = copter(laps, north=0)
    assert story.legs("continue")[0] == ("hover", 600)
    assert story.fly(1, seq=3).fly(1, seq=2).legs("continue")[0] == ("hover", 400)
    waiting = copter((HOP[0], go(LOITER_TIME, 0, 0, 30, 300), go(LAND)), north=0).fly(100)
    assert waiting.legs("continue")[0] == ("hover", pytest.approx(300 - 107, abs=2))


def test_an_endless_loiter_is_named_and_the_horizon_stands_in():
    story = copter((HOP[0], go(LOITER, 1000, 0, 30), go(WAYPOINT, 9000)))
    assert story.legs("continue") == [("hover", 100 + 180 + 200), ("land", 40)]
    assert len(story.logged("item 2 (LOITER_UNLIM) loiters without end")) == 1


def test_a_flight_by_hand_is_not_timed_by_a_stored_mission():
    story = Story(Autopilot(mission=HOP)).fly(2).fly(8, armed=True, height=30, north=100)
    assert story.legs("continue") == [("hover", 180 + 20), ("land", 40)]


def test_a_plan_file_stands_in_for_a_mission_that_cannot_be_read():
    story = (
        Story(plan=plan_of(*HOP), speaks=False).fly(2).fly(8, armed=True, mode=COPTER_AUTO, seq=3, height=30, north=800)
    )
    assert story.legs("continue") == [("hover", 160), ("land", 40)]
    assert story.autopilot.received == []


def test_a_draining_battery_sends_the_vehicle_home_then_to_a_rally_point_then_down(advisor):
    advice = []
    for battery in (50, 15, 7, 2):
        advisor.reset()
        flying = {"armed": True, "seq": 2, "height": 30, "speed": 22, "north": 2200, "battery": battery}
        story = Story(Autopilot(PLANE, mode=PLANE_AUTO, mission=SURVEY, rally=(2700,), **flying), advisor=advisor).fly(
            4
        )
        advice.append(story.autopilot.texts[-1].removeprefix("Phasewise: "))
    assert advice == ["continue", "return home: battery", "rally 1: battery", "RISK HIGH, glide in: battery"]
    assert {message.get_type() for message in story.autopilot.received} <= READS_AND_TEXTS


@pytest.mark.parametrize("alarm", ["Low Battery!", "Battery 1 is low 10.20V used 900 mAh", 2])
def test_the_autopilots_alarm_overrules_a_gauge_that_shows_plenty(advisor, alarm):
    story = copter(north=100, advisor=advisor)
    mav = story.autopilot.mav
    assert story.decision["recommended"] == "continue"
    if alarm == 2:
        story.send(mav.battery_status_encode(0, 0, 0, 32767, [0] * 10, -1, -1, -1, 90, 0, 2))
    else:
        story.send(mav.statustext_encode(2, alarm.encode()))
    assert story.decision["recommended"] == "return_home"
    assert story.fly(7, armed=False, seq=0).decision["status"] == "ok"


def test_low_battery_while_landing_does_not_advise_a_climb_to_go_home(advisor):
    story = copter(north=900, advisor=advisor).fly(25, mode=COPTER_LAND, climb=-1, battery=4)
    assert (story.decision["task"], story.decision["recommended"]) == ("land", "land_here")


def test_a_return_that_the_pilot_chose_is_the_route(advisor):
    story = copter(advisor=advisor).fly(2, mode=COPTER_RTL)
    assert "continue" not in story.options
    assert (story.decision["recommended"], story.decision["candidates"][0]["kind"]) == ("return_home", "route")


def test_an_unknown_charge_is_not_an_empty_battery():
    story = copter(battery=-1)
    assert all(phase["factors"] == {} for phase in story.options["continue"]["phases"])
    assert len(story.logged("charge is not known")) == 1


def test_a_lost_link_keeps_the_flight_and_vouches_for_nothing(advisor):
    story = copter(advisor=advisor)
    story.silence(60)
    assert [report for report in story.reports if report.t > 15] == []
    story.fly(2)
    assert (story.tasks[-1], story.tasks.count(None)) == ("hover", 1)
    assert story.autopilot.texts == ["Phasewise: continue"] * 2


def test_with_both_gps_units_lost_a_survey_that_needs_them_is_given_up(advisor):
    story = quadplane(advisor)
    fixes = [story.autopilot.mav.gps2_raw_encode(0, fix, 0, 0, 0, 0, 0, 0, 0, 9, 0, 0) for fix in (3, 1)]
    assert story.fly(5, extra=fixes[:1]).decision["recommended"] == "continue"
    story.fly(5, fix=1, extra=fixes[1:])
    assert {each["name"] for each in story.decision["failed"]} == {"gnss1_out", "gnss2_out", "position_lost"}
    assert story.decision["candidates"][0]["failure"] == pytest.approx(1)
    assert story.decision["recommended"] != "continue"


def test_a_loop_of_days_is_followed_only_so_far_and_is_still_far_too_long(advisor):
    laps = HOP[0], go(WAYPOINT, 500, 0, 30), go(WAYPOINT, 0, 0, 30), do(JUMP, 2, 30_000), go(LAND)
    story = copter(laps, north=0, advisor=advisor)
    assert story.logged("still being repeated after 3,000 steps")
    assert story.decision["recommended"] == "return_home"
