import json
import re
import shutil
import subprocess
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest

import phasewise
from phasewise.card.cases import noticed_after
from phasewise.card.flights import CardMaker
from phasewise.card.layout import lay_out, odds
from phasewise.commands import card as card_command
from phasewise.commands import report as report_command
from phasewise.errors import InputError
from phasewise.model.elements import PolicySettings
from phasewise.plan.options import PlanFlags
from phasewise.report.names import with_ranges
from phasewise.report.page.html import render_card
from tests.plan.plans import RTL, TAKEOFF, WAYPOINT, do, go, waypoints_text
from tests.reference import run

CONFIG = Path(__file__).parents[2] / "config"
VEHICLE, SURVEY = CONFIG / "vehicle.yaml", CONFIG / "mavlink" / "survey.waypoints"
AHEAD = PolicySettings(loss_cost=1000, look_ahead=True, tie=0.01)
FLAGS = "--look-ahead", "--loss-cost", "1000", "--tie", "0.01"

COPTER = """\
name: <b>copter</b>
components:
  motor1: {rate: 0.01/h}
  motor2: {rate: 0.01/h}
  motor3: {rate: 0.01/h}
  camera: {rate: 0.02/h}
  light: {rate: 0.03/h}
  gps1: {rate: 0.001/h}
  gps2: {rate: 0.001/h}
  frame: {rate: 1e-4/h}
  chute: {probability: 0.1}
common_causes:
  gps: {members: [gps1, gps2], beta: 0.1}
factors: {energy: {probability: 0}, obstacle: {probability: 0}}
gates:
  down: frame or atleast(2, motor1, motor2, motor3) or energy
tasks:
  takeoff: {fails: down}
  hover: {fails: down or gps1 and gps2, degrades: camera}
  land: {fails: down or obstacle}
missions:
  job:
    value: 10
    phases: [{task: takeoff, duration: 1 min}, {task: hover, duration: 1 h}, {task: land, duration: 1 min}]
  down: {from: [takeoff, hover], phases: [{task: land, duration: 1 min}]}
"""


@pytest.fixture
def copter(tmp_path):
    (tmp_path / "copter.yaml").write_text(COPTER)
    return tmp_path / "copter.yaml"


@cache
def vehicle_card():
    library = phasewise.load(VEHICLE)
    return CardMaker(library, AHEAD, pairs=40).of_mission(library.model.missions["survey"])


def as_sent(mission):
    def phases_of(phases):
        return [
            {"task": phase.task, "duration": phase.duration}
            | {"factors": {name: law.probability for name, law in phase.factors.items()}}
            | ({"value": phase.value} if phase.value else {})
            | ({"diversions": {n: phases_of(each) for n, each in phase.diversions.items()}} if phase.diversions else {})
            for phase in phases
        ]

    fields = {"name": mission.name, "value": mission.value, "degraded_value": mission.degraded_value}
    return fields | {"phases": phases_of(mission.phases)} | ({"from": mission.from_tasks} if mission.from_tasks else {})


def assert_agrees_with_replay(card, cases, folder, *, sends_candidates):
    """Each case at each moment is one flight of a log. Only the last decision of each is compared."""
    lines, expected = [], {}

    def send(topic, t, **payload):
        lines.append(json.dumps({"topic": f"in/{topic}", "payload": {"t": start + t, **payload}}))

    for case in cases:
        for moment, instruction in zip(card.moments, case.instructions, strict=True):
            start = 10_000 * len(expected)
            for phase in moment.flown:
                send("phase", phase.start, task=phase.task)
            for each in case.failures:
                send(f"component/{each.component}", noticed_after(moment), state="ok")
            if sends_candidates:
                send("candidates", moment.time, candidates=[*map(as_sent, (moment.route.mission, *moment.diversions))])
            send("clock", moment.time)
            for each in case.failures:
                send(
                    f"component/{each.component}",
                    moment.time,
                    state="failed",
                    **{"mode": each.mode} if each.mode else {},
                )
            expected[len(lines)] = moment, instruction
            send("phase", moment.time + 1, task=None)
            for each in case.failures:
                send(f"component/{each.component}", moment.time + 2, state="ok")
    (folder / "log.jsonl").write_text("\n".join(lines))
    done = run("phasewised", "replay", VEHICLE, folder / "log.jsonl", "--settle", "0s", *FLAGS)
    decisions = {each["line"]: each for each in map(json.loads, done.stdout.splitlines())}
    assert len(decisions) == len(lines)
    for line, (moment, instruction) in expected.items():
        decision, plan = decisions[line], decisions[line]["plan"]
        assert (decision["status"], plan["failure"]) == (instruction.status, pytest.approx(instruction.failure, 1e-6))
        after = None if plan["after"] is None else moment.number + plan["after"]
        assert (decision["recommended"], after) == (instruction.recommended, instruction.after)
        assert after is None or plan["divert_to"] == instruction.divert_to


def one_of_each_kind(card):
    return list({case.actions: case for case in (card.sound, *card.singles, *card.pairs[:12])}.values())


def test_the_card_of_a_models_mission_agrees_with_replay(tmp_path):
    cases = one_of_each_kind(vehicle_card())
    assert {len(case.failures) for case in cases} >= {1, 2}
    assert_agrees_with_replay(vehicle_card(), cases, tmp_path, sends_candidates=False)


def test_the_card_of_a_mission_file_agrees_with_replay(tmp_path):
    flags = PlanFlags("ardupilot", wind="270/6", battery="60%")
    card = CardMaker(phasewise.load(VEHICLE), AHEAD, pairs=0).of_plan(flags.timed(SURVEY), flags)
    assert_agrees_with_replay(card, one_of_each_kind(card)[:4], tmp_path, sends_candidates=True)


