"""The daemon's ordinary day, on both brokers, and its signals."""

import json
import os
import pty
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import pytest

from tests.brokers import DEADLINE, Client, Mosquitto, wait_until
from tests.daemon.live.harness import MODEL, Vehicle, home_failure, option, warns


@pytest.fixture(params=["embedded", "mosquitto"])
def any_broker(request, tmp_path):
    if request.param == "mosquitto":
        with Mosquitto(tmp_path) as mosquitto:
            yield mosquitto.url
    else:
        pytest.importorskip("iotcore")
        from phasewise_sim.broker import embedded_broker

        with embedded_broker() as url:
            yield url


def test_runway_is_recommended_when_the_rotor_fails_and_a_bad_message_changes_nothing(any_broker, start):
    port = int(any_broker.rpartition(":")[2])
    with Vehicle(port, "Möwe-7") as vehicle:
        daemon = start(any_broker, "--vehicle", "Möwe-7", "--clock", "telemetry")
        assert vehicle.online()["model"] == "tiltrotor"
        vehicle.take_off()
        vehicle.send("component/rotor", t=30, state="ok")
        before = vehicle.decision_at(30)
        assert before["recommended"] == "home"
        assert option(before, "home")["failure"] == pytest.approx(home_failure(cruise_left=210, rotor_unseen=0), 1e-9)

        vehicle.send("component/roter", t=90, state="failed")
        assert 'Did you mean "rotor"?' in vehicle.error()["cause"]
        assert "roter" in daemon.logged("message refused")["cause"]
        vehicle.send("clock", t=30)
        after = vehicle.decision()
        assert (after["t"], after["candidates"]) == (30, before["candidates"])

        vehicle.publish(f"{vehicle.prefix}in/component/rotor", {"t": 40, "state": "failed"}, qos=2)
        decision = vehicle.decision_at(40)
        assert (decision["recommended"], option(decision, "home")["failure"]) == ("runway", 1)

        assert daemon.end() == 0
        assert vehicle.status(lambda status: status["state"] == "offline")["run"] == vehicle.run
    assert "phasewise compile" in daemon.events("quick search")[0]["event"]
    assert daemon.events("stopped")


@pytest.mark.skipif(not shutil.which("mosquitto_sub"), reason="mosquitto's clients are not installed")
def test_mosquitto_pub_and_sub_get_a_changed_recommendation(broker, vehicle, start):
    def mosquitto(program, topic, *more):
        command = [program, "-h", "127.0.0.1", "-p", str(broker.port), "-t", f"phasewise/uav/{topic}", *more]
        return subprocess.run(command, capture_output=True, check=True, timeout=DEADLINE).stdout

    def advice():
        decision = json.loads(mosquitto("mosquitto_sub", "out/decision", "-C", "1"))
        return decision["task"], decision["recommended"]

    start(broker.url)
    vehicle.online()
    mosquitto("mosquitto_pub", "in/phase", "-m", '{"task": "cruise"}')
    wait_until(lambda: advice() == ("cruise", "home"))
    mosquitto("mosquitto_pub", "in/component/rotor", "-m", '{"state": "failed"}')
    wait_until(lambda: advice() == ("cruise", "runway"))


def test_a_consumer_can_tell_a_dead_daemons_decision_from_a_live_one(broker, vehicle, start):
    daemon = start(broker.url)
    status = vehicle.online()
    first, second = vehicle.decision(), vehicle.decision()
    assert second["seq"] > first["seq"]
    assert second["t"] - first["t"] == pytest.approx(second["sent_at"] - first["sent_at"], abs=0.5)
    assert (second["run"], second["valid_for"]) == (status["run"], 3)
    assert second["sent_at"] == pytest.approx(time.time(), abs=DEADLINE)

    daemon.kill()
    vehicle.status(lambda status: status["state"] == "offline")
    with Client(broker.port, "phasewise/uav/out/#") as latecomer:
        assert latecomer.next("phasewise/uav/out/status") == {"state": "offline", "run": status["run"]}
        assert latecomer.next("phasewise/uav/out/decision")["run"] == status["run"]
    start(broker.url)
    assert vehicle.online()["run"] != status["run"]


