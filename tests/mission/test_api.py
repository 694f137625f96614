from datetime import timedelta
from math import exp

import pytest

import phasewise
from phasewise import Analyst, InputError, define_mission
from tests.reference import assert_matches, library


@pytest.fixture
def analyst():
    return Analyst(library("prescott2009"))


def test_a_mission_defined_in_code_takes_units_timedeltas_and_its_own_factors(analyst):
    mission = define_mission("own", [("task1", "30 min", {"X": 0}), ("task1", timedelta(hours=1), {"X": "0/h"})])
    assert_matches(analyst.quantify(mission), {"name": "own", "success": exp(-0.15)})


def test_ranking_prefers_value_among_the_acceptable_and_safety_among_the_rest(analyst):
    def hop(name, hours, value):
        return define_mission(name, [("task1", f"{hours} h", {"X": 0})], value=value)

    missions = [hop("reckless", 9, 100), hop("bold", 5, 50), hop("short", 0.1, 1), hop("long", 1, 2), hop("twin", 1, 2)]
    ranking = analyst.rank(missions, max_risk=0.2)
    assert [(entry.name, entry.acceptable) for entry in ranking] == [
        ("long", True),
        ("twin", True),
        ("short", True),
        ("bold", False),
        ("reckless", False),
    ]
    assert ranking[0].score == pytest.approx(2 * exp(-0.1))


def test_ranking_takes_the_models_missions_unless_given_others(analyst):
    assert {entry.name for entry in analyst.rank()} == {"example", "repeated"}


@pytest.mark.parametrize(
    ("phases", "message"),
    [
        ([("task9", "1 h")], 'phase 1: there is no task "task9". Did you mean'),
        ([("task1", "1 h"), ("task1", 60)], "phase 2: .*60"),
        ([("task1", timedelta(seconds=-1))], "must be 0 or more"),
        ([("task1", "1 h", {"Y": 0.1})], 'no factor "Y"'),
        ([("task1", "1 h", {"X": 1.5})], "from 0 to 1"),
        ([("task1", "1 h", {"X": float("nan")})], "from 0 to 1"),
        ([], "has no phases"),
    ],
)
def test_a_mission_that_does_not_fit_is_refused_with_its_place(analyst, phases, message):
    with pytest.raises(InputError, match=message):
        analyst.quantify(define_mission("bad", phases))


def test_a_mission_longer_than_by_phase_is_refused():
    with pytest.raises(InputError, match='"by_phase" of component "A" has 3'):
        Analyst(library("andrews2006")).quantify(define_mission("long", [("one", "1 h")] * 4))


def test_a_saved_library_gives_the_same_numbers_to_the_last_bit(tmp_path):
    phasewise.save(library("uav_small"), tmp_path / "uav.pwl")
    loaded = phasewise.load(tmp_path / "uav.pwl")
    assert loaded.fingerprint == library("uav_small").fingerprint
    assert Analyst(loaded).quantify("delivery") == Analyst(library("uav_small")).quantify("delivery")
