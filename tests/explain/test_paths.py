from math import fsum

from phasewise.explain import paths as module
from phasewise.explain.notation import notation
from phasewise.explain.paths import Paths
from phasewise.explain.timeline import Timeline
from tests.explain.worlds import SEEDS, exactly, paper, spelled, world, written
from tests.reference import expected_missions, library


def test_phase_3_of_prescott_has_12_paths_of_which_3_vanish():
    found = Paths(paper("prescott2009", "example")).of_phase(3)
    assert (found.count, found.vanished) == (12, 3)
    assert [path.number for path in found.paths if path.simplified is None] == [2, 4, 6]
    assert notation(found.paths[9].traced) == "~B[1] ~A.m1[1] B[1-2] ~C[1-2] ~X[3] A.m2[1-3] C[1-3]"
    assert [notation(path.simplified) for path in found.paths if path.simplified] == [
        "B[2] A.m1[1] ~X[1] C[1-2] ~D[1-2] X[3]",
        "B[2] A.m1[1] ~X[1] ~C[1-2] X[3]",
        "~B[1-2] A.m1[1] ~X[1] X[3]",
        "B[2] ~A.m1[1] C[1-2] ~D[1-2] X[3]",
        "B[2] A.m2[1-3] C[1-2] ~D[1-2] ~X[3]",
        "B[2] ~A.m1[1] ~C[1-2] X[3]",
        "B[2] A.m2[1-3] C[3] ~X[3]",
        "~B[1-2] ~A.m1[1] X[3]",
        "~B[1-2] A.m2[1-3] ~X[3] C[1-3]",
    ]


def test_phases_1_and_2_of_prescott_have_two_paths_each():
    paths = Paths(paper("prescott2009", "example"))
    assert [spelled(path.simplified for path in paths.of_phase(number).paths) for number in (1, 2)] == [
        written("B[1]", "~B[1] A.m1[1] X[1]"),
        written("B[2] A.m1[1] ~X[1] C[1-2] D[1-2]", "B[2] ~A.m1[1] C[1-2] D[1-2]"),
    ]


def test_paths_add_up_to_each_phase_of_the_reference_missions():
    for name in ("prescott2009", "noncoherent", "andrews2008", "vyzaite2007"):
        for mission in (mission for completed, mission in expected_missions(name) if not completed):
            for timeline in (paper(name, mission["name"]), Timeline(library(name), mission["name"])):
                sums = [fsum(p.probability for p in Paths(timeline).of_phase(n, 10**5).paths) for n in timeline.numbers]
                assert sums == exactly([phase["failure"] for phase in mission["phases"]])


def test_paths_are_disjoint_and_cover_the_phases_failure():
    for seed in SEEDS:
        case = world(seed)
        for number in case.timeline.numbers:
            found, covered = Paths(case.timeline).of_phase(number, 10**5), case.everywhere(0)
            for path in found.paths:
                assert path.probability == exactly(case.probability(case.where(path.traced))), seed
                covered += case.where(path.simplified) if path.simplified is not None else 0
            event = case.transition[number - 1] | case.in_phase[number - 1]
            assert (found.count, case.probability(covered != event)) == (len(found.paths), 0), seed


def test_the_search_finds_the_likeliest_of_all_paths(monkeypatch):
    monkeypatch.setattr(module, "MOST_TRACED", 0)
    searched = 0
    for timeline in [
        *(world(seed).timeline for seed in SEEDS),
        paper("noncoherent"),
        paper("prescott2009", "repeated"),
    ]:
        paths, last = Paths(timeline), len(timeline.tasks)
        chances = sorted(path.probability for path in paths.of_phase(last, 10**5).paths if path.probability)[::-1]
        found = paths.of_phase(last, 2)
        if found.vanished is None:
            searched += 1
            assert ([path.probability for path in found.paths], found.ranked) == (exactly(chances[:2]), True)
    assert searched > 10


def test_a_search_that_runs_out_of_work_says_so(monkeypatch):
    monkeypatch.setattr(module, "_SEARCH_STEPS", -4_900)
    found = Paths(paper("uav_small", "hop")).of_phase(3, 5)
    assert (found.ranked, found.vanished) == (False, None)
    assert 0 < fsum(path.probability for path in found.paths) < found.probability
