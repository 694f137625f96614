"""Joins stored trees into one diagram of a whole mission.

A mission is a list of checks: "if this tree holds at that boundary, the outcome is at least so bad". The diagram's
terminals are the outcomes, and joining is taking the greatest. It depends on no duration and no probability.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from phasewise.diagram.algebra import FALSE, Algebra, Bounds, widest
from phasewise.diagram.kernel import MAX, NEVER, Beam, Forest, Program, TooLarge
from phasewise.diagram.variables import Ints, Layout
from phasewise.model.laws import Floats

NO_FACTORS = -1


class Check(NamedTuple):
    """Components as at `boundary` (0 is the start), with the factors of the `phase`-th phase to fly, or none."""

    tree: Bounds
    boundary: int
    phase: int
    outcome: int
    when: bool = True  # the value of the tree that brings the outcome about


class Step(NamedTuple):
    """Its diagram has its `own` checks and those `carried` by all earlier steps, which are joined only once."""

    own: Sequence[Check]
    carried: Sequence[Check] = ()


@dataclass(frozen=True)
class Joined:
    """Unless it is exact, `lower` never gives a worse outcome than the truth, and `upper` never a better one."""

    lower: Program
    upper: Program
    nodes: int

    @property
    def exact(self) -> bool:
        return self.lower is self.upper


@dataclass(frozen=True)
class Joiner:
    """`earliest` and `latest`, if given, are the only cells between which each top variable can fail."""

    trees: Forest
    layout: Layout
    earliest: Ints | None = None
    latest: Ints | None = None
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
            levels = levels + layout.is_factor * np.int32(check.phase)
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
        distinct: dict[object, tuple[Check, Ints]] = {}
        for check in reversed(checks):
            boundaries = self.boundaries(check)
            key = check.tree, check.when, boundaries.tobytes(), check.phase if self.layout.has_factors else 0
            if key not in distinct or distinct[key][0].outcome < check.outcome:
                distinct[key] = check, boundaries
        return list(distinct.values())

    def join(self, steps: Sequence[Step], node_limit: int) -> list[Joined]:
        """A diagram for each step. It loses nothing of what the trees know, or raises TooLarge."""
        forest = Forest(_outcomes(steps), node_limit, min(node_limit, 30 * self.trees.count, 30_000))
        algebra, carried, diagrams = Algebra(forest), FALSE, []
        edges = 8 * node_limit
        for step in steps:
            forest.step_limit = forest.steps + 8 * node_limit + 100_000
            diagrams.append(self.freeze(forest, self.worst(algebra, step.own, carried), edges))
            edges -= diagrams[-1].upper.edge_count
            carried = self.worst(algebra, step.carried, carried)
            if step.carried and forest.count > node_limit / 4:
                [carried] = algebra.keep([carried])
        return diagrams

    def bound(self, steps: Sequence[Step], node_limit: int, work: int, cells: Floats) -> list[Joined]:
        """Bounds within `node_limit`, which are closest for probabilities like `cells`."""
        layout = self.layout

        def attempt(width: int) -> tuple[list[Joined], int]:
            forest = Forest(_outcomes(steps))
            beam = Beam(forest, cells, layout.offsets, layout.widths)
            algebra = Algebra(forest, beam, width)
            carried, diagrams = FALSE, []

            def extended(checks: Sequence[Check]) -> Bounds:
                nonlocal carried
                result = carried
                for check in reversed(checks):
                    result = self.worst(algebra, [check], result)
                    if forest.count > node_limit:
                        carried, result = algebra.keep([carried, algebra.narrowed(result)])
                return result

            for step in steps:
                diagrams.append(self.freeze(forest, algebra.narrowed(extended(step.own))))
                if width > 1 and diagrams[-1].nodes > node_limit:
                    raise TooLarge
                carried = extended(step.carried)
            return diagrams, beam.work

        return widest(attempt, node_limit // 8, work)

    def freeze(self, forest: Forest, diagram: Bounds, edge_limit: int = 1 << 60) -> Joined:
        layout = self.layout
        programs = [
            Program(forest, root, layout.offsets, layout.widths, layout.cells, edge_limit)
            for root in dict.fromkeys(diagram)
        ]
        return Joined(programs[0], programs[-1], forest.size(diagram))


def _outcomes(steps: Sequence[Step]) -> int:
    return max([3, *(check.outcome for step in steps for check in (*step.own, *step.carried))]) + 1
