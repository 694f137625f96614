"""Random flights of random vehicles give the numbers that listing every history gives."""

import json
import math
import random
from dataclasses import replace

import pytest

from phasewise import load
from phasewise_daemon import Advisor
from tests.daemon.core.enumeration import Seen, numbers
from tests.daemon.core.random_vehicles import TASKS, random_vehicle


class RandomFlight:
    """Sends punctual messages, and keeps its own plain notes of what they say."""

    def __init__(self, rng, vehicle, advisor):
        self.rng, self.vehicle, self.advisor = rng, vehicle, advisor
        self.now = rng.choice([0, -500, 1_700_000_000])
        self.starts, self.reports, self.forecasts, self.plans, self.sent = [], {}, {}, [], []

    def send(self, topic, **payload):
        self.sent.append((topic, {"t": self.now, **payload}))
        self.advisor.take(*self.sent[-1])

    def step(self):
        self.now += self.rng.choice([1, 40, 300])
        self.rng.choice([self.change_phase] * 3 + [self.report] * 4 + [self.forecast, self.plan])()

    def change_phase(self):
        if len(self.starts) >= 4:
            self.starts, self.forecasts = [], {}
            self.send("in/phase", task=None)
        else:
            for task in self.rng.sample(TASKS, self.rng.choice([1, 1, 1, 2])):
                self.starts.append((task, self.now))
                self.send("in/phase", task=task)
        self.now += self.rng.choice([0, 1])
        self.plan()

    def report(self):
        name = self.rng.choice(list(self.vehicle.parts))
        seen = self.reports.get(name, Seen())
        if self.rng.random() < 0.5:
            stress = self.rng.choice([1, 1, 0, 3])
            self.reports[name] = Seen(self.now, stress)
            self.send(f"in/component/{name}", state="ok", stress=stress)
        else:
            mode = seen.mode or self.rng.choice([None, *self.vehicle.parts[name].ways])
            self.reports[name] = replace(seen, failed=self.now if seen.failed is None else seen.failed, mode=mode)
            self.send(f"in/component/{name}", state="failed", mode=mode)

    def forecast(self):
        name, valid_for = self.rng.choice(list(self.vehicle.factors)), self.rng.choice([None, 60, 500])
        if self.rng.random() < 0.5:
            law = "probability", self.rng.choice([0, 0.4, 1])
            self.send(f"in/factor/{name}", probability=law[1], valid_for=valid_for)
        else:
            law = "rate", 3 / 3600
            self.send(f"in/factor/{name}", rate_per_h=3, valid_for=valid_for)
        self.forecasts[name] = law, self.now + (valid_for or math.inf)

    def plan(self):
        """Routes on the ground and diversions in flight, so that each is open at full length."""
        rng = self.rng
        self.plans = [
            [
                {"task": rng.choice(TASKS), "duration": rng.choice([0, 60, 400]), "factors": own}
                for own in rng.choices([{}, {"fog": 0.2}], [4, 1], k=rng.randint(1, 3))
            ]
            for _ in range(2)
        ]
        where = {"from": TASKS} if self.starts else {}
        self.send(
            "in/candidates", candidates=[{"name": f"p{i}", "phases": p, **where} for i, p in enumerate(self.plans)]
        )

    def expected(self, phases):
        times = [start for _, start in self.starts] + [self.now]
        flown = [(task, end - start) for (task, start), end in zip(self.starts, times[1:], strict=True)]
        reports = {
            name: replace(seen, **{k: t - times[0] for k in ("ok", "failed") if (t := getattr(seen, k)) is not None})
            for name, seen in self.reports.items()
        }
        plan, start = [], self.now
        for phase in phases:
            laws = self.vehicle.factors | {name: law for name, (law, until) in self.forecasts.items() if start < until}
            chances = {n: -math.expm1(-x * phase["duration"]) if kind == "rate" else x for n, (kind, x) in laws.items()}
            plan.append((phase["task"], phase["duration"], chances | phase["factors"]))
            start += phase["duration"]
        return numbers(self.vehicle, reports, flown, plan)


def decisions_of(seed, folder, advisor_for=lambda path: Advisor(load(path))):
    """Each decision of a random flight, with that flight, and its story so far for a failure's message."""
    rng = random.Random(seed)
    vehicle = random_vehicle(rng)
    path = folder / f"{seed}.json"
    path.write_text(json.dumps(vehicle.document()))
    flight = RandomFlight(rng, vehicle, advisor_for(path))
    flight.plan()
    for _ in range(14):
        flight.step()
        yield flight.advisor.decide(), flight, f"seed {seed}\n{path.read_text()}\n{flight.sent}"


def fly_and_compare(seed, folder):
    """Gives the number of decisions in which a flown phase was left out."""
    impossible = 0
    for decision, flight, story in decisions_of(seed, folder):
        for option, phases in zip(decision["candidates"], flight.plans, strict=True):
            expected, left_out = flight.expected(phases)
            got = option["failure"], option["degraded"], option["success"]
            assert got == pytest.approx(expected, rel=1e-9, abs=0), story
            assert (option["failure"] == 1) >= (expected[1:] == (0, 0)), story
        warning = "".join(each for each in decision["warnings"] if each.startswith("The aircraft has lost"))
        assert bool(warning) == bool(left_out), story
        flown = [each["task"] for each in decision["flown"]]
        assert all(f"the {flown[index]} needs" in warning for index in left_out[:1]), story
        impossible += bool(left_out)
    return impossible


@pytest.mark.parametrize("first_seed", range(0, 80, 20))
def test_every_decision_agrees_with_enumeration(first_seed, tmp_path):
    impossible = [fly_and_compare(seed, tmp_path) for seed in range(first_seed, first_seed + 20)]
    assert 0 < sum(impossible) < 14 * 20


@pytest.mark.parametrize(("tree_limit", "join_limit"), [(10**6, 8), (10**6, 25), (8, 25), (12, 10**6)])
def test_past_a_tiny_node_limit_the_bounds_hold_what_enumeration_gives(tree_limit, join_limit, tmp_path):
    def limited(path):
        return Advisor(load(path, node_limit=tree_limit), node_limit=join_limit)

    bounded = 0
    for seed in range(25):
        for decision, flight, story in decisions_of(seed, tmp_path, limited):
            for option, phases in zip(decision["candidates"], flight.plans, strict=True):
                (failure, _, success), _ = flight.expected(phases)
                least = option.get("failure_lower", option["failure"])
                assert least * (1 - 1e-9) <= failure <= option["failure"] * (1 + 1e-9), story
                assert option["success"] <= success * (1 + 1e-9), story
                bounded += option.get("exact") is False
    assert bounded > 20
