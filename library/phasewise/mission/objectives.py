"""Missions with several objectives: the diagrams, and the value to be expected.

An objective is lost if its task's `degrades` is met in its phase. A flight that does not fail, and achieves as many
objectives as it needs, is worth the mission's value less the values of those that it lost. With too few, or with
`degrades` met in a phase that is no objective, it is worth the mission's `degraded_value`.
"""

from collections.abc import Callable, Sequence
from math import fsum
from typing import NamedTuple

from phasewise.diagram.algebra import FALSE, Algebra, Bounds, widest
from phasewise.diagram.join import NO_FACTORS, Check, Joined, Joiner
from phasewise.diagram.kernel import MAX, Beam, Forest, TooLarge
from phasewise.diagram.library import Library
from phasewise.mission.outcomes import DEGRADED, EXCLUDED, checks_of
from phasewise.mission.results import ObjectiveRisk, Objectives, Risk
from phasewise.model.elements import Mission, Model
from phasewise.model.laws import Floats
from phasewise.model.objectives import needed, objective_phases


class Goal(NamedTuple):
    """All that the diagrams of a mission's objectives depend on, besides the checks for its failure."""

    objectives: tuple[tuple[Check, ...], ...]  # any of its checks loses an objective
    needs: int
    valued: bool
    others: tuple[Check, ...]  # these degrade the mission as a whole


def goal_of(
    library: Library, mission: Mission, entry: int = 0, *, completed: int = 0, flown: Sequence[tuple[int, int]] = ()
) -> Goal:
    """The mission's first phases were `flown` between these boundaries, and the next begins at `entry`."""
    places = objective_phases(mission, library.model)

    def losing(place: int) -> list[Check]:
        tree, ahead = library.degrades.get(mission.phases[place].task), place - len(flown)
        if tree is None:
            return []
        if ahead >= 0:
            return checks_of(tree, entry + ahead, ahead, DEGRADED, DEGRADED)
        return [Check(tree.diagram, boundary, NO_FACTORS, DEGRADED) for boundary in flown[place][tree.coherent :]]

    others = (place for place in range(max(completed, len(flown)), len(mission.phases)) if place not in places)
    return Goal(
        tuple(tuple(losing(place)) for place in places),
        needed(mission),
        any(phase.value is not None for phase in mission.phases),
        tuple(check for place in others for check in losing(place)),
    )


def join_goal(
    joiner: Joiner, checks: Sequence[Check], goal: Goal, node_limit: int, work: int, cells: Callable[[], Floats]
) -> list[Joined]:
    """A diagram whose success is "enough are achieved", then one for "and this one too" for each valued objective.

    `checks` are the mission's own. Past the node limit the diagrams are bounds, fitted to `cells` within `work`.
    """
    layout = joiner.layout
    serious = [check for check in checks if check.outcome > DEGRADED]

    def diagrams(algebra: Algebra) -> list[Joined]:
        forest = algebra.forest

        def tidied(functions: list[Bounds]) -> list[Bounds]:
            forest.step_limit = forest.steps + 8 * node_limit + 100_000 if algebra.beam is None else forest.step_limit
            return algebra.keep(functions) if forest.count > node_limit / 4 else functions

        lost = [joiner.worst(algebra, each, FALSE) for each in goal.objectives]
        too_few = algebra.at_least(len(lost) - goal.needs + 1, lost)
        enough = FALSE
        for check in reversed([*serious, *goal.others]):
            enough, too_few, *lost = tidied([joiner.worst(algebra, [check], enough), too_few, *lost])
        enough = algebra.combine(MAX, enough, too_few)
        frozen: list[Joined] = []
        for place in range(-1, len(lost) if goal.valued else 0):
            diagram = enough if place < 0 else algebra.combine(MAX, enough, lost[place])
            is_new = place < 0 or diagram != enough
            frozen.append(joiner.freeze(forest, algebra.narrowed(diagram)) if is_new else frozen[0])
            if algebra.width != 1 and sum(each.nodes for each in frozen) > 4 * node_limit:
                raise TooLarge
            enough, *lost = tidied([enough, *lost])
        return frozen

    def attempt(width: int) -> tuple[list[Joined], int]:
        forest = Forest(EXCLUDED + 1)
        beam = Beam(forest, typical, layout.offsets, layout.widths)
        return diagrams(Algebra(forest, beam, width)), beam.work

    try:
        forest = Forest(EXCLUDED + 1, node_limit, min(node_limit, 30_000))
        forest.step_limit = 8 * node_limit + 100_000
        return diagrams(Algebra(forest))
    except TooLarge:
        typical = cells()
        return widest(attempt, node_limit // 8, work)


def expected_value(mission: Mission, risk: Risk, objectives: Objectives | None) -> float:
    """What a mission is worth on average: by its objectives, if it has some."""
    return objectives.expected_value if objectives else risk.expected_value(mission.value, mission.degraded_value)


def objectives_from(model: Model, mission: Mission, risks: Sequence[Risk]) -> Objectives:
    """The numbers of a mission's objectives, from the `risks` of the diagrams of `join_goal`."""
    enough, *each = risks
    phases = [(number, phase) for number, phase in enumerate(mission.phases, 1) if phase.value is not None]
    valued = tuple(
        ObjectiveRisk(number, phase.task, phase.value or 0.0, risk.success)
        for (number, phase), risk in zip(phases, each, strict=True)
    )
    rest = max(mission.value - fsum(objective.value for objective in valued), 0.0)
    value = enough.expected_value(rest, mission.degraded_value)
    value += fsum(objective.value * objective.earned for objective in valued)
    count = len(objective_phases(mission, model))
    return Objectives(count, needed(mission), enough.success, value, valued, all(risk.exact for risk in risks))
