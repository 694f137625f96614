import pytest

from phasewise import Analyst
from phasewise.diagram.compiler import compile_model, refined
from phasewise.diagram.graph import graph_of
from phasewise.diagram.modules import independent_gates
from phasewise.formats.reader import model_from_mapping
from phasewise.model.formula import Event
from tests.mission.random_models import modular_model
from tests.reference import library


def compiled(*trees, gates=None):
    components = {name: {"rate": "1/h"} for name in "abcde"}
    components["m"] = {"modes": {"open": {"rate": "1/h"}, "shut": {"rate": "1/h"}}}
    tasks = {f"t{number}": {"fails": tree} for number, tree in enumerate(trees)}
    data = {"components": components, "factors": {"x": {"probability": 0.1}}, "gates": gates or {}, "tasks": tasks}
    return compile_model(model_from_mapping(data))


def top(library):
    return {"".join(sorted(variable.names)) for variable in library.variables.items[: library.variables.top]}


@pytest.mark.parametrize(
    ("trees", "variables"),
    [
        (["a or b or c", "(a or b) and d"], {"ab", "c", "d"}),
        (["a or b or c", "b or a or d"], {"ab", "c", "d"}),
        (["(a or b) and c", "a and d"], {"a", "b", "c", "d"}),  # a module of the first tree alone is not enough
        (["a or b", "a and b"], {"a", "b"}),
        (["atleast(2, a, b, c) or d", "d and e"], {"abc", "d", "e"}),
        (["(a or x) and b", "b"], {"a", "b", "x"}),
        (["(a and not b) or c", "c"], {"a", "b", "c"}),
        (["not (a or b) and c", "c"], {"ab", "c"}),
        (["(a or m) and c", "c"], {"am", "c"}),
        (["(a or m) and c", "m.open or c"], {"a", "c", "m"}),
    ],
)
def test_only_what_enters_every_tree_in_one_coherent_way_is_collapsed(trees, variables):
    assert top(compiled(*trees)) == variables


def test_a_gate_that_is_asked_for_opens_the_module_around_it():
    library = compiled("(unit or c) and d", "d", gates={"unit": "a or b"})
    assert (top(library), top(refined(library, gates=[Event("unit")]))) == ({"abc", "d"}, {"ab", "c", "d"})


@pytest.mark.parametrize("seed", range(30))
def test_the_linear_time_test_agrees_with_the_definition(seed):
    model = model_from_mapping(modular_model(seed, components=14))
    graph, _ = graph_of(model, [task.fails for task in model.tasks.values()])
    under, parents = [], graph.parents
    for vertex in graph.vertices:
        under.append(set(vertex.inputs).union(*(under[child] for child in vertex.inputs)))
    want = [all(set(parents[v]) <= inside | {number} for v in inside) for number, inside in enumerate(under)]
    assert independent_gates(graph) == want


def test_piece_parts_cost_no_variables():
    assert len(library("uav_large").model.components) > 4 * library("uav_large").variables.top


def test_a_chain_of_five_thousand_gates_needs_no_recursion():
    depth = 5000
    gates = {f"g{n}": f"c{n} {'and' if n % 2 else 'or'} g{n + 1}" for n in range(depth)} | {f"g{depth}": "false"}
    data = {
        "components": {f"c{n}": {"probability": 0.5} for n in range(depth)},
        "gates": gates,
        "tasks": {"t": {"fails": "g0"}},
        "missions": {"m": {"phases": [{"task": "t", "duration": "1 h"}]}},
    }
    # p = 1/2 + 1/4 p at every other gate
    assert Analyst(compile_model(model_from_mapping(data))).quantify("m").failure == pytest.approx(2 / 3, rel=1e-9)
