"""Later diversions, against an enumeration that tries every one of them and shares nothing with the engine."""

import json
from collections import defaultdict
from itertools import pairwise
from math import fsum
from random import Random

import pytest

from phasewise.diagram.compiler import compile_model
from phasewise.formats.reader import model_from_mapping
from phasewise_daemon import Advisor, Policy
from tests.mission.enumeration import Histories, weathers
from tests.reference import DATA, assert_matches, library

TASKS = ["hover", "cruise", "photo", "glide"]


def random_case(random):
    parts = ["c0", "c1", "c2"]

    def tree(*more):
        a, b, c = random.sample([*parts, *more], 3)
        plain = [a, f"{a} and {b}", f"{a} and {b} or {b} and {c}", f"{a} and ({b} or {c})"]
        return random.choice([*plain, "c0 and not c1"] if random.random() < 0.3 else plain)

    def phase(**more):
        return {"task": random.choice(TASKS), "duration": 60 * random.choice([1, 5, 30])} | more

    data = {
        "components": {name: {"rate": f"{random.choice([0.003, 0.02, 0.1])}/h"} for name in parts},
        "factors": {"fog": {"rate": f"{random.choice([0.01, 0.3])}/h"}},
        "tasks": {task: {"fails": tree("fog")} for task in TASKS},
    }
    data["components"]["c0"] |= {"stress": {"hover": 5}}
    for task in random.sample(TASKS, 2):
        data["tasks"][task]["degrades"] = random.choice([*parts, "c2 or fog"])
    phases = [phase(value=random.choice([2, 5])) if random.random() < 0.5 else phase() for _ in range(4)]
    valued = [each["value"] for each in phases if "value" in each]
    route = {"name": "route", "value": sum(valued) + 2, "degraded_value": 1, "phases": phases}
    if valued:
        route["needs"] = random.randint(0, min(len(valued), 2))
    diversions = [
        {
            "name": f"d{number}",
            "value": random.choice([0.5, 1.5, 1.9]),
            "degraded_value": random.choice([0, 0.3]),
            "from": random.sample(TASKS, 2),
            "phases": [phase() for _ in range(random.randint(1, 2))],
        }
        for number in range(3)
    ]
    for each in phases:
        if random.random() < 0.3:
            each["diversions"] = {random.choice(diversions)["name"]: random.choice([[], [phase()]])}
    return data, route, diversions


def outcomes(data, flown, phases, failed):
    """The chance of failing, and of surviving with each set of degraded phases. `failed` has just been told."""
    legs = [{**each, "duration": f"{each['duration']} s"} for each in [*flown, *phases]]
    histories = Histories(data, legs)

    def met(kind, place, present=()):
        tree = data["tasks"][legs[place]["task"]].get(kind, "false")
        return histories.holds(tree, place) | histories.holds(tree, place + 1, present)

    weight = histories.chance * (histories.when[failed] <= len(flown) if failed else 1)
    for place in range(len(flown)):
        survived = weight * ~met("fails", place)
        weight = survived if survived.any() else weight
    alive, failure = {frozenset(): weight / fsum(weight)}, 0.0
    for place, leg in enumerate(legs):
        later = defaultdict(float)
        for present, chance in weathers(data, leg) if place >= len(flown) else [((), 1.0)]:
            fails, degrades = met("fails", place, present) & (place >= len(flown)), met("degrades", place, present)
            for lost, mass in alive.items():
                failure += chance * fsum(mass[fails])
                later[lost] += chance * mass * ~fails * ~degrades
                later[lost | {place}] += chance * mass * ~fails * degrades
        alive = later
    return failure, {lost: fsum(mass) for lost, mass in alive.items()}


