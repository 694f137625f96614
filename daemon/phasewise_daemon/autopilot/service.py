"""The shell around the bridge: a log or a live port on one side, standard output or a broker on the other."""

import asyncio
import contextlib
import json
import signal
import time
from dataclasses import dataclass, replace
from typing import Any, TextIO

import structlog

from phasewise_daemon.autopilot.advice import greeting
from phasewise_daemon.autopilot.bridge import Bridge
from phasewise_daemon.autopilot.output import Output, Report
from phasewise_daemon.autopilot.playback import play
from phasewise_daemon.autopilot.port import Endpoint, Port
from phasewise_daemon.autopilot.publisher import Publisher
from phasewise_daemon.autopilot.recording import TlogRecorder
from phasewise_daemon.autopilot.sources import open_log
from phasewise_daemon.autopilot.sources.frames import Decoder, Encoder
from phasewise_daemon.mqtt.access import Access
from phasewise_daemon.mqtt.topics import Topics

log = structlog.get_logger()

_TICK = 0.1
_GREET_EVERY = 2.0
_REMIND_EVERY = 30.0
_CLOCK_STEP = 1.0
_BATCH = 50


@dataclass(frozen=True, slots=True)
class BrokerTarget:
    access: Access
    topics: Topics


class BridgeService:
    """Runs a bridge. `speed` is that of a log, as a multiple of real time; None is as fast as it goes."""

    def __init__(
        self,
        bridge: Bridge,
        source: Endpoint,
        sink: BrokerTarget | TextIO,
        *,
        sender: int,
        speed: float | None,
        speaks: bool,
        recorder: TlogRecorder | None = None,
    ) -> None:
        self._bridge, self._source, self._speed, self._speaks = bridge, source, speed, speaks
        self._decoder, self._encoder = Decoder(bridge.wanted), Encoder(sender)
        self._sink = (
            Publisher(sink.access, sink.topics, self._advise, self._withdraw)
            if isinstance(sink, BrokerTarget)
            else sink
        )
        self._port: Port | None = None
        self._recorder = recorder
        self._unsent = self._corrupt = 0
        # From the core's time, which never steps, to the `t` of messages.
        self._offset = 0.0

    async def run(self) -> None:
        """Until the log ends, or SIGTERM or SIGINT comes."""
        work = asyncio.create_task(self._play() if self._source.kind == "log" else self._listen())
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, work.cancel)
        tasks = [work, *([asyncio.create_task(self._sink.run())] if isinstance(self._sink, Publisher) else [])]
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        for task in tasks:
            task.cancel()
            with contextlib.suppress(asyncio.CancelledError):
                await task
        log.info("done", corrupt_frames=self._corrupt + self._decoder.corrupt)

    async def _play(self) -> None:
        flight_log, began = open_log(self._source.address), None
        for count, (now, output) in enumerate(play(flight_log, self._bridge)):
            if began is None:
                self._emit([Report("in/clock", now, {})])
                await self._delivered()
                began = time.monotonic()
            if self._speed and (wait := began + now / self._speed - time.monotonic()) > 0.001:
                await asyncio.sleep(wait)
            self._carry(output)
            if self._unsent >= _BATCH or count % 1000 == 0:
                await self._delivered()
        self._corrupt = flight_log.corrupt
        for note in flight_log.notes:
            log.warning(note)
        self._emit([Report("in/clock", now, {})])
        await self._delivered()

    async def _listen(self) -> None:
        loop = asyncio.get_running_loop()
        arrivals: asyncio.Queue[bytes] = asyncio.Queue(10_000)

        def arrive(data: bytes) -> None:
            with contextlib.suppress(asyncio.QueueFull):
                arrivals.put_nowait(data)

        def hand_over(data: bytes) -> None:
            loop.call_soon_threadsafe(arrive, data)

        self._port = port = Port(self._source, hand_over)
        greeted, reminded = -_GREET_EVERY, time.monotonic() - _REMIND_EVERY + 5
        try:
            while True:
                data = b""
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(_TICK):
                        data = await arrivals.get()
                now = time.monotonic()
                if abs(time.time() - now - self._offset) > _CLOCK_STEP:
                    self._offset = time.time() - now
                if self._recorder:
                    self._recorder.write(data, time.time())
                for message in self._decoder.feed(data):
                    self._bridge.hear(message, now)
                self._bridge.tick(now)
                self._flush()
                if isinstance(self._sink, Publisher):
                    self._sink.repeat_failures(now)
                calls_first = self._speaks and self._source.kind in ("udpout", "udpbcast")
                if calls_first and not self._bridge.linked and now - greeted >= _GREET_EVERY:
                    greeted = now
                    self._send(greeting())
                if self._bridge.vehicle is None and now - reminded >= _REMIND_EVERY:
                    reminded = now
                    log.warning("no aircraft's heartbeat yet", corrupt_frames=self._decoder.corrupt)
                await asyncio.sleep(0)
        finally:
            self._bridge.withdraw_advice("bridge stopped", time.monotonic(), last_word=True)
            self._flush()
            port.close()
            self._port = None

    def _advise(self, decision: dict[str, Any]) -> None:
        if self._port:
            self._bridge.advise(decision, time.monotonic())
            self._flush()

    def _withdraw(self, cause: str) -> None:
        if self._port:
            self._bridge.withdraw_advice(cause, time.monotonic())
            self._flush()

    def _flush(self) -> None:
        self._carry(self._bridge.take())

    def _carry(self, output: Output) -> None:
        for event in output.events:
            (log.warning if event.warning else log.info)(event.text, t=round(event.t + self._offset, 1))
        if output.reports:
            self._emit([replace(report, t=report.t + self._offset) for report in output.reports])
        if output.views and isinstance(self._sink, Publisher):
            self._sink.show([replace(view, t=view.t + self._offset) for view in output.views])
        for message in output.to_vehicle:
            self._send(message)

    def _send(self, message: Any) -> None:
        if self._port:
            # Ground stations show a text under the vehicle whose system id it bears.
            system = self._bridge.vehicle[0] if self._bridge.vehicle else 1
            self._port.send(self._encoder.encode(message, system, version_1=self._bridge.version_1))

    def _emit(self, reports: list[Report]) -> None:
        self._unsent += len(reports)
        if isinstance(self._sink, Publisher):
            self._sink.put(reports)
            return
        for report in reports:
            self._sink.write(json.dumps({"topic": report.topic, "payload": report.payload()}, allow_nan=False) + "\n")
        self._sink.flush()

    async def _delivered(self) -> None:
        self._unsent = 0
        await asyncio.sleep(0)
        if isinstance(self._sink, Publisher):
            await self._sink.delivered()
