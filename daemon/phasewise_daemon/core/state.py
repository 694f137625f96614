"""Everything that messages have told, and the rules for their order. `Record` is the part that is stored."""

import zlib
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from phasewise.errors import InputError
from phasewise.model.elements import Model
from phasewise.report.text import printable
from phasewise_daemon.core.choice import Choice
from phasewise_daemon.core.clock import DAY, JITTER, MINUTE, Clock, Held
from phasewise_daemon.core.flight import Flight, FlightRecord
from phasewise_daemon.core.health import Health, Heard
from phasewise_daemon.core.messages import (
    CandidatesMessage,
    ClockMessage,
    ComponentMessage,
    FactorMessage,
    Message,
    MessageReader,
    PhaseMessage,
    subject,
)
from phasewise_daemon.core.policy import Policy
from phasewise_daemon.core.weather import Forecast, Weather

_DIGESTS_KEPT = 64


@dataclass(frozen=True, slots=True)
class Latest:
    """A topic's latest time, as flight time and as it was sent, and digests of the messages that came with it."""

    time: float
    t: float | None
    digests: tuple[int, ...]


@dataclass(slots=True)
class Record:
    clock: Clock = field(default_factory=Clock)
    topics: dict[str, Latest] = field(default_factory=dict)
    flight: FlightRecord = field(default_factory=FlightRecord)
    heard: dict[str, Heard] = field(default_factory=dict)
    forecasts: dict[str, Forecast] = field(default_factory=dict)
    choice: Choice = field(default_factory=Choice)
    seq: int = 0
    # Whether all phases of the flight came as retained messages, and so may be left over from another day.
    only_retained_phases: bool = False
    # The topics on which a `failed` without `t` has come, so that its retained copy is known for a repeat.
    undated_failures: list[str] = field(default_factory=list)
    live: bool = False  # whether the clock ran on between the messages


