"""Too many messages, too large ones, bad ones, and faults of the daemon's own."""

import json
import resource
import signal
import sys
import time

import pytest

from tests.brokers import Mosquitto, wait_until
from tests.daemon.live.harness import Vehicle, failed, is_whole, journal_files, option, warns

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="measures memory in /proc")


def with_fault(code):
    """The daemon's program, after `code` has changed the Advisor."""
    return [sys.executable, "-c", f"from phasewise_daemon import Advisor, commands\n{code}\ncommands.main()"]


@on_linux
def test_ten_thousand_messages_a_second_drop_nothing_and_take_no_memory(broker, vehicle, start, tmp_path):
    daemon = start(broker.url, "--clock", "telemetry", "--state", tmp_path)
    vehicle.online()
    vehicle.take_off()
    memory = daemon.memory("VmRSS")
    vital = []
    began = time.monotonic()
    for index in range(1, 30_001):
        topic, payload = "component/wing", {"t": index / 1000, "state": "ok"}
        if index % 1000 == 0:
            topic, payload = "component/camera", {"t": index / 1000, "state": "failed"}
            if index % 2000:
                topic, payload = "phase", {"t": index / 1000, "task": "survey"}
            vital.append((f"in/{topic}", payload))
        vehicle.publish(f"phasewise/uav/in/{topic}", payload, qos=int(topic != "component/wing"), wait=False)
        if index % 100 == 0:
            time.sleep(max(began + index / 10_000 - time.monotonic(), 0))
    assert failed(vehicle.decision_at(30)) == ["camera"]
    assert vehicle.counters(lambda counters: counters["received"] == 30_001)["refused"] == 0
    assert daemon.memory("VmHWM") < memory + 15

    lines = [json.loads(line) for file in journal_files(tmp_path) for line in file.read_text().splitlines()]
    recorded = [(line.get("topic"), line.get("payload")) for line in lines]
    assert [each for each in recorded if each in vital] == vital
    times = {int(decision["t"] // 5) for decision in vehicle.payloads("phasewise/uav/out/decision")}
    assert times == set(range(7)), "decisions came throughout, not only when it was over"


@on_linux
def test_a_payload_larger_than_the_memory_left_is_refused_and_the_next_is_taken(broker, vehicle, start):
    daemon = start(broker.url, "--clock", "telemetry", "--keepalive", "20s")
    vehicle.online()
    vehicle.take_off()
    memory, cap = daemon.memory("VmRSS"), int((daemon.memory("VmData") + 60) * 1e6)
    resource.prlimit(daemon.process.pid, resource.RLIMIT_DATA, (cap, cap))
    vehicle.publish("phasewise/uav/in/component/wing", b'{"state": "failed"}' + b" " * 80_000_000)
    assert "limit" in vehicle.error()["cause"]
    phase = {"task": "cruise", "duration": 1}
    for too_much in (
        [{"name": f"n{index}", "phases": [phase]} for index in range(10_000)],
        [{"name": "long", "phases": [phase] * 20_000}],
        [{}] * 250_000,
    ):
        vehicle.send("candidates", t=1, candidates=too_much)
        assert "256" in vehicle.error()["cause"]
    vehicle.publish("phasewise/uav/in/phase", "[" * 500_000)
    assert vehicle.error()["topic"] == "in/phase"
    vehicle.send("component/rotor", t=2, state="failed")
    assert failed(vehicle.decision_at(2)) == ["rotor"]
    assert daemon.memory("VmHWM") < memory + 50


def test_a_daemon_that_cannot_keep_up_says_so_and_stays_connected(broker, vehicle, start):
    slow = "import time\ntake = Advisor.take\nAdvisor.take = lambda *a, **k: time.sleep(0.002) or take(*a, **k)"
    start(broker.url, "--clock", "telemetry", "--keepalive", "1s", program=with_fault(slow))
    vehicle.online()
    for t in range(1, 1501):
        vehicle.publish("phasewise/uav/in/clock", f'{{"t": {t}}}'.ljust(200), qos=0, wait=False)
    assert vehicle.decision(lambda decision: warns(decision, "advice is late"))["t"] < 1500
    assert vehicle.decision_at(1500)["warnings"] == []
    assert vehicle.counters(lambda counters: counters["received"] == 1500)["reconnects"] == 0


def test_a_storm_of_bad_messages_is_counted_in_full_and_reported_in_part(broker, vehicle, start):
    daemon = start(broker.url, "--clock", "telemetry")
    vehicle.online()
    before = vehicle.take_off()
    bad = [
        ("component/rotor", b'{"state": "failed"'),
        ("component/rotor", b'{"t": NaN, "state": "failed"}'),
        ("component/rotor", b'{"t": 5, "state": "ok", "stress": -1}'),
        ("component/rotor", b"\xff\xfe\x00"),
        ("component/rotor", b""),
        ("phase", b'{"t": 5, "task": 7}'),
        ("factor/gusts", b'{"t": 5, "probability": 1.5}'),
        ("weather", b"{}"),
    ]
    began = time.monotonic()
    for topic, payload in bad * 100:
        vehicle.publish(f"phasewise/uav/in/{topic}", payload, wait=False)
    counters = vehicle.counters(lambda counters: counters["refused"] == 800)
    assert (counters["received"], counters["applied"]) == (801, 1)

    def told():
        return sum(1 + error["suppressed"] for error in vehicle.payloads("phasewise/uav/out/error")) == 800

    wait_until(told, "every refusal to be reported or counted")
    errors = vehicle.payloads("phasewise/uav/out/error")
    assert [error["topic"] for error in errors[:8]] == [f"in/{topic}" for topic, _ in bad]
    assert len(errors) <= 11 + time.monotonic() - began
    wait_until(lambda: len(daemon.events("message refused")) == len(errors))
    vehicle.send("clock", t=0)
    assert vehicle.decision()["candidates"] == before["candidates"]


def test_a_join_that_takes_long_leaves_the_other_candidates_and_the_reports_unhindered(
    broker, vehicle, start, tmp_path
):
    # The first join after the flag appears lasts until the flag is removed.
    flag = tmp_path / "flag"
    slow_join = f"""
import os, time
join, held = Advisor.join, []
def slow(self, key):
    if os.path.exists({str(flag)!r}) and not held and key in self.missing:
        held.append(key)
        while os.path.exists({str(flag)!r}):
            time.sleep(0.01)
    join(self, key)
Advisor.join = slow
"""
    start(broker.url, "--clock", "telemetry", "--settle", "0s", program=with_fault(slow_join))
    vehicle.online()
    flag.touch()
    plans = {"huge": ["survey", "hover", "survey"], "small": ["hover", "survey"]}
    candidates = [
        {"name": name, "value": len(tasks), "phases": [{"task": task, "duration": 1} for task in tasks]}
        for name, tasks in plans.items()
    ]
    vehicle.send("candidates", t=0, candidates=candidates)
    vehicle.next("phasewise/uav/out/decision", lambda decision: decision["recommended"] == "small")
    vehicle.send("component/wing", t=1, state="ok")
    decision = vehicle.next("phasewise/uav/out/decision", lambda decision: decision["t"] == 1)
    assert (option(decision, "huge")["pending"], option(decision, "huge")["failure"]) == (True, None)
    flag.unlink()
    assert vehicle.decision()["recommended"] == "huge"


def test_the_next_phase_is_joined_ahead_so_that_its_first_decision_is_whole(broker, vehicle, start, tmp_path):
    idle = tmp_path / "idle"
    tell_when_idle = f"""
import pathlib
ahead = Advisor.ahead
def telling(self):
    keys = ahead(self)
    if not keys and self.in_flight:
        pathlib.Path({str(idle)!r}).touch()
    return keys
Advisor.ahead = telling
"""
    start(broker.url, "--clock", "telemetry", program=with_fault(tell_when_idle))
    vehicle.online()
    vehicle.take_off()
    vehicle.send("clock", t=10)
    wait_until(idle.exists, "the joins ahead")
    vehicle.send("phase", t=240, task="hover")
    assert is_whole(vehicle.next("phasewise/uav/out/decision", lambda decision: decision["task"] == "hover"))


def test_a_fault_in_the_core_withdraws_the_advice_instead_of_leaving_it_standing(broker, vehicle, start):
    broken = """
take, decide = Advisor.take, Advisor.decide
Advisor.take = lambda self, topic, *a, **k: 1 / 0 if "camera" in topic else take(self, topic, *a, **k)
Advisor.decide = lambda self, **k: 1 / 0 if self.now == 5 else decide(self, **k)
"""
    daemon = start(broker.url, "--clock", "telemetry", program=with_fault(broken))
    vehicle.online()
    vehicle.take_off()
    vehicle.send("component/camera", t=1, state="ok")
    assert "the daemon failed" in vehicle.error()["cause"]
    vehicle.send("clock", t=5)
    withdrawn = vehicle.decision_at(5)
    assert (withdrawn["status"], withdrawn["recommended"], withdrawn["candidates"]) == ("error", None, [])
    assert "ZeroDivisionError" in daemon.logged("no decision")["exception"]
    vehicle.send("clock", t=6)
    assert vehicle.decision_at(6)["recommended"] == "home"


def test_a_pause_loses_nothing_on_a_broker_with_the_default_queue(start, tmp_path):
    with (
        Mosquitto(tmp_path, "allow_anonymous true\nmax_queued_messages 1000") as broker,
        Vehicle(broker.port) as vehicle,
    ):
        daemon = start(broker.url, "--clock", "telemetry", "--keepalive", "20s")
        vehicle.online()
        vehicle.take_off()
        daemon.process.send_signal(signal.SIGSTOP)
        for index in range(1, 3001):
            vehicle.send("component/wing", t=index / 1000, state="ok", wait=False)
        vehicle.send("component/rotor", t=4, state="failed")
        daemon.process.send_signal(signal.SIGCONT)
        assert failed(vehicle.decision_at(4)) == ["rotor"]
