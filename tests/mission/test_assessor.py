"""The size limit and the cache, in flight. The daemon's tests compare the conditioning itself with an enumeration."""

import math
import random
from itertools import cycle, islice

import pytest

from phasewise import InputError
from phasewise.decision.advice import joins_lacking
from phasewise.decision.options import Alternatives, OpenCandidate
from phasewise.decision.ranking import Ranking
from phasewise.diagram.compiler import compile_model
from phasewise.evidence.situation import ComponentReport, FlownPhase, Situation
from phasewise.formats.reader import model_from_mapping
from phasewise.mission.assessor import Assessor
from phasewise.mission.cache import JoinCache
from phasewise.model.elements import Mission, Phase
from tests.reference import library

CLIMBED = tuple(FlownPhase(task, 60.0 * n) for n, task in enumerate(["takeoff", "transition", "climb", "cruise"]))


def plans():
    missions = library("uav_small").model.missions
    return [missions["delivery"].phases[3:], missions["ferry_parachute"].phases[-1:]]


@pytest.mark.parametrize("failed", [(), ("rotor3",), ("lv_a", "aileron_r"), ("pusher1", "pusher2"), ("gnss1_out",)])
def test_past_the_limit_a_candidate_gets_bounds_that_hold_its_exact_risk(failed):
    situation = Situation(600.0, CLIMBED, {name: ComponentReport(100.0, failed_by=500.0) for name in failed})
    exact = Assessor(library("uav_small")).assess(situation, plans())
    for node_limit in (1, 300, 3000):
        bounded = Assessor(library("uav_small"), node_limit=node_limit).assess(situation, plans())
        assert not bounded.risks[0].exact
        assert bounded.left_out == exact.left_out
        for got, true in zip(bounded.risks, exact.risks, strict=True):
            lower = got.failure if got.exact else got.failure_lower
            assert lower * (1 - 1e-12) <= true.failure <= got.failure * (1 + 1e-12)


def test_what_was_joined_ahead_serves_when_the_current_phase_proves_impossible():
    assessor = Assessor(library("uav_small"))
    alternatives = Alternatives([OpenCandidate(Mission("m", plan), True, plan) for plan in plans()], Ranking())
    for belief in assessor.likely_beliefs(Situation(600.0, CLIMBED)):
        for job in joins_lacking(assessor, belief, alternatives):
            job.run()
    reports = dict.fromkeys(["pusher1", "pusher2"], ComponentReport(failed_by=600.0))
    assessment = assessor.assess(Situation(600.0, CLIMBED, reports), plans(), wait=False)
    assert (assessment.missing, assessment.left_out, assessment.risks[0].failure) == ((), (3,), 1)


def test_two_hundred_legs_need_no_diagram_that_six_did_not():
    def after(legs):
        more = islice(cycle(["survey", "cruise"]), legs)
        flown = CLIMBED + tuple(FlownPhase(task, 300.0 + 60 * n) for n, task in enumerate(more))
        return Situation(flown[-1].start + 30, flown)

    assessor = Assessor(library("uav_small"))
    assessor.assess(after(2), plans())
    assert assessor.assess(after(200), plans(), wait=False).missing == ()


def test_the_cache_drops_the_least_recently_used_but_spares_those_in_use():
    assessor = Assessor(library("uav_small"))
    joined = assessor.assess(Situation(), plans(), wait=False).missing[0].run()
    cache = JoinCache()
    cache.put("a", joined)
    cache.capacity = 2 * cache.size
    cache.put("b", joined)
    cache.get("a")
    cache.put("c", joined)
    assert [key in cache for key in "abc"] == [True, False, True]
    cache.capacity, cache.spare = 0, 2
    cache.put("d", joined)
    assert [key in cache for key in "acd"] == [False, True, True]


def test_chances_by_phase_are_refused_in_flight_only_where_a_tree_uses_them():
    def assessor(fails):
        components = {"a": {"probability": 0.25}, "old": {"by_phase": [0.1]}}
        return Assessor(compile_model(model_from_mapping({"components": components, "tasks": {"t": {"fails": fails}}})))

    assert assessor("a").assess(Situation(), [[Phase("t", 1.0)]]).risks[0].failure == pytest.approx(0.25)
    with pytest.raises(InputError, match='"old" has "by_phase"'):
        assessor("a or old")


def test_a_simple_diversion_keeps_a_close_bound_after_a_phase_that_is_only_bounded():
    rng = random.Random(1)
    names = [f"c{number}" for number in range(30)]
    model = {
        "components": {name: {"rate": "0.1/h"} for name in [*names, "chute"]},
        "tasks": {
            "tangle": {"fails": " or ".join(" and ".join(rng.sample(names, 3)) for _ in range(40))},
            "drop": {"fails": "chute"},
        },
    }
    assessor = Assessor(compile_model(model_from_mapping(model)), node_limit=200)
    [risk] = assessor.assess(Situation(1800.0, (FlownPhase("tangle", 0.0),)), [[Phase("drop", 60.0)]]).risks
    true = -math.expm1(-0.1 * 1860 / 3600)  # The chute has no part in the flown phase.
    assert not risk.exact
    assert risk.failure_lower <= true <= risk.failure < 1.25 * true
    assert 1 - 1.25 * true < risk.success <= 1 - true
