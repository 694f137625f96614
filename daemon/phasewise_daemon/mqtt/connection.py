"""One connection to a broker, which hands over messages in batches and waits to acknowledge them.

aiomqtt acknowledges a message before its user has seen it, and hides the broker's limits and reason codes. So this
class drives a paho client from the event loop, through paho's interface for outside loops.
"""

import asyncio
import contextlib
import select
import socket
import ssl
import threading
from collections.abc import Callable, Sequence
from typing import Any, Self, TypeVar

import aiomqtt
import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from phasewise_daemon.mqtt.access import Access
from phasewise_daemon.mqtt.terms import BrokerLimits, ConnectRefusedError, Delivery, Denial, NoAnswerError

__all__ = ["Connection", "Delivery", "NoAnswerError"]

T = TypeVar("T")
Answered = Callable[[Denial | None], object]

_BATCH = 128
_MOST_READS = 512
_BATCH_BYTES = 1 << 20
_LONGEST_CATCH_UP = 1.0
_NOT_MQTT = "the other side does not speak MQTT"
_QUICK_ACK: int | None = getattr(socket, "TCP_QUICKACK", None)
_CORK: int | None = getattr(socket, "TCP_CORK", None)


class Connection:
    """A client that connects once. `receive` gets each batch, and must pass it to `acknowledge` once it is safe.

    A broker that speaks MQTT 5 is told to drop packets of more than twice `max_payload`, which would take too much
    memory.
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
        self.mqtt5 = mqtt5
        self.resumed = False  # whether the broker had kept a session
        self.limits = BrokerLimits()
        self.on_denial: Callable[[str, Denial], object] = lambda _topic, _denial: None
        self._access, self._receive = access, receive
        self._loop = asyncio.get_running_loop()
        self._patience = 2 * access.keepalive
        self._accepted: asyncio.Future[None] = self._loop.create_future()
        self._ended: asyncio.Future[aiomqtt.MqttError] = self._loop.create_future()
        self._questions: dict[int | None, asyncio.Future[list[ReasonCode]]] = {}
        self._socket: socket.socket | None = None
        self._held: dict[str, tuple[bytes, bool, Answered | None]] = {}
        self._unconfirmed: dict[int, tuple[str, Answered | None]] = {}
        self._answers: list[tuple[int, ReasonCode]] = []
        self._batch: list[Delivery] = []
        self._batch_bytes = self._batches = 0
        self._readable = select.poll()
        self._last_heard = self._last_sent = 0.0
        self._full_since: float | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._session = _session(persistent, max_payload) if mqtt5 else {}
        self._client = client = paho.Client(
            CallbackAPIVersion.VERSION2,
            identifier,
            clean_session=None if mqtt5 else not persistent,
            protocol=paho.MQTTv5 if mqtt5 else paho.MQTTv311,
            reconnect_on_failure=False,
            manual_ack=True,
        )
        client.connect_timeout = self._patience
        if access.username is not None:
            client.username_pw_set(access.username, access.password)
        if (context := access.context()) is not None:
            client.tls_set_context(context)
        if will is not None:
            client.will_set(will.topic, will.payload, will.qos, will.retain)

    @property
    def behind_for(self) -> float:
        """For how many seconds messages have been arriving faster than they are read."""
        return 0.0 if self._full_since is None else self._last_heard - self._full_since

    @property
    def is_open(self) -> bool:
        return not self._ended.done()

    async def __aenter__(self) -> Self:
        """Connects. Raises MqttError."""
        # A name lookup or a TLS handshake can hang, and a daemon thread does not keep the process from ending.
        threading.Thread(target=self._open, name="connect", daemon=True).start()
        await self._answer(self._accepted, None)
        return self

    async def __aexit__(self, *_: object) -> None:
        """Leaves in good order, so that the broker drops the will."""
        if self._socket is not None:
            self._client.disconnect()
        self.abandon()

    async def subscribe(self, wildcard: str, qos: int = 0) -> list[ReasonCode]:
        """The broker's answer. Raises MqttError if there is none."""
        return await self._ask(lambda: self._client.subscribe(wildcard, qos)[1])

    async def unsubscribe(self, wildcard: str) -> bool:
        """Whether the subscription existed, as far as the broker says. Raises MqttError if it does not answer."""
        return all(reason.value == 0 for reason in await self._ask(lambda: self._client.unsubscribe(wildcard)[1]))

    def send(self, topic: str, payload: bytes, *, retain: bool = False, answered: Answered | None = None) -> None:
        """Publishes without waiting, at QoS 1 and retained as far as the broker allows.

        While the broker lags, only each topic's newest message is kept. `answered` gets None once the broker has taken
        the message, or the reason why it has not.
        """
        if denial := self.limits.denial(topic, payload):
            self._held.pop(topic, None)
            self._tell(topic, answered, denial)
            return
        self._held[topic] = payload, retain and self.limits.retains, answered
        self._flush()

    def acknowledge(self, batch: Sequence[Delivery]) -> None:
        together = len(batch) > 1
        if together:
            self._set_option(_CORK, 1)
        for delivery in batch:
            if delivery.packet_id and self._socket is not None:
                self._client.ack(delivery.packet_id, 1)
                self._last_sent = self._last_heard
        if together:
            self._set_option(_CORK, 0)
        self._flush()

    async def confirmed(self) -> None:
        """Waits until the broker has answered all that was sent, or is gone."""
        while (self._unconfirmed or self._held) and not self._ended.done():
            await asyncio.sleep(0.001)

    async def caught_up(self, idle_topic: str) -> None:
        """Waits until an answer comes with no message before it: what the broker had kept has then arrived.

        paho has no ping to call, so the question is a subscription to `idle_topic`, on which nothing is ever sent.
        """
        before = None
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_LONGEST_CATCH_UP):
                while before != self._batches:
                    before = self._batches
                    await self.subscribe(idle_topic)

    async def lost(self) -> str:
        """Waits until the connection ends, and gives the cause."""
        return str(await asyncio.shield(self._ended))

    def abandon(self) -> None:
        """Closes the socket without a word, so that the broker publishes the will."""
        self._end(aiomqtt.MqttError("the connection was closed"))

    async def _ask(self, send: Callable[[], int | None]) -> list[ReasonCode]:
        answer: asyncio.Future[list[ReasonCode]] = self._loop.create_future()
        if self._socket is not None:
            self._questions[send()] = answer
            self._flush()
        return await self._answer(answer, self._patience)

    async def _answer(self, answer: "asyncio.Future[T]", patience: float | None) -> T:
        """Waits for `answer`, and for `patience` seconds at most if the broker sends nothing at all."""
        either: list[asyncio.Future[Any]] = [answer, self._ended]
        while not answer.done():
            if self._ended.done():
                raise self._ended.result()
            heard = self._last_heard
            done, _ = await asyncio.wait(either, timeout=patience, return_when=asyncio.FIRST_COMPLETED)
            if not done and heard == self._last_heard:
                raise NoAnswerError("the broker does not answer")
        return answer.result()

    def _open(self) -> None:
        address, error = self._access.address, None
        try:
            self._client.connect(address.host, address.port, self._access.keepalive, **self._session)
        except (OSError, ValueError) as failure:
            error = NoAnswerError(str(failure))
        with contextlib.suppress(RuntimeError):  # The loop is closed if the program ended meanwhile.
            self._loop.call_soon_threadsafe(self._start, error)

    def _start(self, error: aiomqtt.MqttError | None) -> None:
        client, opened = self._client, self._client.socket()
        if error is not None or self._ended.done() or not isinstance(opened, socket.socket):
            if opened is not None:
                opened.close()
            self._end(error or aiomqtt.MqttError("the broker closed the connection"))
            return
        self._socket = opened
        client.on_connect, client.on_disconnect = self._on_connect, self._on_disconnect
        client.on_message, client.on_publish = self._on_message, self._on_publish
        client.on_subscribe = client.on_unsubscribe = self._on_answer
        client.on_socket_close = lambda *_: self._stop_watching()
        # Without this, each small packet waits some 40 ms for the acknowledgement of the one before.
        self._set_option(socket.TCP_NODELAY, 1)
        self._readable.register(opened, select.POLLIN)
        self._loop.add_reader(opened.fileno(), self._on_readable)
        self._last_heard = self._last_sent = self._loop.time()
        self._keep_alive()

    def _end(self, error: aiomqtt.MqttError) -> None:
        if not self._ended.done():
            self._ended.set_result(error)
        if self._timer is not None:
            self._timer.cancel()
        if (opened := self._socket) is not None:
            self._stop_watching()
            opened.close()

    def _stop_watching(self) -> None:
        if self._socket is not None:
            self._loop.remove_reader(self._socket.fileno())
            self._loop.remove_writer(self._socket.fileno())
            self._socket = None

    def _set_option(self, option: int | None, value: int) -> None:
        if option is not None and self._socket is not None:
            with contextlib.suppress(OSError):
                self._socket.setsockopt(socket.IPPROTO_TCP, option, value)

    def _flush(self) -> None:
        limits = self.limits
        while self._held and len(self._unconfirmed) < limits.unconfirmed and self._socket is not None:
            if not limits.qos and self._client.want_write():
                break
            topic = next(iter(self._held))
            payload, retain, answered = self._held.pop(topic)
            sending = self._client.publish(topic, payload, limits.qos, retain)
            self._last_sent = self._loop.time()
            if limits.qos:
                self._unconfirmed[sending.mid] = topic, answered
            else:
                self._tell(topic, answered, None)
        if self._held and self._full_since is not None and self._socket is not None and not self._client.want_write():
            # The broker's answers wait behind a backlog. A retained message is soon replaced, so it can do without one.
            for topic in [topic for topic, (_, retain, _) in self._held.items() if retain]:
                self._client.publish(topic, self._held.pop(topic)[0], 0, retain=True)
        if self._socket is not None and self._client.want_write():
            self._loop.add_writer(self._socket.fileno(), self._on_writable, self._socket.fileno())

    def _tell(self, topic: str, answered: Answered | None, denial: Denial | None) -> None:
        if denial is not None:
            self.on_denial(topic, denial)
        if answered is not None:
            answered(denial)

    def _on_writable(self, descriptor: int) -> None:
        self._loop.remove_writer(descriptor)
        self._client.loop_write()
        self._flush()

    def _on_readable(self) -> None:
        self._last_heard = self._loop.time()
        is_full = self._read_batch()
        self._full_since = (self._full_since or self._last_heard) if is_full else None
        if is_full and self._holds_decrypted():
            self._loop.call_soon(self._on_readable)
        batch, self._batch, self._batch_bytes = self._batch, [], 0
        answers, self._answers = self._answers, []
        for packet_id, reason in answers:
            if sent := self._unconfirmed.pop(packet_id, None):
                self._tell(*sent, Denial.of(sent[0], reason) if reason.is_failure else None)
        if batch:
            self._batches += 1
            self._receive(self, batch)
        self._flush()
        # A broker without TCP_NODELAY holds its next packet until the last is acknowledged, which Linux puts off
        # for 40 ms. The option does not last, so it is set after every read.
        self._set_option(_QUICK_ACK, 1)

    def _read_batch(self) -> bool:
        """Reads the packets that are waiting. True if it stopped because the batch is full."""
        for _ in range(_MOST_READS):
            try:
                is_garbled = self._client.loop_read() == paho.MQTT_ERR_PROTOCOL
            except Exception:  # paho raises many kinds on a stream that breaks the protocol.
                is_garbled = True
            if is_garbled:
                self._end(aiomqtt.MqttError(_NOT_MQTT))
                answered = {packet_id for packet_id, _ in self._answers}
                if sent := next((each for key, each in self._unconfirmed.items() if key not in answered), None):
                    self._tell(*sent, Denial.garbled(sent[0]))
            if self._socket is None or not (self._holds_decrypted() or self._readable.poll(0)):
                return False
            if len(self._batch) >= _BATCH or self._batch_bytes >= _BATCH_BYTES:
                break
        return True

    def _holds_decrypted(self) -> bool:
        """Whether TLS holds bytes that the event loop cannot see."""
        return isinstance(self._socket, ssl.SSLSocket) and self._socket.pending() > 0

    def _keep_alive(self) -> None:
        """Pings when either side has been silent, and gives up a broker that stays so.

        paho insists on its ping's answer, which a backlog delays, so it is not asked while messages flow both ways.
        """
        now, period = self._loop.time(), self._client.keepalive or self._access.keepalive
        if self._readable.poll(0):
            self._last_heard = now  # It is this process that has paused, not the broker.
        if now - self._last_heard >= self._patience:
            self._end(NoAnswerError(f"the broker has been silent for {self._patience:g} s"))
            return
        if self._accepted.done() and now - min(self._last_heard, self._last_sent) >= period:
            self._client.loop_misc()
            # paho has its own clocks, by which the ping may not be due for another moment.
            self._last_sent = max(self._last_sent, now - period * 0.9)
            self._flush()
        if not self._ended.done():
            self._timer = self._loop.call_later(min(period / 10, 1), self._keep_alive)

    def _on_connect(self, _client: Any, _data: Any, flags: Any, reason: ReasonCode, announced: Any) -> None:
        if reason.is_failure:
            self._end(ConnectRefusedError(reason))
        elif not self._accepted.done():
            self.resumed, self.limits = flags.session_present, BrokerLimits.of(announced)
            self._accepted.set_result(None)

    def _on_disconnect(self, _client: Any, _data: Any, flags: Any, reason: ReasonCode, _properties: Any) -> None:
        if flags.is_disconnect_packet_from_server:
            self._end(aiomqtt.MqttError(f"the broker closed the connection: {reason}"))
        elif reason == "Keep alive timeout":
            self._end(NoAnswerError(f"the broker has been silent for {self._patience:g} s"))
        else:
            # paho gives the cause to the caller of the read or write that failed, just after this.
            self._loop.call_soon(self._end, aiomqtt.MqttError("the broker closed the connection"))

    def _on_message(self, _client: Any, _data: Any, message: paho.MQTTMessage) -> None:
        self._batch_bytes += len(message.payload)
        packet_id = message.mid if message.qos else 0
        self._batch.append(
            Delivery(message.topic, bytes(message.payload), bool(message.retain), bool(message.dup), packet_id)
        )

    def _on_publish(self, _client: Any, _data: Any, packet_id: int, reason: ReasonCode, _properties: Any) -> None:
        if self.limits.qos:
            self._answers.append((packet_id, reason))

    def _on_answer(self, _client: Any, _data: Any, packet_id: int, reasons: list[ReasonCode], _more: Any) -> None:
        if (answer := self._questions.pop(packet_id, None)) is not None:
            answer.set_result(reasons)


def _session(persistent: bool, max_payload: int) -> dict[str, Any]:
    """The arguments of paho's `connect` for MQTT 5."""
    properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
    properties.SessionExpiryInterval = 0xFFFFFFFF if persistent else 0
    # Otherwise mosquitto sends 20 messages ahead and queues 1000, so that a pause of 0.1 s in a flood loses reports.
    properties.ReceiveMaximum = 60_000
    properties.MaximumPacketSize = 2 * max_payload
    return {"clean_start": not persistent, "properties": properties}
