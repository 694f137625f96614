"""Verdicts: what the monitors see, debounced, and turned into component reports.

Time spent unhealthy adds up until the subject has been healthy for `recover_after` without a break. So a blip is no
failure, and a unit that flaps is one. Meanwhile its state is `unknown`: the bridge says `ok` only of what it has just
seen working.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from fnmatch import fnmatchcase
from typing import Literal

from phasewise_daemon.autopilot.monitors.settings import Debounce, Timing
from phasewise_daemon.autopilot.output import BridgeEvent, Output

Health = Literal["ok", "unknown", "failed"]

_LONGEST_EVIDENCE = 300
# A subject that fails again this soon after a recovery must stay healthy twice as long as the last time.
_RELAPSE_WITHIN = 60.0
_MOST_DOUBLINGS = 3


class Urgency(IntEnum):
    """The order in which causes are told to the pilot, the first first."""

    CONTROL = 0
    PROPULSION = 1
    POSITION = 2
    BATTERY = 3
    SENSOR = 4
    FAILSAFE = 5


@dataclass(frozen=True, slots=True)
class Signal:
    """A number that a monitor judges, and the `threshold` on whose `bad` side it sees a fault."""

    label: str
    value: float
    threshold: float
    unit: str = ""
    bad: Literal["above", "below"] = "above"

    @property
    def is_bad(self) -> bool:
        return self.value > self.threshold if self.bad == "above" else self.value < self.threshold


def first_match(texts: Iterable[str], patterns: list[str]) -> str | None:
    """The first text that fits a pattern, in any letter case. `*` stands for anything."""
    return next((text for text in texts for each in patterns if fnmatchcase(text.casefold(), each.casefold())), None)


class Verdict:
    """One monitor's view of one subject, such as "motor 3". `names` are the model's for it.

    `state` is None until the subject has been judged. `watching` says whether it can be judged just now, and `signals`
    are the numbers behind that. `cause` is the pilot's word for its failure, and `evidence` what was seen.
    A fault that has not yet become a failure is forgotten once it has been healthy for `forgives_after`.
    """

    def __init__(
        self,
        label: str,
        names: tuple[str, ...],
        cause: str,
        urgency: Urgency,
        timing: Debounce,
        reporter: "Reporter",
        mode: str | None = None,
    ) -> None:
        self.label, self.names, self.cause, self.urgency, self.mode = label, names, cause, urgency, mode
        self.state: Health | None = None
        self.watching = False
        self.evidence = ""
        self.signals: tuple[Signal, ...] = ()
        self.forgives_after = timing.recover_after
        self._timing, self._reporter = timing, reporter
        self._faulty_for: float | None = None
        self._last_fault: float | None = None
        self._healthy_since: float | None = None
        self._recovered = -math.inf
        self._relapses = 0

    @property
    def failed(self) -> bool:
        return self.state == "failed"

    @property
    def doubted(self) -> bool:
        """Whether it has failed, or shown a fault from which it has not yet recovered."""
        return self._faulty_for is not None

    def see(self, healthy: bool | None, *signals: Signal) -> None:
        """Takes a look that found no fault. Unless it found the subject `healthy`, it could not tell."""
        if healthy:
            self._count_fault()
        self.watching, self.signals, self._last_fault = bool(healthy), signals, None
        now = self._reporter.output.now
        if not healthy:
            self._healthy_since = None
            if self.state == "ok":
                self._become("unknown")
            return
        self._healthy_since = now if self._healthy_since is None else self._healthy_since
        wait = self._timing.recover_after * 2**self._relapses if self.failed else self.forgives_after
        if self._faulty_for is not None and now - self._healthy_since >= wait - 1e-6:
            self._recover()
        self._become("ok" if self._faulty_for is None else self.state or "unknown")

    def fault(self, evidence: str, *signals: Signal, wait: float | None = None) -> None:
        """Takes a look that found a fault. `wait` replaces `fail_after`: 0 is for what needs no second look."""
        now = self._reporter.output.now
        self._count_fault()
        self.watching, self.signals = True, signals
        self._last_fault, self._healthy_since, self._faulty_for = now, None, self._faulty_for or 0.0
        limit = self._timing.fail_after if wait is None else min(wait, self._timing.fail_after)
        if self.failed:
            if not self._timing.fail_after:
                self.evidence = f"{self.label}: {evidence}"[:_LONGEST_EVIDENCE]  # An alarm may grow worse.
            self._become("failed")
        elif self._faulty_for >= limit - 1e-6:
            lasted = f" for {self._faulty_for:.0f} s" if self._faulty_for >= 1.5 else ""
            self.evidence = f"{self.label}: {evidence}{lasted}"[:_LONGEST_EVIDENCE]
            relapse = now - self._recovered < _RELAPSE_WITHIN
            self._relapses = min(self._relapses + 1, _MOST_DOUBLINGS) if relapse else 0
            self._tell("failed", f"failed ({self.evidence.removeprefix(f'{self.label}: ')})")
            self._become("failed")
        else:
            self.evidence = f"{self.label}: {evidence}"[:_LONGEST_EVIDENCE]
            self._become("unknown")

    def clear(self) -> None:
        """Ends a failure that cannot be judged on the ground, since the pilot has chosen to fly again."""
        if self.failed:
            self._recover()
            self._become("ok")
        self._faulty_for = self._last_fault = None
        self._recovered = -math.inf

    def _count_fault(self) -> None:
        """A fault lasts until the next look. Time in which nothing could be told counts for nothing."""
        if self._last_fault is not None and self._faulty_for is not None:
            self._faulty_for += self._reporter.output.now - self._last_fault

    def _recover(self) -> None:
        if self.failed:
            self._recovered = self._reporter.output.now
            self._tell("recovered", "recovered")
        else:
            self._tell("blip", f"had a blip of {self._faulty_for:.1f} s")
        self._faulty_for = None

    def _tell(self, kind: Literal["failed", "recovered", "blip"], what: str) -> None:
        if self._reporter.has_failed_otherwise(self):
            return
        output, subject = self._reporter.output, self.names[0] if self.names else self.label
        event = BridgeEvent(
            output.now, f"{subject} {what}", kind == "failed", kind, self.label, self.names, self.evidence
        )
        output.events.append(event)

    def _become(self, state: Health) -> None:
        self.state = state
        self._reporter.report(self)


class Reporter:
    """Makes the verdicts, and reports each name. Where several verdicts speak of one name, the worst counts."""

    def __init__(self, debounce: Debounce, every: float, output: Output) -> None:
        self.output = output
        self.verdicts: list[Verdict] = []
        # Reports ride on the vehicle's messages, and one that comes a little early must not be passed over.
        self._debounce, self._every = debounce, 0.8 * every
        self._of_name: dict[str, list[Verdict]] = defaultdict(list)
        self._said: dict[str, tuple[Health, float]] = {}

    def verdict(
        self,
        label: str,
        names: Iterable[str | None],
        cause: str = "",
        urgency: Urgency = Urgency.SENSOR,
        timing: Timing | None = None,
        mode: str | None = None,
    ) -> Verdict:
        own = {} if timing is None else timing.model_dump(include=set(Timing.model_fields), exclude_none=True)
        debounce = self._debounce.model_copy(update=own)
        verdict = Verdict(label, tuple(filter(None, names)), cause or f"{label} out", urgency, debounce, self, mode)
        self.verdicts.append(verdict)
        for name in verdict.names:
            self._of_name[name].append(verdict)
        return verdict

    def has_failed_otherwise(self, verdict: Verdict) -> bool:
        """Whether another monitor holds the same name to be failed."""
        return any(each.failed and each is not verdict for name in verdict.names for each in self._of_name[name])

    def report(self, verdict: Verdict) -> None:
        now = self.output.now
        for name in verdict.names:
            views = self._of_name[name]
            failed = next((each for each in views if each.failed), None)
            works = any(each.state == "ok" for each in views) and not any(
                each.doubted and each.watching for each in views
            )
            state: Health = "failed" if failed else "ok" if works else "unknown"
            said, at = self._said.get(name, (None, -math.inf))
            if state == "unknown" and said == "failed" and verdict.state == "ok":
                state = "ok"  # Only an `ok` ends a failure, and another monitor's doubt may never be settled.
            if state == said and (now - at < self._every or verdict.state != state):
                continue
            if state == "failed" != said:
                self._renew_the_good(now, name)
            self._said[name] = state, now
            details = {"mode": failed.mode, "evidence": failed.evidence} if failed else {}
            self.output.report(f"in/component/{name}", state=state, **{k: v for k, v in details.items() if v})

    def _renew_the_good(self, now: float, failing: str) -> None:
        """Says what still works just before a failure, so that no decision blames a supply that is plainly there."""
        for name, (state, at) in self._said.items():
            if state == "ok" and name != failing and 0 < now - at <= 2 * self._every:
                self._said[name] = state, now
                self.output.report(f"in/component/{name}", state=state)
