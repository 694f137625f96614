"""One connection to a broker: an aiomqtt client that hands over messages in batches, and waits to acknowledge them.

aiomqtt acknowledges a message before its user has seen it, queues without a bound, and takes several turns of the
event loop for each message in or out. This class keeps its connecting, subscribing and publishing, and replaces the
rest. It is the only code that touches the private side of aiomqtt and of the paho client beneath it.
"""

import asyncio
import contextlib
import io
import socket
import struct
from collections.abc import Awaitable, Callable, Sequence
from typing import Any, TypeVar

import aiomqtt
from paho.mqtt.client import PUBACK
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from phasewise_daemon.mqtt.access import Access
from phasewise_daemon.mqtt.framing import Delivery, Framer

__all__ = ["Connection", "Delivery", "NoAnswerError"]

T = TypeVar("T")

# More than a TLS record, so that no decrypted bytes stay behind where the event loop cannot see them.
_READ_SIZE = 17 * 1024
_MAX_UNCONFIRMED = 16
_PUBACK = struct.Struct("!BBH")  # The type, the length and the packet's identifier.
_LONGEST_CATCH_UP = 1.0
_QUICK_ACK: int | None = getattr(socket, "TCP_QUICKACK", None)


def _session(persistent: bool, mqtt5: bool) -> dict[str, Any]:
    if not mqtt5:
        return {"clean_session": not persistent}
    properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
    properties.SessionExpiryInterval = 0xFFFFFFFF if persistent else 0
    # Otherwise mosquitto sends 20 messages ahead and queues 1000, so that a pause of 0.1 s in a flood loses reports.
    properties.ReceiveMaximum = 60_000
    return {"protocol": aiomqtt.ProtocolVersion.V5, "clean_start": not persistent, "properties": properties}


class NoAnswerError(aiomqtt.MqttError):
    """As opposed to a refusal."""


