"""Failure modes (Andrews 2006, 2008) and phase failure combinations (Somani and Trivedi), most likely first.

The papers list an event's prime implicants. Each is a cut set of the phase's tree, times at which its members fail,
and one way for all else to get through the other phases. A vehicle has astronomically many such ways, so a mode here
is a cut set with all its implicants, and only the likeliest cut sets are ever looked at.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import reduce
from heapq import heappop, heappush
from itertools import islice
from math import prod

from phasewise.diagram.join import NO_FACTORS, Check
from phasewise.explain.conditions import Condition, Product
from phasewise.explain.limits import Budget, limited
from phasewise.explain.primes import Primes
from phasewise.explain.timeline import Timeline

FEW_VARIABLES = 12  # up to here, what must keep working is short enough to read
MOST_WAYS = 6
_MOST_CANDIDATES = 50_000
_MOST_EVALUATIONS = 1_000


class FailureKind(StrEnum):
    """Where in a phase the mission fails."""

    TRANSITION = "transition"
    IN_PHASE = "in_phase"
    COMBINATION = "combination"
    MINOR = "minor"


@dataclass(frozen=True, slots=True)
class FailureMode:
    """One way for an event to happen.

    `probability` is that of the event with this cut set holding. Modes overlap, so they add up to more than it. `ways`
    are the likeliest of its `way_count` implicants, and `span` is the cut set narrowed to the times in them.
    """

    cut_set: Product
    probability: float
    ways: tuple[Product, ...]
    way_count: int
    span: Product


@dataclass(frozen=True, slots=True)
class Causes:
    """An event's failure modes.

    Unless `complete` there may be more modes, and unless `ranked` one of those may be likelier than these.
    """

    kind: FailureKind
    phase: int
    probability: float
    modes: tuple[FailureMode, ...]
    complete: bool
    ranked: bool


@dataclass(frozen=True, slots=True)
class _Requirement:
    """An event to find the modes of. It needs one of `sources` to hold, and none of `barred`."""

    kind: FailureKind
    phase: int
    node: int
    sources: Sequence[Check]
    barred: Sequence[Check]


class Modes:
    """Finds a mission's failure modes.

    With `working`, a mode's ways say what else must keep working; without it, only when its own members fail.
    """

    def __init__(self, timeline: Timeline, *, working: bool | None = None) -> None:
        self.timeline = timeline
        self.working = timeline.library.variables.top <= FEW_VARIABLES if working is None else working
        self._primes = Primes(timeline.new_nodes(), timeline.subjects)
        self._problem = timeline.too_large("its failure modes")

    def of_phase(self, number: int, limit: int = 10) -> list[Causes]:
        """The causes of failing on entering the phase, and within it."""
        with limited(self._problem):
            return [self._causes(event, limit) for event in self._events(number)]

    def of_mission(self, limit: int = 10) -> list[Causes]:
        """The `limit` likeliest modes of all phases together, each with its own event, the likeliest first."""
        with limited(self._problem):
            events = [event for number in self.timeline.numbers for event in self._events(number)]
            found: list[tuple[float, Product, _Requirement]] = []
            ranked = True
            for event in sorted(events, key=lambda event: -self.timeline.probability(event.node)):
                best, _, sure = self._search(event, limit, found[-1][0] if len(found) == limit else 0.0)
                found = sorted(found + [(*entry, event) for entry in best], key=lambda entry: -entry[0])[:limit]
                ranked &= sure
            return [
                Causes(e.kind, e.phase, self.timeline.probability(e.node), (self._mode(e, c, p),), False, ranked)
                for p, c, e in found
            ]

    def combinations(self, limit: int = 10) -> list[Causes]:
        """For each phase, what meets its tree and no later one. Somani and Trivedi, section 5.2."""
        timeline, found, later = self.timeline, [], 0
        with limited(self._problem):
            for number in reversed(timeline.numbers):
                met = timeline.any_of(timeline.met(number))
                trees = dict.fromkeys(timeline.library.fails[task] for task in timeline.tasks[number:])
                barred = [Check(tree.diagram, number, NO_FACTORS, 1) for tree in trees if tree.coherent]
                node = timeline.nodes.unless(met, later)
                found.append(
                    self._causes(
                        _Requirement(FailureKind.COMBINATION, number, node, timeline.met(number), barred), limit
                    )
                )
                later = timeline.nodes.either(later, met)
        return found[::-1]

    def of_minor_fault(self, limit: int = 10) -> Causes:
        timeline = self.timeline
        with limited(self._problem):
            return self._causes(
                _Requirement(FailureKind.MINOR, 0, timeline.degraded(), timeline.minor_faults(), ()), limit
            )

    def _events(self, number: int) -> list[_Requirement]:
        timeline = self.timeline
        before = [timeline.at_end(number - 1)._replace(phase=NO_FACTORS)] if number > 1 else []
        return [
            _Requirement(
                FailureKind.TRANSITION, number, timeline.transition(number), [timeline.on_entry(number)], before
            ),
            _Requirement(FailureKind.IN_PHASE, number, timeline.in_phase(number), [timeline.at_end(number)], ()),
        ]

    def _causes(self, event: _Requirement, limit: int) -> Causes:
        best, complete, ranked = self._search(event, limit, 0.0)
        modes = tuple(self._mode(event, cut_set, probability) for probability, cut_set in best)
        return Causes(event.kind, event.phase, self.timeline.probability(event.node), modes, complete, ranked)

    def _search(self, event: _Requirement, limit: int, floor: float) -> tuple[list[tuple[float, Product]], bool, bool]:
        """The likeliest cut sets above `floor`, whether they are all, and whether they surely are the likeliest."""
        timeline, best = self.timeline, list[tuple[float, Product]]()
        if timeline.probability(event.node) <= floor:
            return best, True, True
        complete = ranked = True
        for tried, (bound, sure, cut_set) in enumerate(self._candidates(event)):
            if bound <= floor or tried > _MOST_EVALUATIONS + 3 * limit:
                return best, complete and sure and not bound, ranked and sure and bound <= floor
            ranked = sure
            if probability := timeline.probability(event.node, cut_set):
                complete &= len(best) < limit
                if probability > floor:
                    best = sorted([*best, (probability, cut_set)], key=lambda entry: -entry[0])[:limit]
                    floor = best[-1][0] if len(best) == limit else floor
        return best, complete and ranked, ranked

    def _candidates(self, event: _Requirement) -> Iterator[tuple[float, bool, Product]]:
        """Cut sets by a falling bound on their modes' probability, and whether that holds for all later ones too."""
        primes, timeline = self._primes, self.timeline
        primes.budget = Budget()
        holds, barred = (timeline.any_of(checks, primes.nodes) for checks in (event.sources, event.barred))
        family = primes.minus(primes.of(holds), primes.of(primes.nodes.both(holds, barred)))
        waiting: list[tuple[float, int, Product]] = []
        for drawn, (chance, cut_set) in enumerate(primes.likeliest(family)):
            while waiting and -waiting[0][0] >= chance:
                bound, _, ready = heappop(waiting)
                yield -bound, True, ready
            heappush(waiting, (-self._bound(event, cut_set, chance), drawn, cut_set))
            if drawn > _MOST_CANDIDATES:
                yield from ((-bound, False, ready) for bound, _, ready in sorted(waiting))
                return
        yield from ((-bound, True, ready) for bound, _, ready in sorted(waiting))

    def _bound(self, event: _Requirement, cut_set: Product, chance: float) -> float:
        """A cut set that is whole on entry does not fail the mission within the phase."""
        if event.kind is not FailureKind.IN_PHASE or any(c.subject.phase or not c.is_failure for c in cut_set):
            return chance
        before = prod(c.subject.chance(c.cells & c.subject.failed_by(event.phase - 1)) for c in cut_set)
        return min(chance, chance - before * (1 - 1e-12))

    def _mode(self, event: _Requirement, cut_set: Product, probability: float) -> FailureMode:
        primes = self._primes
        primes.budget = Budget()
        family = primes.of(self._narrowed(event.node, cut_set))
        ways = tuple(way for _, way in islice(primes.likeliest(family), MOST_WAYS))
        span = dict.fromkeys((condition.subject for condition in cut_set), 0)
        for way in ways:
            allowed = {condition.subject: condition.cells for condition in way}
            span = {subject: cells | allowed.get(subject, subject.possible) for subject, cells in span.items()}
        narrowed = tuple(Condition(*item) for item in span.items()) if len(ways) == primes.count(family) else cut_set
        return FailureMode(cut_set, probability, ways, primes.count(family), narrowed)

    def _narrowed(self, event: int, cut_set: Product) -> int:
        """The event where the cut set holds. Without `working`, all other variables take whatever values suit it."""
        source, target, budget = self.timeline.nodes, self._primes.nodes, self._primes.budget
        members = {condition.subject.level: condition.cells for condition in cut_set}
        copies = {0: 0, 1: 1}

        def copy(node: int) -> int:
            if node not in copies:
                level, branches = source.branches(node)
                budget.spend(4 * len(branches))
                if level in members or self.working:
                    kept = members.get(level, -1)
                    copies[node] = target.choice(level, [(c & kept, copy(child)) for c, child in branches if c & kept])
                elif self.timeline.coherent:  # then a working component never stands in the way
                    copies[node] = copy(branches[-1][1])
                else:
                    copies[node] = reduce(target.either, [copy(child) for _, child in branches])
            return copies[node]

        return reduce(
            target.both, [target.choice(level, [(cells, 1)]) for level, cells in members.items()], copy(event)
        )
