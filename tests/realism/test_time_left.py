"""In flight, what is left of a random phase is conditional on the time that it has lasted. scipy gives the answers."""

import math

import pytest
from scipy import integrate, stats

from phasewise_daemon import Advisor
from tests.realism.building import library_of, simple

SIGMA = math.sqrt(math.log1p(0.25**2))
DURATIONS = {
    "uniform": ({"min": "20 min", "max": "60 min"}, stats.uniform(20, 40)),
    "triangular": ({"min": "20 min", "mode": "30 min", "max": "60 min"}, stats.triang(0.25, 20, 40)),
    "normal": ({"mean": "40 min", "sd": "10 min"}, stats.truncnorm(-4, math.inf, 40, 10)),
    "lognormal": ({"mean": "40 min", "sd": "10 min"}, stats.lognorm(SIGMA, scale=40 * math.exp(-(SIGMA**2) / 2))),
    "exponential": ({"mean": "40 min"}, stats.expon(scale=40)),
}
PART = {"rate": "0.06/h"}  # 1e-3 a minute


def after(minutes, *durations):
    """The candidate, with both parts of its redundant pair known to work so many minutes into its first phase."""
    advisor = Advisor(library_of(simple({"a": PART, "b": PART}, "a and b", *durations)))
    advisor.take("in/phase", {"t": 0, "task": "fly"})
    for name in "ab":
        advisor.take(f"in/component/{name}", {"t": 60 * minutes, "state": "ok"})
    decision = advisor.decide()
    return decision["candidates"][0], decision["warnings"]


@pytest.mark.parametrize("minutes", [0, 10, 25, 39.5, 55])
@pytest.mark.parametrize("kind", DURATIONS)
def test_the_risk_is_averaged_over_the_time_that_may_be_left(kind, minutes):
    written, law = DURATIONS[kind]

    def average(function):
        low, high = max(minutes, law.support()[0]), min(law.support()[1], 3000)
        found = integrate.quad(lambda t: function(t - minutes) * law.pdf(t), low, high, points=[30, 60], epsabs=0)
        return found[0] / law.sf(minutes)

    option, _ = after(minutes, {kind: written}, "5 min")
    assert option["failure"] == pytest.approx(average(lambda left: math.expm1(-1e-3 * (left + 5)) ** 2), rel=1e-7)
    assert option["phases"][0]["duration"] == pytest.approx(60 * average(lambda left: left), rel=1e-7)
    assert "at_mean_durations" not in option


UNIFORM = {"uniform": DURATIONS["uniform"][0]}


def test_a_phase_is_late_only_past_its_longest_and_then_keeps_the_floor():
    assert after(50, UNIFORM)[1] == []
    option, warnings = after(61, UNIFORM)
    assert (option["failure"], len(warnings)) == (pytest.approx(math.expm1(-0.5e-3) ** 2, rel=1e-9), 1)


def test_far_into_a_normal_tail_little_is_left():
    option, _ = after(600, {"normal": DURATIONS["normal"][0]})
    assert option["phases"][0]["duration"] == 30


def test_too_many_random_phases_are_taken_at_their_conditional_means_and_marked():
    option, _ = after(40, *[UNIFORM] * 6)
    assert (option["failure"], option["at_mean_durations"]) == (pytest.approx(math.expm1(-0.21) ** 2, rel=1e-9), True)