def test_silence_and_an_expired_forecast_take_effect_with_no_message(broker, vehicle, start, tmp_path):
    config = tmp_path / "phasewised.toml"
    config.write_text('settle = "0 s"\n[silence.rotor]\nwarn_after = "0.5 s"\nfail_after = "1.5 s"\n')
    start(broker.url, "--config", config)
    vehicle.online()
    vehicle.send("phase", task="cruise")
    vehicle.send("factor/gusts", probability=0.5, valid_for=1)
    vehicle.send("component/rotor", state="ok")
    vehicle.counters(lambda counters: counters["applied"] == 3)
    failed = vehicle.decision(lambda decision: decision["task"] and decision["failed"] and warns(decision, "gusts"))
    assert (failed["recommended"], option(failed, "home")["failure"]) == ("runway", 1)
    decisions = vehicle.payloads("phasewise/uav/out/decision")
    assert any(warns(decision, "rotor") and not decision["failed"] for decision in decisions)

    vehicle.send("component/rotor", state="ok")
    assert vehicle.decision(lambda decision: not decision["failed"])["recommended"] == "home"


def test_a_component_that_flaps_every_second_does_not_make_the_advice_flap(broker, vehicle, start):
    start(broker.url, "--clock", "telemetry")
    vehicle.online()
    vehicle.take_off()
    advice = []
    for t in range(1, 21):
        vehicle.send("component/rotor", t=t, state="failed" if t % 2 else "ok")
        advice.append(vehicle.decision_at(t)["recommended"])
    assert advice == ["runway"] * 20
    for t, expected in ((24, "runway"), (25, "home")):
        vehicle.send("clock", t=t)
        assert vehicle.decision_at(t)["recommended"] == expected

    twins = [{"name": task, "phases": [{"task": task, "duration": 600}]} for task in ("cruise", "hover")]
    twins[1]["phases"][0]["duration"] = 60
    vehicle.send("candidates", t=26, candidates=[twin | {"from": ["cruise"]} for twin in twins])
    advice, best = set(), set()
    for t in range(27, 47):
        # 600 s at the wing's rate equal 60 s at the rotor's, so this stress tips the balance each time.
        vehicle.send("component/rotor", t=t, state="ok", stress=1.01 if t % 2 else 0.99)
        decision = vehicle.decision_at(t)
        advice.add(decision["recommended"])
        best.add(decision["best"])
    assert (len(advice), len(best)) == (1, 2)


def test_the_advice_returns_by_itself_once_the_settle_time_has_passed(broker, vehicle, start):
    start(broker.url, "--settle", "1s")
    vehicle.online()
    vehicle.send("phase", task="cruise")
    vehicle.send("component/rotor", state="failed")
    vehicle.decision(lambda decision: decision["recommended"] == "runway")
    vehicle.send("component/rotor", state="ok")
    recovered = vehicle.decision(lambda decision: not decision["failed"])
    assert (recovered["recommended"], recovered["best"]) == ("runway", "home")
    assert vehicle.decision(lambda decision: decision["recommended"] == "home")["t"] >= recovered["t"] + 1


