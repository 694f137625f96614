"""TLS, passwords and the shipped access rules, against mosquitto."""

import re
import shutil
import signal
import ssl
import subprocess

import pytest

from phasewise.errors import InputError
from phasewise_daemon.mqtt.access import tls_context
from tests.brokers import Client, Mosquitto
from tests.daemon.live.harness import ROOT, Vehicle
from tests.sim.processes import QUICKLY, SIM

PASSWORD = "correct hörse #7"


def run(program, *arguments, cwd=None):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    subprocess.run([program, *arguments], check=True, capture_output=True, cwd=cwd)


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")

    def certify(name, *options):
        request = f"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN={name}"
        run("openssl", *request.split(), "-keyout", f"{name}.key", "-out", f"{name}.pem", *options, cwd=folder)

    for authority in ("ca", "stranger"):
        certify(authority, "-addext", "keyUsage=critical,keyCertSign")
    signed = ["-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"]
    certify("broker", *signed, "-addext", "subjectAltName=IP:127.0.0.1")
    certify("elsewhere", *signed, "-addext", "subjectAltName=DNS:elsewhere.invalid")
    certify("phasewised-uav", *signed)
    certify("uav", *signed)
    return folder


def tls_broker(folder, keys, name="broker"):
    """The listener that config/mosquitto.conf suggests for remote clients, with the shipped access rules."""
    suggested = (ROOT / "config/mosquitto.conf").read_text().split("#listener 8883\n")[1]
    lines = suggested.replace("#", "").replace("/etc/mosquitto/certs", str(keys)).replace("/broker.", f"/{name}.")
    return Mosquitto(folder, f"{lines}\nacl_file {ROOT / 'config/mosquitto.acl'}")


def certificate(keys):
    return "--cert-file", keys / "phasewised-uav.pem", "--key-file", keys / "phasewised-uav.key"


def test_a_flight_over_tls_with_client_certificates(keys, start, tmp_path):
    context = ssl.create_default_context(cafile=keys / "ca.pem")
    context.load_cert_chain(keys / "uav.pem", keys / "uav.key")
    with tls_broker(tmp_path, keys) as broker, Vehicle(broker.port, tls=context) as vehicle:
        url = f"mqtts://127.0.0.1:{broker.port}"
        anonymous = start(url, "--ca-file", keys / "ca.pem")
        distrustful = start(url, "--ca-file", keys / "stranger.pem", *certificate(keys))
        assert "certificate verify failed" in distrustful.logged("broker not reached")["cause"]
        anonymous.logged("broker not reached")
        assert (anonymous.end(), distrustful.end(), vehicle.received) == (0, 0, [])

        daemon = start(url, "--ca-file", keys / "ca.pem", *certificate(keys))
        vehicle.online()
        vehicle.take_off()
        # Several TLS records long.
        vehicle.publish("phasewise/uav/in/component/rotor", '{"state": "failed"' + " " * 100_000 + "}")
        assert vehicle.decision(lambda decision: decision["failed"])["recommended"] == "runway"

        daemon.process.send_signal(signal.SIGSTOP)
        for t in range(1, 201):
            vehicle.send("clock", t=t, wait=t == 200)
        daemon.process.send_signal(signal.SIGCONT)
        assert vehicle.decision_at(200)["seq"] < 100, "waiting messages are taken in together, a TLS record each"
        assert daemon.end() == 0


def test_a_scenario_flies_over_tls_with_the_vehicle_s_certificate(keys, start, tmp_path):
    with tls_broker(tmp_path, keys) as broker:
        url = f"mqtts://127.0.0.1:{broker.port}"
        start(url, "--ca-file", keys / "ca.pem", *certificate(keys), model=ROOT / "config/vehicle.yaml")
        command = [*SIM, "run", "rotor_out", "--broker", url, *QUICKLY]
        command += ["--cert-file", keys / "uav.pem", "--key-file", keys / "uav.key", "--ca-file"]
        distrustful, trusting = (
            subprocess.run([*command, keys / authority], capture_output=True, text=True)
            for authority in ("stranger.pem", "ca.pem")
        )
    assert (distrustful.returncode, "certificate verify failed" in distrustful.stderr) == (2, True)
    assert (trusting.returncode, "1 of 1 scenarios passed" in trusting.stdout) == (0, True), trusting.stdout


def test_a_trusted_certificate_for_another_host_is_refused(keys, start, tmp_path):
    with tls_broker(tmp_path, keys, "elsewhere") as broker:
        daemon = start(f"mqtts://127.0.0.1:{broker.port}", "--ca-file", keys / "ca.pem", *certificate(keys))
        assert "mismatch" in daemon.logged("broker not reached")["cause"]


