"""Joins stored trees into one diagram of a whole mission.

A mission is a list of checks: "if this tree holds at that boundary, the outcome is at least so bad". The diagram's
terminals are the outcomes, and joining is taking the greatest. It depends on no duration and no probability.
"""

from collections.abc import Sequence
from dataclasses import dataclass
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

    def boundaries(self, check: Check) -> Ints:
        variables = self.layout.variables
        boundaries = np.full(variables.top, check.boundary, np.int32)
        if self.earliest is not None and self.latest is not None:
            boundaries = np.where(boundaries < self.earliest, np.int32(NEVER), np.minimum(boundaries, self.latest))
        boundaries[variables.is_factor[: variables.top]] = NEVER if check.phase == NO_FACTORS else 0
        return boundaries

    def place(self, forest: Forest, check: Check, boundaries: Ints) -> Bounds:
        """The one check as a diagram of `forest`."""
        variables, layout = self.layout.variables, self.layout
        levels = layout.first_level + variables.is_factor[: variables.top] * np.int32(max(check.phase, 0))
        terminals = (0, check.outcome) if check.when else (check.outcome, 0)
        roots = [
            forest.instantiate(
                self.trees, root, levels, boundaries, variables.modes[: variables.top], layout.stride, *terminals
            )
            for root in dict.fromkeys(check.tree if check.when else reversed(check.tree))
        ]
        return Bounds(roots[0], roots[-1])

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
            key = check.tree, check.when, boundaries.tobytes(), check.phase if self.layout.variables.factors else 0
            if key not in distinct or distinct[key][0].outcome < check.outcome:
                distinct[key] = check, boundaries
        return list(distinct.values())

    def join(self, steps: Sequence[Step], node_limit: int) -> list[Joined]:
        """A diagram for each step. It loses nothing of what the trees know, or raises TooLarge."""
        forest = Forest(_outcomes(steps), node_limit, min(node_limit, 30_000))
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
