"""Scenarios against a daemon of its own process, through a real broker."""

import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

import pytest

from phasewise_sim import examples
from phasewise_sim.broker import embedded_broker
from tests.brokers import Client, Mosquitto, wait_until
from tests.sim.processes import QUICKLY, SIM


@contextmanager
def daemon(url, vehicle, *flags):
    command = [sys.executable, "-m", "phasewise_daemon", "run", examples.VEHICLE, "--broker", url, "--vehicle", vehicle]
    with subprocess.Popen([*command, *flags], stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.terminate()


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with Mosquitto(tmp_path_factory.mktemp("broker")) as broker, daemon(broker.url, "uav"):
        yield broker


def run(*arguments):
    return subprocess.run([*SIM, "run", *map(str, arguments)], capture_output=True, text=True, timeout=170)


def scenario(tmp_path, text):
    (path := tmp_path / "scenario.yaml").write_text(text)
    return path


def test_every_shipped_scenario_passes_one_after_another_on_one_daemon(broker, tmp_path):
    names = list(examples.scenarios())
    assert {"low_battery_landing", "gps_lost", "link_loss"} <= set(names)
    done = run(*names, "--broker", broker.url, "--junit", tmp_path / "results.xml", *QUICKLY)
    assert done.returncode == 0, done.stdout + done.stderr
    assert f"{len(names)} of {len(names)} scenarios passed; latency of" in done.stdout
    root = ElementTree.parse(tmp_path / "results.xml").getroot()
    assert [suite.get("name") for suite in root] == names
    assert (root.get("failures"), root.get("errors")) == ("0", "0")
    assert all(float(each.get("value")) > 0 for each in root.iter("property"))


def test_the_scenarios_that_look_ahead_pass_on_a_daemon_with_their_own_policy():
    names = list(examples.look_ahead_scenarios())
    done = run(*names, *QUICKLY)
    assert (done.returncode, f"{len(names)} of {len(names)} scenarios passed" in done.stdout) == (0, True), done.stdout
    assert "the plan is {after: survey, divert_to: runway}" in done.stdout


def test_wrong_advice_and_a_step_never_reached_fail_the_run(broker, tmp_path):
    path = scenario(
        tmp_path,
        "until: 3 min\nlands: runway\nsteps:\n"
        "- {at: 1 s, divert: runway}\n"
        "- {at: 2 min, expect: {within: 0.001 ms, recommended: parachute}}\n"
        "- {during: land, expect: {status: ok}}\n",
    )
    done = run(path, "--broker", broker.url, "--junit", tmp_path / "results.xml", *QUICKLY)
    assert done.returncode == 1
    assert [failure.get("message") for failure in ElementTree.parse(tmp_path / "results.xml").iter("failure")] == [
        "it is not open while flying takeoff on survey",
        "survey is recommended",
        "the flight never came to this step",
        "it did not land",
    ]


def test_while_the_link_is_down_nothing_is_sent_and_reports_keep_their_time(broker):
    with Client(broker.port, "phasewise/uav/in/#") as client:
        assert run("link_loss", "--broker", broker.url, *QUICKLY).returncode == 0
        take_off = client.next("phasewise/uav/in/phase", lambda phase: phase["task"] == "takeoff")["t"]
        client.next("phasewise/uav/in/phase", lambda phase: phase["task"] == "runway")
    messages = [(message.payload["t"] - take_off, message.payload.get("state")) for message in client.received]
    assert {(round(t / 60), state) for t, state in messages if 8.5 * 60 < t < 11.5 * 60} == {(9, "failed")}


def test_the_vehicle_repeats_a_failure_answers_a_request_and_shows_itself_on_the_map(broker, tmp_path):
    path = scenario(tmp_path, "follow: false\nsteps: [{fail: gnss1}]")
    with (
        Client(broker.port, "phasewise/uav/#") as client,
        subprocess.Popen([*SIM, "run", path, "--broker", broker.url, "--wait=60s"], stdout=subprocess.DEVNULL) as sim,
    ):
        try:
            failed = client.next("phasewise/uav/in/component/gnss1", lambda report: report["state"] == "failed")
            assert client.next("phasewise/uav/map/position", lambda position: position["height"] > 0)["at"]
            wait_until(lambda: client.payloads("phasewise/uav/in/component/gnss1").count(failed) >= 3)
            take_off = client.payloads("phasewise/uav/in/phase")[-1]
            repeats = client.payloads("phasewise/uav/in/phase").count(take_off)
            client.publish("phasewise/uav/out/request", {"run": "a", "cause": "a test"})
            wait_until(lambda: client.payloads("phasewise/uav/in/phase").count(take_off) > repeats)
            assert client.payloads("phasewise/uav/map/plan")[0]["home"]
        finally:
            sim.terminate()


def test_a_broker_whose_access_list_denies_the_map_still_gets_every_report(tmp_path):
    allowed = ("phasewise/uav/in/#", "phasewise/uav/out/#", "phasewise/uav/sim/#")
    (tmp_path / "acl").write_text("".join(f"topic readwrite {topic}\n" for topic in allowed))
    with Mosquitto(tmp_path, f"allow_anonymous true\nacl_file {tmp_path / 'acl'}") as broker, daemon(broker.url, "uav"):
        done = run("rotor_out", "--broker", broker.url, *QUICKLY)
    assert (done.returncode, "exception" in done.stderr) == (0, False), done.stdout + done.stderr


def test_the_policy_of_a_daemon_that_is_not_its_own_cannot_be_set(broker):
    done = run("storm", "--broker", broker.url, "--look-ahead")
    assert (done.returncode, "give --look-ahead to phasewised run" in done.stderr) == (2, True)


def test_a_silenced_component_counts_as_failed_until_it_reports_again(broker, tmp_path):
    path = scenario(
        tmp_path,
        "until: 30 min\nfollow: false\nsteps:\n"
        "- {at: 8 min, silence: rotor3}\n"
        "- {at: 10 min, expect: {recommended: survey}}\n"
        "- {at: 22 min, expect: {unacceptable: survey}}\n"
        "- {at: 23 min, repair: rotor3, expect: {acceptable: survey}}\n",
    )
    with daemon(broker.url, "quiet", "--clock=telemetry", "--silence-fails=rotor3=12min"):
        done = run(path, "--broker", broker.url, "--vehicle=quiet", *QUICKLY, "--speed=500")
    assert (done.returncode, done.stdout.count("passed  ")) == (0, 3), done.stdout + done.stderr


def test_a_daemon_that_refuses_reports_is_an_error(broker, tmp_path):
    (tmp_path / "kite.yaml").write_text(
        "components: {line: {rate: 1/h}}\ntasks: {soar: {fails: line}}\n"
        "missions: {up: {phases: [{task: soar, duration: 1 min}]}}"
    )
    done = run(scenario(tmp_path, "model: kite.yaml"), "--broker", broker.url, *QUICKLY)
    assert done.returncode == 1
    assert 'no component "line"' in done.stdout
    assert "does not seem to run this scenario's model" in done.stdout


def test_real_time_on_a_telemetry_clock_a_second_simulator_and_a_daemon_that_dies(tmp_path):
    path = scenario(tmp_path, "steps: [{at: 1 s, stress: {rotor3: 40}, expect: {within: 60 s, status: ok}}]")
    with embedded_broker() as url, daemon(url, "hil", "--clock=telemetry") as served:
        flags = [path, "--broker", url, "--vehicle=hil", "--wait=60s"]
        with subprocess.Popen(
            [*SIM, "run", *flags], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
        ) as first:
            try:
                assert any("rotor3 is under 40 times" in line for line in first.stderr)
                second = run(*flags)
                served.kill()
                output, _ = first.communicate(timeout=60)
            finally:
                first.kill()
    assert (second.returncode, "another program is reporting for it" in second.stderr) == (2, True)
    assert first.returncode == 1
    assert "passed  step 1" in output
    assert "ERROR   the daemon went offline" in output


def test_without_a_broker_it_brings_its_own_bench_and_the_manual_s_example_passes(tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "simulation.md").read_text()
    done = run(scenario(tmp_path, manual.split("```yaml")[1].split("```")[0]), *QUICKLY)
    assert (done.returncode, done.stdout.count("passed  ")) == (0, 2)


def test_it_logs_in_to_a_broker_and_names_a_refusal_or_a_missing_daemon(tmp_path):
    if not shutil.which("mosquitto_passwd"):
        pytest.skip("mosquitto_passwd is not installed")
    subprocess.run(["mosquitto_passwd", "-c", "-b", tmp_path / "users", "bench", "sesame"], check=True)
    (tmp_path / "password").write_text("sesame\n")
    with Mosquitto(tmp_path, f"password_file {tmp_path / 'users'}") as broker:
        flags = "storm", "--broker", broker.url, "--wait=0.1s"
        refused, admitted = run(*flags), run(*flags, "--username=bench", "--password-file", tmp_path / "password")
    assert (refused.returncode, "Not authorized" in refused.stderr) == (2, True)
    assert (admitted.returncode, 'no daemon for the vehicle "uav"' in admitted.stderr) == (2, True)
