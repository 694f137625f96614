import json
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from phasewise.errors import InputError
from phasewise.formats.reader import model_from_mapping, read_model
from phasewise.model.elements import Component, Mission, Mode, Model, Phase, Task
from phasewise.model.formula import Constant, Event, Gate, Operator
from phasewise.model.laws import ByPhase, Chance, Exponential, Weibull
from tests.model.writing import MODEL, changed, only_problem, problems, read, written

TOML = """\
format = 1  # a [comment] = "here"
name = '''two
lines'''
[components]
motor = {rate = "2e-4/h", stress = {hover = 4}}
"chute".probability = 0.02
[tasks.hover]
fails = \"\"\"motor
  or chute\"\"\"
[[missions.hop.phases]]
task = "hover"
duration = 00:05:00
[[missions.hop.phases]]
task = 'hover'
duration = "1 h"
"""


def test_every_key_of_the_file_reaches_the_model(tmp_path):
    jam, drift = Event("servo", "jam"), Gate(Operator.AND, (Event("servo", "float"), Event("gusts")))
    assert read(tmp_path, MODEL) == Model(
        "example",
        {
            "motor": Component((Mode(None, Exponential(2e-4 / 3600)),), stress={"hover": 4}),
            "battery": Component((Mode(None, Weibull(2.2, 900 * 3600)),), age=120 * 3600),
            "chute": Component((Mode(None, None, 0.02),)),
            "servo": Component((Mode("jam", Exponential(2e-5 / 3600)), Mode("float", Exponential(1 / 3.6e7), 0.001))),
            "A": Component((Mode(None, ByPhase((0.1, 0.05, 0.2))),)),
        },
        {"gusts": Exponential(0.3 / 3600), "fog": Chance(0.002)},
        {"control_lost": Gate(Operator.OR, (jam, drift))},
        {"hover": Task(Gate(Operator.OR, tuple(map(Event, ["motor", "battery", "control_lost"]))), Event("fog"))},
        {
            "hop": Mission("hop", (Phase("hover", 300),), 10),
            "put_down": Mission(
                "put_down", (Phase("hover", 30, {"fog": Chance(0.1), "gusts": Exponential(1)}),), 1, 0.5, ("hover",)
            ),
        },
    )


def test_json_and_python_data_give_the_same_model_as_yaml(tmp_path):
    data = YAML(typ="safe").load(MODEL)
    assert read(tmp_path, json.dumps(data, indent="\t"), "m.json") == model_from_mapping(data) == read(tmp_path, MODEL)


@pytest.mark.parametrize("name", ["m.toml", "no_suffix"])
def test_toml_is_read(tmp_path, name):
    model = read(tmp_path, TOML, name)
    assert model.missions["hop"].phases == (Phase("hover", 300), Phase("hover", 3600))
    assert model.components["chute"].modes[0].probability == 0.02


@pytest.mark.parametrize(
    ("old", "new", "start"),
    [
        ("0.02", "2", 'm.toml:6: component "chute"'),
        ("or chute", "or chut", 'm.toml:8: task "hover" uses "chut"'),
        ("'hover'", "'land'", 'm.toml:14: phase 2 of mission "hop"'),
        ('"1 h"', '"1 h"\nduration = "2 h"', "m.toml:16: duplicate key"),
        ('"1 h"', "1 h", "m.toml:15: this is not valid TOML"),
    ],
)
def test_a_toml_problem_has_its_line(tmp_path, old, new, start):
    assert only_problem(tmp_path, TOML.replace(old, new), "m.toml").startswith(start)


def test_a_json_problem_has_its_line(tmp_path):
    text = '{"components": {\n"a": {"rate": "1/h"},\n"\\u0061": {"rate": "2/h"}},\n"tasks":\n{"t": {"fails":\n"b"}}}'
    assert problems(tmp_path, text, "m.json") == [
        'm.json:3: duplicate key "a": it is already given on line 2.',
        'm.json:5: task "t" uses "b", which is not defined.',
    ]


