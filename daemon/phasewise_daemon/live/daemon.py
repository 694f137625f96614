"""The way from a message to a decision.

For each batch of messages: take them in, decide once, journal, publish, acknowledge, in that order and in one turn
of the event loop. A decision is published only after the journal has all that it reflects, and the broker keeps each
message until the journal has it, so wherever the process is killed, no report is lost.
"""

import asyncio
import gc
import time
from collections.abc import Iterator
from functools import partial

import structlog
from aiomqtt import Will
from pydantic_core import to_json

from phasewise.errors import InputError
from phasewise.mission.flight_join import JoinJob
from phasewise_daemon import Advisor
from phasewise_daemon.core.limits import MAX_PAYLOAD_BYTES
from phasewise_daemon.core.messages import shortened
from phasewise_daemon.core.salvage import UnheardFailureError
from phasewise_daemon.journal.packets import Packets, identity, is_dated
from phasewise_daemon.journal.recorder import Recorder
from phasewise_daemon.live.clock import Timekeeper
from phasewise_daemon.live.decisions import Decisions, new_run, withdrawn
from phasewise_daemon.live.explanations import Explanations
from phasewise_daemon.live.hearing import DROPPED, Hearing
from phasewise_daemon.live.memory import freeze_heap, return_free_memory
from phasewise_daemon.live.reporting import DaemonStatus, StatusReporter
from phasewise_daemon.live.requests import RepeatRequests
from phasewise_daemon.live.rival import CLAIM, CannotServeError, Rivals
from phasewise_daemon.live.timer import EarliestTimer
from phasewise_daemon.live.workers import Job, Workers
from phasewise_daemon.mqtt.access import Access
from phasewise_daemon.mqtt.connection import Connection, Delivery
from phasewise_daemon.mqtt.link import Link, Session
from phasewise_daemon.mqtt.topics import Topics

log = structlog.get_logger()

_HEARTBEAT = 0.8  # Leaves a margin on "at least once a second".
_STATUS_PERIOD = 0.5
_QUIET = 0.02  # From a decision to the look for idle work, which lets the decision's reader have the processor.
_STRAGGLERS = 0.05  # How long joined candidates wait for the rest, so that the quickest join does not win by default.
_FIRST_JOINS = 0.5
_READY_ANYWAY = 1.0  # Seconds without a broker.
_FLOOD = 8  # Messages in one batch.
_FLOOD_PAUSE = 0.01
_TOO_FAR_BEHIND = 1.0


