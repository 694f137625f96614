"""The campaign's yardstick, checked against closed forms."""

import ast
import math
from dataclasses import is_dataclass, replace
from inspect import isfunction
from itertools import product
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pytest

from phasewise.errors import InputError
from phasewise.formats.reader import model_from_mapping
from phasewise.model import laws as engine_laws
from phasewise.model.elements import Phase
from phasewise.model.laws import Chance
from phasewise_sim.campaign import truth as truth_module
from phasewise_sim.campaign.mismatch import rate_errors
from phasewise_sim.campaign.settings import CampaignSetup, Mismatch
from phasewise_sim.campaign.truth import Truth

HOUR = 3600.0


def model_of(components, fails=None, **more):
    return model_from_mapping({"components": components, "tasks": {"fly": {"fails": fails or "a"}}} | more)


def truth_of(model, **settings):
    return Truth(model, replace(CampaignSetup("route", "home", 0, 1.0, 0.0, 1.0), **settings))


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
        ({"lognormal": {"median": "1 h", "sigma": 2}}, math.exp(2 * NormalDist().inv_cdf(-math.expm1(-0.3)))),
        ({"piecewise": [{"rate": "0/h", "until": "30 min"}, {"rate": "1/h"}], "age": "6 min"}, 0.4 + 0.3),
    ],
)
def test_a_component_fails_when_its_cumulative_hazard_reaches_its_limit(component, expected):
    (failure,) = truth_of(model_of({"a": component})).failures(np.array([0.3]), "fly", 0.0, HOUR)
    assert failure.time == pytest.approx(expected * HOUR, rel=1e-12)


def test_wear_multiplies_the_hazard_and_a_later_phase_starts_older():
    truth = truth_of(model_of({"a": {"weibull": {"shape": 2, "scale": "1 h"}}}), wear=3)
    (failure,) = truth.failures(np.array([0.3]), "fly", HOUR, HOUR)
    assert failure.time == pytest.approx(math.sqrt(1.1) * HOUR, rel=1e-12)
    assert truth.failures(np.array([9.1]), "fly", HOUR, HOUR) == []


def test_the_truth_flies_every_law_with_the_engine_s_laws_taken_away(monkeypatch):
    model = model_of(
        {
            "a": {"rate": "2/h"},
            "b": {"weibull": {"shape": 2, "scale": "1 h"}},
            "c": {"lognormal": {"median": "30 min", "sigma": 0.5}},
            "d": {"piecewise": [{"rate": "1/h", "until": "6 min"}, {"rate": "4/h"}]},
        },
        factors={"fog": {"probability": 0.3}, "gusts": {"rate": "1/h"}},
    )
    laws = [kind for kind in vars(engine_laws).values() if isinstance(kind, type) and is_dataclass(kind)]
    methods = [
        (kind, name) for kind in laws for name, each in vars(kind).items() if isfunction(each) and name[0] != "_"
    ]
    assert {kind for kind, _ in methods} >= {type(part.modes[0].law) for part in model.components.values()}
    for kind, name in methods:
        monkeypatch.delattr(kind, name)
    truth = truth_of(model, weather_spread=1.0, mismatch=Mismatch(wrong_rates=True))
    truth.draw(np.random.default_rng(0)).weather.present(Phase("fly", HOUR), 0, HOUR)
    times = {each.component: each.time / HOUR for each in truth.failures(np.full(4, math.log(2)), "fly", 0.0, HOUR)}
    medians = {"a": math.log(2) / 2, "b": math.log(2) ** 0.5, "c": 0.5, "d": 0.1 + (math.log(2) - 0.1) / 4}
    assert times == pytest.approx(medians, rel=1e-9)


