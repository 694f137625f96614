import shutil
from xml.etree import ElementTree

import pytest

from phasewise.errors import InputError
from phasewise.explain.consequences import cause_consequence
from phasewise.explain.timeline import Timeline, opened
from phasewise.report.pictures.consequences import brief, consequence_picture
from phasewise.report.pictures.dot import as_dot, as_svg
from phasewise.report.pictures.picture import Edge, Look, Node, Picture
from phasewise.report.pictures.text import as_text, outline
from phasewise.report.pictures.trees import bdd, fault_tree
from tests.explain.worlds import compiled, mission_of, paper
from tests.reference import library

needs_dot = pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")


def test_a_fault_tree_spells_a_shared_gate_out_once():
    data = mission_of(["g and C or atleast(2, g, not C, D)"], "ABCD", gates={"g": "A or B"})
    assert outline(fault_tree(compiled(data).model, "t1")).splitlines() == [
        "t1 fails, OR",
        "+- AND",
        "|  +- #1 g, OR",
        "|  |  +- A",
        "|  |  `- B",
        "|  `- C",
        "`- AT LEAST 2 OF 3",
        "   +- g, see #1",
        "   +- NOT",
        "   |  `- C",
        "   `- D",
    ]


def test_a_pruned_fault_tree_counts_what_is_left_out():
    data = mission_of(["g or E"], "ABCDE", gates={"g": "h and C and D and E", "h": "A or B"})
    picture = fault_tree(compiled(data).model, "t1", most=3)
    assert outline(picture).splitlines() == ["t1 fails, OR", "+- g, AND, 4 inputs left out ...", "`- E"]
    assert "1 named gate and 4 basic events" in picture.notes[0]


def test_following_a_bdds_labels_gives_the_trees_value():
    nodes = bdd(paper("noncoherent").library, "fill").nodes

    def follow(states):
        node = nodes[0]
        while node.edges:
            [node] = [
                nodes[e.target] for e in node.edges if states.get(node.lines[0], "works") in e.label.split(" or ")
            ]
        return node.lines[0]

    failing = [{"valve": "shut"}, {"sensor": "failed", "relief": "failed", "valve": "open"}]
    sound = [{}, {"valve": "open"}, {"valve": "shut", "pump": "failed"}, {"sensor": "failed"}]
    assert [follow(states) for states in failing + sound] == ["fails (1)"] * 2 + ["sound (0)"] * 4


def test_a_large_bdd_is_pruned_and_says_so():
    picture = bdd(library("uav_large"), "land", most=20)
    assert len(picture.nodes) <= 22
    assert picture.notes[0].startswith("Pruned")
    assert any(node.pruned for node in picture.nodes)


def test_a_cause_consequence_diagram_shows_its_questions_and_chances():
    data = mission_of(["A", "A"], "A") | {"components": {"A": {"by_phase": [0.2, 0.4]}}}
    diagram = cause_consequence(Timeline(opened(compiled(data)), "mission"))
    assert outline(consequence_picture("mission", diagram)).splitlines() == [
        "A fails in phase 1?",
        "+- yes 0.2: failed in phase 1: 0.2",
        "`- no 0.8: A fails in phase 2?",
        "   +- yes 0.5: failed in phase 2: 0.4",
        "   `- no 0.5: completed: 0.4",
    ]


def test_a_chance_near_1_is_not_shown_as_1():
    assert [brief(value) for value in (1.0, 0.99975, 1 - 1e-9)] == ["1", "0.99975", "0.999999999000"]


@needs_dot
@pytest.mark.parametrize(
    "name",
    [
        '"]; evil [URL="x',
        "<script>a</script>",
        "&lt; &#60; &amp;",
        "\\N \\G \\n\\",
        "<b>{a|b}",
        '--> <g id="a"',
        "泵 é",
    ],
)
def test_a_name_reaches_the_svg_as_the_same_text(name):
    picture = Picture(name, [Node([name], Look.GATE, [Edge(1, name)]), Node([name], Look.COMPONENT)])
    root = ElementTree.fromstring(as_svg(picture))
    tags = {element.tag.split("}")[1] for element in root.iter()}
    assert [text.text.strip() for text in root.findall(".//{*}text")] == [name] * 4
    assert tags <= {"svg", "g", "polygon", "ellipse", "path", "text"}


@needs_dot
def test_control_characters_and_huge_names_are_drawn_harmlessly():
    picture = Picture("a\x1b[2J\nb\uffff", [Node(["x\x00\u202e", "y" * 40_000], Look.GATE)])
    assert not set(as_text(picture) + as_dot(picture)) & set("\x1b\x00\u202e")
    assert "x\\x00\\u202e" in "".join(ElementTree.fromstring(as_svg(picture)).itertext())


def test_without_graphviz_svg_says_what_to_install(monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(InputError, match="Install Graphviz"):
        as_svg(Picture("title", [Node(["a"], Look.GATE)]))
