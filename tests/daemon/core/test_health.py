import pytest

from phasewise.errors import InputError
from phasewise_daemon import Silence
from tests.daemon.core.stories import Story, advice, cruising, failed, option


def test_glide_is_recommended_when_the_engine_fails_in_cruise():
    story = cruising()
    story.ok(99, "engine")
    decision = story.failed(100, "engine")
    assert (decision["status"], decision["recommended"]) == ("ok", "glide_in")
    assert option(decision, "survey")["failure"] == 1
    assert decision["warnings"] == ["The aircraft has lost something that the cruise needs."]


@pytest.mark.parametrize("already_failed", [False, True])
def test_failed_wins_at_equal_times_in_either_order(already_failed):
    outcomes = []
    for order in (["failed"], ["ok", "failed"], ["failed", "ok"], ["ok", "unknown", "failed", "ok"]):
        story = cruising(settle=0)
        story.ok(10, "rotor")
        if already_failed:
            story.failed(50, "rotor")
        for state in order:
            story.send("in/component/rotor", 100, state=state)
        outcomes.append(story.advisor.snapshot()["snapshot"]["heard"]["rotor"]["report"])
    report = {"working_at": 10, "stress": 1, "failed_by": 50 if already_failed else 100, "mode": None}
    assert outcomes == [report] * 4


def test_unknown_adds_nothing_but_makes_earlier_reports_old():
    story = cruising()
    before = story.failed(100, "rotor")
    assert failed(story.send("in/component/rotor", 103, state="unknown")) == failed(before)
    assert failed(story.ok(102, "rotor")) == ["rotor"]
    assert failed(story.ok(104, "rotor")) == []


def test_different_messages_at_one_time_are_both_new_and_a_repeat_of_either_is_not():
    advisor = cruising().advisor
    payloads = ['{"t":70,"state":"ok"}', '{"t":70,"state":"ok","stress":3}', '{"stress":1,"state":"ok","t":70.0}']
    assert [advisor.take("in/component/rotor", each) for each in payloads * 2] == [True, True] + [False] * 4


def test_a_message_without_a_time_is_new_once_the_clock_has_moved():
    story = cruising()
    story.failed(None, "rotor")
    assert failed(story.ok(None, "rotor")) == ["rotor"]
    story.clock(61)
    assert failed(story.ok(None, "rotor")) == []


def test_a_later_report_adds_the_mode_and_a_contrary_one_warns():
    story = cruising()
    assert option(story.failed(100, "servo"), "glide_in")["failure"] == pytest.approx(0.25)
    assert option(story.failed(110, "servo", mode="jam"), "glide_in")["failure"] == 1
    decision = story.failed(120, "servo", mode="float")
    assert option(decision, "glide_in")["failure"] == 1
    assert decision["warnings"] == ["servo was reported failed as jam, then as float; the first counts."]


def test_an_ok_rules_out_a_failure_from_the_start():
    story = cruising()
    assert option(story.clock(61), "chute")["failure"] == pytest.approx(0.02)
    assert option(story.ok(62, "chute"), "chute")["failure"] == 0


def test_a_failure_outlasts_the_flight():
    story = cruising()
    story.failed(100, "rotor")
    decision = story.phase(200, None)
    assert (decision["status"], option(decision, "survey")["failure"]) == ("over_limit", 1)


def test_silence_warns_and_then_counts_as_failure_with_no_message():
    story = cruising(live=True, settle=0, silence={"rotor": Silence(warn_after=2, fail_after=10)})
    assert story.ok(70, "rotor")["warnings"] == []
    assert story.advisor.next_timer() == 2
    assert story.wait(2)["warnings"] == ["rotor has fallen silent."]
    story.send("in/component/rotor", None, state="unknown")
    assert story.advisor.next_timer() == 8
    decision = story.wait(8)
    assert decision["recommended"] == "glide_in"
    assert decision["failed"] == [{"name": "rotor", "mode": None, "silent": True}]
    assert decision["warnings"] == ["rotor has fallen silent, and counts as failed."]
    recovered = story.ok(81, "rotor")
    assert (recovered["failed"], recovered["warnings"]) == ([], [])


def test_silence_has_the_numbers_of_a_failure_reported_at_its_deadline():
    silent, reported = cruising(silence={"servo": Silence(fail_after=100)}), cruising()
    for story in silent, reported:
        story.ok(30, "servo")
    reported.failed(130, "servo")
    assert advice(silent.clock(300))["candidates"] == advice(reported.clock(300))["candidates"]


def test_a_named_component_that_never_reports_is_silent_but_the_star_covers_only_those_that_have():
    story = Story(silence={"rotor": Silence(warn_after=5), "*": Silence(warn_after=20)})
    story.ok(1000, "engine")
    assert story.clock(1004)["warnings"] == []
    assert story.clock(1020)["warnings"] == [
        "rotor has fallen silent.",
        "engine has fallen silent.",
    ]


def test_silence_of_an_unknown_component_is_refused():
    with pytest.raises(InputError, match=r'no component "roter"\. Did you mean "rotor"'):
        Story(silence={"roter": Silence(warn_after=5)})
