"""The reference models and their right answers, and a comparison that is strict about small numbers."""

import json
import subprocess
import sys
from dataclasses import asdict, is_dataclass
from functools import cache
from pathlib import Path

import pytest

import phasewise

DATA = Path(__file__).parent / "data"
ARALIA = Path(__file__).parents[2] / "shared" / "acceptance" / "aralia"


def model_path(name):
    return DATA / "models" / f"{name}.yaml"


@cache
def library(name):
    return phasewise.load(model_path(name))


def expected_missions(name):
    """Pairs of the number of completed phases and one mission's right answer."""
    cases = json.loads((DATA / "expected" / f"{name}.json").read_text())
    return [
        (int(case["arguments"][case["arguments"].index("--completed") + 1]), mission)
        for case in cases
        if case["group"] == "missions"
        for mission in case["result"]["missions"]
    ]


def assert_matches(got, want, where="result"):
    """`got` has all that `want` has, to a relative 1e-9. A 0 must be exactly 0."""
    got = asdict(got) if is_dataclass(got) else got._asdict() if hasattr(got, "_asdict") else got
    if isinstance(want, dict):
        for key, value in want.items():
            assert_matches(got[key], value, f"{where}.{key}")
    elif isinstance(want, list):
        for number, pair in enumerate(zip(got, want, strict=True)):
            assert_matches(*pair, f"{where}[{number}]")
    else:
        assert got == (pytest.approx(want, rel=1e-9, abs=0) if isinstance(want, float) else want), where


def run(program, *arguments, **options):
    """One of the installed programs, as a user runs it."""
    command = [Path(sys.executable).parent / program, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)
