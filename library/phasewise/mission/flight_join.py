"""The diagrams of options in flight, each behind the condition that the history makes, and their cache."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from phasewise.cells.builder import CellBuilder
from phasewise.cells.lifetime import CERTAIN
from phasewise.diagram.coarsening import bounded_join, is_long
from phasewise.diagram.join import Joined, Joiner, Step
from phasewise.diagram.kernel import TooLarge
from phasewise.diagram.variables import Layout
from phasewise.evidence.history import TreeCondition
from phasewise.mission.cache import JoinCache
from phasewise.mission.objectives import Goal, join_goal
from phasewise.mission.outcomes import EXCLUDED, checks_ahead
from phasewise.model.elements import Phase
from phasewise.model.laws import Floats

_TYPICAL_PHASE = 600.0
# Every decision passes over every open candidate's diagram, so bounds are kept far smaller than the limit allows.
_BOUNDED_NODES = 10_000
_CLOSE_ENOUGH = 0.04  # the relative gap at which bounds are left as they are


class JoinKey(NamedTuple):
    """All that a diagram depends on: its library, the conditions on `past` cells, and the tasks to fly.

    `degrades` counts from the phase `degrades_from` on. With a `goal`, the key stands for the diagrams of objectives.
    Bounds are also fitted to the rows of the hazard table that have `failed`.
    """

    builder: CellBuilder
    conditions: tuple[TreeCondition, ...]
    past: int
    tasks: tuple[str, ...]
    degrades_from: int = 0
    goal: Goal | None = None
    failed: tuple[int, ...] = ()


@dataclass(frozen=True, slots=True)
class JoinJob:
    """Slow work that some numbers wait for. Any thread may `run` it, and jobs with equal keys are the same job."""

    key: Hashable
    run: Callable[[], object] = field(compare=False)


class FlightDiagrams:
    """Joins diagrams and keeps them. Any thread may use it. What `others` has already is not joined again."""

    def __init__(self, node_limit: int, others: "FlightDiagrams | None" = None) -> None:
        self.cache = JoinCache()
        self._node_limit = node_limit
        self._others = others

    def joined(self, key: JoinKey) -> list[Joined]:
        if (diagrams := self.cache.get(key)) is None:
            diagrams = (self._others.cache.get(key) if self._others else None) or _join(key, self._node_limit)
            self.cache.put(key, diagrams)
        return diagrams

    def job(self, key: JoinKey) -> JoinJob:
        return JoinJob(key, lambda: self.joined(key))


def _join(key: JoinKey, node_limit: int) -> list[Joined]:
    """The key's diagram. If that is only bounded, then also an exact one of its own phases alone, if any."""
    library = key.builder.library
    ahead = checks_ahead(library, key.tasks, key.past - 1, degrades_from=key.degrades_from)
    checks = [*(condition.check(EXCLUDED) for condition in key.conditions), *ahead]
    joiner = Joiner(library.trees, Layout(library.variables, key.past, len(key.tasks)))
    work = 20 * node_limit + 100_000
    if key.goal:
        return join_goal(joiner, checks, key.goal, node_limit, work, lambda: _typical_cells(key))
    small = min(node_limit, _BOUNDED_NODES + node_limit // 10)
    try:
        diagrams = joiner.join([Step(checks)], node_limit)
    except TooLarge:
        # A long route may take all that an exact diagram could, but stops as soon as its bounds are close.
        most = node_limit if is_long(joiner, checks) else small
        diagrams = [bounded_join(joiner, checks, most, work, _typical_cells(key), _CLOSE_ENOUGH)]
    if not diagrams[0].exact and key.conditions and ahead and all(check.tree.exact for check in ahead):
        with suppress(TooLarge):
            diagrams += joiner.join([Step(ahead)], small)
    return diagrams


def _typical_cells(key: JoinKey) -> Floats:
    """Cells to fit bounds to. The diagram outlives any one set of durations and reports, so these are ordinary ones."""
    builder, hazards = key.builder, key.builder.hazards
    phases = [Phase(task, _TYPICAL_PHASE) for task in key.tasks]
    any_task = key.tasks[0] if key.tasks else next(iter(builder.library.fails))
    flown = hazards.ahead(hazards.schedule([[Phase(any_task, _TYPICAL_PHASE)] * key.past]))
    behind = np.column_stack([hazards.by_row(hazards.start[:, None]), flown])
    behind[list(key.failed), 1:] = 1.0
    behind[list(key.failed), -1] = CERTAIN
    past = builder.past(behind, np.maximum(np.arange(-1, key.past, dtype=np.int32), 0))
    return builder.cells(past, builder.columns([phases], hazards.schedule([phases])))
