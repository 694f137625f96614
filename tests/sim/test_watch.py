"""`phasewise-sim watch` as a user runs it, on flight logs and on a live link."""

import json
import os
import pty
import re
import shlex
import signal
import subprocess
import threading
from contextlib import contextmanager
from pathlib import Path
from urllib.request import urlopen

import pytest
from pymavlink import mavutil

from phasewise.errors import InputError
from phasewise_sim import examples
from phasewise_sim.commands.watch import command
from tests.autopilot.onboard_logs import copter_bin, copter_ulog
from tests.brokers import free_port, wait_until
from tests.sim.peer import PARAMETERS, Hexacopter, sending_to, write_flight
from tests.sim.processes import SIM, alive, children, listening, needs_proc

READS_AND_TEXTS = {"PARAM_REQUEST_LIST", "PARAM_REQUEST_READ", "MISSION_REQUEST_LIST", "STATUSTEXT"}


class Watching:
    def __init__(self, process, output):
        self.process, self.printed = process, ""
        self._reader = threading.Thread(target=self._read, args=(output,), daemon=True)
        self._reader.start()

    def _read(self, output):
        try:
            while data := os.read(output, 4096):
                self.printed += data.decode()
        except OSError:
            return  # A terminal's way to end.

    def prints(self, pattern):
        def found():
            ended = not self._reader.is_alive()
            match = re.search(pattern, self.printed)
            assert match or not ended, self.printed
            return match

        return wait_until(found, pattern, 120)

    def shown(self):
        """The first update that the page would get."""
        with urlopen(self.prints(r"Ground station: (\S+) ")[1] + "events", timeout=30) as stream:
            return json.loads(next(line for line in stream if line.startswith(b"data:"))[5:])

    def status(self):
        status = self.process.wait(120)
        self._reader.join(30)
        return status


@contextmanager
def watch(folder, *arguments, terminal=None):
    """`terminal` is the two ends of a pty. Temporary files go to `folder`/tmp."""
    (folder / "tmp").mkdir(exist_ok=True)
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(
        [*SIM, "watch", "--no-browser", *map(str, arguments)],
        cwd=folder,
        # The user's settings for a deployed daemon must not reach this one.
        env=os.environ | {"TMPDIR": str(folder / "tmp"), "PHASEWISED_MAX_RISK": "0.5"},
        **(dict.fromkeys(streams, terminal[1]) if terminal else streams),
    ) as process:
        if terminal:
            os.close(terminal[1])
        try:
            yield Watching(process, terminal[0] if terminal else process.stdout.fileno())
        finally:
            process.kill()


@needs_proc
def test_a_log_is_played_on_its_own_model_and_ctrl_c_leaves_nothing_and_offers_the_debrief(tmp_path):
    write_flight(tmp_path / "my flight.tlog")
    (tmp_path / "my flight.html").write_text("an earlier page")
    terminal = pty.openpty()
    with watch(tmp_path, "my flight.tlog", "--speed=20", "--max-risk=0.02", terminal=terminal) as run:
        run.prints("The flight began")
        started = children(run.process.pid)
        assert {address[:8] for pid in (run.process.pid, *started) for address in listening(pid)} == {"0100007F"}
        run.prints(r"(?s)hexa.*0:00:1\d  \S+ failed.*The flight ended.*The log has ended")
        view = run.shown()
        assert view["playback"] == {"name": "my flight.tlog", "speed": 20, "ended": True}
        assert (view["vehicle"]["stale"], view["vehicle"]["decision"]["max_risk"]) == (None, 0.02)
        assert view["vehicle"]["track"][0][0] == [47, 8]
        run.process.send_signal(signal.SIGINT)
        run.prints(r"Write the debrief to my flight-2\.html\? \[Y/n\]")
        assert len(started) >= 2
        assert not any(map(alive, started))
        os.write(terminal[0], b"\n")
        assert run.status() == 0, run.printed
    os.close(terminal[0])
    assert "<svg" in (tmp_path / "my flight-2.html").read_text()
    assert (tmp_path / "my flight.html").read_text() == "an earlier page"
    assert list((tmp_path / "tmp").iterdir()) == []


def test_an_ardupilot_log_is_played_and_its_debrief_s_command_is_given(tmp_path):
    copter_bin(40).save(tmp_path / "log 7.BIN")
    with watch(tmp_path, "log 7.BIN", "--speed=40", "--stop-at-end", "--no-look-ahead") as run:
        assert run.status() == 0, run.printed
    run.prints(r"(?s)ArduPilot multirotor: quad.*The flight began.*The flight ended.*The log has ended")
    offered = shlex.split(run.printed.partition("For the debrief:")[2])
    assert offered == ["phasewised", "debrief", "log 7.BIN", "--no-look-ahead", "-o", "log 7.html"]


