"""The explaining commands and the report, as a user calls them."""

import csv
import io
import json
import re
import shlex
import shutil
import sys
from base64 import b64decode
from html.parser import HTMLParser
from math import expm1, fsum
from pathlib import Path

import pytest

from phasewise.commands import main
from tests.explain.worlds import exactly, mission_of
from tests.reference import model_path, run

ANDREWS, PRESCOTT, SOMANI = map(model_path, ("andrews2008", "prescott2009", "somani"))
EVIL = "=<img src=x onerror=a()>{{7*7}}[bold]&lt;"


@pytest.fixture
def phasewise(monkeypatch, capsys, tmp_path):
    def call(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["phasewise", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        out, err = capsys.readouterr()
        assert (stopped.value.code or 0) == status, err
        return out + err

    monkeypatch.chdir(tmp_path)
    return call


def saved(tmp_path, data):
    path = tmp_path / "model.json"
    path.write_text(json.dumps({"format": 1, "name": "test", **data}))
    return path


@pytest.fixture
def hostile(tmp_path):
    name, task = f"{EVIL}c", f"{EVIL}t"
    return saved(
        tmp_path,
        {
            "name": f"</title>{EVIL}\x1b[2J",
            "components": {name: {"modes": {EVIL: {"rate": "1/h"}, "b": {"rate": "1/h"}}}},
            "factors": {f"{EVIL}f": {"probability": 0.5}},
            "gates": {f"{EVIL}g": f'"{name}"."{EVIL}" and "{EVIL}f"'},
            "tasks": {task: {"fails": f'"{EVIL}g"', "degrades": f'"{name}"'}},
            "missions": {f'{EVIL}"m': {"phases": [{"task": task, "duration": "1 h"}] * 2}},
        },
    )


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text += data

    def values(self, attribute):
        return [value for name, value in self.attributes if name == attribute]


def table(path):
    return list(csv.DictReader(io.StringIO(path.read_text(encoding="utf-8-sig"))))


def test_modes_come_in_notation_and_in_words_and_as_json_and_csv(phasewise, tmp_path):
    text = phasewise("modes", ANDREWS, "--phase", 2)
    assert "~A[1] ~B[1] D[1]" in text
    assert "D fails in phase 1, while A works through phase 1 and B works through phase 1" in text
    results = json.loads(phasewise("modes", ANDREWS, "--json", "--csv", "modes.csv"))["results"]
    assert fsum(result["total"] for result in results) == exactly(0.6139)
    [row] = [row for row in table(tmp_path / "modes.csv") if (row["phase"], row["kind"]) == ("2", "transition")]
    assert (row["notation"], float(row["probability"])) == ("~A[1] ~B[1] D[1]", exactly(0.072))


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["modes", ANDREWS, "--overall", "--limit", 2], "the likeliest 2 failure modes"),
        (["modes", ANDREWS, "--no-working"], "--working shows it"),
        (["paths", PRESCOTT, "--mission", "example"], "on 12 paths, of which 3 vanish"),
        (["paths", model_path("uav_small"), "--mission", "hop", "--effort", "none", "--limit", 2], "too many to trace"),
        (["combinations", SOMANI, "--mission", "t2_XYZ"], "the mission's failure, 3.99301e-03"),
        (["cutsets", model_path("vyzaite2007"), "--task", "climb"], "15 minimal cut sets, the likeliest 10"),
        (["cutsets", model_path("vyzaite2007"), "--modules"], "is a module of"),
        (["curve", SOMANI, "--mission", "t2_XYZ", "--shortcuts"], "It ends at 2.24383 times the exact figure"),
        (["consequences", ANDREWS, "--max-boxes", 3], "Pruned to 3 decision boxes"),
        (["consequences", ANDREWS, "--compare-orderings", "--method", 1], "event-criticality"),
        (["consequences", ANDREWS, "--whole-mission", "--order", "D1, D2"], "example, failed: 0.613900"),
        (["draw", PRESCOTT, "--task", "task3", "--bdd"], "BDD: task3 fails, 3 nodes"),
    ],
)
def test_each_command_says_what_it_found(phasewise, arguments, expected):
    assert expected in " ".join(phasewise(*arguments).split())


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["modes", PRESCOTT], 'choose a mission with --mission. The missions are "example" and "repeated"'),
        (["modes", ANDREWS, "--phase", 5], "has phases 1 to 4"),
        (["modes", ANDREWS, "--csv", ANDREWS], "this is the model itself"),
        (["paths", ANDREWS, "--ordering", "topdown"], 'Did you mean "top-down"?'),
        (["cutsets", ANDREWS, "--task", "tow"], 'Did you mean "two"?'),
        (["cutsets", PRESCOTT, "--task", "task3", "--mission", "repeated"], 'no phase with the task "task3"'),
        (["draw", ANDREWS, "--task", "one", "--degrades"], "has no minor fault"),
        (["draw", ANDREWS, "--task", "one", "-o", "tree.png"], "must end in .txt, .dot, .gv or .svg"),
        (["consequences", ANDREWS, "-o", "a.txt", "--csv", "a.txt"], "two results would go to this one file"),
        (["report", ANDREWS, "-o", "."], "this is a folder"),
        (["report", ANDREWS, "--mission", "exampel"], 'Did you mean "example"?'),
    ],
)
def test_bad_input_is_refused_with_its_cause(phasewise, arguments, expected):
    assert expected in phasewise(*arguments, status=2)


