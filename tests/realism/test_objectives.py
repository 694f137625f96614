import copy
import math
from random import Random

import pytest

from phasewise import Analyst, InputError, define_mission
from tests.mission.enumeration import enumerate_mission
from tests.mission.random_models import random_model
from tests.realism.building import exactly, library_of, refusal, risk_of
from tests.realism.worth import enumerate_objectives
from tests.reference import assert_matches


def survey(fog=(0, 0, 0), value=1, **more):
    sites = [{"task": "site", "duration": "10 min", "factors": {"fog": chance}} for chance in fog]
    sites = [site | ({} if value is None else {"value": value}) for site in sites]
    return {
        "components": {"motor": {"rate": "0/h"}},
        "factors": {"fog": {"probability": 0}},
        "tasks": {"cruise": {"fails": "motor"}, "site": {"fails": "motor", "degrades": "fog"}},
        "missions": {"mission": {"phases": [{"task": "cruise", "duration": "5 min"}, *sites], **more}},
    }


def test_a_survey_with_one_of_three_sites_lost_is_worth_two_thirds():
    risk = risk_of(survey((0, 1, 0), value=1 / 3))
    assert risk.objectives.expected_value == exactly(2 / 3)
    assert [(each.phase, each.earned) for each in risk.objectives.valued] == [(2, 1), (3, 0), (4, 1)]
    assert (risk.success, risk.degraded) == (0, 1)


def test_without_the_keys_the_same_survey_is_worth_nothing():
    (ranked,) = Analyst(library_of(survey((0, 1, 0), value=None))).rank()
    assert (ranked.score, ranked.risk.objectives) == (0, None)


@pytest.mark.parametrize("needs", [0, 1, 2, 3])
def test_k_of_n_sites_follow_the_binomial_law(needs):
    exactly_so_many = [math.comb(3, k) * 0.8**k * 0.2 ** (3 - k) for k in range(4)]
    met = sum(exactly_so_many[needs:])
    counted = risk_of(survey([0.2] * 3, value=None, needs=needs, degraded_value=0.1)).objectives
    assert (counted.count, counted.met, counted.expected_value) == (3, exactly(met), exactly(met + 0.1 * (1 - met)))
    valued = risk_of(survey([0.2] * 3, value=5, needs=needs)).objectives
    assert valued.expected_value == exactly(sum(5 * k * exactly_so_many[k] for k in range(needs, 4)))


def test_a_survey_in_patchy_fog_outranks_a_sure_errand_only_once_its_sites_have_values():
    errand = define_mission("errand", [("cruise", "5 min")], value=1.5)
    legs = [("site", "10 min", {"fog": 0.3})] * 3
    analyst = Analyst(library_of(survey()))
    whole = define_mission("survey", legs, value=3)
    by_site = define_mission("survey", legs, phase_values={1: 1, 2: 1, 3: 1})
    assert [each.name for each in analyst.rank([errand, whole])] == ["errand", "survey"]
    assert [(each.name, each.score) for each in analyst.rank([errand, by_site])] == [
        ("survey", exactly(2.1)),
        ("errand", 1.5),
    ]


def with_objectives(seed):
    data, random = random_model(seed, components=3, phases=4), Random(seed)
    names = [*data["components"], *data["factors"]]
    for task in data["tasks"].values():
        task.setdefault("degrades", random.choice([*names, " or ".join(names), "not c0"]))
        if seed % 2:
            task["fails"] = f"({task['fails']}) and {random.choice(names)}"
    mission = data["missions"]["mission"]
    valued = [phase for phase in mission["phases"] if random.random() < 0.7] if seed % 4 else []
    for phase in valued:
        phase["value"] = random.choice([0, 1, 2.5])
    if not valued or random.random() < 0.6:
        mission["needs"] = random.randint(1, len(valued or mission["phases"]))
    if random.random() < 0.5:
        mission |= {"value": 11, "degraded_value": 0.3}
    return data, mission, random.randrange(len(mission["phases"])) if seed % 3 == 0 else 0


@pytest.mark.parametrize("seed", range(60))
def test_random_objectives_match_enumeration_and_leave_the_other_numbers_alone(seed):
    data, mission, completed = with_objectives(seed)
    want = enumerate_objectives(data, mission, completed)
    if want is None:
        with pytest.raises(InputError, match="surely fails"):
            risk_of(data, completed=completed)
        return
    risk = risk_of(data, completed=completed)
    assert_matches(risk.objectives, want)
    assert_matches(risk, enumerate_mission(data, completed=completed))


def test_past_the_node_limit_the_expected_value_is_a_lower_bound():
    inexact = 0
    for seed in range(1, 60, 3):
        data, mission, _ = with_objectives(seed)
        got = Analyst(library_of(data), node_limit=6).quantify("mission").objectives
        want = enumerate_objectives(data, mission)
        inexact += not got.exact
        assert got.met <= want["met"] * (1 + 1e-9)
        assert got.expected_value <= want["expected_value"] * (1 + 1e-9)
        assert not got.exact or got.expected_value == exactly(want["expected_value"])
    assert inexact > 3


def test_objectives_are_averaged_over_durations_and_vary_with_the_rates():
    data = survey()
    data["factors"]["fog"] = {"rate": "1/h", "error_factor": 1}
    for site in data["missions"]["mission"]["phases"][1:]:
        site |= {"duration": {"exponential": {"mean": "15 min"}}, "factors": {}}
    analyst = Analyst(library_of(data))
    risk = analyst.quantify("mission")
    assert risk.objectives.expected_value == exactly(3 / 1.25)
    assert abs(risk.objectives.met - (1 - 0.2**3)) <= risk.error.objectives < 1e-8
    assert analyst.uncertainty(samples=20)[0].score.median == exactly(3 / 1.25, rel=1e-3)


def without_degrades():
    data = copy.deepcopy(survey(value=None, needs=1))
    del data["tasks"]["site"]["degrades"]
    return data


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (survey(needs=4), 'has 3 objectives, so "needs" must be from 0 to 3'),
        (survey(needs=-1), "must be from 0 to 3"),
        (survey(needs=1.5), "1.5 is not a whole number"),
        (survey([0], value=-1), "-1 is negative"),
        (survey(value=1e308), "too large to add up"),
        (survey([0] * 65), "the limit is 64"),
        (without_degrades(), 'has "needs", but no objective'),
        (survey() | {"missions": {"m": survey()["missions"]["mission"] | {"value": 2}}}, "alone are worth 3"),
    ],
    ids=range(8),
)
def test_bad_objectives_are_refused(data, cause):
    assert cause in refusal(data)


def test_objectives_that_are_defined_in_code_are_checked_too():
    with pytest.raises(InputError, match="has phases 1 to 1, but a value for 0"):
        define_mission("m", [("site", "1 h")], phase_values={0: 1})
    with pytest.raises(InputError, match='"needs" must be from 0 to 1'):
        Analyst(library_of(survey())).quantify(define_mission("m", [("site", "1 h")], needs=2))
