"""The recommendation, and when it follows the best option."""

from dataclasses import dataclass, replace

from phasewise.decision.advice import Advice
from phasewise.decision.options import LaterDiversion, OptionName, RatedOption
from phasewise_daemon.core.decision import Status
from phasewise_daemon.core.policy import Policy

_CLEARLY_SAFER = 0.9
_LONGEST_SEARCH = 1.0  # Seconds for which a search among later diversions may hold back other advice.


@dataclass(frozen=True, slots=True)
class Shift:
    """A candidate's risk on either side of a change. It has none where it is closed or pending."""

    name: str
    before: float | None
    after: float | None
    is_open: bool
    exact: bool


@dataclass(frozen=True, slots=True)
class AdviceChange:
    """At the time `at`, while `was` was recommended, `to` became the best. Time and new candidates are no `cause`."""

    at: float
    was: str | None
    to: str | None
    cause: str | None
    shifts: tuple[Shift, ...]


@dataclass(frozen=True, slots=True)
class Choice:
    """The advice that stands, which has not been the best since `beaten_since`.

    With a `plan`, `recommended` is that plan's route, and its diversion once the time has come. It was made while the
    later diversions were not all known, if `searching`.
    """

    status: Status = "no_candidates"
    recommended: str | None = None
    beaten_since: float | None = None
    change: AdviceChange | None = None
    plan: LaterDiversion | None = None
    searching: bool = False
    on_route: bool = False  # whether it looks ahead, and recommends a route as it is

    @property
    def option(self) -> OptionName | None:
        return self.plan or self.recommended


def follow(last: Choice, advice: Advice, now: float, policy: Policy) -> tuple[Choice, RatedOption | None]:
    """The choice after this advice, and the option that it stands for."""
    held, best, status = advice.held, advice.best, advice.status
    if last.on_route and held and not held.candidate.is_route:
        held = None  # That plan has closed: the vehicle has left the route, whose name now stands for a diversion.
    since = now if last.beaten_since is None else last.beaten_since
    still_open = any(option.name == last.recommended for option in advice.candidates)
    is_pending = held is not None and held.merit is None and isinstance(held.name, str)
    if is_pending or (advice.searching and still_open and best is not held and now < since + _LONGEST_SEARCH):
        # Until the numbers come, nothing shows that the recommendation has stopped being right.
        status, beaten_since = "ok" if last.status == "ok" else status, last.beaten_since if is_pending else since
        return replace(last, status=status, beaten_since=beaten_since, change=None, searching=advice.searching), held
    if best is None:
        return Choice(status, searching=advice.searching), None
    chosen, beaten_since = best, None
    if held is best:
        # The option that was beating it may be among those that are pending.
        if any(option.merit is None for option in advice.candidates):
            beaten_since = last.beaten_since
    elif held and held.merit and not _is_urgent(held, best, policy) and now < since + policy.settle:
        chosen, beaten_since = held, since
    # Once the time for a diversion has come, a wavering estimate of it does not take the advice back.
    begun = chosen is held and last.plan is not None and last.recommended == last.plan.divert_to
    recommended = advice.to_fly_now(chosen, policy.min_remaining + policy.settle * begun)
    plan = chosen.name if isinstance(chosen.name, LaterDiversion) else None
    on_route = policy.look_ahead and plan is None and chosen.candidate.is_route
    return Choice(status, recommended, beaten_since, None, plan, advice.searching, on_route), chosen


def _is_urgent(held: RatedOption, best: RatedOption, policy: Policy) -> bool:
    assert held.merit is not None
    assert best.merit is not None
    is_acceptable = policy.ranking.is_acceptable
    return not is_acceptable(held.merit.failure) and (
        is_acceptable(best.merit.failure) or best.merit.failure <= _CLEARLY_SAFER * held.merit.failure
    )
