"""Joins stored trees into one diagram of a whole mission.

A mission is a list of checks: "if this tree holds at that boundary, the outcome is at least so bad". The diagram's
terminals are the outcomes, and joining is taking the greatest. It depends on no duration and no probability.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from phasewise.diagram.algebra import FALSE, Algebra, Bounds, widest
from phasewise.diagram.kernel import MAX, NEVER, Beam, Forest, Program, TooLarge
from phasewise.diagram.variables import Ints, Layout
from phasewise.model.laws import Floats

NO_FACTORS = -1
FAILURE = 2  # the outcome whose bounds should be close

_STEPS_PER_NODE = 4  # bounds the time, as the node limit bounds the memory
_STEPS_ON_BOUNDS = 2_000_000
_MOST_GARBAGE = 300_000
_ALWAYS_ALLOWED = 1_000_000


class Check(NamedTuple):
    """One look at a tree, and the outcome if it holds.

    The components are as at `boundary` (0 is the start), with the factors of the `phase`-th phase to fly, or none.
    """

    tree: Bounds
    boundary: int
    phase: int
    outcome: int
    when: bool = True  # the value of the tree that brings the outcome about
    coherent: bool = False  # whether the tree, once it holds, is known to hold for good


class Step(NamedTuple):
    """The checks of one diagram in a series: its `own`, and those `carried` by all earlier steps."""

    own: Sequence[Check]
    carried: Sequence[Check] = ()


@dataclass(frozen=True)
class Joined:
    """A mission's diagram. `lower` never gives a worse outcome than the truth, nor `upper` a better."""

    lower: Program
    upper: Program
    nodes: int

    @property
    def exact(self) -> bool:
        return self.lower is self.upper

    def gap(self, cells: Floats) -> float:
        """How far apart the bounds on the probability of failure are, as a share of the upper one."""
        lower, upper = self.lower.outcomes(cells), self.upper.outcomes(cells)
        least, most = (
            sum(lower[FAILURE:]) - sum(upper[FAILURE + 1 :]),
            sum(upper[FAILURE:]) - sum(lower[FAILURE + 1 :]),
        )
        return (most - least) / most if most > 0 else 0.0


class TimeGrid(NamedTuple):
    """Rounds the boundaries to come, `up` or down, to multiples of each top variable's stride."""

    strides: Ints
    up: bool


