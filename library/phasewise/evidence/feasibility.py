"""Which of the claims about the time flown can be true at once."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from phasewise.cells.builder import CellBuilder
from phasewise.diagram.algebra import Bounds
from phasewise.diagram.join import Joiner
from phasewise.diagram.kernel import ALWAYS, MAX, NEVER, Forest, Program, TooLarge, hazard_pattern
from phasewise.diagram.variables import Layout
from phasewise.evidence.history import Claim, clear
from phasewise.model.laws import Floats

_KEPT = 128


class Feasibility:
    """Goes through claims in turn, and keeps each one that can be true together with those already kept.

    For a monotone condition, the best case is that each component fails as late as it can. That fixes most variables,
    so the diagrams here are tiny: they ask only about unknown modes, and about what the other conditions use.
    """

    def __init__(self, builder: CellBuilder, node_limit: int) -> None:
        self._builder = builder
        self._library = library = builder.library
        self._node_limit = max(node_limit, 100_000)
        variables = library.variables
        self._is_factor = variables.is_factor[: variables.top]
        self._rows = variables.rows[: variables.top] * ~self._is_factor
        self._modes = variables.modes[: variables.top]
        self._uses: dict[Bounds, list[int]] = {}
        never = np.full(variables.top, NEVER, np.int32)
        joiner, forest = Joiner(library.trees, Layout(variables, 1, 0)), Forest()
        self._true_from_the_start = {
            tree.diagram
            for tree in (*library.fails.values(), *library.gates.values())
            if joiner.place(forest, clear(tree, 0).check(1), never).lower
        }
        self._answers: dict[object, tuple[int, ...]] = {}

    def suspects(self, claims: Iterable[Claim]) -> frozenset[Bounds]:
        """The trees of the conditions that can be impossible even if every component may still work."""
        return frozenset(
            condition.tree
            for claim in claims
            for condition in claim
            if not condition.monotone or condition.tree in self._true_from_the_start
        )

    def impossible(self, claims: tuple[Claim, ...], suspects: frozenset[Bounds], hazards: Floats) -> tuple[int, ...]:
        """The places of the claims that do not fit. `hazards` has a column for the start and for each stretch."""
        # Beyond a hazard of 700, the chance of working rounds to 0.
        sizes, total = hazard_pattern(hazards, 100)
        if not claims or (not suspects and total < 700):
            return ()
        # What is possible follows from which hazards are 0 and which are overwhelming, and that seldom changes.
        pattern = claims, sizes
        if (answer := self._answers.get(pattern)) is None:
            if len(self._answers) > _KEPT:
                self._answers.clear()
            answer = self._answers[pattern] = self._by_cells(claims, suspects, hazards)
        return answer

    def _by_cells(self, claims: tuple[Claim, ...], suspects: frozenset[Bounds], hazards: Floats) -> tuple[int, ...]:
        top, never = len(self._rows), hazards.shape[1]
        cells = self._builder.cells(self._builder.past(hazards, np.arange(never, dtype=np.int32)))
        possible = cells.reshape(-1, never + 1) > 0
        latest, free = np.full(top, never), np.zeros(top, np.bool_)
        if len(possible):
            failed = ~possible[self._rows + self._modes - 1, -1] & ~self._is_factor
            latest[failed] -= possible[self._rows[failed], ::-1].argmax(axis=1)
            free = failed & (self._modes > 1)
        for tree in suspects:
            if tree not in self._uses:
                self._uses[tree] = self._library.trees.levels(tree)
            free[self._uses[tree]] = True
        free &= ~self._is_factor
        spans = zip(self._rows[free].tolist(), self._modes[free].tolist(), strict=True)
        rows = [row for first, count in spans for row in range(first, first + count)]
        key = claims, latest.tobytes(), free.tobytes(), possible[rows].tobytes()
        if (answer := self._answers.get(key)) is None:
            answer = self._answers[key] = self._search(claims, never, cells, latest, free)
        return answer

    def _search(
        self, claims: Sequence[Claim], past: int, cells: Floats, latest: NDArray[np.int_], free: NDArray[np.bool_]
    ) -> tuple[int, ...]:
        joiner = Joiner(self._library.trees, Layout(self._library.variables, past, 0))
        layout, forest = joiner.layout, Forest()
        forest.node_limit = forest.step_limit = self._node_limit
        broken, impossible = 0, []
        for place, claim in enumerate(claims):
            trial = broken
            try:
                for condition in claim:
                    fixed = np.where(latest <= condition.boundary, ALWAYS, NEVER)
                    boundaries = np.where(free, condition.boundary, fixed).astype(np.int32)
                    trial = forest.apply(MAX, trial, joiner.place(forest, condition.check(1), boundaries).lower)
            except TooLarge:
                # Too tangled to tell, so the claim stays. If that is wrong, the join finds no way to meet it.
                continue
            if (
                trial == broken
                or Program(forest, trial, layout.offsets, layout.widths, layout.cells).outcomes(cells)[0]
            ):
                broken = trial
            else:
                impossible.append(place)
        return tuple(impossible)
