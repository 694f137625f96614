"""`phasewise analyze` and `phasewise compile`, as a user runs them."""

import json
import re
import subprocess
import sys

import pytest

from phasewise.diagram.schemes import SCHEMES
from phasewise.report.tables import at_least, at_most, probability
from tests.reference import assert_matches, expected_missions, model_path, run


def test_a_compiled_library_gives_the_right_json(tmp_path):
    assert run("phasewise", "compile", model_path("noncoherent"), "-o", tmp_path / "x.pwl").returncode == 0
    completed, want = expected_missions("noncoherent")[-1]
    done = run("phasewise", "analyze", tmp_path / "x.pwl", "--completed", completed, "--json")
    assert_matches(json.loads(done.stdout), {"missions": [want]})
    assert done.stderr == ""


def test_the_table_shows_each_phase_and_the_whole():
    lines = [line.split() for line in run("phasewise", "analyze", model_path("andrews2008")).stdout.splitlines()]
    assert ["2", "two", "1", "h", "7.20000e-02", "4.02500e-02", "0.112250"] in lines
    assert ["example", "0.613900", "0", "0.386100"] in lines


def test_bounds_are_marked_in_the_table_and_in_json():
    arguments = ("analyze", model_path("vyzaite2007"), "--node-limit", 12)
    [mission] = json.loads(run("phasewise", *arguments, "--json").stdout)["missions"]
    assert mission["exact"] is False
    assert mission["failure_lower"] <= 2.67941e-5 <= mission["failure"]
    assert re.search(r"london_new_york +>= \S+, <= \S+.*are bounds", run("phasewise", *arguments).stdout, re.DOTALL)


def test_a_printed_bound_is_still_a_bound_and_almost_one_is_not_one():
    assert (at_least(0.12345678), at_most(0.12345612)) == (">= 0.123456", "<= 0.123457")
    assert probability(1 - 2.5e-9) == "0.99999999750"


def test_names_are_not_read_as_markup(tmp_path):
    mission = {"phases": [{"task": "t", "duration": "1 h"}]}
    model = {
        "components": {"a": {"rate": "1/h"}},
        "tasks": {"t": {"fails": "a"}},
        "missions": {"[red]x:smile:": mission},
    }
    (tmp_path / "m.json").write_text(json.dumps(model))
    assert run("phasewise", "analyze", tmp_path / "m.json").stdout.count("[red]x:smile:") == 2


def test_every_scheme_is_compared():
    done = run("phasewise", "compile", model_path("vyzaite2007"), "--compare-orderings")
    rows = {cells[0]: list(map(int, cells[1:])) for cells in map(str.split, done.stdout.splitlines()[3:]) if cells}
    assert list(rows) == list(SCHEMES)
    assert sum(row[3] for row in rows.values()) < sum(row[1] for row in rows.values())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["analyze", "nowhere.yaml"], "nowhere.yaml"),
        (["analyze", "MODEL", "--mission", "exampel"], 'Did you mean "example"?'),
        (["analyze", "MODEL", "--completed", "4"], "from 0 to 3, not 4"),
        (["analyze", "MODEL", "--ordering", "depth_first"], 'Did you mean "depth-first"?'),
        (["analyze", "MODEL", "--mission-time", "5"], "--mission-time"),
        (["compile", "MODEL"], "-o LIBRARY"),
        (["compile", "MODEL", "-o", "MODEL"], "the model itself"),
        (["compile", "MODEL", "-o", "no/such/folder.pwl"], "cannot be written"),
        (["compile", "MODEL", "-o", "."], "cannot be written"),
    ],
)
def test_bad_input_exits_with_2_and_its_cause(arguments, message, tmp_path):
    (tmp_path / "MODEL").write_text(model_path("andrews2006").read_text())
    done = run("phasewise", *arguments, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["MODEL"]


@pytest.mark.parametrize("package", ["phasewise_daemon", "phasewise_sim"])
def test_a_program_starts_whichever_of_its_commands_was_imported_before(package):
    code = f"import {package}.commands.run; {package}.commands.main()"
    done = subprocess.run([sys.executable, "-c", code, "--help"], capture_output=True, text=True)
    assert (done.returncode, "Usage" in done.stdout) == (0, True), done.stderr
