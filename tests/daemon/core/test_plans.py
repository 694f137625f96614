"""Looking ahead, as the pilot hears it: the plan's words, how it settles, and what is said while it is worked out."""

import json

import pytest

from phasewise_daemon import Advisor, Policy
from tests.daemon.core.stories import Story, advice, candidate, option, risk, trainer

SURVEY = candidate("survey", ("hover", 60), ("cruise", 780), ("cruise", 300), ("hover", 90), value=10)
SURVEY["phases"][1]["value"] = 7
GLIDE_IN = candidate("glide_in", ("glide", 200), value=2, open_in=["cruise"])
CHUTE = candidate("chute", ("parachute", 60), value=0.1, open_in=["hover", "cruise"])


def surveying(*candidates, **settings):
    story = Story(**{"look_ahead": True, "loss_cost": 100} | settings)
    story.plan(0, *(candidates or (SURVEY, GLIDE_IN, CHUTE)))
    story.phase(0, "hover")
    story.phase(60, "cruise")
    return story


def plan(decision):
    return tuple(decision["plan"][key] for key in ("route", "after", "in", "divert_to"))


def test_with_a_rotor_out_the_survey_is_finished_and_then_the_aircraft_glides_in():
    story = surveying()
    assert plan(story.clock(100)) == ("survey", None, None, None)
    decision = story.failed(120, "rotor")
    assert (decision["status"], decision["recommended"]) == ("ok", "survey")
    assert plan(decision) == ("survey", 0, 720, "glide_in")
    # 720 s of the engine, and 1,040 s of the servo's jam.
    assert decision["reason"] == (
        "Finish the cruise (12 min), then divert to glide_in. "
        "With rotor failed, the risk is 1 in 6,480; it cannot go all the way."
    )
    assert [story.clock(t)["recommended"] for t in (809, 810)] == ["survey", "glide_in"]
    assert story.clock(811)["reason"].startswith("Divert to glide_in: the cruise is as good as finished. ")
    decision = story.phase(840, "cruise")
    assert plan(decision) == (None, None, 0, "glide_in")
    assert option(decision, "glide_in")["score"] == pytest.approx(2 + 7 * (1 - risk(1e-6, 840)), abs=2e-3)
    decision = story.phase(841, "glide", following="glide_in")
    assert (decision["reason"].split(":")[0], option(decision, "glide_in")["diverting"]) == (
        "Keep diverting to glide_in",
        True,
    )


def test_without_looking_ahead_there_is_no_plan_and_the_diversion_is_at_once():
    decision = surveying(look_ahead=False).failed(120, "rotor")
    assert ("plan" in decision, decision["recommended"]) == (False, "glide_in")


def test_the_parachute_is_not_advised_because_nothing_else_opens_yet():
    def advised(look_ahead):
        story = Story(look_ahead=look_ahead, max_risk=0.05)
        story.plan(0, candidate("trip", ("hover", 30), ("cruise", 60), ("parachute", 9), value=5), GLIDE_IN, CHUTE)
        story.phase(0, "hover")
        story.failed(0, "chute")
        story.plan(1, candidate("trip", ("hover", 30), ("cruise", 60), ("parachute", 9), value=5), GLIDE_IN)
        return story.clock(10)

    assert advised(False)["status"] == "over_limit"
    assert (advised(True)["status"], plan(advised(True))) == ("ok", ("trip", 0, 30, "glide_in"))


def test_a_plan_settles_as_a_recommendation_does():
    field = candidate("field", ("glide", 200), value=1.9, open_in=["cruise"])
    story = surveying(SURVEY, GLIDE_IN, field)
    story.failed(120, "rotor")
    left = candidate("survey", ("cruise", 700), ("cruise", 300), ("hover", 90), value=10)
    left["phases"][0]["value"] = 7
    story.plan(121, left, GLIDE_IN, field | {"value": 2.1})
    assert [story.clock(t)["plan"]["divert_to"] for t in (125.9, 126)] == ["glide_in", "field"]


def test_a_diversion_whose_time_has_come_is_not_taken_back_by_a_second_or_two():
    story = surveying()
    story.failed(120, "rotor")
    assert story.clock(810)["recommended"] == "glide_in"
    left = candidate("survey", ("cruise", 32), ("cruise", 300), ("hover", 90), value=10)
    left["phases"][0]["value"] = 7
    assert story.plan(811, left, GLIDE_IN)["recommended"] == "glide_in"


def test_while_the_later_diversions_are_joined_the_advice_does_not_jump_and_a_journal_replays_that():
    story = surveying(live=True, journal=True)
    story.advisor.take("in/component/rotor", {"t": 120, "state": "failed"})
    waiting = story.advisor.decide(wait=False)
    assert (waiting["pending"], waiting["recommended"], waiting["reason"][:8]) == (True, "survey", "Stand by")
    for job in story.advisor.missing:
        story.advisor.join(job)
    ready = story.advisor.decide(wait=False)
    assert (ready["pending"], plan(ready)) == (False, ("survey", 0, 720, "glide_in"))
    again = Advisor(trainer(), story.advisor.policy)
    replayed = [again.replay(json.loads(json.dumps(line))) for line in story.advisor.drain_journal()]
    assert [advice(each) for each in replayed[-2:]] == [advice(waiting), advice(ready)]


def test_a_search_that_takes_long_does_not_hold_back_a_safe_diversion():
    story = surveying()
    story.advisor.take("in/component/rotor", {"t": 120, "state": "failed"})
    assert story.advisor.decide(wait=False)["recommended"] == "survey"
    story.advisor.advance(1)
    assert story.advisor.decide(wait=False)["recommended"] == "glide_in"


def test_the_explanation_names_the_failures_that_would_lead_to_a_plan():
    critical = {each.pop("component"): each for each in surveying().advisor.explain()["critical"]}
    assert (critical["rotor"]["recommended"], critical["rotor"]["then"]) == ("survey", "glide_in")
    assert (critical["engine"]["recommended"], "then" in critical["engine"]) == ("glide_in", False)


def test_a_route_that_the_pilot_has_left_is_not_held_as_a_diversion():
    home = candidate("return_home", ("cruise", 60), value=3)
    story = surveying(home)
    landing = candidate("land_here", ("glide", 10), value=4)
    assert story.plan(61, home | {"from": ["cruise"]}, landing)["recommended"] == "land_here"


def test_a_snapshot_keeps_the_plan():
    story = surveying()
    decision = story.failed(120, "rotor")
    restored = Advisor(trainer(), Policy(look_ahead=True, loss_cost=100))
    restored.restore(json.loads(json.dumps(story.advisor.snapshot())))
    assert advice(restored.decide()) == advice(decision)


def test_a_senders_note_and_evidence_reach_the_pilot():
    story = surveying(look_ahead=False, settle=0)
    story.plan(70, candidate("home", ("cruise", 1e5), value=5, note="the wind is too strong"), GLIDE_IN)
    decision = story.failed(200, "camera", evidence="no picture for 4 s")
    assert decision["failed"] == [{"name": "camera", "mode": None, "silent": False, "evidence": "no picture for 4 s"}]
    assert "(the wind is too strong)" in decision["reason"]
