import math
from collections import Counter

import pytest

from phasewise import InputError
from phasewise_daemon import Advisor
from phasewise_sim.campaign.settings import CampaignSetup
from phasewise_sim.campaign.summary import summarise
from phasewise_sim.campaign.workers import fly_campaign
from phasewise_sim.scenario.reader import failure_problem
from phasewise_sim.vehicle import SimulatedVehicle
from tests.realism.building import exactly, library_of, simple
from tests.realism.test_daemon import SURVEYOR
from tests.sim.test_campaign import covers
from tests.sim.test_truth import truth_of

ENGINE = {"rate": "0.5/h", "error_factor": 3}
TWIN = {
    "components": {"left": ENGINE | {"coverage": 0.5}, "right": ENGINE},
    "common_causes": {"engines": {"members": ["left", "right"], "beta": 0.4}},
    "factors": {"cloud": {"probability": 0.4}},
    "tasks": {"site": {"fails": "left and right", "degrades": "cloud"}, "home": {"fails": "false"}},
    "missions": {
        "survey": {"needs": 2, "phases": [{"task": "site", "duration": "20 min", "value": 1}] * 3},
        "home": {"value": 0.1, "from": ["site"], "phases": [{"task": "home", "duration": "0 s"}]},
    },
}


def test_a_campaign_flies_common_causes_coverage_and_objectives():
    setup = CampaignSetup("survey", "home", seed=1, wear=1.0, weather_spread=0.0, max_risk=0.999)
    records = fly_campaign(library_of(TWIN), setup, 300)
    _, carrying_on, _ = summarise("twin", setup, records).policies
    works = math.exp(-0.3)
    survival = math.exp(-0.2) * (works + (1 - works) * works * 0.5)
    assert covers(carrying_on.lost, 1 - survival)
    assert covers(carrying_on.value, survival * (2 * 0.432 + 3 * 0.216))
    assert {record.outcomes[1].value for record in records} == {0, 2, 3}
    assert Counter(record.predicted for record in records).most_common(1)[0][0] == exactly(1 - survival)


def test_a_monitor_sees_members_and_not_their_causes():
    model = library_of(TWIN).model
    assert SimulatedVehicle(model, model.missions["survey"]).monitored == ["left", "right"]
    assert (truth_of(model).struck("engines.common"), truth_of(model).struck("left.alone")) == (
        ["left", "right"],
        ["left"],
    )
    assert failure_problem(model, "left") is None


def test_a_vehicle_that_sends_the_rest_of_its_route_keeps_what_it_has_achieved():
    library = library_of(SURVEYOR)
    vehicle, advisor = SimulatedVehicle(library.model, library.model.missions["survey"]), Advisor(library)
    messages = [*vehicle.preflight(0), *vehicle.take_off(0), *vehicle.next_phase(100), *vehicle.offer([], 110)]
    for message in (*messages, *vehicle.fail("lidar", None, 120)):
        advisor.take(message.topic, message.payload)
    assert advisor.decide()["candidates"][0]["score"] == 2


def test_a_campaign_refuses_a_random_duration():
    with pytest.raises(InputError, match='uses "random_duration", which a campaign cannot simulate'):
        truth_of(library_of(simple({}, "false", {"exponential": {"mean": "1 h"}})).model)