def test_the_name_of_a_picture_says_its_format(phasewise, tmp_path):
    phasewise("consequences", ANDREWS, "-o", "out/diagram.dot")
    phasewise("draw", ANDREWS, "--task", "one", "-o", "tree.txt")
    assert (tmp_path / "out/diagram.dot").read_text().startswith("digraph")
    assert (tmp_path / "tree.txt").read_text().startswith("Fault tree: one fails")


@pytest.mark.parametrize("command", ["modes", "cutsets", "paths", "combinations", "curve", "consequences"])
def test_names_stay_text_in_the_terminal_and_in_csv(phasewise, hostile, tmp_path, command):
    assert EVIL in phasewise(command, hostile, "--csv", "out.csv")
    cells = [cell for row in table(tmp_path / "out.csv") for cell in row.values()]
    assert any(EVIL in cell for cell in cells)
    assert not any(cell.startswith("=") for cell in cells)


def test_names_stay_text_in_the_page(phasewise, hostile, tmp_path):
    phasewise("report", hostile, "--shortcuts")
    page = Page(tmp_path / "report.html")
    assert not page.tags & {"img", "script"}
    assert not page.values("onerror")
    assert "\x1b" not in page.text
    assert all(f"{EVIL}{ending}" in page.text for ending in ("c", "t", "f", '"m'))


def test_the_page_holds_every_part_and_needs_nothing_else(phasewise, tmp_path):
    phasewise("report", ANDREWS, "-o", "page.html", "--csv", "tables")
    page = Page(tmp_path / "page.html")
    for part in ("Missions compared", "0.6139", "Risk over time", "Importance by phase", "51.9%", "D fails in phase 4"):
        assert part in page.text
    assert ("<svg width" in (tmp_path / "page.html").read_text(encoding="utf-8")) == bool(shutil.which("dot"))
    links, ids = page.values("href"), page.values("id")
    downloads = [link for link in links if link.startswith("data:text/csv")]
    assert not page.values("src")
    assert len(ids) == len(set(ids))
    assert all(link[1:] in ids for link in links if link not in downloads)
    assert len(downloads) == 8
    for name, link in zip(page.values("download"), downloads, strict=True):
        assert b64decode(link.split(",")[1]).decode() == (tmp_path / "tables" / name).read_text(encoding="utf-8")
    assert fsum(float(row["total"]) for row in table(tmp_path / "tables/consequences.csv")) == exactly(1)


