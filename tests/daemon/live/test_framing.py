import random

import pytest

from phasewise_daemon.mqtt.framing import Delivery, Framer

PUBACK = b"\x40\x02\x00\x07"
PINGRESP = b"\xd0\x00"
# The lengths 321 and 2,097,152 are spelled as in MQTT 3.1.1, section 2.2.3.
RESENT = b"\x3a\xc1\x02\x00\x01a\x01\x09".ljust(3 + 321, b"s")
RETAINED_AT_QOS_0 = b"\x31\x07\x00\x03a/b{}"
HUGE = b"\x32\x80\x80\x80\x01\x00\x01a\x00\x0a".ljust(5 + 2_097_152, b"h")


def read(stream, longest_read):
    framer, chance = Framer(1000), random.Random(1)
    messages, others, position = [], b"", 0
    while position < len(stream):
        size = chance.randint(1, longest_read)
        more_messages, more_others = framer.feed(stream[position : position + size])
        messages, others, position = messages + more_messages, others + more_others, position + size
    return messages, others


@pytest.mark.parametrize("longest_read", [1, 7, 1000])
def test_packets_come_out_whole_however_the_stream_is_split(longest_read):
    assert read(PUBACK + RESENT + PINGRESP + RETAINED_AT_QOS_0, longest_read) == (
        [Delivery("a", b"s" * 316, resent=True, packet_id=265), Delivery("a/b", b"{}", retained=True)],
        PUBACK + PINGRESP,
    )


@pytest.mark.parametrize("longest_read", [999, 32768, 10**8])
def test_an_oversized_message_keeps_its_topic_and_identifier_and_is_still_too_long(longest_read):
    (cut, after), others = read(HUGE + PUBACK + RETAINED_AT_QOS_0, longest_read)
    assert (cut.topic, cut.packet_id, set(cut.payload)) == ("a", 10, set(b"h"))
    assert 1000 < len(cut.payload) < 70_000
    assert (after.payload, others) == (b"{}", PUBACK)


@pytest.mark.parametrize("stream", [b"\x30\xff\xff\xff\xff", b"\x30\x03\x00\x09a", b"\x32\x00", b"\x40\x80\x80\x7f"])
def test_a_stream_that_is_not_mqtt_ends_the_connection(stream):
    with pytest.raises(ConnectionError):
        Framer(1000).feed(stream)


def test_the_properties_of_an_mqtt_5_message_are_skipped():
    expiry = b"\x05\x02\x00\x00\x00\x3c"  # five bytes of properties: a message expiry of 60 s
    stream = b"\x32\x0d\x00\x01a\x00\x09" + expiry + b"{}" + b"\x30\x06\x00\x01b\x00[]"
    assert Framer(1000, mqtt5=True).feed(stream) == ([Delivery("a", b"{}", packet_id=9), Delivery("b", b"[]")], b"")
    with pytest.raises(ConnectionError):
        Framer(1000, mqtt5=True).feed(b"\x30\x06\x00\x01b\x09[]")
