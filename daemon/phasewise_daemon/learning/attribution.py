"""Which parts a flight's monitors watched, and which may have caused each failure that they saw.

A part is watched while its failure alone, after those so far, would fail some name that is being reported `ok`. The
same test gives a failure's possible causes, so a part gains hours exactly while it could have been blamed.
"""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from graphlib import TopologicalSorter
from itertools import pairwise

import numpy as np

from phasewise.model.elements import Model
from phasewise.model.formula import Constant, Event, Formula, Operator, events, names_under
from phasewise.model.laws import ByPhase, Chance, Exponential, Life
from phasewise_daemon.learning.observation import ObservedFlight

# Monitors differ in how soon they notice, so failures this close together may have one cause.
_TOGETHER = 15.0
_ALL = -1


@dataclass(frozen=True, slots=True)
class _Cause:
    """A component's mode, or a factor. `key` is what the model file calls it, which for a common cause is a member."""

    event: Event
    key: str
    law: Life | Chance
    age: float = 0.0
    stress: Mapping[str, float] = field(default_factory=dict)
    shared: bool = False


@dataclass(frozen=True, slots=True)
class SeenFailure:
    """Names that failed together, `t` seconds after lift-off. `causes` has each possible one's share of the hazard."""

    t: float
    names: tuple[str, ...]
    causes: dict[str, float]


@dataclass(slots=True)
class FlightTally:
    """By part: the `seconds` watched, those times the stress, and the failures `expected` in them."""

    seconds: Counter[str] = field(default_factory=Counter)
    stressed: Counter[str] = field(default_factory=Counter)
    expected: Counter[str] = field(default_factory=Counter)
    failures: list[SeenFailure] = field(default_factory=list)


