import itertools

import mpmath
import numpy as np
import pytest

from phasewise.model.laws import Lognormal, Piecewise
from tests.realism.building import exactly, refusal, risk_of, simple

BATHTUB = [{"rate": "0.3/h", "until": "1 h"}, {"rate": "0/h", "until": "2.5 h"}, {"rate": "0.8/h"}]


def lognormal_cumulative(age, median, sigma):
    z = mpmath.log(age / mpmath.mpf(median)) / sigma if age else -mpmath.inf
    return -mpmath.log1p(-mpmath.ncdf(z)) if z < 0 else -mpmath.log(mpmath.ncdf(-z))


def lognormal_hazard(age, median, sigma):
    z = mpmath.log(age / mpmath.mpf(median)) / sigma
    return mpmath.npdf(z) / mpmath.ncdf(-z) / (sigma * age)


@pytest.mark.parametrize("sigma", [0.02, 0.3, 1, 4])
def test_a_lognormal_keeps_its_digits_for_short_phases_and_old_components(sigma):
    cases = list(
        itertools.product([0, 1e-3, 1, 600, 990, 1000, 1800, 1e5, 1e9], [0, 1e-9, 1e-3, 0.4, 1.9, 25, 99, 1e4])
    )
    ages, lengths = np.array(cases).T
    law = Lognormal(1000.0, sigma)
    with mpmath.workdps(60):
        for (age, length), added, hazard in zip(
            cases, law.cumulative_hazard(ages, lengths), law.hazard(ages, lengths), strict=True
        ):
            end = mpmath.mpf(age) + length
            want = lognormal_cumulative(end, 1000, sigma) - lognormal_cumulative(mpmath.mpf(age), 1000, sigma)
            assert added == pytest.approx(float(want), rel=1e-10, abs=1e-300), (age, length)
            assert hazard == pytest.approx(float(end and lognormal_hazard(end, 1000, sigma)), rel=1e-10, abs=1e-300)


def test_lognormal_lives_of_different_parameters_are_computed_together():
    parts = {"a": {"lognormal": {"median": "3 h", "sigma": 0.5}}, "b": {"lognormal": {"median": "9 h", "sigma": 2}}}
    parts["b"] |= {"age": "4 h", "stress": {"fly": 3}}
    b = 1 - mpmath.exp(3 * (lognormal_cumulative(4, 9, 2) - lognormal_cumulative(7, 9, 2)))
    assert risk_of(simple(parts, "a and b", "1 h", "1 s", "7199 s")).failure == exactly(b / 2)


def test_a_piecewise_hazard_keeps_a_short_phase_of_an_old_component():
    law = Piecewise((2.0, 0.0, 5.0), (1e9, 2e9))
    ages, lengths = np.array([0, 1e9 - 2**-20, 1.5e9, 3e9]), np.array([3e9, 1e-3, 1, 1e-12])
    assert law.cumulative_hazard(ages, lengths).tolist() == [7e9, 2**-19, 0, exactly(5e-12)]
    assert law.hazard(ages, lengths).tolist() == [5, 0, 0, 5]


def test_a_bathtub_is_integrated_across_its_steps():
    parts = {"a": {"piecewise": BATHTUB, "age": "30 min"}, "b": {"piecewise": BATHTUB}}
    want = mpmath.expm1(-0.15 - 0.8) * mpmath.expm1(-0.3 - 0.4)
    assert risk_of(simple(parts, "a and b", "45 min", "135 min")).failure == exactly(want)


# Each law as a file spells it, with its cumulative hazard and its hazard by the age in hours.
LAWS = {
    "rate": ({"rate": "0.2/h"}, lambda t: 0.2 * t, lambda t: 0.2),
    "weibull": ({"weibull": {"shape": 0.5, "scale": "4 h"}}, lambda t: (t / 4) ** 0.5, lambda t: 0.25 / t**0.5),
    "piecewise": (
        {"piecewise": BATHTUB},
        lambda t: 0.3 * min(t, 1) + 0.8 * max(t - 2.5, 0),
        lambda t: 0.3 if t < 1 else 0.8 * (t > 2.5),
    ),
    **{
        name: (
            {"lognormal": {"median": f"{median} h", "sigma": sigma}},
            lambda t, p=(median, sigma): lognormal_cumulative(t, *p),
            lambda t, p=(median, sigma): lognormal_hazard(t, *p),
        )
        for name, median, sigma in [("fatigue", 3, 1.5), ("sudden", 2, 0.02), ("remote", 900, 0.5)]
    },
}


@pytest.mark.parametrize("names", [*itertools.combinations(LAWS, 2)], ids="-".join)
def test_any_two_laws_compete_as_modes(names):
    age = 0 if "weibull" in names else 0.25
    part = {"modes": {name: LAWS[name][0] for name in names}, "age": f"{age} h", "stress": {"fly": 2}}
    before = sum(LAWS[name][1](age) for name in names)

    def density(t, name):
        return 2 * LAWS[name][2](t) * mpmath.exp(2 * (before - sum(LAWS[each][1](t) for each in names)))

    # The square root takes the young Weibull's infinite hazard out of the integrand.
    ends = [mpmath.sqrt(t) for t in (age, 0.3, 1, 1.7, 1.9, 2, 2.1, 2.5, 2.9, 3.2, age + 3.5)]
    scale = {name: 1e-28 if name == "remote" else 1 for name in names}
    for name in names:
        want = mpmath.quad(lambda u, n=name: 2 * u * density(u * u, n) / scale[n], ends, method="gauss-legendre")
        assert risk_of(simple({"a": part}, f"a.{name}", "30 min", "3 h")).failure == exactly(want * scale[name])


@pytest.mark.parametrize(
    ("part", "cause"),
    [
        ({"piecewise": BATHTUB[:2]}, "the rate after that age is missing"),
        ({"piecewise": [BATHTUB[2], BATHTUB[2]]}, 'each piece but the last needs "until"'),
        ({"piecewise": [BATHTUB[1], BATHTUB[0], BATHTUB[2]]}, "must rise from piece to piece"),
        ({"piecewise": [{"rate": "1/h", "untill": "1 h"}]}, 'Did you mean "until"?'),
        ({"piecewise": []}, "it is empty"),
        ({"lognormal": {"median": "1 h", "sigma": 0}}, "must be greater than 0"),
        ({"lognormal": None, "probability": 0.1}, "the value is missing"),
        ({"lognormal": {"median": "1 h", "sigma": 1}, "rate": "1/h"}, "rate and lognormal exclude each other"),
    ],
)
def test_a_bad_law_is_refused(part, cause):
    assert cause in refusal(simple({"a": part}, "a"))
