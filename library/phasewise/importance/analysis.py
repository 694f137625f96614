"""A mission's importance measures: Andrews' (2006, 2008) by phase, and the worths of the whole mission."""

from collections.abc import Sequence
from dataclasses import replace
from math import fsum, inf

import numpy as np

from phasewise.cells.offline import Offline
from phasewise.diagram.effort import ANALYSIS_NODE_LIMIT
from phasewise.diagram.join import Joiner, Step
from phasewise.diagram.kernel import Program, TooLarge
from phasewise.diagram.library import Library
from phasewise.errors import InputError
from phasewise.importance.criticality import Criticality
from phasewise.importance.fates import Fates
from phasewise.importance.measures import Importance, MissionImportance, PhaseImportance
from phasewise.mission.definition import MissionChecker
from phasewise.mission.outcomes import EXCLUDED, FAILED, checks_of
from phasewise.model.elements import Mission
from phasewise.model.laws import Floats

_ROUNDING = 1e-14  # two risks that are this close, relatively, differ by rounding alone


def importance_of(
    library: Library, mission: Mission | str, *, completed: int = 0, node_limit: int = ANALYSIS_NODE_LIMIT
) -> MissionImportance:
    """The importance of every component, mode and factor, given that the first `completed` phases did not fail.

    Raises InputError if that takes more than `node_limit` nodes: bounds on a risk say nothing of its shares.
    """
    mission = MissionChecker(library.model).resolve(mission, completed)
    if any(phase.random_duration is not None for phase in mission.phases):
        raise InputError(f'mission "{mission.name}": importance needs fixed durations, and a phase has a random one.')
    try:
        if not all(library.fails[phase.task].diagram.exact for phase in mission.phases):
            raise TooLarge
        measurer = _Measurer(library, mission, completed, node_limit)
    except TooLarge:
        raise InputError(
            f'mission "{mission.name}": importance needs exact diagrams, and these pass the node limit. '
            "Raise --node-limit or --effort; a compiled library that holds bounds must be compiled again."
        ) from None
    model = library.model
    return MissionImportance(
        mission.name,
        {name: measurer.component(name) for name in model.components},
        {name: measurer.factor(name) for name in model.factors},
    )


class _Measurer:
    """Works out the importance measures of one mission."""

    def __init__(self, library: Library, mission: Mission, completed: int, node_limit: int) -> None:
        tasks, variables = [phase.task for phase in mission.phases], library.variables
        self._model, self._completed, self._count = library.model, completed, len(tasks)
        self._factor_rows = {variables.items[number].names[0]: row for row, number in enumerate(variables.factors)}
        self._fates = Fates(library, mission.phases)
        self._whole = _whole_mission(library, tasks, completed, node_limit)
        risk, self._survival = self._risk(self._fates.cells)
        if risk is None:
            raise InputError(f'mission "{mission.name}" surely fails by the end of phase {completed}.')
        self._failure = risk
        self._critical = Criticality(library, tasks, completed, self._fates, node_limit)
        worth = self._ratio(risk, risk)
        self._irrelevant = Importance(0.0, (PhaseImportance(0.0, 0.0, 0.0),) * len(tasks), worth, worth, 0.0)

    def component(self, name: str) -> Importance:
        fates, modes = self._fates, self._model.components[name].modes
        named = {mode.name: number for number, mode in enumerate(modes) if mode.name is not None}
        if name not in fates.chances:
            return replace(self._irrelevant, modes=dict.fromkeys(named, self._irrelevant))
        critical, chances = self._critical.components[name], fates.chances[name]
        birnbaum = np.diagonal(critical, 1, 1, 2)
        in_phase = birnbaum * chances[:, 1:]
        transition = (np.tril(critical) * chances[:, None, :]).sum(axis=2)
        # A component that fails in a phase to fly has worked through the completed ones, so that is given too.
        sound, survival = self._risk(fates.if_sound(name, None))
        birnbaum = birnbaum / survival if survival else np.zeros_like(birnbaum)
        weights = np.column_stack([fates.mode_weights(name, phase + 1) for phase in range(self._count)])
        whole = self._measures(
            (birnbaum * weights).sum(axis=0), in_phase.sum(axis=0), transition.sum(axis=0), self._failed(name), sound
        )
        of_modes = {
            mode: self._measures(
                birnbaum[row],
                in_phase[row],
                transition[row],
                self._failed(name, row),
                self._risk(fates.if_sound(name, row))[0],
            )
            for mode, row in named.items()
        }
        return replace(whole, modes=of_modes)

    def factor(self, name: str) -> Importance:
        if (row := self._factor_rows.get(name)) is None:
            return self._irrelevant
        critical = self._critical.factors[row]
        present, absent = (
            self._risk(self._fates.if_factor(row, self._completed, present=state))[0] for state in (True, False)
        )
        in_phase = critical * self._fates.factors[row, :, 0]
        return self._measures(critical / self._survival, in_phase, np.zeros(self._count), present or 0.0, absent)

    def _failed(self, name: str, mode: int | None = None) -> float:
        """The risk if it fails as soon as it can without touching the completed phases."""
        if self._completed == self._count:
            return 0.0
        column = self._completed + 1 if self._completed else 0
        return self._risk(self._fates.if_failed(name, mode, column))[0] or 0.0

    def _risk(self, cells: Floats) -> tuple[float | None, float]:
        """The chance of failing after the completed phases, and that of completing them."""
        outcomes = self._whole.outcomes(cells)
        survival = fsum(outcomes[:EXCLUDED])
        return outcomes[FAILED] / survival if survival else None, survival

    def _measures(
        self, birnbaum: Floats, in_phase: Floats, transition: Floats, if_failed: float, if_sound: float | None
    ) -> Importance:
        failures, failure = self._critical.failures, self._failure
        phases = tuple(
            PhaseImportance(min(float(critical), 1.0), _share(within, risk), _share(on_entry, risk))
            for critical, within, on_entry, risk in zip(birnbaum, in_phase, transition, failures, strict=True)
        )
        mission = _share(in_phase.sum() + transition.sum(), failures.sum())
        raw = self._ratio(if_failed, failure)
        if if_sound is None:
            return Importance(mission, phases, raw, None, None)
        gain = (failure - if_sound) / failure if failure else 0.0
        return Importance(mission, phases, raw, self._ratio(failure, if_sound), gain if abs(gain) > _ROUNDING else 0.0)

    @staticmethod
    def _ratio(risk: float, to: float) -> float:
        """Equal risks have the ratio 1, even if both are 0."""
        if abs(risk - to) <= _ROUNDING * to:
            return 1.0
        return risk / to if to else inf


def _share(part: float, whole: float) -> float:
    return min(float(part / whole), 1.0) if whole else 0.0


def _whole_mission(library: Library, tasks: Sequence[str], completed: int, node_limit: int) -> Program:
    """The diagram of the whole mission. It allows for a failure in any cell, whatever chance the model gives it."""
    offline, checks = Offline(library), []
    for phase, task in enumerate(tasks):
        outcome = EXCLUDED if phase < completed else FAILED
        checks += checks_of(library.fails[task], phase, phase, outcome, outcome)
    joiner = offline.joiner(len(tasks))
    if completed or not offline.timeless:
        joiner = Joiner(library.trees, joiner.layout)
    elif joiner.earliest is not None:
        joiner = replace(joiner, earliest=np.zeros_like(joiner.earliest))
    return joiner.join([Step(checks)], node_limit)[0].upper