def test_after_a_lost_rotor_the_survey_is_finished_and_the_runway_follows():
    (row,) = (row for row in lay_out(vehicle_card()).singles if "rotor" in row.names)
    assert row.names == "esc1-8, rotor1-8"
    assert [cell.action for cell in row.cells[2:6]] == ["runway after survey"] * 3 + ["runway"]


def test_like_cases_share_a_row_and_places_without_an_acceptable_option_are_named(copter):
    library = phasewise.load(copter)
    layout = lay_out(CardMaker(library, PolicySettings(max_risk=0.005)).of_mission(library.model.missions["job"]))
    assert {row.names: [cell.action for cell in row.cells] for row in layout.singles} == {
        "camera, gps1 & gps2, motor1-3": ["down", "down", "continue"],
        "frame": ["no way out"] * 3,
        "gps1-2, light": ["continue"] * 3,
    }
    assert [(each.places, each.names) for each in layout.dangers] == [("the whole flight", "frame")]
    assert layout.pairs[0].names == "motor1 + motor2-3; motor2 + motor3"
    assert "gps1 + gps2" in [row.names for row in layout.pairs]
    assert not any("light" in row.names for row in layout.pairs)
    # Either of two motors, from the start to the end of a landing that begins after half a minute.
    motor = next(case for case in layout.card.singles if case.failures[0].label == "motor1")
    assert motor.instructions[0].failure == pytest.approx(2 * 0.01 / 60 + 1e-4 / 60, rel=1e-3)
    assert motor.chance == pytest.approx(0.01 * 62 / 60, rel=1e-2)


def test_a_mission_file_is_judged_where_the_aircraft_is_and_with_the_charge_that_it_has(copter, tmp_path, capsys):
    plan, aircraft = tmp_path / "far.waypoints", tmp_path / "map.yaml"
    plan.write_text(waypoints_text(go(TAKEOFF, height=30), go(WAYPOINT, 3000), do(RTL)))
    aircraft.write_text("format: 1\naircraft: {airframe: multirotor}\ncandidates: {off_site: {land: {obstacle: 0.01}}}")
    card_command.command([plan, copter], as_json=True, map_name=str(aircraft), every="5 min", battery="80%", pairs=0)
    card = json.loads(capsys.readouterr().out)
    assert [each["where"] for each in card["moments"]][1:4] == [
        f"items 2-3, {far} out" for far in ("600 m", "1.8 km", "3.0 km")
    ]
    advice = [(each["status"], each["recommended"]) for each in card["cases"][0]["advice"]]
    assert advice[1:4] == [("ok", "return_home"), ("ok", "return_home"), ("over_limit", "land_here")]
    card_command.command([copter, plan], map_name=str(aircraft), every="5 min", battery="80%", pairs=0)
    assert "Even with nothing failed, no option is acceptable in: 2 hover at 10:" in capsys.readouterr().out


def test_the_report_has_the_card_and_names_stay_text(copter, tmp_path):
    report_command.command([copter], tmp_path / "report.html")
    card_command.command([copter], tmp_path / "card.html")
    report, page = ((tmp_path / name).read_text() for name in ("report.html", "card.html"))
    assert re.search('(?s)<table class="grid-card".*?</table>', page)[0] in report
    assert "&lt;b&gt;copter" in page
    assert "<b>copter" not in page


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_the_example_vehicles_card_prints_on_two_pages(tmp_path):
    card = vehicle_card()
    (tmp_path / "card.html").write_text(render_card(lay_out(replace(card, notes=["A note."])), ["vehicle.yaml"]))
    flags = "--headless", "--no-sandbox", "--disable-gpu", f"--user-data-dir={tmp_path / 'profile'}"
    command = ["chromium", *flags, f"--print-to-pdf={tmp_path / 'card.pdf'}", (tmp_path / "card.html").as_uri()]
    subprocess.run(command, check=True, capture_output=True, timeout=180)
    assert len(re.findall(rb"/Type /Page\b", (tmp_path / "card.pdf").read_bytes())) in (1, 2)


def test_numbered_names_become_ranges():
    pieces = [f"esc{unit}_p{piece}" for unit in (1, 2, 3, 5) for piece in (1, 2)]
    assert with_ranges([*pieces, "imu02", "imu03", "a1 & a2"]) == [
        "esc1-3_p1-2",
        "esc5_p1-2",
        "imu02",
        "imu03",
        "a1 & a2",
    ]


@pytest.mark.parametrize(
    ("chance", "words"),
    [(1e-3, "1 in 1,000"), (1.001e-3, "1 in 990"), (0.0251, "2.6%"), (0.5, "50%"), (4e-7, "1 in 2.5 million")],
)
def test_a_risk_is_rounded_upwards(chance, words):
    assert odds(chance) == words


@pytest.mark.parametrize(
    ("files", "flags", "message"),
    [
        ([SURVEY], {}, "needs the aircraft's model too"),
        ([VEHICLE], {"wind": "270/5"}, "Name one before the model"),
        ([SURVEY, VEHICLE], {"mission": "survey"}, "not both"),
        ([VEHICLE], {"mission": "runway"}, "is a diversion"),
        ([VEHICLE], {"max_risk": 2}, "max-risk"),
        ([VEHICLE], {"every": "5"}, "--every: .* has no unit"),
        ([VEHICLE], {"every": "2 s"}, "at most 200 moments"),
        ([VEHICLE], {"output": Path("card.pdf")}, "print that from a browser"),
    ],
)
def test_a_bad_request_is_refused(files, flags, message):
    with pytest.raises(InputError, match=message):
        card_command.command(files, **flags)
