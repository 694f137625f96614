"""Runs `phasewise analyze` as a user does, for the groups that time whole commands."""

import compileall
import json
import os
import subprocess
import sys
from functools import cache
from pathlib import Path

import phasewise


@cache
def _program():
    """Byte-compiled first, as pip leaves an installed package."""
    compileall.compile_dir(Path(phasewise.__file__).parent, quiet=1)
    return Path(sys.executable).parent / "phasewise"


def analyze(*arguments):
    """The one mission's result, and the process's peak memory in MB."""
    with subprocess.Popen([_program(), "analyze", *arguments, "--json"], stdout=subprocess.PIPE) as process:
        [mission] = json.load(process.stdout)["missions"]
        return mission, os.wait4(process.pid, 0)[2].ru_maxrss * 1024 / 1e6


def gap(failure, failure_lower):
    """How far the upper bound is above the lower, as a share of the lower; 0 for an exact result."""
    return 0.0 if failure_lower is None else failure / failure_lower - 1 if failure_lower else float("inf")


def spelled(failure, failure_lower):
    if failure_lower is None:
        return f"exact: {failure:.6g}"
    return f"{failure_lower:.5g} to {failure:.5g}: {100 * gap(failure, failure_lower):.2g}% apart"
