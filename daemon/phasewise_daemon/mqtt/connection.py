"""One connection to a broker: an aiomqtt client that hands over messages in batches, and waits to acknowledge them.

aiomqtt acknowledges a message before its user has seen it, queues without a bound, and takes several turns of the
event loop for each message in or out. This class keeps its connecting and subscribing, and replaces those parts.
It is the only code that touches the private side of aiomqtt and of the paho client beneath it.
"""

import asyncio
import contextlib
import io
import socket
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import aiomqtt
from paho.mqtt.client import MQTTMessage

from phasewise_daemon.mqtt.access import Access
from phasewise_daemon.mqtt.framing import Framer

__all__ = ["Connection", "Delivery"]

# More than a TLS record, so that no decrypted bytes stay behind where the event loop cannot see them.
_READ_SIZE = 32 * 1024
_MAX_UNCONFIRMED = 16
_KEEPALIVE_CHECK = 0.25
_LONGEST_CATCH_UP = 1.0


@dataclass(frozen=True, slots=True)
class Delivery:
    """`retained`: from the broker's store, not from a sender just now. `resent`: it may have come before."""

    topic: str
    payload: bytes
    retained: bool = False
    resent: bool = False
    packet_id: int = 0  # 0 at QoS 0, which needs no acknowledgement.


class Connection(aiomqtt.Client):
    """`receive` is called with each batch, and must pass it to `acknowledge` once it is safe.

    A payload longer than `max_payload` arrives cut short, but still longer than that.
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
    ) -> None:
        super().__init__(**access.client_options(), identifier=identifier, clean_session=not persistent, will=will)
        self.resumed = False
        self._receive = receive
        self._framer = Framer(max_payload)
        self._packets = io.BytesIO()
        self._batch: list[Delivery] = []
        self._held: dict[str, tuple[bytes, bool]] = {}
        self._unconfirmed = 0
        self._heard = False
        self._abandoned = False
        self._read_socket = self._client._sock_recv
        self._client._sock_recv = self._read_packets  # type: ignore[method-assign]
        self._client.manual_ack_set(True)
        self._client.disable_logger()
        self._client.connect_timeout = self.timeout
        # Without these callbacks paho writes at once, instead of two turns of the event loop later.
        self._client.on_socket_register_write = None
        self._client.on_socket_unregister_write = None

    def send(self, topic: str, payload: bytes, *, retain: bool = False) -> None:
        """Publishes at QoS 1 without waiting. While the broker lags, only each topic's newest message is kept."""
        self._held[topic] = payload, retain
        self._flush()

    def acknowledge(self, batch: Sequence[Delivery]) -> None:
        for delivery in batch:
            if delivery.packet_id:
                self._client.ack(delivery.packet_id, 1)
        self._flush()

    async def confirmed(self) -> None:
        """Waits until the broker has all that was sent, or is gone."""
        while (self._unconfirmed or self._held) and not self._disconnected.done():
            await asyncio.sleep(0.005)

    async def caught_up(self) -> None:
        """Waits until a ping comes back with no message before it: what the broker had kept has then arrived."""
        end = self._loop.time() + _LONGEST_CATCH_UP
        self._heard = True
        while self._heard and self._loop.time() < end and not self._disconnected.done():
            self._heard = False
            self._client._send_pingreq()
            while self._client._ping_t and not self._disconnected.done():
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
            if not (data := self._read_socket(_READ_SIZE)):
                raise ConnectionError("the broker closed the connection")
            packets = self._framer.feed(data)
            self._packets = io.BytesIO(packets)
            while self._packets.tell() < len(packets) and self._client.socket() is not None:
                self._client.loop_read()
        except BlockingIOError:
            return
        except Exception as error:  # paho raises many kinds on a stream that breaks the protocol.
            self._fail(error)
        if self._batch:
            batch, self._batch = self._batch, []
            self._heard = True
            self._receive(self, batch)
        self._flush()

    def _read_packets(self, bufsize: int) -> bytes:
        if not (data := self._packets.read(bufsize)):
            raise BlockingIOError
        return data

    def _fail(self, error: Exception) -> None:
        self._client._sock_close()
        future = self._disconnected if self._connected.done() else self._connected
        if not future.done():
            future.set_exception(aiomqtt.MqttError(str(error)))

    def _on_connect(self, client: Any, userdata: Any, flags: Any, reason_code: Any, properties: Any = None) -> None:
        self.resumed = flags.session_present
        super()._on_connect(client, userdata, flags, reason_code, properties)

    def _on_message(self, client: Any, userdata: Any, message: MQTTMessage) -> None:
        topic = message._topic.decode(errors="replace")
        packet_id = message.mid if message.qos else 0
        self._batch.append(Delivery(topic, bytes(message.payload), bool(message.retain), bool(message.dup), packet_id))

    def _on_publish(self, client: Any, userdata: Any, mid: int, reason_code: Any, properties: Any) -> None:
        self._unconfirmed -= 1

    def _on_socket_open(self, client: Any, userdata: Any, sock: Any) -> None:
        """Nothing: the thread that connects is still writing to the socket."""

    def _client_connect(self) -> None:
        super()._client_connect()
        with contextlib.suppress(RuntimeError):  # The loop is closed if the program ended meanwhile.
            self._loop.call_soon_threadsafe(self._start_reading)

    def _start_reading(self) -> None:
        if self._abandoned:
            self._client._sock_close()
        elif isinstance(sock := self._client.socket(), socket.socket):
            self._loop.add_reader(sock.fileno(), self._on_readable)
            self._misc_task = self._loop.create_task(self._keep_alive())

    def _on_socket_close(self, client: Any, userdata: Any, sock: Any) -> None:
        if sock.fileno() >= 0:
            self._loop.remove_writer(sock.fileno())
        super()._on_socket_close(client, userdata, sock)

    async def _keep_alive(self) -> None:
        while not self._client.loop_misc():
            self._flush()
            await asyncio.sleep(_KEEPALIVE_CHECK)