def test_a_px4_log_that_is_cut_short_is_played_with_a_warning_and_debriefed(tmp_path):
    log = copter_ulog(40).save(tmp_path / "flight.ulg")
    log.write_bytes(log.read_bytes()[:-5003])
    with watch(tmp_path, log, "--speed=max", "--stop-at-end", "--debrief=page.html") as run:
        assert run.status() == 0, run.printed
    run.prints(r"(?s)PX4 multirotor: quad.*(The flight began|in flight).*The log has ended")
    run.prints("Warning: .*cut short")
    assert "<svg" in (tmp_path / "page.html").read_text()


@needs_proc
def test_a_live_vehicle_gives_its_parameters_is_never_commanded_and_is_recorded(tmp_path):
    port = free_port()
    with sending_to(port, Hexacopter(lost=[5, 61])) as vehicle, watch(tmp_path, f"udpin:127.0.0.1:{port}") as run:
        run.prints(r"(?s)hexa.*First heard on the ground")
        vehicle.armed = True
        run.prints("The flight began")
        vehicle.has_gps = False
        run.prints(r"\d  \S+ failed")
        assert run.shown()["vehicle"]["decision"]["failed"]
        started = children(run.process.pid)
        run.process.send_signal(signal.SIGINT)
        assert run.status() == 0, run.printed
    assert (len(started), any(map(alive, started))) == (3, False)
    assert vehicle.kinds_received() == READS_AND_TEXTS
    assert "may not be this aircraft's" not in run.printed
    (recording,) = tmp_path.glob("flight-*.tlog")
    assert f"phasewised debrief {recording.name} -o" in run.printed
    log = mavutil.mavlogfile(str(recording))
    messages = list(iter(log.recv_msg, None))
    log.close()
    assert {each.param_id: each.param_value for each in messages if each.get_type() == "PARAM_VALUE"} == PARAMETERS
    assert {each.fix_type for each in messages if each.get_type() == "GPS_RAW_INT"} == {1, 3}


@needs_proc
@pytest.mark.parametrize("victim", ["watch", "daemon"])
def test_with_a_model_a_link_is_only_listened_to_and_a_kill_leaves_nothing_running(tmp_path, victim):
    port = free_port()
    arguments = f"udpin:127.0.0.1:{port}", "--model", examples.VEHICLE, "--listen-only", "--record=mine.tlog"
    with sending_to(port, Hexacopter()) as vehicle, watch(tmp_path, *arguments) as run:
        run.prints("(?s)Map: ardupilot.*First heard")
        started = children(run.process.pid)
        (daemon,) = (pid for pid in started if b"\0run\0" in Path(f"/proc/{pid}/cmdline").read_bytes())
        os.kill(daemon if victim == "daemon" else run.process.pid, signal.SIGKILL)
        if victim == "daemon":
            assert run.status() == 1
            run.prints(r"(?s)The daemon ended by signal 9.*debrief mine\.tlog --model=\S+ --map=ardupilot")
        wait_until(lambda: not any(map(alive, started)))
    assert vehicle.received == []


def test_ctrl_c_before_any_aircraft_is_heard_leaves_no_file(tmp_path):
    with watch(tmp_path, f"udpin:127.0.0.1:{free_port()}") as run:
        run.prints("Waiting for an aircraft")
        run.process.send_signal(signal.SIGINT)
        assert run.status() == 130
    assert [path.name for path in tmp_path.rglob("*")] == ["tmp"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["other.yaml"], "other.yaml: "), (["flight.tlog", "--model=other.yaml"], "other.yaml: the model needs --map")],
)
def test_a_file_that_does_not_fit_is_named_before_anything_starts(tmp_path, arguments, cause):
    write_flight(tmp_path / "flight.tlog")
    (tmp_path / "other.yaml").write_text("format: 1\ncomponents: {a: {rate: 1e-4/h}}\ntasks: {hover: {fails: a}}\n")
    with watch(tmp_path, *arguments) as run:
        assert run.status() == 2
    assert run.printed.startswith(cause)


@pytest.mark.parametrize(
    ("source", "flags", "cause"),
    [
        ("missing.tlog", {}, "missing.tlog: this is no file"),
        ("flight.tlog", {"speed": "0.1"}, "is not a speed"),
        ("flight.tlog", {"map_name": "px4"}, "--map needs --model"),
        ("flight.tlog", {"record": Path("new.tlog")}, "--record applies only to a live link"),
        ("flight.tlog", {"debrief": Path("flight.tlog")}, "is the flight's log"),
        ("flight.tlog", {"plan": Path("missing.plan")}, "missing.plan"),
        (None, {"stop_at_end": True}, "--stop-at-end applies only to a log"),
        (None, {"listen_only": True}, "--listen-only needs --model"),
        (None, {"record": Path("flight.tlog")}, "flight.tlog: this file exists"),
    ],
)
def test_flags_that_cannot_work_are_refused(tmp_path, monkeypatch, source, flags, cause):
    monkeypatch.chdir(tmp_path)
    Path("flight.tlog").touch()
    with pytest.raises(InputError, match=re.escape(cause)):
        command(source or f"udpin:127.0.0.1:{free_port()}", **flags)
