"""The work that a campaign shares between flights and policies changes no result."""

from dataclasses import replace

import pytest

from phasewise import load
from phasewise_sim import examples
from phasewise_sim.campaign.runner import CampaignRunner
from phasewise_sim.campaign.settings import CampaignSetup, Mismatch, PolicyVariant
from tests.realism.building import library_of
from tests.sim.plain_campaign import PlainPilot

MOTOR = {"weibull": {"shape": 2, "scale": "3 h"}, "age": "30 min"}
SITE = {"task": "site", "duration": "10 min", "value": 3}
SMALL = {
    "components": {
        "m1": MOTOR | {"coverage": 0.9},
        "m2": MOTOR,
        "m3": MOTOR,
        "servo": {"modes": {"jam": {"rate": "0.1/h"}, "float": {"rate": "0.5/h"}}, "stress": {"land": 3}},
        "camera": {"rate": "0.6/h"},
        "radio": {"rate": "0.4/h"},
        "chute": {"probability": 0.1},
    },
    "common_causes": {"motors": {"members": ["m1", "m2", "m3"], "mgl": [0.2, 0.3]}},
    "factors": {"gusts": {"rate": "3/h"}},
    "gates": {"down": "atleast(2, m1, m2, m3) or servo.jam and radio"},
    "tasks": {
        "climb": {"fails": "down"},
        "cruise": {"fails": "down"},
        "site": {"fails": "down", "degrades": "camera"},
        "land": {"fails": "down or servo and gusts"},
        "chute": {"fails": "chute"},
    },
    "missions": {
        "survey": {
            "value": 10,
            "degraded_value": 2,
            "phases": [
                {"task": "climb", "duration": "3 min"},
                SITE,
                SITE,
                {"task": "cruise", "duration": "15 min"},
                {"task": "land", "duration": "3 min"},
            ],
        },
        "home": {
            "value": 2,
            "from": ["site", "cruise"],
            "phases": [{"task": "cruise", "duration": "5 min"}, {"task": "land", "duration": "3 min"}],
        },
        "chute": {"value": 0.5, "from": ["cruise"], "phases": [{"task": "chute", "duration": "1 min"}]},
    },
}
SWEEP = tuple(PolicyVariant(cost, ahead) for ahead in (False, True) for cost in (3, 20, 60, 150, 1000))
SETUP = CampaignSetup("survey", "home", 0, 1.0, 1.0, 0.5, weather_classes=2, variants=SWEEP)


def assert_as_with_nothing_shared(library, setup, flights):
    runner = CampaignRunner(library, setup)
    results = [runner.fly(number) for number in range(flights)]
    shared, asked = runner.advisor.decisions, 0
    for place, (name, variant) in enumerate(setup.policies):
        if variant:
            pilot = PlainPilot(library, setup, runner, variant)
            assert [pilot.fly(number) for number in range(flights)] == [each.outcomes[place] for each in results], name
            for question, answer in pilot.asked:
                given = runner.advisor.ask(question, [variant])[variant]
                assert (given.diversion, given.after) == (answer.diversion, answer.after)
                assert given.route_risk == pytest.approx(answer.route_risk, rel=1e-9)
            asked += len(pilot.asked)
    assert shared < asked
    assert len({outcome.plan for result in results for outcome in result.outcomes}) >= 3


@pytest.mark.parametrize(
    "setup",
    [
        SETUP,
        replace(SETUP, seed=1, hidden=("radio",), mismatch=Mismatch(miss=0.2, lag=200, false_alarms=1)),
    ],
    ids=["as modelled", "poor monitors"],
)
def test_each_policy_flies_as_it_would_alone_with_a_daemon_that_hears_every_report(setup):
    assert_as_with_nothing_shared(library_of(SMALL), setup, 14)


def test_under_a_tie_rule_a_policy_s_flights_do_not_depend_on_what_else_is_flown():
    library, setup = library_of(SMALL), replace(SETUP, tie=0.2, variants=SWEEP[5:9])
    runner = CampaignRunner(library, setup)
    together = [runner.fly(number).outcomes for number in range(12)]
    for place, variant in enumerate(setup.variants, 3):
        alone = CampaignRunner(library, replace(setup, variants=(variant,)))
        assert [alone.fly(number).outcomes[3] for number in range(11, -1, -1)] == [each[place] for each in together][
            ::-1
        ]


def test_so_does_the_example_vehicle():
    variants = tuple(PolicyVariant(cost, look_ahead=True) for cost in (30, 100, 300))
    setup = CampaignSetup("survey", "return_home", 0, 100.0, 1.0, 0.1, variants=variants)
    assert_as_with_nothing_shared(load(examples.VEHICLE), setup, 6)