def test_a_task_alone_is_a_model_named_after_its_file(tmp_path):
    model = read(tmp_path, "tasks: {idle: {fails: false}}\ngates:\n", "kite.yml")
    assert model == Model("kite", {}, {}, {}, {"idle": Task(Constant(False))}, {})


def test_all_problems_come_at_once_in_the_order_of_the_file(tmp_path):
    text = changed("2e-4/h, stress: {hover", "2e-4, stress: {hovr").replace("scale", "scal")
    text = text.replace("or battery", "or batery").replace("degrades: fog", "degrades: fog or")
    assert problems(tmp_path, text.replace("hover, duration: 5 min", "land, duration: 5")) == [
        'model.yaml:4: component "motor", rate: "2e-4" has no unit. '
        'Write "2e-4/h", "2e-4/min", "2e-4/s" or "2e-4 FIT".',
        'model.yaml:4: component "motor" has a stress for the task "hovr", which is not defined. Did you mean "hover"?',
        'model.yaml:5: component "battery", weibull: unknown key "scal". Did you mean "scale"?',
        'model.yaml:17: task "hover" uses "batery", which is not defined. Did you mean "battery"?',
        'model.yaml:18: task "hover", degrades: expected a name after "fog or", but the expression ends.',
        'model.yaml:22: mission "hop", phase 1, duration: "5" has no unit. Write "5 s", "5 min" or "5 h".',
        'model.yaml:22: phase 1 of mission "hop" flies the task "land", which is not defined.',
    ]


def test_a_misspelt_section_does_not_hide_other_problems_or_add_false_ones(tmp_path):
    assert problems(tmp_path, changed("factors:\n", "factrs:\n").replace("or battery", "or batery")) == [
        'model.yaml:10: unknown key "factrs". Did you mean "factors"?',
        'model.yaml:17: task "hover" uses "batery", which is not defined. Did you mean "battery"?',
    ]


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("format: 1", "format: 2", 1, "reads format 1, not 2"),
        ("{probability: 0.02}", "{probability: 1.5}", 6, "1.5 is not a probability"),
        ("{probability: 0.02}", "{probability: .nan}", 6, "not a number"),
        ("{probability: 0.02}", "{probability: 1e-400}", 6, "too small"),
        ("{probability: 0.02}", "{probability: true}", 6, "expected a number, but found true"),
        ("{probability: 0.02}", '{probability: "\\ud800"}', 6, "not a number"),
        ("{probability: 0.02}", "{}", 6, "needs one of rate, mtbf"),
        ("{probability: 0.02}", "{probability: 0.02, rate: }", 6, "the value is missing"),
        ("{probability: 0.02}", "{rate: 1/h, mtbf: 1 h}", 6, "rate and mtbf exclude each other"),
        ("{probability: 0.02}", "{mtbf: 0 h}", 6, "greater than 0"),
        ("{probability: 0.02}", "{rate: 1/h, modes: {x: {rate: 1/h}}}", 6, "cannot stand beside modes"),
        ("{probability: 0.02}", "{modes: {x: {probability: 0.6}, y: {probability: 0.5}}}", 6, "add up to 1.1"),
        ("{probability: 0.02}", "{modes: {x: {by_phase: [0]}, y: {rate: 1/h}}}", 6, "mixes by_phase"),
        ("shape: 2.2", "shape: 0", 5, "greater than 0"),
        ("hover: 4", "hover: -4", 4, "negative"),
        ("0.2]}", "0.9]}", 9, "add up to 1.05"),
        ("0.2]}", "0.2], age: 1 h}", 9, "stress and age have no effect"),
        ("[{task: hover, duration: 5 min}]", "[&p {task: hover, duration: 1 s}, *p, *p, *p]", 9, "has 4 phases"),
        ("[{task: hover, duration: 5 min}]", "[]", 22, "at least one"),
        (", duration: 5 min", "", 22, 'the key "duration" is missing'),
        ("  chute:", "  a/b:", 6, "MQTT topic level"),
        ("  chute:", '  "a\\e[2J":', 6, "control character"),
        ("  chute:", "  bus3.3:", 6, "stands before a mode"),
        ("  chute:", "  Or:", 6, "a word of the expressions"),
        ("  chute:", "  motor:", 6, 'duplicate key "motor": it is already given on line 4'),
        ("  chute:", "  control_lost:", 14, "both a component and a gate"),
        ("{rate: 0.3/h}", "{rate: 0.3/h, probability: 0.1}", 11, "exactly one of"),
        ("servo.jam", "servo.jem", 14, 'only the modes "jam" and "float". Did you mean "jam"?'),
        ("servo.jam", "motor.jam", 14, '"motor" has no modes'),
        ("servo.jam", "control_lost", 14, "cycle control_lost -> control_lost"),
        ("and gusts", "and xor(motor, gusts)", 14, 'factor "gusts" under "not" or "xor"'),
        ("or control_lost", "or not control_lost", 17, 'through gate "control_lost". Name the opposite condition'),
        ("from: [hover]", "from: [hoover]", 24, 'Did you mean "hover"?'),
        ("from: [hover]", "from:", 24, "the value is missing"),
        ("fog: 0.1", "frog: 0.1", 26, 'Did you mean "fog"?'),
    ],
)
def test_one_mistake_gives_one_message_with_its_line(tmp_path, old, new, line, cause):
    problem = only_problem(tmp_path, changed(old, new))
    assert problem.startswith(f"model.yaml:{line}: ")
    assert cause in problem


