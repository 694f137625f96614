"""The engine in flight: a `Situation` becomes a `Belief`, and options are quantified given that."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from phasewise.cells.builder import CellBuilder
from phasewise.cells.lifetime import is_by_phase
from phasewise.diagram.effort import FLIGHT_NODE_LIMIT
from phasewise.diagram.library import Library
from phasewise.errors import InputError
from phasewise.evidence.belief import NO_DOUBTS, Belief, Doubts
from phasewise.evidence.estimator import Estimator
from phasewise.evidence.gate_evidence import DATED_TOGETHER
from phasewise.evidence.gate_structure import GateStructures
from phasewise.evidence.situation import Situation
from phasewise.mission.flight_join import FlightDiagrams, JoinJob
from phasewise.mission.prediction import HistoryTooUnlikely, Prediction
from phasewise.mission.results import Risk
from phasewise.model.elements import Mission, Phase
from phasewise.model.formula import events

Answer = TypeVar("Answer")

# Up to here, the first report that needs a gate's diagram gets one built for every gate, so that no later one waits.
_FEW_GATES = 500
_STILL_REPORTING = 5 * DATED_TOGETHER  # A gate whose last `ok` is younger will probably send another.


@dataclass(frozen=True, slots=True)
class Assessment:
    """The risks of some plans. One is None while a job among the `missing` has not been run."""

    risks: tuple[Risk | None, ...]
    missing: tuple[JoinJob, ...]
    left_out: tuple[int, ...] = ()
    doubts: Doubts = NO_DOUBTS


class Assessor:
    """Makes beliefs, from one thread at a time, and keeps the diagrams that any thread's predictions need.

    One that works `beside` another, in a thread of its own, reads that one's diagrams before it joins any.
    """

    def __init__(
        self, library: Library, *, node_limit: int = FLIGHT_NODE_LIMIT, beside: "Assessor | None" = None
    ) -> None:
        _refuse_by_phase(library)
        self.library = library
        self.diagrams: FlightDiagrams = FlightDiagrams(node_limit, beside.diagrams if beside else None)
        self.structures = GateStructures(library.model)
        self.node_limit = node_limit
        # Diagrams for gates open the modules above them, so they are put off until a report needs them.
        self._gates: frozenset[str] = frozenset()
        self._served: Situation | None = None  # the last that was found to lack nothing
        self._builders: dict[frozenset[str], CellBuilder] = (
            beside._builders if beside else {self._gates: CellBuilder(library)}
        )
        self._estimator = Estimator(self._builders[self._gates], self.structures, node_limit)

    def belief(self, situation: Situation) -> Belief:
        """The belief in this situation. The first report on a gate makes it build that gate's diagrams."""
        while job := self.lacking(situation):
            job.run()
        return self._estimator.belief(situation)

    def lacking(self, situation: Situation) -> JoinJob | None:
        """The slow work that `belief` would have to do first, if there is any."""
        gates = self.library.model.gates
        if (
            situation is self._served
            or len(self._gates) == len(gates)
            or gates.keys().isdisjoint(situation.reports.keys())
        ):
            self._served = situation
            return None
        needed = {
            name
            for name, report in situation.reports.items()
            if name in gates and (report.failed_by is not None or self.structures[name].rest)
        }
        if needed <= self._gates:
            return None
        wanted = frozenset(gates) if len(gates) <= _FEW_GATES else self._gates | needed
        if (builder := self._builders.get(wanted)) is None:
            return JoinJob(wanted, lambda: self._refine(wanted))
        if self._gates:
            self._builders.pop(self._gates, None)
        self._gates, self._estimator = wanted, Estimator(builder, self.structures, self.node_limit)
        return None

    def given(
        self,
        belief: Belief,
        question: Callable[[Prediction], Answer],
        routes: Sequence[tuple[Mission, int]] = (),
        *,
        wait: bool = True,
    ) -> Answer:
        """The answer to a question about the future. A history whose probability rounds to 0 gets no credit."""
        prediction = Prediction(belief, self.diagrams, routes, wait=wait)
        try:
            answer = question(prediction)
        except HistoryTooUnlikely:
            prediction = Prediction(belief.without_history(), self.diagrams, routes, wait=wait)
            answer = question(prediction)
        # An eviction between two calls must not take a diagram that these very options wait for.
        self.diagrams.cache.spare = 2 * prediction.diagrams_used + 2
        return answer

    def assess(self, situation: Situation, plans: Sequence[Sequence[Phase]], *, wait: bool = True) -> Assessment:
        """The risk of each plan, flown from now. Without `wait`, it joins nothing."""
        if not wait and (job := self.lacking(situation)):
            return Assessment((None,) * len(plans), (job,))

        def assessment(prediction: Prediction) -> Assessment:
            risks, belief = tuple(map(prediction.risk, prediction.courses(plans))), prediction.belief
            return Assessment(risks, tuple(map(self.diagrams.job, prediction.missing)), belief.left_out, belief.doubts)

        return self.given(self.belief(situation), assessment, wait=wait)

    def likely_beliefs(self, situation: Situation) -> Iterator[Belief]:
        """The belief as it is, and then those whose diagrams a likely next report would need.

        Either the gates that keep reporting say `ok` again, or the phase being flown proves impossible.
        """
        beliefs, gates, now = [self.belief(situation)], self.library.model.gates, situation.now
        again = {
            name: replace(report, working_at=now)
            for name, report in situation.reports.items()
            if name in gates and report.failed_by is None and report.working_at is not None
            if report.working_at > now - _STILL_REPORTING
        }
        if again:
            beliefs.append(self.belief(replace(situation, reports={**situation.reports, **again})))
        yield from beliefs
        if situation.flown:
            yield beliefs[-1].without_current_phase()

    def _refine(self, gates: frozenset[str]) -> None:
        from phasewise.diagram.compiler import refined

        if gates not in self._builders:
            library = refined(self.library, gates=self.structures.formulas(sorted(gates)))
            self._builders.setdefault(gates, CellBuilder(library))


def _refuse_by_phase(library: Library) -> None:
    """Refuses a `by_phase` component that some tree or gate uses."""
    model = library.model
    if offline := [name for name, component in model.components.items() if is_by_phase(component)]:
        used = {name for variable in library.variables.items for name in variable.names}
        used.update(event.name for formula in model.gates.values() for event in events(formula))
        for name in filter(used.__contains__, offline):
            raise InputError(
                f'component "{name}" has "by_phase", which has no meaning in flight, where phases come and go. '
                'Give it a "rate" or a "weibull" law.'
            )
