"""`phasewise analyze --importance`, and its tables as CSV."""

import csv
import json

import pytest

from phasewise.report.csv_file import csv_text
from tests.reference import model_path, run

MODEL = """\
format: 1
name: glider
components:
  spar: {probability: 0.1}
  servo: {modes: {jam: {probability: 0.2}, float: {probability: 0.3}}}
  spare: {rate: 1/h}
factors: {gusts: {probability: 0.5}}
tasks:
  glide: {fails: spar and (servo.jam or gusts)}
missions:
  "=A1": {phases: [{task: glide, duration: 1 h}]}
"""


@pytest.fixture
def model(tmp_path):
    (tmp_path / "model.yaml").write_text(MODEL)
    return tmp_path / "model.yaml"


def test_json_and_csv_hold_the_worths_and_spell_out_an_infinite_one(model, tmp_path):
    done = run("phasewise", "analyze", model, "--importance", "--json", "--csv", tmp_path / "out")
    [mission] = json.loads(done.stdout, parse_constant=pytest.fail)["missions"]
    spar, jam = mission["importance"]["spar"], mission["importance"]["servo"]["modes"]["jam"]
    # The risk is 0.1 * 0.6; it is 0.1 with the servo jammed, 0.05 if it cannot jam, and 0.02 without gusts.
    assert (spar["raw"], spar["rrw"], spar["fussell_vesely"]) == (pytest.approx(10), "Infinity", 1)
    assert (jam["raw"], jam["rrw"], jam["fussell_vesely"]) == pytest.approx((1 / 0.6, 1.2, 1 / 6))
    assert mission["factor_importance"]["gusts"]["rrw"] == pytest.approx(3)
    assert (mission["importance"]["spare"]["mission"], mission["importance"]["spare"]["raw"]) == (0, 1)

    def table(name):
        return list(csv.DictReader((tmp_path / "out" / name).read_text(encoding="utf-8-sig").splitlines()))

    assert [(row["mission"], float(row["failure"])) for row in table("missions.csv")] == [("'=A1", mission["failure"])]
    assert float(table("phases.csv")[0]["transition"]) == pytest.approx(0.02)
    assert [table("importance.csv")[0][key] for key in ("name", "mode", "rrw")] == ["spar", "", "Infinity"]
    assert float(table("importance_by_phase.csv")[-1]["birnbaum"]) == pytest.approx(0.08)


def test_the_table_ranks_and_says_what_it_leaves_out(model):
    lines = [
        line.split() for line in run("phasewise", "analyze", model, "--importance", "--top", 2).stdout.splitlines()
    ]
    title = next(number for number, line in enumerate(lines) if "importance" in line)
    assert "first 2 of 4;" in " ".join(lines[title])
    assert lines[title + 3] == ["gusts", "factor", "0.6667", "0.6667", "1.667", "3.000"]
    assert lines[title + 4] == ["spar", "component", "0.3333", "1", "10.00", "infinite"]


def test_importance_of_a_bounded_diagram_is_refused():
    arguments = "--mission", "hop", "--importance", "--node-limit", 300, "--effort", "none"
    done = run("phasewise", "analyze", model_path("uav_small"), *arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert 'mission "hop": importance needs exact diagrams' in done.stderr


def test_a_folder_that_cannot_be_written_is_named(model):
    done = run("phasewise", "analyze", model, "--csv", model)
    assert done.returncode == 2
    assert "missions.csv: cannot write it" in done.stderr


def test_a_name_stays_text_in_a_spreadsheet_and_a_number_stays_a_number():
    cells = ["=A1", " +1", "-x", "@y", "\t=z", 'a,"b"\n', -0.5, None]
    [_, row] = csv.reader(csv_text(["h"], [cells]).splitlines())
    assert row == ["'=A1", "' +1", "'-x", "'@y", r"\t=z", r'a,"b"\n', "-0.5", ""]
