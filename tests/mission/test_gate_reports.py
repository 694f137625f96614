"""Reports on gates, against an enumeration and in named cases."""

from math import exp, fsum
from random import Random

import pytest

from phasewise.diagram.compiler import compile_model
from phasewise.evidence.situation import ComponentReport, Doubts, FlownPhase, Situation
from phasewise.formats.reader import model_from_mapping
from phasewise.mission.assessor import Assessor
from phasewise.model.elements import Phase
from phasewise.model.laws import Chance
from tests.mission.enumeration import Histories
from tests.mission.random_models import modular_model, random_model
from tests.reference import assert_matches

HOUR = 3600.0


def assessor_of(data):
    return Assessor(compile_model(model_from_mapping(data)))


@pytest.mark.parametrize("seed", range(200))
def test_gate_reports_condition_as_the_enumeration_does(seed):
    random = Random(seed)
    data = modular_model(seed, components=6) if seed % 2 else random_model(seed, components=3)
    data["gates"] |= {"pair": "c0 or " + random.choice([*data["gates"], *data["components"]])}
    tasks = [random.choice(list(data["tasks"])) for _ in range(3)]
    histories = Histories(data, [{"task": task, "duration": "1 h"} for task in tasks])
    assessor = assessor_of(data)
    flown = (FlownPhase(tasks[0], 0.0), FlownPhase(tasks[1], HOUR))
    calm = [Phase(tasks[2], HOUR, dict.fromkeys(data["factors"], Chance(0.0)))]
    for _ in range(4):
        weight, reports = histories.chance, {}
        for gate in random.sample(list(data["gates"]), random.randint(1, min(3, len(data["gates"])))):
            failed = random.random() < 0.5
            ok_at = random.choice([None, 0.5, 1.0, 1.5] if failed else [-1.0, 0.5, 1.0, 1.5, 2.0])
            reports[gate] = ComponentReport(
                None if ok_at is None else ok_at * HOUR, 1.0, 1.7 * HOUR if failed else None
            )
            weight = weight * histories.holds(gate, 2) if failed else weight
            weight = weight if ok_at is None else weight * ~histories.holds(gate, max(int(ok_at), 0))
        got = assessor.assess(situation := Situation(2 * HOUR, flown, reports), [calm])
        [risk] = got.risks
        assert risk.failure + risk.degraded + risk.success == pytest.approx(1)
        if not weight.any():
            # Only an `ok` that overrules a `probability` of 1 makes the impossible possible without a word.
            assert got.doubts != Doubts() or any(part.get("probability") == 1 for part in data["components"].values())
            continue
        left_out = []
        for phase in (0, 1):
            fails = data["tasks"][tasks[phase]]["fails"]
            survived = weight * ~(histories.holds(fails, phase) | histories.holds(fails, phase + 1))
            weight, left_out = (survived, left_out) if survived.any() else (weight, [*left_out, phase])
        fails = data["tasks"][tasks[2]]["fails"]
        failure = fsum(weight[histories.holds(fails, 2) | histories.holds(fails, 3)]) / fsum(weight)
        assert (got.doubts, list(got.left_out)) == (Doubts(), left_out)
        assert_matches(risk, {"failure": failure})
        for causes in assessor.hidden_causes(situation).values():
            want = {name: fsum(weight[histories.when[name] <= 2]) / fsum(weight) for name, _ in causes}
            assert dict(causes) == pytest.approx(want, abs=1e-9)


SUPPLIED = {
    "components": {"receiver": {"rate": "0.3/h"}, "supply": {"rate": "0.1/h"}, "lidar": {"rate": "0/h"}},
    "factors": {"jamming": {"probability": 0.1}},
    "gates": {
        "gnss": "receiver or supply",
        "height": "lidar or supply",
        "both": "receiver and supply",
        "twin": "supply and receiver",
        "position": "gnss or jamming",
        "nothing": "false",
    },
    "tasks": {"cruise": {"fails": "false"}, "land": {"fails": "height"}},
}
CRUISING = (FlownPhase("cruise", 0.0),)


