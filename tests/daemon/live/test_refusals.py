"""A broker that denies or limits the daemon, and a second daemon for the same vehicle."""

import signal
import subprocess
from contextlib import suppress

import pytest

from tests.brokers import DEADLINE, Mosquitto
from tests.daemon.live.harness import ROOT, Vehicle, failed, journal_files, warns

DECISION = "phasewise/uav/out/decision"
# The vehicle logs in under a name, and the daemon does not.
VEHICLE = "user uav\ntopic readwrite #\n"


@pytest.fixture
def guarded(tmp_path):
    """Gives a broker that grants the daemon these topics. A later call replaces them."""
    rules, broker = tmp_path / "acl", Mosquitto(tmp_path, f"allow_anonymous true\nacl_file {tmp_path / 'acl'}")

    def grant(*topics):
        running = rules.exists()
        rules.write_text("".join(f"topic {topic.replace(' ', ' phasewise/uav/')}\n" for topic in topics) + VEHICLE)
        return broker.reload() if running else broker.start()

    yield grant
    broker.stop()


def test_a_daemon_that_may_not_publish_decisions_is_offline_until_it_may(guarded, start):
    broker = guarded("readwrite in/#", "write out/status", "write out/claim")
    with Vehicle(broker.port, username="uav") as vehicle:
        daemon = start(broker.url, "--clock", "telemetry")
        status = vehicle.status(lambda status: "cause" in status or status["state"] == "online")
        assert (status["state"], "denies writing phasewise/uav/out/decision" in status["cause"]) == ("offline", True)
        assert daemon.logged("not published")["level"] == "error"
        guarded("readwrite in/#", "write out/#")
        vehicle.online()
        assert vehicle.take_off()["recommended"] == "home"


def test_a_daemon_that_may_not_read_reports_gives_no_advice_until_it_may(guarded, start):
    broker = guarded("write in/probe", "write out/#")
    with Vehicle(broker.port, username="uav") as vehicle:
        daemon = start(broker.url, "--clock", "telemetry")
        assert "denies reading phasewise/uav/in/#" in vehicle.status(lambda _: True)["cause"]
        assert daemon.logged("no report can arrive")["topic"] == "phasewise/uav/in/#"
        assert {(each["status"], each["recommended"]) for each in vehicle.payloads(DECISION)} == {("error", None)}
        guarded("readwrite in/#", "write out/#")
        vehicle.online()
        assert vehicle.decision(lambda decision: decision["recommended"] == "home")
        assert warns(vehicle.take_off(), "could not read")


def test_an_access_list_that_has_no_line_for_the_probe_serves_with_a_warning_until_a_message_comes(guarded, start):
    broker = guarded("read in/#", "write out/#")
    with Vehicle(broker.port, username="uav") as vehicle:
        start(broker.url, "--clock", "telemetry")
        vehicle.online()
        assert warns(vehicle.decision(), "may be unable to read phasewise/uav/in/#")
        assert vehicle.take_off()["warnings"] == []
        assert {status["state"] for status in vehicle.payloads("phasewise/uav/out/status")} == {"online"}


def test_a_side_topic_that_is_denied_costs_one_connection_and_no_more(guarded, start):
    broker = guarded(
        "readwrite in/#", *(f"write out/{name}" for name in ("decision", "status", "explanation", "claim"))
    )
    with Vehicle(broker.port, username="uav") as vehicle:
        daemon = start(broker.url, "--clock", "telemetry")
        assert "denies writing phasewise/uav/out/request" in daemon.logged("broker lost")["cause"]
        vehicle.run = vehicle.status(lambda status: status.get("counters", {}).get("reconnects"))["run"]
        assert vehicle.take_off()["recommended"] == "home"
        assert vehicle.counters(lambda counters: counters["applied"])["reconnects"] == 1


@pytest.mark.parametrize("limits", ["max_qos 0", "retain_available false", "max_qos 0\nretain_available false"])
def test_the_limits_that_a_broker_announces_are_obeyed(start, tmp_path, limits):
    with Mosquitto(tmp_path, f"allow_anonymous true\n{limits}") as broker, Vehicle(broker.port) as vehicle:
        daemon = start(broker.url, "--clock", "telemetry")
        vehicle.online()
        vehicle.publish("phasewise/uav/in/component/rotor", {"t": 1, "state": "failed"}, qos=0)
        assert failed(vehicle.decision_at(1)) == ["rotor"]
        assert all(daemon.logged(limit) for limit in limits.split("\n"))
        daemon.kill()
        vehicle.status(lambda status: status["state"] == "offline")
        assert daemon.events("broker lost") == []


