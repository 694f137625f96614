"""Crashes and failing disks, with real processes."""

import json
import random
import resource
import subprocess
import time

import pytest

from tests.brokers import DEADLINE
from tests.daemon.live.harness import (
    PHASEWISED,
    failed,
    home_failure,
    is_whole,
    journal_files,
    option,
    remaining,
    replay,
    warns,
)


@pytest.fixture
def state(tmp_path):
    return tmp_path / "state"


def essence(decision):
    return {key: decision[key] for key in ("t", "task", "status", "recommended", "candidates", "failed")}


def test_killed_at_random_moments_it_loses_nothing_that_it_showed_or_was_sent(broker, vehicle, start, state, model):
    chance = random.Random(4)
    flags = "--clock", "telemetry", "--state", state, "--settle", "0s", "--journal-size", "200kB"
    # Each leg's length is a power of two, so a phase change lost or doubled shows in what remains.
    legs = [{"task": "cruise", "duration": 100 * 2**leg} for leg in range(16)]
    sent = [("candidates", {"t": 0, "candidates": [{"name": "legs", "phases": legs}]})]
    for t in range(1, 1201):
        report = f"component/{chance.choice(['rotor', 'camera'])}", {"t": t, "state": chance.choice(["ok", "failed"])}
        sent.append(("phase", {"t": t, "task": "cruise"}) if t % 100 == 1 else report)

    for first in range(0, 1200, 300):
        daemon = start(broker.url, *flags)
        vehicle.online()
        moment = chance.randrange(20, 280)
        for index, (topic, payload) in enumerate(sent[first : first + 300]):
            vehicle.send(topic, wait=index % 7 == 0, **payload)
            if index == moment:
                daemon.kill()
        vehicle.status(lambda status: status["state"] == "offline")
        shown = vehicle.payloads("phasewise/uav/out/decision")[-1]
        lines = [line for file in journal_files(state) for line in file.read_text().split("\n")[:-1]]
        assert shown["t"] <= max(json.loads(line).get("payload", {}).get("t", 0) for line in lines)
    vehicle.send(sent[-1][0], **sent[-1][1])
    start(broker.url, *flags)
    vehicle.online()
    final = vehicle.decision_at(1200)

    log = state / "sent.jsonl"
    log.write_text("".join(json.dumps({"topic": f"in/{topic}", "payload": each}) + "\n" for topic, each in sent))
    assert essence(final) == essence(replay(model, log, "--settle", "0s")[-1])
    assert remaining(final, "legs") == 100 * (2**16 - 2**11) - 99
    numbers = [decision["seq"] for decision in vehicle.payloads("phasewise/uav/out/decision")]
    assert numbers == sorted(set(numbers))


def test_the_settle_time_and_the_flight_outlast_a_crash_that_tore_the_last_line(broker, vehicle, start, state):
    flags = "--clock", "telemetry", "--state", state
    daemon = start(broker.url, *flags)
    vehicle.online()
    vehicle.take_off()
    for t, health in ((10, "failed"), (20, "ok")):
        vehicle.send("component/rotor", t=t, state=health)
        before = vehicle.decision_at(t)
    daemon.kill()
    with journal_files(state)[-1].open("ab") as file:
        file.write(b'{"topic": "in/component/wing", "payload": {"t": 21, "state": "fai')

    start(broker.url, *flags)
    vehicle.online()
    after = vehicle.decision()
    assert (essence(after), after["warnings"], after["recommended"]) == (essence(before), [], "runway")
    for t, expected in ((24.9, "runway"), (25, "home")):
        vehicle.send("clock", t=t)
        assert vehicle.decision_at(t)["recommended"] == expected


