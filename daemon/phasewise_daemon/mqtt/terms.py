"""What passes between a client and its broker: deliveries, the broker's limits, and its refusals."""

from dataclasses import dataclass

import aiomqtt
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

__all__ = ["BrokerLimits", "ConnectRefusedError", "Delivery", "Denial", "NoAnswerError"]

# Reason codes of MQTT 5, section 2.4.
_NOT_AUTHORIZED = 0x87
RETAIN_NOT_SUPPORTED = 0x9A
QOS_NOT_SUPPORTED = 0x9B

_PUBLISH_OVERHEAD = 10  # The most that a packet adds to a topic and a payload.


@dataclass(slots=True)
class Delivery:
    """A message. `retained`: from the broker's store, not from a sender just now. `resent`: it may have come before."""

    topic: str
    payload: bytes
    retained: bool = False
    resent: bool = False
    packet_id: int = 0  # 0 at QoS 0, which needs no acknowledgement.


@dataclass(frozen=True, slots=True)
class Denial:
    """Why a message was not published, as a phrase that names the broker's setting."""

    cause: str
    too_large: bool = False
    is_announced: bool = False  # by the broker's limits, so that the message was not even sent

    @classmethod
    def of(cls, topic: str, reason: ReasonCode) -> "Denial":
        if reason.value == _NOT_AUTHORIZED:
            return cls(f"the broker's access list (acl_file) denies writing {topic}: {reason}")
        return cls(f"the broker refuses {topic}: {reason}")

    @classmethod
    def garbled(cls, topic: str) -> "Denial":
        """Mosquitto answers with "packet too large", which MQTT does not allow there, and so paho cannot read."""
        cause = f"the broker's answer on {topic} is like mosquitto's to a packet too large for its message_size_limit"
        return cls(cause, too_large=True)


@dataclass(frozen=True, slots=True)
class BrokerLimits:
    """What a broker announces when it accepts a client. One that speaks MQTT 3.1.1 announces nothing."""

    qos: int = 1
    retains: bool = True
    packet_size: int | None = None
    unconfirmed: int = 16

    @classmethod
    def of(cls, announced: Properties | None) -> "BrokerLimits":
        return cls(
            min(getattr(announced, "MaximumQoS", 1), 1),
            bool(getattr(announced, "RetainAvailable", True)),
            getattr(announced, "MaximumPacketSize", None),
            min(getattr(announced, "ReceiveMaximum", 16), 16),
        )

    def denial(self, topic: str, payload: bytes) -> Denial | None:
        """Why the broker would drop the connection over this message, if it would."""
        if self.packet_size is None:
            return None
        size = len(topic.encode()) + len(payload) + _PUBLISH_OVERHEAD
        if size <= self.packet_size:
            return None
        cause = f"{topic} is too large for the broker, whose max_packet_size is {self.packet_size:,} bytes"
        return Denial(cause, too_large=True, is_announced=True)


class NoAnswerError(aiomqtt.MqttError):
    """The broker is not there or says nothing, as opposed to refusing."""


class ConnectRefusedError(aiomqtt.MqttError):
    """The broker has answered a connection with the reason `code`."""

    def __init__(self, reason: ReasonCode) -> None:
        super().__init__(f"the broker refuses the connection: {reason}")
        self.code: int = reason.value
