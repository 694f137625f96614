"""A mission's cause-consequence diagram (Vyzaite 2007, chapters 7 to 9): its size, its figures and its causes."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from phasewise.diagram.kernel import TooLarge
from phasewise.diagram.schemes import SCHEMES
from phasewise.explain.boxes import Box, Consequence, DecisionBox, Ending
from phasewise.explain.conditions import Condition, Product, simplified
from phasewise.explain.construction import COMPLETED, FAILED, MINOR, construct
from phasewise.explain.excerpt import excerpt
from phasewise.explain.likeliest import END, Continuation, likeliest
from phasewise.explain.limits import limited
from phasewise.explain.modes import Modes
from phasewise.explain.nodes import Nodes
from phasewise.explain.questions import Question, named_first, ordered
from phasewise.explain.structure import Structure
from phasewise.explain.timeline import Timeline

DEFAULT_SCHEME = "modified-top-down"


class Whole:
    """The complete, reduced diagram. Its figures come from its own boxes."""

    def __init__(
        self, order: Sequence[Question], nodes: Nodes, root: int, consequences: dict[int, Consequence]
    ) -> None:
        [self._root] = nodes.forest.keep([root])
        self._first = nodes.forest.terminals
        self._rows: list[list[int]] = nodes.forest.to_array().tolist()
        self._consequences = consequences
        self._terminals = {consequence: terminal for terminal, consequence in consequences.items()}
        self._answers: list[list[tuple[float, Condition]]] = []
        left: dict[int, int] = {}
        for question in order:
            subject, yes = question.subject, question.yes
            before = left.get(subject.level, subject.possible)
            no = Condition(subject, before & ~yes.cells)
            left[subject.level], reached = no.cells, subject.chance(before)
            self._answers.append([(answer.probability / reached if reached else 0.0, answer) for answer in (yes, no)])
        sizes = [0] * self._first
        for _, _, high, low in self._rows:
            sizes.append(1 + sizes[high] + sizes[low])
        self.decisions = sizes[self._root]

    def totals(self) -> dict[Consequence, tuple[float, int]]:
        """Each consequence's probability, and its number of boxes."""
        mass, boxes = [0.0] * (self._first + len(self._rows)), [0] * (self._first + len(self._rows))
        mass[self._root], boxes[self._root] = 1.0, 1
        for node, (level, _, *children) in reversed(list(enumerate(self._rows, self._first))):
            for (chance, _), child in zip(self._answers[level], children, strict=True):
                mass[child] += chance * mass[node]
                boxes[child] += boxes[node]
        return {consequence: (mass[end], boxes[end]) for consequence, end in self._terminals.items()}

    def causes(self, consequence: Consequence, limit: int) -> tuple[tuple[float, Product], ...]:
        """The disjoint paths to its boxes, simplified as in section 7.3.2, most likely first."""
        if not limit:
            return ()
        options = {self._terminals[consequence]: [Continuation(1.0, 1.0, (), END)]}
        for node, (level, _, *children) in enumerate(self._rows, self._first):
            ways = [
                Continuation(chance * options[child][0].best, chance, (answer,), child)
                for (chance, answer), child in zip(self._answers[level], children, strict=True)
                if child in options
            ]
            if ways:
                options[node] = sorted(ways, key=lambda way: -way.best)
        paths = islice(likeliest(self._root, lambda node: options.get(node, [])), limit)
        return tuple((probability, simplified(path) or ()) for probability, path in paths)

    def boxes(self, node: int | None = None, probability: float = 1.0) -> Box:
        node = self._root if node is None else node
        if node < self._first:
            return Ending({self._consequences[node]: probability})
        level, _, high, low = self._rows[node - self._first]
        (yes, question), (no, _) = self._answers[level]
        return DecisionBox(question, yes, no, self.boxes(high, probability * yes), self.boxes(low, probability * no))


@dataclass(frozen=True, slots=True)
class Outcome:
    """A consequence with its probability.

    Its causes are the paths to its `boxes`. Past the limit there are no boxes, and they are its failure modes.
    """

    consequence: Consequence
    probability: float
    boxes: int | None
    causes: tuple[tuple[float, Product], ...]
    ranked: bool = True