def test_sighup_reloads_model_and_policy_in_flight_and_a_bad_model_leaves_the_old(
    broker, vehicle, start, model, tmp_path
):
    config = tmp_path / "phasewised.toml"
    config.write_text("max_risk = 1e-3")
    flags = "--clock", "telemetry", "--config", config, "--state", tmp_path / "state"
    daemon = start(broker.url, *flags)
    old = vehicle.online()["fingerprint"]
    vehicle.take_off()

    for bad, cause in (
        (MODEL.replace("fails: rotor", "fails: roter"), "roter"),
        (MODEL.replace("cruise", "x"), "cruise"),
    ):
        model.write_text(bad)
        daemon.process.send_signal(signal.SIGHUP)
        assert cause in vehicle.error()["cause"]
    vehicle.send("component/rotor", t=30, state="ok")
    decision = vehicle.decision_at(30)
    assert warns(decision, "reload")
    assert option(decision, "home")["failure"] == pytest.approx(home_failure(cruise_left=210, rotor_unseen=0), 1e-9)

    model.write_text(MODEL.replace("6e-3/h", "6e-2/h"))
    config.write_text("max_risk = 0.5")
    daemon.process.send_signal(signal.SIGHUP)
    decision = vehicle.decision(lambda decision: decision["max_risk"] == 0.5)
    expected = home_failure(cruise_left=210, rotor_unseen=0, rotor_rate=6e-2)
    assert option(decision, "home")["failure"] == pytest.approx(expected, 1e-9)
    assert not warns(decision, "reload")
    vehicle.status(lambda status: status["fingerprint"] != old)

    daemon.kill()
    start(broker.url, *flags)
    vehicle.online()
    assert vehicle.decision()["candidates"] == decision["candidates"]


def test_systemd_hears_of_readiness_liveness_and_the_end_without_a_broker(start):
    # A socket's path must be short, which pytest's folders are not.
    with tempfile.TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(address := str(Path(folder) / "notify"))
        manager.settimeout(DEADLINE)
        with socket.socket() as nobody:
            nobody.bind(("127.0.0.1", 0))
            url = f"mqtt://127.0.0.1:{nobody.getsockname()[1]}"
            daemon = start(url, env={"NOTIFY_SOCKET": address, "WATCHDOG_USEC": "300000"})
            assert [manager.recv(100) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
            daemon.process.send_signal(signal.SIGINT)
            wait_until(lambda: manager.recv(100) == b"STOPPING=1")
            assert daemon.process.wait(DEADLINE) == 0


def test_a_terminal_gets_text_in_which_a_senders_escape_codes_are_spelled_out(broker, vehicle, start):
    screen, terminal = pty.openpty()
    start(broker.url, stderr=terminal)
    os.close(terminal)
    vehicle.online()
    vehicle.send("component/rotor", state="\x1b[2J")
    shown = b""
    while b"[2J" not in shown:
        shown += os.read(screen, 4096)
    os.close(screen)
    assert b"message refused" in shown
    assert b'"event"' not in shown
    assert b"\x1b[2J" not in shown


def test_sigterm_during_start_up_ends_it_cleanly(broker, start, tmp_path):
    slow = tmp_path / "slow.yaml"
    os.mkfifo(slow)
    daemon = start(broker.url, model=slow)
    with slow.open("w"):
        daemon.process.send_signal(signal.SIGHUP)
        daemon.process.send_signal(signal.SIGTERM)
    assert daemon.process.wait(DEADLINE) == 0


def test_the_text_log_works_and_the_daemon_never_loads_rich(broker, vehicle, start):
    daemon = start(broker.url, "--log-format", "text", env={"PYTHONPROFILEIMPORTTIME": "1"})
    vehicle.online()
    assert daemon.end() == 0
    assert "] connected" in daemon.output
    assert "structlog.dev" in daemon.output
    assert "rich.console" not in daemon.output


def test_a_reload_takes_the_new_models_policy_beneath_the_flags(broker, vehicle, start, model):
    model.write_text(f"{MODEL}policy: {{max_risk: 0.1, look_ahead: true, loss_cost: 5}}\n")
    daemon = start(broker.url, "--clock", "telemetry", "--loss-cost", "1000", env={"PHASEWISED_LOOK_AHEAD": "off"})
    vehicle.online()
    assert vehicle.decision()["max_risk"] == 0.1
    model.write_text(model.read_text().replace("0.1", "0.2"))
    daemon.process.send_signal(signal.SIGHUP)
    decision = vehicle.decision(lambda decision: decision["max_risk"] == 0.2)
    risk = home_failure(cruise_left=240, rotor_unseen=0)
    assert option(decision, "home")["score"] == pytest.approx(10 * (1 - risk) - 1000 * risk, rel=1e-9)
    assert "plan" not in decision
