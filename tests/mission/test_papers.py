"""The figures that the papers print, and the reference models' right answers."""

from itertools import accumulate
from math import exp

import pytest

from phasewise import Analyst
from tests.reference import DATA, assert_matches, expected_missions, library

# Somani and Trivedi, tables 2, 4 and 6: unreliability at the end of each phase, in units of 1e-9. The captions of
# tables 4 and 6 give the third duration as 10 hours; the figures, like the text, are for 100.
SOMANI = {
    "t2_XYZ": (2995504, 3993006, 3993009),
    "t2_XZY": (2995504, 2995505, 4991493),
    "t2_YXZ": (1000498, 5982036, 5982037),
    "t2_YZX": (1000498, 1000501, 8959621),  # printed as 1000502; by hand, 1000498.17 + 2.99
    "t2_ZXY": (1, 5982036, 6976549),
    "t2_ZYX": (1, 2001985, 8959621),
    "t4_XYZ": (299955, 1300153, 1301332),
    "t4_XZY": (299955, 299956, 11354728),
    "t4_YXZ": (100005, 3294561, 3295543),
    "t4_YZX": (100005, 100006, 32751658),
    "t4_ZXY": (0, 3294561, 13309644),
    "t4_ZYX": (0, 1100603, 32751658),
    "t6_XYZ": (299955, 1300153, 1301332),
    "t6_XZY": (299955, 300940, 11354728),
    "t6_YXZ": (1000498, 3294561, 3295543),
    "t6_YZX": (1000498, 1001678, 32751658),
    "t6_ZXY": (985, 29845556, 30816194),
    "t6_ZYX": (985, 11058089, 32751658),
}


def failures(model, mission):
    return [phase.failure for phase in Analyst(library(model)).quantify(mission).phases]


@pytest.mark.parametrize("mission", SOMANI)
def test_somani_and_trivedi_tables_2_4_and_6(mission):
    assert [round(total * 1e9) for total in accumulate(failures("somani", mission))] == list(SOMANI[mission])


def test_andrews_2006_table_4():
    assert failures("andrews2006", "example") == pytest.approx([0.52, 0.03, 0.1245], rel=1e-12)


def test_andrews_2008_table_4_with_its_second_phase_by_the_papers_own_equation_8():
    assert failures("andrews2008", "example") == pytest.approx([0.28, 0.11225, 0.01105, 0.2106], rel=1e-12)


def test_prescott_2009_formulas_for_the_first_two_phases():
    a1 = 0.08 / 0.13 * (1 - exp(-0.13))
    b01, b12, c02, d02, x = 1 - exp(-0.1), exp(-0.1) - exp(-0.2), 1 - exp(-0.4), 1 - exp(-0.3), 0.1
    first = b01 + (1 - b01) * a1 * x
    second = b12 * a1 * (1 - x) * c02 * d02 + b12 * (1 - a1) * c02 * d02
    assert failures("prescott2009", "example")[:2] == pytest.approx([first, second], rel=1e-12)


def test_vyzaite_flight_by_the_thesis_own_rates_and_not_its_table_8_10():
    assert sum(failures("vyzaite2007", "london_new_york")) == pytest.approx(2.67941e-5, rel=2e-6)


@pytest.mark.parametrize("model", [path.stem for path in sorted((DATA / "expected").iterdir())])
def test_reference_model(model):
    analyst = Analyst(library(model))
    for completed, want in expected_missions(model):
        assert_matches(analyst.quantify(want["name"], completed=completed), want)
