"""The kernel's diagrams, read from Python one variable at a time."""

from collections.abc import Iterable, Sequence

from phasewise.diagram.kernel import MAX, MIN, XOR, Forest
from phasewise.explain.conditions import bits

Branches = list[tuple[int, int]]  # the cells, as bits, that lead to each child


class Nodes:
    """A forest whose level l has the cells `possible[l]`. The greatest of those is "working"."""

    def __init__(self, forest: Forest, possible: Sequence[int]) -> None:
        self.forest = forest
        self.possible = possible
        self.copied = 0  # nodes, in all: reading a new one copies the whole forest
        self._terminals = forest.terminals
        self._array = forest.to_array()
        self._branches: dict[int, tuple[int, Branches]] = {}

    def row(self, node: int) -> list[int]:
        """Level, cut, high and low."""
        if node - self._terminals >= len(self._array):
            self._array = self.forest.to_array()
            self.copied += len(self._array)
        row: list[int] = self._array[node - self._terminals].tolist()
        return row

    def branches(self, node: int) -> tuple[int, Branches]:
        """A node's level and its distinct children. The last is where a working component leads."""
        if (known := self._branches.get(node)) is None:
            level = self.row(node)[0]
            left, children, at = self.possible[level], dict[int, int](), node
            while at >= self._terminals and (row := self.row(at))[0] == level:
                if cells := left & (2 << row[1]) - 1:
                    children[row[2]] = children.get(row[2], 0) | cells
                    left ^= cells
                at = row[3]
            children[at] = children.pop(at, 0) | left
            known = self._branches[node] = level, [(cells, child) for child, cells in children.items()]
        return known

    def choice(self, level: int, branches: Iterable[tuple[int, int]]) -> int:
        """The reverse of `branches`. Cells that are left out lead to 0."""
        children = {cell: child for cells, child in branches for cell in bits(cells)}
        *others, last = bits(self.possible[level])
        result = children.get(last, 0)
        for cell in reversed(others):
            result = self.forest.node(level, cell, children.get(cell, 0), result)
        return result

    def both(self, f: int, g: int) -> int:
        return self.forest.apply(MIN, f, g)

    def either(self, f: int, g: int) -> int:
        return self.forest.apply(MAX, f, g)

    def unless(self, f: int, g: int) -> int:
        return self.both(f, self.forest.apply(XOR, g, 1))


def timeless(forest: Forest, modes: Iterable[int]) -> Nodes:
    """The nodes of stored trees, whose cells are each variable's modes and then "working"."""
    return Nodes(forest, [(2 << count) - 1 for count in modes])
