"""Seeded random models, with series, modules, modes, factors and `not`, against a listing of every history."""

from dataclasses import asdict

import pytest

from phasewise.diagram.compiler import compile_model
from phasewise.errors import InputError
from phasewise.formats.reader import model_from_mapping
from phasewise.importance.analysis import importance_of
from tests.importance.definitions import Definitions
from tests.mission.random_models import modular_model, random_model


def assert_close(got, want, where):
    if isinstance(want, dict):
        for key, value in want.items():
            assert_close(got[key], value, f"{where}.{key}")
    elif isinstance(want, list):
        for number, pair in enumerate(zip(got, want, strict=True)):
            assert_close(*pair, f"{where}[{number}]")
    else:
        # Only Fussell-Vesely is a difference. The others hold their relative precision, however small.
        room = 1e-12 if where.endswith("fussell_vesely") else 0
        assert got == (None if want is None else pytest.approx(want, rel=1e-9, abs=room)), where


def check(data, completed=0):
    library, truth = compile_model(model_from_mapping(data)), Definitions(data, completed)
    if truth.risk is None:
        with pytest.raises(InputError, match="surely fails"):
            importance_of(library, "mission", completed=completed)
        return library
    got = importance_of(library, "mission", completed=completed)
    for name in data["components"]:
        assert_close(asdict(got.components[name]), truth.component(name), name)
    for name in data.get("factors", {}):
        assert_close(asdict(got.factors[name]), truth.factor(name), name)
    return library


def model(components, *trees):
    tasks = {f"task{number}": {"fails": tree} for number, tree in enumerate(trees)}
    phases = [{"task": task, "duration": "1 h"} for task in tasks]
    return {
        "format": 1,
        "name": "m",
        "components": components,
        "tasks": tasks,
        "missions": {"mission": {"phases": phases}},
    }


@pytest.mark.parametrize("seed", range(24))
def test_random_models(seed):
    data = random_model(seed, phases=3)
    check(data)
    check(data, 1 + seed % len(data["missions"]["mission"]["phases"]))


@pytest.mark.parametrize("seed", range(12))
def test_components_inside_series_and_modules(seed):
    check(modular_model(seed, components=6), seed % 2)


@pytest.mark.parametrize(("unit", "completed"), [("atleast(2, a or b, c, d)", 2), ("(a and b or c and d)", 0)])
def test_a_module_within_a_module_over_four_phases(unit, completed):
    parts = {name: {"rate": f"{0.1 * number}/h", "probability": 0.02} for number, name in enumerate("abcde", 1)}
    library = check(model(parts, "e", f"{unit} and e", "false", unit), completed)
    assert library.module_roots


@pytest.mark.parametrize("completed", [0, 1])
@pytest.mark.parametrize("tree", ["a and (b or c) or c and d", "xor(a, b) or c and not d", "a and b or c and d"])
def test_one_tree_with_fixed_probabilities(tree, completed):
    parts = {name: {"probability": chance} for name, chance in zip("abcd", [0.1, 0.2, 1e-9, 0], strict=True)}
    check(model(parts, tree), completed)


def test_a_tiny_contribution_beside_a_large_risk_keeps_its_digits():
    parts = {"a": {"rate": "1/h"}, "b": {"rate": "1e-14/h"}, "c": {"rate": "1e-13/h"}, "d": {"rate": "1e-15/h"}}
    check(model(parts, "b and c or a and d", "a or b and d or c and d"))
