"""Everything that messages have told, and how one more changes it. `Record` is the part that is stored."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from phasewise.errors import InputError
from phasewise.model.elements import Model
from phasewise_daemon.core.caveats import Caveats
from phasewise_daemon.core.choice import Choice
from phasewise_daemon.core.clock import DAY, JITTER, MINUTE, Clock, Held
from phasewise_daemon.core.dating import Dating, Latest, Stamped, dating_of, digest_of, mark_of
from phasewise_daemon.core.flight import Flight, FlightRecord
from phasewise_daemon.core.health import Health, Heard
from phasewise_daemon.core.messages import (
    MessageReader,
    Parsed,
    Payload,
    shortened,
    subject,
)
from phasewise_daemon.core.policy import Policy
from phasewise_daemon.core.salvage import UnheardFailureError, salvage
from phasewise_daemon.core.weather import Forecast, Weather

if TYPE_CHECKING:
    from phasewise_daemon.core.schemas import ComponentMessage

_DIGESTS_KEPT = 64
_FAILURE_TIMES_KEPT = 8


@dataclass(slots=True)
class Record:
    """All that a snapshot stores. A field that is added needs a default, so that older journals still open."""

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
    caveats: Caveats = field(default_factory=Caveats)
    # The components whose failure is known from retained messages alone.
    retained_failures: list[str] = field(default_factory=list)
    # By component, the last few `t` of its failure reports, by which a copy of one is known.
    failure_times: dict[str, list[float]] = field(default_factory=dict)


@dataclass(slots=True)
class _Incoming:
    """A parsed message on its way in. `state` is what it says of the component `name`, if it is such a report."""

    parsed: Parsed
    retained: bool
    digest: int
    name: str = ""
    state: str | None = None

    @classmethod
    def of(cls, parsed: Parsed, *, retained: bool) -> "_Incoming":
        message = parsed.message
        if message.kind == "component":
            return cls(parsed, retained, digest_of(message), subject(parsed.topic), message.state)
        return cls(parsed, retained, digest_of(message))

    @property
    def mark(self) -> int:
        return mark_of(self.parsed.topic, self.parsed.message.t, self.digest)

    @property
    def merge_key(self) -> str:
        """Of the held messages with one key, only the last matters. No phase change shares one with another."""
        topic, message = self.parsed.topic, self.parsed.message
        if message.kind == "phase":
            return f"{topic} {message.t!r} {message.task} {message.following}"
        if message.kind == "component":
            return f"{topic} {message.state} {message.mode}"
        return topic


class State:
    """A `Record`, with what follows from it under one model and policy."""

    def __init__(self, record: Record, model: Model, policy: Policy) -> None:
        self.record = record
        self.reader = MessageReader(model)
        self.clock = record.clock
        self.caveats = record.caveats
        self.flight = Flight(record.flight, model.missions)
        self.health = Health(record.heard, policy.silence)
        self.weather = Weather(record.forecasts)

    def parse(self, topic: str, payload: Payload) -> Parsed:
        """The message, checked. Raises InputError, which for a failure report is a noted UnheardFailureError."""
        try:
            return self.reader.read(topic, payload)
        except InputError as refusal:
            try:
                return salvage(self.reader, topic, payload, refusal)
            except UnheardFailureError as error:
                self.note_unheard(error.name, error.cause)
                raise

    def note_unheard(self, name: str, cause: str) -> None:
        self.caveats.note_unheard(name, cause, known=name in self.reader.names)

    def note_gap(self, cause: str) -> None:
        """Notes that reports may have been lost, until each component that was working has reported again."""
        self.caveats.note_gap(cause, self.record.heard.keys() - self.health.failed.keys())

    def take(self, parsed: Parsed, *, retained: bool, live: bool) -> bool:
        """False if the message is old or a repeat. If it is refused, it is at most kept as evidence of a step."""
        self.record.live = live
        incoming = _Incoming.of(parsed, retained=retained)
        try:
            changed = self._date(incoming)
        except InputError as error:
            if incoming.state == "failed":
                self.note_unheard(incoming.name, " ".join(error.problems))
                raise UnheardFailureError(parsed.topic, incoming.name, " ".join(error.problems)) from None
            raise InputError(*(f"{shortened(parsed.topic)}: {problem}" for problem in error.problems)) from None
        if incoming.state == "failed":
            changed |= self._account_for_failure(incoming)
        if self.caveats.gap and incoming.state in ("ok", "failed") and not retained and self._is_current(incoming):
            changed |= self.caveats.note_answer(incoming.name)
        return changed

    def _date(self, incoming: _Incoming) -> bool:
        """Takes the message at the time that the clock's rules give it."""
        clock, message = self.clock, incoming.parsed.message
        t = message.t
        time = clock.now if t is None else t - clock.offset
        stamped = Stamped(
            t,
            time - clock.now,
            incoming.retained,
            incoming.state,
            self._would_clear(incoming) and incoming.name not in self.record.retained_failures,
            self._is_copy(incoming),
            bool(self.flight.flown),
            self.record.live,
        )
        dating = dating_of(stamped, clock)
        if dating is Dating.NO_NEWS or (t is None and message.kind == "clock"):
            return False
        if dating is Dating.NOW or t is None:
            return (dating is Dating.NOW or self._needs_no_date(incoming)) and self._apply(incoming, clock.now)
        if dating is Dating.FIRST:
            return self._take_first_timed(incoming, t)
        if dating is Dating.BEFORE_STEP:
            return self._apply(incoming, min(time + (clock.step.size if clock.step else 0.0), clock.now))
        if dating is Dating.MISFIT:
            return self._take_misfit(incoming, t)
        changed = self._apply(incoming, time)
        clock.accept(t, incoming.mark, retained=incoming.retained)
        return changed

    def _is_copy(self, incoming: _Incoming) -> bool:
        t, latest = incoming.parsed.message.t, self.record.topics.get(incoming.parsed.topic)
        if latest is not None and latest.t == t and incoming.digest in latest.digests:
            return True
        return incoming.retained and incoming.state == "failed" and self._was_taken(incoming)

    def _was_taken(self, failure: _Incoming) -> bool:
        if failure.parsed.message.t is None:
            return failure.parsed.topic in self.record.undated_failures
        return failure.parsed.message.t in self.record.failure_times.get(failure.name, ())

    def _is_current(self, incoming: _Incoming) -> bool:
        """Whether a report on a component is no older than its last `ok` or `failed`."""
        t, heard = incoming.parsed.message.t, self.record.heard.get(incoming.name)
        return t is None or heard is None or t - self.clock.offset >= heard.time or self._is_copy(incoming)

    def _account_for_failure(self, failure: _Incoming) -> bool:
        """Sees to it that a failure report either stands or is named. True if it is newly named."""
        name, t, record = failure.name, failure.parsed.message.t, self.record
        if name in self.health.failed:
            if not failure.retained and name in record.retained_failures:
                record.retained_failures.remove(name)
            return False
        if self._was_taken(failure):
            return False
        heard = record.heard.get(name)
        if t is None or heard is None:
            cause = "its time does not fit the clock."
        else:
            cause = f'it is dated t={t:.15g}, and the last "ok" t={self.clock.shared(heard.time):.15g}.'
        is_new = self.caveats.unheard.get(name) != cause
        self.note_unheard(name, cause)
        return is_new

    def _needs_no_date(self, incoming: _Incoming) -> bool:
        """Whether a retained message without `t` is safe to take, however old it is."""
        topic = incoming.parsed.topic
        if incoming.state == "failed":
            return not self._was_taken(incoming)
        if topic in self.record.topics:
            return False
        if incoming.parsed.message.kind == "candidates" and not self.flight.flown:
            return True
        raise InputError('a retained message without "t" could be of any age. Send it with "t", or not retained.')

    def _take_first_timed(self, incoming: _Incoming, t: float) -> bool:
        clock = self.clock
        untouched = not self.record.topics
        unanchored = clock.now, clock.started, clock.offset
        clock.anchor(t, untouched=untouched, live=self.record.live)
        try:
            changed = self._apply(incoming, t - clock.offset)
        except InputError:
            clock.now, clock.started, clock.offset = unanchored
            clock.anchored = False
            raise
        if untouched:
            self.record.choice = Choice(self.record.choice.status, self.record.choice.recommended)
        clock.accept(t, incoming.mark, retained=incoming.retained)
        return changed

    def _take_misfit(self, incoming: _Incoming, t: float) -> bool:
        """Takes a late message, or refuses one too far ahead, unless with it the clock is seen to have stepped."""
        clock, parsed, retained = self.clock, incoming.parsed, incoming.retained
        time = t - clock.offset
        ahead = time - clock.now
        latest = self.record.topics.get(parsed.topic)
        # A slow sender is late, but only a stepped clock or a resend goes back within a topic.
        goes_back = latest is not None and time < latest.time - JITTER
        # Retained messages may come from an earlier boot, so a clock that only they have set is easily doubted.
        unbelievable = abs(ahead) > (DAY if clock.confirmed else MINUTE)
        message = parsed.message
        takes_off = message.kind == "phase" and message.task is not None and not self.flight.flown
        is_new = not retained and (latest is None or time >= latest.time) and not clock.remembers(t)
        # Taken as it stands, it would start the flight already old.
        stale_take_off = takes_off and unbelievable and is_new
        if takes_off and retained and ahead < -DAY:
            return False
        changed = ahead < 0 and not stale_take_off and self._apply(incoming, time)
        if not retained:
            held = Held(parsed.topic, parsed.fields, t, time if changed else None)
            # Old `ok`s of a failed component are just what a backlog holds, and the worst thing to take for new.
            counts = (goes_back or unbelievable) and not (ahead < 0 and self._would_clear(incoming))
            clock.suspect(incoming.merge_key, held, incoming.mark, counts=counts)
            if clock.has_stepped(live=self.record.live) or stale_take_off:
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
                incoming = _Incoming.of(self.parse(held.topic, held.fields), retained=False)
                if held.applied_at is not None and incoming.state:
                    self.health.redate_failure(incoming.name, held.applied_at, time)
                self._apply(incoming, time)
                clock.accept(held.t, incoming.mark, retained=False)

    def _apply(self, incoming: _Incoming, time: float) -> bool:
        """Takes the message at `time`, unless its topic has a later one or the same."""
        topic = incoming.parsed.topic
        latest = self.record.topics.get(topic)
        if latest is not None and time < latest.time:
            return self._follows_last_ok(incoming, time) and self._dispatch(incoming, time)
        if latest is not None and self._may_predate_failure(incoming, time, latest):
            return False
        digests = latest.digests if latest is not None and time == latest.time else ()
        if incoming.digest in digests:
            return False
        changed = self._dispatch(incoming, time)
        kept = (*digests[1 - _DIGESTS_KEPT :], incoming.digest)
        self.record.topics[topic] = Latest(time, incoming.parsed.message.t, kept)
        clock = self.clock
        clock.heard = time if clock.heard is None else max(clock.heard, time)
        if time > clock.now:
            clock.now = time
            return True
        return changed

    def _follows_last_ok(self, incoming: _Incoming, time: float) -> bool:
        """Whether this is a new failure that only an `unknown` has overtaken."""
        if incoming.state != "failed" or incoming.name in self.health.failed:
            return False
        heard = self.record.heard.get(incoming.name)
        return heard is None or time >= heard.time

    def _would_clear(self, incoming: _Incoming) -> bool:
        return incoming.state == "ok" and incoming.name in self.health.failed

    def _may_predate_failure(self, incoming: _Incoming, time: float, latest: Latest) -> bool:
        """A step back may be a long backlog after all, so for a minute an `ok` must be newer on the old clock too."""
        step = self.clock.step
        if step is None or incoming.parsed.message.t is None or not latest.time <= step.at < time < step.at + MINUTE:
            return False
        return time + step.size <= latest.time and self._would_clear(incoming)

    def _dispatch(self, incoming: _Incoming, time: float) -> bool:
        record, message = self.record, incoming.parsed.message
        if message.kind == "component":
            return self._hear(incoming, message, time)
        if message.kind == "candidates":
            return self.flight.give(time, {each.name: each.mission() for each in message.candidates})
        if message.kind == "factor":
            if record.flight.landed is not None and time < record.flight.landed:
                return False
            expires = None if message.valid_for is None else time + message.valid_for
            self.weather.report(subject(incoming.parsed.topic), Forecast(time, message.law(), expires))
            return True
        if message.kind == "phase":
            if message.task is None:
                if self.flight.flown:
                    self.caveats.end_flight()
                self._end_flight(time)
            else:
                only_retained = incoming.retained and (record.only_retained_phases or not self.flight.flown)
                self.flight.change(time, message.task, message.following)
                record.only_retained_phases = only_retained
            return True
        return False

    def _hear(self, incoming: _Incoming, message: "ComponentMessage", time: float) -> bool:
        record, name = self.record, incoming.name
        was_failed = name in self.health.failed
        if not self.health.hear(name, time, message):
            return False
        if message.state == "ok":
            if name in record.retained_failures:
                record.retained_failures.remove(name)
            if not incoming.retained or was_failed:
                self.caveats.note_report(name, None)
            return True
        self.caveats.note_report(name, incoming.parsed.remark)
        if incoming.retained and not was_failed:
            record.retained_failures.append(name)
        if message.t is not None:
            record.failure_times[name] = [*record.failure_times.get(name, [])[1 - _FAILURE_TIMES_KEPT :], message.t]
        elif incoming.parsed.topic not in record.undated_failures:
            record.undated_failures.append(incoming.parsed.topic)
        return True

    def _end_flight(self, time: float) -> None:
        self.flight.end(time)
        self.weather.forget_until(time)
        self.record.only_retained_phases = False
