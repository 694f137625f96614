import io
import json
import random

import pytest
from ruamel.yaml import YAML

from phasewise.inputs import yaml_file
from phasewise.inputs.yaml_outline import outline_of
from tests.model.writing import MODEL, only_problem

TEXTS = ["a", "1:30:00", "a: b", "- x", "[y", "it's", '"q" or {z}', "# no", "one\ntwo: 2\n- three\n", "long, " * 30, ""]


def shape(data):
    if isinstance(data, dict):
        return {key: shape(value) for key, value in data.items()}
    return [shape(each) for each in data] if isinstance(data, list) else None


def random_data(pick, depth):
    kind = pick.choice([dict, list, str]) if depth else str
    members = [random_data(pick, depth - 1) for _ in range(pick.randrange(4) if kind is not str else 0)]
    if kind is dict:
        return {f"{pick.choice(['k', 'k k', 'k: ', '-k'])}{n}": each for n, each in enumerate(members)}
    return members if kind is list else pick.choice(TEXTS)


@pytest.mark.parametrize("flow", [False, None, True, "json"])
def test_the_outline_has_the_shape_of_the_data_however_it_is_dumped(flow):
    pick = random.Random(0)
    for _ in range(60):
        data = {"top": random_data(pick, 4), "last": "x"}
        dumper = YAML(typ="safe", pure=True)
        dumper.default_flow_style = flow
        dumper.indent(**pick.choice([{}, {"mapping": 4, "sequence": 4, "offset": 2}]))
        dumper.dump(data, stream := io.StringIO())
        text = json.dumps(data, indent=pick.choice([None, 2])) if flow == "json" else stream.getvalue()
        assert shape(outline_of(text, "f")) == shape(data), text


def test_the_outline_of_a_file_as_people_type_it_has_the_shape_of_its_data():
    text = f"""%YAML 1.2
---
# [a comment: {{
{MODEL}
more: &anchor   # a: b
  vote: {{fails: atleast(2, a, b), at: 1:30:00}}  # ]
  block: |
    k: v
    - x

  lines: a or
    b
  flow: [
    a,  # b, c
    {{k: v}},
  ]
  ? explicit
  : a: 1
    b: 2
  later:
    [1, 2]
"""
    assert shape(outline_of(text, "f")) == shape(yaml_file.load_yaml(text, "f").data)


@pytest.mark.parametrize(
    ("addition", "cause"),
    [
        ("factors:\n" + "".join(f"  f{n}: {{}}\n" for n in range(1001)), "1,001 factors"),
        ("missions:\n  m:\n    phases:\n" + "    - task: t\n      duration: 1 s\n" * 1001, "1,001 phases"),
        ("missions: {m: {phases: [" + "{value: 1}, " * 65 + "]}}", "65 objectives"),
        ("gates:\n  g: '" + "not " * 101 + "a'", "deeper than the limit of 100"),
        ("gates:\n  " + "g" * 201 + ": a", "limit of 200 characters"),
        (f"common_causes: {{g: {{members: {list(range(50))}, mgl: [0.1, 0.1]}}}}", "limit of 1,024"),
        ("x: " + "[" * 32 + "]" * 32, "limit of 30"),
    ],
    ids=lambda text: text[:20],
)
def test_a_long_file_past_a_limit_is_refused_before_the_parser_starts(tmp_path, monkeypatch, addition, cause):
    monkeypatch.delattr(yaml_file, "YAML")
    filling = "components:\n" + "".join(f"  c{n}: {{rate: 1e-4/h}}\n" for n in range(3000))
    assert cause in only_problem(tmp_path, filling + addition)