def all_options(data, route, diversions, current, lasted, failed):
    """By (route, after, diversion), the failure and the expected value. The route is `lasted` into phase `current`."""
    whole = route["phases"]
    flown = [*whole[:current], whole[current] | {"duration": lasted}]
    left = [whole[current] | {"duration": max(whole[current]["duration"] - lasted, 30)}, *whole[current + 1 :]]
    # The current phase is there twice, and counts as an objective by what is left of it.
    values = {place + (place >= current): each["value"] for place, each in enumerate(whole) if "value" in each}
    needs = route.get("needs", 1)

    def as_planned(lost):
        spoilt = any(place > current and place not in values for place in lost)
        if spoilt or (values and len(values.keys() - lost) < needs):
            return route["degraded_value"]
        return route["value"] - sum(values.get(place, 0) for place in lost)

    def diverted(diversion, count, tail, entered=()):
        def worth(lost):
            achieved = [value for place, value in values.items() if place < len(flown) + count and place not in lost]
            spoilt = any(place >= len(flown) + count + len(entered) for place in lost)
            return diversion["degraded_value" if spoilt else "value"] + sum(achieved) * (len(achieved) >= needs)

        return rated([*left[:count], *entered, *tail], worth)

    def rated(phases, worth):
        failure, alive = outcomes(data, flown, phases, failed)
        return failure, fsum(chance * worth(lost) for lost, chance in alive.items())

    options = {("route", None, None): rated(left, as_planned)}
    for diversion in diversions:
        if left[0]["task"] in diversion["from"]:
            options[None, None, diversion["name"]] = diverted(diversion, 0, diversion["phases"])
    for after, (last, following) in enumerate(pairwise(left)):
        for diversion in diversions:
            tail = last.get("diversions", {}).get(diversion["name"], diversion["phases"])
            entered = [] if last["task"] in diversion["from"] else [{"task": following["task"], "duration": 0}]
            if tail and (not entered or following["task"] in diversion["from"]):
                options["route", after, diversion["name"]] = diverted(diversion, after + 1, tail, entered)
    return options


def check_random_flight(seed):
    """Gives how many of the plans were later diversions."""
    random = Random(seed)
    data, route, diversions = random_case(random)
    advisor = Advisor(compile_model(model_from_mapping(data)))
    advisor.take("in/candidates", {"t": 0, "candidates": [route, *diversions]})
    current, failed, t = random.randint(0, 2), random.choice([None, "c0", "c1", "c2"]), 0
    for phase in route["phases"][: current + 1]:
        advisor.take("in/phase", {"t": t, "task": phase["task"]})
        t += phase["duration"]
    lasted = phase["duration"] / 3
    advisor.take("in/clock", {"t": (t := t - 2 * lasted)})
    if failed:
        advisor.take(f"in/component/{failed}", {"t": t, "state": "failed"})
    options, later = all_options(data, route, diversions, current, lasted, failed), 0
    for max_risk, loss_cost, tie in [
        (1, 0, 0),
        (1, 30, 0),
        (0.02, 300, 0),
        (1e-7, 0, 0),
        (1e-7, 5, 0.3),
        (0.01, 0, 0.3),
    ]:
        advisor.policy = Policy(max_risk, settle=0, loss_cost=loss_cost, look_ahead=True, tie=tie)
        advisor.restore(advisor.snapshot() | {"snapshot": advisor.snapshot()["snapshot"] | {"choice": {}}})
        decision = advisor.decide()
        scores = {key: value - loss_cost * failure for key, (failure, value) in options.items()}
        acceptable = [key for key, (failure, _) in options.items() if failure <= max_risk and failure < 1 - 1e-12]
        best = max(acceptable, key=scores.get) if acceptable else min(options, key=lambda key: options[key][0])
        if tie:
            most = options[best][0] + tie * min(options[best][0], 1 - options[best][0]) + 1e-14
            best = max((key for key in options if options[key][0] <= most), key=lambda key: options[key][1])
        plan = decision["plan"]
        chosen = plan["route"], plan["after"], plan["divert_to"]
        assert (plan["failure"], plan["score"]) == pytest.approx((options[chosen][0], scores[chosen]), 1e-9, 1e-13)
        # Where options are equal on paper, either will do.
        if tie:
            assert options[chosen][1] == pytest.approx(options[best][1], 1e-9, 1e-13), (seed, best, chosen)
        elif acceptable:
            assert (chosen in acceptable, scores[chosen]) == (True, pytest.approx(scores[best], 1e-9)), (seed, best)
        else:
            assert options[chosen][0] == pytest.approx(options[best][0], 1e-9), (seed, best, chosen)
        for option in decision["candidates"]:
            key = ("route", None, None) if option["name"] == "route" else (None, None, option["name"])
            assert option["score"] == pytest.approx(scores[key], 1e-9, 1e-13)
        later += plan["after"] is not None
    return later


@pytest.mark.parametrize("first_seed", range(0, 60, 15))
def test_the_plan_is_the_best_of_all_options(first_seed):
    assert sum(map(check_random_flight, range(first_seed, first_seed + 15))) > 5


@pytest.mark.parametrize("log", sorted((DATA / "ahead").glob("*.jsonl")), ids=lambda path: path.stem)
def test_flights_of_the_small_uav_agree_with_cudd(log):
    case = json.loads(log.with_suffix(".expected.json").read_text())
    advisor = Advisor(library(case["model"]), Policy(case["max_risk"], settle=0, loss_cost=1000, look_ahead=True))
    lines = enumerate(map(json.loads, log.read_text().splitlines()), 1)
    assert_matches([advisor.replay(line) | {"line": number} for number, line in lines], case["decisions"])
