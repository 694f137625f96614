"""Rewrites a graph of gates into an equivalent one whose diagrams take less work to build.

The rule is distributivity: `(x and a) or (x and b)` becomes `x and (a or b)`, and so for its dual and for `atleast`.
A supply that feeds many units is then combined with them once, and not once for each.
"""

from collections import defaultdict
from collections.abc import Sequence

from phasewise.diagram.graph import ASSOCIATIVE, Graph, Kind, Vertex, below, coalesced

_MOST_PASSES = 6
_DUAL = {Kind.AND: Kind.OR, Kind.OR: Kind.AND}


def factored(graph: Graph) -> Graph:
    """The same functions, with common inputs taken out of sibling gates. Absorption may remove a leaf."""
    for _ in range(_MOST_PASSES):
        factoring = _Factoring(graph)
        if not factoring.run():
            break
        graph = coalesced(below(factoring.vertices, [factoring.replaced[root] for root in graph.roots]))
    return graph


class _Factoring:
    """One pass from the leaves up, into new `vertices`. Only a gate that has one user is taken apart."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.vertices: list[Vertex] = []
        self.replaced: list[int] = []
        self._known: dict[tuple[Kind, tuple[int, ...], int], int] = {}
        self._shared: set[int] = set()
        self._changed = False

    def run(self) -> bool:
        """Whether it changed anything."""
        for (kind, inputs, argument), users in zip(self.graph.vertices, self.graph.parents, strict=True):
            new = [self.replaced[child] for child in inputs]
            if kind in ASSOCIATIVE:
                number = self._associative(kind, list(dict.fromkeys(new)))
            elif kind is Kind.ATLEAST:
                number = self._at_least(argument, new)
            else:
                number = self._add(kind, new, argument)
            self.replaced.append(number)
            if len(users) > 1:
                self._shared.add(number)
        return self._changed

    def _add(self, kind: Kind, inputs: Sequence[int], argument: int = 0) -> int:
        if kind in ASSOCIATIVE and len(inputs := list(dict.fromkeys(inputs))) == 1:
            return inputs[0]
        number = self._known.setdefault((kind, tuple(sorted(inputs)), argument), len(self.vertices))
        if number == len(self.vertices):
            self.vertices.append(Vertex(kind, tuple(inputs), argument))
        else:
            self._shared.add(number)
        return number

    def _parts(self, number: int, kind: Kind) -> tuple[int, ...]:
        """The vertex as the inputs of a gate of this kind."""
        vertex = self.vertices[number]
        return vertex.inputs if vertex.kind is kind and number not in self._shared else (number,)

    def _associative(self, kind: Kind, inputs: list[int]) -> int:
        dual = _DUAL[kind]
        terms = {child: self._parts(child, dual) for child in inputs}
        users = defaultdict(list)
        for child, parts in terms.items():
            for part in parts:
                users[part].append(child)
        factored_terms = []
        for children in sorted(users.values(), key=len, reverse=True):
            if len(left := [child for child in children if child in terms]) < 2:
                continue
            group = [terms.pop(child) for child in left]
            common, rests = _split(group)
            if all(rests):  # otherwise the common part alone is a term, and absorbs the others
                common.append(self._add(kind, [self._add(dual, rest) for rest in rests]))
            factored_terms.append(self._add(dual, common))
            self._changed = True
        return self._add(kind, [*terms, *factored_terms])

    def _at_least(self, threshold: int, inputs: list[int]) -> int:
        for kind in ASSOCIATIVE:
            common, rests = _split([self._parts(child, kind) for child in inputs])
            if common and all(rests):
                self._changed = True
                inner = self._add(Kind.ATLEAST, [self._add(kind, rest) for rest in rests], threshold)
                return self._add(kind, [*common, inner])
        return self._add(Kind.ATLEAST, inputs, threshold)


def _split(terms: Sequence[Sequence[int]]) -> tuple[list[int], list[list[int]]]:
    """The parts that all terms have, and what is left of each term."""
    common = set(terms[0]).intersection(*terms[1:])
    return [part for part in terms[0] if part in common], [[p for p in term if p not in common] for term in terms]