def landing(now, flown=CRUISING, **reports):
    """The risk of a landing of no length, which is the chance that the supply is out."""
    got = assessor_of(SUPPLIED).assess(Situation(now, flown, reports), [[Phase("land", 0.0)]])
    return got.risks[0].failure, got.doubts


def failed(time, ok=None):
    return ComponentReport(ok, failed_by=time)


def test_a_silent_gnss_makes_everything_on_its_supply_suspect():
    assert landing(HOUR, gnss=failed(60)) == (pytest.approx((1 - exp(-0.1)) / (1 - exp(-0.4)), rel=1e-9), Doubts())


def test_a_unit_that_works_now_clears_the_supply_that_it_shares():
    assert landing(HOUR, gnss=failed(60), height=ComponentReport(HOUR)) == (0, Doubts())


def test_an_ok_that_is_no_longer_current_counts_from_the_start_of_its_phase():
    flown = (*CRUISING, FlownPhase("cruise", HOUR))
    assert landing(2 * HOUR, flown, gnss=ComponentReport(1.9 * HOUR))[0] == pytest.approx(1 - exp(-0.1), rel=1e-9)


def test_a_failure_on_the_ground_is_put_down_to_its_causes_by_their_hazards():
    assert landing(60, (), gnss=failed(60)) == (pytest.approx(0.25), Doubts())


@pytest.mark.parametrize("witness", ["height", "supply"])
def test_on_the_ground_only_a_later_ok_clears_a_cause(witness):
    assert landing(61, (), gnss=failed(60), **{witness: ComponentReport(60)}) == (0, Doubts())
    assert landing(61, (), gnss=failed(60), **{witness: ComponentReport(59)}) == (pytest.approx(0.25), Doubts())


@pytest.mark.parametrize("flown", [(), CRUISING])
def test_a_failure_whose_causes_are_all_cleared_still_counts_and_is_pointed_out(flown):
    cleared = {"receiver": ComponentReport(60), "supply": ComponentReport(60)}
    assert landing(60, flown, gnss=failed(60), **cleared) == (pytest.approx(0.25), Doubts(unexplained=("gnss",)))


def test_a_unit_that_failed_on_the_ground_has_failed_from_the_start():
    assert landing(HOUR, gnss=failed(-60))[0] == pytest.approx(0.25 + 0.75 * (1 - exp(-0.1)), rel=1e-9)


def test_a_failed_component_outweighs_an_ok_of_its_unit():
    assert landing(90, supply=failed(60), gnss=ComponentReport(90)) == (1, Doubts(ignored=("gnss",)))


def test_a_failed_gate_outweighs_an_ok_of_the_same_thing():
    assert landing(90, both=failed(60), twin=ComponentReport(90)) == (1, Doubts(ignored=("twin",)))


def test_a_gate_that_cannot_fail_is_not_believed():
    assert landing(HOUR, nothing=failed(60)) == (pytest.approx(1 - exp(-0.1)), Doubts(ignored=("nothing",)))


def test_a_failed_gate_with_a_factor_under_it_is_pointed_out():
    assert landing(HOUR, position=failed(60))[1] == Doubts(weather_bound=("position",))


def test_without_waiting_the_gates_diagrams_are_asked_for_and_then_the_candidates():
    assessor, situation = assessor_of(SUPPLIED), Situation(HOUR, CRUISING, {"gnss": failed(60)})
    rounds = 0
    while (got := assessor.assess(situation, [[Phase("land", 0.0)]], wait=False)).missing:
        assert got.risks == (None,)
        rounds += 1
        for key in got.missing:
            assessor.join(key)
    assert (rounds, got.risks[0].failure) == (2, landing(HOUR, gnss=failed(60))[0])
