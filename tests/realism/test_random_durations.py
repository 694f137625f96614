import copy
import math
from datetime import timedelta
from random import Random

import mpmath
import numpy as np
import pytest

from phasewise import Analyst, InputError, define_mission
from phasewise.formats.reader import model_from_mapping
from tests.mission.enumeration import enumerate_mission
from tests.mission.random_models import random_model
from tests.realism.building import exactly, library_of, refusal, risk_of, simple


def spelled(kind, *hours):
    keys = {"uniform": "min max", "triangular": "min mode max", "exponential": "mean"}.get(kind, "mean sd")
    return {kind: {key: f"{each} h" for key, each in zip(keys.split(), hours, strict=True)}}


def expectation(function, kind, *hours, splits=()):
    """Over a duration in hours, from its density."""
    first, *_, last = *hours, hours[-1]
    if kind == "uniform":
        density, ends = (lambda t: 1), [first, last]
    elif kind == "triangular":
        peak, ends = hours[1], list(hours)
        density = lambda t: (t - first) / (peak - first) if t < peak else (last - t) / (last - peak)  # noqa: E731
    elif kind == "normal":
        density, ends = (lambda t: mpmath.npdf(t, first, last)), [0, first, first + 4 * last, first + 12 * last]
    elif kind == "exponential":
        density, ends = (lambda t: mpmath.exp(-t / first)), [0, first, 8 * first, 80 * first]
    else:
        sigma = math.sqrt(math.log1p((last / first) ** 2))
        density = lambda t: mpmath.npdf(mpmath.log(t / first) + sigma**2 / 2, 0, sigma) / t  # noqa: E731
        ends = [first * math.exp(sigma * z) for z in (-10, -3, 0, 3, 6, 12)]
    ends = sorted({*ends, *splits})
    return mpmath.quad(lambda t: function(t) * density(t), ends) / mpmath.quad(density, ends)


def is_honest(got, error, want, within):
    return abs(got - want) <= error <= within * want


DISTRIBUTIONS = [
    ("uniform", 0.5, 3),
    ("triangular", 0.5, 1, 4),
    ("triangular", 0, 0, 2),
    ("normal", 1, 0.8),
    ("lognormal", 2, 1),
    ("exponential", 1.5),
]


def test_a_redundant_pair_is_twice_as_likely_to_fail_as_its_averaged_components_say():
    rate, part = 1e-4, {"rate": "1e-4/h"}
    data = simple({"a": part, "b": part}, "a and b", spelled("exponential", 1))
    each_averaged = rate / (1 + rate)  # Somani and Trivedi, section 4.3
    together = 2 * rate**2 / (1 + rate) / (1 + 2 * rate)
    risk = risk_of(data)
    assert is_honest(risk.failure, risk.error.failure, together, 1e-9)
    assert risk.failure / each_averaged**2 == exactly(2, rel=1e-3)
    data["tasks"]["fly"]["fails"] = "a"
    assert risk_of(data).failure == exactly(each_averaged)


@pytest.mark.parametrize("distribution", DISTRIBUTIONS, ids=str)
def test_each_distribution_has_its_mean_and_averages_wear_and_weather(distribution):
    parts = {"a": {"weibull": {"shape": 2.5, "scale": "20 h"}, "age": "3 h"}, "b": {"rate": "0.05/h"}}
    data = simple(parts, "a and b or gusts", "1 h", spelled(*distribution), factors={"gusts": {"rate": "0.001/h"}})

    def failure(t):
        pair = mpmath.expm1(0.15**2.5 - ((4 + t) / 20) ** 2.5) * mpmath.expm1(-0.05 * (1 + t))
        return 1 - (1 - pair) * mpmath.exp(-0.001 * (1 + t))

    risk = risk_of(data)
    assert risk.phases[1].duration == exactly(3600 * expectation(lambda t: t, *distribution))
    assert is_honest(risk.failure, risk.error.failure, expectation(failure, *distribution), 1e-7)


