"""All of a model's fault trees as one graph of numbered vertices, with constants and repeats folded away."""

from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from phasewise.model.elements import Model
from phasewise.model.formula import Constant, Event, Formula, Gate, Operator


class Kind(IntEnum):
    CONSTANT = 0  # `argument` is its value
    LEAF = 1  # failed in any mode, or present; `argument` says what it stands for
    MODE = 2  # its one input, a leaf, has failed in the mode numbered `argument`
    AND = 3
    OR = 4
    NOT = 5
    XOR = 6
    ATLEAST = 7  # `argument` is the threshold


class Vertex(NamedTuple):
    kind: Kind
    inputs: tuple[int, ...] = ()
    argument: int = 0


@dataclass(frozen=True)
class Graph:
    """Inputs come before the vertices that use them, and every vertex is under some root."""

    vertices: Sequence[Vertex]
    roots: Sequence[int]

    def leaves(self) -> list[int]:
        return [number for number, vertex in enumerate(self.vertices) if vertex.kind is Kind.LEAF]

    def parents(self) -> list[list[int]]:
        """For each vertex, who uses it; -1 stands for its use as a root."""
        parents: list[list[int]] = [[] for _ in self.vertices]
        for number, vertex in enumerate(self.vertices):
            for child in vertex.inputs:
                parents[child].append(number)
        for root in self.roots:
            parents[root].append(-1)
        return parents

    def coherent(self) -> list[bool]:
        """For each vertex, whether it is free of `not` and `xor`, so that a further failure never clears it."""
        coherent: list[bool] = []
        for kind, inputs, _ in self.vertices:
            coherent.append(kind is not Kind.NOT and kind is not Kind.XOR and all(coherent[i] for i in inputs))
        return coherent


def below(vertices: Sequence[Vertex], roots: Sequence[int], stops: Container[int] | None = None) -> Graph:
    """The graph under `roots`, renumbered. Each of `stops` becomes a leaf whose argument is its old number."""
    renumbered: dict[int, int] = {}
    kept: list[Vertex] = []
    stack = list(reversed(roots))
    while stack:
        number = stack[-1]
        if number not in renumbered:
            kind, inputs, argument = vertices[number]
            if stops is not None and number in stops:
                kind, inputs, argument = Kind.LEAF, (), number
            if waiting := [child for child in reversed(inputs) if child not in renumbered]:
                stack += waiting
                continue
            renumbered[number] = len(kept)
            kept.append(Vertex(kind, tuple([renumbered[child] for child in inputs]), argument))
        stack.pop()
    return Graph(kept, [renumbered[root] for root in roots])


class _Folder:
    """Makes vertices, giving equal gates one number."""

    FALSE, TRUE = 0, 1

    def __init__(self) -> None:
        self.vertices = [Vertex(Kind.CONSTANT, (), 0), Vertex(Kind.CONSTANT, (), 1)]
        self._known: dict[tuple[Kind, tuple[int, ...], int], int] = {}

    def add(self, kind: Kind, inputs: Sequence[int] = (), argument: int = 0) -> int:
        number = self._known.setdefault((kind, tuple(sorted(inputs)), argument), len(self.vertices))
        if number == len(self.vertices):
            self.vertices.append(Vertex(kind, tuple(inputs), argument))
        return number

    def gate(self, gate: Gate, inputs: list[int]) -> int:
        open_inputs = [child for child in inputs if child > self.TRUE]
        true_inputs = inputs.count(self.TRUE)
        if gate.operator is Operator.NOT:
            return self._negated(inputs[0])
        if gate.operator is Operator.XOR:
            parity = self.add(Kind.XOR, open_inputs) if len(open_inputs) > 1 else max(open_inputs, default=self.FALSE)
            return self._negated(parity) if true_inputs % 2 else parity
        needed = {Operator.OR: 1, Operator.AND: len(inputs)}.get(gate.operator, gate.threshold) - true_inputs
        if not 0 < needed <= len(open_inputs):
            return self.TRUE if needed <= 0 else self.FALSE
        if 1 < needed < len(open_inputs):
            return self.add(Kind.ATLEAST, open_inputs, needed)
        distinct = list(dict.fromkeys(open_inputs))
        return distinct[0] if len(distinct) == 1 else self.add(Kind.OR if needed == 1 else Kind.AND, distinct)

    def _negated(self, number: int) -> int:
        if number <= self.TRUE:
            return 1 - number
        vertex = self.vertices[number]
        return vertex.inputs[0] if vertex.kind is Kind.NOT else self.add(Kind.NOT, (number,))


def graph_of(model: Model, formulas: Sequence[Formula]) -> tuple[Graph, list[str]]:
    """A root for each formula, and the names of the components and factors that the leaves' arguments number."""
    folder = _Folder()
    names: dict[str, int] = {}
    done: dict[int, int] = {}  # by id(), which is safe while the model holds the formulas, and hashes no subtree
    stack = list(formulas)
    while stack:
        formula = stack[-1]
        if id(formula) not in done:
            parts = _parts(formula, model.gates)
            if waiting := [part for part in parts if id(part) not in done]:
                stack += waiting
                continue
            if isinstance(formula, Gate):
                number = folder.gate(formula, [done[id(part)] for part in parts])
            elif isinstance(formula, Constant):
                number = int(formula.value)
            elif parts:
                number = done[id(parts[0])]
            else:
                number = folder.add(Kind.LEAF, (), names.setdefault(formula.name, len(names)))
                if formula.mode is not None and len(modes := model.components[formula.name].modes) > 1:
                    number = folder.add(Kind.MODE, (number,), [mode.name for mode in modes].index(formula.mode))
            done[id(formula)] = number
        stack.pop()
    return _coalesced(below(folder.vertices, [done[id(formula)] for formula in formulas])), list(names)


def _parts(formula: Formula, gates: Mapping[str, Formula]) -> Sequence[Formula]:
    if isinstance(formula, Gate):
        return formula.inputs
    return (gates[formula.name],) if isinstance(formula, Event) and formula.name in gates else ()


def _coalesced(graph: Graph) -> Graph:
    """Merges each `and` or `or` into its only parent, if that is of the same kind."""
    vertices = list(graph.vertices)
    merged = [
        len(parents) == 1
        and parents[0] >= 0
        and vertex.kind in (Kind.AND, Kind.OR)
        and vertices[parents[0]].kind is vertex.kind
        for vertex, parents in zip(vertices, graph.parents(), strict=True)
    ]

    def opened(inputs: Sequence[int]) -> Iterable[int]:
        stack = list(reversed(inputs))
        while stack:
            if merged[number := stack.pop()]:
                stack += reversed(vertices[number].inputs)
            else:
                yield number

    for number, (kind, inputs, _) in enumerate(vertices):
        if not merged[number] and any(merged[child] for child in inputs):
            vertices[number] = Vertex(kind, tuple(dict.fromkeys(opened(inputs))))
    return below(vertices, graph.roots)
