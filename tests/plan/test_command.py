import json
import math
from pathlib import Path

import pytest

from phasewise.commands.plan import command
from phasewise.errors import InputError
from phasewise.plan.aircraft import read_aircraft
from tests.plan.plans import LAND, LOITER, TAKEOFF, WAYPOINT, go, waypoints_text
from tests.reference import run

MODEL = """\
format: 1
name: copter
components: {motor: {rate: 0.01/h}}
factors: {energy: {probability: 0}}
tasks:
  takeoff: {fails: motor or energy}
  hover: {fails: motor or energy}
  land: {fails: motor or energy}
"""
# Each run from rest to rest takes longer than at its full speed, by the time that it takes to reach that speed.
SECONDS = (10 + 20 / 2 + 3) + 2 * (1000 / 5 + 2 * math.sqrt(5)) + (10 / 1 + 10 / 0.5 + 10)


@pytest.fixture
def plan(tmp_path):
    path = tmp_path / "hop.waypoints"
    path.write_text(waypoints_text(go(TAKEOFF, height=20), go(WAYPOINT, 1000), go(LAND)))
    return path


@pytest.fixture
def model(tmp_path):
    (tmp_path / "model.yaml").write_text(MODEL)
    return tmp_path / "model.yaml"


def test_a_pilot_asks_how_risky_a_plan_is_with_just_enough_battery(plan, model):
    done = run("phasewise", "plan", plan, model, "--json", "--battery", f"{SECONDS / 18}%")
    result = json.loads(done.stdout)
    assert (result["complete"], result["duration"]) == (True, pytest.approx(SECONDS))
    assert result["battery_used"] == pytest.approx(SECONDS / 1800)
    assert result["risk"]["failure"] == pytest.approx(1 - 0.5 * math.exp(-0.01 * SECONDS / 3600))


def test_the_yaml_is_a_mission_that_analyze_takes(plan, model, capsys):
    command(plan, as_yaml=True)
    model.write_text(MODEL + capsys.readouterr().out)
    (mission,) = json.loads(run("phasewise", "analyze", model, "--json").stdout)["missions"]
    assert (mission["name"], mission["failure"]) == ("hop", pytest.approx(-math.expm1(-0.01 * SECONDS / 3600), 1e-5))


def test_the_table_says_that_an_endless_loiter_is_left_out(plan, model, capsys):
    plan.write_text(waypoints_text(go(TAKEOFF, height=20), go(LOITER), go(LAND)))
    command(plan, model)
    printed = capsys.readouterr().out
    assert "Not timed: item 2 (LOITER_UNLIM) loiters without end." in printed
    assert "longer and riskier" in printed


def test_a_map_gives_the_models_own_task_names(plan, model, tmp_path, capsys):
    model.write_text(MODEL.replace("hover:", "fly:").replace("energy", "fuel"))
    with pytest.raises(InputError, match='needs a task "hover"'):
        command(plan, model)
    (tmp_path / "map.yaml").write_text("format: 1\naircraft: {hover_speed: 10, tasks: {hover: fly}}\n")
    command(plan, model, map_name=str(tmp_path / "map.yaml"), as_json=True)
    result = json.loads(capsys.readouterr().out)
    assert (result["phases"][1]["task"], result["phases"][1]["duration"]) == (
        "fly",
        pytest.approx(2 * (100 + 10 / 2.5 + 2.5)),
    )
    assert 'no factor "energy"' in result["notes"][-1]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"wind": "8"}, "--wind: write where it blows from"),
        ({"battery": "0.8"}, 'Write "80%" or "0.8%"'),
        ({"battery": "140"}, "--battery: 140 is out of range"),
        ({"loiter": "5"}, "--loiter: .* has no unit"),
        ({"hover_speed": "0"}, "--hover-speed: 0 is out of range"),
        ({"map_name": "ardupilt"}, 'Did you mean "ardupilot"'),
    ],
)
def test_a_bad_flag_is_refused(plan, flags, message):
    with pytest.raises(InputError, match=message):
        command(plan, **flags)


def test_the_manuals_example_prints_what_the_manual_shows(tmp_path, capsys):
    root = Path(__file__).parents[2]
    manual = (root / "docs" / "plans.md").read_text()
    assert "survey.waypoints config/vehicle.yaml --wind 270/6 --battery 90%" in manual
    command(root / "config" / "mavlink" / "survey.waypoints", wind="270/6", battery="90%")
    assert capsys.readouterr().out.split() == manual.split("```text")[1].split("```")[0].split()
    (tmp_path / "map.yaml").write_text(manual.split("```yaml")[1].split("```")[0])
    assert read_aircraft(str(tmp_path / "map.yaml")).hover_speed == 8
