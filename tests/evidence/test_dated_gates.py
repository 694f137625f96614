"""Reports on gates keep their times: against an enumeration in which each report has a boundary of its own."""

import json
from math import exp, expm1, fsum
from random import Random

import numpy as np
import pytest

from phasewise import load
from phasewise.diagram.compiler import compile_model
from phasewise.formats.reader import model_from_mapping
from phasewise_daemon import Advisor
from tests.mission.enumeration import Histories
from tests.mission.random_models import modular_model, random_model
from tests.reference import DATA, library

SLOTS, SLOT = 5, 1200.0  # The flight so far, with a report or a phase change only where two slots meet.


def random_flight(seed):
    """A model whose gates share parts, the tasks of the slots and of the plan, and the slots that begin a phase."""
    random = Random(seed)
    data = modular_model(seed, components=5) if seed % 2 else random_model(seed, components=4, modes=seed % 4 == 0)
    names = list(data["components"])
    for number in range(3):
        a, b, c = (random.choice([*names, *data["gates"]]) for _ in range(3))
        data["gates"][f"unit{number}"] = random.choice([f"{a} or {b}", f"{a} or {b} and {c}", f"{a} and {b}"])
    starts = [0, *sorted(random.sample(range(1, SLOTS), random.randint(0, 2)))]
    tasks = []
    for slot in range(SLOTS + 1):
        tasks.append(random.choice(list(data["tasks"])) if slot in (*starts, SLOTS) else tasks[-1])
    return random, data, tasks, starts


@pytest.mark.parametrize("seed", range(120))
def test_random_reports_condition_as_the_enumeration_does(seed):
    random, data, tasks, starts = random_flight(seed)
    histories = Histories(data, [{"task": task, "duration": "20 min"} for task in tasks])
    advisor = Advisor(compile_model(model_from_mapping(data)), live=seed % 3 == 0)
    calm = {"task": tasks[-1], "duration": SLOT, "factors": dict.fromkeys(data["factors"], 0)}
    plan = {"name": "plan", "from": list(data["tasks"]), "phases": [calm]}
    for _ in range(3):
        # The reports are true of some history, however unlikely, so they are possible together.
        truth, told = random.choice(np.flatnonzero(histories.chance > 1e-60).tolist()), {}
        advisor.reset()
        advisor.take("in/candidates", {"t": 0, "candidates": [plan]})
        for slot in range(SLOTS + 1):
            advisor.advance(SLOT * (slot > 0))
            if slot in starts:
                advisor.take("in/phase", {"t": slot * SLOT, "task": tasks[slot]})
            for gate in random.sample(list(data["gates"]), random.randint(0, 2)):
                holds = histories.holds(gate, slot)[truth]
                advisor.take(f"in/component/{gate}", {"t": slot * SLOT, "state": "failed" if holds else "ok"})
                ok, failed = told.get(gate, (None, None))
                told[gate] = (ok, slot if failed is None else failed) if holds else (slot, None)
        weight = histories.chance
        for gate, (ok, failed) in told.items():
            weight = weight if ok is None else weight * ~histories.holds(gate, ok)
            weight = weight if failed is None else weight * histories.holds(gate, failed)
        for entry, end in zip(starts, [*starts[1:], SLOTS], strict=True):
            fails = data["tasks"][tasks[entry]]["fails"]
            survived = weight * ~(histories.holds(fails, entry) | histories.holds(fails, end))
            weight = survived if survived.any() else weight
        fails = data["tasks"][tasks[-1]]["fails"]
        failure = fsum(weight[histories.holds(fails, SLOTS) | histories.holds(fails, SLOTS + 1)]) / fsum(weight)
        decision = advisor.decide()
        assert decision["candidates"][0]["failure"] == pytest.approx(failure, rel=1e-9, abs=0)
        assert all(warning.startswith("The aircraft has lost") for warning in decision["warnings"])
        for hidden in advisor.explain()["hidden_causes"]:
            got = {cause["name"]: cause["probability"] for cause in hidden["causes"]}
            want = {name: fsum(weight[histories.when[name] <= SLOTS]) / fsum(weight) for name in got}
            assert got == pytest.approx(want, abs=1e-9)


PLUG_AT_FIRST = 1e-5 / (1 - (1 - 1e-5) * exp(-2e-2 * 2 / 3600))


@pytest.mark.parametrize(
    ("case", "field", "right"),
    [
        ("gate_ok_forgotten", "failure", 1.0),
        ("gate_failed_time", "failure", 1 - (1 - PLUG_AT_FIRST) * exp(-1e-6 * 1590 / 3600)),
        ("gate_objective", "score", 0.0),
        ("random_duration_left", "failure", 1 + expm1(-1e-2 * 1230 / 3600) / (1e-2 * 1230 / 3600)),
        # The twin has failed too with the chance beta, or else it has an hour to fail in, at 4.6 standard deviations.
        ("ccf_no_chance", "failure", 0.02 + 0.98 * 2.0606434e-6),
    ],
)
def test_cases_from_the_field(case, field, right):
    advisor = Advisor(load(DATA / "field" / f"{case}.yaml"))
    lines = (DATA / "field" / f"{case}.jsonl").read_text().splitlines()
    decision = [advisor.replay(json.loads(line)) for line in lines][-1]
    assert decision["candidates"][0][field] == pytest.approx(right, rel=1e-9, abs=0)


UNITS = ["gnss1_out", "gnss2_out", "imu1_out", "imu3_out", "rotor1_out", "rotor2_out", "baro1_out"]


def reporting(advisor, seconds, state=lambda name, second: "ok"):
    """Each unit reports once a second, at a moment of its own. Gives the joins that were asked for in each second."""
    joins = []
    for second in seconds:
        joins.append(0)
        for number, name in enumerate(UNITS):
            advisor.take(f"in/component/{name}", {"t": second + number / 10, "state": state(name, second)})
            while advisor.decide(wait=False)["pending"]:
                joins[-1] += len(advisor.missing)
                for job in advisor.missing:
                    advisor.join(job)
    return joins


def test_a_steady_stream_of_oks_needs_no_new_join():
    advisor = Advisor(library("uav_small"))
    advisor.take("in/phase", {"t": 0, "task": "takeoff"})
    joins = reporting(advisor, range(1, 30))
    assert joins[0] > 0
    assert not any(joins[1:])


def test_a_unit_that_flaps_needs_no_new_join_after_its_first_rounds():
    advisor = Advisor(library("uav_small"))
    advisor.take("in/phase", {"t": 0, "task": "takeoff"})
    joins = reporting(advisor, range(1, 60), lambda name, t: "failed" if name == "gnss2_out" and t % 6 > 2 else "ok")
    assert any(joins[:12])
    assert not any(joins[12:])


def test_after_a_phase_change_the_next_oks_find_their_diagrams_joined_ahead():
    advisor = Advisor(library("uav_small"))
    advisor.take("in/phase", {"t": 0, "task": "takeoff"})
    reporting(advisor, range(1, 4))
    for job in advisor.ahead():
        advisor.join(job)
    advisor.take("in/phase", {"t": 4, "task": "transition"})
    assert not advisor.decide(wait=False)["pending"]
    assert not any(reporting(advisor, range(4, 9)))
