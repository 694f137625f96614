import itertools
import json
import math
import random
import shutil
import subprocess
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import pytest

from phasewise.formats.open_psa.writer import ExportedOutcome, mission_as_mef
from phasewise.formats.reader import model_from_mapping, read_model
from phasewise.model.formula import Constant, Event
from tests.model.writing import read, written

DATA = Path(__file__).parents[1] / "data"
SMALL = ["andrews2006", "andrews2008", "noncoherent", "prescott2009", "somani", "vyzaite2007"]
needs_scram = pytest.mark.skipif(not shutil.which("scram"), reason="SCRAM is not installed")


def top_probability(folder, text):
    """By Shannon's expansion of the whole formula, one event at a time."""
    model = read(folder, text, "tree.xml")

    def gate(operator, count, inputs):
        rest = tuple(each for each in inputs if not isinstance(each, bool))
        count -= inputs.count(True)
        if operator == "odd":
            return (operator, count % 2, rest) if rest else count % 2 == 0
        return (operator, count, rest) if 0 < count <= len(rest) else count <= 0

    @cache
    def plain(formula):
        if isinstance(formula, Constant):
            return formula.value
        if isinstance(formula, Event):
            return plain(model.gates[formula.name]) if formula.name in model.gates else formula.name
        inputs = tuple(map(plain, formula.inputs))
        kinds = {"or": ("some", 1), "and": ("some", len(inputs)), "xor": ("odd", 1), "not": ("odd", 0)}
        return gate(*kinds.get(formula.operator, ("some", formula.threshold)), inputs)

    @cache
    def given(term, name, value):
        if isinstance(term, str):
            return value if term == name else term
        return gate(term[0], term[1], tuple(given(each, name, value) for each in term[2]))

    @cache
    def first(term):
        return term if isinstance(term, str) else min(map(first, term[2]))

    @cache
    def chance(term):
        if isinstance(term, bool):
            return float(term)
        p = model.components[name := first(term)].modes[0].probability
        return p * chance(given(term, name, True)) + (1 - p) * chance(given(term, name, False))

    (task,) = model.tasks.values()
    return chance(plain(task.fails))


def scram(path, *more):
    report = subprocess.check_output(["scram", "--bdd", "--probability", "true", "-l", "1", path, *more])
    (result,) = ElementTree.fromstring(report).iter("sum-of-products")
    return float(result.get("probability"))


def expected(name):
    cases = json.loads((DATA / f"expected/{name}.json").read_text())
    return next(case["result"]["missions"] for case in cases if case["arguments"] == ["--completed", "0"])


@pytest.mark.parametrize("name", SMALL)
def test_the_exported_tree_has_the_missions_probabilities(tmp_path, name):
    model = read_model(DATA / f"models/{name}.yaml")
    for want, outcome in itertools.product(expected(name)[:6], ExportedOutcome):
        text = mission_as_mef(model, model.missions[want["name"]], outcome)
        assert top_probability(tmp_path, text) == pytest.approx(want[outcome], rel=1e-9, abs=0)


@needs_scram
@pytest.mark.parametrize(
    ("name", "mission", "outcome"),
    [
        ("andrews2008", "example", "failure"),
        ("prescott2009", "repeated", "failure"),
        ("vyzaite2007", "london_new_york", "failure"),
        ("uav_small", "hop", "failure"),
        *(("noncoherent", "cycle", outcome) for outcome in ExportedOutcome),
    ],
)
def test_scram_finds_the_missions_probability_in_the_export(tmp_path, name, mission, outcome):
    model = read_model(DATA / f"models/{name}.yaml")
    path = written(tmp_path, mission_as_mef(model, model.missions[mission], ExportedOutcome(outcome)), "tree.xml")
    want = next(each for each in expected(name) if each["name"] == mission)
    assert scram(path) == pytest.approx(want[outcome], rel=1e-5)


def random_expression(generator, depth, negated=False):
    """As the model file spells it, and as Python does."""
    if depth == 0:
        leaf = generator.choice(["a", "a", "b", "b.x", "b.y", "b.y", "True", "False", *([] if negated else ["f"])])
        return leaf, leaf.replace(".", "_")
    kind = generator.choice(["and", "or", "not", "xor", "atleast"])
    parts = [random_expression(generator, generator.randrange(depth), negated or kind in ("not", "xor")) for _ in "123"]
    forms = {
        "and": ("({} and {})",) * 2,
        "or": ("({} or {})",) * 2,
        "not": ("(not {})",) * 2,
        "xor": ("xor({}, {}, {})", "({} ^ {} ^ {})"),
        "atleast": ("atleast(2, {}, {}, {})", "({} + {} + {} >= 2)"),
    }[kind]
    return tuple(form.format(*spelled) for form, spelled in zip(forms, zip(*parts, strict=True), strict=True))


