"""Carries reports to the broker in their order, through outages, and brings decisions back."""

import asyncio
import json
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from phasewise_daemon.autopilot.output import Report
from phasewise_daemon.mqtt.access import Access
from phasewise_daemon.mqtt.connection import Connection, Delivery
from phasewise_daemon.mqtt.link import Link, Session
from phasewise_daemon.mqtt.topics import Topics
from phasewise_daemon.repeater import REQUEST, Repeater

_PHASE = "in/phase"
_MOST_WAITING = 2000
_MOST_PHASES = 500


class Publisher:
    """`advise` gets each fresh decision, and `withdraw` the cause when there can be none."""

    def __init__(
        self, access: Access, topics: Topics, advise: Callable[[dict[str, Any]], None], withdraw: Callable[[str], None]
    ) -> None:
        self._topics, self._advise, self._withdraw = topics, advise, withdraw
        # One name for each vehicle, so that restarts leave no sessions behind; two bridges would displace each other.
        session = Session(
            f"phasewise-mavlink-{topics.vehicle}",
            [topics.full(each) for each in ("out/decision", "out/status", REQUEST)],
        )
        self._link = Link(access, session, self)
        self._connection: Connection | None = None
        self._waiting: deque[Report] = deque()
        self._latest: dict[str, Report] = {}
        self._work = asyncio.Event()
        self._idle = asyncio.Event()
        self._repeater = Repeater()
        self._views: dict[str, Report] = {}

    def put(self, reports: Iterable[Report]) -> None:
        for report in reports:
            self._repeater.note(report.topic, report.payload())
            self._waiting.append(report)
            self._latest[report.topic] = report
            self._idle.clear()
            self._work.set()
        if len(self._waiting) > _MOST_WAITING:
            self._thin_out()

    def show(self, views: Iterable[Report]) -> None:
        """Publishes what a station's map draws. It is retained, and never waited for."""
        for view in views:
            self._views[view.topic] = view
            self._link.send(self._topics.full(view.topic), json.dumps(view.payload()).encode(), retain=True)

    def repeat_failures(self, now: float) -> None:
        """Says the standing failures again, if that is due and the broker is there to hear them."""
        if self._connection:
            self._say_again(self._repeater.due(now))

    async def delivered(self) -> None:
        """Waits until the broker has all that was put."""
        if self._latest:
            await self._idle.wait()

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._link.run())
            tasks.create_task(self._send())

    def receive(self, connection: Connection, batch: list[Delivery]) -> None:
        connection.acknowledge(batch)
        for delivery in batch:
            try:
                payload = json.loads(delivery.payload)
            except (ValueError, RecursionError):
                continue
            # What the broker kept, in its store or for our return, may be of any age.
            if not isinstance(payload, dict) or delivery.retained or self._connection is None:
                continue
            if self._topics.short(delivery.topic) == "out/status":
                if payload.get("state") == "offline":
                    self._withdraw("daemon offline")
                continue
            if self._topics.short(delivery.topic) == REQUEST:
                # The phase comes last, since a daemon's advice counts from then on.
                self._say_again(sorted(self._repeater.answer(), key=lambda sent: sent[0] == _PHASE))
                continue
            self._advise(payload)

    async def online(self, connection: Connection) -> None:
        self._connection = connection
        self.show(list(self._views.values()))
        self._work.set()

    def offline(self) -> None:
        self._connection = None
        self._withdraw("broker lost")

    def _say_again(self, messages: Iterable[tuple[str, Mapping[str, Any]]]) -> None:
        self.put([Report(topic, payload["t"], dict(payload)) for topic, payload in messages])

    def _thin_out(self) -> None:
        """Keeps the history of phases, and the newest of everything else."""
        kept = [each for each in self._waiting if each.topic == _PHASE or self._latest[each.topic] is each]
        self._waiting = deque(kept[-_MOST_PHASES - len(self._latest) :])

    async def _send(self) -> None:
        while True:
            await self._work.wait()
            self._work.clear()
            while self._waiting and (connection := self._connection):
                # The connection keeps only a topic's newest message, so a batch has each topic once.
                batch: dict[str, Report] = {}
                while self._waiting and self._waiting[0].topic not in batch:
                    report = self._waiting.popleft()
                    batch[report.topic] = report
                    connection.send(self._topics.full(report.topic), json.dumps(report.payload()).encode())
                await connection.confirmed()
                await asyncio.sleep(0.001)  # If the connection ended, the link says so in the loop's next turns.
                if self._connection is not connection:
                    self._waiting.extendleft(reversed(batch.values()))
            if not self._waiting:
                self._idle.set()
