"""Now, and how the senders' `t` maps onto it.

All state is kept in flight time, which is `t` less an offset and never runs back. When the senders' clock steps,
only the offset changes. A step looks just like late, repeated or wrong messages until it lasts, so messages that do
not fit are held as evidence, and any message that does fit discards them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

DAY = 86_400.0
# Senders that share a clock still disagree by their delays.
JITTER = 5.0
MINUTE = 60.0
_FIRST_REMEMBERED = 128
_LAST_REMEMBERED = 768
_MAX_HELD = 4096


@dataclass(frozen=True, slots=True)
class Held:
    """A message that does not fit the clock. `applied_at` is the time that it was given, if it was taken as late."""

    topic: str
    fields: dict[str, Any]
    t: float
    applied_at: float | None


@dataclass(slots=True)
class StepEvidence:
    """An unbroken run of messages that agree with each other and not with now."""

    began: float
    first_t: float
    last_t: float
    count: int = 0
    # Known repeats came before or among them, so the rest may be repeats that are no longer remembered.
    after_repeats: bool = False
    # One of them says something new of a moment that is remembered, so they are not all repeats.
    new_at_old_time: bool = False
    held: dict[str, Held] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class ClockStep:
    """At flight time `at`, the senders' clock jumped by `size` seconds."""

    at: float
    size: float


@dataclass(frozen=True, slots=True)
class _Run:
    """How a run of held messages stands to the clock. `behind` is in seconds, and below 0 if the run is ahead."""

    behind: float
    keeps_pace: bool
    may_be_repeats: bool
    before_start: bool
    in_one_burst: bool


_NEVER = math.inf, math.inf
# The first row that applies gives the messages, and the seconds that they must span, to show a step. The more a run
# could be a backlog of old messages, the longer it must be.
_STEP_RULES: tuple[tuple[Callable[[_Run], bool], tuple[float, float]], ...] = (
    (lambda run: run.keeps_pace, (3, 3)),
    (lambda run: run.behind < 0, (3, 2)),
    (lambda run: run.may_be_repeats or run.behind < MINUTE, _NEVER),
    (lambda run: run.behind > DAY, (3, 2)),
    (lambda run: run.before_start, (5, 3)),
    (lambda run: run.in_one_burst, _NEVER),
    (lambda _: True, (30, 30)),
)


@dataclass(slots=True)
class Clock:
    """Flight time, and the senders' clock as far as it is known."""

    now: float = 0.0
    offset: float = 0.0
    # When listening began, and the time of the newest message.
    started: float = 0.0
    heard: float | None = None
    # Whether a `t` has set the origin, and whether one that was not retained has agreed with it.
    anchored: bool = False
    confirmed: bool = False
    step: ClockStep | None = None
    evidence: StepEvidence | None = None
    # The first and the latest values of `t`, by which a repeat is told from a clock that has gone back. Each has a
    # bit for every message that came with it, since a clock in whole seconds comes back to the very same values.
    first_seen: dict[float, int] = field(default_factory=dict)
    last_seen: dict[float, int] = field(default_factory=dict)

    @property
    def t(self) -> float:
        """Now, on the senders' clock."""
        return self.shared(self.now)

    def shared(self, time: float) -> float:
        return round(time + self.offset, 6) if self.offset else time

    def anchor(self, t: float, *, untouched: bool, live: bool) -> None:
        """Ties the first `t` to the time counted from 0 so far, in such a way that its origin ages nothing."""
        self.anchored = True
        if untouched:
            self.now = self.started = t
        elif live or not 0 <= t <= DAY:
            self.offset = t - self.now

    def accept(self, t: float, mark: int, *, retained: bool) -> None:
        """Notes a `t` that fits."""
        if not retained:
            self.confirmed = True
            self.evidence = None
        seen = self.first_seen if len(self.first_seen) < _FIRST_REMEMBERED or t in self.first_seen else self.last_seen
        seen[t] = seen.get(t, 0) | mark
        if len(seen) > _LAST_REMEMBERED:
            self.last_seen = dict(islice(seen.items(), _LAST_REMEMBERED // 2, None))

    def remembers(self, t: float) -> bool:
        return t in self.last_seen or t in self.first_seen

    def before_step(self, t: float | None, *, retained: bool) -> float | None:
        """The flight time of a `t` that is better explained by the clock as it was before its last step."""
        step = self.step
        if step is None or t is None:
            return None
        time = t - self.offset
        former = time + step.size
        if abs(time - self.now) <= JITTER or former > step.at + JITTER:
            return None
        # Only for a while: a clock that returns to where it was has stepped again, and must gather evidence.
        if self.now - former < min(MINUTE, abs(time - self.now)):
            return former
        if step.size > 0:
            return former if retained else None
        return former if time > self.now and (retained or self.remembers(t)) else None

    def suspect(self, key: str, message: Held, mark: int, *, counts: bool) -> None:
        """Holds a message that does not fit, in place of an earlier one with the same `key`."""
        t = message.t
        evidence = self.evidence
        if evidence is None or not evidence.last_t - JITTER <= t <= evidence.last_t + 60 * MINUTE:
            evidence = self.evidence = StepEvidence(self.now, t, t)
        if (self.first_seen.get(t, 0) | self.last_seen.get(t, 0)) & mark:
            if not evidence.new_at_old_time:
                self.evidence = StepEvidence(self.now, t, t, after_repeats=True)
                return
            counts = False
        elif self.remembers(t):
            evidence.new_at_old_time, evidence.after_repeats = True, False
        if not evidence.held:
            evidence.began, evidence.first_t = self.now, t
        evidence.first_t = min(evidence.first_t, t)
        evidence.last_t = max(evidence.last_t, t)
        evidence.count += counts
        if key not in evidence.held or evidence.held[key].t <= t:
            evidence.held.pop(key, None)
            evidence.held[key] = message
        if len(evidence.held) > _MAX_HELD:
            del evidence.held[next(iter(evidence.held))]

    def has_stepped(self, *, live: bool) -> bool:
        """Whether the held messages are enough to show a step, by `_STEP_RULES`."""
        run = self.evidence
        if run is None:
            return False
        span, waited, time = run.last_t - run.first_t, self.now - run.began, run.last_t - self.offset
        seen = _Run(
            behind=self.now - time,
            keeps_pace=live and span >= 3 and abs(span - waited) <= span / 4,
            may_be_repeats=run.after_repeats,
            before_start=time < self.started - JITTER,
            in_one_burst=live and waited < 3,
        )
        messages, seconds = next(needed for applies, needed in _STEP_RULES if applies(seen))
        return run.count >= messages and span >= seconds

    def rebase(self) -> list[Held]:
        """Continues on the clock of the held messages, and gives them back, oldest first, to be taken in."""
        evidence = self.evidence
        assert evidence is not None
        # A millisecond later, so that the first of them is newer than all that went before.
        offset = evidence.first_t - (evidence.began + 1e-3)
        self.step = ClockStep(evidence.began, offset - self.offset)
        self.offset = offset
        self.evidence = None
        self.confirmed = True
        return sorted(evidence.held.values(), key=lambda held: held.t)
