"""All that a report says, worked out. A part that passes a limit gives its reason, and the others go on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Generic, TypeVar

from phasewise.analyst import Analyst
from phasewise.card.layout import CardLayout
from phasewise.diagram.effort import Effort, Progress
from phasewise.diagram.library import Library
from phasewise.errors import InputError
from phasewise.explain.consequences import CauseConsequence, cause_consequence
from phasewise.explain.curve import Curve, Shortcut, curve_of, shortcut_curves
from phasewise.explain.cut_sets import CutSets, cut_sets
from phasewise.explain.modes import FEW_VARIABLES, Causes, Modes
from phasewise.explain.timeline import Timeline, has_random_durations, opened, plain
from phasewise.importance.analysis import importance_of
from phasewise.importance.measures import MissionImportance
from phasewise.mission.results import MissionRisk
from phasewise.model.elements import Mission
from phasewise.report.pictures.picture import Picture
from phasewise.report.pictures.trees import bdd, fault_tree

Result = TypeVar("Result")

_STEPS = 12
_MOST_DRAWN_SINGLY = 100  # variables; with more, pictures take a unit's piece parts as one
_CUT_SETS = 8


@dataclass(frozen=True)
class Part(Generic[Result]):
    """A result, or the reason why it is `missing`."""

    value: Result | None
    missing: str = ""


def attempt(work: Callable[[], Result]) -> Part[Result]:
    try:
        return Part(work())
    except InputError as error:
        return Part(None, str(error))


@dataclass(frozen=True)
class MissionStudy:
    """One mission's results. All but `risk` take random durations at their means, as `failure_at_means` does."""

    mission: Mission
    risk: MissionRisk
    failure_at_means: float | None
    curve: Part[Curve]
    shortcuts: Part[dict[Shortcut, list[float]]]
    importance: Part[MissionImportance]
    modes: Part[list[Causes]]
    consequences: Part[CauseConsequence]


@dataclass(frozen=True)
class TreeStudy:
    task: str
    minor: bool
    cut_sets: Part[CutSets]
    tree: Picture
    bdd: Part[Picture]


@dataclass(frozen=True)
class CardStudy:
    name: str
    layout: Part[CardLayout]


@dataclass(frozen=True)
class Study:
    """All of a report's results. `working` says whether the failure modes include what must keep working."""

    library: Library
    missions: Sequence[MissionStudy]
    trees: Sequence[TreeStudy]
    working: bool
    cards: Sequence[CardStudy] = ()

    def missing(self) -> list[str]:
        parts = [part for each in (*self.missions, *self.trees, *self.cards) for part in vars(each).values()]
        return list(dict.fromkeys(part.missing for part in parts if isinstance(part, Part) and part.missing))


@dataclass(frozen=True)
class Scope:
    """What a report covers. `limit` is the number of failure modes for each mission."""

    missions: Sequence[Mission]
    limit: int
    shortcuts: bool
    effort: Effort
    node_limit: int


def study(library: Library, scope: Scope, progress: Progress) -> Study:
    singly = opened(library, scope.node_limit)
    drawn = singly if singly.variables.top <= _MOST_DRAWN_SINGLY else library
    missions = []
    for mission in scope.missions:
        missions.append(_mission(library, singly, drawn, mission, scope))
        progress(len(missions) / (len(scope.missions) + 1))
    flights = {phase.task: mission for mission in reversed(scope.missions) for phase in mission.phases}
    trees = [
        TreeStudy(
            task,
            minor,
            attempt(
                partial(
                    cut_sets,
                    singly,
                    task,
                    minor=minor,
                    mission=flights[task],
                    limit=_CUT_SETS,
                    node_limit=scope.node_limit,
                )
            ),
            fault_tree(library.model, task, minor=minor, most=45),
            attempt(partial(bdd, drawn, task, minor=minor, most=20)),
        )
        for task in library.model.tasks
        if task in flights
        for minor in ((False, True) if task in library.degrades else (False,))
    ]
    return Study(library, missions, trees, singly.variables.top <= FEW_VARIABLES)


def _mission(library: Library, singly: Library, drawn: Library, mission: Mission, scope: Scope) -> MissionStudy:
    @cache
    def timeline(of: Library) -> Timeline:
        return Timeline(of, mission, scope.node_limit)

    analyst, fixed = Analyst(library, node_limit=scope.node_limit, effort=scope.effort), plain(mission)
    return MissionStudy(
        mission,
        analyst.quantify(mission),
        analyst.quantify(fixed).failure if has_random_durations(mission) else None,
        attempt(lambda: curve_of(timeline(library), _STEPS, scope.effort)),
        attempt(lambda: shortcut_curves(timeline(library), timeline(singly), _STEPS) if scope.shortcuts else {}),
        attempt(lambda: importance_of(library, fixed, node_limit=scope.node_limit)),
        attempt(lambda: Modes(timeline(singly)).of_mission(scope.limit)),
        attempt(lambda: cause_consequence(timeline(drawn), limit=0, most_drawn=30, drawn_if_pruned=10)),
    )
