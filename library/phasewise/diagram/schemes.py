"""Variable orders read off the structure of the trees: the ten of Vyzaite (2007), chapter 5, and five more.

Each gives a graph's leaves, first level first. The thesis speaks of one tree in which a repeated gate is written out
again, so occurrences and levels are counted over paths, and a library's trees stand under one imagined `or`.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from math import prod
from typing import Any, TypeVar

from phasewise.diagram.graph import Graph, Kind, Vertex
from phasewise.diagram.kernel import centred, untangled

Number = TypeVar("Number", bound=Any)  # a float, or an array of them

_MOST_COMPARED = 64
_MOST_PLACING_WORK = 100_000_000


class Shape:
    """A graph as one tree, with the counts that the schemes sort by. A mode or a negation is just its input."""

    def __init__(self, graph: Graph) -> None:
        roots = tuple(dict.fromkeys(graph.roots))
        self.vertices = [*graph.vertices, Vertex(Kind.OR, roots)]
        self.leaves = graph.leaves()
        self.is_leaf = [False] * len(self.vertices)
        for leaf in self.leaves:
            self.is_leaf[leaf] = True
        plain: list[int] = []
        for number, vertex in enumerate(self.vertices):
            plain.append(
                plain[vertex.inputs[0]] if len(vertex.inputs) == 1 and vertex.kind in (Kind.MODE, Kind.NOT) else number
            )
        self.inputs = [[*map(plain.__getitem__, vertex.inputs)] for vertex in self.vertices]
        top = len(self.vertices) - 1
        self.top = plain[roots[0]] if len(roots) == 1 and self.inputs[plain[roots[0]]] else top

    @cached_property
    def _paths(self) -> tuple[list[int], list[int]]:
        count, levels = [0] * len(self.vertices), [0] * len(self.vertices)
        count[self.top] = 1
        for number in range(self.top, -1, -1):
            for child in self.inputs[number]:
                count[child] += count[number]
                levels[child] += levels[number] + count[number]
        return count, levels

    def occurrences(self, leaf: int) -> int:
        return self._paths[0][leaf]

    def mean_level(self, leaf: int) -> float:
        return self._paths[1][leaf] / self._paths[0][leaf]

    def totals(self, of_leaf: Callable[[int], int]) -> list[int]:
        """For each vertex, the sum over the leaves written out under it."""
        totals: list[int] = []
        for number, inputs in enumerate(self.inputs):
            totals.append(of_leaf(number) if self.is_leaf[number] else sum([totals[child] for child in inputs]))
        return totals

    @cached_property
    def supports(self) -> list[int]:
        """For each vertex, its leaves as the bits of an integer."""
        supports: list[int] = []
        seen = 0
        for number, inputs in enumerate(self.inputs):
            support = self.is_leaf[number] << seen
            seen += self.is_leaf[number]
            for child in inputs:
                support |= supports[child]
            supports.append(support)
        return supports

    @cached_property
    def nets(self) -> list[tuple[int, ...]]:
        """Each gate together with its inputs."""
        return [(gate, *inputs) for gate, inputs in enumerate(self.inputs) if inputs]

    def finishing(self, arrange: Callable[[list[int]], Iterable[int]]) -> list[int]:
        """All vertices, as a depth-first walk leaves them. Any that it does not reach come last."""
        finished: dict[int, None] = {}
        stack = [(self.top, iter(arrange(self.inputs[self.top])))]
        while stack:
            if (number := next(stack[-1][1], None)) is None:
                finished[stack.pop()[0]] = None
            elif number not in finished:
                stack.append((number, iter(arrange(self.inputs[number]))))
        return list(finished | dict.fromkeys(range(len(self.vertices))))

    def repeated_first(self, inputs: Iterable[int]) -> list[int]:
        return sorted((child for child in inputs if self.is_leaf[child]), key=lambda leaf: -self.occurrences(leaf))

    def gates(self, inputs: Iterable[int]) -> list[int]:
        return [child for child in inputs if not self.is_leaf[child]]

    def walk(self, arrange: Callable[[Sequence[int], dict[int, None]], Iterable[int]]) -> list[int]:
        """Depth first. `arrange` gets a gate's inputs and the leaves so far, and may be lazy."""
        order: dict[int, None] = {}
        seen = set()
        stack = [iter(arrange(self.inputs[self.top], order))]
        while stack:
            number = next(stack[-1], None)
            if number is None:
                stack.pop()
            elif self.is_leaf[number]:
                order[number] = None
            elif number not in seen:
                seen.add(number)
                stack.append(iter(arrange(self.inputs[number], order)))
        return list(order)

    def by_level(self, arrange: Callable[[list[int]], list[int]]) -> list[int]:
        order: dict[int, None] = {}
        level, seen = [self.top], {self.top}
        while level:
            inputs = [child for gate in level for child in self.inputs[gate]]
            order |= dict.fromkeys(arrange(inputs))
            level = [gate for gate in dict.fromkeys(self.gates(inputs)) if gate not in seen]
            seen.update(level)
        return list(order)

    def weights(self, removed: Iterable[int] = ()) -> list[float]:
        """1 at the top, shared out evenly at each gate among the inputs that still have leaves."""
        gone = set(removed)
        for number, inputs in enumerate(self.inputs):
            if not self.is_leaf[number] and gone.issuperset(inputs):
                gone.add(number)
        weights = [0.0] * len(self.vertices)
        weights[self.top] = 1.0
        for number in range(self.top, -1, -1):
            left = [child for child in self.inputs[number] if child not in gone]
            for child in left:
                weights[child] += weights[number] / len(left)
        return weights

    def chances(self, of_leaves: Iterable[Number], one: Number) -> list[Number]:
        """Each vertex's probability as if all inputs were independent."""
        chances: list[Any] = []
        rows = iter(of_leaves)
        for kind, inputs, argument in self.vertices:
            parts = [chances[child] for child in inputs]
            chance: Any
            if kind is Kind.LEAF:
                chance = next(rows)
            elif kind is Kind.CONSTANT:
                chance = one * argument
            elif kind in (Kind.AND, Kind.MODE):
                chance = prod(parts, start=one)
            elif kind is Kind.NOT:
                chance = 1 - parts[0]
            elif kind is Kind.XOR:
                chance = (1 - prod((1 - 2 * part for part in parts), start=one)) / 2
            else:
                exactly = [one] + [0 * one] * (max(argument, 1) - 1)
                for part in parts:
                    exactly = [p * (1 - part) + (exactly[k - 1] * part if k else 0) for k, p in enumerate(exactly)]
                chance = 1 - sum(exactly, 0 * one)
            chances.append(chance)
        return chances

    def heaviest_first(self, leaves: Iterable[int], weight: Callable[[int], float]) -> list[int]:
        """`leaves` come in the order that settles the last ties."""
        return sorted(
            leaves, key=lambda leaf: (-float(f"{weight(leaf):.11e}"), self.mean_level(leaf), -self.occurrences(leaf))
        )


