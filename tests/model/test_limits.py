"""Oversize input is refused in a process that has too little memory to expand it."""

import json
import subprocess
import sys
import zipfile

import pytest

from tests.model.writing import basic, event, gate, mef, written

CAPPED_READER = """
import json, resource, sys
from pathlib import Path
from phasewise.errors import InputError
from phasewise.formats.reader import read_model
mapped = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (mapped + 300_000_000,) * 2)
results = {}
for path in map(Path, sys.argv[1:]):
    try:
        results[path.name] = f"read {len(read_model(path).gates)} gates"
    except InputError as error:
        results[path.name] = error.problems[-1]
print(json.dumps(results))
"""
TASKS = {"tasks": {"t": {"fails": False}}}


def doubling(first, step):
    return f"a0: &a0 {first}\n" + "".join(f"a{n + 1}: &a{n + 1} {step.replace('@', f'*a{n}')}\n" for n in range(60))


CASES = {
    "aliases.yaml": (lambda: doubling("x", "[@, @]"), "limit of 250,000 values"),
    "merges.yaml": (lambda: doubling("{k: 1}", "{<<: [@, @]}"), "limit of 250,000 values"),
    "long_alias.yaml": (lambda: f"a: &a {'x' * 20_000}\nb: [{'*a,' * 100_000}]", "limit of 250,000 values"),
    "long.yaml": (lambda: "a: [" + "1," * 3_000_000 + "]", "limit of 250,000 lines and commas"),
    "deep.yaml": (lambda: "a: " + "[" * 100_000, "limit of 30"),
    "deep.json": (lambda: "[" * 100_000, "limit of 30"),
    "dotted.toml": (lambda: "a." * 100_000 + "a = 1", "limit of 30"),
    "large.yaml": (lambda: "#" * 8_000_001, "limit of 8 MB"),
    "factors.json": (lambda: json.dumps({"factors": dict.fromkeys(range(1001)), **TASKS}), "the limit is 1,000"),
    "components.json": (lambda: json.dumps({"components": dict.fromkeys(range(50_001))}), "the limit is 50,000"),
    "phases.json": (
        lambda: json.dumps({"missions": {"m": {"phases": [{"task": "t", "duration": "1 s"}] * 1001}}, **TASKS}),
        "1,001 phases; the limit is 1,000",
    ),
    "terms.json": (lambda: json.dumps({"tasks": {"t": {"fails": "a or " * 110_000}}}), "limit of 200,000"),
    "mistakes.json": (
        lambda: json.dumps({"gates": {f"g{n}": f"h{n}" for n in range(1200)}, **TASKS}),
        "more problems than these 1,000",
    ),
    "wide.xml": (lambda: mef("<a/>" * 2_000_000), "limit of 500,000 XML elements"),
    "events.xml": (lambda: mef(gate("g", event("a")), "<define-basic-event/>" * 50_001), "the limit is 50,000"),
    "counts.xml": (
        lambda: mef(
            gate("g", '<cardinality min="1" max="1"><event name="a"/>' * 60 + event("a") + "</cardinality>" * 60),
            basic("a", 0),
        ),
        "read 60 gates",
    ),
    "workbook.yaml": (lambda: "components_from: parts.xlsx", "limit of 32 MB"),
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    with zipfile.ZipFile(folder / "parts.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        book.writestr("xl/sharedStrings.xml", bytes(33_000_000))
    paths = [written(folder, content(), name) for name, (content, _) in CASES.items()]
    return json.loads(subprocess.check_output([sys.executable, "-c", CAPPED_READER, *paths]))


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap needs Linux")
def test_input_past_a_limit_is_refused_within_a_memory_cap(results):
    assert {name: results[name] for name, (_, cause) in CASES.items() if cause not in results[name]} == {}
