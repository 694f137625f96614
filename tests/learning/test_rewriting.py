import json
import re
from pathlib import Path

import numpy as np
import pytest

from phasewise.errors import InputError
from phasewise.formats.reader import read_model
from phasewise_daemon.learning.learner import Learner
from tests.learning.fleets import by_name, fly, learner_of, saved

MODEL = """\
# A test vehicle.
format: 1
name: test
components:
  # Motors share an anchor.
  motor1: &motor {rate: 2e-2/h, error_factor: 5}   # invented
  motor2: *motor
  motor3: *motor   # has no monitor
  fan:
    <<: *motor
    stress: {fly: 2}   # hot
  pump:   # block style
    mtbf: 50 h    # from the maker

    # a comment inside
  cells: {weibull: {shape: 2, scale: 30 h}, age: 10 h, error_factor: 3}
  gps1: {rate: &shared "0,02/h"}
  gps2: {rate: *shared}
  radio: {rate: 2,5e-2/h}
  chip: {rate: 9000000 FIT}
  servo:
    modes:
      jam: {rate: 1e-2/h}   # rare
      float:
        piecewise:
          - {rate: 3e-2/h, until: 5 h}   # infant
          - {rate: 1e-2/h}
  "5V rail": {rate: 1e-2/h, probability: 0.01}
common_causes:
  gps: {members: [gps1, gps2], beta: 0.1}
tasks:
  fly: {fails: "atleast(2, motor1, motor2, motor3)"}   # the end
"""
NAMES = "motor1", "motor2", "fan", "pump", "cells", "gps1", "radio", "chip", "servo", "5V rail"


def hazards(path):
    """Of each mode, at its age."""
    return {
        (name, mode.name): float(mode.law.hazard(np.array(component.age), np.array(1.0)))
        for name, component in read_model(path).components.items()
        for mode in component.modes
        if mode.law
    }


def trained(learner, flights=range(6)):
    for number in flights:
        fly(learner, NAMES, *[(600, NAMES[number], "failed")] * (number % 2 == 0))
    return learner


def test_each_law_is_scaled_by_its_posterior_and_every_comment_is_kept(tmp_path):
    learner = trained(learner_of(tmp_path, MODEL))
    found, output = learner.estimates(), saved(learner, tmp_path / "out.yaml")
    means = {name: each.posterior.mean for each in found for name in each.parts.names}
    before, after = hazards(tmp_path / "model.yaml"), hazards(output)
    for (name, mode), hazard in before.items():
        part = name.replace("gps.common", "gps1").removesuffix(".alone")
        assert after[name, mode] == pytest.approx(hazard * means.get(part, 1), rel=2e-3), name
    assert "motor3" not in means
    uncertain = {each.name: each for each in read_model(output).uncertain}
    assert uncertain["motor3"].error_factor == 5 > uncertain["motor1"].error_factor
    assert uncertain["motor1"].draw == uncertain["motor2"].draw != uncertain["motor3"].draw
    text = output.read_text()
    assert re.findall("#.*", text)[:-1] == re.findall("#.*", MODEL)
    assert re.search(r"chip: \{rate: [0-9.e]+ FIT, error_factor", text)
    assert [line for line in MODEL.split("\n") if line.startswith(("  fly", "  gps:"))][1] in text


def test_small_runs_add_up_to_one_large_run(tmp_path):
    once = saved(trained(learner_of(tmp_path, MODEL)), tmp_path / "once.yaml")
    for number in range(6):
        saved(trained(Learner(tmp_path / "model.yaml"), [number]), tmp_path / "model.yaml")
    assert hazards(tmp_path / "model.yaml") == hazards(once)
    assert read_model(tmp_path / "model.yaml").uncertain == read_model(once).uncertain
    text = (tmp_path / "model.yaml").read_text()
    assert saved(Learner(tmp_path / "model.yaml"), tmp_path / "model.yaml").read_text() == text
    assert text.count("# Written by") == 1


def test_evidence_too_slight_to_change_a_digit_is_not_lost(tmp_path):
    path = tmp_path / "model.yaml"
    path.write_text("components: {pump: {rate: 1e-6/h, error_factor: 10}}\ntasks: {fly: {fails: pump}}\n")
    for _ in range(3):
        saved(trained(Learner(path), [1]), path)
    assert "pump: {rate: 1e-6/h, error_factor: 10}}" in path.read_text()
    assert by_name(Learner(path))["pump"].hours == 3


