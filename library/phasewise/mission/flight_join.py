"""Joins one candidate's diagram, behind the condition that its history makes."""

from typing import NamedTuple

import numpy as np

from phasewise.diagram.join import Joined, Joiner, Step
from phasewise.diagram.kernel import TooLarge
from phasewise.diagram.library import Library
from phasewise.diagram.variables import Layout
from phasewise.mission.factors import Factors
from phasewise.mission.hazards import Hazards
from phasewise.mission.history import Condition
from phasewise.mission.lifetime import CERTAIN
from phasewise.mission.outcomes import EXCLUDED, checks_ahead
from phasewise.model.elements import Phase
from phasewise.model.laws import Floats

_TYPICAL_PHASE = 600.0


class JoinKey(NamedTuple):
    """All that a diagram depends on. Bounds are also fitted to the rows of the hazard table that have `failed`.

    `units` are the gates that its library has diagrams for. With no `past`, the key stands for that library alone.
    """

    units: frozenset[str]
    conditions: tuple[Condition, ...] = ()
    past: int = 0
    tasks: tuple[str, ...] = ()
    failed: tuple[int, ...] = ()


def join_candidate(library: Library, key: JoinKey, node_limit: int) -> list[Joined]:
    checks = [condition.check(EXCLUDED) for condition in key.conditions]
    steps = [Step(checks + checks_ahead(library, key.tasks, key.past - 1))]
    joiner = Joiner(library.trees, Layout(library.variables, key.past, len(key.tasks)))
    try:
        return joiner.join(steps, node_limit)
    except TooLarge:
        return joiner.bound(steps, node_limit, 20 * node_limit + 100_000, _typical_cells(library, key))


def _typical_cells(library: Library, key: JoinKey) -> Floats:
    """The diagram outlives any one set of durations and reports, so its bounds are fitted to ordinary ones."""
    hazards, recipe = Hazards(library), library.recipe
    phases = [Phase(task, _TYPICAL_PHASE) for task in key.tasks]
    timeline = hazards.timeline([phases])
    any_task = key.tasks[0] if key.tasks else next(iter(library.fails))
    behind = hazards.behind(hazards.timeline([[Phase(any_task, _TYPICAL_PHASE)] * key.past]))
    behind[list(key.failed), 1:] = 1.0
    behind[list(key.failed), -1] = CERTAIN
    past = recipe.past(behind, np.maximum(np.arange(-1, key.past, dtype=np.int32), 0))
    return recipe.cells(past, hazards.ahead(timeline), Factors(library).table(phases, timeline.length), 0, len(phases))
