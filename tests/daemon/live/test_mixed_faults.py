"""Seeded flights that mix every way of losing a failure with kills of the daemon and the broker.

The sender never repeats itself. PHASEWISE_ROUNDS=1000 gives the long run, whose counts `pytest -s` prints.
"""

import json
import os
import random
import re
import resource
import shutil
import sys
import time
from collections import Counter
from contextlib import ExitStack

import pytest

from tests.brokers import Mosquitto
from tests.daemon.live.forks import Forks
from tests.daemon.live.harness import Vehicle, environment, failed, saving

ROUNDS = int(os.environ.get("PHASEWISE_ROUNDS", "8"))
FIRST_SEED = int(os.environ.get("PHASEWISE_SEED", "0"))
PARTS = [f"part{number}" for number in range(8)]
FAULTY = {
    "plain": {},
    "extra key": {"source": "monitor 2"},
    "stress": {"stress": 2},
    "unknown mode": {"mode": "melted"},
    "upper case": {"state": "FAILED"},
    "unusable t": {"t": "noon"},
}
REPORTS = [*FAULTY, "name in another case", "unknown name", "torn", "behind an ok"]


def model_text(parts, rate):
    task = {"fails": f"atleast(2, {', '.join(parts)})"}
    return json.dumps(
        {
            "format": 1,
            "name": "octocopter",
            "components": {name: {"rate": f"{rate}e-4/h"} for name in parts},
            "tasks": {"cruise": task},
            "missions": {"home": {"phases": [{"task": "cruise", "duration": "1 h"}]}},
        }
    )


class FaultyFlight:
    """One round: a broker, a daemon and a sender, and the faults that can befall them."""

    def __init__(self, seed, folder, forks, counts):
        self.chance, self.folder, self.forks, self.counts = random.Random(seed), folder, forks, counts
        self.clock = self.chance.choice(["live", "telemetry"])
        self.parts, self.working, self.reported = list(PARTS), list(PARTS), []
        self.model = folder / "model.json"
        self.model.write_text(model_text(self.parts, 1))
        self.broker = Mosquitto(folder, saving(folder))
        self.vehicle = self.daemon = None
        self.story = []
        self._origin = time.monotonic() - 100

    @property
    def t(self):
        return time.monotonic() - self._origin

    def fly(self):
        with ExitStack() as stack:
            stack.enter_context(self.broker)
            stack.callback(self.forks.kill)
            self.vehicle = Vehicle(self.broker.port)
            stack.callback(lambda: self.vehicle.close())
            if self.chance.random() < 0.3:
                self.note("oks retained by an earlier boot")
                for name in self.parts:
                    self.vehicle.send(f"component/{name}", t=3000, state="ok", retain=True)
            self.start()
            self.vehicle.online()
            self.vehicle.take_off(self.t)
            for name in self.parts:
                self.vehicle.send(f"component/{name}", t=self.t, state="ok")
            self.last_decision()
            faults = [self.kill, self.kill, self.start, self.edit, self.save, self.kill_broker, self.fill_disk]
            for _ in range(6):
                self.chance.choice(faults)()
                self.chance.choice([self.report_failure, self.report_failure, self.report_ok])()
                time.sleep(self.chance.choice([0, 0, 0.002, 0.05]))
            self.start()
            return self.last_decision()

    def note(self, event):
        self.story.append(event)
        self.counts[event] += 1

    def last_decision(self):
        """The decision once the daemon has all that the broker has. Only this question is ever sent again."""
        name = f"plan {self.t}"
        candidates = [{"name": name, "phases": [{"task": "cruise", "duration": 3600}]}]
        for _ in range(120):
            self.vehicle.send("candidates", t=self.t, candidates=candidates)
            try:
                return self.vehicle.next(
                    "phasewise/uav/out/decision", lambda each: name in str(each["candidates"]), deadline=0.5
                )
            except AssertionError:
                continue
        raise AssertionError(f"no decision after {self.story}")

    def report_ok(self):
        self.vehicle.send(f"component/{self.chance.choice(self.working)}", t=self.t, state="ok")

    def report_failure(self):
        kind, name = self.chance.choice(REPORTS), self.working.pop(self.chance.randrange(len(self.working)))
        self.note(f"failure: {kind}")
        name = f"spare_{name}" if kind == "unknown name" else name
        self.reported.append(name)
        payload = json.dumps({"t": self.t, "state": "failed", **FAULTY.get(kind, {})})
        if kind == "behind an ok":
            self.vehicle.send(f"component/{name}", t=self.t + 3, state="ok")
        topic = f"phasewise/uav/in/component/{name.title() if kind == 'name in another case' else name}"
        self.vehicle.publish(topic, payload[:-1] if kind == "torn" else payload)

    def start(self):
        if self.daemon is None:
            flags = "--broker", self.broker.url, "--state", self.folder, "--clock", self.clock, "--log-level", "error"
            self.daemon = self.forks.start("run", self.model, *flags)

    def kill(self):
        if self.daemon is not None:
            self.note("daemon killed")
            self.forks.kill()
            self.daemon = None

    def edit(self):
        self.kill()
        self.note("model edited")
        if self.chance.random() < 0.3:
            self.parts.remove(self.chance.choice(self.parts))
        self.model.write_text(model_text(self.parts, self.chance.randrange(2, 10**6) / 10**5))
        self.start()

    def save(self):
        self.note("broker saved")
        self.broker.save()

    def kill_broker(self):
        self.note("broker killed")
        self.broker.kill()
        if self.chance.random() < 0.25:
            self.note("broker's database lost")
            (self.folder / "mosquitto.db").unlink(missing_ok=True)
        self.vehicle.close()
        self.broker.start()
        self.vehicle = Vehicle(self.broker.port)

    def fill_disk(self):
        """The limit on a file's size stops the journal, and at its lowest the reserve too."""
        if self.daemon is not None:
            self.note("disk full")
            limit = self.chance.choice([10, 2000])
            resource.prlimit(self.daemon, resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))


