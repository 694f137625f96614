"""A phased mission as one ordinary fault tree, which any Open-PSA tool can quantify.

This is the expansion of Esary and Ziehms. A component becomes a row of independent events, one for the start and one
for each phase (and mode), each with its chance given that none before it occurred. The first to occur in the row is
the component's failure. So the tree is exact for any law, and for trees with negations.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum

from phasewise.cells.lifetime import component_chances
from phasewise.errors import InputError
from phasewise.formats.open_psa.tree import MefTreeBuilder, Term, basic_event, tree_text
from phasewise.inputs.wording import shown
from phasewise.model.consistency import formulas
from phasewise.model.elements import Mission, Model
from phasewise.model.formula import Constant, Event, Formula, Operator, events
from phasewise.model.laws import Chance
from phasewise.model.polarity import negated_names

MOST_TERMS = 2_000_000


class ExportedOutcome(StrEnum):
    """What the top gate of an exported tree stands for."""

    FAILURE = "failure"
    DEGRADED = "degraded"
    SUCCESS = "success"


def mission_as_mef(model: Model, mission: Mission, outcome: ExportedOutcome = ExportedOutcome.FAILURE) -> str:
    """XML whose one top gate has the probability of that outcome."""
    for number, phase in enumerate(mission.phases, 1):
        if phase.random_duration is not None:
            raise InputError(
                f"phase {number} of mission {shown(mission.name)} has a random duration, which ties all components "
                "together, so no tree of independent events has its risk. Give the phase a fixed duration to export it."
            )
    top = _Expansion(model, mission).outcome(outcome)
    label = f'The outcome "{outcome}" of mission "{mission.name}" in model "{model.name}"'
    return tree_text(top, f"{mission.name}_{outcome}", label)


@dataclass(frozen=True, slots=True)
class _Moment:
    """The entry to a phase, when factors are absent, or its end. Phases count from 1."""

    phase: int
    at_end: bool

    def __str__(self) -> str:
        return f"{'end' if self.at_end else 'entry'}{self.phase}"


class _Expansion:
    def __init__(self, model: Model, mission: Mission) -> None:
        self._model = model
        self._mission = mission
        self._tree = MefTreeBuilder()
        self._named: dict[tuple[str, _Moment], Term] = {}
        self._failed_by: dict[str, dict[str | None, list[Term]]] = {}
        self._by_mode = {event.name for _, formula in formulas(model) for event in events(formula) if event.mode}
        self._terms = 0

    def outcome(self, outcome: ExportedOutcome) -> Term:
        tree = self._tree
        failure = tree.any_of("fails", self._met("fails"))
        if outcome is ExportedOutcome.FAILURE:
            return failure
        degrades = tree.any_of("degrades", self._met("degrades"))
        wanted = degrades if outcome is ExportedOutcome.DEGRADED else tree.negation(degrades)
        return tree.all_of(outcome, [tree.negation(failure), wanted])

    def _met(self, which: str) -> Iterator[Term]:
        for number, phase in enumerate(self._mission.phases, 1):
            formula = getattr(self._model.tasks[phase.task], which)
            if formula is None:
                continue
            # Without a negation, what holds on entry still holds at the end.
            for at_end in (False, True) if negated_names([formula], self._model.gates) else (True,):
                moment = _Moment(number, at_end)
                self._expand_gates(formula, moment)
                yield self._term(formula, moment, f"{phase.task}_{which}_{moment}")

    def _expand_gates(self, formula: Formula, moment: _Moment) -> None:
        """Expands the named gates, inputs first and without recursion: they may be chained thousands deep."""
        gates = self._model.gates
        stack = [(event.name, False) for event in events(formula)]
        while stack:
            name, inputs_done = stack.pop()
            if inputs_done:
                self._named[name, moment] = self._term(gates[name], moment, f"{name}_{moment}")
            elif name in gates and (name, moment) not in self._named:
                stack += [(name, True), *((event.name, False) for event in events(gates[name]))]

    def _term(self, formula: Formula, moment: _Moment, hint: str) -> Term:
        self._spend(1)
        if isinstance(formula, Constant):
            return formula.value
        if isinstance(formula, Event):
            return self._event(formula, moment)
        inputs = [self._term(each, moment, hint) for each in formula.inputs]
        match formula.operator:
            case Operator.AND:
                return self._tree.all_of(hint, inputs)
            case Operator.OR:
                return self._tree.any_of(hint, inputs)
            case Operator.ATLEAST:
                return self._tree.at_least(hint, formula.threshold, inputs)
            case Operator.XOR:
                return self._tree.odd_number_of(hint, inputs)
            case Operator.NOT:
                return self._tree.negation(inputs[0])

    def _event(self, event: Event, moment: _Moment) -> Term:
        name = event.name
        if name in self._model.components:
            if name not in self._failed_by:
                self._failed_by[name] = self._component(name)
            return self._failed_by[name][event.mode][moment.phase if moment.at_end else moment.phase - 1]
        if (name, moment) not in self._named:
            self._named[name, moment] = moment.at_end and self._factor(name, moment.phase)
        return self._named[name, moment]

    def _factor(self, name: str, number: int) -> Term:
        phase = self._mission.phases[number - 1]
        law = phase.factors.get(name, self._model.factors[name])
        chance = law.probability if isinstance(law, Chance) else -math.expm1(-law.rate * phase.duration)
        return basic_event(f"{name}_in{number}", f"{name} is present in phase {number} ({phase.task})", chance)

    def _component(self, name: str) -> dict[str | None, list[Term]]:
        """By mode, with None for any: whether it has failed by the start, by the end of phase 1, and so on."""
        tree, component, phases = self._tree, self._model.components[name], self._mission.phases
        chances, survival = component_chances(component, phases)
        modes = [mode.name for mode in component.modes] if name in self._by_mode else [None]
        row: list[float] = (chances.T.ravel() if name in self._by_mode else chances.sum(axis=0)).tolist()
        self._spend(4 * len(row))
        conditional = iter(_given_none_before(row, survival))
        failed: dict[str | None, Term] = dict.fromkeys([None, *modes], False)
        history: dict[str | None, list[Term]] = {mode: [] for mode in failed}
        for number in range(len(phases) + 1):
            when = f"in phase {number} ({phases[number - 1].task})" if number else "before the start"
            for mode in modes:
                part = name if mode is None else f"{name}.{mode}"
                occurs = basic_event(f"{part}_in{number}", f"{part} fails {when}, if still working", next(conditional))
                if mode is not None:
                    first = tree.all_of(f"{part}_first{number}", [occurs, tree.negation(failed[None])])
                    failed[mode] = tree.any_of(f"{part}_by{number}", [failed[mode], first])
                failed[None] = tree.any_of(f"{name}_by{number}", [failed[None], occurs])
            for mode, term in failed.items():
                history[mode].append(term)
        return history

    def _spend(self, terms: int) -> None:
        self._terms += terms
        if self._terms > MOST_TERMS:
            raise InputError(
                f"as one tree, mission {shown(self._mission.name)} passes the limit of {MOST_TERMS:,} terms."
            )


def _given_none_before(chances: list[float], survival: float) -> list[float]:
    """Each chance over what is left at its turn. That is summed from the far end, so nothing is subtracted."""
    conditional, left = [], survival
    for chance in reversed(chances):
        left += chance
        conditional.append(chance / left if chance else 0.0)
    return conditional[::-1]
