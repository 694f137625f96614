"""No failure goes unheard: each report of one is taken, or named in the warnings."""

import json

import pytest

from phasewise.errors import InputError
from phasewise_daemon import Advisor
from phasewise_daemon.log_file import encode_line
from phasewise_daemon.repeater import Repeater
from tests.daemon.core.stories import advice, cruising, failed, trainer

TAKEN = [
    ("servo", '{"t": 70, "state": "failed", "source": NaN}', None, '"source" is ignored'),
    ("servo", '{"t": 70, "state": "failed", "stress": 2, "mode": "jam"}', "jam", '"stress" is ignored'),
    ("servo", '{"t": 70, "state": "failed", "mode": "melted"}', None, 'no mode "melted"'),
    ("servo", '{"t": 70, "state": "failed", "mode": [7]}', None, "no mode"),
    ("servo", '{"t": 70, "state": "failed", "mode": "JAM"}', "jam", 'taken as "jam"'),
    ("servo", '{"t": 70, "state": "FAILED"}', None, '"FAILED" should be "failed"'),
    ("servo", '{"T": 70, "State": " Failed "}', None, '"State" should be "state"'),
    ("servo", '{"t": 70, "state": "failed", "state": "ok"}', None, "stands twice"),
    ("servo", json.dumps({"t": 70, "state": "failed", "evidence": "x" * 999}), None, "at most 300"),
    ("servo", '{"t": 70, "state": "failed"}'.encode("utf-16"), None, "not well formed"),
    ("servo", '{"t": 70, "state": "failed", "by": "Möwe"}'.encode("cp1252"), None, '"by" is ignored'),
    ("Servo", '{"t": 70, "state": "failed"}', None, 'should be "in/component/servo"'),
]
NAMED = [
    ("in/component/rotor9", '{"t": 70, "state": "failed"}', "rotor9", 'Did you mean "rotor"?'),
    ("in/components/rotor", '{"t": 70, "state": "failed"}', "rotor", "no such topic"),
    ("in/component/Rotor", '{"t": "noon", "state": "failed"}', "rotor", '"t" is "noon"'),
    ("in/component/rotor", '{"t": NaN, "state": "failed"}', "rotor", "finite"),
    ("in/component/rotor", '{"t": 70, "t": 80, "state": "failed"}', "rotor", "two values"),
    ("in/component/rotor", '{"t": 1e9, "state": "failed"}', "rotor", "more than a day ahead"),
    ("in/component/rotor", '{"state": "failed"', "rotor", "not valid JSON"),
    ("in/component/rotor", "failed", "rotor", "not valid JSON"),
    ("in/component/rotor", '{"status": "failed"}', "rotor", '"state" is missing'),
    ("in/component/rotor", '{"state": "fault"}', "rotor", "should be"),
    ("in/component/rotor", '{"state": "failed"}' + " " * 2**20, "rotor", "limit"),
]


def replayed(story):
    """The decision of another advisor that has recovered from the story's journal."""
    advisor = Advisor(trainer())
    for line in story.advisor.drain_journal(always=True):
        advisor.recover(json.loads(encode_line(line)))
    restored = Advisor(trainer())
    restored.restore(json.loads(encode_line(advisor.snapshot())))
    return restored.decide()


@pytest.mark.parametrize(("name", "payload", "mode", "words"), TAKEN, ids=[each[-1] for each in TAKEN])
def test_a_faulty_report_of_a_failure_is_taken_with_a_warning(name, payload, mode, words):
    story, plain = cruising(journal=True), cruising().failed(70, "servo", mode=mode)
    assert story.advisor.take(f"in/component/{name}", payload)
    decision = story.advisor.decide()
    assert (decision["t"], decision["candidates"], decision["failed"][0]["mode"]) == (70, plain["candidates"], mode)
    (warning,) = decision["warnings"]
    assert warning.startswith("servo counts as failed")
    assert words in warning
    assert advice(replayed(story)) == advice(decision)
    assert story.failed(71, "servo")["warnings"] == []


@pytest.mark.parametrize(("topic", "payload", "name", "words"), NAMED, ids=range(len(NAMED)))
def test_a_failure_that_cannot_be_taken_is_named_until_a_good_report_or_the_landing(topic, payload, name, words):
    story = cruising(journal=True)
    with pytest.raises(InputError):
        story.advisor.take(topic, payload)
    decision = story.ok(75, "engine")
    (warning,) = decision["warnings"]
    assert (failed(decision), warning.split()[0], words in warning) == ([], name, True)
    assert replayed(story)["warnings"] == [warning]
    assert story.send("in/component/rotor", 76, state="unknown")["warnings"] == [warning]
    assert story.ok(77, "rotor")["warnings"] == ([] if name == "rotor" else [warning])
    assert story.phase(80, None)["warnings"] == []