class Connection(aiomqtt.Client):
    """`receive` is called with each batch, and must pass it to `acknowledge` once it is safe.

    A payload longer than `max_payload` may arrive cut short, but still longer than that.
    """

    def __init__(
        self,
        access: Access,
        receive: Callable[["Connection", list[Delivery]], None],
        *,
        max_payload: int,
        identifier: str,
        persistent: bool,
        will: aiomqtt.Will | None = None,
        mqtt5: bool = False,
    ) -> None:
        super().__init__(**access.client_options(), **_session(persistent, mqtt5), identifier=identifier, will=will)
        self.resumed = False
        self.reached = False  # whether anything listens at the broker's address
        self._receive = receive
        self._framer = Framer(max_payload, mqtt5=mqtt5)
        self._for_paho = io.BytesIO()
        self._held: dict[str, tuple[bytes, bool]] = {}
        self._unconfirmed = 0
        self._batches = 0
        self._last_heard = 0.0
        self._full_since: float | None = None
        self._tls = access.address.tls
        self._abandoned = False
        self._read_socket = self._client._sock_recv
        self._client._sock_recv = self._read_for_paho  # type: ignore[method-assign]
        self._client.disable_logger()
        self._client.connect_timeout = self.timeout
        # Without these callbacks paho writes at once, instead of two turns of the event loop later.
        self._client.on_socket_register_write = None
        self._client.on_socket_unregister_write = None

    @property
    def behind_for(self) -> float:
        """For how many seconds messages have been arriving faster than they are read."""
        return 0.0 if self._full_since is None else self._last_heard - self._full_since

    def send(self, topic: str, payload: bytes, *, retain: bool = False) -> None:
        """Publishes at QoS 1 without waiting. While the broker lags, only each topic's newest message is kept."""
        self._held[topic] = payload, retain
        self._flush()

    def acknowledge(self, batch: Sequence[Delivery]) -> None:
        # One write for them all, where paho's own `ack` makes one each.
        if packets := b"".join(_PUBACK.pack(PUBACK, 2, each.packet_id) for each in batch if each.packet_id):
            self._client._packet_queue(PUBACK, packets, 0, 0)
        self._flush()

    async def confirmed(self) -> None:
        """Waits until the broker has all that was sent, or is gone."""
        while (self._unconfirmed or self._held) and not self._disconnected.done():
            await asyncio.sleep(0.005)

    async def caught_up(self) -> None:
        """Waits until a ping comes back with no message before it: what the broker had kept has then arrived."""
        end = self._loop.time() + _LONGEST_CATCH_UP
        before = None
        while before != self._batches:
            before = self._batches
            self._client._send_pingreq()
            while self._client._ping_t:
                if self._disconnected.done() or self._loop.time() > end:
                    return
                await asyncio.sleep(0.001)

    async def lost(self) -> str:
        """Waits until the connection ends, and gives the cause."""
        await asyncio.wait([self._disconnected])
        return str(self._disconnected.exception() or "the broker closed the connection")

    def abandon(self) -> None:
        """Closes the socket without a word, so that the broker publishes the will."""
        self._abandoned = True
        self._client._sock_close()
        for future in (self._connected, self._disconnected):
            if future.done() and not future.cancelled():
                future.exception()

    def _flush(self) -> None:
        while self._held and self._unconfirmed < _MAX_UNCONFIRMED:
            topic = next(iter(self._held))
            payload, retain = self._held.pop(topic)
            self._unconfirmed += 1
            self._client.publish(topic, payload, 1, retain)
        if self._client.want_write() and (sock := self._client.socket()) is not None:
            self._loop.add_writer(sock.fileno(), self._on_writable, sock.fileno())

    def _on_writable(self, descriptor: int) -> None:
        self._loop.remove_writer(descriptor)
        self._client.loop_write()
        self._flush()

    def _on_readable(self) -> None:
        try:
            batch, others = self._framer.feed(self._read())
            self._for_paho = io.BytesIO(others)
            while self._for_paho.tell() < len(others) and self._client.socket() is not None:
                self._client.loop_read()
        except BlockingIOError:
            return
        except Exception as error:  # paho raises many kinds on a stream that breaks the protocol.
            self._fail(str(error))
            return
        if batch:
            self._batches += 1
            self._receive(self, batch)
        self._flush()
        if _QUICK_ACK is not None and isinstance(sock := self._client.socket(), socket.socket):
            # A broker without TCP_NODELAY holds its next packet until the last is acknowledged, which Linux puts off
            # for 40 ms. The option does not last, so it is set after every read.
            with contextlib.suppress(OSError):
                sock.setsockopt(socket.IPPROTO_TCP, _QUICK_ACK, 1)

    def _read(self) -> bytes:
        if not (data := self._read_socket(_READ_SIZE)):
            raise ConnectionError("the broker closed the connection")
        if self._tls:
            # Each read gives one record, which is as a rule one message.
            with contextlib.suppress(BlockingIOError):
                while len(data) < _READ_SIZE and (more := self._read_socket(_READ_SIZE)):
                    data += more
        self._last_heard = self._loop.time()
        self._full_since = None if len(data) < _READ_SIZE else self._full_since or self._last_heard
        return data

    def _read_for_paho(self, bufsize: int) -> bytes:
        if not (data := self._for_paho.read(bufsize)):
            raise BlockingIOError
        return data

    async def _keep_alive(self) -> None:
        """Any byte shows that the broker is there. paho would insist on the ping's answer, which a backlog delays."""
        self._last_heard = self._loop.time()
        while (left := self._last_heard + self.timeout - self._loop.time()) > 0:
            await asyncio.sleep(min(self._keepalive / 2, left))
            if self._connected.done() and not self._client.want_write():
                self._client._send_pingreq()
                self._flush()
        self._fail(f"the broker has been silent for {self.timeout:g} s", NoAnswerError)

    def _fail(self, cause: str, kind: type[aiomqtt.MqttError] = aiomqtt.MqttError) -> None:
        self._client._sock_close()
        future = self._disconnected if self._connected.done() else self._connected
        if not future.done():
            future.set_exception(kind(cause))

    async def _wait_for(self, fut: Awaitable[T], timeout: float | None) -> T:
        """Not by asyncio.wait_for, which in Python 3.11 can swallow a cancellation, and so a SIGTERM."""
        try:
            async with asyncio.timeout(timeout or self.timeout):
                return await fut
        except TimeoutError:
            raise NoAnswerError("the broker does not answer") from None

    def _client_connect(self) -> None:
        super()._client_connect()
        self.reached = True
        with contextlib.suppress(RuntimeError):  # The loop is closed if the program ended meanwhile.
            self._loop.call_soon_threadsafe(self._start_reading)

    def _start_reading(self) -> None:
        if self._abandoned:
            self._client._sock_close()
        elif isinstance(sock := self._client.socket(), socket.socket):
            self._loop.add_reader(sock.fileno(), self._on_readable)
            self._misc_task = self._loop.create_task(self._keep_alive())

    def _on_socket_open(self, client: Any, userdata: Any, sock: Any) -> None:
        """Nothing yet: the thread that connects is still writing to the socket."""

    def _on_socket_close(self, client: Any, userdata: Any, sock: Any) -> None:
        if sock.fileno() >= 0:
            self._loop.remove_writer(sock.fileno())
        super()._on_socket_close(client, userdata, sock)

    def _on_connect(self, client: Any, userdata: Any, flags: Any, reason_code: Any, properties: Any = None) -> None:
        self.resumed = flags.session_present
        super()._on_connect(client, userdata, flags, reason_code, properties)

    def _on_publish(self, client: Any, userdata: Any, mid: int, reason_code: Any, properties: Any) -> None:
        self._unconfirmed -= 1
