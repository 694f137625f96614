import copy
import math
from statistics import NormalDist

import numpy as np
import pytest

from phasewise import Analyst, InputError
from phasewise.cells.batches import Batches
from phasewise.cells.offline import Offline
from tests.mission.enumeration import enumerate_mission
from tests.mission.random_models import modular_model, random_model
from tests.realism.building import exactly, library_of, refusal, risk_of, simple

Z95 = NormalDist().inv_cdf(0.95)


def sigma(error_factor):
    return math.log(error_factor) / Z95


def over_errors(function, error_factor):
    """The mean over a lognormal multiplier whose own mean is 1."""
    z, weights = np.polynomial.hermite_e.hermegauss(80)
    return weights @ function(np.exp(sigma(error_factor) * z - sigma(error_factor) ** 2 / 2)) / weights.sum()


def spread(data, **options):
    return Analyst(library_of(data)).uncertainty(**options)


@pytest.mark.parametrize(
    ("parts", "factors"),
    [
        ({"a": {"rate": "1e-9/h", "error_factor": 3}}, {}),
        ({"a": {"probability": 1e-9, "error_factor": 3}}, {}),
        ({"a": {"by_phase": [1e-9], "error_factor": 3}}, {}),
        ({"a": {"weibull": {"shape": 3, "scale": "1000 h"}, "error_factor": 3}}, {}),
        ({}, {"a": {"rate": "1e-9/h", "error_factor": 3}}),
        ({}, {"a": {"probability": 1e-9, "error_factor": 3}}),
    ],
)
def test_the_stated_rate_is_the_mean_and_the_error_factor_reaches_from_the_median_to_the_high_end(parts, factors):
    (result,) = spread(simple(parts, "a", factors=factors))
    median = 1e-9 * math.exp(-(sigma(3) ** 2) / 2)
    failure = result.failure
    assert [failure.low, failure.median, failure.high, failure.mean] == pytest.approx(
        [median / 3, median, median * 3, 1e-9], rel=5e-3
    )
    assert (result.best, result.acceptable) == (1, 1)


def test_a_pair_whose_rates_are_wrong_together_is_riskier_than_one_whose_rates_are_not():
    part = {"rate": "1e-6/h", "error_factor": 2}
    (apart,) = spread(simple({"a": part, "b": part}, "a and b"), samples=10_000)
    part |= {"error_group": "data sheet"}
    (together,) = spread(simple({"a": part, "b": part}, "a and b"), samples=10_000)
    assert apart.failure.mean == exactly(1e-12, rel=0.01)
    assert together.failure.mean == exactly(1e-12 * math.exp(sigma(2) ** 2), rel=0.01)
    assert together.failure.high / together.failure.median == exactly(4, rel=0.01)


def test_a_common_cause_group_has_one_rate_to_be_wrong_about():
    part = {"rate": "0.1/h", "error_factor": 3}
    (result,) = spread(
        simple({"a": part, "b": part}, "a and b", common_causes={"g": {"members": ["a", "b"], "beta": 0.1}})
    )
    high = 0.1 * 3 * math.exp(-(sigma(3) ** 2) / 2)
    assert result.failure.high == exactly(1 - math.exp(-0.1 * high) * (1 - math.expm1(-0.9 * high) ** 2), rel=0.01)


def two_ways(value=1):
    parts = {"a": {"rate": "1e-4/h", "error_factor": 3}, "b": {"rate": "2e-4/h", "error_factor": 5}}
    missions = {name: {"phases": [{"task": name, "duration": "1 h"}]} for name in parts}
    missions["b"]["value"] = value
    return {"components": parts, "tasks": {name: {"fails": name} for name in parts}, "missions": missions}


def test_the_safer_mission_is_best_as_often_as_its_rate_is_the_lower():
    a, b = spread(two_ways(), samples=10_000)
    gap = math.log(2) - sigma(5) ** 2 / 2 + sigma(3) ** 2 / 2
    assert a.best == pytest.approx(NormalDist().cdf(gap / math.hypot(sigma(3), sigma(5))), abs=0.01)
    assert a.best + b.best == pytest.approx(1)


def test_the_more_valuable_mission_is_best_whenever_it_is_acceptable():
    data = two_ways(value=10)
    data["components"]["a"] = {"rate": "1e-5/h"}
    _, b = spread(data, max_risk=3e-4)
    under_the_limit = NormalDist().cdf(math.log(-math.log1p(-3e-4) / 2e-4) / sigma(5) + sigma(5) / 2)
    assert b.best == b.acceptable == pytest.approx(under_the_limit, abs=1e-3)


