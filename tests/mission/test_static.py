"""One phase of plain probabilities, read straight from the tree's diagram."""

from random import Random

import pytest

from phasewise.diagram.compiler import compile_model
from phasewise.formats.reader import model_from_mapping
from phasewise.mission.static import static_risk
from tests.mission.enumeration import enumerate_mission
from tests.reference import assert_matches

ONE_PHASE = {"mission": {"phases": [{"task": "t", "duration": "1 h"}]}}


def static_model(seed, events=8, gates=7):
    """Gates that share their inputs; every other model has negations."""
    random = Random(seed)
    components = {f"c{n}": {"probability": random.choice([0, 1e-9, 0.01, 0.3, 0.999, 1])} for n in range(events)}
    forms = ["{} or {} or {}", "{} and {}", "({} or {}) and {}", "atleast(2, {}, {}, {})", "{} or {}"]
    forms += ["{} and not {}", "xor({}, {})"] * (seed % 2)
    formulas = {}
    for number in range(gates):
        formulas[f"g{number}"] = random.choice(forms).format(*random.sample([*components, *formulas], 3))
    top = f"(g{gates - 1} and g{gates - 2}) or (g{gates - 3} and g{gates - 1}) or g{gates - 4}"
    return {"components": components, "gates": formulas, "tasks": {"t": {"fails": top}}, "missions": ONE_PHASE}


def test_random_trees_agree_with_enumeration():
    for data in map(static_model, range(40)):
        assert_matches(static_risk(compile_model(model_from_mapping(data)), "mission"), enumerate_mission(data))


def test_a_tree_past_the_node_limit_gives_bounds():
    bounded = 0
    for data in map(static_model, range(60)):
        risk = static_risk(compile_model(model_from_mapping(data), node_limit=3), "mission")
        if not risk.exact:
            bounded += 1
            assert risk.failure_lower <= enumerate_mission(data)["failure"] * (1 + 1e-13)
            assert enumerate_mission(data)["failure"] <= risk.failure * (1 + 1e-13)
    assert bounded > 10


def test_a_tiny_chance_of_success_keeps_its_digits():
    components = {f"c{n}": {"probability": 0.9} for n in range(30)}
    data = {"components": components, "tasks": {"t": {"fails": " or ".join(components)}}, "missions": ONE_PHASE}
    risk = static_risk(compile_model(model_from_mapping(data)), "mission")
    assert risk.success == pytest.approx(1e-30, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    "change",
    [
        {"components": {"a": {"rate": "1/h"}, "b": {"probability": 0.1}}},
        {"components": {"a": {"probability": 0.1}}, "factors": {"b": {"probability": 0.1}}},
        {"tasks": {"t": {"fails": "a", "degrades": "b"}}},
        {"missions": {"mission": {"phases": [{"task": "t", "duration": "1 h"}] * 2}}},
    ],
)
def test_any_other_mission_is_left_to_the_analyst(change):
    components = {"a": {"probability": 0.1}, "b": {"probability": 0.1}}
    data = {"components": components, "tasks": {"t": {"fails": "a and b"}}, "missions": ONE_PHASE}
    assert static_risk(compile_model(model_from_mapping(data | change)), "mission") is None
