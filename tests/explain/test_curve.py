from copy import deepcopy
from functools import reduce
from math import exp, expm1

import numpy as np
import pytest

from phasewise.explain.curve import Shortcut, curve_of, risk_curve, shortcut_curves
from phasewise.explain.timeline import Timeline, opened
from tests.explain.worlds import SEEDS, compiled, exactly, mission_of, paper, world
from tests.mission.enumeration import enumerate_mission
from tests.reference import expected_missions, library

# Somani and Trivedi's tables 2 to 7 in units of 1e-9: accurate, and then worst case. Table 5 prints 200020 for the
# second phase of YZX, which is Y after 2 hours; after the 11 that have passed, it is the figure of ZYX.
TABLES = {
    "t2_XYZ": ([2995504, 3993006, 3993009], [2995504, 5982036, 8959621]),
    "t2_XZY": ([2995504, 2995505, 4991493], [2995504, 5982036, 8959621]),
    "t2_YXZ": ([1000498, 5982036, 5982037], [1000498, 5982036, 8959621]),
    "t2_YZX": ([1000498, 1000502, 8959621], [1000498, 2001985, 8959621]),
    "t2_ZXY": ([1, 5982036, 6976549], [1, 5982036, 8959621]),
    "t2_ZYX": ([1, 2001985, 8959621], [1, 2001985, 8959621]),
    "t4_XYZ": ([299955, 1300153, 1301332], [299955, 3294561, 32751658]),
    "t4_XZY": ([299955, 299956, 11354728], [299955, 3294561, 32751658]),
    "t4_YXZ": ([100005, 3294561, 3295543], [100005, 3294561, 32751658]),
    "t4_YZX": ([100005, 100006, 32751658], [100005, 1100603, 32751658]),
    "t4_ZXY": ([0, 3294561, 13309644], [0, 3294561, 32751658]),
    "t4_ZYX": ([0, 1100603, 32751658], [0, 1100603, 32751658]),
    "t6_XYZ": ([299955, 1300153, 1301332], [299955, 3294561, 32751658]),
    "t6_XZY": ([299955, 300940, 11354728], [299955, 29845556, 32751658]),
    "t6_YXZ": ([1000498, 3294561, 3295543], [1000498, 3294561, 32751658]),
    "t6_YZX": ([1000498, 1001678, 32751658], [1000498, 11058089, 32751658]),
    "t6_ZXY": ([985, 29845556, 30816194], [985, 29845556, 32751658]),
    "t6_ZYX": ([985, 11058089, 32751658], [985, 11058089, 32751658]),
}


def printed(figures):
    return pytest.approx([figure * 1e-9 for figure in figures], abs=1.1e-9)


@pytest.mark.parametrize("mission", TABLES)
def test_the_ends_of_the_phases_are_those_of_somanis_tables(mission):
    """Table 7 prints X after 11 hours for the second phase of XZY, where 101 have passed."""
    timeline = paper("somani", mission)
    accurate, worst = TABLES[mission]
    assert [point.failure for point in risk_curve(timeline, 1).points[1::2]] == printed(accurate)
    assert shortcut_curves(timeline, timeline, 1)[Shortcut.WORST_CASE][1::2] == printed(worst)


def test_latent_jumps_are_those_of_table_8():
    """With its misprint at 20 hours put right."""
    curve = risk_curve(paper("somani", "t2_ZYX"), 1)
    assert list(curve.jumps) == printed([0, 1000497, 3980051])
    assert [point.failure for point in curve.points] == printed([0, 1, 1000498, 2001985, 5982036, 8959621])
    assert [point.time / 3600 for point in curve.points] == [0, 10, 10, 20, 20, 30]
    assert risk_curve(paper("somani", "t2_XYZ")).jumps == (0, 0, 0)


def test_each_shortcut_of_a_series_then_a_pair_is_its_formula():
    timeline = Timeline(opened(compiled(mission_of(["A or B", "A and B"], "AB"))), "mission")
    first, both = -expm1(-0.1), -expm1(-0.2)
    assert {shortcut: figures[-1] for shortcut, figures in shortcut_curves(timeline, timeline).items()} == {
        Shortcut.WORST_CASE: exactly(-expm1(-0.4)),
        Shortcut.SUM_OF_PHASES: exactly(both + both**2),
        Shortcut.FRESH_PHASES: exactly(both + first**2),
        Shortcut.COHERENT: exactly(2 * first + (exp(-0.1) * first) ** 2),
    }


def test_a_point_is_the_risk_of_the_mission_cut_short_there():
    for seed in SEEDS[:30]:
        case = world(seed)
        curve = risk_curve(Timeline(case.library, "mission"), 2)
        assert list(curve.jumps) == exactly([case.probability(event) for event in case.transition]), seed
        for point in curve.points:
            if point.entry:
                start = point.time
                earlier = reduce(np.logical_or, case.met[: point.phase - 1], case.transition[point.phase - 1])
                assert point.failure == exactly(case.probability(earlier)), seed
                continue
            data = deepcopy(case.data)
            phases = data["missions"]["mission"]["phases"]
            phases[point.phase - 1 :] = [phases[point.phase - 1] | {"duration": f"{point.time - start} s"}]
            assert point.failure == exactly(enumerate_mission(data)["failure"]), seed


def test_on_coherent_trees_only_fresh_phases_can_understate_the_risk():
    for timeline in (world(seed).timeline for seed in SEEDS if world(seed).timeline.coherent):
        points, shortcuts = risk_curve(timeline, 2).points, shortcut_curves(timeline, timeline, 2)
        for shortcut in (Shortcut.WORST_CASE, Shortcut.SUM_OF_PHASES, Shortcut.COHERENT):
            assert all(a >= b.failure * (1 - 1e-9) for a, b in zip(shortcuts[shortcut], points, strict=True))


def test_chances_by_phase_give_only_the_ends_and_say_so():
    curve = risk_curve(paper("andrews2008"))
    assert [point.failure for point in curve.points[:4]] == exactly([0, 0.28, 0.352, 0.39225])
    assert "by_phase" in curve.coarse


def test_past_the_node_limit_the_curve_is_an_upper_bound():
    [mission] = [m for completed, m in expected_missions("uav_small") if m["name"] == "hop" and not completed]
    curve = curve_of(Timeline(library("uav_small"), "hop", 100))
    truth = np.cumsum([phase["failure"] for phase in mission["phases"]])
    assert not curve.exact
    assert all(point.failure >= true for point, true in zip(curve.points[1::2], truth, strict=True))
