"""Bounds on a long mission, from looking at each component only at every so many boundaries.

A coherent tree can only gain from further failures. So asking it about a later boundary gives an upper bound, and about
an earlier one a lower bound. With few boundaries, a diagram has few failure times to remember, and its bounds are
close in proportion, whatever the probabilities turn out to be. Components that cause most of the gap get more.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from phasewise.diagram.join import Check, Joined, Joiner, Step, TimeGrid
from phasewise.diagram.kernel import TooLarge
from phasewise.diagram.variables import Ints
from phasewise.model.laws import Floats

_FEWEST_PHASES = 16
_FIRST_BOUNDARIES = 8
_MOST_ATTEMPTS = 6
_SHARE_REFINED = 0.8  # of the gap
_WATCHED = 2  # the terminal whose bounds should be close: failure


def bounded_join(
    joiner: Joiner, checks: Sequence[Check], node_limit: int, work: int, cells: Floats, tolerance: float
) -> Joined:
    """Bounds within `node_limit`: on a time grid, or else by a beam. It stops at a relative gap of `tolerance`."""
    coarse = _coarsened(joiner, checks, node_limit, work, cells, tolerance)
    if coarse and coarse.gap(cells, _WATCHED) <= 0.1:
        return coarse
    [beam] = joiner.bound(
        [Step(checks)], node_limit, work, cells, lambda found: found[0].gap(cells, _WATCHED) <= tolerance
    )
    return min(beam, coarse or beam, key=lambda joined: joined.gap(cells, _WATCHED))


def _coarsened(
    joiner: Joiner, checks: Sequence[Check], node_limit: int, work: int, cells: Floats, tolerance: float
) -> Joined | None:
    layout = joiner.layout
    if layout.phases < _FEWEST_PHASES or not any(check.coherent for check in checks):
        return None

    def attempt(strides: Ints) -> Joined | None:
        try:
            lower, upper = (
                next(replace(joiner, grid=TimeGrid(strides, up)).each([Step(checks)], 6 * node_limit, work // 4))
                for up in (False, True)
            )
        except TooLarge:
            return None
        nodes = lower.nodes + upper.nodes
        return Joined(lower.lower, upper.upper, nodes) if nodes <= node_limit else None

    # Powers of two, so that a finer grid has all the boundaries of a coarser one.
    strides = np.full(layout.variables.top, 1 << (layout.phases // _FIRST_BOUNDARIES).bit_length(), np.int32)
    while (best := attempt(strides)) is None:
        if strides[0] >= layout.phases:
            return None
        strides = 2 * strides
    share = _SHARE_REFINED
    for _ in range(_MOST_ATTEMPTS):
        blame = _gap_by_variable(joiner, best, cells) * (strides > 1)
        if best.gap(cells, _WATCHED) <= tolerance or not blame.any():
            break
        worst = np.argsort(-blame, kind="stable")
        worst = worst[: 1 + np.searchsorted(np.cumsum(blame[worst]), share * blame.sum())]
        finer = strides.copy()
        finer[worst] = np.maximum(strides[worst] // (4 if share == _SHARE_REFINED else 2), 1)
        if found := attempt(finer):
            best, strides = found, finer
        else:
            share /= 2
    return best


def _gap_by_variable(joiner: Joiner, joined: Joined, cells: Floats) -> Floats:
    """For each top variable, the part of the gap that lies in the histories in which it fails."""
    layout = joiner.layout
    payoffs = (np.arange(joined.upper.terminals) == _WATCHED).astype(float)
    slopes = joined.upper.gradient(cells, payoffs) - joined.lower.gradient(cells, payoffs)
    blame = np.zeros(layout.variables.top)
    for variable in np.flatnonzero(~layout.is_factor):
        level = layout.first_level[variable]
        own = slice(layout.offsets[level], layout.offsets[level] + layout.widths[level])
        blame[variable] = max(float(np.sum(cells[own] * (slopes[own] - slopes[own][-1]))), 0.0)
    return blame
