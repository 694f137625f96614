"""The payload of `out/explanation`, worked out from a frozen copy of all that one decision rested on."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from typing_extensions import TypedDict

from phasewise.decision.ranking import Ranking
from phasewise.evidence.situation import Situation
from phasewise.importance.explanation import Explained, Explainer, Plans
from phasewise.mission.assessor import Assessment
from phasewise_daemon.core.choice import best_of, option_of
from phasewise_daemon.core.routes import OpenCandidate, goals_of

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
    """If the component were reported failed now, the advice would go to `recommended`, with this `failure`."""

    component: str
    recommended: str | None
    failure: float | None


class Cause(TypedDict):
    name: str
    probability: float


class HiddenCauses(TypedDict):
    gate: str
    causes: list[Cause]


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
    """Nothing in it changes with later messages, so another thread may read it."""

    t: float
    seq: int
    situation: Situation
    candidates: tuple[OpenCandidate, ...]
    plans: Plans
    ranking: Ranking


def explanation_of(basis: Basis, explainer: Explainer, pause: Callable[[], None] = lambda: None) -> Explanation:
    situation, plans = basis.situation, basis.plans
    explained = explainer.explain(situation, plans, pause)
    exact = all(each.risk.exact for each in explained)
    critical: list[Critical] = []
    # Bounds are fitted anew to each set of failures, which would take a join for every component.
    if exact and plans:
        goals = goals_of(basis.candidates)
        best, _ = _best(basis, explainer.assess(situation, plans, goals, pause))
        for name, assessment in explainer.after_each_failure(situation, plans, goals, pause):
            instead, failure = _best(basis, assessment)
            if instead != best:
                critical.append({"component": name, "recommended": instead, "failure": failure})
    pause()
    return {
        "t": basis.t,
        "seq": basis.seq,
        "exact": exact,
        "candidates": [_candidate(*pair) for pair in zip(basis.candidates, explained, strict=True)],
        "critical": critical,
        "hidden_causes": [
            {"gate": gate, "causes": [{"name": name, "probability": chance} for name, chance in causes[:_MOST_NAMED]]}
            for gate, causes in explainer.hidden_causes(situation).items()
        ],
    }


def _best(basis: Basis, assessment: Assessment) -> tuple[str | None, float | None]:
    options = [
        option_of(*each, basis.ranking, assessment.objectives.get(place))
        for place, each in enumerate(zip(basis.candidates, basis.plans, assessment.risks, strict=True))
    ]
    _, best = best_of(options, basis.ranking, None, in_flight=bool(basis.situation.flown))
    return (None, None) if best is None else (best["name"], best["failure"])


def _candidate(candidate: OpenCandidate, explained: Explained) -> ExplainedCandidate:
    phase = explained.riskiest_phase
    return {
        "name": candidate.mission.name,
        "riskiest_phase": {"index": phase.index, "task": phase.task, "failure": phase.failure} if phase else None,
        "drivers": [
            {"name": each.name, "kind": each.kind, "share": each.share} for each in explained.drivers[:_MOST_NAMED]
        ],
    }
