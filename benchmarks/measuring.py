"""A row of results, and the ways of timing that all rows share."""

import importlib
import time
from dataclasses import dataclass
from functools import cache
from statistics import median

import phasewise
from tests.reference import model_path


@dataclass(frozen=True)
class Row:
    measure: str
    ours: str = ""
    peer: str = ""
    result: str = ""
    target: str = ""
    holds: bool | None = None


def rows_of(group):
    return list(importlib.import_module(f"benchmarks.{group}_rows").rows())


def shown(seconds):
    unit, scale = ("s", 1) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-4 else ("µs", 1e6)
    return f"{seconds * scale:.3g} {unit}"


def slower(measure, ours, peer_name, peer, at_most):
    ratio = ours / peer
    return Row(
        measure, shown(ours), f"{peer_name} {shown(peer)}", f"{ratio:.2f} x", f"at most {at_most} x", ratio <= at_most
    )


def faster(measure, ours, peer_name, peer, at_least):
    ratio = peer / ours
    return Row(
        measure,
        shown(ours),
        f"{peer_name} {shown(peer)}",
        f"{ratio:.1f} x faster",
        f"at least {at_least} x",
        ratio >= at_least,
    )


def timed(call):
    start = time.perf_counter()
    result = call()
    return time.perf_counter() - start, result


def side_by_side(calls, repeats):
    """The median time of each. They take turns, so that a busy moment falls on all of them alike."""
    rounds = [[timed(call)[0] for call in calls] for _ in range(repeats)]
    return [median(times) for times in zip(*rounds, strict=True)]


@cache
def compiled(name):
    """As `phasewise compile` makes it."""
    return phasewise.load(model_path(name), effort="normal")
