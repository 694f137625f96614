"""The Aralia trees against SCRAM, each from its XML file to its probability. They are not part of this project.

Set ARALIA to the folder that holds them: `input/Aralia` of SCRAM's source has the set.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from functools import partial
from math import isclose
from pathlib import Path

import phasewise
from benchmarks.measuring import Row, shown, slower, timed
from tests.reference import ARALIA

TOO_HARD_FOR_SCRAM = ("das9701", "nus9601")


def ours(path):
    library = phasewise.load(path)
    [risk] = map(phasewise.Analyst(library).quantify, library.model.missions)
    return risk


def scram(path):
    command = ["scram", "--bdd", "--probability", "true", "-l", "1", path]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return float(re.search(r'<sum-of-products[^>]* probability="([^"]+)"', report)[1])


def whole_command(path):
    """The result, and the process's peak memory in GB."""
    command = [Path(sys.executable).parent / "phasewise", "analyze", path, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        [mission] = json.load(process.stdout)["missions"]
        return mission, os.wait4(process.pid, 0)[2].ru_maxrss * 1024 / 1e9


def rows():
    folder = Path(os.environ.get("ARALIA", ARALIA))
    if not (folder.is_dir() and shutil.which("scram")):
        yield Row("Aralia: needs scram, and the trees in the folder $ARALIA")
        return
    paths = [path for path in sorted(folder.glob("*.xml")) if path.stem not in TOO_HARD_FOR_SCRAM]
    total = peer_total = agreeing = 0
    for path in paths:
        (seconds, risk), (peer_seconds, probability) = timed(partial(ours, path)), timed(partial(scram, path))
        total, peer_total = total + seconds, peer_total + peer_seconds
        agreeing += risk.exact and isclose(risk.failure, probability, rel_tol=1e-5)
    yield Row(
        "Aralia trees exact, and equal to SCRAM", f"{agreeing}", f"of {len(paths)}", "", "all", agreeing == len(paths)
    )
    yield slower("Aralia trees, total time", total, "SCRAM", peer_total, 1)
    for path in filter(Path.exists, (folder / f"{name}.xml" for name in TOO_HARD_FOR_SCRAM)):
        seconds, (mission, gigabytes) = timed(partial(whole_command, path))
        result = "exact: " if mission["exact"] else f"bounds: {mission['failure_lower']:.4g} to "
        yield Row(
            path.stem,
            f"{shown(seconds)}, {gigabytes:.1f} GB",
            "",
            f"{result}{mission['failure']:.6g}",
            "1 min and 4 GB",
            seconds <= 60 and gigabytes <= 4,
        )