def fate(name, decision, parts):
    if name in failed(decision):
        return "in the decision"
    naming = [warning.lower() for warning in decision["warnings"] if re.search(rf"(?i)\b{name}\b", warning)]
    if any(warning.startswith(f"{name} was reported failed") for warning in naming):
        return "named as not counted"
    if any("reports may be missing" in warning for warning in naming):
        return "named as not heard since"
    if name not in parts and any("reports may be missing" in warning for warning in decision["warnings"]):
        return "lost on the way, and unknown to the model: warned of, without its name"
    return None


@pytest.mark.skipif(sys.platform != "linux", reason="limits another process's files")
@pytest.mark.timeout(60 + 20 * ROUNDS)
def test_every_reported_failure_is_in_the_last_decision_or_named_by_its_warnings(tmp_path):
    (model := tmp_path / "model.json").write_text(model_text(PARTS, 1))
    counts, fates, lost = Counter(), Counter(), []
    with Forks(model, tmp_path / "daemons.log", environment()) as forks:
        for seed in range(FIRST_SEED, FIRST_SEED + ROUNDS):
            (folder := tmp_path / str(seed)).mkdir()
            flight = FaultyFlight(seed, folder, forks, counts)
            decision = flight.fly()
            found = [fate(name, decision, flight.parts) for name in flight.reported]
            fates.update(found)
            if all(found) and decision["task"] == "cruise":
                shutil.rmtree(folder)
            else:
                lost.append((seed, flight.story, flight.reported, failed(decision), decision["warnings"]))
                print(lost[-1], flush=True)
    print(f"{ROUNDS} rounds", *sorted(counts.items()), *fates.most_common(), sep="\n")
    assert lost == []
    assert fates["in the decision"] >= ROUNDS / 2