def test_unusable_certificates_are_named(keys, tmp_path):
    locked = tmp_path / "locked.key"
    run("openssl", "pkey", "-in", keys / "uav.key", "-aes128", "-passout", "pass:abcd", "-out", locked)
    for files, cause in (
        ((tmp_path / "absent.pem",), "absent.pem: cannot be read"),
        ((keys / "uav.key",), "uav.key: holds no certificate"),
        ((None, keys / "uav.pem", keys / "broker.key"), "uav.pem: is not a PEM certificate whose private key"),
        ((None, keys / "uav.pem", locked), "locked.key: the key is encrypted"),
    ):
        with pytest.raises(InputError, match=cause):
            tls_context(*files)


@pytest.fixture
def shipped_broker(tmp_path, request):
    """config/mosquitto.conf, with only its port and its paths changed. A parameter names another access list."""
    passwords = tmp_path / "phasewise.passwd"
    passwords.touch(0o600)
    for user in ("phasewised-uav", "uav", "other", "planner-uav", "station"):
        run("mosquitto_passwd", "-b", passwords, user, PASSWORD)
    shutil.copy(ROOT / getattr(request, "param", "config/mosquitto.acl"), tmp_path / "phasewise.acl")
    config = re.sub("/etc/mosquitto|/var/lib/mosquitto", str(tmp_path), (ROOT / "config/mosquitto.conf").read_text())
    config, listeners = re.subn("(?m)^listener .*$", "", config)
    assert listeners == 1
    with Mosquitto(tmp_path, config) as broker:
        yield broker


def test_passwords_come_from_a_file_or_the_environment_and_reach_no_log(shipped_broker, start, tmp_path):
    (file := tmp_path / "password").write_bytes(f"{PASSWORD}\r\n".encode())
    flags = "--username", "phasewised-uav", "--log-level", "debug", "--state", tmp_path / "state"
    wrong = start(shipped_broker.url, *flags, env={"PHASEWISED_PASSWORD": f"{PASSWORD}!"})
    assert "Not authorized" in wrong.logged("broker not reached")["cause"]
    wrong.end()
    said = wrong.output
    with Vehicle(shipped_broker.port, username="uav", password=PASSWORD) as vehicle:
        for more, env in ((["--password-file", file], {}), ([], {"PHASEWISED_PASSWORD": PASSWORD})):
            daemon = start(shipped_broker.url, *flags, *more, env=env)
            vehicle.online()
            daemon.end()
            said += daemon.output
    said += "".join(path.read_text() for path in tmp_path.glob("state/uav/*")) + repr(vehicle.received)
    assert "correct h" not in said


@pytest.mark.parametrize("shipped_broker", ["tests/data/first_release.acl"], indirect=True)
def test_the_first_releases_access_list_still_serves(shipped_broker, start):
    with Vehicle(shipped_broker.port, username="uav", password=PASSWORD) as vehicle:
        start(shipped_broker.url, "--username", "phasewised-uav", env={"PHASEWISED_PASSWORD": PASSWORD})
        vehicle.online()
        vehicle.publish("phasewise/uav/in/component/rotor", {"t": 1, "state": "failed"})
        decision = vehicle.next("phasewise/uav/out/decision", lambda each: each["failed"])
    assert (decision["failed"][0]["name"], decision["warnings"], bool(decision["candidates"])) == ("rotor", [], True)


def test_only_the_daemon_writes_out_and_no_vehicle_writes_anothers_topics(shipped_broker):
    topics = ["uav/in/phase", "uav/in/candidates", "uav/out/decision", "uav/out/status", "other/in/phase"]
    topics += ["uav/sim/vehicle", "uav/sim/control"]
    with pytest.raises(ConnectionRefusedError):
        Client(shipped_broker.port)
    with Client(shipped_broker.port, "phasewise/#", username="station", password=PASSWORD) as station:
        for topic in topics:
            station.publish(f"phasewise/{topic}", "station")
        for user in ("uav", "other", "planner-uav", "phasewised-uav"):
            with Client(shipped_broker.port, username=user, password=PASSWORD) as client:
                for topic in topics:
                    client.publish(f"phasewise/{topic}", user)
                if user == "phasewised-uav":
                    client.publish("phasewise/uav/out/end", {})
        station.next("phasewise/uav/out/end")
    assert [(each.raw.decode(), each.topic.removeprefix("phasewise/")) for each in station.received[:-1]] == [
        ("station", "uav/sim/control"),
        ("uav", "uav/in/phase"),
        ("uav", "uav/in/candidates"),
        ("uav", "uav/sim/vehicle"),
        ("other", "other/in/phase"),
        ("planner-uav", "uav/in/candidates"),
        ("phasewised-uav", "uav/out/decision"),
        ("phasewised-uav", "uav/out/status"),
    ]


def test_systemd_accepts_the_unit_and_rates_it_hardened(tmp_path):
    unit = tmp_path / "phasewised.service"
    text = (ROOT / "config/phasewised.service").read_text()
    unit.write_text(re.sub("/opt/phasewise/bin/phasewised|/bin/kill", shutil.which("true"), text))
    run("systemd-analyze", "verify", "--recursive-errors=no", "--man=no", unit)
    run("systemd-analyze", "security", "--offline=true", "--threshold=20", unit)
