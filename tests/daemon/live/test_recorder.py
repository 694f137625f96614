"""The journal's files, written and read back in this process."""

import os
import threading
import time
from contextlib import closing

import pytest

import phasewise
from phasewise_daemon import Advisor
from phasewise_daemon.journal.downtime import boot, downtime
from phasewise_daemon.journal.folder import JournalFolder
from phasewise_daemon.journal.packets import Packets
from phasewise_daemon.journal.recorder import Recorder
from tests.brokers import DEADLINE, wait_until


@pytest.fixture
def new_advisor(model):
    library = phasewise.load(model)
    return lambda: Advisor(library, journal=True)


@pytest.fixture
def folder(tmp_path):
    return JournalFolder(tmp_path / "uav")


def fly(folder, new_advisor, times, max_bytes=10**8):
    """Resumes, reports the camera at each time, and gives what was found on the disk and the notices."""
    with closing(Recorder(folder, max_bytes, Packets())) as recorder:
        found, notices = recorder.resume(new_advisor)
        advisor, resumed_at = found.advisor, found.advisor.now
        recorder.begin(advisor, time.monotonic())
        advisor.take("in/phase", {"t": 0, "task": "cruise"})
        for t in times:
            advisor.take("in/component/camera", {"t": t, "state": "ok"})
            recorder.write(advisor, time.monotonic(), decided=False)
            recorder.tidy(advisor, time.monotonic())
        assert recorder.fault is None
    return resumed_at, found.lines, notices + advisor.caveats.warnings()


def test_after_hours_of_flight_only_the_last_minutes_are_read_back(folder, new_advisor):
    fly(folder, new_advisor, range(1, 5 * 3600 + 1))
    now, lines, _ = fly(folder, new_advisor, [])
    assert now == 5 * 3600
    assert lines < 3000


def test_the_oldest_files_make_room_and_other_files_are_left_alone(folder, new_advisor):
    folder.path.mkdir()
    (notes := folder.path / "journal-notes.jsonl").write_text("mine")
    fly(folder, new_advisor, range(1, 5001), max_bytes=200_000)
    assert 100_000 < sum(file.stat().st_size for file in folder.files()) <= 201_000
    assert notes.read_text() == "mine"
    assert fly(folder, new_advisor, [])[0] == 5000


@pytest.mark.parametrize("left", [b"", b'{"format": 1, "mod', b"\0" * 4096])
def test_a_new_file_that_a_power_cut_left_without_its_snapshot_is_passed_over(folder, new_advisor, left):
    fly(folder, new_advisor, [1, 2, 3])
    folder.next_file().write_bytes(left)
    now, _, notices = fly(folder, new_advisor, [])
    assert (now, notices) == (3, [])


def test_a_damaged_line_in_the_middle_is_skipped_with_a_warning(folder, new_advisor):
    fly(folder, new_advisor, [1, 2, 3])
    (file,) = folder.files()
    lines = file.read_bytes().split(b"\n")
    lines[3] = b"\0" * len(lines[3])
    file.write_bytes(b"\n".join(lines))
    now, _, (notice,) = fly(folder, new_advisor, [])
    assert now == 3
    assert "1 damaged" in notice


@pytest.mark.parametrize("spoil", [lambda data: data.replace(b"1", b"99", 1), lambda _: b"not a journal\n"])
def test_a_journal_of_a_later_format_or_of_none_is_set_aside(folder, new_advisor, spoil):
    fly(folder, new_advisor, [1, 2, 3])
    (file,) = folder.files()
    file.write_bytes(spoiled := spoil(file.read_bytes()))
    now, _, (notice, gap) = fly(folder, new_advisor, [])
    assert (now, "reports may be missing" in gap) == (0, True)
    assert "not used" in notice
    assert [each.read_bytes() for each in folder.path.glob("set-aside-*/*")] == [spoiled]


def test_writing_does_not_wait_for_a_sync_that_hangs_and_learns_when_it_fails(folder, new_advisor, monkeypatch):
    syncing, disk_answers = threading.Event(), threading.Event()

    def slow_then_failing(_descriptor):
        syncing.set()
        disk_answers.wait(DEADLINE)
        raise OSError(5, "Input/output error")

    def report(t):
        advisor.take("in/clock", {"t": t})
        recorder.write(advisor, 0.0, decided=False)
        return recorder.fault

    monkeypatch.setattr(os, "fsync", slow_then_failing)
    with closing(Recorder(folder, 10**8, Packets())) as recorder:
        recorder.begin(advisor := new_advisor(), 0.0)
        assert syncing.wait(DEADLINE)
        assert report(77) is None
        assert b"77" in folder.files()[0].read_bytes().splitlines()[-1]
        disk_answers.set()
        assert wait_until(lambda: report(advisor.now + 1)) == "Input/output error"


@pytest.mark.skipif(boot() is None, reason="the system does not name its boots")
def test_downtime_ignores_a_wall_clock_that_was_set_unless_there_was_a_reboot():
    stamps = {"uptime": time.monotonic() - 100, "wall": time.time() - 5000}
    assert downtime(stamps | {"boot": boot()}) == pytest.approx(100, abs=DEADLINE)
    assert downtime(stamps | {"boot": "another"}) == pytest.approx(5000, abs=DEADLINE)
    assert downtime({"boot": "another", "wall": time.time() + 5000}) == 0