class Attribution:
    """Tallies flights against one model. Each of its causes is one bit of a mask, so that all are tried at once."""

    def __init__(self, model: Model) -> None:
        self._model, self._causes = model, list(_causes_of(model))
        self._inputs = {name: {event.name for event in events(gate)} for name, gate in model.gates.items()}
        self._gates = [name for name in TopologicalSorter(self._inputs).static_order() if name in model.gates]
        self._masks: dict[frozenset[Event], dict[Event, int]] = {}
        self._alone = 1 << len(self._causes)  # The bit for "no further failure".

    def knows(self, name: str) -> bool:
        return name in self._model.components or name in self._model.gates

    def tally(self, flight: ObservedFlight, effects: Collection[str] = ()) -> FlightTally:
        """The flight's hours and failures, until the model says that the aircraft is lost.

        A name among the `effects` has not failed by itself if another failure accounts for what its monitor saw.
        """
        tally, watches = FlightTally(), {name: each for name, each in flight.watches.items() if self.knows(name)}
        failed = frozenset(Event(name) for name in flight.faulty if self.knows(name))
        waiting = sorted((each.end, name) for name, each in watches.items() if each.failed)
        begins = [t for t, _ in flight.phases]
        moments = {0.0, *begins, *(t for each in watches.values() for t in (each.start, each.end))}
        for start, end in pairwise(sorted(moments)):
            phase = max(0, bisect_right(begins, start) - 1)
            task, length = flight.phases[phase][1], [*begins, flight.duration][phase + 1] - begins[phase]
            watched = [name for name, each in watches.items() if each.start <= start and end <= each.end]
            self._add_time(tally, self._exposed(watched, failed), task, start, end)
            if waiting and waiting[0][0] <= end:
                together = {name: watches[name].mode for t, name in waiting if t <= end + _TOGETHER}
                del waiting[: len(together)]
                working = [name for name in watched if name not in together and watches[name].end > end]
                hazards = [_hazard(cause, task, end, length) for cause in self._causes]
                parts = {name: mode for name, mode in together.items() if name not in effects}
                before, counted = failed, len(tally.failures)
                failed = self._explain(tally, end, parts, working, failed, hazards)
                if outside := self._outside_causes(tally.failures[counted:], before, hazards):
                    tally.failures[counted:] = [SeenFailure(end, tuple(parts), outside)]
                for name in (name for name in together if name in effects):
                    if not self._is_lost(task, failed) and not self._is_accounted_for(name, failed, parts):
                        failed = self._explain(tally, end, {name: together[name]}, working, failed, hazards)
                    failed |= {Event(name)}
                if self._is_lost(task, failed):
                    break  # What breaks in the crash is no failure in flight.
        return tally

    def _is_lost(self, task: str, failed: frozenset[Event]) -> bool:
        tree = self._model.tasks.get(task)
        return tree is not None and bool(_mask(tree.fails, self._evaluated(failed)) & self._alone)

    def _is_accounted_for(self, name: str, failed: frozenset[Event], just_failed: Collection[str]) -> bool:
        """Whether the gates that have this name as an input hold already, or depend on a name that has just failed."""
        above = [Event(gate) for gate, inputs in self._inputs.items() if name in inputs]
        if not names_under(above, self._model.gates).isdisjoint(just_failed):
            return True
        return bool(above) and all(self._evaluated(failed)[gate] & self._alone for gate in above)

    def _outside_causes(
        self, failures: list[SeenFailure], before: frozenset[Event], hazards: list[float]
    ) -> dict[str, float]:
        """The factors that alone fail a gate which it takes several of these failures to fail, with their shares.

        Jamming, say, is far likelier than two receivers that break within seconds of each other.
        """
        if len(failures) < 2:
            return {}
        singly = [self._evaluated(before | set(map(Event, each.names))) for each in failures]
        jointly = self._evaluated(before | {Event(name) for each in failures for name in each.names})
        mask = 0
        for gate in map(Event, self._gates):
            if jointly[gate] & self._alone and not any(masks[gate] & self._alone for masks in singly):
                mask |= self._evaluated(before)[gate]
        found = {
            cause.key: hazards[bit]
            for bit, cause in enumerate(self._causes)
            if mask >> bit & 1 and hazards[bit] and cause.key in self._model.factors
        }
        return {name: hazard / math.fsum(found.values()) for name, hazard in found.items()}

    def _add_time(self, tally: FlightTally, causes: Iterable[_Cause], task: str, start: float, end: float) -> None:
        expected, seconds, stressed = dict[str, float](), {}, {}
        for cause in causes:
            if not isinstance(cause.law, Chance):
                stress = cause.stress.get(task, 1.0)
                hazard = cause.law.cumulative_hazard(np.array([cause.age + start]), np.array([end - start]))
                expected[cause.key] = expected.get(cause.key, 0.0) + stress * hazard.item()
                if not cause.shared:
                    seconds[cause.key], stressed[cause.key] = end - start, stress * (end - start)
        tally.seconds.update(seconds)
        tally.stressed.update(stressed)
        tally.expected.update(expected)

    def _exposed(self, names: Iterable[str], failed: frozenset[Event]) -> list[_Cause]:
        mask = 0
        for name in names:
            mask |= self._failing(name, failed)
        return [cause for bit, cause in enumerate(self._causes) if mask >> bit & 1]

    def _explain(
        self,
        tally: FlightTally,
        t: float,
        together: Mapping[str, str | None],
        working: list[str],
        failed: frozenset[Event],
        hazards: list[float],
    ) -> frozenset[Event]:
        """Tallies the fewest failures that explain these names. Returns all that is then taken to have failed.

        A cause is passed over if another explains more, or contradicts fewer of the names that are still working.
        """
        while left := [name for name in together if not self._evaluated(failed).get(Event(name), 0) & self._alone]:
            explained = [self._failing(name, failed, together[name]) for name in left]
            contradicted = [self._failing(name, failed) for name in working]
            merits = {
                bit: (-sum(mask >> bit & 1 for mask in contradicted), count)
                for bit, hazard in enumerate(hazards)
                if hazard > 0 and (count := sum(mask >> bit & 1 for mask in explained))
            }
            if not merits:
                tally.failures.append(SeenFailure(t, tuple(left), {}))
                return failed | set(map(Event, left))
            likeliest = max(merits, key=lambda bit: (merits[bit], hazards[bit]))
            effects = [mask >> likeliest & 1 for mask in explained]
            rivals = [
                bit
                for bit, merit in merits.items()
                if merit == merits[likeliest] and [mask >> bit & 1 for mask in explained] == effects
            ]
            total, shares = math.fsum(hazards[bit] for bit in rivals), dict[str, float]()
            for bit in rivals:
                shares[self._causes[bit].key] = shares.get(self._causes[bit].key, 0.0) + hazards[bit] / total
            names = tuple(name for name, effect in zip(left, effects, strict=True) if effect)
            tally.failures.append(SeenFailure(t, names, shares))
            failed |= {self._causes[likeliest].event, *map(Event, names)}
        return failed

    def _failing(self, name: str, failed: frozenset[Event], mode: str | None = None) -> int:
        """The causes that would each make this name fail, which it has not yet."""
        masks = self._evaluated(failed)
        whole = masks.get(Event(name), 0)
        return 0 if whole & self._alone else masks.get(Event(name, mode), whole)

    def _evaluated(self, failed: frozenset[Event]) -> dict[Event, int]:
        """For each name and mode, the causes with which it holds, on top of what has failed."""
        if (masks := self._masks.get(failed)) is None:
            masks = dict.fromkeys([*failed, *(Event(event.name) for event in failed)], _ALL)
            spent = {event.name for event in failed}
            for bit, cause in enumerate(self._causes):
                for event in {cause.event, Event(cause.event.name)} if cause.event.name not in spent else ():
                    masks[event] = masks.get(event, 0) | 1 << bit
            for name in self._gates:
                masks.setdefault(Event(name), _mask(self._model.gates[name], masks))
            if len(self._masks) > 1000:
                self._masks.clear()
            self._masks[failed] = masks
        return masks


