"""A whole mission's numbers, phase by phase, from the model alone."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from phasewise.cells.offline import Offline
from phasewise.decision.ranking import DEFAULT_MAX_RISK, highest_scoring, is_acceptable, safest, score_of
from phasewise.diagram.effort import ANALYSIS_NODE_LIMIT, BUDGETS, FLIGHT_NODE_LIMIT, Effort
from phasewise.diagram.join import Joined, Step
from phasewise.diagram.kernel import TooLarge
from phasewise.diagram.library import Library
from phasewise.errors import InputError
from phasewise.mission.cache import JoinCache
from phasewise.mission.definition import MissionChecker
from phasewise.mission.objectives import goal_of, join_goal, objectives_from
from phasewise.mission.outcomes import IN_PHASE, NOT_REACHED, TRANSITION, Outcomes, checks_ahead, checks_of
from phasewise.mission.results import DEFAULT_SAMPLES, Objectives, QuadratureError, Uncertainty
from phasewise.model.elements import Mission, Phase
from phasewise.model.laws import Floats
from phasewise.model.objectives import has_objectives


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
    """Unless `exact`, every `failure`, `transition` and `in_phase` is an upper bound, and `success` a lower one.

    A mission with `objectives` has their numbers too, and one with random durations the `error` of its numbers.
    """

    name: str
    failure: float
    degraded: float
    success: float
    phases: tuple[PhaseRisk, ...]
    exact: bool = True
    failure_lower: float | None = None
    objectives: Objectives | None = None
    error: QuadratureError | None = None


@dataclass(frozen=True, slots=True)
class Ranked:
    """`score` is `value * success + degraded_value * degraded`, or the expected value of its objectives."""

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
        of_goal = self._goal_diagrams(mission, completed)
        averaged = None
        if any(phase.random_duration for phase in mission.phases):
            from phasewise.uncertainty.random_durations import Averaged

            averaged = Averaged(self.library, mission.phases, diagrams + of_goal)
        source = cells if averaged is None else averaged.chances
        outcomes = Outcomes(whole, source)
        if not outcomes.possible:
            raise InputError(f'mission "{mission.name}" surely fails by the end of phase {completed}.')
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
        objectives = error = None
        if of_goal:
            objectives = objectives_from(self.library.model, mission, [Outcomes(j, source).risk() for j in of_goal])
        if averaged:
            error = averaged.error(whole, [None] * completed + (of_phases or [whole])[completed:], of_goal)
        figures = risk.failure, risk.degraded, risk.success
        return MissionRisk(mission.name, *figures, tuple(phases), exact, lower, objectives, error)

    def rank(
        self, missions: Iterable[Mission | str] | None = None, *, max_risk: float = DEFAULT_MAX_RISK
    ) -> list[Ranked]:
        """These missions, or all of the model's, best first: the acceptable ones by score, then the rest by risk."""
        _check_max_risk(max_risk)
        left = []
        for given in self.library.model.missions if missions is None else missions:
            mission = self._checker.resolve(given)
            risk = self.quantify(mission)
            score = score_of(risk.success, risk.degraded, mission.value, mission.degraded_value, exact=risk.exact)
            score = score if risk.objectives is None else risk.objectives.expected_value
            left.append(Ranked(mission.name, is_acceptable(risk.failure, max_risk), score, risk))
        ranking = []
        while left:
            group = [entry for entry in left if entry.acceptable] or left
            failures = [entry.risk.failure for entry in group]
            scores = [entry.score for entry in group]
            ranking.append(group[highest_scoring(scores, failures) if group[0].acceptable else safest(failures)])
            left.remove(ranking[-1])
        return ranking

    def uncertainty(
        self,
        missions: Iterable[Mission | str] | None = None,
        *,
        samples: int = DEFAULT_SAMPLES,
        seed: int = 0,
        completed: int = 0,
        max_risk: float = DEFAULT_MAX_RISK,
    ) -> list[Uncertainty]:
        """How the numbers of these missions, or of all, vary with the error factors, and how often each ranks first."""
        from phasewise.uncertainty.rates import Draws, uncertainties

        _check_max_risk(max_risk)
        draws = Draws(self.library.model, samples, seed)
        joined = []
        for given in self.library.model.missions if missions is None else missions:
            mission = self._checker.resolve(given, completed)
            whole, *_ = self._diagrams(mission.phases, completed, self._offline.cells(mission.phases))
            joined.append((mission, [whole, *self._goal_diagrams(mission, completed)]))
        return uncertainties(self.library, joined, draws, max_risk)

    def _goal_diagrams(self, mission: Mission, completed: int) -> list[Joined]:
        if not has_objectives(mission):
            return []
        tasks, goal = tuple(phase.task for phase in mission.phases), goal_of(self.library, mission, completed=completed)
        if (diagrams := self._cache.get((tasks, completed, goal))) is None:
            diagrams = join_goal(
                self._offline.joiner(len(tasks)),
                checks_ahead(self.library, tasks, 0, completed),
                goal,
                self._node_limit,
                self._bounding_work // 2,
                lambda: self._offline.cells(mission.phases),
            )
            if all(joined.exact for joined in diagrams):
                self._cache.put((tasks, completed, goal), diagrams)
        return diagrams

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
                # Where the whole mission is too large, its phases together are too, so that try is kept short.
                diagrams += joiner.join(steps, min(self._node_limit, FLIGHT_NODE_LIMIT) if fitted else self._node_limit)
            except TooLarge:
                diagrams += joiner.bound(steps, self._node_limit, self._bounding_work // 2, cells)
                fitted = True
        if not fitted:  # bounds that are fitted to these probabilities may be poor for other durations
            self._cache.put((tasks, completed), diagrams)
        return diagrams


def _check_max_risk(max_risk: float) -> None:
    if not 0 <= max_risk <= 1:
        raise InputError(f"max_risk is {max_risk}; it must be from 0 to 1.")