def test_a_seed_gives_the_same_draws_whatever_else_is_asked():
    first, again, other = (spread(two_ways(), samples=100, seed=seed) for seed in (7, 7, 8))
    assert first == again != other
    assert spread(two_ways(), missions=["b"], samples=100, seed=7)[0].failure == first[1].failure


def test_completed_phases_are_evidence_that_the_rate_is_low():
    (result,) = spread(simple({"a": {"rate": "1/h", "error_factor": 5}}, "a", "2 h", "1 h"), completed=1)
    want = 1 - over_errors(lambda m: np.exp(-3 * m), 5) / over_errors(lambda m: np.exp(-2 * m), 5)
    assert result.failure.mean == exactly(want, rel=2e-3)
    assert want < 0.7 * over_errors(lambda m: -np.expm1(-m), 5)


def test_random_durations_are_averaged_within_each_draw():
    part = {"rate": "0.01/h", "error_factor": 3, "error_group": "g"}
    (result,) = spread(simple({"a": part, "b": part}, "a and b", {"exponential": {"mean": "1 h"}}))
    rate = 0.01 * math.exp(-(sigma(3) ** 2) / 2)
    assert result.failure.median == exactly(2 * rate**2 / (1 + rate) / (1 + 2 * rate), rel=4e-3)
    assert 0 < result.duration_error < 2e-3


def test_an_error_factor_changes_no_other_number():
    data = two_ways()
    plain = copy.deepcopy(data)
    del plain["components"]["a"]["error_factor"]
    assert risk_of(data, "a") == risk_of(plain, "a")


def scaled_by_hand(mode, scale):
    if "rate" in mode:
        mode["rate"] = f"{float(mode['rate'].removesuffix('/h')) * scale}/h"
    if "weibull" in mode:
        law = mode["weibull"]
        law["scale"] = f"{float(law['scale'].split()[0]) / scale ** (1 / law['shape'])} h"


@pytest.mark.parametrize("seed", range(24))
def test_a_draw_is_the_model_with_those_rates(seed):
    data = random_model(seed, components=3, phases=3) if seed % 4 else modular_model(seed, components=5)
    library, random, scales = library_of(data), np.random.default_rng(seed), {}
    for name, part in data["components"].items():
        modes = list(part.get("modes", {None: part}).values())
        if random.random() < 0.8 and not any("probability" in mode for mode in modes):
            scales[name] = random.choice([0.25, 1.5, 4], (len(modes), 2))
            for mode, scale in zip(modes, scales[name][:, 1].tolist(), strict=True):
                scaled_by_hand(mode, scale)
    phases = library.model.missions["mission"].phases
    whole = Analyst(library)._diagrams.whole(tuple(p.task for p in phases), 0, Offline(library).cells(phases))
    lengths = np.array([[phase.duration for phase in phases]] * 2)
    got = Batches(library, list(scales)).outcomes([whole.lower], phases, lengths, scales)[1]
    want = enumerate_mission(data)
    assert got[:3] == pytest.approx([want["success"], want["degraded"], want["failure"]], rel=1e-9, abs=0)


def test_only_the_mode_with_an_error_factor_varies():
    modes = {"jam": {"rate": "1e-9/h", "error_factor": 10}, "float": {"rate": "1e-9/h"}}
    jam, other = (spread(simple({"a": {"modes": modes}}, f"a.{mode}"))[0].failure for mode in modes)
    assert jam.high / jam.low == exactly(100, rel=0.02)
    assert other.high / other.low == exactly(1, rel=1e-7)


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"samples": 3}, "from 20 to"), ({"seed": -1}, "0 or more"), ({"max_risk": 2}, "from 0 to 1")],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        spread(two_ways(), **options)


def test_a_model_without_an_error_factor_is_not_given_intervals_of_no_width():
    with pytest.raises(InputError, match="no rate of this model is uncertain"):
        spread(simple({"a": {"rate": "1/h"}}, "a"))


@pytest.mark.parametrize(
    ("more", "cause"),
    [({"error_factor": 0.5}, "not an error factor"), ({"error_group": "g"}, "needs an error_factor")],
)
def test_a_bad_error_factor_is_refused(more, cause):
    assert cause in refusal(simple({"a": {"rate": "1/h", **more}}, "a"))
