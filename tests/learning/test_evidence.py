import pytest

from phasewise_daemon.learning.record import CountedFlight
from tests.learning.fleets import HOUR, by_name, fly, learner_of, observed

MODEL = """
components:
  rotor1: {rate: 3e-3/h, stress: {hover: 4}}
  rotor2: {rate: 3e-3/h, stress: {hover: 4}}
  esc1: {rate: 1e-3/h}
  esc2: {rate: 1e-3/h}
  bus: {rate: 1e-3/h}
  gps1: {rate: 1e-3/h}
  gps2: {rate: 1e-3/h}
  servo: {modes: {jam: {rate: 1e-3/h, error_factor: 3}, float: {rate: 3e-3/h, error_factor: 3}}}
  spar: {rate: 1e-3/h, error_factor: 3}
  pump_a: {rate: 1e-3/h}
  pump_b: {rate: 1e-3/h}
  belt: {lognormal: {median: 100 h, sigma: 1}}
common_causes:
  gps: {members: [gps1, gps2], beta: 0.1}
gates:
  out1: rotor1 or esc1 or bus
  out2: rotor2 or esc2 or bus
  no_position: gps1 and gps2
  no_fuel: pump_a and pump_b
tasks:
  hover: {fails: out1 and out2 or spar or belt}
  fly: {fails: spar or no_fuel or no_position or servo}
"""
NAMES = "out1", "out2", "gps1", "gps2", "no_position", "servo", "no_fuel", "belt"


@pytest.fixture
def learner(tmp_path):
    return learner_of(tmp_path, MODEL)


def causes(learner, *changes, **how):
    return [(each.names, pytest.approx(each.causes)) for each in fly(learner, NAMES, *changes, **how)]


def test_like_parts_pool_their_hours_under_stress_and_unseen_parts_have_none(learner):
    fly(learner, NAMES, phases=[(0, "hover"), (HOUR / 4, "fly")])
    found = by_name(learner)
    assert {name: (each.hours, each.stressed_hours) for name, each in found.items()} == {
        "rotor1": (2, 3.5),
        "esc1": (2, 2),
        "bus": (1, 1),
        "gps1": (2, 2),
        "servo.jam": (1, 1),
        "servo.float": (1, 1),
    }
    assert learner.unchanged(list(found.values())) == (["spar", "pump_a", "pump_b"], ["belt"])
    watched = learner.record.watched
    assert watched["gps1"].expected + watched["gps2"].expected == pytest.approx(2 * 0.9e-3 + 0.1e-3)


def test_a_gates_failure_is_shared_among_the_causes_that_the_other_monitors_allow(learner):
    assert causes(learner, (60, "out1", "failed")) == [(["out1"], {"rotor1": 0.75, "esc1": 0.25})]
    assert learner.record.watched["rotor1"].hours == pytest.approx(1 / 60)
    assert learner.record.watched["bus"].hours == pytest.approx(1)
    in_hover = fly(learner, NAMES, (60, "out1", "failed"), phases=[(0, "hover")])
    assert in_hover[0].causes["rotor1"] == pytest.approx(12 / 13, rel=1e-5)
    alone = fly(learner, ["out1"], (60, "out1", "failed"))
    assert alone[0].causes == pytest.approx({"rotor1": 0.6, "esc1": 0.2, "bus": 0.2})


def test_names_that_fail_together_are_one_failure_of_what_they_share(learner):
    assert causes(learner, (60, "out1", "failed"), (63, "out2", "failed")) == [(["out1", "out2"], {"bus": 1})]
    jammed = [(60, name, "failed") for name in ("gps1", "gps2", "no_position")]
    assert causes(learner, *jammed) == [(["gps1", "gps2", "no_position"], {"gps2": 1})]
    assert by_name(learner)["gps1"].posterior.failures == pytest.approx(1)


def test_what_follows_from_an_earlier_failure_is_not_another(learner):
    changes = (60, "gps1", "failed"), (600, "gps2", "failed"), (630, "no_position", "failed")
    assert causes(learner, *changes, phases=[(0, "hover")]) == [(["gps1"], {"gps1": 1}), (["gps2"], {"gps2": 1})]


