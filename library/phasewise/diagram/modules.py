"""Finds the parts of the library that can stand in the diagrams as one variable each.

A module is a gate whose inputs appear nowhere else in *any* tree of the library (Dutuit and Rauzy's linear-time
test). If it is coherent and free of factors, it stays true once it is true, just as a component stays failed. Inputs
that always appear side by side are first put under a gate of their own, which makes a unit's piece parts a module.
"""

from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass

from phasewise.diagram.graph import ASSOCIATIVE, Graph, Kind, Vertex, below
from phasewise.diagram.variables import Role, Variable
from phasewise.model.elements import Model

# A module's law takes a diagram with three cells for each input. Up to here, that is small in any order.
_MOST_TANGLED_INPUTS = 16


@dataclass(frozen=True)
class Decomposition:
    """The trees above the modules, and the modules' own. In each graph, a leaf's argument is a key of `variables`."""

    trees: Graph
    variables: dict[int, Variable]
    definitions: dict[int, Graph]  # of the modules


def decompose(model: Model, graph: Graph, names: Sequence[str], *, modules: bool = True) -> Decomposition:
    vertices = list(graph.vertices)
    told_apart = {inputs[0] for kind, inputs, _ in vertices if len(inputs) == 1 and kind is Kind.MODE}
    variables: dict[int, Variable] = {}
    for leaf in graph.leaves():
        name = names[vertices[leaf].argument]
        if name in model.factors:
            variables[leaf] = Variable(Role.FACTOR, (name,))
        elif leaf in told_apart:
            variables[leaf] = Variable(Role.MODES, (name,), len(model.components[name].modes))
        else:
            variables[leaf] = Variable(Role.SERIES, (name,))
    collapser = _Collapser(vertices, variables)
    if modules:
        collapser.collapse(graph)
    return Decomposition(below(vertices, graph.roots, variables), variables, collapser.definitions)


def independent_gates(graph: Graph) -> list[bool]:
    """For each vertex, whether all that is under it is reached only through it. Dutuit and Rauzy (1996)."""
    count = len(graph.vertices)
    entered, left, last = [0] * count, [0] * count, [0] * count
    date = 0
    stack = list(graph.roots)
    while stack:
        number = stack.pop()
        date += 1
        if number < 0:
            left[~number] = last[~number] = date
            continue
        last[number] = date
        if not entered[number]:
            entered[number] = date
            stack.append(~number)
            stack += graph.vertices[number].inputs
    independent = []
    for number, vertex in enumerate(graph.vertices):
        # From here on, `entered` and `last` of a finished vertex span the visits to all that is under it.
        if not vertex.inputs:
            independent.append(True)
            continue
        earliest, latest = min(map(entered.__getitem__, vertex.inputs)), max(map(last.__getitem__, vertex.inputs))
        independent.append(entered[number] < earliest and latest < left[number])
        entered[number], last[number] = min(entered[number], earliest), max(last[number], latest)
    return independent


class _Collapser:
    def __init__(self, vertices: list[Vertex], variables: dict[int, Variable]) -> None:
        self.vertices = vertices
        self.variables = variables
        self.definitions: dict[int, Graph] = {}

    def collapse(self, graph: Graph) -> None:
        parents = list(map(tuple, graph.parents))
        independent = independent_gates(graph)
        groups: dict[tuple[int, ...], int] = {}
        suitable = list(graph.coherent)
        for number, (kind, inputs, _) in enumerate(graph.vertices):
            if not inputs:
                suitable[number] = number in self.variables and self.variables[number].role is Role.SERIES
                continue
            suitable[number] &= all(map(suitable.__getitem__, inputs))
            if kind in ASSOCIATIVE:
                siblings = defaultdict(list)
                for child in inputs:
                    if child in self.variables and suitable[child]:
                        siblings[parents[child]].append(child)
                replaced: dict[int, int] = {}
                for users, members in siblings.items():
                    if len(members) > 1 and all(user >= 0 and graph.vertices[user].kind is kind for user in users):
                        key = tuple(sorted(members))
                        if key not in groups:
                            groups[key] = self._group(kind, members)
                        replaced |= dict.fromkeys(members, groups[key])
                if replaced:
                    self.vertices[number] = Vertex(kind, tuple(dict.fromkeys(map(replaced.get, inputs, inputs))))
            if independent[number] and suitable[number]:
                self._collapse_if_small(number)

    def _group(self, kind: Kind, members: list[int]) -> int:
        in_series = [member for member in members if self.variables[member].role is Role.SERIES]
        if kind is Kind.OR and 1 < len(in_series) < len(members):
            others = [member for member in members if self.variables[member].role is not Role.SERIES]
            members = [self._group(kind, in_series), *others]
        number = len(self.vertices)
        self.vertices.append(Vertex(kind, tuple(members)))
        if kind is Kind.OR and members == in_series:
            self.variables[number] = Variable(Role.SERIES, self._names(members))
        else:
            self._define(number)
        return number

    def _collapse_if_small(self, number: int) -> None:
        inputs = self.vertices[number].inputs
        if len(inputs) == 1 and inputs[0] in self.variables:
            self.variables[number] = self.variables[inputs[0]]
            if inputs[0] in self.definitions:
                self.definitions[number] = self.definitions[inputs[0]]
            return
        seen, found, queue = {number}, 0, deque([number])
        while queue and found <= _MOST_TANGLED_INPUTS:
            for child in self.vertices[queue.popleft()].inputs:
                if child not in seen:
                    seen.add(child)
                    if child in self.variables:
                        found += 1
                    else:
                        queue.append(child)
        if found <= _MOST_TANGLED_INPUTS:
            self._define(number)

    def _define(self, number: int) -> None:
        definition = self.definitions[number] = below(self.vertices, [number], self.variables)
        inputs = [definition.vertices[leaf].argument for leaf in definition.leaves()]
        self.variables[number] = Variable(Role.MODULE, self._names(inputs))

    def _names(self, members: list[int]) -> tuple[str, ...]:
        return tuple(name for member in members for name in self.variables[member].names)