@dataclass(frozen=True, slots=True)
class CauseConsequence:
    """A mission's cause-consequence diagram.

    `decisions` counts the whole diagram's decision boxes, or is None past the limit. It has one more ending.
    """

    outcomes: tuple[Outcome, ...]
    decisions: int | None
    drawn: Box
    pruned: bool


def _consequences(timeline: Timeline, by_phase: bool) -> dict[int, Consequence]:
    last = len(timeline.tasks)
    phases = {FAILED + last - number: Consequence("failed", number) for number in timeline.numbers}
    minor = {MINOR: Consequence("minor")} if timeline.minor_faults() else {}
    return (phases if by_phase else {FAILED: Consequence("failed")}) | minor | {COMPLETED: Consequence("completed")}


def _whole(
    timeline: Timeline, structure: Structure, scheme: str, first: Sequence[str], method: int, by_phase: bool
) -> Whole | None:
    with suppress(TooLarge):
        order = named_first(first, ordered(timeline, structure, scheme, by_phase=by_phase))
        nodes, root = construct(timeline, order, method=method, by_phase=by_phase)
        return Whole(order, nodes, root, _consequences(timeline, by_phase))
    return None


def _event(timeline: Timeline, consequence: Consequence) -> int:
    failed = timeline.failed_by(len(timeline.tasks))
    if consequence.kind == "failed":
        return failed if consequence.phase is None else timeline.failure(consequence.phase)
    if consequence.kind == "minor":
        return timeline.degraded()
    return timeline.nodes.unless(1, timeline.nodes.either(failed, timeline.degraded()))


def _outcome_by_modes(modes: Modes, consequence: Consequence, limit: int) -> Outcome:
    if not limit or consequence.kind == "completed":
        found = []
    elif consequence.kind == "minor":
        found = [modes.of_minor_fault(limit)]
    else:
        found = modes.of_phase(consequence.phase, limit) if consequence.phase else modes.of_mission(limit)
    likeliest_modes = sorted((mode for each in found for mode in each.modes), key=lambda mode: -mode.probability)
    causes = tuple((mode.probability, mode.span) for mode in likeliest_modes[:limit])
    probability = modes.timeline.probability(_event(modes.timeline, consequence))
    return Outcome(consequence, probability, None, causes, all(each.ranked for each in found))


def cause_consequence(
    timeline: Timeline,
    *,
    method: int = 2,
    scheme: str = DEFAULT_SCHEME,
    first: Sequence[str] = (),
    by_phase: bool = True,
    limit: int = 5,
    most_drawn: int = 40,
    drawn_if_pruned: int | None = None,
) -> CauseConsequence:
    """Up to `most_drawn` decision boxes it is drawn whole. Each outcome lists up to `limit` causes."""
    with limited(timeline.too_large("its consequences")):
        whole = _whole(timeline, Structure(timeline.library), scheme, first, method, by_phase)
        consequences = _consequences(timeline, by_phase).values()
        if whole:
            totals = whole.totals()
            outcomes = [Outcome(each, *totals[each], whole.causes(each, limit)) for each in consequences]
        else:
            modes = Modes(timeline, working=False)
            outcomes = [_outcome_by_modes(modes, each, limit) for each in consequences]
        if whole and whole.decisions <= most_drawn:
            return CauseConsequence(tuple(outcomes), whole.decisions, whole.boxes(), False)
        events = {each: _event(timeline, each) for each in consequences}
        drawn = excerpt(timeline, events, drawn_if_pruned or most_drawn)
        return CauseConsequence(tuple(outcomes), whole.decisions if whole else None, drawn, True)


def box_counts(timeline: Timeline, method: int = 2) -> dict[str, tuple[int | None, int | None]]:
    """DecisionBox boxes by scheme, with each phase ordered in turn and with the mission as one: tables 7.1 and 7.2."""
    structure = Structure(timeline.library)

    def count(scheme: str, by_phase: bool) -> int | None:
        whole = _whole(timeline, structure, scheme, (), method, by_phase)
        return whole.decisions if whole else None

    with limited(timeline.too_large("its consequences")):
        return {scheme: (count(scheme, True), count(scheme, False)) for scheme in SCHEMES}
