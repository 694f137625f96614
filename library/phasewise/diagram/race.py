"""Gets trees built that are large enough for the order to decide whether they can be built at all.

No scheme is best on every tree, and the worst can cost a hundred times the best, so several take turns. If none
finishes within the node limit, the trees are built as bounds.
"""

from collections.abc import Iterable

from phasewise.diagram.algebra import Algebra
from phasewise.diagram.construction import Construction
from phasewise.diagram.effort import Progress
from phasewise.diagram.kernel import Forest, TooLarge
from phasewise.diagram.problem import Order, TreeSet

_FIRST_TURN = 30_000
_SHARED_STEPS = 2_500_000  # after this many each, the one that has come furthest goes on alone


def race(problem: TreeSet, orders: Iterable[Order], node_limit: int, progress: Progress) -> Construction | None:
    """`orders` may be lazy: small trees are built before the second is asked for."""
    runners: Iterable[Construction] = (problem.construction(order, Algebra(Forest(2, node_limit))) for order in orders)
    steps, most_steps = _FIRST_TURN, 3 * node_limit + _FIRST_TURN
    while runners:
        still_in = []
        for runner in runners:
            forest = runner.algebra.forest
            forest.step_limit = min(steps, most_steps)
            try:
                runner.run(progress=progress if steps > most_steps else None)
            except TooLarge:
                if forest.steps > forest.step_limit and steps < most_steps:
                    still_in.append(runner)
            else:
                return runner
        if steps >= _SHARED_STEPS:
            still_in, steps = sorted(still_in, key=lambda runner: -len(runner.built))[:1], most_steps
        runners, steps = still_in, steps * 3 // 2
    return None
