"""Joins one candidate's diagram, behind the condition that its history makes."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from phasewise.cells.factors import Factors
from phasewise.cells.hazards import Hazards
from phasewise.cells.lifetime import CERTAIN
from phasewise.diagram.join import Joined, Joiner, Step
from phasewise.diagram.kernel import TooLarge
from phasewise.diagram.library import Library
from phasewise.diagram.variables import Layout
from phasewise.evidence.history import Condition, History
from phasewise.mission.objectives import Goal, goal_of, join_goal
from phasewise.mission.outcomes import EXCLUDED, checks_ahead
from phasewise.model.elements import Mission, Phase
from phasewise.model.laws import Floats
from phasewise.model.objectives import objective_phases

_TYPICAL_PHASE = 600.0
# Every decision passes over every open candidate's diagram, so bounds are kept far smaller than the limit allows.
_BOUNDED_NODES = 10_000


class JoinKey(NamedTuple):
    """All that a diagram depends on. Bounds are also fitted to the rows of the hazard table that have `failed`.

    `units` are the gates that its library has diagrams for. With no `past`, the key stands for that library alone.
    With a `goal`, it stands for the diagrams of the candidate's objectives.
    """

    units: frozenset[str]
    conditions: tuple[Condition, ...] = ()
    past: int = 0
    tasks: tuple[str, ...] = ()
    failed: tuple[int, ...] = ()
    goal: Goal | None = None


def join_candidate(library: Library, key: JoinKey, node_limit: int) -> list[Joined]:
    """Its diagram. If that is only bounded, then also an exact one of its own phases alone, where there is one."""
    ahead = checks_ahead(library, key.tasks, key.past - 1)
    checks = [*(condition.check(EXCLUDED) for condition in key.conditions), *ahead]
    joiner = Joiner(library.trees, Layout(library.variables, key.past, len(key.tasks)))
    work = 20 * node_limit + 100_000
    if key.goal:
        return join_goal(joiner, checks, key.goal, node_limit, work, lambda: _typical_cells(library, key))
    small = min(node_limit, _BOUNDED_NODES + node_limit // 10)
    try:
        diagrams = joiner.join([Step(checks)], node_limit)
    except TooLarge:
        diagrams = joiner.bound([Step(checks)], small, work, _typical_cells(library, key))
    if not diagrams[0].exact and key.conditions and ahead and all(check.tree.exact for check in ahead):
        with suppress(TooLarge):
            diagrams += joiner.join([Step(ahead)], small)
    return diagrams


def goal_in_flight(
    library: Library, mission: Mission, left: int, history: History, ends: Sequence[int]
) -> tuple[History, Goal]:
    """For a route with `left` phases to fly, whose earlier ones are the last that were flown before the current one.

    `ends` has the boundary at which each flown phase ends. The history is cut again where an objective was flown.
    """
    behind, boundaries = len(mission.phases) - left, [0, *ends]
    numbers = [max(len(ends) - 1 - behind + place, 0) for place in range(behind)]
    spans = [(boundaries[number], boundaries[number + 1]) for number in numbers]
    wanted = {
        boundary
        for place in objective_phases(mission, library.model)
        if place < behind and (tree := library.degrades.get(mission.phases[place].task))
        for boundary in spans[place][tree.coherent :]
    }
    if wanted:
        history = _cut_at(history, wanted)
    flown = [(int(history.cell_of[entry]), int(history.cell_of[end])) for entry, end in spans]
    return history, goal_of(library, mission, history.cells - 1, flown=flown)


def _cut_at(history: History, wanted: set[int]) -> History:
    old = (np.searchsorted(history.cell_of, np.arange(history.cells), side="right") - 1).tolist()
    new = sorted(wanted.union(old))
    cell_of = np.searchsorted(new, np.arange(len(history.cell_of))).astype(np.int32)
    conditions = [each._replace(boundary=int(cell_of[old[each.boundary]])) for each in history.conditions]
    return replace(history, conditions=tuple(conditions), cell_of=cell_of, cells=len(new))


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
