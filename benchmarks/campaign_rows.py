"""Processor time of a campaign of the example vehicle, with one policy that looks ahead."""

import time

from benchmarks.measuring import Row, faster, shown
from phasewise import load
from phasewise_sim import examples
from phasewise_sim.campaign.runner import CampaignRunner
from phasewise_sim.campaign.settings import CampaignSetup, PolicyVariant
from tests.sim.plain_campaign import PlainPilot

TARGET_FLIGHTS, FLIGHTS, PLAIN_FLIGHTS = 50_000, 5_000, 200
POLICY = PolicyVariant(1000, look_ahead=True)
SETUP = CampaignSetup("survey", "return_home", 0, 30.0, 1.0, 0.03, variants=(POLICY,))


def each_flight(fly, numbers):
    start = time.process_time()
    for number in numbers:
        fly(number)
    return (time.process_time() - start) / len(numbers)


def rows():
    library = load(examples.VEHICLE)
    runner = CampaignRunner(library, SETUP)
    shared = each_flight(runner.fly, range(FLIGHTS))
    # Later flights share more, so this overstates the time.
    on_two_cores = shared * TARGET_FLIGHTS / 2
    yield Row(
        f"Campaign of {TARGET_FLIGHTS:,} flights on two cores, from the processor time of the first {FLIGHTS:,}",
        shown(on_two_cores),
        "",
        f"{shown(shared)} a flight",
        "at most 600 s",
        on_two_cores <= 600,
    )
    pilot = PlainPilot(library, SETUP, runner, POLICY)
    each_flight(pilot.fly, range(PLAIN_FLIGHTS, 2 * PLAIN_FLIGHTS))  # joins its diagrams
    plain = each_flight(pilot.fly, range(PLAIN_FLIGHTS))
    yield faster("A campaign's flight under four policies", shared, "one policy with nothing shared", plain, 2)