def enumerated_failure(trees):
    a_fails = {0: 0.1, 1: 0.2, 2: 0.3, 3: 0.4}
    b_fails = {(1, "x"): 0.1, (2, "x"): 0.2, (0, "y"): 0.05, (1, "y"): 0.3, (2, "y"): 0.1, (3, None): 0.25}
    total = 0.0
    for a, (b, mode), present in itertools.product(a_fails, b_fails, itertools.product([False, True], repeat=2)):
        moments = [(0, 0, False), (0, 1, present[0]), (1, 1, False), (1, 2, present[1])]
        states = [
            (
                trees[tree],
                {"a": a <= t, "b": b <= t, "b_x": b <= t and mode == "x", "b_y": b <= t and mode == "y", "f": f},
            )
            for tree, t, f in moments
        ]
        if any(eval(tree, {}, state) for tree, state in states):
            total += a_fails[a] * b_fails[b, mode] * math.prod(0.25 if f else 0.75 for f in present)
    return total


def test_random_missions_export_exactly(tmp_path):
    generator = random.Random(4)
    components = {
        "a": {"probability": 0.1, "by_phase": [0.2, 0.3]},
        "b": {"modes": {"x": {"by_phase": [0.1, 0.2]}, "y": {"probability": 0.05, "by_phase": [0.3, 0.1]}}},
    }
    for _ in range(60):
        trees = [random_expression(generator, 3) for _ in "12"]
        model = model_from_mapping(
            {
                "components": components,
                "factors": {"f": {"probability": 0.25}},
                "tasks": {f"t{n}": {"fails": tree[0]} for n, tree in enumerate(trees)},
                "missions": {"m": {"phases": [{"task": task, "duration": "1 s"} for task in ("t0", "t1")]}},
            }
        )
        text = mission_as_mef(model, model.missions["m"])
        want = enumerated_failure([compile(tree[1], "tree", "eval") for tree in trees])
        assert top_probability(tmp_path, text) == pytest.approx(want, rel=1e-12, abs=0), trees


@needs_scram
def test_awkward_names_and_repeated_inputs_stay_valid_for_scram(tmp_path):
    names = ["\u00e9 <&>", "e ___", "5\u7535"]
    model = model_from_mapping(
        {
            "components": {name: {"probability": 0.5} for name in names},
            "tasks": {"a--b": {"fails": "atleast(3, '{0}', '{0}', '{1}', '{2}')".format(*names)}},
            "missions": {"]]>": {"phases": [{"task": "a--b", "duration": "1 s"}]}},
        }
    )
    assert scram(written(tmp_path, mission_as_mef(model, model.missions["]]>"]), "tree.xml")) == 0.375


def test_a_chain_of_thousands_of_gates_is_exported():
    model = model_from_mapping(
        {
            "components": {"a": {"probability": 0.5}},
            "gates": {f"g{n}": f"g{n + 1} or a" for n in range(3000)} | {"g3000": "not a"},
            "tasks": {"t": {"fails": "g0"}},
            "missions": {"m": {"phases": [{"task": "t", "duration": "1 s"}]}},
        }
    )
    assert mission_as_mef(model, model.missions["m"]).count("<or>") == 3000


@needs_scram
@pytest.mark.parametrize("example", ["ThreeMotor/three_motor", "SmallTree/SmallTree", "BSCU/BSCU", "Lift/lift"])
def test_scrams_own_examples_keep_their_probability_when_read_and_exported(tmp_path, example):
    original = Path(shutil.which("scram")).parents[1] / f"share/scram/input/{example}.xml"
    if not original.exists():
        pytest.skip("SCRAM's examples are not installed")
    model = read_model(original, mission_time=1000 * 3600)
    (mission,) = model.missions.values()
    exported = written(tmp_path, mission_as_mef(model, mission), "tree.xml")
    assert scram(exported) == pytest.approx(scram(original, "--mission-time", "1000"), rel=1e-5)
