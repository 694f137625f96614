import random

import pytest

from phasewise_daemon.mqtt.framing import Framer

PUBACK = b"\x40\x02\x00\x07"
PINGRESP = b"\xd0\x00"
# The lengths 321 and 2,097,152 are spelled as in MQTT 3.1.1, section 2.2.3.
SMALL = b"\x32\xc1\x02\x00\x01a\x00\x09".ljust(3 + 321, b"s")
HUGE = b"\x32\x80\x80\x80\x01\x00\x01a\x00\x0a".ljust(5 + 2_097_152, b"h")


@pytest.mark.parametrize("longest_read", [1, 7, 1000])
def test_packets_come_out_whole_however_the_stream_is_split(longest_read):
    stream, framer, chance = PUBACK + SMALL + PINGRESP + SMALL, Framer(1000), random.Random(1)
    out, position = b"", 0
    while position < len(stream):
        size = chance.randint(1, longest_read)
        out += framer.feed(stream[position : position + size])
        position += size
        assert len(out) in (0, 4, 328, 330, 654)
    assert out == stream


@pytest.mark.parametrize("read", [999, 32768, 10**7])
def test_an_oversized_packet_keeps_its_topic_and_identifier_and_is_still_too_long(read):
    stream, framer = HUGE + SMALL, Framer(1000)
    out = b"".join(framer.feed(stream[start : start + read]) for start in range(0, len(stream), read))
    cut = out.removesuffix(SMALL)
    assert cut[1] - 128 + 128 * (cut[2] - 128) + 128**2 * cut[3] == len(cut) - 4
    assert cut[4:].rstrip(b"h") == b"\x00\x01a\x00\x0a"
    assert 1000 < cut.count(b"h") < 70_000
