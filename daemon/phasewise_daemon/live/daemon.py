"""The way from a message to a decision.

For each batch of messages: take them in, decide once, journal, publish, acknowledge, in that order and in one turn
of the event loop. A decision is published only after the journal has all that it reflects, and the broker keeps each
message until the journal has it, so wherever the process is killed, no report is lost.
"""

import asyncio
import time
from functools import partial

from aiomqtt import Will
from pydantic_core import to_json

from phasewise.errors import InputError
from phasewise.mission.flight_join import JoinJob
from phasewise_daemon import Advisor
from phasewise_daemon.core.messages import MAX_PAYLOAD_BYTES
from phasewise_daemon.journal.packets import Packets, identity, is_dated
from phasewise_daemon.journal.recorder import Recorder
from phasewise_daemon.live.alarm import Alarm
from phasewise_daemon.live.clock import Clock
from phasewise_daemon.live.decisions import Decisions
from phasewise_daemon.live.explanations import Explanations
from phasewise_daemon.live.reporting import Reporter, Status
from phasewise_daemon.live.workers import Job, Workers
from phasewise_daemon.mqtt.access import Access
from phasewise_daemon.mqtt.connection import Connection, Delivery
from phasewise_daemon.mqtt.link import Link, Session
from phasewise_daemon.mqtt.topics import Topics

_HEARTBEAT = 0.8  # Leaves a margin on "at least once a second".
_STATUS_PERIOD = 0.5
_QUIET = 0.02  # From a decision to the look for idle work, which lets the decision's reader have the processor.
_STRAGGLERS = 0.05  # How long joined candidates wait for the rest, so that the quickest join does not win by default.
_FIRST_JOINS = 0.5
_FLOOD = 8  # Messages in one batch.
_FLOOD_PAUSE = 0.01
_TOO_FAR_BEHIND = 1.0


