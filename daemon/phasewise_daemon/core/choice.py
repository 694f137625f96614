"""Which option is best, and when the recommendation follows it."""

from collections.abc import Sequence
from dataclasses import dataclass

from phasewise.decision.ranking import Merit, Ranking
from phasewise.mission.objectives import expected_value
from phasewise.mission.results import Objectives, Risk
from phasewise.model.elements import Phase
from phasewise_daemon.core.decision import Option, Status
from phasewise_daemon.core.routes import OpenCandidate

_CLEARLY_SAFER = 0.9


@dataclass(frozen=True, slots=True)
class Shift:
    """A candidate's risk on either side of a change. It has none where it is closed or pending."""

    name: str
    before: float | None
    after: float | None
    is_open: bool
    exact: bool


@dataclass(frozen=True, slots=True)
class Change:
    """At the time `at`, while `was` was recommended, `to` became the best. Without a `cause`, only time had passed."""

    at: float
    was: str | None
    to: str | None
    cause: str | None
    shifts: tuple[Shift, ...]


@dataclass(frozen=True, slots=True)
class Choice:
    """The recommendation has not been the best since `beaten_since`."""

    status: Status = "no_candidates"
    recommended: str | None = None
    beaten_since: float | None = None
    change: Change | None = None


def option_of(
    candidate: OpenCandidate,
    plan: Sequence[Phase],
    risk: Risk | None,
    ranking: Ranking,
    objectives: Objectives | None = None,
) -> Option:
    mission = candidate.mission
    option: Option = {
        "name": mission.name,
        "kind": "route" if candidate.is_route else "diversion",
        "value": mission.value,
        "failure": None,
        "degraded": None,
        "success": None,
        "score": None,
        "acceptable": None,
        "phases": [{"task": plan[0].task, "duration": plan[0].duration}, *candidate.later_legs],
    }
    if candidate.has_random_durations:
        option["at_mean_durations"] = True
    if mission.note:
        option["note"] = mission.note
    if risk is None:
        option["pending"] = True
        return option
    option["failure"], option["degraded"], option["success"] = risk.failure, risk.degraded, risk.success
    option["score"] = ranking.score(Merit(risk.failure, expected_value(mission, risk, objectives)))
    option["acceptable"] = ranking.is_acceptable(risk.failure)
    if not risk.exact:
        option["exact"], option["failure_lower"] = False, risk.failure_lower
    if objectives is not None:
        option["objectives"] = {
            "count": objectives.count,
            "needs": objectives.needs,
            "met": objectives.met,
            "expected_value": objectives.expected_value,
            "valued": [
                {"phase": each.phase, "task": each.task, "value": each.value, "earned": each.earned}
                for each in objectives.valued
            ],
            "exact": objectives.exact,
        }
    return option


def best_of(
    options: Sequence[Option], ranking: Ranking, held: str | None, *, in_flight: bool
) -> tuple[Status, Option | None]:
    if not options:
        return "no_candidates", None
    known = [option for option in options if option["failure"] is not None]
    if in_flight and not any(option["acceptable"] or option["kind"] == "route" for option in options):
        return "off_plan", None
    if not known:
        return "over_limit", None
    merits = [Merit(failure_of(each), (each["score"] or 0.0) + ranking.loss_cost * failure_of(each)) for each in known]
    best = known[ranking.best(merits, next((n for n, each in enumerate(known) if each["name"] == held), None))]
    return "ok" if best["acceptable"] else "over_limit", best


def follow(
    last: Choice, status: Status, best: Option | None, options: Sequence[Option], now: float, settle: float
) -> Choice:
    held = next((option for option in options if option["name"] == last.recommended), None)
    if held is not None and held["failure"] is None:
        # Until its numbers come, nothing shows that an acceptable recommendation has stopped being so.
        return Choice("ok" if last.status == "ok" else status, last.recommended, last.beaten_since)
    if best is None:
        return Choice(status)
    if held is best:
        # The option that was beating it may be among those that are pending.
        undecided = any(option["failure"] is None for option in options)
        return Choice(status, last.recommended, last.beaten_since if undecided else None)
    since = now if last.beaten_since is None else last.beaten_since
    if held is None or _is_urgent(held, best) or now >= since + settle:
        return Choice(status, best["name"])
    return Choice(status, last.recommended, since)


def failure_of(option: Option) -> float:
    failure = option["failure"]
    assert failure is not None
    return failure


def _is_urgent(held: Option, best: Option) -> bool:
    return not held["acceptable"] and (best["acceptable"] or failure_of(best) <= _CLEARLY_SAFER * failure_of(held))
