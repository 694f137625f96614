"""A real mosquitto on a free loopback port, and a small blocking client to talk to any broker."""

import getpass
import json
import os
import shutil
import signal
import socket
import subprocess
import threading
import time
from dataclasses import dataclass

import paho.mqtt.client as paho
import pytest

DEADLINE = 30.0
# Debian puts the broker in /usr/sbin, which is not on an ordinary user's PATH.
MOSQUITTO = shutil.which(
    "mosquitto", path=os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin", "/usr/local/sbin"])
)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, what="the condition", deadline=DEADLINE):
    """Polls until `condition()` is true, and returns its value."""
    end = time.monotonic() + deadline
    while not (value := condition()):
        assert time.monotonic() < end, f"waited {deadline:g} s for {what}"
        time.sleep(0.01)
    return value


class Mosquitto:
    """`with Mosquitto(tmp_path) as broker:` listens at `broker.url`. Skips the test if mosquitto is not installed.

    `config` holds further lines of mosquitto.conf. After `stop`, `start` brings it back on the same port.
    """

    def __init__(self, folder, config="allow_anonymous true"):
        if MOSQUITTO is None:
            pytest.skip("mosquitto is not installed")
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.log = folder / f"mosquitto-{self.port}.log"
        self._config = folder / f"mosquitto-{self.port}.conf"
        # Without `user`, a broker started by root becomes a user that cannot read the test's folder.
        self._config.write_text(
            f"user {getpass.getuser()}\nset_tcp_nodelay true\nmax_queued_messages 0\n"
            f"listener {self.port} 127.0.0.1\n{config}\n"
        )
        self._process = None

    def start(self):
        with self.log.open("w") as log:
            self._process = subprocess.Popen([MOSQUITTO, "-c", self._config], stdout=log, stderr=log)
        wait_until(self._listens, "mosquitto to listen")
        return self

    def _listens(self):
        assert self._process.poll() is None, f"mosquitto ended:\n{self.log.read_text()}"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def stop(self):
        if self._process is not None:
            self._process.terminate()
            self._process.wait(DEADLINE)
            self._process = None

    def kill(self):
        self._process.kill()
        self.stop()

    def save(self):
        """Makes a broker with persistence write its database, and waits until it has."""
        database = self._config.with_name("mosquitto.db")
        before = database.exists() and database.stat().st_ino
        self._process.send_signal(signal.SIGUSR1)
        wait_until(lambda: database.exists() and database.stat().st_ino != before, "mosquitto to save")

    def reload(self):
        """Makes the broker read its access list again."""
        before = self.log.read_text().count("Reloading config")
        self._process.send_signal(signal.SIGHUP)
        wait_until(lambda: self.log.read_text().count("Reloading config") > before, "mosquitto to reload")
        return self

    def __enter__(self):
        return self if self._process else self.start()

    def __exit__(self, *_):
        self.stop()


@dataclass(frozen=True)
class Received:
    topic: str
    raw: bytes
    retained: bool

    @property
    def payload(self):
        return json.loads(self.raw)


class Client:
    """`with Client(port, "phasewise/uav/out/#") as client:` collects what arrives in `client.received`.

    `tls` is an `ssl.SSLContext`.
    """

    def __init__(self, port, *subscriptions, username=None, password=None, tls=None):
        self.received = []
        self._answers = []
        self._arrival = threading.Condition()
        self._cursors = {}
        self._paho = paho.Client(paho.CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        self._paho.on_message = self._on_message
        self._paho.on_connect = lambda _client, _data, _flags, reason, _properties: self._answers.append(reason)
        self._paho.on_subscribe = lambda _client, _data, _mid, reasons, _properties: self._answers.append(reasons[0])
        if username is not None:
            self._paho.username_pw_set(username, password)
        if tls is not None:
            self._paho.tls_set_context(tls)
        self._paho.connect("127.0.0.1", port)
        self._paho.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._paho.loop_start()
        self._expect_consent()
        for subscription in subscriptions:
            self.subscribe(subscription)

    def _expect_consent(self):
        wait_until(lambda: self._answers, "the broker's answer")
        if (reason := self._answers.pop()).is_failure:
            self.close()
            raise ConnectionRefusedError(str(reason))

    def _on_message(self, _client, _data, message):
        with self._arrival:
            self.received.append(Received(message.topic, message.payload, bool(message.retain)))
            self._arrival.notify_all()

    def subscribe(self, wildcard):
        self._paho.subscribe(wildcard, qos=1)
        self._expect_consent()

    def publish(self, topic, payload, *, retain=False, qos=1, wait=True):
        """Sends text and bytes as they are, and anything else as JSON. With `wait`, until the broker has it."""
        body = payload if isinstance(payload, str | bytes) else json.dumps(payload)
        sending = self._paho.publish(topic, body, qos, retain)
        if wait:
            sending.wait_for_publish(DEADLINE)
            assert sending.is_published(), f"the broker did not take the message on {topic}"

    def payloads(self, topic):
        """The JSON payloads that have arrived on `topic` so far."""
        return [message.payload for message in list(self.received) if message.topic == topic]

    def next(self, topic, condition=lambda _payload: True, deadline=DEADLINE):
        """Waits for a JSON payload on `topic` that meets `condition`, later than the last one returned for `topic`."""
        end = time.monotonic() + deadline
        with self._arrival:
            while True:
                for index in range(self._cursors.get(topic, 0), len(self.received)):
                    self._cursors[topic] = index + 1
                    if (message := self.received[index]).topic == topic and condition(message.payload):
                        return message.payload
                if not self._arrival.wait(end - time.monotonic()):
                    raise AssertionError(f"waited {deadline:g} s on {topic}; the last was {self.payloads(topic)[-1:]}")

    def close(self):
        self._paho.disconnect()
        self._paho.loop_stop()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()
