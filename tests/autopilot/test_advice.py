from phasewise_daemon.autopilot.advice import status_text
from tests.autopilot.autopilot import COPTER_LAND, Story


def decide(story, recommended, status="ok", **more):
    story.bridge.advise({"status": status, "recommended": recommended, "task": "hover", **more}, story.now)
    story.deliver([])
    return story


def flying():
    return Story().fly(2).fly(5, armed=True, height=30)


def test_only_changes_are_told_and_a_burst_ends_on_the_newest():
    story = flying()
    for name in ("continue", "continue", "land_here", "return_home"):
        decide(story, name)
    decide(story.fly(2), "return_home").fly(2)
    decide(story, "return_home", "over_limit").fly(2)
    decide(story, None, "off_plan")
    texts = ["continue", "return home", "RISK HIGH, safest: return home", "no advice, off plan"]
    assert story.autopilot.texts == [f"Phasewise: {text}" for text in texts]
    assert [each.severity for each in story.autopilot.received if each.get_type() == "STATUSTEXT"] == [5, 4, 2, 4]


def test_advice_that_asks_for_action_gives_its_cause_and_is_repeated_until_it_is_followed():
    story = flying().say("Potential Thrust Loss (3)")
    decide(story, "land_here").fly(25)
    assert story.autopilot.texts == ["Phasewise: land here: motor 3 out"] * 3
    decide(story.fly(1, mode=COPTER_LAND), "land_here").fly(30)
    assert len(story.autopilot.texts) == 3


def test_a_plan_is_counted_down_in_steps():
    story = flying()
    for seconds in (700, 650, 590, 400, 290, 50):
        decide(story, "continue", plan={"route": "continue", "in": seconds, "divert_to": "rally_2"}).fly(2)
    assert story.autopilot.texts == [f"Phasewise: rally 2 in {left} min" for left in (10, 5, 3, "<1")]


def test_advice_that_is_about_to_change_is_not_given_for_the_fault_that_changes_it():
    story = decide(flying(), "continue").fly(2).say("Potential Thrust Loss (3)")
    decide(story, "continue", best="return_home").fly(2)
    assert story.autopilot.texts == ["Phasewise: continue"]


def test_the_programs_name_gives_way_to_a_long_cause():
    text = "RISK HIGH, return home: battery 2 critical"
    assert status_text(2, text).text == f"PW: {text}"


def test_a_daemon_that_has_not_caught_up_is_not_passed_on():
    story = flying()
    decide(story, "survey")
    decide(story, "continue", task=None)
    decide(story, "land_here", "over_limit", pending=True)
    assert story.fly(2).autopilot.texts == []


def test_the_pilot_is_told_when_the_advice_has_gone_stale():
    story = decide(flying(), "continue", valid_for=3).fly(5)
    assert story.autopilot.texts == ["Phasewise: continue", "Phasewise: no advice, daemon silent"]


def test_any_name_fits_a_statustext():
    assert status_text(4, "Flugplatz Süd\n" + "x" * 99).text == "Phasewise: Flugplatz S?d?" + "x" * 25
