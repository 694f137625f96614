"""Why the best option changed: what was heard since the last whole decision, and the risks on either side of it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from phasewise.evidence.situation import ComponentReport, Situation
from phasewise_daemon.core.choice import Change, Choice, Shift
from phasewise_daemon.core.decision import Failed, Option
from phasewise_daemon.core.weather import Forecast
from phasewise_daemon.core.wording import listed

_UNHEARD = ComponentReport()
_TOLD_FOR = 60.0  # Seconds from when the recommendation has had time to follow.


@dataclass(frozen=True, slots=True)
class Moment:
    """What a decision rested on, and what it found. `forecasts` are those in force."""

    situation: Situation
    failed: list[Failed]
    forecasts: Mapping[str, Forecast]
    last_candidates: object
    options: list[Option]
    best: str | None
    recommended: str | None
    pending: bool

    @property
    def circumstances(self) -> object:
        """All but what time and routine reports move."""
        return self.failed, self.situation.flown, [each["name"] for each in self.options], self.best, self.recommended


def latest_change(last: Choice, whole: Moment | None, now: Moment, settle: float) -> Change | None:
    """`whole` is the last moment at which nothing was pending, so no report is lost while a diagram is joined."""
    change = last.change
    if whole is not None and not (now.pending and now.best is None):
        if now.best != whole.best:
            change = _between(whole, now, whole.recommended)
        elif change is not None and change.to != now.best and not now.pending:
            change = _between(whole, now, last.recommended)  # The best only seemed to change while it was pending.
        elif change is not None and change.to == last.recommended and now.circumstances != whole.circumstances:
            change = None  # Newer events matter more to the pilot.
    if change is None or change.was == change.to or now.situation.now > change.at + settle + _TOLD_FOR:
        return None
    return change


def _between(before: Moment, after: Moment, recommended: str | None) -> Change:
    shifts = []
    for name in dict.fromkeys(name for name in (recommended, after.best) if name is not None):
        old, new = (next((each for each in at.options if each["name"] == name), None) for at in (before, after))
        exact = all(option.get("exact", True) for option in (old, new) if option)
        shifts.append(Shift(name, old["failure"] if old else None, new["failure"] if new else None, bool(new), exact))
    causes = list(_events(before, after)) or list(_routine(before, after))
    return Change(after.situation.now, recommended, after.best, listed(causes) if causes else None, tuple(shifts))


def _events(before: Moment, after: Moment) -> Iterator[str]:
    old, new = before.situation, after.situation
    silent = {each["name"] for each in after.failed if each["silent"]}
    for name, report in new.reports.items():
        was = old.reports.get(name, _UNHEARD)
        if report.failed_by is not None and (was.failed_by is None or was.mode != report.mode):
            mode = f" ({report.mode})" if report.mode else ""
            yield f"{name} fell silent" if name in silent else f"{name} was reported failed{mode}"
        elif report.failed_by is None and was.failed_by is not None:
            yield f"{name} was reported working again"
    if new.flown != old.flown:
        yield f"{new.flown[-1].task} began" if new.flown else "the flight ended"
    if after.last_candidates != before.last_candidates:
        yield "new candidates came"
    for name, forecast in after.forecasts.items():
        if name not in before.forecasts or before.forecasts[name].law != forecast.law:
            yield f"{name} was forecast"
    yield from (
        f"the forecast of {name} expired" for name in before.forecasts if new.flown and name not in after.forecasts
    )
    for name, report in new.reports.items():
        if report.failed_by is None and report.stress != old.reports.get(name, _UNHEARD).stress:
            yield f"{name} was reported at a stress of {report.stress:g}"


def _routine(before: Moment, after: Moment) -> Iterator[str]:
    """What counts as the cause only when nothing else happened."""
    for name, report in after.situation.reports.items():
        if report != before.situation.reports.get(name):
            yield f"{name} was reported {'working' if report.failed_by is None else 'failed'}"
    for name, forecast in after.forecasts.items():
        if forecast != before.forecasts.get(name):
            yield f"{name} was forecast"
