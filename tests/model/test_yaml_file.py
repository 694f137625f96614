import pytest
from pydantic import BaseModel

from phasewise.errors import InputError
from phasewise.inputs.fields import Duration
from phasewise.inputs.yaml_file import load_yaml, read_yaml
from tests.model.writing import MODEL, changed, only_problem, read, written


class Step(BaseModel, extra="forbid"):
    after: Duration
    count: int = 1


class Script(BaseModel, extra="forbid"):
    steps: list[Step]


def test_scalars_follow_yaml_1_2_and_keys_stay_text():
    text = "{no: no, 1: 1e-4, true: 1:30:00, null: 0x1f, d: 2024-01-02, q: '1', z: 007, n: ~}"
    assert load_yaml(text, "f").data == {
        "no": "no",
        "1": 1e-4,
        "true": "1:30:00",
        "null": 31,
        "d": "2024-01-02",
        "q": "1",
        "z": "007",
        "n": None,
    }


def test_aliases_and_merges_share_entries():
    data = load_yaml("a: &x {p: 1, q: 2}\nb: {q: 3, <<: *x}\nc: *x", "f").data
    assert data == {"a": {"p": 1, "q": 2}, "b": {"p": 1, "q": 3}, "c": {"p": 1, "q": 2}}


@pytest.mark.parametrize(
    ("old", "new"), [("0.02}", "0,02}"), ("2e-4/h,", "0,2E-3 /hr,"), ("shape: 2.2", "shape:\u00a02,2")]
)
def test_a_decimal_comma_inside_braces_stays_one_number(tmp_path, old, new):
    assert read(tmp_path, changed(old, new)) == read(tmp_path, MODEL)


def test_a_vote_inside_braces_needs_no_quotes():
    assert load_yaml("{f: atleast(2, a, xor(b, c)) or d, g: e}", "f").data == {
        "f": "atleast(2,a,xor(b,c)) or d",
        "g": "e",
    }


@pytest.mark.parametrize(
    ("old", "new", "start"),
    [
        ("[0.1, 0.05, 0.2]", "[0,1, 0,0]", '9: "0,1" in a list could be one number or two'),
        ("    degrades", "\tdegrades", "18: this is not valid YAML"),
        ("degrades: fog", "degrades: ! chute", '18: YAML drops a leading "!"'),
        ("degrades: fog", "degrades: !!python/name:len ''", "18: the YAML tag"),
        ("degrades: fog", "degrades: &a [*a]", "18: the alias *a"),
        ("degrades: fog", "degrades: \x07", "18: the control character U+0007"),
        ("missions:", "---\nmissions:", "20: a second document"),
    ],
)
def test_yaml_that_would_be_misread_is_refused_by_line(tmp_path, old, new, start):
    assert only_problem(tmp_path, changed(old, new)).startswith(f"model.yaml:{start}")


def test_any_pydantic_class_gets_lines_and_suggestions(tmp_path):
    assert read_yaml(written(tmp_path, "steps: [{after: 2 min}]"), Script).steps[0].after == 120
    path = written(tmp_path, "steps:\n- after: 1 s\n  count: many\n- aftr: 1 s\n")
    with pytest.raises(InputError) as caught:
        read_yaml(path, Script)
    assert caught.value.problems == (
        f'{path}:3: steps, item 1, count: expected a whole number, but found "many".',
        f'{path}:4: steps, item 2: unknown key "aftr". Did you mean "after"?',
    )
