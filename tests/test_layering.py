"""Imports run one way, simulators -> daemon -> library, and the two cores do no I/O."""

import ast
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
NO_IO = {"aiomqtt", "asyncio", "paho", "socket", "ssl", "structlog", "time"}
LAYERS = ["inputs", "model", "diagram", "cells", "evidence", "mission", "decision", "importance", "report"]


def imports(folder):
    files = sorted((ROOT / folder).rglob("*.py"))
    assert files
    for path in files:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path}: a relative import"
                yield path, node.module


@pytest.mark.parametrize(
    ("folder", "forbidden"),
    [
        ("library", {"phasewise_daemon", "phasewise_sim", "tests", *NO_IO}),
        ("daemon", {"phasewise_sim", "tests"}),
        ("simulators", {"tests"}),
        ("daemon/phasewise_daemon/core", NO_IO),
        ("library/phasewise/formats", {"phasewise.diagram", "phasewise.mission", "phasewise.commands"}),
        *(
            (f"library/phasewise/{layer}", {f"phasewise.{name}" for name in (*LAYERS[place + 1 :], "commands")})
            for place, layer in enumerate(LAYERS)
        ),
    ],
)
def test_nothing_imports_what_stands_above_it(folder, forbidden):
    wrong = [
        f"{path.relative_to(ROOT)} imports {module}"
        for path, module in imports(folder)
        if any(f"{module}.".startswith(f"{name}.") for name in forbidden)
    ]
    assert wrong == []


def test_no_two_classes_share_a_name():
    files = [path for folder in ("library", "daemon", "simulators") for path in (ROOT / folder).rglob("*.py")]
    nodes = (node for path in files for node in ast.parse(path.read_text()).body)
    names = Counter(node.name.lstrip("_") for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
