"""All of a model's fault trees as one graph of numbered vertices, with constants and repeats folded away."""

from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

from phasewise.model.elements import Model
from phasewise.model.formula import Constant, Formula, Gate, Operator


class Kind(IntEnum):
    CONSTANT = 0  # `argument` is its value
    LEAF = 1  # failed in any mode, or present; `argument` says what it stands for
    MODE = 2  # its one input, a leaf, has failed in the mode numbered `argument`
    AND = 3
    OR = 4
    NOT = 5
    XOR = 6
    ATLEAST = 7  # `argument` is the threshold


_NEGATING = (Kind.NOT, Kind.XOR)
ASSOCIATIVE = (Kind.AND, Kind.OR)


class Vertex(NamedTuple):
    kind: Kind
    inputs: tuple[int, ...] = ()
    argument: int = 0


@dataclass(frozen=True)
class Graph:
    """Gates and leaves. Inputs come before the vertices that use them, and every vertex is under some root."""

    vertices: Sequence[Vertex]
    roots: Sequence[int]

    def leaves(self) -> list[int]:
        leaf = Kind.LEAF
        return [number for number, vertex in enumerate(self.vertices) if vertex.kind is leaf]

    @cached_property
    def parents(self) -> list[list[int]]:
        """For each vertex, who uses it; -1 stands for its use as a root."""
        parents: list[list[int]] = [[] for _ in self.vertices]
        for number, vertex in enumerate(self.vertices):
            for child in vertex.inputs:
                parents[child].append(number)
        for root in self.roots:
            parents[root].append(-1)
        return parents

    @cached_property
    def coherent(self) -> list[bool]:
        """For each vertex, whether it is free of `not` and `xor`, so that a further failure never clears it."""
        coherent: list[bool] = []
        for kind, inputs, _ in self.vertices:
            coherent.append(not inputs or (kind not in _NEGATING and all(map(coherent.__getitem__, inputs))))
        return coherent


def below(vertices: Sequence[Vertex], roots: Sequence[int], stops: Container[int] = ()) -> Graph:
    """The graph under `roots`, renumbered. Each of `stops` becomes a leaf whose argument is its old number."""
    renumbered: dict[int, int] = {}
    kept: list[Vertex] = []
    stack = [(-1, iter(roots))]
    while stack:
        for number in stack[-1][1]:
            if number not in renumbered:
                vertex = Vertex(Kind.LEAF, (), number) if number in stops else vertices[number]
                if vertex.inputs:
                    stack.append((number, iter(vertex.inputs)))
                    break
                renumbered[number] = len(kept)
                kept.append(vertex)
        else:
            if (number := stack.pop()[0]) >= 0:
                kind, inputs, argument = vertices[number]
                renumbered[number] = len(kept)
                kept.append(Vertex(kind, tuple(map(renumbered.__getitem__, inputs)), argument))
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
    names: list[str] = []
    known: dict[str, int] = {}
    roots: list[int] = []
    # Each frame is a gate, or the name of one, with the inputs still to visit and the numbers of those visited.
    stack: list[tuple[Gate | str | None, Iterator[Formula], list[int]]] = [(None, iter(formulas), roots)]
    while stack:
        owner, parts, numbers = stack[-1]
        for part in parts:
            if isinstance(part, Gate):
                stack.append((part, iter(part.inputs), []))
                break
            if isinstance(part, Constant):
                numbers.append(int(part.value))
                continue
            if (number := known.get(part.name)) is None:
                if part.name in model.gates:
                    stack.append((part.name, iter((model.gates[part.name],)), []))
                    break
                number = known[part.name] = len(folder.vertices)
                folder.vertices.append(Vertex(Kind.LEAF, (), len(names)))
                names.append(part.name)
            if part.mode is not None and len(modes := model.components[part.name].modes) > 1:
                number = folder.add(Kind.MODE, (number,), [mode.name for mode in modes].index(part.mode))
            numbers.append(number)
        else:
            stack.pop()
            if isinstance(owner, Gate):
                stack[-1][2].append(folder.gate(owner, numbers))
            elif owner is not None:
                stack[-1][2].append(known.setdefault(owner, numbers[0]))
    return coalesced(below(folder.vertices, roots)), names


def coalesced(graph: Graph) -> Graph:
    """Merges each `and` or `or` into its only parent, if that is of the same kind."""
    vertices = list(graph.vertices)
    merged = [
        len(parents) == 1
        and parents[0] >= 0
        and vertex.kind in ASSOCIATIVE
        and vertices[parents[0]].kind is vertex.kind
        for vertex, parents in zip(vertices, graph.parents, strict=True)
    ]

    if not any(merged):
        return graph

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