def top_down(shape: Shape) -> list[int]:
    return shape.by_level(lambda inputs: [child for child in inputs if shape.is_leaf[child]])


def modified_top_down(shape: Shape) -> list[int]:
    return shape.by_level(shape.repeated_first)


def depth_first(shape: Shape) -> list[int]:
    return shape.walk(lambda inputs, _: sorted(inputs, key=lambda child: not shape.is_leaf[child]))


def modified_depth_first(shape: Shape) -> list[int]:
    return shape.walk(lambda inputs, _: shape.repeated_first(inputs) + shape.gates(inputs))


def priority_depth_first(shape: Shape) -> list[int]:
    def has_gates(gate: int) -> bool:
        return bool(shape.gates(shape.inputs[gate]))

    return shape.walk(lambda inputs, _: shape.repeated_first(inputs) + sorted(shape.gates(inputs), key=has_gates))


def depth_first_by_leaves(shape: Shape) -> list[int]:
    leaves = shape.totals(lambda _: 1)

    def arrange(inputs: Sequence[int], order: dict[int, None]) -> Iterable[int]:
        yield from shape.repeated_first(inputs)
        gates, placed, known = shape.gates(inputs), leaves, -1
        while gates:
            if len(gates) > 1 and known != len(order):
                placed, known = shape.totals(lambda leaf: leaf in order), len(order)
            ranks = [(leaves[gate] - placed[gate], placed[gate]) for gate in gates]
            yield gates.pop(ranks.index(min(ranks)))

    return shape.walk(arrange)


