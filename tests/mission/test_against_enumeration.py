import pytest

from phasewise import Analyst, InputError
from phasewise.diagram.compiler import compile_model, refined
from phasewise.diagram.variables import Role
from phasewise.formats.reader import model_from_mapping
from phasewise.model.formula import Event
from tests.mission.enumeration import enumerate_mission
from tests.mission.random_models import modular_model, random_model
from tests.reference import assert_matches


def phase_count(data):
    return len(data["missions"]["mission"]["phases"])


@pytest.mark.parametrize("seed", range(250))
def test_random_missions_match_the_enumeration_after_any_number_of_phases(seed):
    data = random_model(seed)
    analyst = Analyst(compile_model(model_from_mapping(data)))
    for completed in range(phase_count(data) + 1):
        if (want := enumerate_mission(data, completed=completed)) is None:
            with pytest.raises(InputError, match="surely fails"):
                analyst.quantify("mission", completed=completed)
        else:
            assert_matches(analyst.quantify("mission", completed=completed), want)


@pytest.mark.parametrize("seed", range(60))
def test_modules_change_no_number(seed):
    data = modular_model(seed)
    library = compile_model(model_from_mapping(data))
    want = enumerate_mission(data)
    for variant in (library, refined(library, modules=False), refined(library, gates=[Event("g0")])):
        assert_matches(Analyst(variant).quantify("mission"), want)


def test_the_modular_models_do_have_series_and_nested_modules():
    variables = [compile_model(model_from_mapping(modular_model(seed))).variables for seed in range(60)]
    assert sum(any(v.role is Role.SERIES and len(v.names) > 1 for v in each.items) for each in variables) > 10
    assert sum(any(v.role is Role.MODULE for v in each.items[each.top :]) for each in variables) > 10


def test_bounds_hold_the_exact_value_whatever_the_limit():
    bounded = 0
    for seed in range(160):
        data = random_model(seed, components=5, phases=3) if seed % 2 else modular_model(seed, components=7)
        completed = seed % 3 == 0
        if (want := enumerate_mission(data, completed=completed)) is None:
            continue
        for tree_limit, join_limit in ((1, 1), (10**6, 3), (6, 10**6), (10**6, 30)):
            library = compile_model(model_from_mapping(data), node_limit=tree_limit)
            got = Analyst(library, node_limit=join_limit).quantify("mission", completed=completed)
            if got.exact:
                assert_matches(got, want)
                continue
            bounded += 1
            room = 1 + 1e-13  # the enumeration rounds too
            assert got.failure_lower / room <= want["failure"] <= got.failure * room, seed
            assert got.success <= want["success"] * room, seed
            assert got.failure + got.degraded + got.success == pytest.approx(1)
            for phase, true in zip(got.phases, want["phases"], strict=True):
                assert all(getattr(phase, field) * room >= value for field, value in true.items()), seed
    assert bounded > 150
