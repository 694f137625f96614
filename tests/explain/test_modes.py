from functools import reduce
from math import fsum

import numpy as np
import pytest

from phasewise.explain import modes as module
from phasewise.explain.limits import PastLimit
from phasewise.explain.modes import Modes
from phasewise.explain.notation import notation, words
from phasewise.explain.timeline import Timeline, opened
from tests.explain.worlds import SEEDS, compiled, exactly, mission_of, paper, spelled, world, written
from tests.reference import expected_missions, library


def ways(causes):
    return spelled(way for mode in causes.modes for way in mode.ways)


def test_andrews_2008_transition_modes_are_equations_11_to_13():
    found = [Modes(paper("andrews2008")).of_phase(number)[0] for number in (1, 2, 3, 4)]
    assert [ways(causes) for causes in found] == [
        set(),
        written("~A[1] ~B[1] D[1]"),
        written("~A[1-2] B[2] C[1-2] ~D[1-2]"),
        written("~A[1-2] ~B[1] ~C[1-3] D[3]", "~A[1] ~B[1-3] D[3]", "~A[1] ~B[1-2] ~C[1-3] D[3]"),
    ]
    assert [causes.probability for causes in found] == pytest.approx([0, 0.072, 5.419e-3, 0.0702], rel=1e-4)


def test_andrews_2008_in_phase_modes_are_equations_7_and_14_to_18():
    """Equation 14 omits that D must not have failed in phase 1, and 16 narrows B[2-3] to what the other term lacks."""
    found = [Modes(paper("andrews2008")).of_phase(number)[1] for number in (1, 2, 3, 4)]
    assert [ways(causes) for causes in found] == [
        written("A[1]", "B[1]"),
        written("A[2] B[2] ~D[1]", "~A[1] ~B[1] D[2]"),
        written("~A[1-2] B[2-3] C[3] ~D[1-2]", "~A[1] B[3] C[1-3] ~D[1-2]"),
        written("~A[1-2] ~B[1] ~C[1-3] D[4]", "~A[1] ~B[1-3] D[4]", "~A[1] ~B[1-2] ~C[1-3] D[4]"),
    ]
    assert [causes.probability for causes in found] == pytest.approx([0.28, 0.04025, 5.631e-3, 0.1404], rel=1e-4)


def test_andrews_2006_phase_3_is_equation_4_split_at_the_transition():
    transition, in_phase = Modes(paper("andrews2006")).of_phase(3)
    assert ways(transition) == written("~A[1-2] ~B[1] C[1-2]", "~A[1] ~B[1-2] C[1-2]")
    assert ways(in_phase) == written(
        "A[3] B[2-3] ~C[1-2]", "A[2-3] B[3] ~C[1-2]", "~A[1-2] ~B[1] C[3]", "~A[1] ~B[1-2] C[3]"
    )


def test_a_mode_is_told_in_words():
    [mode] = Modes(paper("andrews2006")).of_phase(2)[1].modes
    assert sorted(words(mode.ways[0]).split(" and ")) == ["A fails in phase 2", "B fails in phase 2"]
    [mode] = [m for m in Modes(paper("prescott2009")).of_phase(1)[1].modes if len(m.cut_set) == 2]
    assert sorted(words(mode.cut_set).split(" and ")) == ["A fails (m1) in phase 1", "factor X occurs in phase 1"]


def test_the_flight_of_vyzaite_has_the_cut_sets_of_table_8_9_in_cruise():
    transition, in_phase = Modes(paper("vyzaite2007")).of_phase(3, 50)
    assert ways(transition) == written("ESP[1-2]", "INS[1-2]")
    singles = (f"{name}[3]" for name in ["CCPC", "CCTC", "ESP", "FTF", "GPS", "HS", "INS", "P", "PFCF"])
    assert ways(in_phase) == written("E1[3] E2[3]", *singles)


@pytest.mark.parametrize(
    ("order", "expected"),
    [
        (
            "XYZ",
            [
                ["~A[1-3] ~B[1-2] C[1]", "~A[1-3] B[1] ~C[1-2]", "~A[1-2] ~B[1-3] C[1]", "~A[1-2] B[1] ~C[1-3]"],
                ["~A[1-3] B[1-2] C[1-2]", "A[1-2] ~B[1-3]", "A[1-2] ~C[1-3]"],
                ["A[1-3] B[1-3] C[1-3]"],
            ],
        ),
        ("XZY", [["~A[1-3] ~B[1-3] C[1]", "~A[1-3] B[1] ~C[1-3]"], [], ["A[1-3]", "B[1-3] C[1-3]"]]),
        ("ZXY", [[], ["~A[1-3] ~B[1-3] C[1-2]", "~A[1-3] B[1-2] ~C[1-3]"], ["A[1-3]", "B[1-3] C[1-3]"]]),
        ("YZX", [[], [], ["A[1-3]", "B[1-3]", "C[1-3]"]]),
        ("ZYX", [[], [], ["A[1-3]", "B[1-3]", "C[1-3]"]]),
    ],
)
def test_phase_failure_combinations_are_those_of_somani_section_5_5(order, expected):
    found = Modes(paper("somani", f"t2_{order}")).combinations()
    assert [ways(causes) for causes in found] == [written(*each) for each in expected]


