import copy
import math

import pytest

from tests.mission.enumeration import enumerate_mission
from tests.mission.random_models import random_model
from tests.realism.building import exactly, refusal, risk_of, simple
from tests.reference import assert_matches


@pytest.mark.parametrize(("coverage", "missed"), [(1, 0), (0.99, 0.01), ("0%", 1), (0.999999999999, 1e-12)])
def test_an_uncovered_failure_of_either_ends_a_redundant_pair(coverage, missed):
    part = {"rate": "1e-13/h", "coverage": coverage}
    q = -math.expm1(-3e-13)
    assert risk_of(simple({"a": part, "b": part}, "a and b", "1 h", "2 h")).failure == exactly(
        q * q + 2 * q * (1 - q) * missed
    )


def test_an_uncovered_failure_ends_a_task_that_does_not_use_the_component():
    data = simple({"a": {"rate": "0.1/h", "coverage": 0.9}}, "false")
    assert risk_of(data).failure == exactly(-math.expm1(-0.1) * 0.1)


def test_only_the_mode_with_a_coverage_can_be_uncovered():
    modes = {"jam": {"rate": "0.1/h", "coverage": 0.8}, "float": {"rate": "0.3/h"}}
    assert risk_of(simple({"a": {"modes": modes}}, "false")).failure == exactly(-math.expm1(-0.4) / 4 * 0.2)


def test_members_of_a_group_are_covered_one_by_one():
    parts = {"a": {"rate": "0.1/h", "coverage": 0.9}, "b": {"rate": "0.1/h"}}
    data = simple(parts, "a and b", common_causes={"g": {"members": ["a", "b"], "beta": 0.2}})
    alone, common = -math.expm1(-0.08), -math.expm1(-0.02)
    assert risk_of(data).failure == exactly(common + (1 - common) * (alone**2 + alone * (1 - alone) * 0.1))


@pytest.mark.parametrize("seed", range(15))
def test_coverage_in_a_random_mission_matches_covered_and_uncovered_modes(seed):
    """The textbook form: a component has three states, and its failures are split between two modes."""
    data = random_model(seed, components=3, phases=3, modes=False)
    data["components"]["c0"] = {"rate": "0.4/h", "probability": 0.1, "coverage": 0.75}
    by_hand = copy.deepcopy(data)
    modes = {"held": {"rate": "0.3/h", "probability": 0.075}, "fatal": {"rate": "0.1/h", "probability": 0.025}}
    by_hand["components"]["c0"] = {"modes": modes}
    for task in by_hand["tasks"].values():
        task["fails"] = f"({task['fails']}) or c0.fatal"
    assert_matches(risk_of(data), enumerate_mission(by_hand))


@pytest.mark.parametrize(
    ("part", "cause"),
    [
        ({"rate": "1/h", "coverage": 99}, "99 is not a probability"),
        ({"rate": "1/h", "coverage": None}, "the value is missing"),
        ({"coverage": 0.9}, "it needs one of rate"),
        ({"coverage": 0.9, "modes": {"m": {"rate": "1/h", "coverage": 0.5}}}, "for the component and for a mode"),
    ],
)
def test_a_bad_coverage_is_refused(part, cause):
    assert cause in refusal(simple({"a": part}, "a"))
