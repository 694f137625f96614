"""When the recommendation changes, the reason says after what, and with which risks."""

from phasewise_daemon import Advisor, Policy, Silence
from tests.daemon.core.stories import Story, candidate, cruising, trainer


def test_a_failure_is_named_with_the_risks_before_and_after_for_a_minute():
    story = cruising()
    story.ok(100, "servo")
    # 560 s of engine and 690 s of rotor; 200 s of the servo's jam, and then 230 s.
    told = "Divert to glide_in: rotor failed, which took the risk of survey from 1 in 5,530 to 100%, against "
    assert story.failed(100, "rotor")["reason"] == told + "1 in 500,000 for glide_in."
    assert story.ok(130, "camera")["reason"] == told + "1 in 435,000 for glide_in."
    assert "with rotor failed" in story.clock(170)["reason"]


def test_a_further_failure_is_not_hidden_behind_the_last_change():
    story = cruising()
    story.failed(100, "rotor")
    assert "with camera and rotor failed" in story.failed(101, "camera")["reason"]


def test_the_cause_is_kept_while_the_advice_settles():
    story = cruising()
    story.failed(100, "camera")
    assert story.ok(105, "engine")["reason"].startswith("Divert to glide_in: camera failed, which ")
    story.ok(110, "camera")
    assert story.clock(115)["reason"].startswith("Continue with survey: camera was reported working again, which ")


def test_each_kind_of_cause_is_named():
    story = cruising(settle=0)
    assert "rotor was reported at a stress of 100, which took" in story.ok(70, "rotor", stress=100)["reason"]
    reason = story.fog(71, 0.5, valid_for=10)["reason"]
    assert "fog was forecast, which took the risk of glide_in from 1 in 370,000 to 50%, over the limit" in reason
    assert reason.endswith("and no option is within the limit of 1 in 1,000.")
    assert "the forecast of fog expired, which " in story.clock(90)["reason"]
    reason = story.plan(90, candidate("home", ("glide", 10)))["reason"]
    assert reason == "Continue with home: its risk is 1 in 1,000,000, within the limit of 1 in 1,000."
    assert story.phase(95, "hover")["reason"] == "Fly on your own judgement: no option is known during the hover."


def test_on_the_ground_a_change_to_a_route_over_the_limit_does_not_say_to_fly():
    story = Story(max_risk=1e-9)
    story.plan(0, candidate("short", ("hover", 10)), candidate("long", ("cruise", 100)))
    assert story.failed(1, "rotor")["reason"].startswith("Stay on the ground: rotor failed, which took")


def test_silence_is_a_cause_too_but_time_alone_is_not():
    assert "camera fell silent" in cruising(settle=0, silence={"camera": Silence(None, 70)}).clock(80)["reason"]
    assert "Continue with survey: its risk is " in cruising(settle=0, max_risk=1.5e-4).clock(400)["reason"]


def test_a_report_is_not_lost_while_a_diagram_is_joined():
    story = cruising()
    story.advisor.take("in/component/engine", {"t": 100, "state": "failed"})
    assert story.advisor.decide(wait=False)["pending"]
    assert "engine failed, which took the risk of survey from 1 in 5,290 to" in story.clock(101)["reason"]


def test_a_journal_gives_the_risk_that_was_last_published_though_it_does_not_hold_that_decision():
    story = cruising(live=True, journal=True)
    story.wait(300)
    published = story.failed(None, "rotor")
    assert "from 1 in 7,750 to 100%" in published["reason"]  # 300 s of engine and 690 s of rotor
    again = Advisor(trainer(), Policy())
    assert [again.replay(line) for line in story.advisor.drain_journal()][-1]["reason"] == published["reason"]
