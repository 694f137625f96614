"""Builds trees as pairs of bounds, when no order lets them be built within the node limit."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from phasewise.diagram.algebra import Algebra, widest
from phasewise.diagram.construction import Construction
from phasewise.diagram.effort import Progress
from phasewise.diagram.kernel import Beam, Forest, Program, TooLarge
from phasewise.diagram.tree_set import Order, TreeSet

_TRIAL_WIDTH = 8


def bounded(tree_set: TreeSet, orders: Sequence[Order], node_limit: int, work: int, progress: Progress) -> Construction:
    """The trees as bounds, in the order that gives the closest ones in a short trial."""
    rough = tree_set.rough_cells()
    spent = 0

    def attempt(order: Order, width: int) -> tuple[tuple[float, Construction], int]:
        nonlocal spent
        cells = np.array([chance for leaf in order for chance in rough[leaf]])
        widths = np.array([len(rough[leaf]) for leaf in order], np.int32)
        offsets = (np.cumsum(widths) - widths).astype(np.int32)
        # Width 1 must succeed whatever the limit, and needs few nodes; a wider attempt has to fit.
        forest = Forest(2, max(node_limit, 1 << 20) if width > 1 else 1 << 30)
        beam = Beam(forest, cells, offsets, widths)
        # A lower bound of "or" loses little by ending early, and an upper one much, so that gets most of the work.
        construction = tree_set.construction(
            order, Algebra(forest, beam, width, min(width, max(width // 4, _TRIAL_WIDTH)))
        )
        construction.run()
        gap = 0.0
        for bounds in construction.roots:
            lower, upper = (Program(forest, root, offsets, widths, len(cells)).outcomes(cells)[1] for root in bounds)
            gap += upper - lower
        construction.collect()
        if width > 1 and forest.count > node_limit:
            raise TooLarge
        spent += beam.work
        progress(min(spent / work, 1.0))
        return (gap, construction), beam.work

    most_width = max(node_limit // 8, 1)
    trials = [widest(partial(attempt, order), min(most_width, _TRIAL_WIDTH), work // 16) for order in orders]
    best = min(trials, key=lambda trial: trial[0])
    wide = widest(partial(attempt, best[1].order), most_width, work - spent)
    return min(best, wide, key=lambda trial: trial[0])[1]
