"""What is known of the components: their reports, and what their silence is taken to mean."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from phasewise.evidence.situation import ComponentReport
from phasewise_daemon.core.policy import EVERY_COMPONENT, Silence

if TYPE_CHECKING:
    from phasewise_daemon.core.schemas import ComponentMessage

_NOTHING_KNOWN = ComponentReport()


@dataclass(frozen=True, slots=True)
class Heard:
    """A component's last `ok` or `failed` came at `time`. A `failed` at that same time goes back to `earlier`."""

    time: float
    report: ComponentReport
    earlier: ComponentReport = _NOTHING_KNOWN
    # A mode that was reported after another one.
    disputed_mode: str | None = None
    evidence: str | None = None


@dataclass(frozen=True, slots=True)
class Silent:
    """A component that has not reported `since` that time, for longer than the policy allows."""

    name: str
    since: float
    counts_as_failed: bool


class Health:
    """The reports on components and gates. `failed` holds those that stand as failed."""

    def __init__(self, heard: dict[str, Heard], silence: Mapping[str, Silence]) -> None:
        self._heard = heard
        self._silence = silence
        self._reports = {name: each.report for name, each in heard.items()}
        self.failed = {name: each for name, each in heard.items() if each.report.failed_by is not None}
        self._presumed: dict[str, ComponentReport] = {}
        self._shortest = min((limit for each in silence.values() for limit in _limits(each)), default=math.inf)
        # Nothing is silent before `_quiet_until`, which spares most decisions a search. It holds for one `_started`.
        self._started, self._quiet_until = 0.0, -math.inf

    def hear(self, name: str, time: float, message: "ComponentMessage") -> bool:
        """Takes a message that is no older than the component's last. False if it adds nothing."""
        last = self._heard.get(name)
        known = last.report if last else _NOTHING_KNOWN
        at_once = last is not None and last.time == time
        earlier = last.earlier if last and at_once else known
        if message.state == "unknown" or (message.state == "ok" and at_once and known.failed_by is not None):
            return False
        if message.state == "ok":
            stress = 1.0 if message.stress is None else message.stress
            self._store(name, Heard(time, ComponentReport(time, stress), earlier))
            return True
        report = earlier if known.failed_by is None else known
        if report.failed_by is None:
            report = replace(report, failed_by=time)
        if report.mode is None and message.mode is not None:
            report = replace(report, mode=message.mode)
        disputed = last.disputed_mode if last else None
        if message.mode not in (None, report.mode):
            disputed = message.mode
        evidence = message.evidence or (last.evidence if last else None)
        self._store(name, Heard(time, report, earlier, disputed, evidence))
        return True

    def redate_failure(self, name: str, wrong: float, right: float) -> None:
        last = self._heard.get(name)
        if last and last.report.failed_by == wrong:
            self._store(name, replace(last, report=replace(last.report, failed_by=right)))

    def at(self, now: float, started: float) -> tuple[Mapping[str, ComponentReport], list[Silent]]:
        """The reports, with a failure for each component that has been silent too long; and all the silent ones."""
        reports = dict(self._reports)
        silent: list[Silent] = []
        if started == self._started and now < self._quiet_until:
            return reports, silent
        self._started, self._quiet_until = started, min(self.deadlines(started), default=math.inf)
        for name, since, limits in self._watched(started):
            if limits.fail_after is not None and now >= since + limits.fail_after:
                presumed = replace(reports.get(name, _NOTHING_KNOWN), failed_by=since + limits.fail_after)
                if self._presumed.get(name) != presumed:
                    self._presumed[name] = presumed
                reports[name] = self._presumed[name]
                silent.append(Silent(name, since, counts_as_failed=True))
            elif limits.warn_after is not None and now >= since + limits.warn_after:
                silent.append(Silent(name, since, counts_as_failed=False))
        return reports, silent

    def deadlines(self, started: float) -> Iterator[float]:
        for _, since, limits in self._watched(started):
            yield from (since + limit for limit in _limits(limits))

    def _watched(self, started: float) -> Iterator[tuple[str, float, Silence]]:
        for name, limits in self._silence.items():
            names = [name] if name != EVERY_COMPONENT else [each for each in self._heard if each not in self._silence]
            for each in names:
                if each not in self.failed:
                    last = self._heard.get(each)
                    yield each, last.time if last else started, limits

    def _store(self, name: str, heard: Heard) -> None:
        self._heard[name] = heard
        self._quiet_until = min(self._quiet_until, heard.time + self._shortest)
        self._reports[name] = heard.report
        if heard.report.failed_by is None:
            self.failed.pop(name, None)
        else:
            self.failed[name] = heard


def _limits(silence: Silence) -> list[float]:
    return [limit for limit in (silence.warn_after, silence.fail_after) if limit is not None]
