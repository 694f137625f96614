"""The Aralia trees against SCRAM, each from its XML file to its probability. They are not part of this project.

Set ARALIA to the folder that holds them: `input/Aralia` of SCRAM's source has all 43.
"""

import os
import re
import shutil
import subprocess
from functools import partial
from math import isclose
from pathlib import Path

import phasewise
from benchmarks.commands import analyze, gap, spelled
from benchmarks.measuring import Row, shown, side_by_side, slower, timed
from tests.reference import ARALIA

TOO_HARD_FOR_SCRAM = ("das9701", "nus9601")
# The 13 that the acceptance cases leave out. Keep them out of all tuning, so that they show how it carries over.
HELD_OUT = (
    *("baobab3", "das9201", "das9204", "das9207", "das9601", "edf9203", "edf9206"),
    *("edfpa14p", "edfpa15b", "edfpa15q", "ftr10", "isp9603", "isp9606"),
)


def in_process(path):
    library = phasewise.load(path)
    [risk] = map(phasewise.Analyst(library).quantify, library.model.missions)
    return risk


def scram(path):
    command = ["scram", "--bdd", "--probability", "true", "-l", "1", path]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return float(re.search(r'<sum-of-products[^>]* probability="([^"]+)"', report)[1])


def set_rows(name, paths, at_most):
    times, agreeing = [], 0
    for path in paths:
        (mission, _), risk, probability = analyze(path), in_process(path), scram(path)
        agreeing += (
            risk.exact and mission["failure"] == risk.failure and isclose(risk.failure, probability, rel_tol=1e-5)
        )
        times.append(side_by_side([partial(call, path) for call in (analyze, in_process, scram)], 3))
    commands, one_process, peer = map(sum, zip(*times, strict=True))
    count, wins = len(paths), sum(ours < theirs for ours, _, theirs in times)
    yield Row(
        f"{count} {name} trees: exact, and equal to SCRAM", f"{agreeing}", f"of {count}", "", "all", agreeing == count
    )
    yield slower(f"{count} {name} trees, command against command (ahead on {wins})", commands, "SCRAM", peer, at_most)
    yield slower(f"{count} {name} trees in one warm process; SCRAM starts for each", one_process, "SCRAM", peer, 0.33)


def rows():
    folder = Path(os.environ.get("ARALIA", ARALIA))
    if not (folder.is_dir() and shutil.which("scram")):
        yield Row("Aralia: needs scram, and the trees in the folder $ARALIA")
        return
    paths = {path.stem: path for path in sorted(folder.glob("*.xml"))}
    for name, chosen, at_most in (
        ("tuning", [path for stem, path in paths.items() if stem not in TOO_HARD_FOR_SCRAM + HELD_OUT], 0.75),
        ("held-out", [paths[stem] for stem in HELD_OUT if stem in paths], 1.5),
    ):
        yield from set_rows(name, chosen, at_most) if chosen else [Row(f"Aralia: $ARALIA has no {name} trees")]
    for stem in filter(paths.__contains__, TOO_HARD_FOR_SCRAM):
        seconds, (mission, megabytes) = timed(partial(analyze, paths[stem]))
        bounds = mission["failure"], mission.get("failure_lower")
        holds = seconds <= 60 and megabytes <= 4000 and gap(*bounds) <= 0.02
        yield Row(stem, f"{shown(seconds)}, {megabytes:.0f} MB", "", spelled(*bounds), "2%, in 1 min and 4 GB", holds)