@pytest.mark.parametrize("setting", ["max_packet_size", "message_size_limit"])
def test_a_broker_that_takes_no_decision_for_its_size_is_named_and_the_daemon_stops(start, tmp_path, setting):
    with Mosquitto(tmp_path, f"allow_anonymous true\n{setting} 300") as broker:
        for _ in range(2):
            daemon = start(broker.url, "--state", tmp_path)
            assert daemon.process.wait(DEADLINE) == 2
            assert setting in daemon.logged("refuses to go on")["cause"]
    assert len(journal_files(tmp_path)) == 1, "a service that is started again and again pushes out no flight's journal"


def test_advice_that_grows_too_large_for_the_broker_is_withdrawn_until_it_fits(start, tmp_path):
    with Mosquitto(tmp_path, "allow_anonymous true\nmax_packet_size 1500") as broker, Vehicle(broker.port) as vehicle:
        daemon = start(broker.url, "--clock", "telemetry")
        vehicle.online()
        many = [{"name": f"n{index}", "phases": [{"task": "cruise", "duration": 1}]} for index in range(15)]
        vehicle.send("candidates", t=1, candidates=many)
        assert "max_packet_size is 1,500" in vehicle.decision(lambda each: each["status"] == "error")["reason"]
        vehicle.status(lambda status: "max_packet_size" in status.get("cause", ""))
        vehicle.send("candidates", t=2, candidates=many[:1])
        assert vehicle.decision_at(2)["recommended"] == "n0"
        vehicle.status(lambda status: status["state"] == "online")
        assert daemon.events("broker lost") == []


def refused(daemon):
    return daemon.process.wait(DEADLINE) == 2 and "already advising" in daemon.logged("refuses to go on")["cause"]


def test_a_second_daemon_refuses_to_start_and_leaves_the_first_undisturbed(broker, vehicle, start):
    first = start(broker.url, "--clock", "telemetry")
    run = vehicle.online()["run"]
    vehicle.take_off()
    assert refused(start(broker.url))
    vehicle.send("clock", t=5)
    assert vehicle.decision_at(5)["warnings"] == []
    assert {each["run"] for each in vehicle.payloads(DECISION)} == {run}
    assert first.events("broker lost") == []


@pytest.mark.parametrize("own_state", [False, True])
def test_a_second_daemon_with_the_same_login_refuses_too_and_takes_no_report_away(start, tmp_path, own_state):
    rules = f"allow_anonymous true\nuse_username_as_clientid true\nacl_file {ROOT / 'config/mosquitto.acl'}"
    with Mosquitto(tmp_path, rules) as broker, Vehicle(broker.port, username="uav") as vehicle:
        flags = "--clock", "telemetry", "--username", "phasewised-uav"
        start(broker.url, *flags)
        run = vehicle.online()["run"]
        vehicle.take_off()
        second, sent = start(broker.url, *flags, *(["--state", tmp_path] if own_state else [])), 1
        while second.process.poll() is None and sent < 3000:
            vehicle.send("clock", t=sent)
            sent += 1
            with suppress(subprocess.TimeoutExpired):
                second.process.wait(0.01)
        assert refused(second)
        vehicle.counters(lambda counters: counters["applied"] == sent)
        assert {each["run"] for each in vehicle.payloads(DECISION)} == {run}


def test_of_two_daemons_that_both_got_in_the_younger_leaves_and_the_elder_warns(broker, vehicle, start):
    elder = start(broker.url, "--clock", "telemetry", "--keepalive", "1min")
    run = vehicle.online()["run"]
    vehicle.take_off()
    elder.process.send_signal(signal.SIGSTOP)
    younger = start(broker.url)
    vehicle.online()
    elder.process.send_signal(signal.SIGCONT)
    assert refused(younger)
    vehicle.send("clock", t=5)
    decision = vehicle.next(DECISION, lambda decision: decision["run"] == run and decision["t"] == 5)
    assert warns(decision, "Another daemon has used the session")
