"""Gets trees built that are large enough for the order to decide whether they can be built at all.

No scheme is best on every tree, and the worst can cost a hundred times the best, so several take turns. All build the
same gates in the same sequence, and the one that has done so in the fewest steps gets the longest turn.
"""

from collections.abc import Iterable
from functools import cmp_to_key
from itertools import chain, islice

from phasewise.diagram.algebra import Algebra
from phasewise.diagram.construction import Construction
from phasewise.diagram.effort import Progress
from phasewise.diagram.kernel import Forest, TooLarge
from phasewise.diagram.tree_set import Order, TreeSet

FIRST_TURN = 30_000
_SHARES = (1, 1 / 4, 1 / 8, 1 / 16)  # of the steps, by place in the race
_MOST_RIVAL_STEPS = 2_500_000  # when the second has had this many, the leader goes on alone


def race(
    tree_set: TreeSet, orders: Iterable[Order], node_limit: int, progress: Progress, most_steps: int | None = None
) -> Construction | None:
    """The first construction to finish. `orders` come most promising first, and are asked for only when needed."""
    most_steps = most_steps or 3 * node_limit + FIRST_TURN
    waiting = (tree_set.construction(order, Algebra(Forest(2, node_limit))) for order in orders)
    runners = list(islice(waiting, 1))
    steps = 4 * FIRST_TURN
    while runners:
        still_in = []
        for place, runner in enumerate(chain(runners, waiting)):
            forest = runner.algebra.forest
            forest.step_limit = min(int(steps * _SHARES[min(place, len(_SHARES) - 1)]), most_steps)
            try:
                runner.run(progress=progress if steps > most_steps else None)
            except TooLarge:
                if most_steps >= forest.steps > forest.step_limit:
                    still_in.append(runner)
            else:
                return runner
        runners, steps = sorted(still_in, key=cmp_to_key(_handicap)), 2 * steps
        if len(runners) == 1 or steps * _SHARES[1] > 2 * _MOST_RIVAL_STEPS:
            runners, steps = runners[:1], most_steps + 1
    return None


def _handicap(one: Construction, other: Construction) -> int:
    """How many more steps `one` takes than `other` for the same gates, as far as that is known."""
    if len(one.built) < len(other.built):
        return -_handicap(other, one)
    done = len(other.built)
    if done < len(one.built) and (lead := one.steps[done] - other.algebra.forest.steps) < 0:
        return lead
    return one.steps[done - 1] - other.steps[done - 1] if done else 0
