"""In flight: where each candidate's risk lies, what drives it, and what one more failure would do.

Every answer is the assessor's own, for a situation that differs in one thing. So an explanation conditions on the
flown phases and the reports just as a decision does.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

from phasewise.diagram.effort import FLIGHT_NODE_LIMIT
from phasewise.diagram.library import Library
from phasewise.evidence.situation import ComponentReport, Situation
from phasewise.mission.assessor import Assessment, Assessor, Goals
from phasewise.mission.results import Risk
from phasewise.model.elements import Phase
from phasewise.model.laws import Chance

Plans = Sequence[Sequence[Phase]]
Kind = Literal["component", "factor"]

_LEAST_SHARE = 1e-6
_TIE = 1e-9


@dataclass(frozen=True, slots=True)
class RiskiestPhase:
    """`index` counts the plan's phases from 0."""

    index: int
    task: str
    failure: float


@dataclass(frozen=True, slots=True)
class Driver:
    """`share` is the part of the risk that would go if the component were sound, or the factor absent."""

    name: str
    kind: Kind
    share: float


@dataclass(frozen=True, slots=True)
class Explained:
    """The greatest driver comes first. A plan without risk, or with only a bound on it, has none and no phase."""

    risk: Risk
    riskiest_phase: RiskiestPhase | None
    drivers: tuple[Driver, ...]


class Explainer:
    """It has an assessor of its own, so it can work beside another's. Use it from one thread at a time.

    The work is a long row of short assessments. `pause` is called before each, to wait or to end the work by raising.
    """

    def __init__(self, library: Library, *, node_limit: int = FLIGHT_NODE_LIMIT) -> None:
        self._assessor = Assessor(library, node_limit=node_limit)
        variables = library.variables
        used = {name for variable in variables.items for name in variable.names}
        # A member of a common-cause group is reported on as a whole, and that report is what holds for its own part.
        members = {member.own: name for name, member in library.model.members.items()}
        self._components = [members.get(name, name) for name in library.model.components if name in used]
        self._shared = {name for member in library.model.members.values() for name in member.shared}
        self._factors = [name for name in library.model.factors if name in used]

    def explain(self, situation: Situation, plans: Plans, pause: Callable[[], None] = lambda: None) -> list[Explained]:
        risks = self._risks(situation, plans, pause)
        numbers = [number for number, risk in enumerate(risks) if risk.exact and risk.failure > 0]
        explained = [Explained(risk, None, ()) for risk in risks]
        if not numbers:
            return explained
        found = list(self._shares(situation, [plans[n] for n in numbers], [risks[n] for n in numbers], pause))
        for place, number in enumerate(numbers):
            drivers = [
                Driver(name, kind, shares[place]) for name, kind, shares in found if shares[place] >= _LEAST_SHARE
            ]
            # Rounded, so that twins keep the model's order.
            drivers.sort(key=lambda driver: -round(driver.share, 12))
            phase = self._riskiest_phase(situation, plans[number], pause)
            explained[number] = Explained(risks[number], phase, tuple(drivers))
        return explained

    def after_each_failure(
        self, situation: Situation, plans: Plans, goals: Goals, pause: Callable[[], None] = lambda: None
    ) -> Iterator[tuple[str, Assessment]]:
        """The plans' numbers if a component were now reported failed, with no mode; for each that is not yet."""
        for name in self._components:
            report = situation.reports.get(name, ComponentReport())
            if report.failed_by is None and name not in self._shared:
                failed = {name: replace(report, failed_by=situation.now)}
                yield name, self.assess(_reported(situation, failed), plans, goals, pause)

    def assess(self, situation: Situation, plans: Plans, goals: Goals, pause: Callable[[], None]) -> Assessment:
        pause()
        return self._assessor.assess(situation, plans, goals=goals)

    def hidden_causes(self, situation: Situation) -> dict[str, list[tuple[str, float]]]:
        return self._assessor.hidden_causes(situation)

    def _shares(
        self, situation: Situation, plans: Plans, risks: Sequence[Risk], pause: Callable[[], None]
    ) -> Iterator[tuple[str, Kind, list[float]]]:
        sound = ComponentReport(working_at=situation.now, stress=0.0)
        failed = [name for name, report in situation.reports.items() if report.failed_by is not None]
        mended = _reported(situation, dict.fromkeys(failed, sound))
        all_mended = self._risks(mended, plans, pause) if len(failed) > 1 else None
        # A failed gate stands for its unknown cause: with any one component sound, another would take the blame.
        for name in dict.fromkeys([*self._components, *failed]):
            shares = _gains(risks, self._risks(_reported(situation, {name: sound}), plans, pause))
            if all_mended and name in failed:
                # Of two failures that each doom a plan, neither would seem to matter beside the other.
                alone = self._risks(_reported(mended, {name: situation.reports[name]}), plans, pause)
                shares = list(map(max, shares, _gains(alone, all_mended)))
            yield name, "component", shares
        for name in self._factors:
            calm = [[replace(phase, factors={**phase.factors, name: Chance(0.0)}) for phase in plan] for plan in plans]
            yield name, "factor", _gains(risks, self._risks(situation, calm, pause))

    def _riskiest_phase(
        self, situation: Situation, plan: Sequence[Phase], pause: Callable[[], None]
    ) -> RiskiestPhase | None:
        so_far = [self._risks(situation, [plan[: end + 1]], pause)[0] for end in range(len(plan))]
        if not all(risk.exact for risk in so_far):
            return None
        # The greatest of n steps is at least 1/n of their sum, so this subtraction costs it no precision to speak of.
        steps = [after - before for before, after in pairwise([0.0, *(risk.failure for risk in so_far)])]
        least = max(steps) * (1 - _TIE)
        index = next(index for index, step in enumerate(steps) if step >= least)
        return RiskiestPhase(index, plan[index].task, steps[index])

    def _risks(self, situation: Situation, plans: Plans, pause: Callable[[], None]) -> list[Risk]:
        return [risk for risk in self.assess(situation, plans, {}, pause).risks if risk is not None]


def _reported(situation: Situation, reports: Mapping[str, ComponentReport]) -> Situation:
    return replace(situation, reports={**situation.reports, **reports})


def _gains(risks: Sequence[Risk], lessened: Sequence[Risk]) -> list[float]:
    return [
        max(1 - less.failure / risk.failure, 0.0) if risk.failure and risk.exact and less.exact else 0.0
        for risk, less in zip(risks, lessened, strict=True)
    ]
