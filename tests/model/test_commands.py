import json
import sys

import pytest

from phasewise.commands import main
from phasewise.diagram.store import save
from phasewise.formats.reader import read_model
from phasewise.loading import load
from tests.model.writing import MODEL, changed, written


@pytest.fixture
def phasewise(monkeypatch, capsys, tmp_path):
    def run(*arguments, model=MODEL):
        written(tmp_path, model)
        monkeypatch.setattr(sys, "argv", ["phasewise", *arguments])
        with pytest.raises(SystemExit) as caught:
            main()
        return caught.value.code, *capsys.readouterr()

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
