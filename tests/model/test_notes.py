"""What is valid, but may not be meant, is read as before and gets a note."""

import subprocess
import sys

import pytest

from phasewise.model.formula import Event, Gate, Operator
from phasewise.model.laws import Exponential
from tests.model.writing import MODEL, changed, only_problem, read, read_with_notes, written


def test_an_ordinary_model_has_no_notes(tmp_path):
    assert read_with_notes(tmp_path, MODEL)[1] == []


def test_ten_point_000_hours_stay_ten_hours_with_a_note(tmp_path):
    model, notes = read_with_notes(tmp_path, changed("10000 h", "10.000 h"))
    assert model.components["servo"].modes[1].law == Exponential(1 / 36_000)
    assert notes == [
        'model.yaml:8: the point in "10.000 h" is read as a decimal point. If that is meant, write "10 h". '
        'If it marks thousands, write "10000 h".'
    ]


@pytest.mark.parametrize(
    ("old", "new", "noted"),
    [
        ("2e-4/h", "1.250 FIT", True),
        ("2e-4/h", "3 per 100.000 h", True),
        ("900 h", "1.125h", True),
        ("value: 10", "value: 10.000", True),
        ("2e-4/h", "1.250e-4/h", False),
        ("2e-4/h", "1.250 x 10^-4/h", False),
        ("900 h", "0.125 h", False),
        ("900 h", "1.1250 h", False),
        ("900 h", "1000.125 h", False),
        ("900 h", "1 000.125 h", False),
        ("900 h", "1.000.000 h", False),
        ("900 h", "'1:00:10.000'", False),
        ("shape: 2.2", "shape: 2.125", False),
        ("name: example", "name: rev 1.000", False),
    ],
)
def test_a_point_gets_a_note_only_where_it_could_mark_thousands(tmp_path, old, new, noted):
    assert len(read_with_notes(tmp_path, changed(old, new))[1]) == noted


def test_an_input_that_counts_twice_gets_a_note(tmp_path):
    logic = "atleast(2, motor, motor, chute) or chute or chute and xor(servo.jam, servo.float)"
    notes = read_with_notes(tmp_path, changed("motor or battery or control_lost", logic))[1]
    assert notes == ['model.yaml:17: task "hover": "motor" counts twice in atleast(...).']


SPACED = """\
components:
  left motor: {rate: 1e-4/h}
  left motor (spare): {modes: {hard over: {rate: 1e-4/h}}}
  gps: {rate: 1e-4/h}
tasks:
  t:
    fails: """


@pytest.mark.parametrize(
    ("written_as", "formula"),
    [
        ('"left motor"', Event("left motor")),
        ("left motor (spare).hard over", Event("left motor (spare)", "hard over")),
        ("left motor or gps", Gate(Operator.OR, (Event("left motor"), Event("gps")))),
        ("""'"left motor" or gps'""", Gate(Operator.OR, (Event("left motor"), Event("gps")))),
    ],
)
def test_a_defined_name_with_spaces_is_found_without_its_quotes(tmp_path, written_as, formula):
    assert read(tmp_path, SPACED + written_as).tasks["t"].fails == formula


def test_an_expression_that_starts_with_a_quoted_name_is_shown_the_form_that_works(tmp_path):
    assert only_problem(tmp_path, SPACED + '"left motor" or gps').endswith("""as in '"left motor" or gps'.""")


@pytest.mark.parametrize(
    "command",
    [
        "phasewise analyze model.yaml --json",
        "phasewise compile model.yaml -o model.pwl",
        "phasewise_daemon replay model.yaml log.jsonl",
    ],
)
def test_commands_print_notes_on_standard_error(tmp_path, command):
    text = (
        "components: {a: {mtbf: 10.000 h}}\ntasks: {t: {fails: a}}\nmissions: {m: {phases: [{task: t, duration: 1s}]}}"
    )
    written(tmp_path, text)
    written(tmp_path, '{"topic": "in/clock", "payload": {"t": 0}}', "log.jsonl")
    package, *arguments = command.split()
    program = [sys.executable, "-c", f"from {package}.commands import main; main()"]
    result = subprocess.run([*program, *arguments], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert result.stderr.startswith('note: model.yaml:1: the point in "10.000 h"')
    assert "note" not in result.stdout