@dataclass(frozen=True)
class Joiner:
    """Joins checks on a library's `trees` into diagrams with the given `layout`.

    `earliest` and `latest`, if given, are the only cells between which each top variable can fail.
    With a `grid`, what `join` and `each` give is only a bound, from the grid's side.
    """

    trees: Forest
    layout: Layout
    earliest: Ints | None = None
    latest: Ints | None = None
    whole_limit: bool = False  # whether an exact join may use all of a large node limit
    grid: TimeGrid | None = None
    _boundaries: dict[tuple[int, bool], Ints] = field(default_factory=dict, init=False, repr=False)

    def boundaries(self, check: Check) -> Ints:
        """For each top variable, the last cell in which it counts as failed. The array is shared, and read-only."""
        key = boundary, has_factors = check.boundary, check.phase != NO_FACTORS and self.layout.has_factors
        if (boundaries := self._boundaries.get(key)) is None:
            if self.earliest is None or self.latest is None:
                boundaries = np.full(self.layout.variables.top, boundary, np.int32)
            else:
                boundaries = np.minimum(self.latest, np.int32(boundary))
                boundaries[self.earliest > boundary] = NEVER
            if self.layout.has_factors:
                boundaries[self.layout.is_factor] = 0 if has_factors else NEVER
            boundaries.flags.writeable = False
            self._boundaries[key] = boundaries
        return boundaries

    def place(self, forest: Forest, check: Check, boundaries: Ints) -> Bounds:
        """The one check as a diagram of `forest`."""
        layout, (lower, upper) = self.layout, check.tree if check.when else reversed(check.tree)
        levels = layout.first_level
        if layout.has_factors and check.phase > 0:
            levels = levels + layout.phase_step * np.int32(check.phase)
        if_false, if_true = (0, check.outcome) if check.when else (check.outcome, 0)
        how = levels, boundaries, layout.modes, layout.stride, if_false, if_true
        placed = forest.instantiate(self.trees, lower, *how)
        return Bounds(placed, placed if lower == upper else forest.instantiate(self.trees, upper, *how))

    def worst(self, algebra: Algebra, checks: Sequence[Check], result: Bounds = FALSE) -> Bounds:
        """The greatest outcome of all the checks and of `result`, in the algebra's forest."""
        for check, boundaries in self._distinct(checks):
            result = algebra.combine(MAX, result, self.place(algebra.forest, check, boundaries))
        return result

    def _distinct(self, checks: Sequence[Check]) -> list[tuple[Check, Ints]]:
        """Last first. Of checks that come to the same question, only the one with the worst outcome counts."""
        if len(checks) == 1:
            return [(checks[0], self.boundaries(checks[0]))]
        distinct: dict[object, tuple[Check, Ints]] = {}
        for check in reversed(checks):
            boundaries = self.boundaries(check)
            key = check.tree, check.when, boundaries.tobytes(), check.phase if self.layout.has_factors else 0
            if key not in distinct or distinct[key][0].outcome < check.outcome:
                distinct[key] = check, boundaries
        return list(distinct.values())

    def join(self, steps: Sequence[Step], node_limit: int) -> list[Joined]:
        """A diagram for each step. It loses nothing of what the trees know, or raises TooLarge."""
        diagrams, edges = [], 8 * self._most_nodes(node_limit)
        for joined in self.each(steps, node_limit):
            diagrams.append(joined)
            if (edges := edges - joined.upper.edge_count) < 0:
                raise TooLarge
        return diagrams

    def each(self, steps: Sequence[Step], node_limit: int, step_limit: int | None = None) -> Iterator[Joined]:
        """The same diagrams as `join`, one at a time."""
        most_nodes = self._most_nodes(node_limit)
        forest = Forest(_outcomes(steps), most_nodes, min(most_nodes, 30 * self.trees.count, 30_000))
        forest.step_limit = step_limit or _STEPS_PER_NODE * node_limit + 10_000 * len(steps)
        if not all(check.tree.exact for step in steps for check in step.own):
            # The result will be bounds in any case, so a long attempt has little to win.
            forest.step_limit = min(forest.step_limit, _STEPS_ON_BOUNDS)
        for diagram in self._each(Algebra(forest), steps, min(most_nodes // 3, _MOST_GARBAGE)):
            yield self.freeze(forest, diagram, 8 * most_nodes)

    def _most_nodes(self, node_limit: int) -> int:
        return node_limit if self.whole_limit else mission_limit(node_limit)

    def bound(
        self,
        steps: Sequence[Step],
        node_limit: int,
        work: int,
        cells: Floats,
        enough: Callable[[list[Joined]], bool] | None = None,
    ) -> list[Joined]:
        """Bounds within `node_limit`, closest for probabilities like `cells`. It stops at any that are `enough`."""
        node_limit = mission_limit(node_limit)

        def attempt(width: int) -> tuple[list[Joined], int]:
            forest = Forest(_outcomes(steps))
            beam = Beam(forest, cells, self.layout.offsets, self.layout.widths)
            algebra, diagrams = Algebra(forest, beam, width), []
            for diagram in self._each(algebra, steps, min(node_limit, _MOST_GARBAGE)):
                diagrams.append(self.freeze(forest, algebra.narrowed(diagram)))
                if width > 1 and diagrams[-1].nodes > node_limit:
                    raise TooLarge
            return diagrams, beam.work + placing

        # Each attempt copies the trees anew, which for large ones costs more than a narrow beam does.
        checks = [check for step in steps for part in step for check in part]
        sizes = {tree: self.trees.size(tree) for tree in {check.tree for check in checks}}
        placing = 2 * sum(sizes[check.tree] for check in checks)
        return widest(attempt, node_limit // 8, work + 4 * placing, placing, enough)

    def one_side(self, checks: Sequence[Check], width: int, upper: bool, cells: Floats) -> Joined:
        """One bound on the checks, by a beam of that width. Both programs of the result are that bound."""
        steps = [Step(checks)]
        forest = Forest(_outcomes(steps))
        beam = Beam(forest, cells, self.layout.offsets, self.layout.widths)
        algebra = Algebra(forest, beam, *((width, 1) if upper else (1, width)))
        root = next(self._each(algebra, steps, _MOST_GARBAGE))[upper]
        return self.freeze(forest, Bounds(root, root))

    def _each(self, algebra: Algebra, steps: Sequence[Step], garbage: int) -> Iterator[Bounds]:
        """Each step's diagram, good until the next is asked for. What a check leaves behind is freed now and then."""
        forest, kept = algebra.forest, 0
        stack = [FALSE]  # what is carried, and then the parts that are being joined

        def collect() -> None:
            nonlocal kept
            stack[:] = algebra.keep(stack)
            kept = forest.count

        def merge() -> None:
            before = forest.count
            try:
                merged = algebra.combine(MAX, stack[-2], stack[-1])
            except TooLarge:
                collect()
                if forest.steps > forest.step_limit or before - kept < forest.node_limit / 8:
                    raise
                merged = algebra.combine(MAX, stack[-2], stack[-1])
            stack[-2:] = [merged]
            if (made := forest.count - kept) > garbage and made > min(kept, (forest.node_limit - kept) // 4):
                collect()

        def push(checks: Sequence[Check]) -> None:
            if not checks:
                stack.append(FALSE)
            for number, run in enumerate(self._series(checks)):
                stack.append(self.place(forest, *run[0]))
                for check, boundaries in run[1:]:
                    stack.append(self.place(forest, check, boundaries))
                    merge()
                if number:
                    merge()

        for step in steps:
            push(step.own)
            stack.append(stack[0])
            merge()
            yield stack.pop()
            push(step.carried)
            merge()

    def _series(self, checks: Sequence[Check]) -> list[list[tuple[Check, Ints]]]:
        """The checks in runs to join one by one: each tree's last check, and then its earlier ones together.

        The last checks imply most of what the earlier ones ask, which keeps the whole small. A run of one tree is small
        too, so a long mission's large diagram is passed over once for each task and not once for each phase.
        """
        if len(checks) <= 2:
            return [[each] for each in self._distinct(checks)]
        by_tree: dict[object, list[tuple[Check, Ints]]] = {}
        for check, boundaries in self._distinct(checks):
            by_tree.setdefault((check.tree, check.when, check.outcome), []).append((check, boundaries))
        earlier = [
            [(check, self._rounded(check, cuts, run[0][1])) for check, cuts in run[1:]] for run in by_tree.values()
        ]
        series = [run[:1] for run in by_tree.values()] + [run for run in earlier if run]
        # A beam ends an upper bound at the worst outcome in reach, so conditions, which rank above failure, come last.
        return sorted(series, key=lambda run: run[0][0].outcome > FAILURE)

    def _rounded(self, check: Check, boundaries: Ints, last: Ints) -> Ints:
        """The boundaries on the grid, where that gives a bound. `last` are those of the same tree's last check."""
        if self.grid is None or not (check.coherent and check.when):
            return boundaries
        now, (strides, up) = self.layout.past - 1, self.grid
        ahead = boundaries - np.int32(now)
        rounded = now + (-(-ahead // strides) if up else ahead // strides) * strides
        rounded = np.minimum(rounded, np.maximum(last, boundaries))
        return np.where((ahead > 0) & ~self.layout.is_factor, rounded, boundaries).astype(np.int32)

    def freeze(self, forest: Forest, diagram: Bounds, edge_limit: int = 1 << 60) -> Joined:
        layout = self.layout
        where = layout.offsets, layout.widths, layout.cells, edge_limit
        lower = Program(forest, diagram.lower, *where)
        return Joined(lower, lower if diagram.exact else Program(forest, diagram.upper, *where), forest.size(diagram))


def mission_limit(node_limit: int) -> int:
    """A mission's diagram is held as a forest and as a program, so it gets only a sixth of a large limit."""
    return min(node_limit, max(node_limit // 6, _ALWAYS_ALLOWED))


def _outcomes(steps: Sequence[Step]) -> int:
    return max([3, *(check.outcome for step in steps for check in (*step.own, *step.carried))]) + 1
