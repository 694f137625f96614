import copy
import math
from random import Random

import pytest

from phasewise import InputError
from phasewise_daemon import Advisor, Policy
from tests.mission.enumeration import hours
from tests.realism.building import exactly, library_of
from tests.realism.test_objectives import with_objectives
from tests.realism.worth import enumerate_objectives
from tests.reference import assert_matches

SITES = ["photo", "scan", "sniff"]
SURVEYOR = {
    "components": {name: {"rate": "0/h"} for name in ("motor", "camera", "lidar", "nose")},
    "tasks": {
        "cruise": {"fails": "motor"},
        **{
            task: {"fails": "motor", "degrades": sensor}
            for task, sensor in zip(SITES, ("camera", "lidar", "nose"), strict=True)
        },
    },
    "missions": {
        "survey": {
            "needs": 2,
            "phases": [
                *({"task": task, "duration": "100 s", "value": 1} for task in SITES),
                {"task": "cruise", "duration": "100 s"},
            ],
        },
        "home": {"value": 0.5, "from": [*SITES, "cruise"], "phases": [{"task": "cruise", "duration": "50 s"}]},
    },
}


class Flight:
    def __init__(self, data=SURVEYOR):
        self.advisor = Advisor(library_of(data), Policy(settle=0.0, max_risk=1.0))

    def send(self, topic, t, **payload):
        self.advisor.take(f"in/{topic}", {"t": t, **payload})
        self.decision = self.advisor.decide()
        return self.decision["candidates"][0] if self.decision["candidates"] else None

    def failed(self, t, name):
        return self.send(f"component/{name}", t, state="failed")


def test_a_survey_goes_on_with_one_sensor_lost_and_is_given_up_with_two():
    flight = Flight()
    assert flight.send("phase", 0, task="photo")["score"] == 3
    survey = flight.failed(10, "lidar")
    assert (survey["score"], survey["success"], flight.decision["recommended"]) == (2, 0, "survey")
    assert [each["earned"] for each in survey["objectives"]["valued"]] == [1, 0, 1]
    assert flight.failed(20, "nose")["score"] == 0
    assert flight.decision["recommended"] == "home"
    assert "survey is unlikely to achieve its objective" in flight.decision["reason"]


def test_a_site_that_is_done_keeps_its_value_all_the_way_home():
    flight = Flight()
    for number, task in enumerate([*SITES, "cruise"]):
        flight.send("phase", 100 * number, task=task)
        flight.send("component/camera", 100 * number, state="ok")
    assert flight.failed(310, "camera")["score"] == 3
    assert flight.decision["recommended"] == "survey"


def test_a_site_that_was_flown_with_a_dead_camera_stays_lost():
    flight = Flight()
    flight.send("phase", 0, task="photo")
    flight.failed(10, "camera")
    assert flight.send("phase", 100, task="scan")["score"] == 2
    assert flight.failed(110, "nose")["objectives"]["met"] == 0


def test_a_camera_that_is_found_dead_later_may_have_lasted_through_its_site():
    data = copy.deepcopy(SURVEYOR)
    data["components"]["camera"] = {"rate": "0.01/s"}
    flight = Flight(data)
    flight.send("phase", 0, task="photo")
    flight.send("phase", 100, task="scan")
    lasted = (math.exp(-1) - math.exp(-1.5)) / (1 - math.exp(-1.5))
    assert flight.failed(150, "camera")["score"] == exactly(2 + lasted)


@pytest.mark.parametrize("seed", range(40))
def test_objectives_flown_and_to_fly_match_enumeration(seed):
    (data, mission, _), random = with_objectives(seed), Random(seed)
    for phase in mission["phases"]:
        phase["duration"] = random.choice(["0.5 h", "1 h"])
    modes = data["components"]["c0"].get("modes")
    data["components"]["c0"] = {"modes": {mode: {"rate": "0.1/h"} for mode in modes}} if modes else {"rate": "0.3/h"}
    phases, flight, now = mission["phases"], Flight(data), 0.0
    current = random.randrange(len(phases))
    for phase in phases[: current + 1]:
        flight.send("phase", now, task=phase["task"])
        start, now = now, now + float(hours(phase["duration"])) * 3600
    option = flight.failed(start + 900, "c0") if seed % 2 else flight.send("clock", start + 900)

    calm = {"factors": dict.fromkeys(data["factors"], 0)}
    so_far = {"task": phases[current]["task"], "duration": "900 s", "only_a_part": True}
    rest = phases[current] | {"duration": f"{now - start - 900} s"}
    whole = [*(phase | calm for phase in (*phases[:current], so_far)), rest, *phases[current + 1 :]]
    given = (lambda histories: histories.holds("c0", current + 1)) if seed % 2 else None
    want = enumerate_objectives(data, mission | {"phases": whole}, current + 1, given)
    if want is None:
        assert flight.decision["warnings"]
    else:
        assert_matches(option["objectives"], want)
        assert option["score"] == option["objectives"]["expected_value"]


def test_a_candidate_is_pending_until_its_objectives_are_joined_and_the_next_phase_is_joined_ahead():
    advisor = Flight().advisor
    advisor.take("in/phase", {"t": 0, "task": "photo"})
    advisor.decide(wait=False)
    plain, goal = ([key for key in advisor.missing if bool(key.key.goal) == wanted] for wanted in (False, True))
    for key in plain:
        advisor.join(key)
    assert ["pending" in option for option in advisor.decide(wait=False)["candidates"]] == [True, False]
    for key in (*goal, *advisor.ahead()):
        advisor.join(key)
    advisor.take("in/phase", {"t": 100, "task": "scan"})
    assert advisor.decide(wait=False)["candidates"][0]["score"] == 3


def planned(values=(1, 1, 1), **more):
    phases = [{"task": task, "duration": 100, "value": value} for task, value in zip(SITES, values, strict=True)]
    return [{"name": "replanned", "phases": phases, **more}]


def test_a_planner_sends_values_and_needs_and_they_outlive_a_restart():
    flight = Flight()
    flight.failed(0, "camera")
    option = flight.send("candidates", 0, candidates=planned((1, 2, 4), needs=2))
    assert (option["value"], option["score"], option["objectives"]["needs"]) == (7, 6, 2)
    restarted = Flight().advisor
    restarted.restore(flight.advisor.snapshot())
    assert restarted.decide()["candidates"] == [option]


@pytest.mark.parametrize(
    ("candidates", "cause"),
    [
        (planned(needs=4), 'candidate "replanned" has 3 objectives, so "needs" must be from 0 to 3'),
        (planned(value=1), "its phases alone are worth 3"),
        (planned((1, -1, 1)), "should be at least 0"),
        ([{"name": "x", "needs": 1, "phases": [{"task": "cruise", "duration": 1}]}], "but no objective"),
        ([{"name": "x", "phases": [{"task": "cruise", "duration": {"exponential": {"mean": 1}}}]}], "valid number"),
    ],
    ids=range(5),
)
def test_candidates_with_bad_objectives_are_refused(candidates, cause):
    with pytest.raises(InputError, match=cause):
        Flight().send("candidates", 0, candidates=candidates)


def test_a_failure_is_critical_only_if_it_costs_too_many_objectives():
    flight = Flight()
    flight.send("phase", 0, task="photo")
    assert flight.advisor.explain()["critical"] == []
    flight.failed(10, "lidar")
    assert {"camera", "nose"} <= {each["component"] for each in flight.advisor.explain()["critical"]}
