"""Each way of losing a failure, with real processes."""

import json
import os
import resource
import signal
import socket
import subprocess

import pytest

from tests.brokers import Mosquitto, wait_until
from tests.daemon.live.harness import (
    MODEL,
    PHASEWISED,
    Vehicle,
    failed,
    home_failure,
    journal_files,
    option,
    replay,
    saving,
    warns,
)

REQUEST = "phasewise/uav/out/request"


@pytest.fixture
def flags(tmp_path):
    return "--clock", "telemetry", "--state", tmp_path / "state"


def test_faulty_failure_reports_are_taken_or_named_and_outlast_a_crash(broker, vehicle, start, flags, model):
    daemon = start(broker.url, *flags)
    vehicle.online()
    vehicle.take_off()
    vehicle.send("component/Rotor", t=10, state="FAILED", stress=2, mode="melted", source="monitor 2")
    decision = vehicle.decision_at(10)
    assert (failed(decision), decision["recommended"], warns(decision, '"source"')) == (["rotor"], "runway", True)
    vehicle.send("component/aileron", t=11, state="failed")
    vehicle.decision(lambda decision: warns(decision, "aileron was reported failed"))
    vehicle.send("component/wing", t=15, state="ok")
    vehicle.send("component/wing", t=12, state="failed")
    before = vehicle.decision(lambda decision: warns(decision, "wing was reported failed"))
    daemon.kill()
    assert replay(model, journal_files(flags[-1])[0])[-1]["warnings"] == before["warnings"]
    start(broker.url, *flags)
    vehicle.online()
    assert vehicle.decision()["warnings"] == before["warnings"]


def test_an_ok_that_an_earlier_boot_retained_clears_nothing_when_it_comes_again(broker, vehicle, start, flags):
    vehicle.send("component/rotor", t=3000, state="ok", retain=True)
    daemon = start(broker.url, *flags)
    vehicle.online()
    vehicle.take_off(t=100)
    vehicle.send("component/rotor", t=200, state="failed")
    vehicle.decision(failed)
    daemon.kill()
    start(broker.url, *flags)
    assert vehicle.online()["counters"]["received"] >= 1
    decision = vehicle.decision()
    assert (decision["t"], failed(decision)) == (200, ["rotor"])


def test_a_restart_under_an_edited_model_carries_the_flight_over(broker, vehicle, start, flags, model):
    daemon = start(broker.url, *flags)
    vehicle.online()
    vehicle.take_off()
    vehicle.send("component/camera", t=30, state="failed")
    vehicle.decision_at(30)
    daemon.kill()
    model.write_text(MODEL.replace("6e-3/h", "7e-3/h"))
    daemon = start(broker.url, *flags)
    vehicle.online()
    decision = vehicle.decision()
    assert (decision["task"], failed(decision), warns(decision, "carried over")) == ("cruise", ["camera"], True)
    expected = home_failure(cruise_left=210, rotor_unseen=30, rotor_rate=7e-3)
    assert option(decision, "home")["failure"] == pytest.approx(expected, rel=1e-9)

    # What does not fit is now both in the snapshot and in the lines after it.
    vehicle.send("phase", t=40, task="survey")
    vehicle.send("component/rotor", t=50, state="failed")
    vehicle.decision_at(50)
    daemon.kill()
    model.write_text(MODEL.replace("camera", "lens").replace("survey", "mapping"))
    start(broker.url, *flags)
    vehicle.online()
    decision = vehicle.decision()
    assert (decision["task"], failed(decision), decision["recommended"]) == ("cruise", ["rotor"], "runway")
    assert warns(decision, "camera was reported failed")
    assert warns(decision, 'no task "survey"')


@pytest.mark.parametrize("database", ["saved", "lost"])
def test_a_broker_that_is_killed_while_the_daemon_is_down_leaves_a_warning_until_senders_repeat(
    start, flags, tmp_path, database
):
    with Mosquitto(tmp_path, saving(tmp_path)) as broker:
        with Vehicle(broker.port) as vehicle:
            daemon = start(broker.url, *flags)
            vehicle.online()
            vehicle.take_off()
            vehicle.send("component/wing", t=1, state="ok")
            vehicle.decision_at(1)
            daemon.kill()
            vehicle.status(lambda status: status["state"] == "offline")
            vehicle.send("component/rotor", t=2, state="ok")
            if database == "saved":
                broker.save()
            vehicle.send("component/rotor", t=3, state="failed")
            broker.kill()
        with broker.start(), Vehicle(broker.port) as vehicle:
            daemon = start(broker.url, *flags)
            vehicle.online()
            missing = "reports may be missing. Not heard since: " + (
                "rotor and wing" if database == "saved" else "wing"
            )
            assert warns(vehicle.decision(), missing)
            daemon.kill()
            start(broker.url, *flags)
            vehicle.online()
            assert warns(vehicle.decision(), missing), "a restart does not forget it"
            for _ in range(2):
                vehicle.next(REQUEST, lambda request: request["run"] == vehicle.run)
            vehicle.send("component/rotor", t=3, state="failed")
            assert warns(vehicle.decision(failed), "Not heard since: wing.")
            vehicle.send("component/wing", t=1, state="ok")
            assert vehicle.decision(lambda decision: not decision["warnings"])["recommended"] == "runway"


