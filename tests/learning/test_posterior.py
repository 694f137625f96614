import math

import numpy as np
import pytest
from scipy import stats

from phasewise_daemon.learning.posterior import HazardPrior, posteriors
from tests.learning.fleets import HOUR, by_name, fly, learner_of

Z = stats.norm.ppf(0.95)


def prior_of(error_factor):
    sigma = math.log(error_factor) / Z
    return stats.lognorm(sigma, scale=math.exp(-(sigma**2) / 2))


@pytest.mark.parametrize("count", [0, 1, 3])
def test_in_a_short_time_each_failure_shifts_the_lognormal_by_its_variance(count):
    (found,) = posteriors({"a": HazardPrior(3, 1e-12)}, [{"a": 1.0}] * count).values()
    shift = math.exp(count * (math.log(3) / Z) ** 2)
    expected = shift, *(shift * prior_of(3).ppf([0.05, 0.95])), count
    assert (found.mean, found.low, found.high, found.failures) == pytest.approx(expected, rel=1e-4)
    assert found.error_factor == pytest.approx(3, rel=1e-4)


def test_under_a_vague_prior_many_failures_give_the_gamma_law():
    (found,) = posteriors({"a": HazardPrior(1000, 50)}, [{"a": 1.0}] * 400).values()
    expected = 8, *stats.gamma(400, scale=1 / 50).ppf([0.05, 0.95])
    assert (found.mean, found.low, found.high) == pytest.approx(expected, rel=3e-3)


def test_one_failure_is_shared_by_the_causes_chances():
    found = posteriors({"a": HazardPrior(3, 0), "b": HazardPrior(10, 0)}, [{"a": 6.0, "b": 3.0, "known": 1.0}])
    assert [each.failures for each in found.values()] == pytest.approx([0.6, 0.3])
    assert found["a"].mean == pytest.approx(0.4 + 0.6 * math.exp((math.log(3) / Z) ** 2))


def test_causes_that_are_not_told_apart_stay_as_uncertain_as_the_joint_posterior_has_them():
    logs = np.linspace(-12, 6, 900)
    a, b = np.exp(logs)[:, None], np.exp(logs)[None, :]
    joint = prior_of(5).pdf(a) * a * prior_of(10).pdf(b) * b * np.exp(-6 * a - 2 * b) * (3 * a + b) ** 40 * a**2
    found = posteriors({"a": HazardPrior(5, 6), "b": HazardPrior(10, 2)}, [{"a": 3, "b": 1}] * 40 + [{"a": 1}] * 2)
    for name, mass in (("a", joint.sum(1) / joint.sum()), ("b", joint.sum(0) / joint.sum())):
        expected = mass @ np.exp(logs), *np.exp(np.interp([0.05, 0.95], np.cumsum(mass) - mass / 2, logs))
        assert (found[name].mean, found[name].low, found[name].high) == pytest.approx(expected, rel=1e-3)


def test_where_the_ways_to_share_are_sampled_like_causes_still_come_out_alike():
    names = "abcdef"
    found = posteriors(dict.fromkeys(names, HazardPrior(3, 2)), [dict.fromkeys(names, 1.0)] * 30)
    draws = prior_of(3).rvs((400_000, 6), random_state=1)
    weights = draws.sum(1) ** 30 * np.exp(-2 * draws.sum(1))
    assert [each.mean for each in found.values()] == pytest.approx([weights @ draws.mean(1) / weights.sum()] * 6, 0.05)


FLEET = """
components:
  motor1: &motor {rate: 0.03/h, stress: {climb: 4}, error_factor: 5, error_group: motors}
  motor2: *motor
  esc1: &esc {rate: 0.02/h, error_factor: 5, error_group: escs}
  esc2: *esc
  bus: {rate: 0.02/h, error_factor: 3}
  gps: {weibull: {shape: 2, scale: 10 h}, age: 3 h, error_factor: 10}
gates:
  left: motor1 or esc1 or bus
  right: motor2 or esc2 or bus
tasks:
  climb: {fails: left and right}
  fly: {fails: left and right}
"""


def test_on_simulated_fleets_nine_intervals_in_ten_hold_the_truth(tmp_path):
    random, held, narrowed, fleets = np.random.default_rng(7), [], [], 200
    learner = learner_of(tmp_path, FLEET)
    for _ in range(fleets):
        learner.record = type(learner.record)()
        truth = {name: prior_of(ef).rvs(random_state=random) for name, ef in zip("meb", (5, 5, 3), strict=True)}
        truth["g"] = prior_of(10).rvs(random_state=random)
        for wear in random.exponential(size=(25, 6)):
            # Two hours: a motor wears four times as fast in the first half hour.
            motors = [hours / 4 if hours < 2 else hours - 1.5 for hours in wear[:2] / (0.03 * truth["m"])]
            escs, bus = wear[2:4] / (0.02 * truth["e"]), wear[4] / (0.02 * truth["b"])
            gps = 10 * math.sqrt(wear[5] / truth["g"] + 0.3**2) - 3
            lives = {"left": min(motors[0], escs[0], bus), "right": min(motors[1], escs[1], bus), "gps": gps}
            end = min(2, max(lives["left"], lives["right"]) + 1e-3)
            failures = [(HOUR * life, name, "failed") for name, life in lives.items() if life < end]
            phases = [(0, "climb"), (HOUR / 2, "fly")][: 1 + (end > 0.5)]
            fly(learner, lives, *failures, seconds=HOUR * end, phases=phases)
        found = {name[0]: each.posterior for name, each in by_name(learner).items()}
        held.append([found[name].low <= truth[name] <= found[name].high for name in "mebg"])
        narrowed.append(found["g"].error_factor)
    # Three standard errors of a share of 0.9.
    assert np.mean(held, axis=0) == pytest.approx([0.9] * 4, abs=3 * math.sqrt(0.09 / fleets))
    assert np.mean(held) == pytest.approx(0.9, abs=0.03)
    assert np.median(narrowed) < 4
