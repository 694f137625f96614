import shutil
import subprocess
from itertools import combinations, product
from math import comb, expm1
from xml.etree import ElementTree

import numpy as np
import pytest

import phasewise
from phasewise.explain.cut_sets import cut_sets
from phasewise.explain.timeline import opened
from tests.explain.worlds import compiled, exactly, mission_of, paper, spelled, written
from tests.mission.enumeration import Histories
from tests.mission.random_models import random_model
from tests.reference import ARALIA


def listed(found):
    return spelled((cut_set for _, cut_set in found.likeliest), timed=False)


def test_landing_has_the_cut_sets_of_vyzaite_table_8_7():
    found = cut_sets(paper("vyzaite2007").library, "landing")
    assert listed(found) == written("SFCF", "PFCF", "E1 E2", "ESP", "LGD", "HS", "ILS", "TR")
    assert found.count_by_order == {1: 7, 2: 1}
    assert found.likeliest[0][0] == exactly(-expm1(-0.467e-6 * 460 / 60))


def test_a_tree_with_not_has_its_consensus_term():
    library = opened(compiled(mission_of(["A and B or not A and C"], "ABC")))
    assert listed(cut_sets(library, "t1")) == written("A B", "~A C", "B C")


def test_cut_sets_are_counted_without_being_listed():
    names = [f"c{n}" for n in range(60)]
    found = cut_sets(opened(compiled(mission_of([f"atleast(30, {', '.join(names)})"], names))), "t1", limit=2)
    assert (found.count_by_order, len(found.likeliest)) == ({30: comb(60, 30)}, 2)


def test_a_task_that_no_mission_flies_is_weighed_over_an_hour():
    data = mission_of(["A"], "AB")
    data["tasks"]["spare"] = {"fails": "B"}
    found = cut_sets(compiled(data), "spare")
    assert (found.mission, found.probability) == (None, exactly(-expm1(-0.1)))


def truth_table(data, tree):
    """The states of each component and factor, the sound one last, and the tree's value for each combination."""
    states = {name: [*part.get("modes", ["None"]), "sound"] for name, part in data["components"].items()}
    histories = Histories(data, [])
    columns = list(zip(*product(*states.values()), strict=True))
    histories.mode = {name: np.array(column) for name, column in zip(states, columns, strict=True)}
    histories.when = {name: (modes == "sound").astype(int) for name, modes in histories.mode.items()}
    histories.chance = np.ones(len(columns[0]))
    skies = product(*([(name,), ()] for name in data["factors"]))
    table = np.array([histories.holds(tree, 0, sum(sky, ())) for sky in skies])
    sizes = dict.fromkeys(data["factors"], 2) | {name: len(each) for name, each in states.items()}
    return sizes, table.reshape(list(sizes.values()))


def test_cut_sets_are_the_greatest_boxes_of_the_truth_table():
    for seed in range(60):
        data = random_model(seed, components=3, phases=1)
        task = data["missions"]["mission"]["phases"][0]["task"]
        sizes, table = truth_table(data, data["tasks"][task]["fails"])
        choices = [[c for k in range(size) for c in combinations(range(size), k + 1)] for size in sizes.values()]
        boxes = {box for box in product(*choices) if table[np.ix_(*box)].all()}
        primes = {
            box
            for box in boxes
            if not any(
                (*box[:axis], tuple(sorted((*box[axis], state))), *box[axis + 1 :]) in boxes
                for axis, size in enumerate(sizes.values())
                for state in range(size)
                if state not in box[axis]
            )
        }
        found = cut_sets(opened(compiled(data)), task, limit=10_000)
        assert {as_box(cut_set, sizes) for _, cut_set in found.likeliest} == primes, seed
        chances = [chance for chance, _ in found.likeliest]
        assert (found.count, chances) == (len(primes), exactly(sorted(chances, reverse=True))), seed


def as_box(cut_set, sizes):
    box = {name: tuple(range(size)) for name, size in sizes.items()}
    for condition in cut_set:
        subject, size = condition.subject, sizes[condition.subject.name]
        modes = [m for m in range(size - 1) if condition.cells & subject.failed_by(1, [m % len(subject.modes)])]
        box[subject.name] = (*modes, *[size - 1] * (not condition.is_failure))
    return tuple(box.values())


@pytest.mark.skipif(not (ARALIA.exists() and shutil.which("scram")), reason="needs the Aralia trees and SCRAM")
@pytest.mark.parametrize("name", ["chinese", "baobab2"])
def test_an_industrial_tree_has_as_many_cut_sets_as_scram_finds(name):
    path = ARALIA / f"{name}.xml"
    report = subprocess.run(["scram", "--bdd", path], capture_output=True, check=True).stdout
    counts = ElementTree.fromstring(report).find(".//sum-of-products").get("distribution").split()
    library = opened(phasewise.load(path))
    found = cut_sets(library, next(iter(library.model.tasks)))
    assert found.count_by_order == {order: int(count) for order, count in enumerate(counts, 1) if int(count)}