class Daemon:
    """One vehicle's advisor, on the air. `recorder` is None without a state folder."""

    def __init__(
        self,
        advisor: Advisor,
        clock: Clock,
        access: Access,
        topics: Topics,
        recorder: Recorder | None,
        packets: Packets,
    ) -> None:
        self.advisor = advisor
        self.reporter = Reporter(self._send)
        self._clock = clock
        self._topics = topics
        self._recorder = recorder
        self._packets = packets
        self._decisions = Decisions(self._send, live=clock.live)
        self._workers = Workers()
        self._resumed_flight = advisor.in_flight
        self._online = False
        self._connection: Connection | None = None
        self._paused_until = 0.0
        self._next_decision = Alarm(self._decide)
        self._next_idle_work = Alarm(self._offer_idle_work)
        self._explanations = Explanations(self._send, self._next_idle_work.within)
        self._next_status = Alarm(self._publish_status)
        offline = Status(state="offline", run=self._decisions.run)
        will = Will(topics.full("out/status"), to_json(offline), qos=1, retain=True)
        session = Session(
            f"phasewised-{topics.vehicle}", [topics.full("in/#")], will, recorder is not None, MAX_PAYLOAD_BYTES
        )
        self._link = Link(access, session, self)

    async def run(self) -> None:
        """Runs until cancelled."""
        self._begin_journal()
        self._decide()  # Nobody hears this one. It starts the joins, which then run while the broker is reached.
        try:
            await self._link.run()
        finally:
            for alarm in (self._next_decision, self._next_idle_work, self._next_status):
                alarm.stop()

    def receive(self, connection: Connection, batch: list[Delivery]) -> None:
        with self._explanations.held():
            self._receive(connection, batch)

    def _receive(self, connection: Connection, batch: list[Delivery]) -> None:
        if connection is not self._connection:
            self._connection = connection
            if not connection.resumed:
                self._packets.forget()
        valid = [self._take(delivery) for delivery in batch]
        if self._online and any(valid) and time.monotonic() >= self._paused_until:
            self._decide()
            if len(batch) >= _FLOOD:
                # Deciding on every batch of a flood would leave too little time to take it in.
                self._paused_until = time.monotonic() + _FLOOD_PAUSE
        else:
            self._journal(decided=False)
            self._tidy_journal()
            if self._online and any(valid):
                self._next_decision.within(self._paused_until - time.monotonic())
        connection.acknowledge(batch)

    async def online(self, connection: Connection) -> None:
        self.reporter.counters["reconnects"] = self._link.connections - 1
        if self.advisor.in_flight and not connection.resumed and (self._link.connections > 1 or self._resumed_flight):
            self.notice("The broker kept nothing from while the daemon was away, so reports may be missing.")
        if self._link.connections == 1:
            if self.reporter.counters["applied"]:
                self._decide()  # Unheard, for the joins that the broker's kept messages call for.
            end = time.monotonic() + _FIRST_JOINS
            while self._workers.awaited and time.monotonic() < end:
                await asyncio.sleep(0.002)
        self._clock.release(self.advisor)
        self._online = True
        self._explanations.forget()
        # The decision goes first, so that whoever sees `online` finds a decision of this run.
        self._decide()
        self._publish_status(always=True)

    def offline(self) -> None:
        self._online = False
        self._connection = None
        self._clock.hold(self.advisor)
        self._next_decision.stop()

    def notice(self, warning: str) -> None:
        """Adds a warning to the decisions of the next minute."""
        self._decisions.notices[warning] = time.monotonic()
        self._decide_within(0)

    def replace_advisor(self, advisor: Advisor) -> None:
        self._journal(decided=False)
        self.advisor = advisor
        self._decisions.notices.clear()
        self._workers.need([])
        self._workers.when_idle([])
        self._begin_journal()
        self._decide_within(0)

    def _take(self, delivery: Delivery) -> bool:
        """Whether the message is valid."""
        counters = self.reporter.counters
        counters["received"] += 1
        topic = self._topics.short(delivery.topic)
        if self._packets.is_repeat(delivery):
            counters["unchanged"] += 1
            return True
        if len(delivery.payload) > MAX_PAYLOAD_BYTES:
            # The core would name its length, which is not the true one if it has been cut short.
            self.reporter.refuse(
                topic, f"{topic}: the payload is longer than the limit of {MAX_PAYLOAD_BYTES:,} bytes."
            )
            return False
        self._clock.advance(self.advisor)
        try:
            changed = self.advisor.take(topic, delivery.payload, retained=delivery.retained)
        except InputError as error:
            self.reporter.refuse(topic, " ".join(error.problems))
            return False
        except Exception as fault:
            # Left unacknowledged, the message would come again after each restart, and end the daemon each time.
            self.reporter.refuse(topic, f"the daemon failed on this message: {fault!r}", fault)
            return False
        counters["applied" if changed else "unchanged"] += 1
        if delivery.packet_id and not is_dated(delivery):
            self._packets.add(packet := identity(delivery))
            if self._recorder is not None and changed:
                self._recorder.mark(self.advisor, packet)
        return True

    def _decide(self) -> None:
        self._clock.advance(self.advisor)
        try:
            decision = self.advisor.decide(wait=False)
            timer = self.advisor.next_timer()
        except Exception as fault:
            decision, timer = self._decisions.withdrawal(self.advisor, fault), None
        self._journal(decided=True)
        if self._online:
            if self._connection is not None and self._connection.behind_for > _TOO_FAR_BEHIND:
                decision["warnings"].append("Messages arrive faster than they are taken in, so this advice is late.")
            self._decisions.publish(decision, self._journal_fault)
            self.reporter.counters["decisions"] += 1
        self._workers.need(self._join(key) for key in self.advisor.missing)
        self._tidy_journal()
        self._next_decision.stop()
        if self._clock.live:
            self._decide_within(_HEARTBEAT if timer is None else min(max(timer, 0.001), _HEARTBEAT))
        elif self.advisor.missing:
            self._decide_within(_HEARTBEAT)  # A join that failed is asked for again.
        self._next_idle_work.within(_QUIET)

    def _decide_within(self, seconds: float) -> None:
        if self._online:
            self._next_decision.within(seconds)

    def _join(self, key: JoinJob) -> Job:
        return Job((self.advisor, key), partial(self.advisor.join, key), partial(self._joined, key))

    def _joined(self, key: JoinJob) -> None:
        if key not in self.advisor.missing:
            self._next_idle_work.within(_QUIET)
        elif self._workers.awaited:
            self._decide_within(_STRAGGLERS)
        elif self._online:
            self._decide()

    def _offer_idle_work(self) -> None:
        """Every kind of job that can wait for a quiet moment is listed here, the most useful first."""
        joins = [self._join(key) for key in self.advisor.ahead()]
        self._workers.when_idle([*joins, *(self._explanations.jobs(self.advisor) if self._online else ())])

    def _publish_status(self, *, always: bool = False) -> None:
        if not self._online:
            return
        # On the telemetry clock nothing else would retry a failed journal, or tell of it, until the next message.
        self._tidy_journal()
        if self._journal_fault != self._decisions.journal_fault:
            self._decide()
        status = Status(
            state="online",
            run=self._decisions.run,
            model=self.advisor.library.model.name,
            fingerprint=self.advisor.library.fingerprint,
            clock="live" if self._clock.live else "telemetry",
            journal="off" if self._recorder is None else "ok" if self._journal_fault is None else "failing",
        )
        self.reporter.status(status, always=always)
        self._next_status.within(_STATUS_PERIOD)

    def _send(self, topic: str, payload: bytes, retain: bool) -> None:
        self._link.send(self._topics.full(topic), payload, retain=retain)

    @property
    def _journal_fault(self) -> str | None:
        return None if self._recorder is None else self._recorder.fault

    def _journal(self, *, decided: bool) -> None:
        if self._recorder is not None:
            self._recorder.write(self.advisor, self._clock.reading, decided=decided)

    def _tidy_journal(self) -> None:
        if self._recorder is not None:
            self._recorder.tidy(self.advisor, self._clock.reading)

    def _begin_journal(self) -> None:
        if self._recorder is not None:
            self._recorder.begin(self.advisor, self._clock.reading)
