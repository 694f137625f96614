"""Logs through the real programs: the bridge, mosquitto and the daemon."""

import json
import subprocess
import time

import pytest

from phasewise.plan.aircraft import map_path
from tests.autopilot.autopilot import COPTER_AUTO, GPS, SENSORS, Autopilot, Story, changes
from tests.brokers import DEADLINE, Mosquitto, wait_until
from tests.daemon.live.harness import PHASEWISED, Vehicle, environment, failed
from tests.plan.plans import FLIGHT_DATA, LAND, TAKEOFF, WAYPOINT, go

real = pytest.mark.skipif(not FLIGHT_DATA.is_dir(), reason="the real flight logs are absent")


@pytest.fixture
def small_log(tmp_path):
    """It holds the mission's download, loses its GPS at 20 s, and has a battery alarm at 30 s."""
    story = Story(Autopilot(mission=(go(TAKEOFF, height=30), go(WAYPOINT, 1000, 0, 30), go(LAND)))).fly(5)
    story.fly(15, armed=True, mode=COPTER_AUTO, seq=1, climb=2).fly(10, seq=2, speed=5, healthy=SENSORS & ~GPS)
    story.send(story.autopilot.mav.statustext_encode(2, b"Low Battery!"))
    (tmp_path / "small.tlog").write_bytes(story.fly(5).tlog)
    return tmp_path / "small.tlog"


@pytest.fixture
def through(tmp_path, example_file, start_daemon, start_bridge):
    """Plays a log, and gives what the broker carried, the bridge's events, and a replay of the daemon's journal."""

    def through(log, settings="ardupilot"):
        with Mosquitto(tmp_path) as broker, Vehicle(broker.port) as client:
            client.subscribe("phasewise/uav/in/#")
            daemon = start_daemon(broker.url, "--clock", "telemetry", "--state", tmp_path / "state")
            client.online()
            bridge = start_bridge(log, "--map", settings, "--broker", broker.url, "--speed", "max")
            assert bridge.wait(4 * DEADLINE) == 0
            end = client.next("phasewise/uav/in/clock", lambda clock: clock["t"] > 0)["t"]
            client.decision_at(end)
            assert daemon.end() == 0
        assert client.payloads("phasewise/uav/out/error") == []
        (journal,) = (tmp_path / "state" / "uav").glob("journal-*.jsonl")
        events = [json.loads(line) for line in bridge.err.read_text().splitlines()]
        return (lambda topic: client.payloads(f"phasewise/uav/in/{topic}")), events, replay(example_file, journal)

    return through


def replay(model, log):
    done = subprocess.run([*PHASEWISED, "replay", model, log], env=environment(), capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return [json.loads(line) for line in done.stdout.splitlines()]


def times(events, words):
    return [event["t"] for event in events if words in event["event"]]


def advised_at(decisions, t):
    return [decision for decision in decisions if decision["t"] <= t][-1]["recommended"]


def test_a_printed_log_replays_with_no_line_refused(small_log, start_bridge, example_file):
    bridge = start_bridge(small_log, "--map", "ardupilot", "--print")
    assert bridge.wait(DEADLINE) == 0
    decisions = replay(example_file, bridge.out)
    assert len(decisions) == len(bridge.out.read_text().splitlines())
    assert next(decision["t"] for decision in decisions if failed(decision) == ["gnss1_out"]) == 22
    assert (advised_at(decisions, 29), advised_at(decisions, 31)) == ("continue", "return_home")


def test_a_log_waits_for_its_broker_and_plays_no_faster_than_asked(small_log, tmp_path, start_bridge):
    broker = Mosquitto(tmp_path)
    bridge = start_bridge(small_log, "--map", "ardupilot", "--broker", broker.url, "--speed", "50")
    wait_until(lambda: "not reached" in bridge.err.read_text())
    began = time.monotonic()
    with broker:
        assert bridge.wait(DEADLINE) == 0
    assert time.monotonic() - began >= 34.5 / 50


def test_a_small_log_goes_through_bridge_broker_and_daemon(small_log, through):
    carried, _, decisions = through(small_log)
    assert changes(carried("component/gnss1_out"))[-1] == (22, "failed")
    assert (decisions[-1]["task"], failed(decisions[-1])) == ("hover", ["gnss1_out"])
    assert decisions[-1]["recommended"] == "return_home"


@real
def test_the_quadplanes_log_shows_its_blip_its_mission_its_wind_and_its_second_gps(through):
    carried, events, decisions = through(FLIGHT_DATA / "cuav_flight.tlog")
    assert changes(carried("component/pitot1_out"))[1] == (pytest.approx(22.4, abs=0.1), "unknown")
    assert times(events, "mode AUTO") == [57.8]
    assert times(events, "mission item") == [57.4, 66.2, 89.2, 123.8, 131.7]
    assert 0.3 < max(each["rate_per_h"] for each in carried("factor/gusts")) < 0.3 + 0.85 / 5 * 1.7
    assert [state for _, state in changes(carried("component/gnss2_out"))] == ["ok"]
    flown = [phase["task"] for phase in decisions[-1]["flown"]]
    assert (flown[0], "transition" in flown, "cruise" in flown) == ("takeoff", True, True)
    assert not any(failed(decision) for decision in decisions)
    assert {decision["recommended"] for decision in decisions if decision["task"]} == {"continue"}


@real
def test_the_copters_log_shows_its_lost_rc_and_its_low_battery_and_passes_over_its_blips(through, tmp_path):
    # Renewing less often keeps this long log quick. Changes still go out at once.
    (tmp_path / "map.yaml").write_text(map_path("ardupilot").read_text() + "report_every: 20 s\nplan_every: 10 s\n")
    _, events, decisions = through(FLIGHT_DATA / "dronekit_flight.tlog", tmp_path / "map.yaml")
    assert {name for decision in decisions for name in failed(decision)} == {"link1_out"}
    lost = [decision["t"] for decision in decisions if failed(decision)]
    back = next(decision["t"] for decision in decisions if decision["t"] > lost[-1])
    assert (lost[0], back) == pytest.approx((303.4 + 2, 317.7 + 2), abs=0.5)
    for alarm in (483, 943, 982):
        assert advised_at(decisions, alarm - 1) == "continue"
        assert advised_at(decisions, alarm + 1) in ("return_home", "land_here")
    assert events[-1]["corrupt_frames"] == 1314
    assert times(events, "link lost")
