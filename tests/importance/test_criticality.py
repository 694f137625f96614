"""The kernel's walk over pairs of branches, and what stands in for it in a very large tree."""

from dataclasses import asdict

import numpy as np
import pytest

from phasewise.diagram.compiler import compile_model
from phasewise.diagram.kernel import Contrast, Forest, Program, TooLarge
from phasewise.formats.reader import model_from_mapping
from phasewise.importance import criticality
from phasewise.importance.analysis import importance_of
from tests.importance.definitions import Definitions
from tests.mission.random_models import random_model


def ints(*numbers):
    return np.array(numbers, np.int32)


def choice():
    """b if a, else c."""
    forest = Forest()
    root = forest.node(0, 0, forest.node(1, 0, 1, 0), forest.node(2, 0, 1, 0))
    return Program(forest, root, ints(0, 2, 4), ints(2, 2, 2), 6), np.array([0.1, 0.9, 0.2, 0.8, 0.3, 0.7])


def test_the_consensus_is_taken_out_where_a_derivative_would_be_negative():
    table = Contrast(*choice(), ints(0, 2, 4), 1).table(ints(1, 0, 1, 0, 1, 0), 100)
    assert table[::2, 0] == pytest.approx([0.2 * 0.7, 0.1, 0.9])


def test_the_walk_keeps_to_its_limit():
    with pytest.raises(TooLarge):
        Contrast(*choice(), ints(0, 2, 4), 1).table(ints(1, 0, 0, 0, 0, 0), 0)


@pytest.mark.parametrize(
    ("offsets", "terminal", "depths"),
    [((0, 2, 6), 1, 6), ((0, 2), 1, 6), ((4, 2, 0), 1, 6), ((0, 2, 4), 2, 6), ((0, 2, 4), -1, 6), ((0, 2, 4), 1, 5)],
)
def test_arguments_that_do_not_fit_the_program_are_refused(offsets, terminal, depths):
    with pytest.raises(ValueError, match=r"level|terminal|cells"):
        Contrast(*choice(), ints(*offsets), terminal).table(np.ones(depths, np.int32), 100)


@pytest.mark.parametrize("seed", range(20))
def test_differences_stand_in_for_pairs_only_where_they_are_the_same(seed, monkeypatch):
    monkeypatch.setattr(criticality, "_FEW_PAIRS", 0)
    data = random_model(seed + 1000, phases=2)
    got, truth = importance_of(compile_model(model_from_mapping(data)), "mission"), Definitions(data)
    for name in data["components"]:
        wanted = [pytest.approx(phase, rel=1e-9, abs=1e-12) for phase in truth.component(name)["phases"]]
        assert [asdict(phase) for phase in got.components[name].phases] == wanted