def test_a_reported_mode_takes_the_whole_failure(learner):
    assert causes(learner, (60, "servo", "failed", "jam")) == [(["servo"], {"servo.jam": 1})]
    assert causes(learner, (60, "servo", "failed")) == [(["servo"], {"servo.jam": 0.25, "servo.float": 0.75})]


def test_a_failure_that_no_one_part_explains_is_put_down_to_none(learner):
    assert causes(learner, (60, "no_fuel", "failed")) == [(["no_fuel"], {})]


def test_nothing_counts_once_the_aircraft_is_lost(learner):
    assert len(causes(learner, (60, "servo", "failed"), (90, "out1", "failed"))) == 1
    assert learner.record.watched["rotor1"].hours == pytest.approx(1 / 60)


def test_blips_and_faults_on_the_ground_are_not_failures_in_flight(learner):
    assert causes(learner, (60, "gps1", "failed"), (75, "gps1", "ok")) == []
    assert causes(learner, (10, "gps1", "failed"), airborne=(20, 3000)) == []
    assert causes(learner, (3100, "gps1", "failed"), airborne=(20, 3000)) == []
    assert learner.record.watched["rotor1"].hours == pytest.approx((3600 + 2 * 2980) / HOUR)
    assert learner.record.watched["gps1"].hours == pytest.approx((3600 + 2980) / HOUR)
    assert observed(NAMES, (10, "gps1", "failed"), airborne=(-2, -1)) == []
    assert len(causes(learner, (60, "gps1", "failed"), (160, "gps1", "ok"))) == 1


def test_time_after_a_monitors_last_word_is_not_watched(learner):
    fly(learner, NAMES, (900, "belt", "ok"), (901, "belt", "unknown"))
    assert learner.record.watched["belt"].hours == 0.25


RECEIVERS = """
components: {gps1: {rate: 1e-3/h}, gps2: {rate: 1e-3/h}, estimator: {rate: 1e-3/h}, radio: {rate: 1e-3/h}}
factors: {jamming: {rate: 1e-4/h}}
gates: {lost: estimator or gps1 and gps2 or jamming}
tasks: {fly: {fails: false}}
"""


@pytest.mark.parametrize(
    ("names", "blamed"),
    [
        (["gps1", "gps2", "estimator"], [{"jamming": 1}]),
        (["gps1", "estimator"], [{"gps1": 1}]),
        (["radio", "estimator"], [{"radio": 1}, {"estimator": 1}]),
        (["radio", "gps1"], [{"gps1": 1}, {"radio": 1}]),
    ],
)
def test_an_outside_cause_or_a_failed_sensor_accounts_for_what_is_seen_with_it(tmp_path, names, blamed):
    (flight,) = observed(["gps1", "gps2", "estimator", "radio"], *((60, name, "failed") for name in names))
    tally = learner_of(tmp_path, RECEIVERS).attribution.tally(flight, effects={"estimator"})
    assert [each.causes for each in tally.failures] == blamed


FLIGHT = CountedFlight(log="a", start=1.7e9, seconds=600, home=(47, 8), track=[100, 900, 1500, 800])


@pytest.mark.parametrize(
    ("other", "same"),
    [
        ({"log": "copy"}, True),
        ({"seconds": 200, "track": [100, 900]}, True),
        ({"start": 1.7e9 + 2, "seconds": 601, "track": [120, 930, 1480, 770]}, True),
        ({"start": 1.7e9 + 120, "seconds": 480, "whole": False, "track": [1500, 800]}, True),
        ({"start": 1.7e9 + 700}, False),
        ({"start": 1.7e9 + 2, "seconds": 400}, False),
        ({"start": 1.7e9 + 2, "track": [100, 400, 200]}, False),
        ({"home": (47.001, 8)}, False),
        ({"system": 2}, False),
        ({"undated": "x1"}, False),
    ],
)
def test_copies_and_other_recordings_of_a_flight_are_the_same_flight(other, same):
    other = FLIGHT.model_copy(update=other)
    assert FLIGHT.is_same(other) == other.is_same(FLIGHT) == same