class Daemon:
    """One vehicle's advisor, connected to the broker. `recorder` is None without a state folder.

    `has_past` says whether the advisor goes on from a journal.
    """

    def __init__(
        self,
        advisor: Advisor,
        clock: Timekeeper,
        access: Access,
        topics: Topics,
        recorder: Recorder | None,
        packets: Packets,
        *,
        has_past: bool,
    ) -> None:
        self.advisor = advisor
        self.reporter = StatusReporter(self._send)
        self._clock = clock
        self._topics = topics
        self._recorder = recorder
        self._packets = packets
        self._run, self._has_past = new_run(), has_past
        self._workers = Workers()
        self._rivals = Rivals(self._run, topics, partial(self._publish_status, always=True))
        self._hearing = Hearing(topics, self._rivals, self._reports_lost, has_past=has_past)
        # The cause of a gap that was found before going online. What the broker had kept is no answer to it.
        self._fresh_gap: str | None = None
        self._requests = RepeatRequests(self._send, self._run, lambda: self.advisor.caveats.gap)
        self._troubles_told: object = None
        self._online = self._is_ready = self._has_worked = False
        self._connection: Connection | None = None
        self._paused_until = 0.0
        self._next_decision = EarliestTimer(self._decide)
        self._next_idle_work = EarliestTimer(self._offer_idle_work)
        self._explanations = Explanations(self._send, self._next_idle_work.within)
        self._next_status = EarliestTimer(self._publish_status)
        will = self._will(DaemonStatus(state="offline", run=self._run))
        session = Session(
            f"phasewised-{topics.vehicle}", [topics.full("in/#")], will, recorder is not None, MAX_PAYLOAD_BYTES
        )
        resumed = self.receive if session.resume else None
        self._link: Link = Link(
            access,
            session,
            self,
            look_first=lambda: self._rivals.look(self._link, access, resumed),
            prepare=self._prepare,
        )
        self._decisions = Decisions(self._link, topics.full("out/decision"), self._run, live=clock.live)

    async def run(self) -> None:
        """Runs until cancelled. Raises CannotServeError."""
        self._begin_journal()
        if self._has_past and self._journal_fault is not None:
            # It may have failed before the restart too, with no way to leave a mark.
            self.advisor.note_gap("The journal cannot be written, and may be out of date")
        self._decide()  # Nobody hears this one. It starts the joins, which then run while the broker is reached.
        readying = asyncio.get_running_loop().call_later(_READY_ANYWAY, self._get_ready)
        try:
            await self._link.run()
        finally:
            readying.cancel()
            for timer in (self._next_decision, self._next_idle_work, self._next_status, self._requests):
                timer.stop()

    def receive(self, connection: Connection, batch: list[Delivery]) -> None:
        with self._explanations.held():
            self._receive(connection, batch)

    def _receive(self, connection: Connection, batch: list[Delivery]) -> None:
        self._meet(connection)
        valid = [not self._hearing.takes(delivery) and self._take(delivery) for delivery in batch]
        if self._fresh_gap is not None and any(valid):
            self.advisor.note_gap(self._fresh_gap)
        if self._online and any(valid) and time.monotonic() >= self._paused_until:
            self._decide(just_taken=True)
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
        self._send(CLAIM, self._rivals.claim(), True)
        await self._hearing.settle(connection, self.advisor.now)
        self.reporter.counters["reconnects"] = self._link.connections - 1
        if self._link.connections == 1:
            if self.reporter.counters["applied"]:
                self._decide()  # Unheard, for the joins that the broker's kept messages call for.
            end = time.monotonic() + _FIRST_JOINS
            while self._workers.awaited and time.monotonic() < end:
                await asyncio.sleep(0.002)
        self._clock.release(self.advisor)
        self._online, self._fresh_gap = True, None
        self._explanations.forget()
        # The decision goes first, so that whoever sees `online` finds a decision of this run.
        self._decide()
        await connection.confirmed()
        if (denial := self._decisions.denial) and denial.too_large and not self._decisions.delivered:
            raise CannotServeError(f"{denial.cause}. Raise that limit, to 8000000 for instance.")
        self._get_ready()
        self._publish_status(always=True)
        self._requests.ask()

    def offline(self) -> None:
        self._online = False
        self._connection = None
        self._clock.hold(self.advisor)
        self._requests.stop()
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

    def _get_ready(self) -> None:
        """Loads what the first decision can do without, and the first message must not wait for."""
        if not self._is_ready:
            self._is_ready = True
            gc.disable()
            import phasewise_daemon.core.schemas  # noqa: F401

            freeze_heap()
            return_free_memory()

    async def _prepare(self, connection: Connection) -> None:
        self._meet(connection)
        await self._hearing.subscribe(connection)

    def _meet(self, connection: Connection) -> None:
        if connection is not self._connection:
            self._connection = connection
            self._hearing.meet(connection)
            if not connection.resumed:
                self._packets.forget()

    def _reports_lost(self, cause: str) -> None:
        if self.advisor.caveats.gap is None or self.advisor.caveats.gap.cause != cause:
            log.warning("reports may be missing", cause=cause)
        self.advisor.note_gap(cause)
        self._journal(decided=False)
        if cause == DROPPED:
            self.reporter.error(None, f"{cause}.")
        if self._online:
            self._decide_within(0)
            self._requests.ask()
        else:
            self._fresh_gap = cause

    def _take(self, delivery: Delivery) -> bool:
        """Whether the message calls for a decision: it is valid, or a failure report that the warnings now name."""
        counters = self.reporter.counters
        counters["received"] += 1
        topic = self._topics.short(delivery.topic)
        if self._packets.is_repeat(delivery):
            counters["unchanged"] += 1
            return True
        if delivery.retained:
            # Retained messages come after those that the broker had queued, and are judged against the true time.
            self._clock.release(self.advisor)
        self._clock.advance(self.advisor)
        try:
            changed = self.advisor.take(topic, delivery.payload, retained=delivery.retained)
        except InputError as error:
            self.reporter.refuse(topic, " ".join(error.problems))
            return isinstance(error, UnheardFailureError)
        except Exception as fault:
            # Left unacknowledged, the message would come again after each restart, and end the daemon each time.
            self.reporter.refuse(topic, f"the daemon failed on this message: {fault!r}", fault)
            if b"failed" in delivery.payload.lower():
                self.advisor.note_gap(f"The daemon failed on a report on {shortened(topic)}")
                return True
            return False
        counters["applied" if changed else "unchanged"] += 1
        if delivery.packet_id and not is_dated(delivery):
            self._packets.add(packet := identity(delivery))
            if self._recorder is not None and changed:
                self._recorder.mark(self.advisor, packet)
        return True

    def _decide(self, *, just_taken: bool = False) -> None:
        if not just_taken:  # A decision at the very time of a message shares its journal line.
            self._clock.advance(self.advisor)
        try:
            decision, has_failed = self.advisor.decide(wait=False), False
        except Exception as fault:
            decision, has_failed = self._decisions.after_fault(self.advisor, fault), True
        self._journal(decided=True)
        if self._online:
            self._troubles_told = self._troubles
            if self._hearing.deafness is not None:
                decision = withdrawn(decision, self._hearing.deafness)
            self._decisions.publish(decision, self._warnings())
            self.reporter.counters["decisions"] += 1
        self._workers.need(self._join(key) for key in self.advisor.missing)
        self._tidy_journal()
        self._next_decision.stop()
        if self._clock.live:
            timer = None if has_failed else self.advisor.next_timer()
            self._decide_within(_HEARTBEAT if timer is None else min(max(timer, 0.001), _HEARTBEAT))
        elif self.advisor.missing:
            self._decide_within(_HEARTBEAT)  # A join that failed is asked for again.
        self._next_idle_work.within(_QUIET)

    def _warnings(self) -> Iterator[str]:
        if self._connection is not None and self._connection.behind_for > _TOO_FAR_BEHIND:
            yield "Messages arrive faster than they are taken in, so this advice is late."
        if self._journal_fault is not None:
            yield f"The journal cannot be written ({self._journal_fault}), so a restart could lose reports."
        if self._hearing.doubt is not None:
            yield self._hearing.doubt

    @property
    def _troubles(self) -> object:
        """All that a decision tells and no message or timer of the core brings about."""
        return self._journal_fault, self._hearing.deafness, self._hearing.doubt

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
        jobs = [*joins, *(self._explanations.jobs(self.advisor) if self._online else ())]
        if jobs or self._has_worked:
            # Each round of work has a key of its own, since `Workers` rests a job that it has just done.
            self._workers.when_idle(jobs or [Job(object(), return_free_memory)])
        self._has_worked = bool(jobs)

    def _publish_status(self, *, always: bool = False) -> None:
        if not self._online or self._connection is None:
            return
        self._hearing.check(self._connection, self.advisor.now)
        # On the telemetry clock nothing else would retry a failed journal, or tell of it, until the next message.
        self._tidy_journal()
        if self._troubles != self._troubles_told or self._decisions.denial:
            self._decide()
        status = DaemonStatus(
            state="online",
            run=self._run,
            model=self.advisor.library.model.name,
            fingerprint=self.advisor.library.fingerprint,
            clock="live" if self._clock.live else "telemetry",
            journal="off" if self._recorder is None else "ok" if self._journal_fault is None else "failing",
        )
        offline = DaemonStatus(state="offline", run=self._run)
        if cause := self._hearing.deafness or (self._decisions.denial and self._decisions.denial.cause):
            status = offline = DaemonStatus(state="offline", run=self._run, cause=cause)
        self._link.will = self._will(offline)  # A broker that drops the daemon over a decision then tells why.
        self.reporter.status(status, always=always)
        self._next_status.within(_STATUS_PERIOD)

    def _will(self, offline: DaemonStatus) -> Will:
        return Will(self._topics.full("out/status"), to_json(offline), qos=1, retain=True)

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