@pytest.mark.parametrize("name", ["somani", "noncoherent", "prescott2009", "vyzaite2007", "uav_small"])
def test_combinations_add_up_to_the_missions_failure(name):
    for mission in [mission for completed, mission in expected_missions(name) if not completed][:6]:
        found = Modes(paper(name, mission["name"])).combinations(1)
        assert fsum(causes.probability for causes in found) == exactly(mission["failure"])


def events_of(case, modes):
    for number in range(len(case.phases)):
        yield from zip(modes.of_phase(number + 1, 1000), (case.transition[number], case.in_phase[number]), strict=True)
    for number, causes in enumerate(modes.combinations(1000)):
        yield causes, case.met[number] & ~reduce(np.logical_or, case.met[number + 1 :], case.everywhere(False))
    yield modes.of_minor_fault(1000), case.degraded


@pytest.mark.parametrize("working", [True, False])
def test_modes_are_the_histories_of_their_event(working, monkeypatch):
    monkeypatch.setattr(module, "MOST_WAYS", 10_000)
    for seed in SEEDS:
        case = world(seed)
        for causes, event in events_of(case, Modes(case.timeline, working=working)):
            assert (causes.probability, causes.complete, causes.ranked) == (
                exactly(case.probability(event)),
                True,
                True,
            )
            covered = case.everywhere(False)
            for mode in causes.modes:
                assert mode.probability == exactly(case.probability(event & case.where(mode.cut_set))), seed
                assert mode.probability == exactly(case.probability(event & case.where(mode.span))), seed
                covered |= np.logical_or.reduce([case.where(way) for way in mode.ways])
            assert case.probability(event & ~covered) == 0, seed
            assert not working or case.probability(covered & ~event) == 0, seed


def test_a_limit_keeps_the_likeliest_and_says_so():
    for seed in SEEDS:
        modes = Modes(world(seed).timeline)
        everything = []
        for number in modes.timeline.numbers:
            for few, full in zip(modes.of_phase(number, 1), modes.of_phase(number, 1000), strict=True):
                chances = [mode.probability for mode in full.modes]
                assert [mode.probability for mode in few.modes] == exactly(sorted(chances)[-1:]), seed
                assert not (few.complete and len(chances) > 1), seed
                everything += chances
        top = [causes.modes[0].probability for causes in modes.of_mission(3)]
        assert top == exactly(sorted(everything, reverse=True)[:3]), seed


def test_the_likeliest_of_millions_are_found_on_the_large_vehicle():
    [expected] = [m for completed, m in expected_missions("uav_large") if m["name"] == "hop" and not completed]
    modes = Modes(paper("uav_large", "hop"))
    transition, in_phase = modes.of_phase(2, 4)
    assert (transition.probability, in_phase.probability) == exactly(
        (expected["phases"][1]["transition"], expected["phases"][1]["in_phase"])
    )
    assert (len(in_phase.modes), in_phase.complete, in_phase.ranked) == (4, False, True)
    assert "gusts[2]" in notation(in_phase.modes[0].cut_set)


def test_a_search_that_is_cut_short_does_not_claim_to_be_ranked(monkeypatch):
    monkeypatch.setattr(module, "_MOST_CANDIDATES", 0)
    causes = Modes(paper("vyzaite2007")).of_phase(3, 5)[1]
    assert (causes.ranked, causes.complete) == (False, False)


def test_a_tree_of_more_levels_than_pythons_stack_is_explained():
    names = [f"c{n}" for n in range(1500)]
    timeline = Timeline(opened(compiled(mission_of([" or ".join(names)], names))), "mission")
    assert [mode.probability for mode in Modes(timeline).of_phase(1, 2)[1].modes] == exactly([-np.expm1(-0.1)] * 2)


def test_past_the_node_limit_the_refusal_names_it():
    with pytest.raises(PastLimit, match=r'mission "hop": its failure modes would pass the limit of 50 nodes'):
        Modes(Timeline(library("uav_small"), "hop", 50)).of_phase(2)
