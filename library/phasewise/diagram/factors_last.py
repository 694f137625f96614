"""Moves the factors to the end of a joiner's order, which suits bounds.

Failures are rare, and weather is not. With the factors last, nearly all of the probability stays on a few branches
for as long as possible, so a beam gives up little by ending the others.
"""

from collections.abc import Sequence

import numpy as np

from phasewise.diagram.algebra import Bounds
from phasewise.diagram.join import Check, Joiner
from phasewise.diagram.kernel import MAX, MIN, Forest, TooLarge
from phasewise.diagram.variables import Layout, Variables

_MOST_NODES = 200_000


def with_factors_last(joiner: Joiner, checks: Sequence[Check]) -> tuple[Joiner, Sequence[Check]]:
    """The same checks, for the same table of cells. They stay as they are if their trees would grow too much."""
    layout, variables = joiner.layout, joiner.layout.variables
    order = np.argsort(layout.is_factor, kind="stable")
    if joiner.trees.count > _MOST_NODES or (order == np.arange(len(order))).all():
        return joiner, checks
    trees, moved = Forest(2, _MOST_NODES), [0, 1]
    trees.step_limit = 4 * _MOST_NODES
    levels, is_factor = np.argsort(order).tolist(), layout.is_factor.tolist()
    try:
        for level, cut, high, low in joiner.trees.to_array().tolist():
            if is_factor[level]:
                present = trees.apply(MIN, trees.node(levels[level], 0, 1, 0), moved[high])
                absent = trees.apply(MIN, trees.node(levels[level], 0, 0, 1), moved[low])
                moved.append(trees.apply(MAX, present, absent))
            else:
                moved.append(trees.node(levels[level], cut, moved[high], moved[low]))
    except TooLarge:
        return joiner, checks
    # Components keep their order, and so do factors, so every variable keeps its rows of cells.
    items = [*(variables.items[number] for number in order), *variables.items[variables.top :]]
    earliest, latest = (None if cells is None else cells[order] for cells in (joiner.earliest, joiner.latest))
    return (
        Joiner(trees, Layout(Variables(items, variables.top), layout.past, layout.phases), earliest, latest),
        [check._replace(tree=Bounds(moved[check.tree.lower], moved[check.tree.upper])) for check in checks],
    )
