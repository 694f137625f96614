"""Stays connected to a broker for as long as it runs: connects, subscribes, and after any fault starts again."""

import asyncio
import contextlib
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import aiomqtt
import structlog

from phasewise_daemon.mqtt.access import Access
from phasewise_daemon.mqtt.backoff import Backoff
from phasewise_daemon.mqtt.connection import Connection, Delivery, NoAnswerError

__all__ = ["Link", "Session"]

log = structlog.get_logger()

_STEADY = 5.0  # A connection that lasted this long has earned a quick retry.
_REMINDER = 60.0
_FAREWELL = 2.0


@dataclass(frozen=True, slots=True)
class Session:
    """What the broker keeps for a client while it is away. With `resume`, also from before this process started."""

    identifier: str
    subscriptions: Sequence[str] = ()
    will: aiomqtt.Will | None = None
    resume: bool = False
    max_payload: int = 1 << 20


class Listener(Protocol):
    def receive(self, connection: Connection, batch: list[Delivery]) -> None:
        """Takes the messages that were waiting, and passes them to `connection.acknowledge`."""

    async def online(self, connection: Connection) -> None:
        """Called after each connection, once it has subscribed and received what the broker had kept."""

    def offline(self) -> None:
        """Called when the connection is lost, and before it is given up for good."""


class Link:
    """Keeps `listener` connected, for as long as `run` runs."""

    def __init__(self, access: Access, session: Session, listener: Listener) -> None:
        self.connections = 0
        self._access = access
        self._session = session
        self._listener = listener
        self._connection: Connection | None = None
        self._session_is_ours = session.resume
        self._complaint = ("", 0.0)

    def send(self, topic: str, payload: bytes, *, retain: bool = False) -> bool:
        """False while the broker is away: what is still true on its return is for `online` to say again."""
        if self._connection is None:
            return False
        self._connection.send(topic, payload, retain=retain)
        return True

    async def run(self) -> None:
        """Runs until cancelled. It then publishes the will itself, and leaves in good order."""
        backoff = Backoff()
        while True:
            started = time.monotonic()
            try:
                cause = await self._serve()
                self._listener.offline()
                if time.monotonic() - started > _STEADY:
                    backoff.reset()
                elif self.connections > 2:
                    cause += (
                        f". Is another client connecting as {self._session.identifier}, "
                        "or does the broker's access list deny it a topic?"
                    )
                log.warning("broker lost", broker=str(self._access.address), cause=cause)
            except aiomqtt.MqttError as error:
                self._complain(str(error))
            await asyncio.sleep(backoff.delay())

    async def _serve(self) -> str:
        if not self._session_is_ours:
            await self._discard_session()
        connection = await self._connect(persistent=True)
        try:
            self._connection = connection
            for wildcard in self._session.subscriptions:
                (answer,) = await connection.subscribe(wildcard, qos=1)
                if getattr(answer, "is_failure", False):
                    raise aiomqtt.MqttError(f"the broker refuses the subscription to {wildcard}")
            self.connections += 1
            self._complaint = ("", 0.0)
            log.info("connected", broker=str(self._access.address), resumed=connection.resumed)
            await connection.caught_up()
            await self._listener.online(connection)
            return await connection.lost()
        except asyncio.CancelledError:
            self._listener.offline()
            await self._leave()
            raise
        finally:
            self._connection = None
            connection.abandon()

    async def _discard_session(self) -> None:
        """MQTT 3.1.1 has no clean start for a persistent session, other than a clean session just before it."""
        connection = await self._connect(persistent=False)
        self._session_is_ours = True
        try:
            await connection.__aexit__(None, None, None)
        finally:
            connection.abandon()

    async def _connect(self, *, persistent: bool) -> Connection:
        """By MQTT 5, for its wider window. A broker that lacks it refuses or hangs up, and then gets 3.1.1."""
        for mqtt5 in (True, False):
            connection = self._new_connection(persistent=persistent, mqtt5=mqtt5)
            try:
                await connection.__aenter__()
                break
            except BaseException as error:
                connection.abandon()
                refused = isinstance(error, aiomqtt.MqttError) and not isinstance(error, NoAnswerError)
                if not (mqtt5 and refused and connection.reached):
                    raise
        return connection

    def _new_connection(self, *, persistent: bool, mqtt5: bool) -> Connection:
        return Connection(
            self._access,
            self._listener.receive,
            max_payload=self._session.max_payload,
            identifier=self._session.identifier,
            persistent=persistent,
            will=self._session.will if persistent else None,
            mqtt5=mqtt5,
        )

    async def _leave(self) -> None:
        connection, self._connection = self._connection, None
        if connection is None:
            return
        if (will := self._session.will) is not None and isinstance(will.payload, bytes):
            connection.send(will.topic, will.payload, retain=will.retain)
        with contextlib.suppress(TimeoutError, aiomqtt.MqttError):
            async with asyncio.timeout(_FAREWELL):
                await connection.confirmed()
                await connection.__aexit__(None, None, None)

    def _complain(self, cause: str) -> None:
        """Logs a cause when it is new, and then once a minute."""
        last_cause, last_time = self._complaint
        if cause != last_cause or time.monotonic() - last_time > _REMINDER:
            self._complaint = cause, time.monotonic()
            log.warning("broker not reached; trying again", broker=str(self._access.address), cause=cause)
