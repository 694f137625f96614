import math
import random
import struct

import pytest

from phasewise.errors import InputError
from phasewise_daemon import Advisor, Policy
from phasewise_daemon.autopilot.sources.dialect import KINDS_BY_NAME
from phasewise_daemon.autopilot.sources.frames import Decoder
from phasewise_daemon.autopilot.sources.tlog import read_tlog
from tests.autopilot.autopilot import COPTER_AUTO, Autopilot, Story, old_autopilot, record, v2


def numbered(count, autopilot=None):
    autopilot = autopilot or Autopilot()
    return [autopilot.pack(autopilot.mav.mission_current_encode(seq)) for seq in range(1, count + 1)]


def read(tmp_path, data):
    (tmp_path / "a.tlog").write_bytes(data)
    decoder = Decoder({"MISSION_CURRENT"})
    return [(round(t, 3), message.seq) for t, message in read_tlog(tmp_path / "a.tlog", decoder)], decoder.corrupt


@pytest.mark.parametrize("make", [Autopilot, old_autopilot])
def test_no_good_frame_is_lost_to_the_noise_around_it(make):
    rng, decoder = random.Random(1), Decoder({"MISSION_CURRENT"})
    noise = [b"\xfe\xff", b"\xfd\xf0\0", rng.randbytes(40), b"", numbered(1)[0][:-3]]
    stream = b"".join(rng.choice(noise) + frame for frame in numbered(300, make())) + bytes(300)
    heard = [each.seq for start in range(0, len(stream), 7) for each in decoder.feed(stream[start : start + 7])]
    assert heard == list(range(1, 301))


def test_a_signed_frame_is_read():
    autopilot = Autopilot()
    autopilot.mav.signing.secret_key, autopilot.mav.signing.sign_outgoing = bytes(32), True
    assert [each.seq for each in Decoder({"MISSION_CURRENT"}).feed(b"".join(numbered(2, autopilot)))] == [1, 2]


def test_a_log_survives_corrupt_frames_junk_and_a_torn_end(tmp_path):
    a, b, c, d, e = (record(t, frame) for t, frame in enumerate(numbered(5)))
    data = a + b[:-1] + bytes([b[-1] ^ 1]) + c + b"\xfe\xfdjunk" + d + e[:-4]
    assert read(tmp_path, data) == ([(0, 1), (2, 3), (3, 4)], 1)


@pytest.mark.parametrize(
    ("stamps", "times"),
    [
        ([0, 1, 9e8, 3, 4], [0, 1, 1, 3, 4]),
        ([0, 1, -9e8, 3, 4], [0, 1, 1, 3, 4]),
        ([-9e8, 1, 2, 3, 9e8], [0, 0, 1, 2, 2]),
        ([0, 1, -500, -499, -498], [0, 1, 1, 2, 3]),
        ([0, 1, 2, 3, 700], [0, 1, 2, 3, 3]),
        ([0, 100, 200, 9e6, 9e6 + 1], [0, 100, 200, 3800, 3801]),
    ],
)
def test_a_logs_time_neither_runs_back_nor_follows_a_damaged_stamp(tmp_path, stamps, times):
    heard, _ = read(tmp_path, b"".join(map(record, stamps, numbered(5))))
    assert [t for t, _ in heard] == times


@pytest.mark.parametrize(
    ("data", "message"), [(b"", "is empty"), (b"hello" * 9, "no MAVLink frame"), (b"".join(numbered(9)), "raw MAVLink")]
)
def test_a_file_that_is_no_log_is_refused(tmp_path, data, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, data)


def test_sound_frames_full_of_nonsense_give_only_messages_that_the_daemon_takes(example):
    rng, advisor = random.Random(2), Advisor(example, Policy())
    story = Story(Autopilot(armed=True, mode=COPTER_AUTO)).fly(3)
    kinds = [KINDS_BY_NAME[name] for name in sorted(story.bridge.wanted - {"HEARTBEAT"})]
    odd = [struct.pack("<f", value) for value in (math.nan, math.inf, -1e38, 1e-40, 0, 20)]
    for _ in range(1500):
        kind = rng.choice(kinds)
        payload = b"".join(rng.choice([*odd, rng.randbytes(4)]) for _ in range(64))[: kind.unpacker.size]
        body = struct.pack("<BBBBBBHB", len(payload), 0, 0, 0, 7, 1, kind.id, 0) + payload
        story.deliver([b"\xfd" + body + struct.pack("<H", v2.x25crc(body + bytes([kind.crc_extra])).crc)])
        story.now += 0.3
    for report in story.reports:
        advisor.take(report.topic, report.payload())
    assert len(story.on("candidates")) > 100
