"""The bridge's process against a pymavlink peer, on loopback sockets and a pseudo-terminal."""

import json
import os
import pty
import select
import socket
import threading
import tty
from contextlib import contextmanager, suppress

import pytest

from phasewise.plan.aircraft import map_path
from tests.autopilot.autopilot import COPTER_AUTO, GPS, READS_AND_TEXTS, SENSORS, Autopilot
from tests.brokers import DEADLINE, Mosquitto, wait_until
from tests.daemon.live.harness import Vehicle, failed
from tests.plan.plans import LAND, TAKEOFF, WAYPOINT, go


@pytest.fixture
def quick_map(tmp_path):
    text = map_path("ardupilot").read_text().replace("_after: 2 s", "_after: 0.2 s").replace("after: 5 s", "after: 1 s")
    (tmp_path / "map.yaml").write_text(text + "report_every: 0.3 s\nplan_every: 0.3 s\nphase_after: 0.1 s\n")
    return tmp_path / "map.yaml"


@pytest.fixture
def autopilot():
    mission = go(TAKEOFF, height=30), go(WAYPOINT, 1000, 0, 30), go(LAND)
    return Autopilot(mission=mission, rally=(900,), armed=True, mode=COPTER_AUTO, seq=2, height=30, north=100)


@contextmanager
def talking(autopilot, descriptor):
    """Sends telemetry with noise between its frames, and answers, until the block ends."""
    stop = threading.Event()

    def talk():
        while not stop.wait(0.02):
            with suppress(OSError):
                os.write(descriptor, b"\xfe\x09noise".join(autopilot.telemetry()))
            while select.select([descriptor], [], [], 0)[0]:
                # A closed UDP port's refusal is read before what it had sent.
                with suppress(ConnectionError):
                    if not (data := os.read(descriptor, 4096)):
                        return
                    for frame in autopilot.answer(data):
                        os.write(descriptor, frame)

    os.set_blocking(descriptor, False)
    thread = threading.Thread(target=talk)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def udp_peer():
    """A socket that is aimed at a free loopback port, and that port."""
    peer = socket.socket(type=socket.SOCK_DGRAM)
    peer.bind(("127.0.0.1", 0))
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        address = probe.getsockname()
    peer.connect(address)
    return peer, address[1]


def told(autopilot, text):
    wait_until(lambda: "".join(autopilot.texts[-1:]).startswith(f"Phasewise: {text}"), f'the pilot to be told "{text}"')


def logged(bridge, words, times=1):
    wait_until(lambda: bridge.err.read_text().count(words) >= times, f'"{words}" in the log')


def printed(bridge, words):
    wait_until(lambda: words in bridge.out.read_text(), f'"{words}" in the output')


def test_over_udp_the_pilot_is_advised_through_every_outage_and_the_vehicle_is_never_commanded(
    tmp_path, autopilot, quick_map, start_daemon, start_bridge
):
    peer, port = udp_peer()
    with peer, Mosquitto(tmp_path) as broker:
        bridge = start_bridge(f"udpin:127.0.0.1:{port}", "--map", quick_map, "--broker", broker.url)
        daemon = start_daemon(broker.url, "--settle", "0s")
        with talking(autopilot, peer.fileno()):
            told(autopilot, "continue")
            logged(bridge, "read the rally points: 1")
            autopilot.battery, autopilot.healthy = 12, SENSORS & ~GPS
            told(autopilot, "return home")
        logged(bridge, "link lost")
        with talking(autopilot, peer.fileno()):
            logged(bridge, "link back")
            daemon.kill()
            told(autopilot, "no advice, daemon offline")
            since = len(autopilot.texts)
            start_daemon(broker.url)
            told(autopilot, "return home")
            assert "Phasewise: continue" not in autopilot.texts[since:]
            broker.stop()
            told(autopilot, "no advice, broker lost")
            with Vehicle(broker.start().port) as client:
                client.online()
                assert client.decision(lambda decision: failed(decision) == ["gnss1_out"])["task"] == "hover"
            told(autopilot, "return home")
            bridge.terminate()
            assert bridge.wait(DEADLINE) == 0
            told(autopilot, "no advice, bridge stopped")
    assert {message.get_type() for message in autopilot.received} <= READS_AND_TEXTS
    assert {(each.get_srcSystem(), each.get_srcComponent()) for each in autopilot.received} == {(7, 191)}


def test_a_serial_port_is_read_and_opened_again_after_it_was_unplugged(tmp_path, autopilot, quick_map, start_bridge):
    device, bridge = tmp_path / "ttyAutopilot", None
    for rally in (1, 2):
        ours, theirs = pty.openpty()
        tty.setraw(theirs)
        device.symlink_to(os.ttyname(theirs))
        bridge = bridge or start_bridge(f"{device},57600", "--map", quick_map, "--print")
        autopilot.rally = (900,) * rally
        with talking(autopilot, ours):
            printed(bridge, f"rally_{rally}")
        device.unlink()
        os.close(ours)
        os.close(theirs)
        logged(bridge, "link lost", rally)
    assert {message.get_type() for message in autopilot.received} <= READS_AND_TEXTS


def test_tcp_is_reconnected_and_listen_only_sends_nothing(autopilot, quick_map, start_bridge):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(DEADLINE)
        source = f"tcp:127.0.0.1:{server.getsockname()[1]}"
        bridge = start_bridge(source, "--map", quick_map, "--print", "--listen-only")
        for autopilot.healthy, words in ((SENSORS, '"task": "hover"'), (SENSORS & ~GPS, '"failed"')):
            with server.accept()[0] as connection, talking(autopilot, connection.fileno()):
                printed(bridge, words)
        bridge.terminate()
        assert bridge.wait(DEADLINE) == 0
    assert autopilot.received == []
    assert all(json.loads(line)["topic"].startswith("in/") for line in bridge.out.read_text().splitlines())


def test_a_udp_server_is_greeted_so_that_it_starts_to_send(autopilot, quick_map, start_bridge):
    with socket.socket(type=socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 0))
        server.settimeout(DEADLINE)
        bridge = start_bridge(f"udpout:127.0.0.1:{server.getsockname()[1]}", "--map", quick_map, "--print")
        data, address = server.recvfrom(1000)
        autopilot.answer(data)
        server.connect(address)
        with talking(autopilot, server.fileno()):
            printed(bridge, "rally_1")
    assert autopilot.texts[0] == "Phasewise: listening"
