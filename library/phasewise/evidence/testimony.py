"""Turns the reports on gates and on members of common-cause groups into claims, and times at which components worked.

A failed gate holds now. An `ok` gate counts from the start of the phase in which it was reported, or from now while
the report is current: a moment of its own for every report would need a new diagram for every message. A member of a
group is a component to its users, so its reports count at their very moments.
"""

from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from phasewise.diagram.algebra import Bounds
from phasewise.diagram.library import Library
from phasewise.evidence.history import Claim, Condition, holding
from phasewise.evidence.reportable import Unit, unit_of
from phasewise.evidence.situation import ComponentReport
from phasewise.model.elements import Model
from phasewise.model.formula import Formula


@dataclass(frozen=True)
class Calendar:
    """The flight cut into stretches, at the start of each phase and at each `marks` moment. Boundary 0 is the start."""

    takeoff: float | None = None
    starts: Sequence[float] = (0.0,)  # of the phases, in seconds into the flight
    entries: Sequence[int] = (0,)  # the boundary at each of those
    marks: Mapping[float, int] = field(default_factory=dict)
    now: int = 0

    def since(self, time: float) -> float:
        return 0.0 if self.takeoff is None else max(time - self.takeoff, 0.0)


@dataclass
class Testimony:
    """`failures` come oldest first. Each of `soundness` has the names of the units that say so."""

    failures: list[tuple[str, Claim]] = field(default_factory=list)
    soundness: dict[Condition, list[str]] = field(default_factory=dict)
    working: dict[str, float] = field(default_factory=dict)  # by unit, the seconds into the flight that it vouches for
    contradicted: list[str] = field(default_factory=list)


class Units:
    """The units of one model, worked out when they are first reported."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._units: dict[str, Unit] = {}

    def __getitem__(self, name: str) -> Unit:
        if name not in self._units:
            self._units[name] = unit_of(self._model, name)
        return self._units[name]

    def formulas(self, names: Iterable[str]) -> list[Formula]:
        """What needs a diagram, if these units are reported on."""
        return list(dict.fromkeys(formula for name in names for formula in (self[name].whole, *self[name].rest)))


class Witness:
    """For a library that has diagrams for the units that need them."""

    def __init__(self, library: Library, units: Units) -> None:
        self._library = library
        self._units = units
        self._rest: dict[str, list[tuple[Bounds, bool]]] = {}

    def hear(
        self,
        reports: Mapping[str, ComponentReport],
        failed_components: Mapping[str, float],
        calendar: Calendar,
        now: float,
        current_since: float,
    ) -> Testimony:
        """All times are on the reports' clock."""
        testimony, members, elapsed = Testimony(), self._library.model.members, calendar.since(now)
        sound: dict[tuple[int, Bounds, bool], list[str]] = {}
        failures = []
        for name, report in reports.items():
            failed_at = None
            if report.failed_by is not None:
                offset = calendar.since(report.failed_by)
                failed_at = 0 if not offset else calendar.marks[offset] if name in members else calendar.now
                failures.append((report.failed_by, name, failed_at))
            if (working_at := report.working_at) is None:
                continue
            if name in members:
                time, boundary = calendar.since(working_at), -1
            elif working_at >= current_since and failed_at is None:
                time, boundary = elapsed, calendar.now
            else:
                phase = bisect_right(calendar.starts, calendar.since(working_at)) - 1
                time, boundary = calendar.starts[phase], calendar.entries[phase]
            if failed_components and any(
                failed_by <= working_at and calendar.since(failed_by) <= time and part in self._units[name].components
                for part, failed_by in failed_components.items()
            ):
                testimony.contradicted.append(name)
                continue
            testimony.working[name] = time
            if failed_at is None or boundary < failed_at:
                for tree, coherent in self._rest_of(name):
                    sound.setdefault((boundary, tree, coherent), []).append(name)
        for _, name, boundary in sorted(failures):
            testimony.failures.append((name, (holding(self._library.gates[self._units[name].whole], boundary),)))
        for (boundary, tree, coherent), names in sorted(sound.items()):
            testimony.soundness[Condition(boundary, tree, False, coherent)] = names
        return testimony

    def _rest_of(self, name: str) -> list[tuple[Bounds, bool]]:
        if name not in self._rest:
            trees = (self._library.gates[formula] for formula in self._units[name].rest)
            self._rest[name] = [(tree.diagram, tree.coherent) for tree in trees]
        return self._rest[name]
