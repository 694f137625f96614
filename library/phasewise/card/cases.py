"""The daemon's advice at each moment of a flight, after each single failure and after the likeliest pairs."""

import heapq
import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from phasewise.card.moments import CardMoment
from phasewise.decision.advice import Advice, Verdict, advise
from phasewise.decision.options import Alternatives, LaterDiversion, OptionName
from phasewise.decision.ranking import Ranking
from phasewise.diagram.effort import Progress
from phasewise.diagram.library import Library
from phasewise.diagram.variables import Role
from phasewise.evidence.situation import ComponentReport, Situation
from phasewise.mission.assessor import Assessor
from phasewise.model.elements import Mission, Model, PolicySettings
from phasewise.model.laws import ByPhase

# A part that fails was last known to work so long before.
NOTICED_WITHIN = 1.0
_SURE = 1 - 1e-9


@dataclass(frozen=True, slots=True)
class PartFailure:
    """A component's failure, in `mode` if it has several. `chance` is that of its coming in this flight.

    In a pair, it also stands for the parts `in_series` with it, whose chances are included.
    """

    component: str
    mode: str | None
    label: str
    chance: float
    in_series: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Instruction:
    """The advice at one moment, and its risk. With a plan, it is to fly on to the end of phase `after` and `divert_to`.

    Unless `exact`, `failure` is an upper bound.
    """

    status: Verdict
    recommended: str
    failure: float
    exact: bool = True
    after: int | None = None
    divert_to: str | None = None

    @property
    def is_hopeless(self) -> bool:
        return self.exact and self.failure >= _SURE

    @property
    def action(self) -> tuple[object, ...]:
        """What makes two instructions alike: all but the risk."""
        return () if self.is_hopeless else (self.status, self.recommended, self.after, self.divert_to)


@dataclass(frozen=True, slots=True)
class Contingency:
    """None, one or two failures, and an instruction for each moment at which they might come."""

    failures: tuple[PartFailure, ...]
    instructions: tuple[Instruction, ...]

    @property
    def chance(self) -> float:
        return math.prod(each.chance for each in self.failures)

    @property
    def actions(self) -> tuple[tuple[object, ...], ...]:
        return tuple(each.action for each in self.instructions)


@dataclass(frozen=True, slots=True)
class Card:
    """A flight's contingencies. `policy` has every setting that the advice depends on."""

    name: str
    model: str
    policy: PolicySettings
    moments: Sequence[CardMoment]
    sound: Contingency
    singles: Sequence[Contingency]
    pairs: Sequence[Contingency]
    notes: Sequence[str] = ()


def card_of(
    library: Library,
    flight: Mission,
    moments: Sequence[CardMoment],
    policy: PolicySettings,
    *,
    pairs: int,
    notes: Sequence[str] = (),
    progress: Progress = lambda _: None,
) -> Card:
    """The card for `flight`. The settings that `policy` leaves open are the model's, or else the daemon's defaults."""
    defaults = Alternatives((), Ranking())
    settings: dict[str, Any] = {**asdict(defaults.ranking), "min_remaining": defaults.min_remaining}
    settings |= {"look_ahead": defaults.look_ahead} | library.model.policy.given() | policy.given()
    ranking = Ranking(settings["max_risk"], settings["loss_cost"], settings["tie"])
    singles = sorted(_part_failures(library.model, flight), key=lambda each: -each.chance)
    cases = [(), *((each,) for each in singles), *_likeliest_pairs(_by_series(singles, library), pairs)]
    assessor, columns = Assessor(library), list[list[Instruction]]()
    for moment in moments:
        least, look_ahead = settings["min_remaining"], bool(settings["look_ahead"])
        alternatives = Alternatives(moment.candidates, ranking, least, look_ahead, moment.diversions)
        held: OptionName | None = None
        column = []
        for done, failures in enumerate(cases):
            reports = {
                each.component: ComponentReport(noticed_after(moment), failed_by=moment.time, mode=each.mode)
                for each in failures
            }
            advice = advise(
                assessor, assessor.belief(Situation(moment.time, moment.flown, reports)), alternatives, held
            )
            # A tie goes to the advice that stood before the failure.
            held = advice.best.name if advice.best and not failures else held
            column.append(_instruction(advice, moment, least))
            progress((len(columns) + done / len(cases)) / len(moments))
        columns.append(column)
    sound, *rest = (Contingency(case, row) for case, row in zip(cases, zip(*columns, strict=True), strict=True))
    count = len(singles)
    return Card(
        flight.name, library.model.name, PolicySettings(**settings), moments, sound, rest[:count], rest[count:], notes
    )


def noticed_after(moment: CardMoment) -> float:
    """When a part that fails at this moment was last known to work. That is within the same phase."""
    return max(moment.time - NOTICED_WITHIN, (moment.time + moment.flown[-1].start) / 2)


def _instruction(advice: Advice, moment: CardMoment, lead: float) -> Instruction:
    best = advice.best
    assert best is not None  # A route is always open.
    assert best.risk is not None
    if not isinstance(plan := best.name, LaterDiversion):
        return Instruction(advice.status, plan, best.risk.failure, best.risk.exact)
    is_due = best.starts_in <= lead and any(each.name == plan.divert_to for each in advice.candidates)
    after, now = moment.number + (best.after or 0), plan.divert_to if is_due else plan.route
    return Instruction(advice.status, now, best.risk.failure, best.risk.exact, after, plan.divert_to)


def _part_failures(model: Model, flight: Mission) -> Iterator[PartFailure]:
    """Every failure that can come in flight. What can only be failed from the start is unseen, and left out."""
    labels = {member.own: name for name, member in model.members.items()}
    for shared in dict.fromkeys(part for member in model.members.values() for part in member.shared):
        labels[shared] = " & ".join(name for name, member in model.members.items() if shared in member.shared)
    lengths = np.array([phase.duration for phase in flight.phases])
    for name, component in model.components.items():
        stress = np.array([component.stress.get(phase.task, 1.0) for phase in flight.phases])
        for mode in component.modes:
            if mode.law is not None and not isinstance(mode.law, ByPhase):
                hazard = stress @ mode.law.cumulative_hazard(component.age + np.cumsum(lengths) - lengths, lengths)
                label = labels.get(name, name) + (f".{mode.name}" if mode.name else "")
                yield PartFailure(name, mode.name, label, -math.expm1(-float(hazard)))


def _by_series(singles: Sequence[PartFailure], library: Library) -> list[PartFailure]:
    """One failure for each set of parts that every tree has in series, so that pieces do not crowd the pairs."""
    series = {name: each.names for each in library.variables.items if each.role is Role.SERIES for name in each.names}
    units: dict[object, list[PartFailure]] = {}
    for each in singles:
        units.setdefault(series.get(each.component, each), []).append(each)
    merged = [
        replace(
            first,
            chance=min(1.0, first.chance + sum(each.chance for each in rest)),
            in_series=tuple(each.label for each in rest),
        )
        for first, *rest in units.values()
    ]
    return sorted(merged, key=lambda each: -each.chance)


def _likeliest_pairs(singles: Sequence[PartFailure], count: int) -> list[tuple[PartFailure, ...]]:
    """Of `singles`, which come likeliest first."""
    near_top = singles[: 2 * count + 2]
    pairs = (pair for pair in combinations(near_top, 2) if pair[0].component != pair[1].component)
    likeliest = heapq.nlargest(count, pairs, key=lambda pair: pair[0].chance * pair[1].chance)
    return [pair for pair in likeliest if pair[1].chance]
