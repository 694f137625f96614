import pytest

from phasewise.errors import InputError
from phasewise.plan.aircraft import Activity, Aircraft, map_path, read_aircraft
from phasewise_daemon import Advisor
from phasewise_daemon.autopilot.bridge import Bridge
from phasewise_daemon.autopilot.map_file import read_map
from phasewise_daemon.autopilot.port import Endpoint, parse_source
from tests.autopilot.autopilot import Story
from tests.daemon.live.harness import ROOT


@pytest.mark.parametrize("name", ["ardupilot", "px4"])
def test_a_shipped_map_names_only_what_the_example_vehicle_has(name, example):
    settings, model = read_map(name), example.model
    assert settings == read_map(str(map_path(name)))
    assert read_aircraft(name).model_dump() == Aircraft().model_dump()
    assert "gnss1_out" in settings.components
    reported = {name for verdict in Bridge(settings, speaks=False).verdicts for name in verdict.names}
    reported |= {motor.name for motor in settings.monitors.motors.each}
    # A copy of the example as it was first released must go on working with these maps.
    assert reported <= {*model.components, *model.gates} - {"estimator"}
    assert {*settings.wind, settings.aircraft.battery.factor} <= set(model.factors)
    assert {settings.aircraft.task(activity) for activity in Activity} <= set(model.tasks)


def test_a_map_of_the_first_release_reports_only_its_own_names_and_still_sees_a_lost_position(example):
    released = ROOT / "tests" / "data" / "maps" / "ardupilot.format1.yaml"
    story = Story(settings=released, advisor=Advisor(example)).fly(2).fly(8, armed=True, height=30, north=300)
    assert story.decision["recommended"] == "continue"
    story.fly(5, extra=[story.autopilot.mav.ekf_status_report_encode(1 | 128, 0, 0, 0, 0, 0)])
    topics = {report.topic.split("/")[-1] for report in story.reports if "component" in report.topic}
    assert topics <= set(read_map(str(released)).components)
    assert story.decision["recommended"] == "land_here"


def test_the_wrong_autopilots_map_gives_a_warning():
    assert Story(settings="px4").fly(1).logged("the map is for px4")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("components: {a: {checks: [{sensor: GSP}]}}", 'Did you mean "GPS"'),
        ("components: {a: {checks: [{message: GPS_RAW, field: x, at_least: 1}]}}", "not a MAVLink message"),
        ("components: {a: {checks: [{message: GPS_RAW_INT, field: fixtype, at_least: 1}]}}", 'mean "fix_type"'),
        ("components: {a: {checks: [{message: BATTERY_STATUS, field: voltages, at_least: 1}]}}", "no number called"),
        ("components: {a: {checks: [{message: WIND, field: speed}]}}", "say what is healthy"),
        ("components: {a: {checks: [{sensor: GPS, at_least: 3}]}}", 'does not go with "sensor"'),
        ("components: {'a#': {checks: [{sensor: GPS}]}}", "printable characters, without"),
        ("debounce: {fail_after: 2}", "has no unit"),
        ("wind: {gusts: {rate_per_h: [[5, 1], [5, 2]]}}", "must rise"),
        ("wind: {gusts: {probability: [[5, 2]]}}", "not a probability"),
        ("modes: {land: [LANDING]}", 'Did you mean "LAND"'),
        ("aircraft: {cruise_sped: 3}", 'Did you mean "cruise_speed"'),
        ("batteries: [{number: 2}, {number: 2}]", 'the same "number"'),
        ("monitors: {motors: {pwm: [1900, 1100]}}", "the higher one"),
        ("monitors: {motors: {each: [{number: 1, output: 1}, {number: 2}]}}", 'every motor its "output"'),
        ("monitors: {thrust: {energy_los: 1}}", 'Did you mean "energy_loss"'),
        ("aircraft: {sink_rate: 0}", "out of range"),
        ("candidates: {fixed: {land_here: {from: [a], phases: [{task: a, duration: 1 s}]}}}", "another name"),
    ],
)
def test_a_bad_map_is_refused_with_its_line_and_cause(tmp_path, text, message):
    (tmp_path / "map.yaml").write_text(f"format: 1\n{text}\n")
    with pytest.raises(InputError, match=f"map.yaml:2: .*{message}"):
        read_map(str(tmp_path / "map.yaml"))


def test_a_file_is_always_a_log_and_never_a_program(tmp_path):
    (tmp_path / "sitl.elf").write_text("")
    assert parse_source(str(tmp_path / "sitl.elf")).kind == "log"
    assert parse_source("127.0.0.1:14550") == Endpoint("udp", "127.0.0.1:14550")


@pytest.mark.parametrize("text", ["missing.tlog", "udp:14550", "tcp:127.0.0.1:99999", "/dev/null,fast", ".", ""])
def test_a_source_that_makes_no_sense_is_refused(text):
    with pytest.raises(InputError, match="Write"):
        parse_source(text)


def test_the_manuals_map_is_valid(tmp_path):
    (tmp_path / "map.yaml").write_text((ROOT / "docs" / "maps.md").read_text().split("```yaml")[1].split("```")[0])
    assert list(read_map(str(tmp_path / "map.yaml")).components) == ["gnss1_out", "cells_b"]
