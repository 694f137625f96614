"""Keeps a second daemon for the same vehicle off the broker, where the two would take turns at giving advice.

A daemon looks before its first connection: if `out/status` is online, it waits for a sign of life. Two that start
at once both pass that look, and then take the session from each other. Each finds the other's retained `out/claim` as
it reconnects, and the younger one leaves.
"""

import asyncio
import json
import logging
import secrets
import time
from collections.abc import Callable
from contextlib import suppress

import aiomqtt

from phasewise_daemon.core.messages import PROBE
from phasewise_daemon.mqtt.access import Access
from phasewise_daemon.mqtt.connection import Connection
from phasewise_daemon.mqtt.link import Link
from phasewise_daemon.mqtt.terms import Delivery, Denial
from phasewise_daemon.mqtt.topics import Topics

CLAIM = "out/claim"
_SIGN_OF_LIFE = 1.0  # Seconds to wait for one.
# What aiomqtt would log is not in the daemon's format, and the next connection meets the same fault.
_SILENT = logging.Logger("look", logging.CRITICAL)

Receive = Callable[[Connection, list[Delivery]], None]


class CannotServeError(Exception):
    """The daemon must stop, for the reason in the text."""


def _decoded(payload: object) -> object:
    try:
        return json.loads(payload) if isinstance(payload, bytes) else None
    except (ValueError, RecursionError):
        return None


class Rivals:
    """What this daemon, whose id is `run`, knows of others. `show_life` answers one that is looking.

    `probe_denial` says why the daemon may not write probes, once the look has found that.
    """

    def __init__(self, run: str, topics: Topics, show_life: Callable[[], None]) -> None:
        self._run, self._topics, self._show_life = run, topics, show_life
        self._started = time.time()
        self._claims = 0
        self.probe_denial: str | None = None
        self._last_seen: tuple[str, int] | None = None
        self._elder: str | None = None

    def hear(self, payload: bytes, *, retained: bool) -> bool:
        """Takes what came on `out/claim`. True if another daemon has been connected since this one was."""
        match _decoded(payload):
            case {"run": self._run}:
                return False
            case {"looking": True}:
                self._show_life()
            case {"run": str(run), "started": float(started), "count": int(count)} if retained:
                last, self._last_seen = self._last_seen, (run, count)
                is_alive = last is not None and last[0] == run and last[1] < count
                if is_alive and (started, run) < (self._started, self._run):
                    self._elder = run
                return self._claims > 0 and last != (run, count)
        return False

    def claim(self) -> bytes:
        """The next `out/claim`. Raises CannotServeError if a daemon that started earlier has been seen at work."""
        if self._elder is not None:
            raise self._refusal(self._elder)
        self._claims += 1
        return json.dumps({"run": self._run, "started": self._started, "count": self._claims}).encode()

    def probe(self, t: float) -> bytes:
        """The payload of `in/probe`. It has a `t` for the sake of programs that record all of `in/#`."""
        return json.dumps({"t": t, "run": self._run}).encode()

    async def look(self, link: Link, access: Access, receive: Receive | None) -> None:
        """Raises CannotServeError if another daemon is online. `receive` gets what a session that is resumed holds."""
        if access.is_anonymous:
            rival = await self._look_as_a_stranger(link, access)
        else:
            rival = await self._look_in_the_session(link, receive)
        if rival is not None:
            raise self._refusal(rival)

    async def _look_as_a_stranger(self, link: Link, access: Access) -> str | None:
        """Looks under an id of its own, which disturbs nobody."""
        identifier = f"phasewised-{secrets.token_hex(6)}"
        # This first connection finds what the broker speaks and allows, or names what is wrong with it.
        trial = await link.connect(lambda *_: None, identifier=identifier, persistent=False)
        try:
            await self._try_probe(trial)
        finally:
            await trial.__aexit__()
        protocol = aiomqtt.ProtocolVersion.V5 if trial.mqtt5 else aiomqtt.ProtocolVersion.V311
        with suppress(TimeoutError, aiomqtt.MqttError):
            async with aiomqtt.Client(
                **access.client_options(), identifier=identifier, protocol=protocol, logger=_SILENT
            ) as client:
                for topic in ("out/status", "out/none"):  # The second answer comes after any retained status.
                    await client.subscribe(self._topics.full(topic))
                kept = [await anext(client.messages) for _ in range(len(client.messages))]
                if trial.limits.retains and not any(self._other_online(each.payload) for each in kept):
                    return None
                await client.publish(self._topics.full(CLAIM), json.dumps({"run": self._run, "looking": True}))
                async with asyncio.timeout(_SIGN_OF_LIFE):
                    async for message in client.messages:
                        if not message.retain and (rival := self._other_online(message.payload)):
                            return rival
        return None

    async def _look_in_the_session(self, link: Link, receive: Receive | None) -> str | None:
        """Looks under the daemon's own id, since a broker may give each client of one user that id anyway.

        That puts the other daemon off the broker, and its sign of life is that it takes the session back. Until then
        nothing is acknowledged, so that it misses nothing.
        """
        status, waiting = self._topics.full("out/status"), list[Delivery]()
        connection = await link.connect(lambda _, batch: waiting.extend(batch))
        try:
            await connection.subscribe(status)
            await connection.unsubscribe(status)
            await connection.caught_up(self._topics.full("in/none"))
            others = [self._other_online(each.payload) for each in waiting if each.topic == status]
            if rival := next(filter(None, others), None):
                with suppress(TimeoutError):
                    async with asyncio.timeout(_SIGN_OF_LIFE):
                        await connection.lost()
                    return rival
            if receive is not None:
                receive(connection, [each for each in waiting if each.topic != status])
            await self._try_probe(connection)
        finally:
            await connection.__aexit__()
        return None

    async def _try_probe(self, connection: Connection) -> None:
        """Finds whether probes may be written, on a connection that the broker is welcome to drop over it."""
        denials: list[Denial | None] = []
        connection.send(self._topics.full(PROBE), self.probe(0), answered=denials.append)
        try:
            await connection.subscribe(self._topics.full("in/none"))
        except aiomqtt.MqttError:
            if connection.is_open or not denials:
                raise
            self.probe_denial = f"the broker drops a client that writes {self._topics.full(PROBE)}"
        if denial := next(filter(None, denials), None):
            self.probe_denial = denial.cause

    def _other_online(self, payload: object) -> str | None:
        """The id of another daemon, if `payload` is its status and says that it is online."""
        match _decoded(payload):
            case {"state": "online", "run": str(run)} if run != self._run:
                return run[:40]
        return None

    def _refusal(self, run: str) -> CannotServeError:
        return CannotServeError(
            f'another phasewised (run {run}) is already advising the vehicle "{self._topics.vehicle}" on this broker. '
            "End that one first, or give this one another --vehicle."
        )
