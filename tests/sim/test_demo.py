import json
import os
import pty
import signal
import subprocess
import urllib.request
from contextlib import contextmanager, suppress

import pytest

from tests.brokers import Client, Mosquitto, free_port, wait_until
from tests.sim.processes import SIM, alive, children, needs_proc


@contextmanager
def demo(*flags, **environment):
    """In a process group of its own, as in a shell."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [*SIM, "demo", *flags], start_new_session=True, env=os.environ | environment, **pipes
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def read_until(process, text):
    for line in process.stdout:
        if text in line:
            return line
    raise AssertionError(f"the demo ended without saying {text!r}: {process.stderr.read()}")


@needs_proc
def test_the_demo_tells_its_story_in_a_terminal_and_leaves_nothing_running(tmp_path):
    ours, theirs = pty.openpty()
    # The user's own settings for a real daemon have no say in the demo.
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100", "PHASEWISED_MAX_RISK": "1"}
    with subprocess.Popen([*SIM, "demo", "--speed=2000"], stdout=theirs, cwd=tmp_path, env=environment) as process:
        os.close(theirs)
        shown, started = b"", set()
        with suppress(OSError):  # a terminal's way to say that its other end has closed
            while chunk := os.read(ours, 65536):
                shown += chunk
                started |= children(process.pid)
    os.close(ours)
    assert process.returncode == 0
    for words in (
        b"rotor3 fails",
        b"over the limit",
        b"then runway",
        b"the vehicle follows runway",
        b"landed, on runway",
    ):
        assert words in shown
    assert len(started) == 2
    assert not any(map(alive, started))
    assert not list(tmp_path.iterdir())


def test_on_another_broker_all_goes_over_mqtt_and_the_advice_changes_for_a_reason(tmp_path):
    with Mosquitto(tmp_path) as broker, Client(broker.port, "phasewise/demo/#") as client:
        with demo("--broker", broker.url, "--speed=2000") as process:
            output, errors = process.communicate(timeout=120)
        assert (process.returncode, errors) == (0, "")
        client.next("phasewise/demo/out/status", lambda status: status["state"] == "offline")
    story = ["gusts: now 3 an hour", "rotor3 fails", "then divert to runway", "survey is finished", "landed, on runway"]
    place = 0
    for words in story:
        place = output.index(words, place)
    flying = [decision for decision in client.payloads("phasewise/demo/out/decision") if decision["task"]]
    change = next(decision for decision in flying if (decision["plan"] or {}).get("divert_to"))
    assert (change["recommended"], change["plan"]["divert_to"]) == ("survey", "runway")
    assert "rotor3" in change["reason"]
    assert {decision["recommended"] for decision in flying[: flying.index(change)]} <= {"survey", None}
    starts = {phase["task"]: phase["t"] for phase in client.payloads("phasewise/demo/in/phase")}
    assert starts["cruise"] - starts["survey"] >= 40 * 60
    tasks = [phase["task"] for phase in client.payloads("phasewise/demo/in/phase")]
    assert tasks == [None, "takeoff", "transition", "climb", "cruise", "survey", "cruise", "descend", "runway", None]


@needs_proc
@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_ctrl_c_or_a_kill_in_flight_leaves_nothing_running(number, status):
    with demo("--speed=1") as process:
        read_until(process, "advice:")
        started = children(process.pid)
        os.killpg(process.pid, number)
        assert (process.communicate(timeout=60)[1], process.returncode) == ("", status)
    assert len(started) == 2
    wait_until(lambda: not any(map(alive, started)))


def test_with_web_a_control_on_the_page_changes_the_advice(tmp_path):
    opened = tmp_path / "opened"
    (browser := tmp_path / "browser").write_text(f'#!/bin/sh\nprintf %s "$1" > "{opened}"\n')
    browser.chmod(0o755)
    with demo("--web", "--no-look-ahead", "--speed=100", BROWSER=str(browser)) as process:
        page = wait_until(lambda: opened.exists() and opened.read_text(), deadline=120)
        assert page in read_until(process, "Ground station")
        local = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with local.open(f"{page}events") as events:
            vehicles = (json.loads(line[5:])["vehicle"] or {} for line in events if line.startswith(b"data:"))
            next(vehicle for vehicle in vehicles if vehicle.get("simulated"))
            headers = {"Origin": page.rstrip("/"), "Content-Type": "application/json"}
            local.open(urllib.request.Request(f"{page}control?vehicle=demo", b'{"fail": "rotor7"}', headers)).close()
            changed = next(vehicle for vehicle in vehicles if vehicle["recommended"] == "runway")
        assert [part["name"] for part in changed["decision"]["failed"]] == ["rotor7"]
        process.send_signal(signal.SIGINT)
        assert (process.communicate(timeout=60)[1], process.returncode) == ("", 0)


def test_a_broker_that_is_not_there_is_named():
    url = f"mqtt://127.0.0.1:{free_port()}"
    with demo("--broker", url) as process:
        assert process.communicate(timeout=60)[1].startswith(f"cannot connect to the broker at {url}")
    assert process.returncode == 2
