"""A real `phasewised run` process, and a vehicle small enough to work its numbers out by hand."""

import json
import math
import os
import signal
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

from tests.brokers import DEADLINE, Client, wait_until

ROOT = Path(__file__).parents[3]
PHASEWISED = [sys.executable, "-m", "phasewise_daemon"]
MODEL = """\
format: 1
name: tiltrotor
components:
  rotor: {rate: 6e-3/h}
  wing: {rate: 6e-4/h}
  camera: {rate: 1e-2/h}
factors:
  gusts: {probability: 0}
tasks:
  cruise: {fails: wing}
  survey: {fails: wing, degrades: camera}
  hover: {fails: rotor or gusts}
  roll_out: {fails: wing}
missions:
  home:
    value: 10
    phases: [{task: cruise, duration: 4 min}, {task: hover, duration: 1 min}]
  runway:
    from: [cruise, survey]
    phases: [{task: roll_out, duration: 2 min}]
"""


def home_failure(*, cruise_left, rotor_unseen, rotor_rate=6e-3):
    """The wing must last the cruise, and the rotor from when it was last known to work until the hover's end."""
    return -math.expm1(-(6e-4 * cruise_left + rotor_rate * (rotor_unseen + cruise_left + 60)) / 3600)


def option(decision, name):
    (found,) = [each for each in decision["candidates"] if each["name"] == name]
    return found


def remaining(decision, name):
    return sum(phase["duration"] for phase in option(decision, name)["phases"])


def failed(decision):
    return [each["name"] for each in decision["failed"]]


def is_whole(decision):
    return not any(each.get("pending") for each in decision["candidates"])


def warns(decision, word):
    return any(word in warning for warning in decision["warnings"])


def environment(**more):
    # Without cached bytecode, each of these many processes would compile the sources again.
    dropped = ("PHASEWISED_", "NOTIFY_", "WATCHDOG_", "PYTHONDONTWRITEBYTECODE")
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(dropped)}
    return inherited | {"OPENBLAS_NUM_THREADS": "1"} | more


class Running:
    """A daemon's process. The broker's URL is required, so that no test can reach the default one."""

    def __init__(self, model, url, flags, log, *, env=None, program=PHASEWISED, stderr=None):
        self._log = log
        with log.open("w") as file:
            self.process = subprocess.Popen(
                [*program, "run", model, "--broker", url, *map(str, flags)],
                env=environment(**(env or {})),
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=stderr or file,
            )

    @property
    def output(self):
        return self._log.read_text()

    def events(self, words):
        lines = [json.loads(line) for line in self.output.split("\n")[:-1]]
        return [line for line in lines if words in line["event"]]

    def logged(self, words):
        """Waits for a log line whose event holds `words`."""

        def found():
            assert self.process.poll() is None or self.events(words), self.output
            return self.events(words)

        return wait_until(found, f'"{words}" in the log')[-1]

    def memory(self, field):
        """In MB, by a field of /proc/PID/status."""
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split(f"{field}:")[1].split()[0]) / 1000

    def end(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        return self.process.wait(DEADLINE)

    def kill(self):
        return self.end(signal.SIGKILL)


class Vehicle(Client):
    """The other end: it reports, and reads what the daemon says."""

    def __init__(self, port, name="uav", **login):
        self.prefix = f"phasewise/{name}/"
        self.run = None
        self._runs = set()
        super().__init__(port, f"{self.prefix}out/#", **login)

    def send(self, topic, *, retain=False, wait=True, **payload):
        self.publish(f"{self.prefix}in/{topic}", payload, retain=retain, wait=wait)

    def online(self):
        """Waits for a daemon that it has not met. Decisions of earlier ones are passed over from then on."""
        status = self.next(
            f"{self.prefix}out/status", lambda status: status["state"] == "online" and status["run"] not in self._runs
        )
        self.run = status["run"]
        self._runs.add(self.run)
        return status

    def decision(self, condition=lambda _: True):
        """The next one of the present daemon that has all its numbers and meets `condition`."""
        return self.next(
            f"{self.prefix}out/decision", lambda each: each["run"] == self.run and is_whole(each) and condition(each)
        )

    def decision_at(self, t):
        return self.decision(lambda decision: decision["t"] >= t)

    def status(self, condition):
        return self.next(f"{self.prefix}out/status", condition)

    def counters(self, condition):
        return self.status(lambda status: "counters" in status and condition(status["counters"]))["counters"]

    def error(self):
        return self.next(f"{self.prefix}out/error")

    def take_off(self, t=0):
        self.send("phase", t=t, task="cruise")
        return self.decision(lambda decision: decision["task"] == "cruise")


class Proxy:
    """Forwards to a broker on loopback. It can swallow what goes either way, and closes nothing while it does."""

    def __init__(self, port):
        self.to_broker = self.from_broker = True
        self.connections = 0
        self._port = port
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._sockets = [self._listener]
        self.url = f"mqtt://127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                broker = socket.create_connection(("127.0.0.1", self._port))
                self.connections += 1
                self._sockets += [client, broker]
                for pump in ((client, broker, "to_broker"), (broker, client, "from_broker")):
                    threading.Thread(target=self._pump, args=pump, daemon=True).start()

    def _pump(self, source, sink, direction):
        with suppress(OSError):
            while data := source.recv(65536):
                if getattr(self, direction):
                    sink.sendall(data)
            if self.to_broker and self.from_broker:
                sink.shutdown(socket.SHUT_RDWR)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for each in self._sockets:
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()


def saving(folder):
    """The settings of a broker that keeps its database in `folder`, and writes it only when told to."""
    return f"allow_anonymous true\npersistence true\npersistence_location {folder}/\nautosave_interval 0"


def journal_files(state):
    return sorted((state / "uav").glob("journal-*.jsonl"))


def replay(model, log, *flags):
    command = [*PHASEWISED, "replay", model, log, *flags]
    done = subprocess.run(command, env=environment(), capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]
