"""Turns a graph of gates into timeless diagrams, under one given order."""

from collections.abc import Sequence
from functools import reduce

from phasewise.diagram.algebra import FALSE, TRUE, Algebra, Bounds
from phasewise.diagram.effort import Progress
from phasewise.diagram.graph import Graph, Kind
from phasewise.diagram.kernel import MAX, MIN, TooLarge

_LEAST_WORTH_COLLECTING = 1 << 20


class Construction:
    """The diagrams of a graph's vertices, as far as they are built.

    It stops at the forest's limits and can go on later, so that several orders can take turns.
    `order` lists the graph's leaves, which take the levels from `first_level` on; `modes` goes with it.
    """

    def __init__(
        self, graph: Graph, order: Sequence[int], modes: Sequence[int], algebra: Algebra, first_level: int = 0
    ) -> None:
        self.graph = graph
        self.order = order
        self.algebra = algebra
        self.built: list[Bounds] = []
        self.steps: list[int] = []  # the forest's count of steps as each vertex was finished
        self._top_level = [0] * len(graph.vertices)
        self._last_mode = {leaf: count - 1 for leaf, count in zip(order, modes, strict=True)}
        for level, leaf in enumerate(order, first_level):
            self._top_level[leaf] = level
        self._live_nodes = 0

    @property
    def roots(self) -> list[Bounds]:
        return [self.built[root] for root in self.graph.roots]

    def run(self, *, collect: bool = True, progress: Progress | None = None) -> None:
        """Builds the rest, or raises TooLarge. Without `collect` no node is renumbered, so the forest may be shared."""
        forest = self.algebra.forest
        while len(self.built) < len(self.graph.vertices):
            if collect and forest.count > 3 * self._live_nodes + _LEAST_WORTH_COLLECTING:
                self.collect()
            if progress:
                progress(len(self.built) / len(self.graph.vertices))
            before = forest.count
            try:
                self.built.append(self._build(len(self.built)))
                self.steps.append(forest.steps)
            except TooLarge:
                if not collect or forest.steps > forest.step_limit:
                    raise
                self.collect()
                if before - forest.count < forest.node_limit / 4:
                    raise

    def collect(self) -> None:
        done = len(self.built)
        needed = {child for vertex in self.graph.vertices[done:] for child in vertex.inputs} | set(self.graph.roots)
        self.built = self.algebra.keep([f if number in needed else FALSE for number, f in enumerate(self.built)])
        self._live_nodes = self.algebra.forest.count

    def _build(self, number: int) -> Bounds:
        kind, inputs, argument = self.graph.vertices[number]
        algebra, forest, top_level = self.algebra, self.algebra.forest, self._top_level
        if number in self._last_mode:
            node = forest.node(top_level[number], self._last_mode[number], 1, 0)
            return Bounds(node, node)
        if kind is Kind.CONSTANT:
            return TRUE if argument else FALSE
        # From the bottom of the order upwards, each operand goes on top of the result instead of through it.
        inputs = tuple(sorted(inputs, key=top_level.__getitem__, reverse=True))
        level = top_level[number] = top_level[inputs[-1]]
        operands = [self.built[child] for child in inputs]
        if kind is Kind.MODE:
            node = forest.node(level, argument, 1, 0)
            node = forest.node(level, argument - 1, 0, node) if argument else node
            return Bounds(node, node)
        if kind is Kind.NOT:
            return algebra.negated(operands[0])
        if kind is Kind.XOR:
            return reduce(algebra.differing, operands)
        if kind is Kind.ATLEAST:
            return algebra.at_least(argument, operands)
        return algebra.fold(MAX if kind is Kind.OR else MIN, operands)