def test_chances_that_add_up_to_exactly_one_are_accepted(tmp_path):
    model = read(tmp_path, changed("[0.1, 0.05, 0.2]", "[0.1, 0.2, 70%]"))
    assert model.components["A"].modes[0].law == ByPhase((0.1, 0.2, 0.7))


def test_a_chain_of_thousands_of_gates_is_checked_without_recursion():
    gates = {f"g{n}": f"g{n + 1}" for n in range(5000)}
    data = {"factors": {"fog": {"probability": 0.1}}, "gates": gates | {"g5000": "fog"}}
    assert len(model_from_mapping(data | {"tasks": {"t": {"fails": "g0"}}}).gates) == 5001
    with pytest.raises(InputError, match='factor "fog" under "not"'):
        model_from_mapping(data | {"tasks": {"t": {"fails": "not g0"}}})
    with pytest.raises(InputError, match=r"cycle g0 -> g1 .* -> \.\.\. -> .* g5000 -> g0\.$"):
        model_from_mapping({"gates": gates | {"g5000": "g0"}, "tasks": {"t": {"fails": "g0"}}})


@pytest.mark.parametrize(
    ("content", "cause"),
    [("", "empty"), ("# nothing\n", "empty"), ("- a\n", "this is a list"), (b"\x89PNG\0\0\1", "not a text file")],
)
def test_a_file_that_is_no_model_is_refused(tmp_path, content, cause):
    assert cause in only_problem(tmp_path, content)


def test_a_missing_file_or_a_folder_is_refused(tmp_path):
    for path in (tmp_path, tmp_path / "absent.yaml"):
        with pytest.raises(InputError, match="cannot be read"):
            read_model(path)


def test_options_for_xml_are_not_ignored_for_other_files(tmp_path):
    path = written(tmp_path, MODEL)
    with pytest.raises(InputError, match="only to Open-PSA"):
        read_model(path, mission_time=1.0)
    with pytest.raises(InputError, match="several files"):
        read_model(path, path)


def test_the_manuals_first_example_is_a_valid_model(tmp_path):
    page = (Path(__file__).parents[2] / "docs/model-file.md").read_text()
    assert list(read(tmp_path, page.split("```yaml\n")[1].split("```")[0]).missions) == ["hop", "put_down"]
