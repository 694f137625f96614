"""The tables of Andrews (2006) and Andrews (2008), to the digits that they print."""

import json

import pytest

from phasewise.importance.analysis import importance_of
from tests.reference import DATA, library, model_path, run


def measures(model, name, completed=0):
    return importance_of(library(model), "example", completed=completed).components[name]


def row(importance):
    """As the papers lay it out: in phase 1, then transition and in-phase for each later one, then the mission."""
    by_phase = [figure for phase in importance.phases for figure in (phase.transition, phase.in_phase)]
    return [*by_phase[1:], importance.mission]


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("A", [0.615, 0, 1, 0, 0.093, 0.536]),
        ("B", [0.231, 0, 1, 0, 0.125, 0.245]),
        # The paper has 0.159 and 0.146, which do not follow from its own definitions.
        ("C", [0, 0, 0, 0.6325, 0.1687, 0.1479]),
    ],
)
def test_table_4_of_2006(name, printed):
    assert row(measures("andrews2006", name)) == pytest.approx(printed, abs=6e-4)


# The paper divides by Q2 = 0.11275 and by 0.6144, where its own equation 8 gives 0.11225, and so 0.6139.
Q2, MISSION = 0.11275 / 0.11225, 0.6144 / 0.6139


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("A", [0.2857, 0, 0.0377 * Q2, 0, 0, 0, 0, 0.1371 * MISSION]),
        ("B", [0.6429, 0, 0.0377 * Q2, 0.4904, 0.3462, 0, 0, 0.3149 * MISSION]),
        # The paper has 0.04904 and 0.1799, which are slips.
        ("C", [0, 0, 0, 0.4904, 0.25, 0, 0, 0.01333]),
        ("D", [0, 0.6386 * Q2, 0.3171 * Q2, 0, 0, 0.3333, 0.6667, 0.5181 * MISSION]),
    ],
)
def test_table_5_of_2008(name, printed):
    assert row(measures("andrews2008", name)) == pytest.approx(printed, abs=1e-4)


def test_table_2_of_2008_gives_birnbaums_measure():
    wanted = {
        "A": [0.8, 0.1 * 0.85, 0, 0],
        "B": [0.9, 0.05 * 0.85, 0.9 * 0.1 * 0.85, 0],
        "C": [0, 0, (0.85 * 0.1 + 0.9 * 0.05) * 0.85, 0],
        "D": [
            0,
            0.9 * 0.8 - 0.05 * 0.1,
            0,
            0.85 * 0.8 * 0.9 + 0.9 * 0.65 + 0.9 * 0.7 * 0.9 - 0.85 * 0.7 * 0.9 - 0.9 * 0.65 * 0.9,
        ],
    }
    for name, figures in wanted.items():
        assert [phase.birnbaum for phase in measures("andrews2008", name).phases] == pytest.approx(figures, rel=1e-12)


def test_after_three_phases_of_2008_all_hangs_on_d():
    last = measures("andrews2008", "D", completed=3)
    assert row(last) == pytest.approx([0, 0, 0, 0, 0, 1 / 3, 2 / 3, 1])
    assert last.phases[3].birnbaum == pytest.approx(1)
    assert last.raw == pytest.approx(1 / 0.3532, rel=2e-3)  # table 6


@pytest.mark.parametrize("model", ["andrews2008", "somani"])
def test_the_command_gives_the_reference_answers(model):
    [case] = [c for c in json.loads((DATA / "expected" / f"{model}.json").read_text()) if c["group"] == "importance"]
    got = json.loads(run("phasewise", "analyze", model_path(model), "--importance", "--json").stdout)
    for mission, want in zip(got["missions"], case["result"]["missions"], strict=True):
        for name, each in want["importance"].items():
            assert mission["importance"][name]["mission"] == pytest.approx(each["mission"], rel=1e-9, abs=1e-12)
            assert mission["importance"][name]["phases"] == [pytest.approx(p, 1e-9, 1e-12) for p in each["phases"]]
