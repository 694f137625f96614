"""The paths through a graph without cycles, most likely first, at a cost that does not depend on how many there are."""

from collections.abc import Callable, Iterator, Sequence
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from phasewise.explain.conditions import Condition, Product

END = -1


class Continuation(NamedTuple):
    """A way on from a node. `best` is the probability of the likeliest path that begins with it."""

    best: float
    weight: float
    conditions: Product
    child: int


def likeliest(root: int, options: Callable[[int], Sequence[Continuation]]) -> Iterator[tuple[float, Product]]:
    """The paths from a root, the likeliest first.

    `options` gives a node's ways on, the best first. All of them must lead to END at last.
    """
    tick = count()
    waiting: list[tuple[float, int, int, int, float, tuple[Condition, ...]]] = []
    if options(root):
        waiting.append((0.0, next(tick), root, 0, 1.0, ()))
    while waiting:
        _, _, node, index, probability, conditions = heappop(waiting)
        while node != END:
            ways = options(node)
            if index + 1 < len(ways):
                best = probability * ways[index + 1].best
                heappush(waiting, (-best, next(tick), node, index + 1, probability, conditions))
            _, weight, added, node = ways[index]
            index, probability, conditions = 0, probability * weight, conditions + added
        yield probability, conditions