@pytest.mark.parametrize("distribution", DISTRIBUTIONS, ids=str)
def test_a_step_in_the_hazard_that_only_a_long_flight_reaches_is_not_missed(distribution):
    step = {"uniform": 2.98, "triangular": distribution[-1] - 0.1, "normal": 4.5}.get(distribution[0], 17)
    part = {"piecewise": [{"rate": "1e-7/h", "until": f"{step} h"}, {"rate": "0.5/h"}]}
    risk = risk_of(simple({"a": part}, "a", spelled(*distribution)))
    want = expectation(
        lambda t: -mpmath.expm1(-1e-7 * min(t, step) - 0.5 * max(t - step, 0)), *distribution, splits=[step]
    )
    assert want > 3e-7 * risk.phases[0].duration / 3600
    assert is_honest(risk.failure, risk.error.failure, want, 1e-3)


def test_a_sudden_wear_out_in_the_tail_is_not_missed():
    parts = {"a": {"lognormal": {"median": "12 h", "sigma": 0.02}}, "b": {"rate": "1e-6/h"}}
    risk = risk_of(simple(parts, "a or b", spelled("exponential", 1)))

    def failure(t):
        return 1 - mpmath.ncdf(-mpmath.log(t / 12) / 0.02) * mpmath.exp(-1e-6 * t)

    with mpmath.workdps(22):
        want = expectation(failure, "exponential", 1, splits=[11, 13])
    assert is_honest(risk.failure, risk.error.failure, want, 1e-3)


def test_a_young_weibull_that_no_polynomial_fits_gets_an_honest_error():
    risk = risk_of(simple({"a": {"weibull": {"shape": 0.3, "scale": "900 h"}}}, "a", spelled("exponential", 1)))
    want = expectation(lambda t: -mpmath.expm1(-((t / 900) ** 0.3)), "exponential", 1)
    assert is_honest(risk.failure, risk.error.failure, want, 1e-3)


def test_two_durations_that_are_rough_only_when_both_are_short_get_an_honest_error():
    part = {"weibull": {"shape": 0.7, "scale": "25 h"}}
    risk = risk_of(simple({"a": part}, "a", spelled("exponential", 1), spelled("exponential", 1)))
    want = mpmath.quad(lambda t: -mpmath.expm1(-((t / 25) ** 0.7)) * t * mpmath.exp(-t), [0, 1, 8, 80])
    assert is_honest(risk.failure, risk.error.failure, want, 1e-3)


def test_a_step_that_only_several_long_phases_together_reach_is_not_missed():
    part = {"piecewise": [{"rate": "1e-7/h", "until": "18 h"}, {"rate": "0.5/h"}]}
    risk = risk_of(simple({"a": part}, "a", *[spelled("exponential", 1)] * 4))

    def weighted(t):
        return -mpmath.expm1(-1e-7 * min(t, 18) - 0.5 * max(t - 18, 0)) * t**3 * mpmath.exp(-t) / 6

    assert is_honest(risk.failure, risk.error.failure, mpmath.quad(weighted, [0, 4, 18, 25, 90]), 0.2)


@pytest.mark.parametrize(("rate", "within"), [(1e-4, 1e-9), (0.02, 1e-3)])
def test_twelve_random_phases_match_their_laplace_transforms(rate, within):
    parts = {"a": {"rate": f"{rate}/h", "stress": {"climb": 4}}, "b": {"rate": f"{2 * rate}/h"}}
    parts["c"] = {"rate": f"{rate / 100}/h"}
    phases = [{"task": "climb" if n % 2 else "fly", "duration": spelled(*DISTRIBUTIONS[n % 6])} for n in range(12)]
    data = simple(parts, "a and b or c")
    data["tasks"]["climb"] = {"fails": "a and b"}
    data["missions"]["mission"]["phases"] = phases

    def survives(a, b):
        """c counts up to the end of the last "fly", which is the last phase but one."""
        rates = [rate * (a * (4 if n % 2 else 1) + 2 * b + (n < 11) / mpmath.mpf(100)) for n in range(12)]
        return mpmath.fprod(
            expectation(lambda t, s=s: mpmath.exp(-s * t), *DISTRIBUTIONS[n % 6]) for n, s in enumerate(rates)
        )

    with mpmath.workdps(20):
        want = 1 - survives(1, 0) - survives(0, 1) + survives(1, 1)
    risk = risk_of(data)
    assert is_honest(risk.failure, risk.error.failure, want, within)
    assert risk.error.points <= 16_000
    assert math.fsum(phase.failure for phase in risk.phases) == exactly(risk.failure)


