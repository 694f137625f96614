import json
import subprocess
import sys

import pytest

from phasewise.commands import main
from phasewise.diagram.store import save
from phasewise.formats.reader import read_model
from phasewise.loading import load
from tests.model.writing import MODEL, basic, changed, event, gate, mef, tag, written


@pytest.fixture
def phasewise(monkeypatch, capsys, tmp_path):
    def run(*arguments, model=MODEL):
        written(tmp_path, model)
        monkeypatch.setattr(sys, "argv", ["phasewise", *arguments])
        try:
            main()
        except SystemExit as stop:
            return stop.code, *capsys.readouterr()
        return 0, *capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    return run


def test_check_counts_a_valid_model_and_notes_what_is_unused(phasewise):
    status, output, errors = phasewise("check", "model.yaml", model=changed("gates:", "gates:\n  spare: chute"))
    assert (status, errors) == (0, "")
    assert output.splitlines()[:3] == [
        "model.yaml: ok, with 5 components, 2 factors, 2 gates, 1 task and 2 missions.",
        'note: no task depends on the components "chute" and "A".',
        'note: no task depends on the gate "spare".',
    ]


def test_check_prints_each_error_on_a_line_of_its_own(phasewise):
    model = changed("  chute:", '  "a\\n\\e[2J":').replace("5 min", "5")
    status, output, errors = phasewise("check", "model.yaml", model=model)
    assert (status, output) == (2, "")
    assert [line.split(": ")[0] for line in errors.splitlines()] == ["model.yaml:6", "model.yaml:22"]
    assert "\x1b" not in errors


def test_the_schema_describes_the_file_as_it_is_written(phasewise):
    schema = json.loads(phasewise("schema")[1])
    assert (schema["required"], schema["additionalProperties"]) == (["tasks"], False)
    assert "from" in schema["$defs"]["MissionEntry"]["properties"]
    assert schema["$defs"]["PhaseEntry"]["properties"]["duration"]["oneOf"][0]["type"] == "string"
    assert "null" not in json.dumps(schema)


def test_export_writes_one_tree_to_a_file_or_to_standard_output(phasewise, tmp_path):
    assert phasewise("export", "model.yaml", "--mission", "hop", "-o", "hop.xml") == (0, "", "")
    assert list(read_model(tmp_path / "hop.xml").tasks) == ["hop_failure"]
    assert phasewise("export", "model.yaml", "--mission", "hop")[1] == (tmp_path / "hop.xml").read_text()


def test_a_compiled_library_is_checked_and_exported_like_its_model(phasewise, tmp_path):
    save(load(written(tmp_path, MODEL)), tmp_path / "compiled")
    assert phasewise("check", "compiled")[1].startswith("compiled: ok, with 5 components")
    assert phasewise("export", "compiled", "--mission", "hop") == phasewise("export", "model.yaml", "--mission", "hop")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], 'The missions are "hop" and "put_down"'),
        (["--mission", "hopp"], 'Did you mean "hop"?'),
        (["--mission", "hop", "-o", "model.yaml"], "the model itself"),
        (["--mission", "hop", "-o", "model.yaml/hop.xml"], "cannot write it"),
    ],
)
def test_export_refuses_what_it_cannot_do(phasewise, tmp_path, arguments, cause):
    status, _, errors = phasewise("export", "model.yaml", *arguments)
    assert (status, (tmp_path / "model.yaml").read_text()) == (2, MODEL)
    assert cause in errors


TREE = mef(
    gate("top", tag("or", event("inner"), event("b"))) + gate("inner", event("a")), basic("a", 0.1) + basic("b", 0.5)
)


def test_check_lists_the_notes_on_the_file_with_its_own(phasewise):
    _, output, errors = phasewise("check", "model.yaml", model=changed("900 h", "1.000 h"))
    assert (output.splitlines()[1][:29], errors) == ("note: model.yaml:5: the point", "")


def test_an_inner_gate_is_analysed_with_top_gate_and_mission_points_to_that(phasewise, tmp_path):
    written(tmp_path, TREE, "tree.xml")
    (mission,) = json.loads(phasewise("analyze", "tree.xml", "--top-gate", "inner", "--json")[1])["missions"]
    assert (mission["name"], mission["failure"]) == ("inner", pytest.approx(0.1))
    status, _, errors = phasewise("analyze", "tree.xml", "--mission", "inner")
    assert status == 2
    assert "--top-gate" in errors


@pytest.mark.parametrize(
    ("flags", "best", "max_risk"),
    [
        ([], "safe", 0.9),
        (["--loss-cost", "0"], "rich", 0.9),
        (["--loss-cost", "0", "--max-risk", "0.01"], "safe", 0.01),
    ],
)
def test_analyze_ranks_by_the_models_policy_unless_a_flag_is_given(phasewise, flags, best, max_risk):
    model = """
        components: {a: {rate: 0.1/h, error_factor: 1.1}}
        tasks: {t: {fails: a}}
        missions:
          rich: {value: 10, phases: [{task: t, duration: 1 h}]}
          safe: {value: 1, phases: [{task: t, duration: 1 s}]}
        policy: {max_risk: 0.9, loss_cost: 1000}
    """
    output = phasewise("analyze", "model.yaml", "--uncertainty", "--samples", "20", "--json", *flags, model=model)[1]
    spread = {each["name"]: each["uncertainty"] for each in json.loads(output)["missions"]}[best]
    assert (spread["best"], spread["max_risk"]) == (pytest.approx(1), max_risk)


def test_analysing_a_plain_tree_imports_nothing_heavy(tmp_path):
    program = "import sys; from phasewise.commands import main; main(); print(*sys.modules, file=sys.stderr)"
    command = [sys.executable, "-c", program, "analyze", written(tmp_path, TREE, "tree.xml"), "--json"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert json.loads(result.stdout)["missions"][0]["failure"] == pytest.approx(0.55)
    assert {"numpy", "pydantic", "rich", "ruamel", "typer"}.isdisjoint(result.stderr.split())