def test_a_session_that_a_daemon_opened_as_it_was_killed_is_not_taken_for_a_kept_one(broker, start, flags):
    with Vehicle(broker.port) as vehicle:
        daemon = start(broker.url, *flags)
        vehicle.online()
        vehicle.take_off()
        daemon.kill()
    broker.kill()
    with broker.start(), Vehicle(broker.port) as vehicle:
        with socket.create_connection(("127.0.0.1", broker.port)) as stand_in:
            # The CONNECT packet of MQTT 3.1.1, for a session that is to be kept.
            stand_in.sendall(b"\x10\x1a\x00\x04MQTT\x04\x00\x00\x3c\x00\x0ephasewised-uav")
            assert stand_in.recv(4) == b"\x20\x02\x00\x00"
        vehicle.send("component/rotor", t=3, state="failed")
        assert start(broker.url, *flags).logged("connected")["resumed"]
        vehicle.online()
        assert warns(vehicle.decision(), "reports may be missing")


def test_a_queue_that_overflowed_while_the_daemon_was_down_leaves_a_warning(start, flags, tmp_path):
    with Mosquitto(tmp_path, "allow_anonymous true\nmax_queued_messages 5") as broker, Vehicle(broker.port) as vehicle:
        daemon = start(broker.url, *flags)
        vehicle.online()
        vehicle.take_off()
        daemon.end()
        for t in range(1, 9):
            vehicle.send("component/rotor", t=t, state="ok" if t < 8 else "failed")
        start(broker.url, *flags)
        vehicle.online()
        decision = vehicle.decision()
        assert (failed(decision), warns(decision, "dropped a message")) == ([], True)
        assert warns(decision, "Not heard since: rotor")


def test_a_failure_that_a_full_disk_could_not_journal_outlasts_a_crash(broker, vehicle, start, flags, tmp_path):
    (state := flags[-1]).mkdir()
    # One shell mounts a small disk in a namespace of its own, and starts the daemon on it twice.
    pids = tmp_path / "pid"
    script = f'mount -t tmpfs -o size=64k disk "$0" || exit; "$@" & echo $! >{pids}; wait; exec "$@"'
    try:
        subprocess.run(["unshare", "-rm", "mount", "-t", "tmpfs", "disk", state], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("this system does not let a process mount a disk of its own")
    start(broker.url, *flags, program=["unshare", "-rm", "sh", "-c", script, state, *PHASEWISED])
    first = int(wait_until(lambda: pids.exists() and pids.read_text()))
    try:
        vehicle.online()
        vehicle.take_off()
        for t in range(1, 500):
            vehicle.send("component/camera", t=t / 10, state="ok", wait=False)
        vehicle.decision(lambda decision: warns(decision, "No space left"))
        vehicle.send("component/rotor", t=60, state="failed")
        vehicle.send("clock", t=61)
        vehicle.decision_at(61)
        vehicle.send("clock", t=62)
        vehicle.decision_at(62)
    finally:
        os.kill(first, signal.SIGKILL)
    vehicle.online()
    decision = vehicle.decision()
    assert (decision["task"], failed(decision), decision["recommended"]) == ("cruise", ["rotor"], "runway")


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_a_disk_that_took_not_one_byte_leaves_a_warning_after_a_crash(broker, vehicle, start, flags):
    daemon = start(broker.url, *flags, stderr=subprocess.DEVNULL)
    vehicle.online()
    vehicle.take_off()
    vehicle.send("component/rotor", t=5, state="ok")
    vehicle.decision_at(5)
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (0, 0))
    for topic, payload in (("component/rotor", {"t": 10, "state": "failed"}), ("clock", {"t": 11})):
        vehicle.send(topic, **payload)
        vehicle.decision_at(payload["t"])
    daemon.kill()
    start(broker.url, *flags)
    vehicle.online()
    assert warns(vehicle.decision(), "could not be written before the restart, so reports may be missing")


def test_replay_names_a_failure_on_a_line_that_it_cannot_read(model, tmp_path):
    lines = [
        json.dumps({"topic": "in/component/rotor", "t": 1, "payload": {"state": "failed"}}),
        '{"topic": "in/component/wing", "payload": {"t": 2, "state": "failed"',
        '{"topic": "in/component/camera", "payload": {"t": 2, "state": "failed", "by": 1, "by": 2}}',
        json.dumps({"topic": "in/clock", "payload": {"t": 3}}),
    ]
    (log := tmp_path / "log.jsonl").write_text("\n".join(lines))
    (decision,) = replay(model, log)
    assert [warning.split()[0] for warning in decision["warnings"]] == ["rotor", "wing", "camera"]
