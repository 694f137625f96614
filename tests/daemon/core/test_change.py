"""When the recommendation changes, the reason says after what, and with which risks."""

from phasewise_daemon import Advisor, Policy, Silence
from tests.daemon.core.stories import candidate, cruising, trainer


def change(decision):
    return decision["reason"].partition(" Changed ")[2]


def test_a_failure_is_named_with_the_risks_before_and_after_for_a_minute():
    story = cruising()
    assert change(story.ok(100, "servo")) == ""
    # 560 s of engine and 690 s of rotor; 200 s of the servo's jam.
    told = (
        "from survey after rotor was reported failed: the risk of survey went from 1 in 5,530 to 100%, "
        "and the risk of glide_in stayed at 1 in 500,000."
    )
    assert change(story.failed(100, "rotor")) == told
    assert change(story.ok(130, "camera")) == told
    assert change(story.clock(170)) == ""


def test_the_cause_is_kept_while_the_advice_settles():
    story = cruising()
    assert change(story.failed(100, "camera")) == ""
    assert change(story.ok(105, "engine")).startswith("from survey after camera was reported failed: ")
    assert change(story.ok(110, "camera")) == ""
    assert change(story.clock(115)).startswith("from glide_in after camera was reported working again: ")


def test_each_kind_of_cause_is_named():
    story = cruising(settle=0)
    assert "after rotor was reported at a stress of 100: " in change(story.ok(70, "rotor", stress=100))
    assert "from glide_in after fog was forecast: " in change(story.fog(71, 0.5, valid_for=10))
    assert "after the forecast of fog expired: the risk of survey " in change(story.clock(90))
    assert "from glide_in after new candidates came: glide_in closed at a risk of 1 in 345,000, and home opened" in (
        change(story.plan(90, candidate("home", ("glide", 10))))
    )
    assert "from home after hover began: home closed" in change(story.phase(95, "hover"))


def test_time_and_silence_are_causes_too():
    assert "after camera fell silent" in change(cruising(settle=0, silence={"camera": Silence(None, 70)}).clock(80))
    story = cruising(settle=0, max_risk=1.5e-4)
    assert change(story.clock(400)).startswith("from glide_in as time passed: ")


def test_a_report_is_not_lost_while_a_diagram_is_joined():
    story = cruising()
    story.advisor.take("in/component/engine", {"t": 100, "state": "failed"})
    assert story.advisor.decide(wait=False)["pending"]
    assert "after engine was reported failed: the risk of survey went from 1 in 5,290 to" in change(story.clock(101))


def test_a_journal_gives_the_risk_that_was_last_published_though_it_does_not_hold_that_decision():
    story = cruising(live=True, journal=True)
    story.wait(300)
    published = story.failed(None, "rotor")
    assert "went from 1 in 7,750 to 100%" in change(published)  # 300 s of engine and 690 s of rotor
    again = Advisor(trainer(), Policy())
    assert [again.replay(line) for line in story.advisor.drain_journal()][-1]["reason"] == published["reason"]