def test_replay_of_the_journal_gives_what_was_published_on_a_live_clock(broker, vehicle, start, state, model):
    daemon = start(broker.url, "--state", state, "--silence-fails", "rotor=1s", "--settle", "0.3s")
    vehicle.online()
    vehicle.send("phase", task="cruise")
    vehicle.decision(lambda decision: decision["recommended"] == "runway")
    vehicle.send("component/rotor", state="ok")
    vehicle.decision(lambda decision: decision["recommended"] == "home")
    daemon.end()
    vehicle.status(lambda status: status["state"] == "offline")

    (file,) = journal_files(state)
    assert json.loads(file.read_text().splitlines()[0])["format"] == 1
    replayed = {}
    for decision in replay(model, file):
        replayed.setdefault(decision["seq"], essence(decision))
    published = [decision for decision in vehicle.payloads("phasewise/uav/out/decision") if is_whole(decision)]
    assert [replayed[decision["seq"]] for decision in published] == [essence(decision) for decision in published]


def test_time_passes_while_the_daemon_is_down_and_an_undated_ok_from_then_is_not_fresh(broker, vehicle, start, state):
    daemon = start(broker.url, "--state", state)
    vehicle.online()
    before = vehicle.take_off(t=1000)
    daemon.kill()
    vehicle.send("component/rotor", state="ok")
    time.sleep(0.5)
    start(broker.url, "--state", state)
    assert vehicle.online()["counters"]["applied"] == 1
    after = vehicle.decision()
    assert after["t"] - before["t"] == pytest.approx(after["sent_at"] - before["sent_at"], abs=0.3)
    left = 1240 - after["t"]
    assert option(after, "home")["failure"] > home_failure(cruise_left=left, rotor_unseen=0.5)


def test_a_second_daemon_on_the_same_state_is_refused(broker, vehicle, start, state):
    start(broker.url, "--state", state)
    vehicle.online()
    vehicle.take_off()
    second = start(broker.url, "--state", state)
    assert second.process.wait(DEADLINE) == 2
    assert "another phasewised" in second.output


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_decisions_go_on_while_writes_fail_and_the_journal_then_catches_up(broker, vehicle, start, state):
    flags = "--clock", "telemetry", "--state", state
    # The limit on a file's size holds for root too. It would also cut the log, so that goes to a pipe.
    daemon = start(broker.url, *flags, stderr=subprocess.PIPE)
    vehicle.online()
    vehicle.take_off()
    usual = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (10, usual[1]))
    vehicle.send("component/rotor", t=10, state="failed")
    decision = vehicle.decision_at(10)
    assert decision["recommended"] == "runway"
    assert warns(decision, "journal cannot be written")
    vehicle.status(lambda status: status["journal"] == "failing")

    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, usual)
    vehicle.status(lambda status: status["journal"] == "ok")
    vehicle.decision(lambda decision: not decision["warnings"])
    daemon.kill()
    with daemon.process.stderr as log:
        assert log.read().count(b"the journal cannot be written") == 1
    start(broker.url, *flags)
    vehicle.online()
    assert failed(vehicle.decision()) == ["rotor"]


@pytest.mark.parametrize(("options", "cause"), [("size=16k", "No space left"), ("ro", "Read-only file system")])
def test_decisions_go_on_with_a_disk_that_is_full_or_read_only(broker, vehicle, start, state, options, cause):
    state.mkdir()
    # The disk is mounted in a namespace of the daemon's own, and goes with it.
    on_disk = ["unshare", "-rm", "sh", "-c", f'mount -t tmpfs -o {options} disk "$0" && exec "$@"', state]
    try:
        subprocess.run([*on_disk, "true"], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("this system does not let a process mount a disk of its own")
    daemon = start(broker.url, "--clock", "telemetry", "--state", state, program=[*on_disk, *PHASEWISED])
    vehicle.online()
    vehicle.take_off()
    for t in range(1, 300):
        vehicle.send("component/camera", t=t / 10, state="ok", wait=False)
    vehicle.send("component/rotor", t=30, state="failed")
    decision = vehicle.decision_at(30)
    assert decision["recommended"] == "runway"
    assert warns(decision, cause)
    assert cause in daemon.logged("journal cannot be written")["cause"]