def _causes_of(model: Model) -> Iterator[_Cause]:
    own = {member.own: name for name, member in model.members.items()}
    shared = {part: name for name, member in model.members.items() for part in member.shared}
    for name, component in model.components.items():
        for mode in component.modes:
            if mode.law is not None and not isinstance(mode.law, ByPhase):
                key = own.get(name) or shared.get(name) or (name if mode.name is None else f"{name}.{mode.name}")
                yield _Cause(Event(name, mode.name), key, mode.law, component.age, component.stress, name in shared)
    yield from (_Cause(Event(name), name, law) for name, law in model.factors.items())


def _hazard(cause: _Cause, task: str, t: float, phase_length: float) -> float:
    """Per second. A factor's probability is spread over the phase."""
    law = cause.law
    if isinstance(law, Chance):
        law = Exponential(-math.log1p(-min(law.probability, 0.999)) / max(phase_length, 1.0))
    return float(cause.stress.get(task, 1.0) * law.hazard(np.array([cause.age]), np.array([t])).item())


def _mask(formula: Formula, masks: Mapping[Event, int]) -> int:
    if isinstance(formula, Event):
        return masks.get(formula, 0)
    if isinstance(formula, Constant):
        return _ALL if formula.value else 0
    inputs = [_mask(each, masks) for each in formula.inputs]
    if formula.operator is Operator.NOT:
        return ~inputs[0]
    if formula.operator is Operator.XOR:
        odd = 0
        for each in inputs:
            odd ^= each
        return odd
    needed = {Operator.OR: 1, Operator.AND: len(inputs)}.get(formula.operator, formula.threshold)
    at_least = [_ALL] + [0] * needed
    for each in inputs:
        for count in range(needed, 0, -1):
            at_least[count] |= at_least[count - 1] & each
    return at_least[needed]