def top_down_weights(shape: Shape) -> list[int]:
    return shape.heaviest_first(modified_top_down(shape), shape.weights().__getitem__)


def dynamic_top_down_weights(shape: Shape) -> list[int]:
    order: list[int] = []
    left = modified_top_down(shape)
    while left:
        order.append(shape.heaviest_first(left, shape.weights(order).__getitem__)[0])
        left.remove(order[-1])
    return order


def bottom_up_weights(shape: Shape) -> list[int]:
    chances = shape.chances([0.5] * len(shape.leaves), 1.0)
    leaves, repeated = shape.totals(lambda _: 1), shape.totals(lambda leaf: shape.occurrences(leaf) > 1)

    def rank(gate: int) -> tuple[float, float]:
        return -chances[gate], -repeated[gate] / max(leaves[gate], 1)

    return shape.walk(lambda inputs, _: shape.repeated_first(inputs) + sorted(shape.gates(inputs), key=rank))


def event_criticality(shape: Shape) -> list[int]:
    import numpy as np

    criticality: dict[int, float] = {}
    for first in range(0, len(shape.leaves), 256):
        batch = shape.leaves[first : first + 256]
        nudge = np.eye(len(shape.leaves), len(batch), -first) / 2
        failed, working = np.split(
            shape.chances(np.hstack([0.5 + nudge, 0.5 - nudge]), np.ones(2 * len(batch)))[shape.top], 2
        )
        criticality |= zip(batch, abs(failed - working).tolist(), strict=True)
    return shape.heaviest_first(modified_top_down(shape), criticality.__getitem__)


def largest_first(shape: Shape) -> list[int]:
    """Depth first, into the input with the most leaves, so that shared supplies come before what they feed."""
    sizes = [support.bit_count() for support in shape.supports]
    return shape.walk(lambda inputs, _: sorted(inputs, key=lambda child: -sizes[child]))


def right_to_left(shape: Shape) -> list[int]:
    """Depth first, last input first."""
    return shape.walk(lambda inputs, _: reversed(inputs))


def force(shape: Shape) -> list[int]:
    """FORCE (Aloul, Markov and Sakallah): each vertex moves to the mean centre of the gates that it belongs to."""
    return [vertex for vertex in centred(shape.nets, range(len(shape.vertices)), 30) if shape.is_leaf[vertex]]


def fewest_new_first(shape: Shape) -> list[int]:
    """Depth first, always into the input that has the fewest leaves which are not yet in the order."""
    supports, placed = shape.supports, 0

    def arrange(inputs: Sequence[int], _: object) -> Iterable[int]:
        nonlocal placed
        left = shape.repeated_first(inputs)
        for leaf in left:
            placed |= supports[leaf]
        yield from left
        left = shape.gates(inputs)
        while left:
            counts = [(supports[gate] & ~placed).bit_count() for gate in left[:_MOST_COMPARED]]
            yield left.pop(counts.index(min(counts)))

    return shape.walk(arrange)


def least_cut(shape: Shape) -> list[int]:
    """Lines up leaves and gates so that few gates are open at any point: FORCE from several starts, then sifting."""
    count, sizes = len(shape.vertices), [support.bit_count() for support in shape.supports]
    starts = (
        range(count),
        shape.finishing(reversed),
        shape.finishing(lambda inputs: sorted(inputs, key=sizes.__getitem__, reverse=True)),
    )
    passes = min(4, _MOST_PLACING_WORK // count**2)
    found = (untangled(shape.nets, centred(shape.nets, start, 30), 1.3, passes) for start in starts)
    return [vertex for vertex in min(found, key=lambda each: each[1])[0] if shape.is_leaf[vertex]]


SCHEMES: dict[str, Callable[[Shape], list[int]]] = {
    scheme.__name__.replace("_", "-"): scheme
    for scheme in (
        top_down,
        modified_top_down,
        depth_first,
        modified_depth_first,
        priority_depth_first,
        depth_first_by_leaves,
        top_down_weights,
        dynamic_top_down_weights,
        bottom_up_weights,
        event_criticality,
        largest_first,
        right_to_left,
        force,
        fewest_new_first,
        least_cut,
    )
}
# These pass over the whole graph once for each leaf.
QUADRATIC = frozenset({"depth-first-by-leaves", "dynamic-top-down-weights", "event-criticality"})