def test_without_graphviz_the_page_has_text_pictures_and_says_why(phasewise, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert "warning: SVG pictures need" in phasewise("report", ANDREWS)
    page = Page(tmp_path / "report.html")
    assert "Install Graphviz" in page.text
    assert "+- yes 0.1: failed in phase 1: 0.1" in page.text


def test_past_the_node_limit_the_page_gives_bounds_and_says_what_is_missing(phasewise, tmp_path):
    said = phasewise("report", model_path("uav_small"), "--mission", "hop", "--node-limit", 60, "--effort", "none")
    page = Page(tmp_path / "report.html")
    assert "warning:" in said
    assert all(text in page.text for text in ("Bounds only", "Not worked out", "Upper bound on the probability"))


@pytest.mark.parametrize(("tree", "expected"), [("false", "This mission cannot fail"), ("true", "always")])
def test_a_certain_mission_of_no_length_has_a_page(phasewise, tmp_path, tree, expected):
    data = mission_of([tree], "A")
    data["missions"]["mission"]["phases"][0]["duration"] = "0 s"
    phasewise("report", saved(tmp_path, data), "--shortcuts")
    assert expected in Page(tmp_path / "report.html").text


def test_common_causes_objectives_and_random_durations_are_explained(phasewise, tmp_path):
    data = mission_of(["A and B", "A and B", "C"], "ABC", common_causes={"pair": {"members": ["A", "B"], "beta": 0.5}})
    mission = data["missions"]["mission"]
    mission["needs"] = 2
    for phase in mission["phases"][:2]:
        data["tasks"][phase["task"]]["degrades"] = "C"
    mission["phases"][1]["value"] = 1
    mission["phases"][0] |= {"value": 3, "duration": {"uniform": {"min": "0 h", "max": "2 h"}}}
    path = saved(tmp_path, data)
    said = phasewise("cutsets", path, "--task", "t1")
    assert f"{-expm1(-0.05):.5e}   pair.common" in said
    assert "hold each at its mean" in said
    assert "hold each at its mean" in phasewise("paths", path)
    phasewise("report", path)
    text = " ".join(Page(tmp_path / "report.html").text.split())
    assert all(part in text for part in ("Random durations", "2 of its 2 objectives", "Phase 1 earns its value"))


def test_every_example_in_the_manual_runs_and_prints_what_it_shows(phasewise, tmp_path):
    root = Path(__file__).parents[2]
    for folder in ("config", "tests"):
        (tmp_path / folder).symlink_to(root / folder)
    blocks = re.findall(r"```console\n(.*?)```", (root / "docs/explanations.md").read_text(encoding="utf-8"), re.S)
    examples = [example.splitlines() for block in blocks for example in block.split("$ phasewise ")[1:]]
    assert examples
    for command, *shown in (example for example in examples if ".svg" not in example[0] or shutil.which("dot")):
        printed = " ".join(phasewise(*shlex.split(command)).split())
        assert all(" ".join(line.split()) in printed for line in shown if line != "..."), command


@pytest.mark.parametrize("command", ["combinations", "consequences", "curve", "cutsets", "draw", "modes", "paths"])
def test_an_inner_gate_can_be_explained_as_the_top(command, tmp_path):
    events = "".join(
        f'<define-basic-event name="{n}"><float value="0.1"/></define-basic-event>' for n in ("aa", "bb", "zz")
    )
    (tree := tmp_path / "tree.xml").write_text(
        '<opsa-mef><define-fault-tree name="t">'
        '<define-gate name="top"><or><gate name="inner"/><basic-event name="zz"/></or></define-gate>'
        '<define-gate name="inner"><and><basic-event name="aa"/><basic-event name="bb"/></and></define-gate>'
        f"{events}</define-fault-tree></opsa-mef>"
    )
    done = run("phasewise", command, tree, "--top-gate", "inner")
    assert (done.returncode, "inner" in done.stdout, "zz" in done.stdout) == (0, True, False), done.stderr
