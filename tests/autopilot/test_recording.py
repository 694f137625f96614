from pathlib import Path

import pytest
from pymavlink import mavutil
from pymavlink.dialects.v20 import ardupilotmega
from structlog.testing import capture_logs

from phasewise.errors import InputError
from phasewise_daemon.autopilot.recording import TlogRecorder


def text_frame(text):
    codec = ardupilotmega.MAVLink(None, 1, 1)
    return codec.statustext_encode(4, text.encode()).pack(codec)


def test_pymavlink_reads_the_frames_of_two_runs_without_the_noise_between_them(tmp_path):
    path, second = tmp_path / "flight.tlog", text_frame("second")
    with TlogRecorder(path) as recorder:
        recorder.write(b"noise" + text_frame("first") + second[:7], 1_700_000_000.25)
        assert path.stat().st_size == 8 + len(text_frame("first"))
        recorder.write(second[7:], 1_700_000_000.5)
    with TlogRecorder(path) as recorder:
        recorder.write(text_frame("third"), 1_700_000_009)
    log = mavutil.mavlogfile(str(path))
    read = [(message.text, message._timestamp - 1_700_000_000) for message in iter(log.recv_msg, None)]
    log.close()
    assert read == [("first", 0.25), ("second", 0.5), ("third", 9)]


def test_a_file_that_cannot_be_opened_is_named(tmp_path):
    with pytest.raises(InputError, match=r"flight\.tlog: cannot be written"):
        TlogRecorder(tmp_path / "missing" / "flight.tlog")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs Linux's /dev/full")
def test_a_full_disk_ends_the_recording_with_one_warning():
    with capture_logs() as logged, TlogRecorder(Path("/dev/full")) as recorder:
        for second in range(3):
            recorder.write(text_frame("text"), second)
    assert [entry["event"] for entry in logged] == ["the recording has stopped"]
