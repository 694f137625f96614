"""A whole mission's numbers, phase by phase, from the model alone."""

from collections.abc import Iterable
from functools import cached_property

from phasewise.cells.offline import Offline
from phasewise.decision.ranking import DEFAULT_MAX_RISK, Merit, Ranking
from phasewise.diagram.effort import ANALYSIS_NODE_LIMIT, BUDGETS, Effort
from phasewise.diagram.join import Joined
from phasewise.diagram.library import Library
from phasewise.errors import InputError
from phasewise.mission.cache import JoinCache
from phasewise.mission.definition import MissionChecker
from phasewise.mission.objectives import expected_value, goal_of, join_goal, objectives_from
from phasewise.mission.offline_join import OfflineDiagrams
from phasewise.mission.outcomes import Outcomes, checks_ahead
from phasewise.mission.results import (
    DEFAULT_SAMPLES,
    MissionRisk,
    PhaseRisk,
    Ranked,
    Risk,
    Uncertainty,
)
from phasewise.mission.static import static_risk
from phasewise.model.elements import Mission
from phasewise.model.objectives import has_objectives


class Analyst:
    """Quantifies missions of one library, and keeps their diagrams for the next time. Use it from one thread."""

    def __init__(
        self, library: Library, *, node_limit: int = ANALYSIS_NODE_LIMIT, effort: Effort | str = Effort.QUICK
    ) -> None:
        self.library = library
        self._node_limit = node_limit
        self._budget = BUDGETS[Effort(effort)]
        self._cache = JoinCache(256 << 20)
        self._checker = MissionChecker(library.model)

    @cached_property
    def _offline(self) -> Offline:
        return Offline(self.library)

    def quantify(self, mission: Mission | str, *, completed: int = 0) -> MissionRisk:
        """The numbers of a mission, given that its first `completed` phases did not fail."""
        mission = self._checker.resolve(mission, completed)
        if static := static_risk(self.library, mission, completed):
            return static
        cells = self._offline.cells(mission.phases)
        tasks = tuple(phase.task for phase in mission.phases)
        whole = self._diagrams.whole(tasks, completed, cells)
        by_phase = completed < len(tasks) and not (self._offline.timeless and len(tasks) == 1)
        of_goal = self._goal_diagrams(mission, completed)
        averaged, of_phases = None, []
        if any(phase.random_duration for phase in mission.phases):
            from phasewise.uncertainty.random_durations import Averaged

            of_phases = self._diagrams.held(tasks, whole, cells) if by_phase else []
            averaged = Averaged(self.library, mission.phases, [whole, *of_phases, *of_goal])
        source = cells if averaged is None else averaged.chances
        outcomes = Outcomes(whole, source)
        if not outcomes.possible:
            raise InputError(f'mission "{mission.name}" surely fails by the end of phase {completed}.')
        risk = outcomes.risk()
        exact = whole.exact

        def read(joined: Joined) -> tuple[list[float], bool]:
            return outcomes.of_phase(joined), joined.exact

        if by_phase:
            found = list(map(read, of_phases)) or self._diagrams.streamed(tasks, whole, cells, read)
            chances = [[0.0] * 3] * completed + [chance for chance, _ in found[completed:]]
            exact = exact and all(is_exact for _, is_exact in found)
        elif completed:
            chances = [[0.0] * 3] * completed
        else:
            chances = [[risk.failure, risk.failure, 0.0]]
        phases = [PhaseRisk(phase.task, phase.duration, *c) for phase, c in zip(mission.phases, chances, strict=True)]
        lower = None if exact else risk.failure if risk.exact else risk.failure_lower
        objectives = error = None
        if of_goal:
            objectives = objectives_from(self.library.model, mission, [Outcomes(j, source).risk() for j in of_goal])
        if averaged:
            error = averaged.error(whole, [None] * completed + (of_phases or [whole])[completed:], of_goal)
        figures = risk.failure, risk.degraded, risk.success
        return MissionRisk(mission.name, *figures, tuple(phases), exact, lower, objectives, error)

    def rank(
        self,
        missions: Iterable[Mission | str] | None = None,
        *,
        max_risk: float | None = None,
        loss_cost: float | None = None,
    ) -> list[Ranked]:
        """These missions, or all of the model's, best first: the acceptable ones by score, then the rest by risk.

        A setting that is left out is the model's own, or else the default.
        """
        ranking, merits, entries = self._ranking(max_risk, loss_cost), [], []
        for given in self.library.model.missions if missions is None else missions:
            mission = self._checker.resolve(given)
            risk = self.quantify(mission)
            outcomes = Risk(risk.failure, risk.degraded, risk.success, risk.exact)
            merits.append(Merit(risk.failure, expected_value(mission, outcomes, risk.objectives)))
            entries.append(Ranked(mission.name, ranking.is_acceptable(risk.failure), ranking.score(merits[-1]), risk))
        return [entries[place] for place in ranking.order(merits)]

    def uncertainty(
        self,
        missions: Iterable[Mission | str] | None = None,
        *,
        samples: int = DEFAULT_SAMPLES,
        seed: int = 0,
        completed: int = 0,
        max_risk: float | None = None,
        loss_cost: float | None = None,
    ) -> list[Uncertainty]:
        """How the numbers of these missions, or of all, vary with the error factors, and how often each ranks first."""
        from phasewise.uncertainty.rates import Draws, uncertainties

        ranking = self._ranking(max_risk, loss_cost)
        draws = Draws(self.library.model, samples, seed)
        joined = []
        for given in self.library.model.missions if missions is None else missions:
            mission = self._checker.resolve(given, completed)
            tasks = tuple(phase.task for phase in mission.phases)
            whole = self._diagrams.whole(tasks, completed, self._offline.cells(mission.phases))
            joined.append((mission, [whole, *self._goal_diagrams(mission, completed)]))
        return uncertainties(self.library, joined, draws, ranking)

    def _ranking(self, max_risk: float | None, loss_cost: float | None) -> Ranking:
        own = self.library.model.policy
        if max_risk is None:
            max_risk = DEFAULT_MAX_RISK if own.max_risk is None else own.max_risk
        if not 0 <= max_risk <= 1:
            raise InputError(f"max_risk is {max_risk}; it must be from 0 to 1.")
        if loss_cost is not None and not 0 <= loss_cost <= 1e15:
            raise InputError(f"loss_cost is {loss_cost}; it must be from 0 to 1e15.")
        return Ranking(max_risk, (own.loss_cost or 0.0) if loss_cost is None else loss_cost, own.tie or 0.0)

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
                self._budget.joining_work,
                lambda: self._offline.cells(mission.phases),
            )
            if all(joined.exact for joined in diagrams):
                self._cache.put((tasks, completed, goal), diagrams)
        return diagrams

    @cached_property
    def _diagrams(self) -> OfflineDiagrams:
        return OfflineDiagrams(self._offline, self._cache, self._node_limit, self._budget)
