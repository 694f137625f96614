"""Watching processes from outside, through Linux's /proc."""

import sys
from pathlib import Path

import pytest

SIM = [sys.executable, "-c", "from phasewise_sim.commands import main; main()"]
# Busy cores must not fail an expectation: its time limit has tests of its own.
QUICKLY = ("--speed=5000", "--slack=500", "--wait=60s")

needs_proc = pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="needs Linux's /proc")


def _status(pid):
    """The state and the parent, or None once the process is gone."""
    try:
        state, parent = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[:2]
    except OSError:
        return None
    return state, int(parent)


def children(pid):
    everyone = (int(entry.name) for entry in Path("/proc").iterdir() if entry.name.isdigit())
    return {other for other in everyone if (status := _status(other)) and status[1] == pid}


def alive(pid):
    status = _status(pid)
    return status is not None and status[0] != "Z"


def listening(pid):
    """The addresses of the process's listening TCP sockets, in /proc's hexadecimal."""
    own = set()
    for descriptor in Path(f"/proc/{pid}/fd").iterdir():
        try:
            own.add(str(descriptor.readlink()))
        except OSError:
            continue
    tables = [table for table in (Path("/proc/net/tcp"), Path("/proc/net/tcp6")) if table.exists()]
    rows = [line.split() for table in tables for line in table.read_text().splitlines()[1:]]
    return [row[1] for row in rows if row[3] == "0A" and f"socket:[{row[9]}]" in own]
