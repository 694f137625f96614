"""Runs the commands under two Pythons, and fails unless they print the same. `.ci/arm` calls it.

python same_numbers.py NATIVE_PYTHON OTHER_PYTHON tests/data
"""

import json
import math
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

# The accuracy that Phasewise promises. Equality is too much to ask: two machines' exp and log may round differently.
RELATIVE = 1e-9
ABSOLUTE_FOR_IMPORTANCE = 1e-12


def run(python: str, package: str, *arguments: object) -> str:
    program = f"from {package}.commands import main; main()"
    return subprocess.run(
        [python, "-c", program, *map(str, arguments)], stdout=subprocess.PIPE, check=True
    ).stdout.decode()


def analysis(python: str, *arguments: object) -> object:
    return json.loads(run(python, "phasewise", "analyze", *arguments, "--json"))


def differences(one: object, other: object, place: str) -> Iterator[tuple[bool, float]]:
    """For each pair of numbers, whether they are importances, and their difference. Anything else must be equal.

    The difference is relative, but for an importance below 1, which may itself be a small difference, absolute.
    """
    if isinstance(one, dict) and isinstance(other, dict) and one.keys() == other.keys():
        for key in one:
            yield from differences(one[key], other[key], f"{place}.{key}")
    elif isinstance(one, list) and isinstance(other, list) and len(one) == len(other):
        for index, pair in enumerate(zip(one, other, strict=True)):
            yield from differences(*pair, f"{place}[{index}]")
    elif isinstance(one, float) and isinstance(other, float):
        is_importance, size = "importance" in place, max(abs(one), abs(other))
        if not math.isclose(one, other, rel_tol=RELATIVE, abs_tol=ABSOLUTE_FOR_IMPORTANCE * is_importance):
            sys.exit(f"{place}: {one!r} here, but {other!r} there")
        yield is_importance, 0.0 if one == other else abs(one - other) / max(size, is_importance)
    elif one != other:
        sys.exit(f"{place}: {one!r} here, but {other!r} there")


def report(what: str, found: list[tuple[bool, float]]) -> None:
    if not found:
        sys.exit(f"{what}: there was nothing to compare")
    for kind, wanted in (("numbers", False), ("importances", True)):
        if sizes := [size for is_importance, size in found if is_importance == wanted]:
            print(f"{what}: {len(sizes):,} {kind}, {sizes.count(0):,} to the last bit, all within {max(sizes):.1e}")


def main(native: str, other: str, data: Path, scratch: Path) -> None:
    loaded: list[tuple[bool, float]] = []
    compiled: list[tuple[bool, float]] = []
    for model in sorted((data / "models").glob("*.yaml")):
        library = scratch / f"{model.stem}.pwl"
        run(native, "phasewise", "compile", model, "-o", library)
        here, there = (analysis(python, library, "--importance") for python in (native, other))
        loaded += differences(here, there, library.name)
        compiled += differences(analysis(native, library), analysis(other, model), model.name)
    report("libraries compiled here", loaded)
    report("models compiled there", compiled)

    replayed: list[tuple[bool, float]] = []
    for log in sorted((data / "flights").glob("*.jsonl")):
        case = json.loads(log.with_suffix(".expected.json").read_text())
        command = "replay", scratch / f"{case['model']}.pwl", log, "--max-risk", case["max_risk"]
        here, there = (
            [json.loads(line) for line in run(python, "phasewise_daemon", *command).splitlines()]
            for python in (native, other)
        )
        replayed += differences(here, there, log.name)
    report("replayed decisions", replayed)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(sys.argv[1], sys.argv[2], Path(sys.argv[3]), Path(folder))
