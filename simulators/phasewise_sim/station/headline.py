"""The banner's few words for a decision: what the pilot is to do, and how urgent that is."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

from phasewise_sim.advice import ReceivedDecision, ReceivedOption, ReceivedPlan

Tone = Literal["good", "notice", "caution", "bad"]

_WITHOUT_ADVICE: dict[str, tuple[Tone, str]] = {
    "off_plan": ("bad", "Off plan"),
    "no_candidates": ("caution", "No option is open"),
    "error": ("bad", "The daemon cannot advise"),
}


@dataclass(frozen=True, slots=True)
class Headline:
    """`verdict` leads up to `action`, which is mostly the option to fly now. `then` is a diversion planned after it."""

    tone: Tone
    verdict: str
    action: str | None = None
    then: str | None = None


def headline_of(decision: ReceivedDecision, diversions: Collection[str]) -> Headline:
    """`diversions` names the candidates that are diversions, though one that is being followed counts as a route."""
    name, option = decision.recommended, decision.option(decision.recommended)
    if decision.status in _WITHOUT_ADVICE:
        return Headline(*_WITHOUT_ADVICE[decision.status])
    if name is None:
        return Headline("caution", "Stand by")
    if decision.status not in ("ok", "over_limit"):
        return Headline("caution", decision.status, name)
    if decision.task is None and decision.heard is None:
        return Headline("caution", "Nothing heard from the vehicle yet", "Stand by")
    within_limit = decision.status == "ok"
    if decision.task is None and not within_limit:
        return Headline("bad", "Every route is over the limit", "Stay on the ground")
    if decision.task is None and option and _chance_in_vain(option) > 0.5:
        return Headline("bad", "The flight would not do its job", "Stay on the ground")
    plan = later_diversion(decision)
    then = plan.divert_to if plan else None
    if decision.task is None and then is not None:
        return Headline("caution", "Fly, then divert", name, then)
    if decision.task is None:
        return Headline("caution", "Fly, with a fault", name) if decision.failed else Headline("good", "Fly", name)
    diverting = name == followed_diversion(decision, diversions)
    if not within_limit:
        if option and plan is None and (option.failure or 0) >= 1:
            return Headline("bad", "No option is expected to succeed", name)
        verdict = "Every option is over the limit. Least risk:"
        return Headline("bad", f"Diverting. {verdict}" if diverting else verdict, name, then)
    if option and option.kind == "diversion":
        return Headline("caution", "Divert now", name)
    if diverting:
        return Headline("caution" if decision.failed else "notice", "Diverting", name, then)
    if then is not None:
        return Headline("caution", "Continue, then divert", name, then)
    if decision.failed:
        return Headline("caution", "Continue, with a fault", name)
    return Headline("good", "Recommended" if name.casefold() == "continue" else "Continue", name)


def later_diversion(decision: ReceivedDecision) -> ReceivedPlan | None:
    """The plan, if it is to fly on along the recommended route and to divert later."""
    plan = decision.plan
    return plan if plan and plan.divert_to and plan.route and plan.route == decision.recommended else None


def followed_diversion(decision: ReceivedDecision, diversions: Collection[str]) -> str | None:
    """The name of the diversion that the vehicle is flying, if any."""
    routes = (option for option in decision.candidates if option.kind == "route" and decision.task)
    return next((route.name for route in routes if route.diverting or route.name in diversions), None)


def _chance_in_vain(option: ReceivedOption) -> float:
    """The chance that it comes home without what it set out for."""
    return 1 - (option.failure or 0) - option.objectives.met if option.objectives else option.degraded or 0
