import json
from dataclasses import replace

import pytest

from phasewise.errors import InputError
from phasewise.plan.aircraft import Aircraft
from phasewise.plan.files import read_plan
from phasewise.plan.timing import time_plan
from tests.plan.plans import (
    FLIGHT_DATA,
    HOME,
    JUMP,
    LAND,
    TAKEOFF,
    WAYPOINT,
    agile,
    at,
    do,
    durations,
    go,
    plan_of,
    qgc_text,
    simple,
    waypoints_text,
)

STEPS = go(TAKEOFF, height=20.5), go(WAYPOINT, 100, 50, 20), do(JUMP, 2, 1), go(LAND)
TEXT = waypoints_text(*STEPS)
ITEMS = [simple(number, step) for number, step in enumerate(STEPS, 1)]


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "mission").write_text(text, encoding)
        return read_plan(tmp_path / "mission")

    return read


def test_both_formats_give_the_same_items_and_home(read):
    assert read(TEXT) == plan_of(*STEPS)
    plan = read(qgc_text(ITEMS, rally=[at(5, 5)]))
    assert (plan.items, plan.home, plan.airframe, len(plan.rally)) == (plan_of(*STEPS).items, HOME, "multirotor", 1)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TEXT.replace("\n", "\r\n"), "utf-8-sig"),
        (TEXT, "utf-16"),
        (TEXT.replace("\t", "  "), "utf-8"),
        (TEXT.replace("\t", ","), "utf-8"),
        (TEXT.replace(".", ","), "utf-8"),
        (TEXT.replace("\n", "\n\n# für Anna\n"), "cp1252"),
    ],
)
def test_a_waypoints_file_reads_the_same_however_it_was_saved(read, text, encoding):
    assert read(text, encoding) == plan_of(*STEPS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        ("lat,lon\n1,2", ":1: this is not a mission file"),
        (TEXT.replace("110", "100", 1), ":1: version 100 is not known"),
        (TEXT.replace("20.5", "high"), ':3: the altitude is "high"'),
        (TEXT.replace("20.5", "1e999"), ':3: the altitude is "1e999"'),
        (TEXT.replace("20.5", "1e300"), ":3: item 1 .* too large"),
        (TEXT.replace("20.5\t", ""), ":3: an item has 12 numbers .* has 11"),
        (waypoints_text(go(WAYPOINT, 2e7)), ":3: item 1 .* not on Earth"),
        (waypoints_text(go(TAKEOFF), do(JUMP, 9, 1)), ":4: item 2 .* jumps to 9"),
        (waypoints_text(), "no item that flies anywhere"),
        ('{"fileType": "Plan",', ":1: this is not valid JSON"),
        ('{"fileType": "Plan"}', '"mission" is missing'),
        (qgc_text([{**ITEMS[0], "params": [1]}]), ":6: .*has 1 values, and needs 7"),
        (qgc_text([{"type": "ComplexItem", "complexItemType": "fwLandingPattern"}]), "landing pattern needs"),
        (qgc_text([*ITEMS, ITEMS[1]]), "jumps to 2, which several items have"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_bad_file_is_refused_with_its_place_and_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_survey_and_a_landing_pattern_are_flown_at_the_plans_own_speed(read):
    lines = [simple(2, go(WAYPOINT, 1000, 0, 30)), simple(3, go(WAYPOINT, 3000, 0, 30))]
    survey = {"type": "ComplexItem", "complexItemType": "survey", "TransectStyleComplexItem": {"Items": lines}}
    landing = {"type": "ComplexItem", "complexItemType": "fwLandingPattern", "stopTakingPhotos": True}
    landing |= {"landingApproachCoordinate": [*at(300), 30], "landCoordinate": [*at(), 0]}
    plan = read(qgc_text([simple(1, go(TAKEOFF, height=30)), survey, landing], vehicle_type=1, cruiseSpeed=25))
    plan = replace(plan, home_altitude=0)
    assert [item.command for item in plan.items] == [22, 16, 16, 189, 206, 2001, 31, 21]
    expected = [
        ("climb", 22),
        ("cruise", 40),
        ("survey", 80),
        ("cruise", 108 + 10.05),
        ("runway", 22),
    ]  # Half a circle.
    assert durations(time_plan(plan, agile())) == expected
    assert durations(time_plan(plan, agile(cruise_speed=10)))[1] == ("cruise", 100)


def test_items_are_numbered_by_their_order_with_a_note_on_a_gap(read):
    plan = read(TEXT.replace("\n4\t", "\n7\t"))
    assert plan == plan_of(*STEPS)
    assert time_plan(plan, Aircraft()).notes[0].startswith("Line 6 has item 7 after item 3.")


def test_half_a_position_is_none(read):
    half = {**ITEMS[1], "params": [0, 0, 0, 0, 47, None, 20]}
    plan = read(qgc_text([half], plannedHomePosition=[None, 8.5, 488]))
    assert (plan.home, plan.items[0].place) == (None, None)
    assert read(waypoints_text((16, 3, (0,) * 4, "nan", 8.5, 20))).items[0].place is None


def test_a_pattern_whose_path_is_not_in_the_file_is_named(read):
    plan = read(qgc_text([ITEMS[0], {"type": "ComplexItem", "complexItemType": "StructureScan"}, ITEMS[3]]))
    assert str(time_plan(plan, Aircraft()).untimed[0]).startswith("item 2 (StructureScan) is a pattern")


def test_unset_parameters_and_the_early_layout_of_a_plan_are_read(read):
    early = {**ITEMS[1], "params": [0, 0, 0, None], "coordinate": ITEMS[1]["params"][4:]}
    document = json.loads(qgc_text([early]))
    del document["mission"]["plannedHomePosition"]
    plan = read(json.dumps(document))
    assert plan.items == plan_of(*STEPS).items[1:2]
    assert "no home position" in time_plan(plan, Aircraft()).notes[0]


@pytest.mark.skipif(not FLIGHT_DATA.is_dir(), reason="the real mission files are absent")
@pytest.mark.parametrize(
    ("name", "airframe", "ends", "untimed"),
    [
        ("qgc_sample.plan", "multirotor", "land", []),
        ("qgc_sample_with_survey.plan", "multirotor", "hover", [12]),
        ("dronekit_mpmission.waypoints", "multirotor", "hover", [6]),
        ("cuav_obc2016_plane.waypoints", "vtol", "land", [29, 30]),
    ],
)
def test_real_missions_are_timed(name, airframe, ends, untimed):
    timing = time_plan(read_plan(FLIGHT_DATA / name), Aircraft())
    assert (timing.airframe, timing.phases[0].task, timing.phases[-1].task) == (airframe, "takeoff", ends)
    assert [each.item.number for each in timing.untimed] == untimed