def test_having_survived_a_phase_makes_it_likelier_to_have_been_short():
    parts = {"a": {"rate": "1/h"}, "b": {"rate": "0.2/h"}}
    data = simple(parts, "a", spelled("exponential", 1), "0 h")
    data["tasks"]["land"] = {"fails": "b"}
    data["missions"]["mission"]["phases"][1]["task"] = "land"
    risk = risk_of(data, completed=1)
    # 1 - E[exp(-1.2 t)] / E[exp(-t)]; the average of the ratio would be 1 - 1 / 1.2.
    assert is_honest(risk.failure, risk.error.failure, 1 - 2 / 2.2, 1e-8)
    assert (risk.phases[0].failure, risk.error.phases[0]) == (0, 0)
    assert abs(risk.phases[1].transition - (1 - 2 / 2.2)) <= risk.error.phases[1]


@pytest.mark.parametrize("seed", range(10))
def test_a_random_mission_matches_the_average_of_its_enumerations(seed):
    data = random_model(seed, components=3, phases=3)
    phases = data["missions"]["mission"]["phases"]
    place, fixed = Random(seed).randrange(len(phases)), copy.deepcopy(data)
    phases[place]["duration"] = spelled("uniform", 1, 1.5)
    answers = []
    nodes, weights = np.polynomial.legendre.leggauss(6)
    for node in nodes:
        fixed["missions"]["mission"]["phases"][place]["duration"] = f"{1.25 + node / 4} h"
        answer = enumerate_mission(fixed)
        answers.append([answer["degraded"], answer["success"], *(each["in_phase"] for each in answer["phases"])])
    risk = risk_of(data)
    got = [risk.degraded, risk.success, *(phase.in_phase for phase in risk.phases)]
    assert got == pytest.approx(weights @ answers / 2, rel=1e-8, abs=0)


def test_by_phase_chances_stay_as_they_are_beside_a_random_duration():
    parts = {"a": {"by_phase": [0.1, 0.2]}, "b": {"rate": "1/h", "probability": 0.5}}
    assert risk_of(simple(parts, "a and b", "0 h", spelled("exponential", 1))).failure == exactly(0.3 * 0.75)


def test_a_mission_that_is_defined_in_code_can_have_one():
    analyst = Analyst(library_of(simple({"a": {"rate": "1/h"}}, "a")))
    waiting = define_mission("wait", [("fly", {"exponential": {"mean": timedelta(hours=3)}})])
    assert analyst.quantify(waiting).failure == exactly(0.75)
    assert analyst.quantify("mission").error is None
    with pytest.raises(InputError, match='mission "wait", phase 1: duration: min must be less than max'):
        define_mission("wait", [("fly", spelled("uniform", 2, 1))])


@pytest.mark.parametrize(
    ("duration", "cause"),
    [
        (spelled("uniform", 1, 1), "min must be less than max"),
        (spelled("triangular", 1, 5, 3), "mode must be from min to max"),
        (spelled("normal", 1, 0), "must be greater than 0"),
        (spelled("lognormal", 1, 11), "10 times the mean"),
        (spelled("exponential", 1e300), "must be from 0 to 1e+12 s"),
        ({"unifrom": {"min": "1 h", "max": "2 h"}}, 'unknown key "unifrom". Did you mean "uniform"?'),
        ({"uniform": {"min": 1, "max": "2 h"}}, 'duration, uniform, min: "1" has no unit'),
        ({"normal": {"mean": "1 h", "sd": "1 s", "std": "1 s"}}, 'unknown key "std"'),
        ({"uniform": None}, "the value is missing"),
        ({}, "exactly one of uniform"),
        (spelled("exponential", 1) | spelled("uniform", 1, 2), "exactly one of uniform"),
        (5, 'phase 1, duration: "5" has no unit'),
    ],
)
def test_a_bad_distribution_is_refused(duration, cause):
    assert cause in refusal(simple({"a": {"rate": "1/h"}}, "a", duration))


@pytest.mark.parametrize("distribution", DISTRIBUTIONS, ids=str)
def test_a_standard_score_gives_the_duration_of_the_same_rank(distribution):
    data = simple({}, "false", spelled(*distribution))
    random = model_from_mapping(data).missions["mission"].phases[0].random_duration
    for z in (-2.0, 0.3, 3.0):
        hours = float(random.at(np.array([z]))[0]) / 3600
        assert expectation(lambda t, h=hours: t > h, *distribution, splits=[hours]) == exactly(mpmath.ncdf(-z), 1e-7)
