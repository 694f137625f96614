"""A whole mission's numbers, phase by phase, from the model alone."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from phasewise.diagram.effort import ANALYSIS_NODE_LIMIT, BUDGETS, Effort
from phasewise.diagram.join import Joined, Step
from phasewise.diagram.kernel import TooLarge
from phasewise.diagram.library import Library
from phasewise.errors import InputError
from phasewise.mission.cache import JoinCache
from phasewise.mission.choice import DEFAULT_MAX_RISK, highest_scoring, is_acceptable, safest, score_of
from phasewise.mission.definition import MissionChecker
from phasewise.mission.offline import Offline
from phasewise.mission.outcomes import IN_PHASE, NOT_REACHED, TRANSITION, Outcomes, checks_ahead, checks_of
from phasewise.model.elements import Mission, Phase
from phasewise.model.laws import Floats


@dataclass(frozen=True, slots=True)
class PhaseRisk:
    """The mission fails in this phase: on entering it (`transition`), or within it (`in_phase`)."""

    task: str
    duration: float
    failure: float
    transition: float
    in_phase: float


@dataclass(frozen=True, slots=True)
class MissionRisk:
    """Unless `exact`, every `failure`, `transition` and `in_phase` is an upper bound, and `success` a lower one."""

    name: str
    failure: float
    degraded: float
    success: float
    phases: tuple[PhaseRisk, ...]
    exact: bool = True
    failure_lower: float | None = None


@dataclass(frozen=True, slots=True)
class Ranked:
    """`score` is `value * success + degraded_value * degraded`."""

    name: str
    acceptable: bool
    score: float
    risk: MissionRisk


class Analyst:
    """Quantifies missions of one library, and keeps their diagrams for the next time. Use it from one thread."""

    def __init__(
        self, library: Library, *, node_limit: int = ANALYSIS_NODE_LIMIT, effort: Effort | str = Effort.QUICK
    ) -> None:
        self.library = library
        self._node_limit = node_limit
        self._bounding_work = BUDGETS[Effort(effort)].bounding_work
        self._offline = Offline(library)
        self._cache = JoinCache(256 << 20)
        self._checker = MissionChecker(library.model)

    def quantify(self, mission: Mission | str, *, completed: int = 0) -> MissionRisk:
        """The numbers of a mission, given that its first `completed` phases did not fail."""
        mission = self._checker.resolve(mission, completed)
        cells = self._offline.cells(mission.phases)
        whole, *of_phases = diagrams = self._diagrams(mission.phases, completed, cells)
        outcomes = Outcomes(whole, cells)
        if not outcomes.possible:
            raise InputError(f'mission "{mission.name}" cannot complete {completed} phases: it surely fails in them.')
        risk = outcomes.risk()
        if of_phases:
            chances = [[0.0] * 3] * completed + [outcomes.of_phase(joined) for joined in of_phases[completed:]]
        elif completed:
            chances = [[0.0] * 3] * completed
        else:
            chances = [[risk.failure, risk.failure, 0.0]]
        phases = [PhaseRisk(phase.task, phase.duration, *c) for phase, c in zip(mission.phases, chances, strict=True)]
        exact = all(joined.exact for joined in diagrams)
        lower = None if exact else risk.failure if risk.exact else risk.failure_lower
        return MissionRisk(mission.name, risk.failure, risk.degraded, risk.success, tuple(phases), exact, lower)

    def rank(
        self, missions: Iterable[Mission | str] | None = None, *, max_risk: float = DEFAULT_MAX_RISK
    ) -> list[Ranked]:
        """These missions, or all of the model's, best first: the acceptable ones by score, then the rest by risk."""
        if not 0 <= max_risk <= 1:
            raise InputError(f"max_risk is {max_risk}; it must be from 0 to 1.")
        left = []
        for given in self.library.model.missions if missions is None else missions:
            mission = self._checker.resolve(given)
            risk = self.quantify(mission)
            score = score_of(risk.success, risk.degraded, mission.value, mission.degraded_value, exact=risk.exact)
            left.append(Ranked(mission.name, is_acceptable(risk.failure, max_risk), score, risk))
        ranking = []
        while left:
            group = [entry for entry in left if entry.acceptable] or left
            failures = [entry.risk.failure for entry in group]
            scores = [entry.score for entry in group]
            ranking.append(group[highest_scoring(scores, failures) if group[0].acceptable else safest(failures)])
            left.remove(ranking[-1])
        return ranking

    def _diagrams(self, phases: Sequence[Phase], completed: int, cells: Floats) -> list[Joined]:
        """That of the whole mission, and then one for each phase, unless the first says it all."""
        tasks = tuple(phase.task for phase in phases)
        if (diagrams := self._cache.get((tasks, completed))) is not None:
            return diagrams
        joiner, trees = self._offline.joiner(len(tasks)), [self.library.fails[task] for task in tasks]
        jobs = [[Step(checks_ahead(self.library, tasks, 0, completed))]]
        if completed < len(tasks) and not (self._offline.timeless and len(tasks) == 1):
            jobs.append(
                [
                    Step(
                        checks_of(tree, number, number, TRANSITION, IN_PHASE),
                        checks_of(tree, number, number, NOT_REACHED, NOT_REACHED) if number + 1 < len(tasks) else (),
                    )
                    for number, tree in enumerate(trees)
                ]
            )
        diagrams = []
        fitted = False
        for steps in jobs:
            try:
                diagrams += joiner.join(steps, self._node_limit)
            except TooLarge:
                diagrams += joiner.bound(steps, self._node_limit, self._bounding_work // 2, cells)
                fitted = True
        if not fitted:  # bounds that are fitted to these probabilities may be poor for other durations
            self._cache.put((tasks, completed), diagrams)
        return diagrams
