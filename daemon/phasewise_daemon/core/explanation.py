"""The payload of `out/explanation`, worked out from a frozen copy of all that one decision rested on."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NotRequired

from typing_extensions import TypedDict

from phasewise.decision.advice import advise
from phasewise.decision.options import Alternatives, LaterDiversion, OptionName
from phasewise.evidence.situation import Situation

if TYPE_CHECKING:
    from phasewise.importance.explanation import ExplainedRisk, Explainer

_MOST_NAMED = 10


class RiskiestPhase(TypedDict):
    """`index` counts the candidate's `phases` from 0."""

    index: int
    task: str
    failure: float


class Driver(TypedDict):
    """`share` is the part of the risk that would go if the component were sound, or the factor absent."""

    name: str
    kind: Literal["component", "factor"]
    share: float


class ExplainedCandidate(TypedDict):
    name: str
    riskiest_phase: RiskiestPhase | None
    drivers: list[Driver]


class Critical(TypedDict):
    """If the component were reported failed now, the advice would go to `recommended`, with this `failure`.

    If the advice would be a later diversion, `recommended` is its route, and `then` the diversion.
    """

    component: str
    recommended: str | None
    failure: float | None
    then: NotRequired[str]


class HiddenCause(TypedDict):
    name: str
    probability: float


class HiddenCauses(TypedDict):
    gate: str
    causes: list[HiddenCause]


class Explanation(TypedDict):
    """Of the decision with this `seq` and `t`. Unless `exact`, some risk is only bounded, and `critical` is empty."""

    t: float
    seq: int
    exact: bool
    candidates: list[ExplainedCandidate]
    critical: list[Critical]
    hidden_causes: list[HiddenCauses]


@dataclass(frozen=True, slots=True)
class Basis:
    """What a decision rested on. Nothing in it changes with later messages, so another thread may read it."""

    t: float
    seq: int
    situation: Situation
    alternatives: Alternatives


def explanation_of(basis: Basis, explainer: "Explainer", pause: Callable[[], None] = lambda: None) -> Explanation:
    situation, alternatives = basis.situation, basis.alternatives
    pause()
    advice = advise(explainer.assessor, explainer.assessor.belief(situation), alternatives)
    explained = explainer.explain(situation, [option.phases for option in advice.candidates], pause, _MOST_NAMED)
    exact = all(each.risk.exact for each in explained)
    critical: list[Critical] = []
    # Bounds are fitted anew to each set of failures, which would take a join for every component.
    if exact and explained:
        best = _names(advice.best.name if advice.best else None)
        for after in explainer.after_each_failure(situation, alternatives, pause):
            recommended, then = _names(after.option)
            if (recommended, then) != best:
                critical.append({"component": after.component, "recommended": recommended, "failure": after.failure})
                if then:
                    critical[-1]["then"] = then
    pause()
    return {
        "t": basis.t,
        "seq": basis.seq,
        "exact": exact,
        "candidates": [
            _candidate(each.mission.name, found) for each, found in zip(alternatives.candidates, explained, strict=True)
        ],
        "critical": critical,
        "hidden_causes": [
            {"gate": gate, "causes": [{"name": name, "probability": chance} for name, chance in causes[:_MOST_NAMED]]}
            for gate, causes in explainer.hidden_causes(situation).items()
        ],
    }


def _names(option: OptionName | None) -> tuple[str | None, str | None]:
    return (option.route, option.divert_to) if isinstance(option, LaterDiversion) else (option, None)


def _candidate(name: str, explained: "ExplainedRisk") -> ExplainedCandidate:
    phase = explained.riskiest_phase
    return {
        "name": name,
        "riskiest_phase": {"index": phase.index, "task": phase.task, "failure": phase.failure} if phase else None,
        "drivers": [{"name": each.name, "kind": each.kind, "share": each.share} for each in explained.drivers],
    }
