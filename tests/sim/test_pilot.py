"""The scenario's pilot and ground track, on the example vehicle."""

import math
from itertools import pairwise

import pytest

from phasewise.formats.reader import read_model
from phasewise_sim import examples
from phasewise_sim.advice import ReceivedDecision
from phasewise_sim.live.pilot import SimulatedPilot
from phasewise_sim.live.track import GroundTrack
from phasewise_sim.vehicle import SimulatedVehicle
from tests.sim.decisions import decision

MODEL = read_model(examples.VEHICLE)


def flying(task):
    vehicle = SimulatedVehicle(MODEL, MODEL.missions["survey"])
    vehicle.take_off(0.0)
    while vehicle.phase.task != task:
        vehicle.next_phase(vehicle.phase_end)
    return vehicle, SimulatedPilot(vehicle, reaction=10.0)


def advice(recommended, route=None, after=None, divert_to=None):
    plan = {"route": route, "after": after, "divert_to": divert_to}
    return ReceivedDecision.model_validate(decision(recommended, plan=plan if route or divert_to else None))


def test_a_recommended_diversion_is_taken_after_the_reaction_time():
    _, pilot = flying("survey")
    assert (pilot.hear(advice("runway"), 1500), pilot.hear(advice("runway"), 1505)) == (True, False)
    assert pilot.next_turn() == (1510, "runway")


def test_a_planned_diversion_waits_for_the_end_of_its_phase_though_it_is_recommended_sooner():
    vehicle, pilot = flying("cruise")
    assert pilot.hear(advice("survey", "survey", 1, "runway"), 600)
    assert pilot.next_turn() == (math.inf, None)
    vehicle.next_phase(1230)
    assert pilot.next_turn() == (3630, "runway")
    assert not pilot.hear(advice("runway", "survey", 0, "runway"), 3600)
    assert pilot.next_turn() == (3630, "runway")


def test_a_plan_is_dropped_for_a_diversion_now():
    _, pilot = flying("survey")
    pilot.hear(advice("survey", "survey", 0, "runway"), 1500)
    assert pilot.hear(advice("runway", divert_to="runway"), 2000)
    assert pilot.next_turn() == (2010, "runway")


def test_a_planned_diversion_that_opens_in_the_next_phase_is_taken_as_that_begins():
    vehicle, pilot = flying("transition")
    pilot.hear(advice("survey", "survey", 0, "runway"), 70)
    assert pilot.next_turn() == (math.inf, None)
    vehicle.next_phase(90)
    assert pilot.next_turn() == (90, "runway")
    pilot.hear(advice("runway", divert_to="runway"), 90)
    assert pilot.next_turn()[0] <= 90


@pytest.mark.parametrize("diversion", [None, "runway", "return_home"])
def test_the_track_has_no_jump_and_ends_at_the_landing_place(diversion):
    vehicle, _ = flying("takeoff")
    track, t, positions = GroundTrack(vehicle), 0.0, []
    while vehicle.flying:
        t += 10
        if t >= vehicle.phase_end:
            vehicle.next_phase(t)
        positions.append(track.position(t))
        if diversion and t == 2000:
            vehicle.divert(diversion, t)
    plan = track.plan()
    places = {landing.candidate: landing.at for landing in plan.landings}
    assert (positions[-1].at, positions[-1].height) == (places.get(diversion, plan.home), 0)
    assert max(math.dist(one.at, other.at) for one, other in pairwise(positions)) < 0.005  # about 400 m
    assert (places["return_home"], places["parachute"]) == (plan.home, None)
