"""What the flown phases add to the condition: which of them can have been survived, and which checks say so.

Factors count as absent in flown time, and a coherent tree that does not hold now has never held. So of each coherent
task only the latest run is checked, and the time between two checks is one cell, however many legs were flown in it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from phasewise.diagram.algebra import Bounds
from phasewise.diagram.join import NO_FACTORS, Check, Joiner
from phasewise.diagram.kernel import ALWAYS, MAX, NEVER, Forest, Program, TooLarge
from phasewise.diagram.library import Library, Tree
from phasewise.diagram.variables import Ints, Layout
from phasewise.model.laws import Floats


class Condition(NamedTuple):
    """The tree is known to have had the value `holds` at `boundary`."""

    tree: Bounds
    boundary: int
    holds: bool = False

    def check(self, outcome: int) -> Check:
        return Check(self.tree, self.boundary, NO_FACTORS, outcome, not self.holds)


@dataclass(frozen=True)
class History:
    """`cell_of` sorts the start and each flown phase into `cells` cells, and the conditions count in those."""

    conditions: tuple[Condition, ...]
    cell_of: Ints
    cells: int


def survived(tree: Tree, phase: int) -> list[Condition]:
    return [Condition(tree.diagram, boundary) for boundary in range(phase + tree.coherent, phase + 2)]


def history_of(library: Library, tasks: Sequence[str], left_out: Sequence[int]) -> History:
    conditions: dict[Condition, None] = {}
    implied: set[Bounds] = set()
    for phase in sorted(set(range(len(tasks))) - set(left_out), reverse=True):
        tree = library.fails[tasks[phase]]
        if tree.diagram not in implied:
            conditions |= dict.fromkeys(reversed(survived(tree, phase)))
        if tree.coherent:
            implied.add(tree.diagram)
    boundaries = sorted({condition.boundary for condition in conditions} | {len(tasks)})
    cell_of = np.searchsorted(boundaries, np.arange(len(tasks) + 1)).astype(np.int32)
    merged = [condition._replace(boundary=int(cell_of[condition.boundary])) for condition in reversed(conditions)]
    return History(tuple(merged), cell_of, len(boundaries))


class Survivability:
    """Finds the flown phases that the reports make impossible: oldest first, each stays if the condition can hold.

    For coherent trees, the best case is that each component fails as late as it can. That fixes most variables, so
    the diagrams here are tiny: they ask only about unknown modes and about what trees with `not` use.
    """

    def __init__(self, library: Library, node_limit: int) -> None:
        self._library = library
        self._node_limit = node_limit
        variables = library.variables
        self._rows = variables.rows[: variables.top] * ~variables.is_factor[: variables.top]
        self._modes = variables.modes[: variables.top]
        self._is_factor = variables.is_factor[: variables.top]
        self._uses = {
            task: library.trees.levels(tree.diagram) for task, tree in library.fails.items() if not tree.coherent
        }
        never = np.full(variables.top, NEVER, np.int32)
        joiner, forest = Joiner(library.trees, Layout(variables, 1, 0)), Forest()
        self._suspect = set(self._uses) | {
            task
            for task, tree in library.fails.items()
            if joiner.place(forest, Condition(tree.diagram, 0).check(1), never).lower
        }
        self._last: tuple[object, tuple[int, ...]] = (None, ())

    def left_out(self, tasks: tuple[str, ...], hazards: Floats) -> tuple[int, ...]:
        """`hazards` has a column for the start and for each flown phase."""
        recipe, top = self._library.recipe, len(self._rows)
        nothing_sure = not hazards.size or hazards.sum() < 700  # beyond that, the chance of working rounds to 0
        if not tasks or (nothing_sure and self._suspect.isdisjoint(tasks)):
            return ()
        past = recipe.past(hazards, np.arange(len(tasks) + 1, dtype=np.int32))
        cells = recipe.cells(past, np.zeros((len(hazards), 0)), np.zeros((0, 0, 2)), 0, 0)
        possible = cells.reshape(-1, len(tasks) + 2) > 0
        latest, free = np.full(top, len(tasks) + 1), np.zeros(top, np.bool_)
        if len(possible):
            failed = ~possible[self._rows + self._modes - 1, -1] & ~self._is_factor
            latest[failed] -= possible[self._rows[failed], ::-1].argmax(axis=1)
            free = failed & (self._modes > 1)
        for task in self._suspect.intersection(tasks):
            free[self._uses.get(task, [])] = True
        free &= ~self._is_factor
        rows = [
            row
            for first, count in zip(self._rows[free], self._modes[free], strict=True)
            for row in range(first, first + count)
        ]
        key = tasks, latest.tobytes(), free.tobytes(), possible[rows].tobytes()
        if key != self._last[0]:
            self._last = key, self._search(tasks, cells, latest, free)
        return self._last[1]

    def _search(self, tasks: Sequence[str], cells: Floats, latest: np.ndarray, free: np.ndarray) -> tuple[int, ...]:
        library = self._library
        joiner = Joiner(library.trees, Layout(library.variables, len(tasks) + 1, 0))
        layout, forest = joiner.layout, Forest()
        forest.node_limit = forest.step_limit = max(self._node_limit, 100_000)
        broken, left_out = 0, []
        for phase, task in enumerate(tasks):
            try:
                trial = broken
                for condition in survived(library.fails[task], phase):
                    fixed = np.where(latest <= condition.boundary, ALWAYS, NEVER)
                    boundaries = np.where(free, condition.boundary, fixed).astype(np.int32)
                    trial = forest.apply(MAX, trial, joiner.place(forest, condition.check(1), boundaries).lower)
                if trial < 2 or trial == broken:
                    possible = trial != 1
                else:
                    possible = (
                        Program(forest, trial, layout.offsets, layout.widths, layout.cells).outcomes(cells)[0] > 0
                    )
            except TooLarge:
                # Too tangled to tell, so the phase stays. If that is wrong, the join finds no way to survive it.
                continue
            if possible:
                broken = trial
            else:
                left_out.append(phase)
        return tuple(left_out)
