"""Why the best option changed: what was heard since the last whole decision, and the risks on either side of it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from phasewise.evidence.situation import ComponentReport, Situation
from phasewise_daemon.core.choice import AdviceChange, Choice, Shift
from phasewise_daemon.core.decision import Decision
from phasewise_daemon.core.weather import Forecast
from phasewise_daemon.core.wording import listed

_UNHEARD = ComponentReport()
_TOLD_FOR = 60.0  # Seconds from when the recommendation has had time to follow.


@dataclass(frozen=True, slots=True)
class Deliberation:
    """A decision, and what it rested on. `forecasts` are those in force."""

    situation: Situation
    forecasts: Mapping[str, Forecast]
    last_candidates: object
    decision: Decision

    @property
    def best(self) -> str | None:
        return self.decision["best"]

    @property
    def pending(self) -> bool:
        return self.decision["pending"]

    @property
    def circumstances(self) -> object:
        """All but what time and routine reports move."""
        decision = self.decision
        failed = [(each["name"], each["mode"], each["silent"]) for each in decision["failed"]]
        names = [each["name"] for each in decision["candidates"]]
        return failed, self.situation.flown, names, self.best, decision["recommended"]


def latest_change(last: Choice, whole: Deliberation | None, now: Deliberation, settle: float) -> AdviceChange | None:
    """`whole` is the last moment at which nothing was pending, so no report is lost while a diagram is joined."""
    change = last.change
    if whole is not None and not (now.pending and now.best is None):
        if now.best != whole.best:
            change = _between(whole, now, whole.decision["recommended"])
        elif change is not None and change.to != now.best and not now.pending:
            change = _between(whole, now, last.recommended)  # The best only seemed to change while it was pending.
        elif change is not None and change.to == last.recommended and now.circumstances != whole.circumstances:
            change = None  # Newer events matter more to the pilot.
    if change is None or change.was == change.to or now.situation.now > change.at + settle + _TOLD_FOR:
        return None
    return change


def _between(before: Deliberation, after: Deliberation, recommended: str | None) -> AdviceChange:
    shifts = []
    for name in dict.fromkeys(name for name in (recommended, after.best) if name is not None):
        old, new = (
            next((each for each in at.decision["candidates"] if each["name"] == name), None) for at in (before, after)
        )
        exact = all(option.get("exact", True) for option in (old, new) if option)
        shifts.append(Shift(name, old["failure"] if old else None, new["failure"] if new else None, bool(new), exact))
    causes = list(_failures(before, after))
    # New candidates may have moved any number, so nothing less than a failure is blamed beside them.
    if not causes and after.last_candidates == before.last_candidates:
        causes = list(_events(before, after)) or list(_routine(before, after))
    return AdviceChange(after.situation.now, recommended, after.best, listed(causes) if causes else None, tuple(shifts))


def _failures(before: Deliberation, after: Deliberation) -> Iterator[str]:
    """The failures and the recoveries between two decisions."""
    old, new = before.situation, after.situation
    silent = {each["name"] for each in after.decision["failed"] if each["silent"]}
    for name, report in new.reports.items():
        was = old.reports.get(name, _UNHEARD)
        if report.failed_by is not None and (was.failed_by is None or was.mode != report.mode):
            mode = f" ({report.mode})" if report.mode else ""
            yield f"{name} fell silent" if name in silent else f"{name} failed{mode}"
        elif report.failed_by is None and was.failed_by is not None:
            yield f"{name} was reported working again"


def _events(before: Deliberation, after: Deliberation) -> Iterator[str]:
    old, new = before.situation, after.situation
    if new.flown != old.flown:
        yield f"{new.flown[-1].task} began" if new.flown else "the flight ended"
    for name, forecast in after.forecasts.items():
        if name not in before.forecasts or before.forecasts[name].law != forecast.law:
            yield f"{name} was forecast"
    yield from (
        f"the forecast of {name} expired" for name in before.forecasts if new.flown and name not in after.forecasts
    )
    for name, report in new.reports.items():
        if report.failed_by is None and report.stress != old.reports.get(name, _UNHEARD).stress:
            yield f"{name} was reported at a stress of {report.stress:g}"


def _routine(before: Deliberation, after: Deliberation) -> Iterator[str]:
    """What counts as the cause only when nothing else happened."""
    for name, report in after.situation.reports.items():
        if report != before.situation.reports.get(name):
            yield f"{name} was reported {'working' if report.failed_by is None else 'failed'}"
    for name, forecast in after.forecasts.items():
        if forecast != before.forecasts.get(name):
            yield f"{name} was forecast"
