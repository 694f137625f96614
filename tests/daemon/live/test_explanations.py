"""`out/explanation`: from a running daemon, and when one is due."""

import json
import time
from types import SimpleNamespace

import pytest

from phasewise import load
from phasewise_daemon import Advisor, Policy
from phasewise_daemon.live import explanations
from tests.daemon.live.harness import Vehicle


def test_a_failure_is_explained_at_once_and_a_late_reader_gets_the_explanation_too(broker, vehicle, start):
    def explanation(reader, decision):
        return reader.next(f"{reader.prefix}out/explanation", lambda each: each["seq"] >= decision["seq"])

    start(broker.url, "--clock", "telemetry")
    vehicle.online()
    cruising = explanation(vehicle, vehicle.take_off())
    assert cruising["critical"][0].items() >= {"component": "rotor", "recommended": "runway"}.items()

    vehicle.send("component/rotor", t=40, state="failed")
    decision = vehicle.decision_at(40)
    assert "rotor failed, which took the risk of home from" in decision["reason"]
    failed = explanation(vehicle, decision)
    home = failed["candidates"][0]
    assert (failed["t"], home["riskiest_phase"]["task"], home["drivers"][0]["name"]) == (40, "hover", "rotor")
    with Vehicle(broker.port) as late:
        assert explanation(late, decision) == failed


class Desk:
    """The daemon's part, by hand: jobs run when the test says so, on a clock that the test sets."""

    def __init__(self, model):
        self.now, self.sent, self.waits = 0.0, [], []
        self.advisor = Advisor(load(model), Policy())
        self.due = explanations.Explanations(
            lambda _topic, payload, _retain: self.sent.append(json.loads(payload)), self.waits.append
        )

    def hear(self, topic, **payload):
        self.advisor.take(f"in/{topic}", payload)
        self.advisor.decide()
        return self.due.jobs(self.advisor)

    def finish(self, jobs):
        [job] = jobs
        job.work()
        job.done()


@pytest.fixture
def desk(model, monkeypatch):
    desk = Desk(model)
    clock = SimpleNamespace(monotonic=lambda: desk.now, thread_time=lambda: 0.0, sleep=time.sleep)
    monkeypatch.setattr(explanations, "time", clock)
    return desk


def test_an_explanation_that_a_failure_overtakes_is_never_sent(desk):
    before = desk.hear("phase", t=0, task="cruise")
    after = desk.hear("component/rotor", t=1, state="failed")
    desk.finish(before)
    assert desk.sent == []
    desk.finish(after)
    assert [each["t"] for each in desk.sent] == [1]


def test_nor_is_one_that_was_finished_just_before_the_failure(desk):
    [job] = desk.hear("phase", t=0, task="cruise")
    job.work()
    desk.advisor.take("in/component/rotor", {"t": 1, "state": "failed"})
    desk.advisor.decide()
    job.done()
    assert desk.sent == []


def test_routine_reports_are_explained_every_five_seconds_and_a_failure_at_once(desk):
    desk.finish(desk.hear("phase", t=0, task="cruise"))
    desk.now = 2.0
    assert (desk.hear("component/wing", t=2, state="ok"), desk.waits[-1]) == ([], 3.0)
    desk.now = 5.0
    desk.finish(desk.hear("component/wing", t=5, state="ok"))
    desk.now = 6.0
    desk.finish(desk.hear("component/rotor", t=6, state="failed"))
    assert [each["t"] for each in desk.sent] == [0, 5, 6]
