"""Whether the daemon hears its senders, and whether the broker may have lost some of their reports.

A broker grants a subscription that its access list then starves, so the daemon sends itself a probe on `in/probe`.
A broker that is killed comes back with the session as it last saved it, and says nothing of what came after. But
mosquitto publishes its version once, as it starts, so the restored session receives that as a live message.
"""

import asyncio
import time
from collections.abc import Callable

import aiomqtt
import structlog

from phasewise_daemon.core.limits import MAX_PAYLOAD_BYTES
from phasewise_daemon.core.messages import PROBE
from phasewise_daemon.live.rival import CLAIM, Rivals
from phasewise_daemon.mqtt.connection import Connection
from phasewise_daemon.mqtt.terms import Delivery, Denial
from phasewise_daemon.mqtt.topics import Topics

log = structlog.get_logger()

_VERSION = "$SYS/broker/version"
_PROBE_AFTER = 5.0  # Seconds without a message.
_PROBE_PATIENCE = 1.0
_LAST_PACKET_ID = 65_535
_KEPT_NOTHING = "The broker kept nothing from while the daemon was away"
DROPPED = (
    f"The broker dropped a message, as it does past its queue's limit or at twice the limit of {MAX_PAYLOAD_BYTES:,} "
    "bytes for a payload"
)


class Hearing:
    """The daemon's checks on the way in. `lost` is called with the cause whenever reports may be missing.

    `deafness` says why no report can arrive, and `doubt` why it is not known whether one can.
    """

    def __init__(self, topics: Topics, rivals: Rivals, lost: Callable[[str], None], *, has_past: bool) -> None:
        self.deafness: str | None = None
        self.doubt: str | None = None
        self._topics, self._rivals, self._lost = topics, rivals, lost
        self._probe_topic, self._claim_topic = topics.full(PROBE), topics.full(CLAIM)
        self._was_away = has_past
        self._asks_more, self._has_had_version = True, False
        self._ever_heard = False
        self._heard_at = self._probed_at = 0.0
        # Of the present connection.
        self._version: bytes | None = None
        self._packet_id = 0
        self._skipped_an_id = False
        self._probe_taken_at: float | None = None
        self._probe_is_out = False

    def meet(self, connection: Connection) -> None:
        """Begins with a new connection, before its first message."""
        self._version, self._packet_id, self._skipped_an_id, self._probe_is_out = None, 0, False, False
        if self._was_away and not connection.resumed:
            self._lost(_KEPT_NOTHING)

    async def subscribe(self, connection: Connection) -> None:
        """Subscribes to what these checks read. They do without what the broker refuses."""
        if connection.mqtt5 and self._asks_more:
            try:
                # A daemon that is killed as it connects leaves a session that holds nothing, and no note of the gap.
                if not await connection.unsubscribe(self._claim_topic) and self._was_away and connection.resumed:
                    self._lost(_KEPT_NOTHING)
                await connection.subscribe(_VERSION, qos=1)
            except aiomqtt.MqttError:
                self._asks_more = self._has_had_version  # Some brokers drop a client for asking.
                raise
        await connection.subscribe(self._claim_topic)

    def takes(self, delivery: Delivery) -> bool:
        """Looks at each delivery. True if it is meant for these checks, and so is no sender's message."""
        if packet_id := delivery.packet_id:
            self._skipped_an_id |= self._packet_id not in (0, (packet_id - 1) or _LAST_PACKET_ID)
            self._packet_id = packet_id
        topic = delivery.topic
        if topic == self._claim_topic:
            if self._rivals.hear(delivery.payload, retained=delivery.retained):
                self._lost("Another daemon has used the session")
        elif topic == _VERSION:
            self._version, self._has_had_version = delivery.payload, True
            if not delivery.retained and self._was_away:
                self._lost("The broker has restarted")
        else:
            self._heard_at, self._ever_heard = time.monotonic(), True
            was_deaf, self.deafness, self.doubt = self.deafness, None, None
            if was_deaf:
                self._lost("The daemon could not read its topics for a time")
        # Mosquitto numbers a client's messages in turn, those that it drops included.
        if self._skipped_an_id and self._version is not None and self._version.startswith(b"mosquitto"):
            self._skipped_an_id = False
            self._lost(DROPPED)
        return topic in (self._probe_topic, self._claim_topic, _VERSION)

    async def settle(self, connection: Connection, t: float) -> None:
        """Judges the time away and the way in, once all that the broker had kept has arrived."""
        if self._was_away and connection.resumed and (self._version is None or not connection.limits.qos):
            self._lost("The daemon was away, and this broker does not show that it kept everything")
        self._was_away = True
        self._probe(connection, t)
        while self._probe_is_out and connection.is_open:
            await asyncio.sleep(0.001)
            self._judge_probe(connection)

    def check(self, connection: Connection, t: float) -> None:
        """Probes again after a silence. Call it about twice a second."""
        if self._probe_is_out:
            self._judge_probe(connection)
        elif time.monotonic() - max(self._heard_at, self._probed_at) >= _PROBE_AFTER:
            self._probe(connection, t)

    def _probe(self, connection: Connection, t: float) -> None:
        def answered(denial: Denial | None) -> None:
            self._probe_taken_at = time.monotonic()
            self._rivals.probe_denial = denial.cause if denial else None

        self._probed_at, self._probe_taken_at, self._probe_is_out = time.monotonic(), None, True
        if self._rivals.probe_denial is None:
            connection.send(self._probe_topic, self._rivals.probe(t), answered=answered)

    def _judge_probe(self, connection: Connection) -> None:
        taken_at, denial = self._probe_taken_at, self._rivals.probe_denial
        if self._heard_at > self._probed_at:
            self._probe_is_out = False
        elif denial or (taken_at is not None and time.monotonic() - taken_at > _PROBE_PATIENCE):
            self._probe_is_out = False
            wildcard = self._topics.full("in/#")
            if denial is None and connection.mqtt5 and connection.limits.qos:
                if self.deafness is None:
                    log.error("no report can arrive: the access list denies reading", topic=wildcard)
                self.deafness = f"the broker's access list (acl_file) denies reading {wildcard}, so no report arrives"
            elif not self._ever_heard:
                # Only a reason code tells a probe that may not be written from one that may not be read.
                cause = denial or "its probe did not come back"
                if self.doubt is None:
                    log.warning("the way in cannot be checked", topic=wildcard, cause=cause)
                self.doubt = f"No message has arrived yet, and the daemon may be unable to read {wildcard}: {cause}."
