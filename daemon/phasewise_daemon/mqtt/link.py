"""Stays connected to a broker for as long as it runs: connects, subscribes, and after any fault starts again."""

import asyncio
import contextlib
import time
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import aiomqtt
import structlog

from phasewise_daemon.mqtt.access import Access
from phasewise_daemon.mqtt.backoff import Backoff
from phasewise_daemon.mqtt.connection import Answered, Connection
from phasewise_daemon.mqtt.terms import (
    QOS_NOT_SUPPORTED,
    RETAIN_NOT_SUPPORTED,
    BrokerLimits,
    ConnectRefusedError,
    Delivery,
    Denial,
    NoAnswerError,
)

__all__ = ["Link", "Session"]

log = structlog.get_logger()

_STEADY = 1.0  # A connection that lasted this long has earned a quick retry.
_REMINDER = 60.0
_REST = 300.0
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
    """Keeps `listener` connected, for as long as `run` runs.

    `look_first` is awaited before the first connection, and `prepare` on each before it subscribes.
    """

    def __init__(
        self,
        access: Access,
        session: Session,
        listener: Listener,
        *,
        look_first: Callable[[], Awaitable[None]] | None = None,
        prepare: Callable[[Connection], Awaitable[None]] | None = None,
    ) -> None:
        self.connections = 0
        self.will = session.will
        self._access = access
        self._session = session
        self._listener = listener
        self._look_first, self._prepare = look_first, prepare
        self._connection: Connection | None = None
        self._session_is_ours = session.resume
        self._complaint = ("", 0.0)
        self._denied_at: dict[str, float] = {}
        self._logged_at: dict[str, float] = {}
        self._last_denial: Denial | None = None
        self._limits = BrokerLimits()

    def send(self, topic: str, payload: bytes, *, retain: bool = False, answered: Answered | None = None) -> bool:
        """False while the broker is away: what is still true on its return is for `online` to say again.

        Mosquitto drops a client over each message that it denies. So a topic that has been denied rests for some
        minutes, unless the caller takes the broker's answers itself.
        """
        if self._connection is None:
            return False
        if answered is None and time.monotonic() - self._denied_at.get(topic, -_REST) < _REST:
            return True
        self._connection.send(topic, payload, retain=retain, answered=answered)
        return True

    async def run(self) -> None:
        """Runs until cancelled. It then publishes the will itself, and leaves in good order."""
        backoff = Backoff()
        while True:
            started = time.monotonic()
            try:
                cause = await self._serve()
                self._listener.offline()
                if is_steady := time.monotonic() - started > _STEADY:
                    backoff.reset()
                if self._last_denial is not None:
                    cause = self._last_denial.cause
                elif not is_steady and self.connections > 2:
                    cause += (
                        f". The broker's log says why. Another client may be connecting as {self._session.identifier}, "
                        "or the broker may drop this one over a topic or a packet's size."
                    )
                log.warning("broker lost", broker=str(self._access.address), cause=cause)
            except aiomqtt.MqttError as error:
                self._complain(str(error))
            await asyncio.sleep(backoff.delay())

    async def connect(
        self,
        receive: Callable[[Connection, list[Delivery]], None],
        *,
        identifier: str | None = None,
        persistent: bool = True,
        will: aiomqtt.Will | None = None,
    ) -> Connection:
        """A new connection, by default in the session. Raises MqttError.

        It speaks MQTT 5, for its wider window and its reason codes. A broker that lacks it refuses or hangs up, and
        then gets 3.1.1. A will that asks for more than the broker offers is scaled down.
        """
        mqtt5 = True
        while True:
            connection = Connection(
                self._access,
                receive,
                max_payload=self._session.max_payload,
                identifier=identifier or self._session.identifier,
                persistent=persistent,
                will=will,
                mqtt5=mqtt5,
            )
            try:
                return await connection.__aenter__()
            except BaseException as error:
                connection.abandon()
                code = error.code if isinstance(error, ConnectRefusedError) else None
                if code == QOS_NOT_SUPPORTED and will is not None and will.qos:
                    will = replace(will, qos=0)
                elif code == RETAIN_NOT_SUPPORTED and will is not None and will.retain:
                    will = replace(will, retain=False)
                elif mqtt5 and isinstance(error, aiomqtt.MqttError) and not isinstance(error, NoAnswerError):
                    mqtt5 = False
                else:
                    raise

    async def _serve(self) -> str:
        if self._look_first is not None:
            await self._look_first()
            self._look_first = None
        if not self._session_is_ours:
            # MQTT 3.1.1 has no clean start for a persistent session, other than a clean session just before it.
            await (await self.connect(lambda *_: None, persistent=False)).__aexit__()
            self._session_is_ours = True
        connection = await self.connect(self._listener.receive, will=self.will)
        try:
            self._connection, connection.on_denial, self._last_denial = connection, self._denied, None
            if self._prepare is not None:
                await self._prepare(connection)
            for wildcard in self._session.subscriptions:
                (answer,) = await connection.subscribe(wildcard, qos=connection.limits.qos)
                if answer.is_failure:
                    raise aiomqtt.MqttError(f"the broker refuses the subscription to {wildcard}: {answer}")
            self.connections += 1
            self._complaint = ("", 0.0)
            log.info("connected", broker=str(self._access.address), resumed=connection.resumed)
            self._tell_limits(connection.limits)
            for wildcard in self._session.subscriptions[:1]:
                await connection.caught_up(f"{wildcard.rpartition('/')[0]}/none")
            await self._listener.online(connection)
            return await connection.lost()
        except asyncio.CancelledError:
            self._listener.offline()
            await self._leave()
            raise
        except aiomqtt.MqttError:
            self._listener.offline()
            raise
        finally:
            self._connection = None
            connection.abandon()

    def _tell_limits(self, limits: BrokerLimits) -> None:
        if limits.qos < self._limits.qos:
            log.warning("the broker has max_qos 0, so a message that is lost on the way is not sent again")
        if limits.retains < self._limits.retains:
            log.warning("the broker has retain_available false, so a new subscriber must wait for the next message")
        self._limits = limits

    def _denied(self, topic: str, denial: Denial) -> None:
        """Logs that the broker does not take a topic, once a minute."""
        if not denial.is_announced:
            self._denied_at[topic], self._last_denial = time.monotonic(), denial
        if time.monotonic() - self._logged_at.get(topic, -_REMINDER) >= _REMINDER:
            self._logged_at[topic] = time.monotonic()
            log.error("message not published", topic=topic, cause=denial.cause)

    async def _leave(self) -> None:
        connection, self._connection = self._connection, None
        if connection is None:
            return
        if (will := self.will) is not None and isinstance(will.payload, bytes):
            connection.send(will.topic, will.payload, retain=will.retain)
        with contextlib.suppress(TimeoutError, aiomqtt.MqttError):
            async with asyncio.timeout(_FAREWELL):
                await connection.confirmed()
                await connection.__aexit__()

    def _complain(self, cause: str) -> None:
        """Logs a cause when it is new, and then once a minute."""
        last_cause, last_time = self._complaint
        if cause != last_cause or time.monotonic() - last_time > _REMINDER:
            self._complaint = cause, time.monotonic()
            log.warning("broker not reached; trying again", broker=str(self._access.address), cause=cause)
