"""Prime implicants: the least that must hold for a diagram to be true. Of a coherent tree, its minimal cut sets.

There may be billions, so they are held as a zero-suppressed diagram (Coudert and Madre), counted on it, and drawn
from it one at a time. A literal is any set of one variable's cells, so spans of phases and modes need no more rules.
"""

from collections import Counter
from collections.abc import Iterator, Sequence

from phasewise.explain.conditions import Condition, Product, Subject
from phasewise.explain.likeliest import END, Continuation, likeliest
from phasewise.explain.limits import Budget
from phasewise.explain.nodes import Nodes

Literal = tuple[int, int]  # level and cells

NONE, ALWAYS = 0, 1  # the family without products, and that of the empty product
_COPIES_IN_A_STEP = 500
_KERNEL_STEPS_IN_A_STEP = 8
_LAST: Literal = (1 << 62, 0)


class Primes:
    """A family of products is a number. Use it inside `limited`."""

    def __init__(self, nodes: Nodes, subjects: Sequence[Subject]) -> None:
        self.nodes = nodes
        self.budget = Budget()
        self._subjects = subjects
        self._rows: list[tuple[Literal, int, int]] = [(_LAST, NONE, NONE), (_LAST, NONE, ALWAYS)]
        self._numbers: dict[tuple[Literal, int, int], int] = {}
        self._of = {0: NONE, 1: ALWAYS}
        self._minus: dict[tuple[int, int], int] = {}
        self._counts = [0, 1]
        self._best = [-1.0, 1.0]
        self._options: dict[int, list[Continuation]] = {}

    def _family(self, literal: Literal, having: int, lacking: int) -> int:
        if having == NONE:
            return lacking
        row = literal, having, lacking
        number = self._numbers.setdefault(row, len(self._rows))
        if number == len(self._rows):
            self._rows.append(row)
            self._counts.append(self._counts[having] + self._counts[lacking])
            chance = self._subjects[literal[0]].chance(literal[1])
            self._best.append(max(chance * self._best[having], self._best[lacking]))
        return number

    def of(self, node: int) -> int:
        """A product takes all cells under which the rest of it suffices, so each conjunction of children is tried."""
        if node in self._of:
            return self._of[node]
        copied = self.nodes.copied
        level, branches = self.nodes.branches(node)
        self.budget.spend((self.nodes.copied - copied) // _COPIES_IN_A_STEP)
        conjunctions = [child for _, child in branches]
        cells_of = dict.fromkeys(conjunctions, 0)
        for conjunction in conjunctions:  # the list grows
            steps = self.nodes.forest.steps
            for cells, child in branches:
                narrower = self.nodes.both(conjunction, child)
                if narrower == conjunction:
                    cells_of[conjunction] |= cells
                elif narrower not in cells_of:
                    cells_of[narrower] = 0
                    conjunctions.append(narrower)
            self.budget.spend(2 * len(branches) + (self.nodes.forest.steps - steps) // _KERNEL_STEPS_IN_A_STEP)
        (_, result), *partial = sorted([(cells, self.of(f)) for f, cells in cells_of.items()], reverse=True)
        taken = [(self.nodes.possible[level], result)]
        for cells, family in partial:
            own = family
            for wider, other in taken:
                if wider & cells == cells:
                    own = self.minus(own, other)
            taken.append((cells, family))
            result = self._family((level, cells), own, result)
        self._of[node] = result
        return result

    def minus(self, family: int, other: int) -> int:
        if family in (NONE, other):
            return NONE
        if other == NONE:
            return family
        result = self._minus.get((family, other))
        if result is None:
            self.budget.spend()
            literal, having, lacking = self._rows[family]
            rival, rival_having, rival_lacking = self._rows[other]
            if rival < literal:
                result = self.minus(family, rival_lacking)
            elif literal < rival:
                result = self._family(literal, having, self.minus(lacking, other))
            else:
                result = self._family(literal, self.minus(having, rival_having), self.minus(lacking, rival_lacking))
            self._minus[family, other] = result
        return result

    def count(self, family: int) -> int:
        return self._counts[family]

    def count_by_order(self, family: int) -> dict[int, int]:
        """How many products there are of each length."""
        known = {NONE: Counter[int](), ALWAYS: Counter({0: 1})}

        def counted(at: int) -> Counter[int]:
            if at not in known:
                _, having, lacking = self._rows[at]
                known[at] = counted(lacking) + Counter({order + 1: n for order, n in counted(having).items()})
            return known[at]

        return dict(sorted(counted(family).items()))

    def likeliest(self, family: int) -> Iterator[tuple[float, Product]]:
        return likeliest(family, self._ways_on)

    def _ways_on(self, family: int) -> list[Continuation]:
        if family not in self._options:
            ways, at = [], family
            while at > ALWAYS:
                (level, cells), having, at = self._rows[at]
                condition = Condition(self._subjects[level], cells)
                ways.append(
                    Continuation(
                        condition.probability * self._best[having], condition.probability, (condition,), having
                    )
                )
            if at == ALWAYS:
                ways.append(Continuation(1.0, 1.0, (), END))
            self._options[family] = sorted(ways, key=lambda way: -way.best)
        return self._options[family]
