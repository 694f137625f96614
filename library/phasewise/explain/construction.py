"""Vyzaite's (2007) two ways to construct a mission's cause-consequence diagram, section 7.3.

The diagram is a tree, but equal branches are held once, in the kernel. Its levels are the questions, and its terminals
the consequences: the greater one wins, so an earlier failure is greater than a later one.
"""

from collections.abc import Sequence
from functools import partial, reduce

from phasewise.diagram.join import NO_FACTORS, Check
from phasewise.diagram.kernel import MAX, Forest
from phasewise.explain.conditions import Subject
from phasewise.explain.limits import Budget
from phasewise.explain.nodes import Nodes, timeless
from phasewise.explain.questions import Question
from phasewise.explain.timeline import Timeline, require_exact

MOST_NODES = 150_000
COMPLETED, MINOR, FAILED = range(3)  # a failure in the last phase is FAILED, and each earlier one is 1 more


def construct(timeline: Timeline, order: Sequence[Question], *, method: int, by_phase: bool) -> tuple[Nodes, int]:
    """The reduced diagram and its root. For the same order, both methods arrive at the same one."""
    last = len(timeline.tasks)
    forest = Forest(FAILED + last, min(MOST_NODES, timeline.node_limit))
    forest.step_limit = 20 * MOST_NODES
    nodes = Nodes(forest, [0b11] * len(order))
    checks = [
        check._replace(outcome=FAILED + (last - number) * by_phase)
        for number in timeline.numbers
        for check in timeline.met(number)
    ]
    checks += [check._replace(outcome=MINOR) for check in timeline.minor_faults()]
    transformation = _Transformation(timeline, order, nodes)
    trees = [transformation.of(check) for check in checks]
    if method == 1:
        return nodes, _box_by_box(nodes, trees, [check.outcome for check in checks])
    return nodes, _by_extraction(forest, trees)


def _box_by_box(nodes: Nodes, trees: Sequence[int], outcomes: Sequence[int]) -> int:
    """Method 1: adds a box for the next event until the answers settle the consequence, and drops idle boxes."""
    terminals, budget = nodes.forest.terminals, Budget()
    built: dict[tuple[int, ...], int] = {}

    def grow(state: tuple[int, ...]) -> int:
        settled = max(tree for tree in (COMPLETED, *state) if tree < terminals)
        state = tuple(tree if worst > settled else settled for tree, worst in zip(state, outcomes, strict=True))
        if max(state) < terminals:
            return settled
        if state not in built:
            budget.spend(4 * len(state))
            rows = [nodes.row(tree) if tree >= terminals else [1 << 30] for tree in state]
            level = min(row[0] for row in rows)
            yes, no = (
                tuple(row[side] if row[0] == level else tree for tree, row in zip(state, rows, strict=True))
                for side in (2, 3)
            )
            built[state] = nodes.forest.node(level, 0, grow(yes), grow(no))
        return built[state]

    return grow(tuple(trees))


def _by_extraction(forest: Forest, trees: Sequence[int]) -> int:
    """Method 2: starts from one box for each tree, "phase j fails?", and extracts the events that they share.

    To extract an event is to copy the diagram for both answers and reduce each copy, which is the kernel's `apply`.
    """
    return reduce(partial(forest.apply, MAX), trees, COMPLETED)


class _Transformation:
    """Rewrites a stored tree, at one time in the mission, over the questions."""

    def __init__(self, timeline: Timeline, order: Sequence[Question], nodes: Nodes) -> None:
        self._timeline = timeline
        self._nodes = nodes
        self._trees = timeless(timeline.library.trees, timeline.library.variables.modes.tolist())
        self._asked: dict[Subject, list[tuple[int, Question]]] = {}
        for level, question in enumerate(order):
            self._asked.setdefault(question.subject, []).append((level, question))

    def of(self, check: Check) -> int:
        require_exact(check)
        nodes, copies = self._nodes, {0: COMPLETED, 1: check.outcome}

        def copy(node: int) -> int:
            if node not in copies:
                variable, branches = self._trees.branches(node)
                subject = self._timeline.subject_in(variable, max(check.phase, 0))
                boundary = -1 if subject.phase and check.phase == NO_FACTORS else check.boundary
                parts = [
                    nodes.both(self._in_state(subject, states, boundary), copy(child)) for states, child in branches
                ]
                copies[node] = reduce(nodes.either, parts)
            return copies[node]

        return copy(check.tree.lower)

    def _in_state(self, subject: Subject, states: int, boundary: int) -> int:
        """The greatest terminal if the subject is in one of these states: its modes, and then "working"."""
        forest = self._nodes.forest
        true = forest.terminals - 1
        result = true * (states >> len(subject.modes))
        for level, question in reversed(self._asked.get(subject, [])):
            if question.time <= boundary:
                result = forest.node(level, 0, true * (states >> question.mode & 1), result)
        return result
