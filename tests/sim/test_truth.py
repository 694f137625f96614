"""The campaign's yardstick, checked against closed forms."""

import math
from itertools import product

import numpy as np
import pytest

from phasewise.errors import InputError
from phasewise.formats.reader import model_from_mapping
from phasewise.model.elements import Phase
from phasewise.model.laws import Chance, Exponential
from phasewise_sim.campaign import truth as truth_module
from phasewise_sim.campaign.truth import Truth

HOUR = 3600.0


def model_of(components, fails=None, **more):
    return model_from_mapping({"components": components, "tasks": {"fly": {"fails": fails or "a"}}} | more)


def near(count, total, probability):
    return abs(count - total * probability) <= 4 * math.sqrt(total * probability * (1 - probability))


@pytest.mark.parametrize(
    ("component", "expected"),
    [
        ({"rate": "2/h"}, 0.3 / 2),
        ({"rate": "2/h", "stress": {"fly": 4}}, 0.3 / 8),
        ({"weibull": {"shape": 2, "scale": "1 h"}}, math.sqrt(0.3)),
        ({"weibull": {"shape": 2, "scale": "1 h"}, "age": "2 h"}, math.sqrt(4.3) - 2),
        ({"weibull": {"shape": 0.5, "scale": "1 h", "location": "30 min"}}, 0.5 + 0.3**2),
    ],
)
def test_a_component_fails_when_its_exposure_reaches_its_limit(component, expected):
    (failure,) = Truth(model_of({"a": component})).failures(np.array([0.3]), "fly", 0.0, HOUR)
    assert failure.time == pytest.approx(expected * HOUR, rel=1e-12)


def test_wear_multiplies_the_hazard_and_a_later_phase_starts_older():
    truth = Truth(model_of({"a": {"weibull": {"shape": 2, "scale": "1 h"}}}), wear=3)
    (failure,) = truth.failures(np.array([0.3]), "fly", HOUR, HOUR)
    assert failure.time == pytest.approx(math.sqrt(1.1) * HOUR, rel=1e-12)
    assert truth.failures(np.array([9.1]), "fly", HOUR, HOUR) == []


def test_a_law_that_is_added_later_needs_only_its_exposure():
    class Stepped:
        """No hazard for 100 s, then 0.01 a second."""

        def cumulative_hazard(self, age, elapsed):
            return 0.01 * (np.maximum(age + elapsed - 100, 0) - np.maximum(age - 100, 0))

    model = model_of({"a": {"rate": "1/h"}})
    object.__setattr__(model.components["a"].modes[0], "law", Stepped())
    (failure,) = Truth(model).failures(np.array([0.5]), "fly", 0.0, 1000.0)
    assert failure.time == pytest.approx(150, rel=1e-12)


def test_modes_compete_by_their_hazards_and_unseen_failures_exclude_each_other():
    modes = {"jam": {"rate": "1/h"}, "float": {"rate": "3/h"}}
    unseen = {"open": {"probability": 0.2}, "shut": {"probability": 0.5}}
    truth, random = Truth(model_of({"a": {"modes": modes}, "b": {"modes": unseen}})), np.random.default_rng(1)
    fates = [truth.draw(random, 0.0) for _ in range(1500)]
    firsts = [found[0].mode for fate in fates if (found := truth.failures(fate.limits, "fly", 0.0, HOUR / 4))]
    assert near(firsts.count("jam"), 1500, (1 - math.exp(-1)) / 4)
    assert near(firsts.count("float"), 1500, (1 - math.exp(-1)) * 3 / 4)
    assert near(sum(fate.dormant == {("b", "open")} for fate in fates), 1500, 0.2)
    assert near(sum(fate.dormant == {("b", "shut")} for fate in fates), 1500, 0.5)


def test_factors_are_drawn_afresh_and_a_phase_s_own_law_wins():
    model = model_of({"a": {"rate": "1/h"}}, factors={"fog": {"probability": 0.3}, "gusts": {"rate": "1/h"}})
    fate = Truth(model).draw(np.random.default_rng(2), 0.0)
    assert fate.weather == {"fog": Chance(pytest.approx(0.3)), "gusts": Exponential(1 / HOUR)}
    drawn = [fate.present(leg, Phase("fly", HOUR), HOUR / 2) for leg in range(2000)]
    assert near(sum("fog" in each for each in drawn), 2000, 0.3)
    assert near(sum(each == {"fog", "gusts"} for each in drawn), 2000, 0.3 * (1 - math.exp(-0.5)))
    assert all("fog" in fate.present(leg, Phase("fly", 1, {"fog": Chance(1)}), 1) for leg in range(20))


def test_trees_are_judged_as_their_truth_tables_say():
    components = {"a": {"rate": "1/h"}, "b": {"rate": "1/h"}, "c": {"modes": {m: {"rate": "1/h"} for m in "xy"}}}
    gates = {"top": "vote and not c.y or odd and fog", "vote": "atleast(2, a, b, c)", "odd": "xor(a, b, c.x)"}
    tasks = {"fly": {"fails": "top", "degrades": "c or fog"}}
    truth = Truth(model_of(components, gates=gates, tasks=tasks, factors={"fog": {"probability": 0.1}}))
    for a, b, c, fog in product((0, 1), (0, 1), (None, "x", "y"), (0, 1)):
        broken = frozenset([("a", None)] * a + [("b", None)] * b + [("c", c)] * bool(c))
        fails = (a + b + bool(c) >= 2 and c != "y") or ((a + b + (c == "x")) % 2 and fog)
        assert truth.judge("fly", broken, frozenset(["fog"] * fog)) == (bool(fails), bool(c or fog))


def test_a_model_feature_that_the_truth_does_not_know_is_refused(monkeypatch):
    model = model_of({"a": {"rate": "1/h", "age": "1 h"}})
    monkeypatch.setitem(truth_module._SIMULATED, type(model.components["a"]), {"modes", "stress"})
    with pytest.raises(InputError, match='uses "age", which a campaign cannot simulate'):
        Truth(model)
