"""The simulated vehicle's connection to the broker. What arrives is stamped with the real time of its arrival."""

import asyncio
import json
import math
import time
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from typing import Any

import aiomqtt
from pydantic import BaseModel

from phasewise.errors import InputError
from phasewise_daemon.mqtt.access import Access
from phasewise_daemon.mqtt.topics import Topics
from phasewise_daemon.repeater import REQUEST
from phasewise_sim.controls import ANNOUNCEMENT, CONTROL
from phasewise_sim.vehicle import OutgoingMessage

_PROBE_WAIT = 2.0


class BenchError(Exception):
    """The flight cannot go on, because the broker or the daemon is not there."""


@dataclass(frozen=True, slots=True)
class Arrival:
    """A message from the broker, with the real time `at` which it came."""

    topic: str
    payload: bytes
    retained: bool
    at: float

    def field(self, name: str) -> object:
        """Returns a field of the payload; None unless that is a JSON object that has it."""
        try:
            return json.loads(self.payload)[name]
        except (ValueError, LookupError, TypeError, RecursionError):
            return None


class VehicleLink:
    """Sends one vehicle's messages, and queues those that come for it."""

    def __init__(self, client: aiomqtt.Client, topics: Topics, *, shows_map: bool) -> None:
        self.vehicle = topics.vehicle
        self.last_sent = -math.inf  # the `t` of the latest message
        self._shows_map = shows_map
        self._client, self._topics = client, topics
        self._inbox: asyncio.Queue[Arrival | None] = asyncio.Queue()

    async def send(self, messages: Sequence[OutgoingMessage]) -> None:
        """Sends them in order, without waiting for the broker between them."""
        self.last_sent = messages[-1].payload["t"]
        await self.resend([(each.topic, each.payload) for each in messages])

    async def resend(self, messages: Sequence[tuple[str, Mapping[str, Any]]]) -> None:
        """Sends topics and payloads that leave `last_sent` as it is."""
        await self._publish([(topic, json.dumps(payload)) for topic, payload in messages], retain=False)

    async def show(self, topic: str, payload: BaseModel | None) -> None:
        """Retains a topic of the map or, with None, clears it; unless the broker does not allow the map."""
        if self._shows_map:
            await self._publish([(topic, payload.model_dump_json() if payload else "")], retain=True)

    async def announce(self, description: dict[str, Any] | None) -> None:
        """Tells ground stations that this vehicle is simulated or, with None, that it is gone."""
        await self._publish([(ANNOUNCEMENT, json.dumps(description) if description else "")], retain=True)

    async def receive(self, timeout: float) -> Arrival | None:
        try:
            async with asyncio.timeout(max(timeout, 0)):
                arrival = await self._inbox.get()
        except TimeoutError:
            return None
        if arrival is None:
            raise BenchError(f"the broker closed the connection. Does its access list allow in/# and {ANNOUNCEMENT}?")
        return arrival

    async def listen(self) -> None:
        with suppress(aiomqtt.MqttError):
            async for message in self._client.messages:
                topic = self._topics.short(message.topic.value)
                self._inbox.put_nowait(Arrival(topic, message.payload, message.retain, time.monotonic()))
        self._inbox.put_nowait(None)

    async def _publish(self, messages: Sequence[tuple[str, str]], *, retain: bool) -> None:
        sending = (self._client.publish(self._topics.full(topic), body, 1, retain) for topic, body in messages)
        for outcome in await asyncio.gather(*sending, return_exceptions=True):
            if isinstance(outcome, BaseException):
                raise BenchError(f"the broker does not take messages: {outcome}") from outcome


@asynccontextmanager
async def connect(access: Access, topics: Topics) -> AsyncIterator[VehicleLink]:
    shows_map = await _allows_map(access, topics)
    will = aiomqtt.Will(topics.full(ANNOUNCEMENT), b"", qos=1, retain=True)
    client = aiomqtt.Client(**access.client_options(), will=will)
    client.pending_calls_threshold = 10**9  # it would warn of each round of health reports
    try:
        await client.__aenter__()
    except aiomqtt.MqttError as error:
        raise InputError(f"cannot connect to the broker at {access.address}: {error}") from None
    link = VehicleLink(client, topics, shows_map=shows_map)
    listening = asyncio.create_task(link.listen())
    try:
        try:
            for topic in ("out/decision", "out/status", "out/error", REQUEST, CONTROL):
                await client.subscribe(topics.full(topic), qos=1)
        except aiomqtt.MqttError as error:
            raise InputError(f"cannot subscribe at the broker {access.address}: {error}") from None
        yield link
    finally:
        listening.cancel()
        with suppress(aiomqtt.MqttError):
            await client.__aexit__(None, None, None)


async def _allows_map(access: Access, topics: Topics) -> bool:
    """Returns whether the map may be published. A broker may drop a client for a denied topic, so this tries first."""
    try:
        async with aiomqtt.Client(**access.client_options()) as client:
            try:
                for _ in range(2):  # the first may be acknowledged though it is denied
                    await client.publish(topics.full("map/probe"), b"", qos=1, timeout=_PROBE_WAIT)
            except aiomqtt.MqttError:
                # Only reading takes the disconnection's error off the client, and asyncio reports one that is left.
                with suppress(TimeoutError):
                    await asyncio.wait_for(anext(client.messages), _PROBE_WAIT)
                raise
    except aiomqtt.MqttError:
        return False
    return True
