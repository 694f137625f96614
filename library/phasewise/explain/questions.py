"""The questions in a cause-consequence diagram's decision boxes, and the order in which they are asked.

"A fails in phase 2?" is only asked of an A that has not failed so far. The answers are then independent, as in
Esary and Ziehms' basic event transformation, and the ordering schemes of the compiler apply to the transformed trees.
"""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from phasewise.diagram.graph import Kind, Vertex, below
from phasewise.diagram.schemes import QUADRATIC, SCHEMES, Shape
from phasewise.errors import InputError, did_you_mean
from phasewise.explain.conditions import Condition, Subject, bits
from phasewise.explain.limits import Budget
from phasewise.explain.notation import notation
from phasewise.explain.structure import Structure, require_scheme
from phasewise.explain.timeline import Timeline


class Question(NamedTuple):
    """Whether a subject has failed, or is present, by a time."""

    subject: Subject
    time: int
    mode: int

    @property
    def yes(self) -> Condition:
        return Condition(self.subject, 1 << self.mode * self.subject.stride + self.time)


def questions_about(subject: Subject, boundary: int) -> list[Question]:
    """The questions about a subject, in the order of time."""
    cells = bits(subject.possible & subject.failed_by(boundary))
    found = [Question(subject, cell % subject.stride, cell // subject.stride) for cell in cells]
    return sorted(found, key=lambda question: question.time)


def ordered(timeline: Timeline, structure: Structure, scheme: str, *, by_phase: bool) -> list[Question]:
    """The order of a diagram's questions.

    Each phase's trees are ordered in turn, or all of them as one tree. Vyzaite (2007), section 7.5.
    """
    require_scheme(scheme)
    vertices: list[Vertex] = []
    leaves: dict[Question, int] = {}
    roots = [_transformed(timeline, structure, number, vertices, leaves) for number in timeline.numbers]
    questions, order, budget = list(leaves), [], Budget()
    for group in roots if by_phase else [[root for of_phase in roots for root in of_phase]]:
        graph = below(vertices, group)
        budget.spend(len(graph.vertices) * (len(graph.leaves()) if scheme in QUADRATIC else 1))
        order += [questions[graph.vertices[leaf].argument] for leaf in SCHEMES[scheme](Shape(graph))]
    return in_time(order)


def in_time(order: Iterable[Question]) -> list[Question]:
    """The questions without repeats, each moved after the earlier ones about its subject."""
    result: dict[Question, None] = {}
    for question in order:
        if question not in result:
            about = questions_about(question.subject, question.time)
            result |= dict.fromkeys(about[: about.index(question) + 1])
    return list(result)


def named_first(names: Sequence[str], order: Sequence[Question]) -> list[Question]:
    """The order with these questions first. They are written `A[1]`, or `A1` where that is not ambiguous."""
    known = {notation((question.yes,)): question for question in order}
    first = []
    for name in names:
        short = [text for text in known if re.sub(r"\[(\d+)\]$", r"\1", text) == name]
        if name not in known and len(short) != 1:
            example = f" They are written like {next(iter(known))}." if known else ""
            raise InputError(f'--order: the diagram has no event "{name}".{did_you_mean(name, known) or example}')
        first.append(known[name if name in known else short[0]])
    return in_time([*first, *order])


def _transformed(
    timeline: Timeline, structure: Structure, number: int, vertices: list[Vertex], leaves: dict[Question, int]
) -> list[int]:
    """Adds a phase's trees to `vertices`, with "failed" spelled out as an `or` of the phases so far."""

    def add(vertex: Vertex) -> int:
        vertices.append(vertex)
        return len(vertices) - 1

    task, roots = timeline.tasks[number - 1], []
    for minor in (False, True) if task in timeline.library.degrades else (False,):
        graph, copies = structure.graph(task, minor=minor), list[int]()
        for vertex in graph.vertices:
            if vertex.kind is not Kind.LEAF:
                copies.append(add(vertex._replace(inputs=tuple(copies[child] for child in vertex.inputs))))
                continue
            asked = questions_about(timeline.subject_in(vertex.argument, number - 1), number)
            for question in asked:
                if question not in leaves:
                    leaves[question] = add(Vertex(Kind.LEAF, (), len(leaves)))
            inputs = tuple(leaves[question] for question in asked)
            copies.append(inputs[0] if len(inputs) == 1 else add(Vertex(Kind.OR if inputs else Kind.CONSTANT, inputs)))
        roots.append(copies[graph.roots[0]])
    return roots
