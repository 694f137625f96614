"""Numbers that a subtraction, or a plain quadrature, would lose."""

from math import exp, expm1
from random import Random

import mpmath
import pytest

from phasewise import Analyst
from phasewise.diagram.compiler import compile_model
from phasewise.formats.reader import model_from_mapping
from tests.mission.enumeration import enumerate_mission
from tests.reference import assert_matches


def model(components, *phases):
    return {
        "components": components,
        "tasks": {f"t{n}": {"fails": fails} for n, (fails, _) in enumerate(phases)},
        "missions": {"mission": {"phases": [{"task": f"t{n}", "duration": d} for n, (_, d) in enumerate(phases)]}},
    }


def quantify(data, completed=0):
    return Analyst(compile_model(model_from_mapping(data))).quantify("mission", completed=completed)


def test_twenty_rare_failures_at_once_keep_their_digits():
    names = [f"c{n}" for n in range(20)]
    risk = quantify(model({name: {"rate": "1e-12/h"} for name in names}, (" and ".join(names), "1 h")))
    assert_matches(risk, {"failure": (-expm1(-1e-12)) ** 20})


def test_a_tiny_chance_of_success_keeps_its_digits():
    assert_matches(quantify(model({"a": {"rate": "300/h"}}, ("a", "1 h"))), {"success": exp(-300)})


def test_a_short_phase_after_a_risky_one_keeps_its_digits():
    risk = quantify(model({"a": {"rate": "1/h"}}, ("a", "1 h"), ("a", "1e-9 s")))
    assert_matches(risk.phases[1], {"in_phase": exp(-1) * -expm1(-1e-9 / 3600), "transition": 0.0})


def test_a_module_that_has_probably_failed_unseen_still_gives_a_tiny_in_phase_risk():
    data = model({"a": {"probability": 0.5, "rate": "1e-15/h"}, "b": {"probability": 0.5}}, ("a and b", "1 h"))
    assert_matches(quantify(data).phases[0], {"transition": 0.25, "in_phase": 0.25e-15})


def test_a_second_of_an_old_weibull_component_keeps_its_digits():
    part = {"weibull": {"shape": 2.2, "scale": "1e6 h"}, "age": "9e5 h"}
    data = model({"a": part}, ("a", "0.001 s"))
    assert_matches(quantify(data), enumerate_mission(data))


def test_chances_by_phase_that_add_up_to_one_leave_no_success():
    risk = quantify(model({"a": {"by_phase": [0.1, 0.2, 0.7]}}, ("false", "1 h"), ("false", "1 h"), ("a", "1 h")))
    assert (risk.failure, risk.success) == (pytest.approx(1, rel=1e-15), 0)


@pytest.mark.parametrize(("shape", "hours"), [(0.2, 1), (0.5, 1e-6), (3, 40), (12, 30), (1.0001, 5000)])
def test_a_weibull_mode_competes_with_a_constant_rate(shape, hours):
    modes = {"wear": {"weibull": {"shape": shape, "scale": "10 h"}}, "shock": {"rate": "0.05/h"}}
    with mpmath.workdps(30):
        cuts = [0, *(hours * mpmath.mpf(2) ** -k for k in range(24, -1, -1))]
        want = mpmath.quad(lambda t: 0.05 * mpmath.exp(-0.05 * t - (t / 10) ** shape), cuts)
        either = -mpmath.expm1(-0.05 * mpmath.mpf(hours) - (mpmath.mpf(hours) / 10) ** shape)
        for mode, chance in (("shock", want), ("wear", either - want)):
            assert_matches(
                quantify(model({"a": {"modes": modes}}, (f"a.{mode}", f"{hours} h"))), {"failure": float(chance)}
            )


def test_a_mission_whose_first_bounds_are_wide_gets_the_whole_node_limit(monkeypatch):
    rng, names = Random(1), [f"c{number}" for number in range(16)]
    trees = {f"t{n}": {"fails": " or ".join(" and ".join(rng.sample(names, 3)) for _ in range(12))} for n in range(3)}
    phases = [{"task": task, "duration": "1 h"} for task in trees]
    data = {
        "components": {name: {"rate": "0.2/h"} for name in names},
        "tasks": trees,
        "missions": {"m": {"phases": phases}},
    }
    compiled = compile_model(model_from_mapping(data))
    right = Analyst(compiled).quantify("m")
    monkeypatch.setattr("phasewise.diagram.join._ALWAYS_ALLOWED", 1)
    enough = next(
        limit for limit in range(1000, 10**6, 1000) if Analyst(compiled, node_limit=limit).quantify("m").exact
    )
    assert Analyst(compiled, node_limit=enough).quantify("m") == right
    # That limit's sixth alone does not do, as a mission that gets no second try shows.
    monkeypatch.setattr("phasewise.mission.offline_join._CLOSE_ENOUGH", 1e9)
    assert not Analyst(compiled, node_limit=enough).quantify("m").exact