def test_a_refused_ok_is_not_taken_for_a_failure():
    story = cruising()
    with pytest.raises(InputError):
        story.ok(70, "rotor", note="the self-test has not failed")
    assert story.clock(71)["warnings"] == []


def test_names_that_the_model_lacks_cannot_crowd_out_one_that_it_has():
    story = cruising()
    for name in [*(f"part{number}" for number in range(500)), "rotor"]:
        with pytest.raises(InputError):
            story.failed("soon", name)
    warnings = story.clock(70)["warnings"]
    assert len(warnings) == 64 + 2
    assert warnings[-2].startswith("rotor was reported failed")


@pytest.mark.parametrize("ahead", [3, 30])
def test_a_failure_behind_an_ok_that_was_dated_ahead_is_named(ahead):
    story = cruising()
    story.ok(100 + ahead, "rotor")
    expected = f'it is dated t=101, and the last "ok" t={100 + ahead}.'
    assert expected in story.failed(101, "rotor")["warnings"][0]
    assert expected in story.ok(100 + ahead, "rotor")["warnings"][0], "a repeat is no new report"
    decision = story.failed(101 + ahead, "rotor")
    assert (failed(decision), decision["warnings"]) == (["rotor"], [])


def test_a_copy_of_a_failure_that_was_heard_and_cleared_changes_nothing():
    story = cruising()
    story.failed(70, "rotor")
    story.ok(80, "rotor")
    decision = story.failed(70, "rotor")
    assert (failed(decision), decision["warnings"]) == ([], [])


def test_a_failure_that_only_an_unknown_has_overtaken_is_taken():
    story = cruising()
    story.ok(70, "rotor")
    story.send("in/component/rotor", 80, state="unknown")
    assert failed(story.failed(78, "rotor")) == ["rotor"]


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("t", [105, 111, 3000, 1e9])
def test_a_retained_ok_neither_clears_a_live_failure_nor_moves_the_clock(t, live):
    story = cruising(live=live)
    story.failed(100, "rotor")
    story.clock(110)
    for name in ("rotor", "engine"):
        decision = story.ok(t, name, retained=True)
        assert (decision["t"], failed(decision)) == (110, ["rotor"])
    assert failed(story.failed(110.5, "engine")) == ["engine", "rotor"]
    assert failed(story.ok(111, "rotor")) == ["engine"]


def test_a_retained_landing_from_the_future_does_not_end_the_flight():
    decision = cruising().phase(3000, None, retained=True)
    assert (decision["t"], decision["task"]) == (60, "cruise")


def test_a_retained_failure_from_the_future_counts_as_of_now_and_only_once():
    story = cruising()
    decision = story.failed(3000, "rotor", retained=True)
    assert (decision["t"], failed(decision)) == (60, ["rotor"])
    story.ok(70, "rotor")
    decision = story.failed(3000, "rotor", retained=True)
    assert (decision["t"], failed(decision), decision["warnings"]) == (70, [], [])


def test_a_retained_ok_clears_a_failure_that_was_only_retained():
    story = cruising()
    story.failed(50, "rotor", retained=True)
    assert failed(story.ok(55, "rotor", retained=True)) == []


def test_a_gap_warns_until_each_working_component_has_reported_again():
    story = cruising(journal=True)
    story.ok(70, "rotor")
    story.ok(70, "engine")
    story.failed(70, "camera")
    story.advisor.note_gap("The broker has restarted")
    warning = "The broker has restarted, so reports may be missing. Not heard since: {}."
    story.ok(65, "rotor")
    story.ok(70, "rotor", retained=True)
    assert story.clock(500)["warnings"] == replayed(story)["warnings"] == [warning.format("engine and rotor")]
    assert story.ok(70, "engine")["warnings"] == [warning.format("rotor")], "a sender's repeat is an answer"
    assert story.failed(400, "rotor")["warnings"] == []


def test_a_repeater_says_failures_again_in_each_period_and_everything_on_request():
    repeater = Repeater(period=5)
    sent = [
        ("in/component/camera", {"t": 1, "state": "failed"}),
        ("in/phase", {"t": 2, "task": "cruise"}),
        ("in/component/rotor", {"t": 3, "state": "failed"}),
        ("in/component/camera", {"t": 4, "state": "ok"}),
        ("in/component/rotor", {"t": 5, "state": "unknown"}),
        ("in/clock", {"t": 6}),
    ]
    for message in sent:
        repeater.note(*message)
    assert [repeater.due(now) for now in (100, 104, 105)] == [[sent[2]], [], [sent[2]]]
    assert repeater.answer() == sent[1:4]
