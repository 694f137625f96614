import pytest

from phasewise import Analyst
from phasewise.diagram.compiler import compile_model
from phasewise.diagram.graph import Graph, Kind, Vertex
from phasewise.diagram.schemes import SCHEMES, Shape
from phasewise.formats.reader import model_from_mapping
from tests.mission.enumeration import enumerate_mission
from tests.mission.random_models import modular_model, random_model
from tests.reference import assert_matches

EVENTS = "ABCDEFGH"

# Vyzaite (2007), figure 5.1, from the bottom up, as the text describes it. The text does not name the gates' kinds;
# this is the one choice of the 256 under which both of the schemes that depend on them give the printed orders.
FIGURE_5_1 = {
    "G7": (Kind.OR, "B H F"),
    "G5": (Kind.AND, "D G7"),
    "G4": (Kind.AND, "F B E"),
    "G2": (Kind.OR, "G4 G5"),
    "G6": (Kind.AND, "H G"),
    "G3": (Kind.OR, "C G6"),
    "G1": (Kind.AND, "B G3"),
    "top": (Kind.OR, "A G1 G2"),
}


def order(scheme, gates):
    numbers = {name: number for number, name in enumerate([*EVENTS, *gates])}
    vertices = [Vertex(Kind.LEAF, (), number) for number in range(len(EVENTS))]
    vertices += [Vertex(kind, tuple(numbers[name] for name in inputs.split())) for kind, inputs in gates.values()]
    return "".join(EVENTS[leaf] for leaf in SCHEMES[scheme](Shape(Graph(vertices, [numbers["top"]]))))


@pytest.mark.parametrize(
    ("scheme", "printed"),
    [
        ("top-down", "ABCFEDHG"),
        ("modified-top-down", "ABFCEDHG"),
        ("depth-first", "ABCHGFED"),
        ("modified-depth-first", "ABCHGFED"),
        ("depth-first-by-leaves", "ABCHGFED"),
        ("top-down-weights", "ABCDFHEG"),
        ("dynamic-top-down-weights", "ABCHGFED"),
        ("bottom-up-weights", "ADBHFECG"),
        ("event-criticality", "ADBCFHEG"),
    ],
)
def test_the_thesis_example_gets_the_printed_order(scheme, printed):
    assert order(scheme, FIGURE_5_1) == printed


def test_gates_with_only_events_come_first_as_in_figure_5_2():
    gates = {name: FIGURE_5_1[name] for name in ("G7", "G5", "G4", "G6", "G3")}
    gates |= {"G1": (Kind.AND, "G3 G4"), "G2": (Kind.OR, "B G5"), "top": (Kind.OR, "A G1 G2")}
    assert order("priority-depth-first", gates) == "ABFECHGD"


@pytest.mark.parametrize("scheme", SCHEMES)
def test_every_scheme_gives_the_right_numbers(scheme):
    for data in [*map(random_model, range(25)), *map(modular_model, range(3))]:
        library = compile_model(model_from_mapping(data), ordering=scheme, effort="none")
        assert_matches(Analyst(library).quantify("mission"), enumerate_mission(data))
