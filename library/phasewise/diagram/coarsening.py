"""Bounds on a long mission, from looking at each component only at every so many boundaries.

A coherent tree can only gain from further failures. So asking it about a later boundary gives an upper bound, and about
an earlier one a lower bound. With few boundaries, a diagram has few failure times to remember, and its bounds are
close in proportion, whatever the probabilities turn out to be. Components that cause most of the gap get more.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from phasewise.diagram.factors_last import with_factors_last
from phasewise.diagram.join import FAILURE, Check, Joined, Joiner, Step, TimeGrid
from phasewise.diagram.kernel import TooLarge
from phasewise.diagram.variables import Ints
from phasewise.model.laws import Floats

_FEWEST_PHASES = 16
_FIRST_BOUNDARIES = 4
_MOST_REFINEMENTS = 5
_SHARE_REFINED = 0.7  # of the gap


def is_long(joiner: Joiner, checks: Sequence[Check]) -> bool:
    """Whether a time grid can shrink the mission's diagram."""
    return joiner.layout.phases >= _FEWEST_PHASES and any(check.coherent for check in checks)


def bounded_join(
    joiner: Joiner, checks: Sequence[Check], node_limit: int, work: int, cells: Floats, tolerance: float
) -> Joined:
    """Bounds within `node_limit`: by a time grid, by a grid and a beam, or by a beam alone.

    It stops at a relative gap of `tolerance` for probabilities like `cells`.
    """
    found: list[Joined] = []
    if long := is_long(joiner, checks):
        found += _refined(joiner, partial(_exact_side, checks, node_limit, work), node_limit, cells, tolerance)
        if found and found[0].gap(cells) <= 2 * tolerance:
            return found[0]
    joiner, moved = with_factors_last(joiner, checks)
    if long:
        width = max(min(node_limit, work // 16) // len(joiner.layout.widths), 1)
        found += _refined(joiner, lambda on, up: on.one_side(moved, width, up, cells), node_limit, cells, tolerance)
    if not found:
        found = joiner.bound([Step(moved)], node_limit, work, cells, lambda beam: beam[0].gap(cells) <= tolerance)
    return min(found, key=lambda joined: joined.gap(cells))


def _exact_side(checks: Sequence[Check], node_limit: int, work: int, joiner: Joiner, _: bool) -> Joined:
    return next(joiner.each([Step(checks)], 2 * node_limit, work // 6))


def _refined(
    joiner: Joiner, side: Callable[[Joiner, bool], Joined], node_limit: int, cells: Floats, tolerance: float
) -> list[Joined]:
    """The closest bounds from ever finer grids, or none. `side` joins the upper or the lower one on a grid."""

    def attempt(strides: Ints) -> Joined | None:
        try:
            lower, upper = (side(replace(joiner, grid=TimeGrid(strides, up)), up) for up in (False, True))
        except TooLarge:
            return None
        nodes = lower.nodes + upper.nodes
        return Joined(lower.lower, upper.upper, nodes) if nodes <= node_limit else None

    # Powers of two, so that a finer grid has all the boundaries of a coarser one.
    layout = joiner.layout
    strides = np.full(layout.variables.top, 1 << (layout.phases // _FIRST_BOUNDARIES).bit_length(), np.int32)
    if (best := attempt(strides)) is None:
        return []
    divisor = 4
    for _ in range(_MOST_REFINEMENTS):
        blame = _gap_by_variable(joiner, best, cells) * (strides > 1)
        if best.gap(cells) <= tolerance or not blame.any() or divisor == 1:
            break
        worst = np.argsort(-blame, kind="stable")
        worst = worst[: 1 + np.searchsorted(np.cumsum(blame[worst]), _SHARE_REFINED * blame.sum())]
        finer = strides.copy()
        finer[worst] = np.maximum(strides[worst] // divisor, 1)
        if (found := attempt(finer)) and found.gap(cells) < best.gap(cells):
            best, strides = found, finer
        else:
            divisor //= 2
    return [best]


def _gap_by_variable(joiner: Joiner, joined: Joined, cells: Floats) -> Floats:
    """For each top variable, the part of the gap that lies in the histories in which it fails."""
    layout = joiner.layout
    payoffs = (np.arange(joined.upper.terminals) == FAILURE).astype(float)
    slopes = joined.upper.gradient(cells, payoffs) - joined.lower.gradient(cells, payoffs)
    blame = np.zeros(layout.variables.top)
    for variable in np.flatnonzero(~layout.is_factor):
        level = layout.first_level[variable]
        own = slice(layout.offsets[level], layout.offsets[level] + layout.widths[level])
        blame[variable] = max(float(np.sum(cells[own] * (slopes[own] - slopes[own][-1]))), 0.0)
    return blame
