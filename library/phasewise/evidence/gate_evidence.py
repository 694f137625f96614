"""The reports on gates, and on members of common-cause groups, as dated facts.

A gate did not hold at its last `ok`, and held at the first `failed` after that. The single components of its `or` are
known to have worked at that very moment, which changes only their cells. Each other fact needs a boundary in time, and
a diagram depends on the order of the boundaries. So that a steady stream of `ok`s keeps one order, those within 2 s of
each other are dated together, at the earliest, unless a failure lies between them.
"""

from bisect import bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from phasewise.cells.reported import KnownWorking
from phasewise.diagram.algebra import Bounds
from phasewise.diagram.library import Library
from phasewise.evidence.gate_structure import GateStructures
from phasewise.evidence.situation import ComponentReport

DATED_TOGETHER = 2.0  # seconds
AT_THE_START = -1  # in place of a moment's number

_FAILURE, _OK = range(2)  # At one time, a failure's boundary comes first.


class ClearTree(NamedTuple):
    """A tree that did not hold at the moment with this number."""

    moment: int
    tree: Bounds
    coherent: bool


@dataclass(frozen=True, slots=True)
class GateEvidence:
    """The facts, each with the number of one of the rising `moments`, which are seconds into the flight.

    `failures` come oldest first, and so does `clear`, which gives the gates whose reports say so. The `ok`s of the
    `contradicted` gates do not count, since one of their single components had been reported failed.
    """

    moments: tuple[float, ...]
    failures: tuple[tuple[str, int], ...]
    clear: Mapping[ClearTree, list[str]]
    known_working: KnownWorking
    contradicted: tuple[str, ...]


NO_GATE_EVIDENCE = GateEvidence((), (), {}, (), ())


class GateDating:
    """Dates the reports, for a library that has diagrams for the gates that need them."""

    def __init__(self, library: Library, structures: GateStructures) -> None:
        self._library = library
        self._structures = structures
        self._rest: dict[str, list[tuple[Bounds, bool]]] = {}

    def evidence(
        self, reports: Mapping[str, ComponentReport], failed_components: Mapping[str, float], takeoff: float
    ) -> GateEvidence:
        """The facts in these reports. Times are on the reports' clock, and on the ground `takeoff` is infinite."""
        failed = sorted((report.failed_by, name) for name, report in reports.items() if report.failed_by is not None)
        barriers = sorted(time - takeoff for time in (*failed_components.values(), *(time for time, _ in failed)))
        known_working, contradicted = [], []
        # By the failures before it, each tree's latest `ok`. Only a tree with `not` or `xor` needs its others too.
        latest: dict[tuple[int, Bounds, float], tuple[float, bool, list[str]]] = {}
        for name, report in reports.items():
            if (working_at := report.working_at) is None:
                continue
            components = self._structures[name].components
            if failed_components and any(
                at <= working_at and part in components for part, at in failed_components.items()
            ):
                contradicted.append(name)
                continue
            time = working_at - takeoff if working_at > takeoff else 0.0
            known_working.append((components, time))
            if report.failed_by is None or time < report.failed_by - takeoff:
                epoch = bisect_right(barriers, time) if time else AT_THE_START
                for tree, coherent in self._rest_of(name):
                    key = epoch, tree, 0.0 if coherent else time
                    newest, _, names = latest.get(key) or (time, coherent, [])
                    names.append(name)
                    latest[key] = max(newest, time), coherent, names
        dates = _dated_together((epoch, time) for (epoch, _, _), (time, _, _) in latest.items() if time)
        moments = sorted(
            {(time - takeoff, _FAILURE) for time, _ in failed if time > takeoff} | {(at, _OK) for at in dates.values()}
        )
        numbers = {moment: number for number, moment in enumerate(moments)}
        clear: dict[ClearTree, list[str]] = {}
        for (_, tree, _), (time, coherent, names) in latest.items():
            number = numbers[dates[time], _OK] if time else AT_THE_START
            clear.setdefault(ClearTree(number, tree, coherent), []).extend(names)
        return GateEvidence(
            tuple([time for time, _ in moments]),
            tuple([(name, numbers.get((time - takeoff, _FAILURE), AT_THE_START)) for time, name in failed]),
            dict(sorted(clear.items())),
            known_working,
            tuple(contradicted),
        )

    def _rest_of(self, gate: str) -> list[tuple[Bounds, bool]]:
        if gate not in self._rest:
            trees = (self._library.gates[formula] for formula in self._structures[gate].rest)
            self._rest[gate] = [(tree.diagram, tree.coherent) for tree in trees]
        return self._rest[gate]


def _dated_together(oks: Iterable[tuple[int, float]]) -> dict[float, float]:
    """The date of each time. Groups are formed from the newest back, among the times of one epoch."""
    groups: list[tuple[int, list[float]]] = []
    for epoch, time in sorted(oks, reverse=True):
        if groups and groups[-1][0] == epoch and groups[-1][1][0] - time <= DATED_TOGETHER:
            groups[-1][1].append(time)
        else:
            groups.append((epoch, [time]))
    return {time: times[-1] for _, times in groups for time in times}
