"""A broker that is late, restarts or falls silent, and messages that it delivers twice."""

import itertools
import socket
import threading
import time

import pytest

from tests.brokers import DEADLINE, Mosquitto, wait_until
from tests.daemon.live.harness import Proxy, Vehicle, failed, home_failure, option, remaining, warns


def test_the_flight_goes_on_through_a_broker_that_starts_late_and_restarts(start, tmp_path):
    broker = Mosquitto(tmp_path)
    daemon = start(broker.url, "--clock", "telemetry")
    daemon.logged("broker not reached")
    with broker, Vehicle(broker.port) as vehicle:
        run = vehicle.online()["run"]
        before = vehicle.take_off()
    daemon.logged("broker lost")
    with broker, Vehicle(broker.port) as vehicle:
        status = vehicle.online()
        assert (status["run"], status["counters"]["reconnects"]) == (run, 1)
        after = vehicle.decision()
        assert after["candidates"] == before["candidates"]
        assert warns(after, "reports may be missing")
        vehicle.send("component/rotor", t=5, state="failed")
        assert vehicle.decision_at(5)["recommended"] == "runway"


def test_a_broker_that_falls_silent_is_given_up_and_what_it_kept_arrives_later(broker, vehicle, start):
    with Proxy(broker.port) as proxy:
        daemon = start(proxy.url, "--keepalive", "1s")
        vehicle.online()
        vehicle.take_off()
        proxy.to_broker = proxy.from_broker = False
        vehicle.send("component/rotor", t=1, state="failed")
        assert "silent for 2 s" in daemon.logged("broker lost")["cause"]
        vehicle.status(lambda status: status["state"] == "offline")
        wait_until(lambda: proxy.connections > 2, "an attempt that gets no answer")
        proxy.to_broker = proxy.from_broker = True
        assert vehicle.status(lambda status: status["state"] == "online")["counters"]["reconnects"] >= 1
        decision = vehicle.decision(lambda decision: decision["failed"])
        assert decision["recommended"] == "runway"
        assert decision["t"] > 2, "the outage counts as flown time"


def test_a_server_that_is_no_broker_is_tried_ever_less_often_and_logged_sparingly(start):
    attempts, versions = [], []

    def answer(listener):
        while len(attempts) < 10:
            with listener.accept()[0] as client:
                attempts.append(time.monotonic())
                versions.append(client.recv(1000).partition(b"MQTT")[2][0])
                client.sendall(b"\xff" * 10)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=answer, args=[listener], daemon=True).start()
        daemon = start(f"mqtt://127.0.0.1:{listener.getsockname()[1]}")
        wait_until(lambda: len(versions) == 10)
        assert daemon.end() == 0
    assert versions == [5, 4] * 5, "each try is by MQTT 5 and then by 3.1.1"
    gaps = [later - earlier for earlier, later in itertools.pairwise(attempts[::2])]
    assert all(gap >= 0.07 * 2**index for index, gap in enumerate(gaps))
    assert [event["cause"] for event in daemon.events("broker not reached")] == ["the other side does not speak MQTT"]


def test_sigterm_does_not_wait_for_a_connection_attempt_that_hangs(start):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(DEADLINE)
        daemon = start(f"mqtts://127.0.0.1:{listener.getsockname()[1]}", "--keepalive", "1h")
        with listener.accept()[0]:
            assert daemon.end() == 0


def test_a_message_without_t_whose_acknowledgement_was_lost_is_not_taken_twice(broker, vehicle, start, tmp_path):
    legs = [{"task": "cruise", "duration": seconds} for seconds in (1000, 100)]
    with Proxy(broker.port) as proxy:
        daemon = start(proxy.url, "--state", tmp_path)
        vehicle.online()
        vehicle.send("candidates", candidates=[{"name": "legs", "phases": legs}])
        vehicle.decision(lambda decision: decision["recommended"] == "legs")
        vehicle.counters(lambda counters: counters["received"] == 1)
        proxy.to_broker = False
        vehicle.send("phase", task="cruise")
        wait_until(lambda: "in/phase" in next(tmp_path.glob("uav/*.jsonl")).read_text())
        daemon.kill()
    start(broker.url, "--state", tmp_path)
    counters = vehicle.online()["counters"]
    assert (counters["received"], counters["unchanged"]) == (1, 1)
    assert remaining(vehicle.decision(), "legs") > 1000, "still on the first leg"


def test_retained_repeated_and_late_messages_do_not_look_new_or_reach_the_next_flight(broker, vehicle, start, tmp_path):
    flags = "--clock", "telemetry", "--state", tmp_path
    daemon = start(broker.url, *flags)
    vehicle.online()
    vehicle.send("phase", t=0, task="cruise", retain=True)
    vehicle.send("component/rotor", state="ok", retain=True)
    vehicle.send("factor/gusts", t=10, probability=0.5, retain=True)
    vehicle.send("component/camera", t=11, state="ok", retain=True)
    vehicle.send("component/camera", t=12, state="failed")
    vehicle.send("phase", t=100, task=None)
    vehicle.send("phase", t=200, task="cruise")
    vehicle.send("phase", t=200, task="cruise")
    vehicle.send("phase", t=50, task="hover")
    vehicle.send("clock", t=230)
    before = vehicle.decision_at(230)
    assert option(before, "home")["failure"] == pytest.approx(home_failure(cruise_left=210, rotor_unseen=30), 1e-9)

    daemon.end()
    start(broker.url, *flags)
    counters = vehicle.online()["counters"]
    assert (counters["received"], counters["applied"]) == (4, 0)
    after = vehicle.decision()
    assert (after["candidates"], failed(after)) == (before["candidates"], ["camera"])


def test_without_state_a_new_daemon_does_not_inherit_an_old_ones_messages(broker, vehicle, start):
    daemon = start(broker.url)
    vehicle.online()
    daemon.kill()
    vehicle.send("phase", task="cruise")
    vehicle.send("component/camera", state="failed", retain=True)
    start(broker.url)
    vehicle.online()
    decision = vehicle.decision()
    assert (decision["task"], failed(decision)) == (None, ["camera"])


def test_a_time_far_ahead_is_refused_until_the_clock_has_stayed_there(broker, vehicle, start):
    start(broker.url, "--clock", "telemetry")
    vehicle.online()
    vehicle.take_off()
    vehicle.send("clock", t=60)
    gps = 1_800_000_000
    vehicle.send("clock", t=gps)
    assert "more than a day" in vehicle.error()["cause"]
    for second in range(1, 11):
        vehicle.send("clock", t=gps + second)
    decision = vehicle.decision_at(gps + 10)
    assert any("clock" in warning for warning in decision["warnings"])
    assert option(decision, "home")["failure"] == pytest.approx(home_failure(cruise_left=170, rotor_unseen=70), 1e-4)
