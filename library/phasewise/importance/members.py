"""From the variables of a diagram down to the components that series and modules hide in them.

A *contrast* is a table over the cells a < b of one variable: the chance that an outcome comes about if
the variable fails in a, and not if it fails in b. The last cell is "never".
"""

from collections.abc import Iterator

import numpy as np

from phasewise.diagram.kernel import ALWAYS, MAX, NEVER, Forest, Program
from phasewise.diagram.library import Library
from phasewise.model.laws import Floats

_PARTS = 5  # an input fails before one cell, in it, before a later cell, in that, or after
_CLOSES, _STAYS_OPEN, _OTHERWISE = range(3)
# With one input failed or sound, the module after so many parts: the terminal if it does not hold, and if it does.
# Nothing comes before the start, so the last check is not made of a window that opens there.
_CHECKS = (
    (ALWAYS, 1, _OTHERWISE, 0),
    (NEVER, 2, 0, _OTHERWISE),
    (NEVER, 3, _STAYS_OPEN, 0),
    (ALWAYS, 0, 0, _OTHERWISE),
)


def sums_of_others(rows: Floats) -> Floats:
    """For each row, the sum of all the other rows, with nothing subtracted."""
    others = np.zeros_like(rows)
    others[1:] += np.cumsum(rows[:-1], axis=0)
    others[:-1] += np.cumsum(rows[:0:-1], axis=0)[::-1]
    return others


def cells_of(hazards: Floats) -> Floats:
    """For each row of hazards, the chance of failing in each column, and then of never failing."""
    alive = np.exp(-np.cumsum(np.pad(hazards, ((0, 0), (1, 0))), axis=1))
    alive[:, :-1] *= -np.expm1(-hazards)
    return alive


class Modules:
    """Passes a module's contrasts down to its inputs. `rows` holds the cells of all variables."""

    def __init__(self, library: Library, rows: Floats) -> None:
        self._windows = {number: list(_windows(library, number, rows)) for number in library.module_roots}

    def opened(self, variable: int, contrast: Floats) -> Iterator[tuple[int, Floats]]:
        """The variable itself, or the series under it if it is a module; each with its contrast, unless that is 0."""
        waiting = [(variable, contrast)]
        while waiting:
            number, contrast = waiting.pop()
            if not contrast.any():
                continue
            if number in self._windows:
                waiting += [(each, _passed_on(contrast, window)) for each, window in self._windows[number]]
            else:
                yield number, contrast


def _windows(library: Library, module: int, rows: Floats) -> Iterator[tuple[int, Floats]]:
    """For each input, the chance of each pair of cells s < u between which it decides when the module fails.

    The module would fail in s with the input failed from the start, and in u with the input sound. It is coherent, so
    it fails when the input does, but no sooner than s and no later than u.
    """
    root, stride = library.module_roots[module], rows.shape[1]
    inputs = library.module_trees.levels([root])
    if not inputs:
        return
    count = inputs[-1] + 1
    levels, modes, offsets = np.arange(count, dtype=np.int32), np.ones(count, np.int32), np.zeros(count, np.int32)
    offsets[inputs] = _PARTS * np.arange(len(inputs))
    soonest, latest = np.triu_indices(stride, 1)
    cell, s, u = np.arange(stride), soonest[:, None], latest[:, None]
    part = (cell >= s).astype(int) + (cell > s) + (cell >= u) + ((cell > u) | (cell == stride - 1))
    in_part = (part[:, :, None] == np.arange(_PARTS)).astype(float)
    batch = np.ascontiguousarray((rows[library.variables.rows[inputs]] @ in_part).reshape(len(soonest), -1))
    wanted = np.where(latest == stride - 1, _STAYS_OPEN, _CLOSES)
    for number in inputs:
        forest, diagrams = Forest(3), [0]
        for state, boundary, if_false, if_true in _CHECKS:
            boundaries = np.full(count, boundary, np.int32)
            boundaries[number] = state
            check = forest.instantiate(library.module_trees, root, levels, boundaries, modes, _PARTS, if_false, if_true)
            diagrams.append(forest.apply(MAX, diagrams[-1], check))
        window = np.zeros((stride, stride))
        for diagram, pairs in (diagrams[-2], soonest == 0), (diagrams[-1], soonest > 0):
            program = Program(forest, diagram, offsets, _PARTS * modes, batch.shape[1])
            outcomes = program.outcomes_of_each(batch[pairs])
            window[soonest[pairs], latest[pairs]] = outcomes[np.arange(len(outcomes)), wanted[pairs]]
        yield number, window


def _passed_on(contrast: Floats, window: Floats) -> Floats:
    """An input's cells x < y put the module in max(x, s) and min(y, u). Each term is one way for the two to fall."""
    by_x = np.cumsum(window, axis=0)
    from_y = np.cumsum(window[:, ::-1], axis=1)[:, ::-1]
    passed: Floats = (
        np.cumsum(from_y, axis=0) * contrast
        + _before_column(by_x * contrast)
        + _after_row(from_y * contrast)
        + _after_row(_before_column(window * contrast))
    )
    return np.triu(passed, 1)


def _before_column(table: Floats) -> Floats:
    sums = np.zeros_like(table)
    sums[:, 1:] = np.cumsum(table[:, :-1], axis=1)
    return sums


def _after_row(table: Floats) -> Floats:
    sums = np.zeros_like(table)
    sums[:-1] = np.cumsum(table[:0:-1], axis=0)[::-1]
    return sums