class State:
    def __init__(self, record: Record, model: Model, policy: Policy) -> None:
        self.record = record
        self.reader = MessageReader(model)
        self.clock = record.clock
        self.flight = Flight(record.flight, model.missions)
        self.health = Health(record.heard, policy.silence)
        self.weather = Weather(record.forecasts)

    def take(self, topic: str, message: Message, fields: dict[str, Any], *, retained: bool, live: bool) -> bool:
        """False if the message is old or a repeat. If it is refused, it is at most kept as evidence of a step."""
        self.record.live = live
        try:
            return self._take(topic, message, fields, retained=retained, live=live)
        except InputError as error:
            raise InputError(*(f"{printable(topic)}: {problem}" for problem in error.problems)) from None

    def _take(self, topic: str, message: Message, fields: dict[str, Any], *, retained: bool, live: bool) -> bool:
        t, clock = message.t, self.clock
        if t is None:
            if isinstance(message, ClockMessage) or (retained and not self._needs_no_date(topic, message)):
                return False
            if _is_failure(message) and topic not in self.record.undated_failures:
                self.record.undated_failures.append(topic)
            return self._apply(topic, message, clock.now, retained=retained)
        if not clock.anchored:
            return self._take_first_timed(topic, message, t, retained=retained, live=live)
        latest = self.record.topics.get(topic)
        if clock.step and latest and latest.t == t and _digest(message) in latest.digests:
            # A repeat of a message from before a step would get another flight time, and so look new.
            return False
        if (former := clock.before_step(t, retained=retained)) is not None:
            return self._apply(topic, message, min(former, clock.now), retained=retained)
        time = t - clock.offset
        too_far_ahead = time > clock.now + DAY and bool(self.flight.flown)
        if too_far_ahead or time < clock.now - JITTER:
            return self._take_misfit(topic, message, fields, t, retained=retained, live=live)
        changed = self._apply(topic, message, time, retained=retained)
        clock.accept(t, _mark(topic, message), retained=retained)
        return changed

    def _needs_no_date(self, topic: str, message: Message) -> bool:
        """Whether a retained message without `t` is safe to take, however old it is."""
        if _is_failure(message):
            return topic not in self.record.undated_failures
        if topic in self.record.topics:
            return False
        if isinstance(message, CandidatesMessage) and not self.flight.flown:
            return True
        raise InputError('a retained message without "t" could be of any age. Send it with "t", or not retained.')

    def _take_first_timed(self, topic: str, message: Message, t: float, *, retained: bool, live: bool) -> bool:
        clock = self.clock
        untouched = not self.record.topics
        unanchored = clock.now, clock.started, clock.offset
        clock.anchor(t, untouched=untouched, live=live)
        try:
            changed = self._apply(topic, message, t - clock.offset, retained=retained)
        except InputError:
            clock.now, clock.started, clock.offset = unanchored
            clock.anchored = False
            raise
        if untouched:
            self.record.choice = Choice(self.record.choice.status, self.record.choice.recommended)
        clock.accept(t, _mark(topic, message), retained=retained)
        return changed

    def _take_misfit(
        self, topic: str, message: Message, fields: dict[str, Any], t: float, *, retained: bool, live: bool
    ) -> bool:
        """A message that is late or too far ahead, unless the clock has stepped."""
        clock = self.clock
        time = t - clock.offset
        ahead = time - clock.now
        latest = self.record.topics.get(topic)
        # A slow sender is late, but only a stepped clock or a resend goes back within a topic.
        goes_back = latest is not None and time < latest.time - JITTER
        # Retained messages may come from an earlier boot, so a clock that only they have set is easily doubted.
        unbelievable = abs(ahead) > (DAY if clock.confirmed else MINUTE)
        takes_off = isinstance(message, PhaseMessage) and message.task is not None and not self.flight.flown
        is_new = not retained and (latest is None or time >= latest.time) and not clock.remembers(t)
        # Taken as it stands, it would start the flight already old.
        stale_take_off = takes_off and unbelievable and is_new
        if takes_off and retained and ahead < -DAY:
            return False
        changed = ahead < 0 and not stale_take_off and self._apply(topic, message, time, retained=retained)
        if not retained:
            held = Held(topic, fields, t, time if changed else None)
            # Old `ok`s of a failed component are just what a backlog holds, and the worst thing to take for new.
            counts = (goes_back or unbelievable) and not (ahead < 0 and self._would_clear(topic, message))
            clock.suspect(_merge_key(topic, message), held, _mark(topic, message), counts=counts)
            if clock.has_stepped(live=live) or stale_take_off:
                self._rebase()
                return True
        if ahead > 0:
            raise InputError(
                f'"t" is {t:.15g}, which is more than a day ahead of now, {clock.t:.15g}. '
                "If the clock has stepped, the flight moves onto it once further messages agree."
            )
        return changed

    def _rebase(self) -> None:
        clock = self.clock
        if self.record.only_retained_phases and not clock.confirmed:
            self._end_flight(clock.now)
        messages = clock.rebase()
        self.flight.retract({held.applied_at for held in messages if held.topic == "in/phase"})
        for held in messages:
            time = held.t - clock.offset
            # Those that were refused or never judged may not fit now either.
            with suppress(InputError):
                message, _ = self.reader.read(held.topic, held.fields)
                if held.applied_at is not None and isinstance(message, ComponentMessage):
                    self.health.redate_failure(subject(held.topic), held.applied_at, time)
                self._apply(held.topic, message, time, retained=False)
                clock.accept(held.t, _mark(held.topic, message), retained=False)

    def _apply(self, topic: str, message: Message, time: float, *, retained: bool) -> bool:
        latest = self.record.topics.get(topic)
        if latest is not None and (time < latest.time or self._may_predate_failure(topic, message, time, latest)):
            return False
        digest = _digest(message)
        digests = latest.digests if latest is not None and time == latest.time else ()
        if digest in digests:
            return False
        changed = self._dispatch(topic, message, time, retained=retained)
        self.record.topics[topic] = Latest(time, message.t, (*digests[1 - _DIGESTS_KEPT :], digest))
        clock = self.clock
        clock.heard = time if clock.heard is None else max(clock.heard, time)
        if time > clock.now:
            clock.now = time
            return True
        return changed

    def _would_clear(self, topic: str, message: Message) -> bool:
        return isinstance(message, ComponentMessage) and message.state == "ok" and subject(topic) in self.health.failed

    def _may_predate_failure(self, topic: str, message: Message, time: float, latest: Latest) -> bool:
        """A step back may be a long backlog after all, so for a minute an `ok` must be newer on the old clock too."""
        step = self.clock.step
        if step is None or message.t is None or not latest.time <= step.at < time < step.at + MINUTE:
            return False
        return time + step.size <= latest.time and self._would_clear(topic, message)

    def _dispatch(self, topic: str, message: Message, time: float, *, retained: bool) -> bool:
        record = self.record
        if isinstance(message, ComponentMessage):
            return self.health.hear(subject(topic), time, message)
        if isinstance(message, CandidatesMessage):
            return self.flight.give(time, {each.name: each.mission() for each in message.candidates})
        if isinstance(message, FactorMessage):
            if record.flight.landed is not None and time < record.flight.landed:
                return False
            expires = None if message.valid_for is None else time + message.valid_for
            self.weather.report(subject(topic), Forecast(time, message.law(), expires))
            return True
        if isinstance(message, PhaseMessage):
            if message.task is None:
                self._end_flight(time)
            else:
                only_retained = retained and (record.only_retained_phases or not self.flight.flown)
                self.flight.change(time, message.task, message.following)
                record.only_retained_phases = only_retained
            return True
        return False

    def _end_flight(self, time: float) -> None:
        self.flight.end(time)
        self.weather.forget_until(time)
        self.record.only_retained_phases = False


def _is_failure(message: Message) -> bool:
    return isinstance(message, ComponentMessage) and message.state == "failed"


def _mark(topic: str, message: Message) -> int:
    """One bit of 61, which is the same for repeats. Two messages that share it at one `t` will not at the next."""
    return 1 << zlib.crc32(f"{topic} {message.t!r} {_digest(message)}".encode()) % 61


def _digest(message: Message) -> int:
    """The same for messages that say the same, however they are spelled."""
    if isinstance(message, ComponentMessage):
        text = repr((message.state, message.mode, 1.0 if message.stress is None else message.stress)).encode()
    else:
        text = message.__pydantic_serializer__.to_json(message, exclude={"t"})
    return zlib.crc32(text) << 16 | len(text) & 0xFFFF


def _merge_key(topic: str, message: Message) -> str:
    """Of the held messages with one key, only the last matters. No phase change shares one with another."""
    if isinstance(message, PhaseMessage):
        return f"{topic} {message.t!r} {message.task} {message.following}"
    if isinstance(message, ComponentMessage):
        return f"{topic} {message.state} {message.mode}"
    return topic
