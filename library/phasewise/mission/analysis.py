"""A whole mission's numbers, phase by phase, from the model alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isfinite

import numpy as np

from phasewise.diagram.effort import ANALYSIS_NODE_LIMIT, BUDGETS, Effort
from phasewise.diagram.join import Check, Joined, Joiner
from phasewise.diagram.kernel import TooLarge
from phasewise.diagram.library import Library
from phasewise.diagram.variables import Ints, Layout, Role
from phasewise.errors import InputError, did_you_mean
from phasewise.mission.cache import JoinCache
from phasewise.mission.factors import Factors
from phasewise.mission.hazards import Hazards
from phasewise.mission.outcomes import DEGRADED, FAILED, Outcomes, checks_of
from phasewise.model.elements import Mission, Model, Phase
from phasewise.model.laws import ByPhase, Chance, Floats

_LAST_CELL = 1 << 20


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


class Analyst:
    """Quantifies missions of one library, and keeps their diagrams for the next time. Use it from one thread."""

    def __init__(
        self, library: Library, *, node_limit: int = ANALYSIS_NODE_LIMIT, effort: Effort | str = Effort.QUICK
    ) -> None:
        self.library = library
        self._node_limit = node_limit
        self._bounding_work = BUDGETS[Effort(effort)].bounding_work
        self._hazards = Hazards(library)
        self._factors = Factors(library)
        self._cache = JoinCache(256 << 20)
        self._earliest, self._latest = _possible_cells(library)
        components = library.model.components
        self._by_phase_limit = min(
            (
                (len(m.law.chances), name)
                for name, c in components.items()
                for m in c.modes
                if isinstance(m.law, ByPhase)
            ),
            default=None,
        )

    def quantify(self, mission: Mission | str, *, completed: int = 0) -> MissionRisk:
        """The numbers of a mission, given that its first `completed` phases did not fail."""
        mission = self.resolve(mission, completed)
        count, cells = len(mission.phases), self.cells(mission.phases)
        outcomes = Outcomes(self.joined(mission.phases, completed, cells), cells, FAILED + 2 * count)
        if not outcomes.possible:
            raise InputError(f'mission "{mission.name}" cannot complete {completed} phases: it surely fails in them.')
        phases = []
        for number, phase in enumerate(mission.phases):
            within = _in_phase(number, count)
            spans = (within, within + 2), (within + 1, within + 2), (within, within + 1)
            chances = [outcomes.chance(*span)[1] if number >= completed else 0.0 for span in spans]
            phases.append(PhaseRisk(phase.task, phase.duration, *chances))
        risk = outcomes.risk()
        return MissionRisk(
            mission.name, risk.failure, risk.degraded, risk.success, tuple(phases), risk.exact, risk.failure_lower
        )

    def resolve(self, mission: Mission | str, completed: int = 0) -> Mission:
        """The model's mission of that name, or the given one once it is known to fit the model."""
        model = self.library.model
        if isinstance(mission, str):
            if mission not in model.missions:
                raise InputError(f'the model has no mission "{mission}".{did_you_mean(mission, model.missions)}')
            mission = model.missions[mission]
        count = len(mission.phases)
        problems = [
            f'mission "{mission.name}", phase {number}: {problem}'
            for number, phase in enumerate(mission.phases, 1)
            for problem in _phase_problems(model, phase)
        ]
        if not count:
            problems.append(f'mission "{mission.name}" has no phases.')
        elif not 0 <= completed <= count:
            problems.append(f'mission "{mission.name}" has {count} phases, so {completed} cannot be completed.')
        if self._by_phase_limit and self._by_phase_limit[0] < count:
            covered, name = self._by_phase_limit
            problems.append(f'mission "{mission.name}" has {count} phases, but "by_phase" of "{name}" has {covered}.')
        if problems:
            raise InputError(*problems)
        return mission

    def cells(self, phases: Sequence[Phase]) -> Floats:
        """The flat table that goes with `joiner(len(phases)).layout`."""
        hazards, recipe = self._hazards.offline(phases), self.library.recipe
        past = recipe.past(np.ascontiguousarray(hazards[:, :1]), np.zeros(1, np.int32))
        factors = self._factors.table(phases, np.array([phase.duration for phase in phases], float))
        return recipe.cells(past, np.ascontiguousarray(hazards[:, 1:]), factors, 0, len(phases))

    def joiner(self, phases: int) -> Joiner:
        return Joiner(self.library.trees, Layout(self.library.variables, 1, phases), self._earliest, self._latest)

    def joined(self, phases: Sequence[Phase], completed: int, cells: Floats) -> Joined:
        """Its terminals are success, degraded, then in-phase and transition failure from the last phase back."""
        key = tuple(phase.task for phase in phases), completed
        if (joined := self._cache.get(key)) is None:
            joiner, checks = self.joiner(len(phases)), self._checks(*key)
            try:
                joined = joiner.join(checks, self._node_limit)
            except TooLarge:
                # Bounds are fitted to the probabilities, so they are not kept for other durations.
                return joiner.bound(checks, self._node_limit, self._bounding_work, cells)
            self._cache.put(key, joined)
        return joined

    def _checks(self, tasks: Sequence[str], completed: int) -> list[Check]:
        library, excluded = self.library, FAILED + 2 * len(tasks)
        checks = []
        for number, task in enumerate(tasks):
            within = _in_phase(number, len(tasks))
            outcomes = (excluded, excluded) if number < completed else (within + 1, within)
            checks += checks_of(library.fails[task], number, number, *outcomes)
            if number >= completed and task in library.degrades:
                checks += checks_of(library.degrades[task], number, number, DEGRADED, DEGRADED)
        return checks


def _in_phase(number: int, count: int) -> int:
    """An earlier failure hides a later one, so it has the greater terminal."""
    return FAILED + 2 * (count - 1 - number)


def _phase_problems(model: Model, phase: Phase) -> list[str]:
    problems = []
    if phase.task not in model.tasks:
        problems.append(f'there is no task "{phase.task}".{did_you_mean(phase.task, model.tasks)}')
    if not (isfinite(phase.duration) and phase.duration >= 0):
        problems.append(f"the duration is {phase.duration}; it must be 0 or more seconds.")
    for name, law in phase.factors.items():
        if name not in model.factors:
            problems.append(f'there is no factor "{name}".{did_you_mean(name, model.factors)}')
        elif not (0 <= law.probability <= 1 if isinstance(law, Chance) else isfinite(law.rate) and law.rate >= 0):
            problems.append(f'factor "{name}" is out of range: {law}.')
    return problems


def _possible_cells(library: Library) -> tuple[Ints, Ints]:
    """Whether each variable can fail at the start, and whether it can fail later. Ruling one out shrinks the join."""
    earliest, latest = [], []
    for variable in library.variables.items[: library.variables.top]:
        names = () if variable.role is Role.FACTOR else variable.names
        modes = [mode for name in names for mode in library.model.components[name].modes]
        earliest.append(0 if any(mode.probability for mode in modes) else 1)
        latest.append(_LAST_CELL if any(mode.law for mode in modes) else 0)
    return np.array(earliest, np.int32), np.array(latest, np.int32)