@pytest.mark.parametrize("module", ["truth", "lives", "weather", "mismatch"])
def test_the_truth_imports_only_the_model_s_data_from_the_engine(module):
    tree = ast.parse(Path(truth_module.__file__).with_stem(module).read_text())
    imported = {node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
    imported |= {alias.name for node in ast.walk(tree) if isinstance(node, ast.Import) for alias in node.names}
    ours = {name for name in imported if name.partition(".")[0] in ("phasewise", "phasewise_daemon")}
    assert ours <= {"phasewise.errors", "phasewise.model.elements", "phasewise.model.formula", "phasewise.model.laws"}


def test_a_law_that_the_truth_does_not_know_is_refused():
    class Gompertz:
        pass

    model = model_of({"a": {"rate": "1/h"}})
    object.__setattr__(model.components["a"].modes[0], "law", Gompertz())
    with pytest.raises(InputError, match="cannot simulate the law Gompertz"):
        truth_of(model)


def test_modes_compete_by_their_hazards_and_unseen_failures_exclude_each_other():
    modes = {"jam": {"rate": "1/h"}, "float": {"rate": "3/h"}}
    unseen = {"open": {"probability": 0.2}, "shut": {"probability": 0.5}}
    truth, random = truth_of(model_of({"a": {"modes": modes}, "b": {"modes": unseen}})), np.random.default_rng(1)
    samples = [truth.draw(random) for _ in range(1500)]
    firsts = [found[0].mode for sample in samples if (found := truth.failures(sample.limits, "fly", 0.0, HOUR / 4))]
    assert near(firsts.count("jam"), 1500, (1 - math.exp(-1)) / 4)
    assert near(firsts.count("float"), 1500, (1 - math.exp(-1)) * 3 / 4)
    assert near(sum(sample.dormant == {("b", "open")} for sample in samples), 1500, 0.2)
    assert near(sum(sample.dormant == {("b", "shut")} for sample in samples), 1500, 0.5)


def test_factors_are_drawn_afresh_and_a_phase_s_own_law_wins():
    model = model_of({"a": {"rate": "1/h"}}, factors={"fog": {"probability": 0.3}, "gusts": {"rate": "1/h"}})
    weather = truth_of(model).draw(np.random.default_rng(2)).weather
    drawn = [weather.present(Phase("fly", HOUR), repeat, HOUR / 2) for repeat in range(2000)]
    assert near(sum("fog" in each for each in drawn), 2000, 0.3)
    assert near(sum(each == {"fog", "gusts"} for each in drawn), 2000, 0.3 * (1 - math.exp(-0.5)))
    assert all("fog" in weather.present(Phase("fly", 1, {"fog": Chance(1)}), repeat, 1) for repeat in range(20))


def test_the_kinds_of_day_are_the_means_of_equal_parts_of_the_lognormal():
    model, random = model_of({"a": {"rate": "1/h"}}, factors={"gusts": {"rate": "1/s"}}), np.random.default_rng(3)

    def rates(classes, count):
        truth = truth_of(model, weather_spread=1.0, weather_classes=classes)
        return [dict(truth.draw(random).weather.forecast)["gusts"].rate for _ in range(count)]

    # Below its median, a lognormal number with mean 1 and sigma 1 has the mean 2 Phi(-1).
    assert sorted(set(rates(2, 30))) == pytest.approx([2 * 0.158655, 2 * 0.841345], rel=1e-5)
    logarithms = np.log(rates(0, 1000))
    assert (logarithms.mean(), logarithms.std()) == pytest.approx((-0.5, 1), abs=0.12)


def test_wrong_rates_have_the_mean_1_and_the_stated_error_factor_and_a_group_is_wrong_together():
    stated = {"rate": "1/h", "error_factor": 10}
    components = {"a": stated | {"error_group": "g"}, "b": stated | {"error_group": "g"}}
    components |= {name: {"rate": "1/h"} for name in "cde"}
    model = model_of(components, common_causes={"pair": {"members": ["d", "e"], "beta": 0.1}})
    draws = [rate_errors(model, Mismatch(wrong_rates=True, error_factor=2), seed) for seed in range(400)]
    for name, error_factor in (("a", 10), ("c", 2)):
        sigma = math.log(error_factor) / 1.645
        assert near(sum(each[name, None] > error_factor * math.exp(-(sigma**2) / 2) for each in draws), 400, 0.05)
        assert near(sum(each[name, None] > math.exp(-(sigma**2) / 2) for each in draws), 400, 0.5)
    first = draws[0]
    assert first["a", None] == first["b", None] != first["c", None] != first["d.alone", None]
    assert first["d.alone", None] == first["e.alone", None] == first["pair.common", None]
    assert rate_errors(model, Mismatch(wrong_rates=True), 0)["c", None] == 1


def test_wrong_rates_and_a_bias_hasten_the_true_failure_but_not_the_forecast():
    model = model_of({"a": {"rate": "1/h"}}, factors={"gusts": {"rate": "1/h"}})
    mismatch = Mismatch(wrong_rates=True, error_factor=5, rate_bias=3)
    errors, truth = rate_errors(model, mismatch, 0), truth_of(model, mismatch=mismatch)
    (failure,) = truth.failures(np.array([0.01]), "fly", 0.0, HOUR)
    assert failure.time == pytest.approx(0.01 / 3 / errors["a", None] * HOUR)
    weather = truth.draw(np.random.default_rng(0)).weather
    gusts = sum(bool(weather.present(Phase("fly", HOUR), repeat, HOUR)) for repeat in range(2000))
    assert weather.forecast == ()
    assert near(gusts, 2000, -math.expm1(-errors["gusts", None]))


def test_trees_are_judged_as_their_truth_tables_say():
    components = {"a": {"rate": "1/h"}, "b": {"rate": "1/h"}, "c": {"modes": {m: {"rate": "1/h"} for m in "xy"}}}
    gates = {"top": "vote and not c.y or odd and fog", "vote": "atleast(2, a, b, c)", "odd": "xor(a, b, c.x)"}
    tasks = {"fly": {"fails": "top", "degrades": "c or fog"}}
    truth = truth_of(model_of(components, gates=gates, tasks=tasks, factors={"fog": {"probability": 0.1}}))
    for a, b, c, fog in product((0, 1), (0, 1), (None, "x", "y"), (0, 1)):
        broken = frozenset([("a", None)] * a + [("b", None)] * b + [("c", c)] * bool(c))
        fails = (a + b + bool(c) >= 2 and c != "y") or ((a + b + (c == "x")) % 2 and fog)
        assert truth.judge("fly", broken, frozenset(["fog"] * fog)) == (bool(fails), bool(c or fog))


def test_a_model_feature_that_the_truth_does_not_know_is_refused(monkeypatch):
    model = model_of({"a": {"rate": "1/h", "age": "1 h"}})
    monkeypatch.setitem(truth_module._SIMULATED, type(model.components["a"]), {"modes", "stress"})
    with pytest.raises(InputError, match='uses "age", which a campaign cannot simulate'):
        truth_of(model)