def test_a_rate_that_the_user_has_changed_is_a_new_prior(tmp_path):
    output = saved(trained(learner_of(tmp_path, MODEL)), tmp_path / "out.yaml")
    output.write_text(re.sub(r"\n    mtbf: [0-9.]+ h", "\n    mtbf: 999 h", output.read_text()))
    learner = Learner(output)
    assert "pump has been changed" in learner.notes[0]
    assert "pump" not in by_name(learner)
    assert "mtbf: 999 h" in saved(learner, output).read_text()
    fly(learner, NAMES)
    assert by_name(learner)["pump"].hours == 1
    assert by_name(learner)["pump"].parts.per_hour == pytest.approx(1 / 999)


@pytest.mark.filterwarnings("error")
def test_a_listed_parts_rate_is_written_into_the_model_and_its_list_is_left_alone(tmp_path):
    rows = "name,rate\nmotor1,2e-2/h\nmotor2,2e-2/h\n"
    (tmp_path / "parts.csv").write_text(rows)
    (tmp_path / "sub").mkdir()
    learner = learner_of(tmp_path, "components_from: parts.csv  # ours\ntasks:\n  fly: {fails: motor1 and motor2}\n")
    output = saved(trained(learner), tmp_path / "sub" / "out.yaml")
    mean = by_name(learner)["motor1"].posterior.mean
    assert hazards(output)["motor2", None] == pytest.approx(mean * 2e-2 / 3600, rel=1e-3)
    assert ((tmp_path / "parts.csv").read_text(), read_model(output).name) == (rows, "model")
    assert by_name(Learner(output))["motor1"].posterior.mean == pytest.approx(mean)
    (tmp_path / "parts.csv").write_text(rows.replace("1,2e-2", "1,7e-2"))
    with pytest.warns(UserWarning, match="has changed"):
        learner = Learner(output)
    assert hazards(saved(learner, output))["motor1", None] == pytest.approx(7e-2 / 3600)
    output.write_text(output.read_text().replace("7e-2/h", "8e-2/h", 1))
    with pytest.raises(InputError, match="Change it there"):
        Learner(output)


SMALL = {"components": {"motor1": {"rate": "2e-2/h"}}, "tasks": {"fly": {"fails": "motor1"}}}
TOML = '# ours\n[components]\nmotor1 = {rate = "2e-2/h"}  # invented\n\n[tasks.fly]\nfails = "motor1"\n'


@pytest.mark.parametrize(
    ("name", "text", "output"),
    [
        ("a.json", json.dumps(SMALL), "b.json"),
        ("a.json", json.dumps(SMALL), "b.yaml"),
        ("a.yaml", json.dumps(SMALL), "b.yaml"),
        ("a.yaml", "---\n  components: {motor1: {rate: 2e-2/h}}\n  tasks: {fly: {fails: motor1}}\n...\n", "b.yaml"),
        ("a.yaml", "components:\r\n  motor1:\r\n    rate: 2e-2/h\r\ntasks: {fly: {fails: motor1}}", "b.yml"),
        ("a.toml", TOML, "b.toml"),
        ("a.toml", TOML.replace("motor1 =", "motor1\u00a0="), "b.toml"),
    ],
)
def test_every_format_and_layout_learns_and_learns_again(tmp_path, name, text, output):
    if name.endswith("toml"):
        pytest.importorskip("tomlkit")
    path = saved(trained(learner_of(tmp_path, text, name), [0]), tmp_path / output)
    learner = trained(Learner(path), [1])
    expected = by_name(learner)["motor1"]
    assert hazards(saved(learner, path))["motor1", None] == pytest.approx(expected.posterior.mean * 2e-2 / 3600, 1e-3)
    assert (expected.hours, expected.posterior.failures) == pytest.approx((1 + 1 / 6, 1))
    written = path.read_bytes().decode()
    assert all(comment in written for comment in re.findall("#.*", text))
    assert ("\r\n" in written) == ("\r\n" in text)


def test_the_example_vehicle_learns(tmp_path):
    learner = Learner(Path(__file__).parents[2] / "config" / "vehicle.yaml")
    (failure,) = fly(
        learner, ["gnss1_out", "gnss2_out", "imu1_out"], (60, "gnss2_out", "failed"), phases=[(0, "cruise")]
    )
    assert max(failure.causes, key=failure.causes.get) == "gnss2"
    assert hazards(saved(learner, tmp_path / "out.yaml"))["gnss2", None] > 5.5e-4 / 3600


@pytest.mark.parametrize(
    ("record", "message"),
    [("{format: 2}", "from a later Phasewise"), ("\n  flights: [{log: a}]", r'model.yaml:34: .*"start" is missing')],
)
def test_a_record_that_cannot_be_read_is_refused(tmp_path, record, message):
    with pytest.raises(InputError, match=message):
        learner_of(tmp_path, f"{MODEL}learned: {record}\n")
