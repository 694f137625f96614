"""Reports on gates, in named cases."""

from math import exp

import pytest

from phasewise.diagram.compiler import compile_model
from phasewise.evidence.belief import Doubts
from phasewise.evidence.situation import ComponentReport, FlownPhase, Situation
from phasewise.formats.reader import model_from_mapping
from phasewise.mission.assessor import Assessor
from phasewise.model.elements import Phase

HOUR = 3600.0


def assessor_of(data):
    return Assessor(compile_model(model_from_mapping(data)))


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
    at_once = (1 - exp(-0.1 / 60)) / (1 - exp(-0.4 / 60))
    assert landing(HOUR, gnss=failed(60)) == (
        pytest.approx(1 - (1 - at_once) * exp(-0.1 * 59 / 60), rel=1e-9),
        Doubts(),
    )


def test_a_unit_that_works_now_clears_the_supply_that_it_shares():
    assert landing(HOUR, gnss=failed(60), height=ComponentReport(HOUR)) == (0, Doubts())


def test_an_old_ok_counts_at_its_own_time():
    flown = (*CRUISING, FlownPhase("cruise", HOUR))
    assert landing(2 * HOUR, flown, gnss=ComponentReport(1.9 * HOUR))[0] == pytest.approx(1 - exp(-0.01), rel=1e-9)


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
        for job in got.missing:
            job.run()
    assert (rounds, got.risks[0].failure) == (2, landing(HOUR, gnss=failed(60))[0])
