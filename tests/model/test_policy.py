import pytest

import phasewise
from phasewise.errors import InputError
from phasewise.formats.document import from_document, to_document
from phasewise.formats.reader import read_model
from phasewise.model.elements import PolicySettings

MODEL = """\
components:
  motor: {rate: 1e-4/h, coverage: 0.9}
tasks:
  fly: {fails: motor}
"""


def written(tmp_path, policy):
    path = tmp_path / "model.yaml"
    path.write_text(MODEL + policy)
    return path


@pytest.mark.parametrize("joint", "_-")
def test_every_setting_is_read_in_either_spelling_and_travels_in_a_library(tmp_path, joint):
    keys = "max_risk: 2%, settle: 1 min, min_remaining: 0 s, loss_cost: 100, look_ahead: no, tie: 0.01"
    library = phasewise.load(written(tmp_path, f"policy: {{{keys.replace('_', joint)}}}"))
    assert library.model.policy == PolicySettings(0.02, 60.0, 0.0, 100.0, False, 0.01)
    phasewise.save(library, tmp_path / "model.pwl")
    assert phasewise.load(tmp_path / "model.pwl").model.policy == library.model.policy


@pytest.mark.parametrize("policy", ["", "policy:", "policy: {}"])
def test_a_model_without_settings_is_stored_without_the_section(tmp_path, policy):
    model = read_model(written(tmp_path, policy))
    assert model.policy.given() == {}
    assert "policy" not in to_document(model)


@pytest.mark.parametrize(
    ("setting", "expected"),
    [
        ("settle: 5", '"5" has no unit'),
        ("min-remaining: 5", '"5" has no unit'),
        ("max-risk: 2", "not a probability"),
        ("max-rsik: 0.1", 'Did you mean "max_risk"?'),
        ("loss_cost: -1", "negative"),
        ("loss_cost: 1e16", "limit"),
        ("loss_cost:", "missing"),
        ("look_ahead: maybe", "true or false"),
        ("tie: 1", "below 1"),
    ],
)
def test_a_bad_setting_is_refused_at_its_line(tmp_path, setting, expected):
    with pytest.raises(InputError) as refusal:
        read_model(written(tmp_path, f"policy:\n  {setting}\n"))
    (problem,) = refusal.value.problems
    assert "model.yaml:6" in problem
    assert expected in problem


def test_a_setting_in_both_spellings_is_refused(tmp_path):
    with pytest.raises(InputError, match="max_risk is given twice"):
        read_model(written(tmp_path, "policy: {max_risk: 0.1, max-risk: 0.2}"))


@pytest.mark.parametrize("pair", [["tie", 1.0], ["look_ahead", 1], ["max_risk", True], ["other", 1.0]])
def test_a_damaged_stored_policy_is_refused(tmp_path, pair):
    with pytest.raises(InputError, match="damaged"):
        from_document(to_document(read_model(written(tmp_path, ""))) | {"policy": [pair]})
