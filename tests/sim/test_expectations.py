import pytest

from phasewise_sim.advice import ReceivedDecision
from phasewise_sim.scenario.check import ExpectationCheck
from phasewise_sim.scenario.schema import Expectation
from tests.sim.decisions import decision, option


def watch(slack=1.0, **expected):
    """For a step whose message is dated 100 and was sent at the real time 7."""
    return ExpectationCheck("step", Expectation.model_validate({"within": "50 ms"} | expected), 100.0, 7.0, slack)


def advice(*arguments, **fields):
    return ReceivedDecision.model_validate(decision(*arguments, **fields))


def test_the_right_advice_in_time_passes_with_its_latency():
    waiting = watch(recommended="runway")
    waiting.see(advice("survey"), 7.01, 100)
    assert waiting.verdict is None
    waiting.see(advice("runway"), 7.04, 100)
    assert (waiting.verdict.failure, waiting.verdict.seconds) == (None, pytest.approx(0.04))


@pytest.mark.parametrize(("slack", "failure"), [(1, "it took 60.0 ms"), (2, None)])
def test_the_right_advice_too_late_fails_unless_there_is_slack(slack, failure):
    waiting = watch(slack, recommended="runway")
    waiting.see(advice("runway"), 7.06, 100)
    assert waiting.verdict.failure == failure


def test_a_decision_made_before_the_report_arrived_does_not_count_though_its_clock_has_run_on():
    waiting = watch(recommended="survey")
    waiting.see(advice("survey", t=100.5, heard=99.9), 7.001, 100)
    waiting.give_up()
    assert waiting.verdict.failure == "no decision came"


def test_an_option_that_is_still_pending_is_not_yet_known_to_be_unadvised():
    waiting = watch(not_recommended="runway")
    waiting.see(advice(candidates=[option("survey", 2e-4), option("runway", None)]), 7.001, 100)
    assert waiting.verdict is None


@pytest.mark.parametrize(("later", "failure"), [("survey", None), ("runway", "it did not last: runway is recommended")])
def test_advice_must_last_for_the_time_asked(later, failure):
    waiting = watch(not_recommended="runway", **{"for": "1 min"})
    waiting.see(advice("survey"), 7.01, 100)
    waiting.see(advice("survey", t=159), 8, 159)
    assert waiting.verdict is None
    waiting.see(advice(later, t=160), 9, 160)
    assert waiting.verdict.failure == failure


@pytest.mark.parametrize(
    ("expected", "failure"),
    [
        ({"recommended": ["runway", "parachute"]}, "survey is recommended"),
        ({"acceptable": "parachute"}, "parachute is unacceptable, at a risk of 0.02"),
        ({"unacceptable": "runway"}, "runway is acceptable, at a risk of 0.0005"),
        ({"unacceptable": "glide_in"}, "glide_in is not open"),
        ({"status": "over_limit"}, "the status is ok"),
        ({"reason": "rotor3"}, 'the reason is "Fly survey."'),
        ({"warning": "silent"}, 'no warning has "silent"'),
    ],
)
def test_a_failure_says_what_was_true_instead(expected, failure):
    waiting = watch(**expected)
    waiting.see(advice(), 7.01, 100)
    waiting.give_up()
    assert waiting.verdict.failure == failure


@pytest.mark.parametrize(
    ("expected", "failure"),
    [
        ({"route": "survey", "after": 1, "divert_to": "runway"}, None),
        ({"after": "land"}, None),
        ({"after": "cruise"}, "the plan is {route: survey, after: land, divert_to: runway}"),
        ({"divert_to": None}, "the plan is {route: survey, after: 1, divert_to: runway}"),
    ],
)
def test_a_plan_is_expected_by_the_keys_that_are_given(expected, failure):
    waiting = watch(plan=expected)
    waiting.see(advice(plan={"route": "survey", "after": 1, "in": 510, "divert_to": "runway"}), 7.01, 100)
    waiting.give_up()
    assert waiting.verdict.failure == failure


def test_a_daemon_that_does_not_look_ahead_meets_no_expectation_of_a_plan():
    waiting = watch(plan={"divert_to": None})
    waiting.see(advice(), 7.01, 100)
    waiting.give_up()
    assert "--look-ahead" in waiting.verdict.failure
