"""What a simulated flight delivers, for failures at chosen times and a pilot who turns where the test says."""

import numpy as np
import pytest

from phasewise.formats.reader import model_from_mapping
from phasewise_sim.campaign.flight import SimulatedFlight, Turn
from phasewise_sim.campaign.mismatch import SimulatedMonitors
from phasewise_sim.campaign.settings import CampaignSetup, Mismatch
from phasewise_sim.campaign.truth import FlightSample, Truth

SITES = [{"task": "site", "duration": "100 s", "value": value} for value in (4, 3)]


def fly(turns, *, rotor=1e9, camera=1e9, lag=0.0, needs=1):
    """`turns` is by the time at which the pilot is asked. A rate of 1/s makes a part's limit its time of failure."""
    model = model_from_mapping(
        {
            "components": {"rotor": {"rate": "1/s"}, "camera": {"rate": "1/s"}},
            "tasks": {
                "site": {"fails": False, "degrades": "camera"},
                "land": {"fails": "rotor"},
                "glide": {"fails": False},
            },
            "missions": {
                "survey": {"value": 10, "needs": needs, "phases": [*SITES, {"task": "land", "duration": "10 s"}]},
                "runway": {"value": 2, "from": ["site"], "phases": [{"task": "glide", "duration": "50 s"}]},
            },
        }
    )
    setup, random = CampaignSetup("survey", "runway", 0, 1.0, 0.0, 1.0), np.random.default_rng(0)
    truth = Truth(model, setup)
    sample = FlightSample(np.array([rotor, camera]), frozenset(), truth.draw(random).weather)
    flight = SimulatedFlight(
        model, setup, truth, sample, SimulatedMonitors(random, ["rotor", "camera"], Mismatch(lag=lag))
    )
    return flight.fly(lambda flight: turns.get(round(flight.now)) if flight.plan.name == "survey" else None)


NOW, AT_END = Turn("runway"), Turn("runway", at_end=True)


@pytest.mark.parametrize(
    ("turns", "flight", "expected"),
    [
        ({}, {}, (False, 10, "survey")),
        ({}, {"rotor": 150}, (True, 0, "survey")),
        ({50: NOW}, {"rotor": 50}, (False, 2, "runway")),
        ({150: NOW}, {"rotor": 150}, (False, 2 + 4, "runway")),
        ({100: NOW}, {}, (False, 2 + 4, "runway")),
        ({150: AT_END, 200: AT_END}, {"rotor": 150}, (False, 2 + 4 + 3, "runway")),
        ({150: AT_END, 170: AT_END, 200: NOW}, {"rotor": 150, "camera": 170}, (False, 2 + 4, "runway")),
        ({150: AT_END, 200: AT_END}, {"rotor": 150, "camera": 170}, (True, 0, "survey")),
        ({150: NOW}, {"rotor": 150, "needs": 2}, (False, 2, "runway")),
        ({150: AT_END, 200: AT_END}, {"rotor": 150, "camera": 220}, (False, 2 + 4 + 3, "runway")),
        ({110: NOW}, {"camera": 90, "lag": 20}, (False, 2, "runway")),
    ],
    ids=[
        "the whole route",
        "lost with all on board",
        "a site left part-way earns nothing",
        "a finished site is kept",
        "a site that is only entered earns nothing",
        "finish the site, then divert",
        "a site that degrades is lost",
        "later advice replaces the plan",
        "fewer than are needed earn nothing",
        "a failure after the site takes nothing back",
        "a site is lost when the camera fails, not when that is seen",
    ],
)
def test_what_is_earned_is_kept(turns, flight, expected):
    assert fly(turns, **flight) == expected
