"""Which option is best, and when the recommendation follows it."""

from collections.abc import Sequence
from dataclasses import dataclass

from phasewise.mission.choice import highest_scoring, safest
from phasewise_daemon.core.decision import Option, Status

_CLEARLY_SAFER = 0.9


@dataclass(frozen=True, slots=True)
class Choice:
    """The recommendation has not been the best since `beaten_since`."""

    status: Status = "no_candidates"
    recommended: str | None = None
    beaten_since: float | None = None


def best_of(options: Sequence[Option], *, in_flight: bool) -> tuple[Status, Option | None]:
    if not options:
        return "no_candidates", None
    if acceptable := [option for option in options if option["acceptable"]]:
        scores = [option["score"] or 0.0 for option in acceptable]
        return "ok", acceptable[highest_scoring(scores, [failure_of(option) for option in acceptable])]
    if in_flight and not any(option["kind"] == "route" for option in options):
        return "off_plan", None
    known = [option for option in options if option["failure"] is not None]
    return "over_limit", known[safest([failure_of(option) for option in known])] if known else None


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
