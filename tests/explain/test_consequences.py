from math import fsum

import pytest

from phasewise.diagram.schemes import SCHEMES
from phasewise.errors import InputError
from phasewise.explain import construction
from phasewise.explain.boxes import Ending
from phasewise.explain.conditions import Condition
from phasewise.explain.consequences import box_counts, cause_consequence
from phasewise.explain.timeline import Timeline, opened
from tests.explain.worlds import SEEDS, World, compiled, exactly, mission_of, paper, spelled, world, written
from tests.mission.enumeration import enumerate_mission
from tests.mission.random_models import modular_model
from tests.reference import expected_missions, library

# The first two trees follow from the thesis's text. The others are inferred from its event order and its box count.
CHAPTER_7 = mission_of(["A or B and D", "B or A and C", "B or C and D", "A or C"], "ABCD")
ORDER = ["A1", "B1", "D1", "C1", "B2", "A2", "C2", "D2", "B3", "C3", "D3", "A3", "A4", "C4"]


def causes(outcome):
    return spelled(cause for _, cause in outcome.causes)


def figures(mission):
    phases = [phase["failure"] for phase in mission["phases"]]
    return [*phases, *[mission["degraded"]] * bool(mission["degraded"]), mission["success"]]


@pytest.mark.parametrize("method", [1, 2])
def test_the_example_of_chapter_7_has_its_47_failures_and_their_causes(method):
    timeline = Timeline(opened(compiled(CHAPTER_7)), "mission")
    first, second, *_ = outcomes = cause_consequence(timeline, method=method, first=ORDER, limit=50).outcomes
    assert sum(outcome.boxes for outcome in outcomes[:4]) == 47
    assert causes(first) == written("A[1]", "~A[1] B[1] D[1]")
    assert causes(second) == written(
        "~A[1] B[1] ~D[1]",
        "~A[1] D[1] C[1] B[2]",
        "~B[1-2] D[1] C[1] A[2]",
        "~A[1] D[1] ~C[1] B[2]",
        "~B[1-2] D[1] A[2] C[2]",
        "~A[1] ~D[1] C[1] B[2]",
        "~B[1-2] ~D[1] C[1] A[2]",
        "~A[1] ~D[1] ~C[1] B[2]",
        "~B[1-2] ~D[1] A[2] C[2]",
    )


def test_the_take_off_of_chapter_8_is_a_ladder_of_eleven_boxes():
    names = ["FFF", "P", "HS", "T1", "T2", "E1", "E2", "PFCF", "SFCF", "AIS", "AIR"]
    diagram = cause_consequence(paper("vyzaite2007"), first=[f"{name}[1]" for name in names], limit=20)
    ladder = (" ".join([f"{name}[1]", *(f"~{n}[1]" for n in names[:at])]) for at, name in enumerate(names))
    assert causes(diagram.outcomes[0]) == written(*ladder)
    assert fsum(outcome.probability for outcome in diagram.outcomes[:6]) == pytest.approx(2.67941e-5, rel=1e-5)


def test_box_counts_follow_from_the_order():
    """A matters only if B fails in phase 1, so asking B first saves boxes. For the mission as a whole it never does."""
    counts = box_counts(Timeline(opened(compiled(mission_of(["A and B", "B"], "AB"))), "mission"))
    assert list(counts) == list(SCHEMES)
    assert counts["top-down"] == (5, 2)
    assert counts["right-to-left"] == (3, 2)


def endings(box, path=()):
    if isinstance(box, Ending):
        yield path, box
        return
    assert box.chance_of_yes + box.chance_of_no in (exactly(1), 0)
    subject = box.question.subject
    yield from endings(box.yes, (*path, box.question))
    yield from endings(box.no, (*path, Condition(subject, subject.possible & ~box.question.cells)))


def check_endings(case, diagram):
    found = list(endings(diagram.drawn))
    for path, ending in found:
        here = case.where(path)
        for outcome in diagram.outcomes:
            expected = case.probability(here & case.consequence(outcome.consequence))
            assert ending.chances.get(outcome.consequence, 0) == exactly(expected)
    return len(found)


@pytest.mark.parametrize("by_phase", [True, False])
def test_both_methods_give_the_diagram_that_the_histories_call_for(by_phase):
    for seed in SEEDS:
        case, scheme = world(seed), list(SCHEMES)[seed % len(SCHEMES)]
        one, two = (
            cause_consequence(case.timeline, method=method, scheme=scheme, by_phase=by_phase, limit=3, most_drawn=60)
            for method in (1, 2)
        )
        assert (one.drawn, one.decisions) == (two.drawn, two.decisions), seed
        assert [o.probability for o in one.outcomes] == exactly([o.probability for o in two.outcomes]), seed
        assert check_endings(case, one) == one.decisions + 1 or one.pruned, seed
        assert sum(outcome.boxes for outcome in one.outcomes) == one.decisions + 1
        for outcome in one.outcomes:
            event = case.consequence(outcome.consequence)
            assert outcome.probability == exactly(case.probability(event)), seed
            for probability, cause in outcome.causes:
                assert probability == exactly(case.probability(case.where(cause) & event)), seed


def test_no_box_is_idle():
    def shape(box):
        if isinstance(box, Ending):
            return next(iter(box.chances))
        yes, no = shape(box.yes), shape(box.no)
        assert yes != no
        return box.question, yes, no

    diagrams = [cause_consequence(world(seed).timeline, limit=0, most_drawn=500) for seed in SEEDS]
    assert all(shape(diagram.drawn) for diagram in diagrams if not diagram.pruned)


def test_past_the_limit_the_pruned_diagram_is_still_exact(monkeypatch):
    monkeypatch.setattr(construction, "MOST_NODES", 1)
    pruned = 0
    for seed in SEEDS:
        case = world(seed)
        diagram = cause_consequence(case.timeline, most_drawn=4)
        pruned += diagram.decisions is None
        assert check_endings(case, diagram) <= 5
        for outcome in diagram.outcomes:
            assert outcome.probability == exactly(case.probability(case.consequence(outcome.consequence))), seed
    assert pruned > 30


def test_a_module_stands_as_one_event_and_changes_no_figure():
    for seed in range(8):
        data = modular_model(seed, components=6)
        diagram = cause_consequence(Timeline(compiled(data), "mission"), limit=0)
        assert [outcome.probability for outcome in diagram.outcomes] == exactly(figures(enumerate_mission(data))), seed
    series = World(mission_of(["A or B or C"], "ABC", factors={}))
    assert cause_consequence(Timeline(series.library, "mission")).decisions == 1
    assert cause_consequence(series.timeline).decisions == 3


def test_the_large_vehicle_is_pruned_and_adds_up():
    [mission] = [m for completed, m in expected_missions("uav_large") if m["name"] == "delivery" and not completed]
    diagram = cause_consequence(Timeline(library("uav_large"), "delivery"), limit=1, most_drawn=8)
    assert (diagram.decisions, diagram.pruned) == (None, True)
    boxes = [ending.chances for _, ending in endings(diagram.drawn)]
    assert [fsum(box.get(o.consequence, 0) for box in boxes) for o in diagram.outcomes] == exactly(figures(mission))
    assert all(outcome.causes for outcome in diagram.outcomes[:-1])


def test_an_unknown_event_in_the_order_is_refused():
    with pytest.raises(InputError, match=r'no event "A\[7\]". Did you mean "A\['):
        cause_consequence(paper("andrews2006"), first=["A[7]"])
