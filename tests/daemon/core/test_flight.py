import itertools
import random

import pytest

from phasewise.errors import InputError
from phasewise_daemon.core import flight
from tests.daemon.core.stories import Story, advice, candidate, cruising, legs, names, option, risk

HOME = candidate("home", ("cruise", 300), ("hover", 90))
DETOUR = candidate("detour", ("cruise", 100), ("glide", 200), open_in=["cruise"])


def test_nothing_ages_on_the_ground():
    story = Story()
    before = story.clock(0)
    assert names(before) == ["survey"]
    assert story.clock(50_000)["candidates"] == before["candidates"]


def test_the_phase_being_flown_shortens_but_a_late_landing_is_still_a_landing():
    story = cruising()
    assert legs(story.clock(160), "survey") == [("cruise", 500), ("hover", 90)]
    on_time = story.clock(660)
    assert (legs(on_time, "survey")[0], on_time["warnings"]) == (("cruise", 30), [])
    assert story.clock(661)["warnings"] == ["survey is running late: the cruise should have ended by now."]


def test_a_phase_shorter_than_the_floor_keeps_its_own_length():
    story = cruising()
    story.plan(70, candidate("dash", ("cruise", 10)))
    decision = story.clock(500)
    assert option(decision, "dash")["failure"] == pytest.approx(risk(2e-7, 10), rel=1e-9)


def test_a_diversion_stays_at_full_length_and_closes_with_its_task():
    story = cruising()
    story.plan(70, HOME, DETOUR)
    assert legs(story.clock(150), "detour") == [("cruise", 100), ("glide", 200)]
    assert names(story.phase(370, "hover")) == ["home"]


def test_a_route_that_has_not_begun_waits_for_its_first_task():
    story = cruising()
    story.plan(70, candidate("land_now", ("hover", 90)))
    assert legs(story.clock(120), "land_now") == [("hover", 90)]
    story.phase(130, "hover")
    assert legs(story.clock(140), "land_now") == [("hover", 80)]


def test_announcing_the_same_task_again_begins_a_phase():
    story = cruising()
    story.plan(70, HOME, candidate("two_legs", ("cruise", 100), ("cruise", 200)))
    decision = story.phase(170, "cruise")
    assert (names(decision), legs(decision, "two_legs")) == (["two_legs"], [("cruise", 200)])


def test_a_followed_diversion_is_a_route_until_it_is_retired():
    story = cruising()
    story.plan(70, HOME, DETOUR)
    story.phase(100, "cruise", following="detour")
    decision = story.clock(140)
    assert (names(decision), legs(decision, "detour")[0]) == (["detour"], ("cruise", 60))
    again = option(story.phase(150, "cruise"), "detour")
    assert (again["kind"], again["phases"][0]["duration"]) == ("diversion", 100)


def test_following_the_route_already_in_this_task_retires_the_others_and_begins_no_phase():
    story = cruising()
    story.plan(70, HOME, candidate("far", ("cruise", 900), ("cruise", 50)))
    decision = story.phase(100, "cruise", following="far")
    assert (names(decision), legs(decision, "far")) == (["far"], [("cruise", 870), ("cruise", 50)])
    assert len(decision["flown"]) == 2


@pytest.mark.parametrize(
    ("task", "following", "cause"),
    [
        ("hover", "glide_in", 'the task "hover" does not fit "glide_in", which goes on with "glide"'),
        ("glide", "survey", 'does not fit "survey", which goes on with "hover"'),
        ("glide", "glide", 'no candidate "glide" to follow. Did you mean "glide_in"'),
    ],
)
def test_a_following_that_does_not_fit_is_refused_whole(task, following, cause):
    story = cruising()
    before = story.advisor.snapshot()
    with pytest.raises(InputError, match=cause):
        story.phase(100, task, following=following)
    assert story.advisor.snapshot() == before


def test_a_retired_route_cannot_be_followed():
    story = cruising()
    story.phase(100, "glide")
    with pytest.raises(InputError, match="is retired"):
        story.phase(110, "hover", following="survey")


@pytest.mark.parametrize("planned_at", [-5, 0, 30, 60, 80, 100, 120])
def test_candidates_give_the_same_state_whenever_they_arrive(planned_at):
    hop = candidate("survey", ("hover", 70), ("cruise", 500), ("hover", 50))
    plan = hop, HOME, candidate("glide_in", ("glide", 150), ("parachute", 9), open_in=["cruise"])
    changes = [(0, "hover", None), (60, "cruise", None), (100, "glide", "glide_in")]
    outcomes = []
    for arrival in range(len(changes) + 1):
        story = Story(settle=0)
        steps = [lambda c=change, s=story: s.phase(c[0], c[1], following=c[2]) for change in changes]
        steps.insert(arrival, lambda s=story: s.plan(planned_at, *plan))
        for step in steps:
            step()
        decisions = story.clock(130), story.phase(200, None)
        # The reason names the report that last changed the advice, which does depend on the order in which they came.
        outcomes.append([advice(each) | {"reason": None} for each in decisions])
    assert all(first == second for first, second in itertools.pairwise(outcomes))
    in_flight, landed = outcomes[0]
    assert legs(in_flight, "glide_in")[0] == ("glide", 120) if planned_at < 100 else "glide_in" not in names(in_flight)
    assert names(landed) == (["survey", "home"] if planned_at <= 0 else ["survey"])


@pytest.mark.parametrize("seed", range(4))
def test_however_the_topics_overtake_each_other_two_flights_end_in_the_same_state(seed):
    rng = random.Random(seed)
    tasks = ["hover", "cruise", "glide"]
    for _ in range(25):
        phases = [*rng.choices(tasks, k=2), None, *rng.choices(tasks, k=3)]
        routes = [
            [candidate(name, *[(task, 90) for task in rng.choices(tasks, k=4)]) for name in "abcd"] for _ in "123"
        ]
        payloads = {
            "in/phase": [{"task": task} for task in phases],
            "in/candidates": [{"candidates": [*each, DETOUR]} for each in routes],
            "in/factor/fog": [{"probability": rng.random(), "valid_for": 400} for _ in range(2)],
            "in/component/servo": [{"state": rng.choice(["ok", "failed"])} for _ in range(3)],
        }
        messages = [
            # Weather at the very moment of landing belongs to whichever flight its arrival says.
            (t + (topic == "in/factor/fog"), topic, payload)
            for topic, each in payloads.items()
            for t, payload in zip(sorted(rng.sample(range(0, 500, 50), len(each))), each, strict=True)
        ]
        punctual, overtaking = Story(settle=0), Story(settle=0)
        for t, topic, payload in sorted(messages, key=lambda message: message[0]):
            punctual.advisor.take(topic, {"t": t, **payload})
        for topic in rng.sample([topic for _, topic, _ in messages], len(messages)):
            t, _, payload = messages.pop([message[1] for message in messages].index(topic))
            overtaking.advisor.take(topic, {"t": t, **payload})
        assert overtaking.clock(500) == punctual.clock(500)
        assert overtaking.phase(600, None) == punctual.phase(600, None)


def test_a_phase_change_at_the_candidates_own_time_comes_first():
    story = cruising()
    story.plan(100, candidate("on", ("hover", 90), ("hover", 40)), candidate("later", ("glide", 20)))
    story.phase(100, "hover")
    decision = story.clock(110)
    assert (legs(decision, "on"), legs(decision, "later")) == ([("hover", 80), ("hover", 40)], [("glide", 20)])


def test_a_planner_may_send_a_route_and_follow_it_at_one_time():
    story = cruising()
    story.plan(100, candidate("new", ("glide", 50)))
    assert story.phase(100, "glide", following="new")["recommended"] == "new"


def test_landing_restores_the_plan_from_before_the_flight_however_often_it_was_replaced():
    story = Story()
    story.plan(0, candidate("hop", ("hover", 60)))
    story.phase(5, "hover")
    for t in range(10, 40):
        story.plan(t, HOME)
    decision = story.phase(50, None)
    assert (names(decision), legs(decision, "hop"), decision["flown"]) == (["hop"], [("hover", 60)], [])


def test_late_weather_and_candidates_of_an_ended_flight_never_reach_the_next():
    expected = cruising(start=1000).clock(1100)["candidates"]
    story = cruising()
    story.fog(70, 0.5)
    story.phase(200, None)
    story.fog(150, 0.9)
    story.plan(150, HOME)
    story.phase(1000, "hover")
    story.fog(160, 0.9)
    story.plan(160, HOME)
    story.phase(1060, "cruise")
    assert story.clock(1100)["candidates"] == expected


def test_a_late_landing_keeps_what_was_sent_for_the_next_flight():
    story = cruising()
    story.plan(210, candidate("next", ("glide", 10)))
    story.fog(210, 0.5)
    assert option(story.phase(200, None), "next")["failure"] == pytest.approx(0.5)


def test_a_flight_has_a_limit_on_phases_that_repeated_followings_do_not_use_up(monkeypatch):
    monkeypatch.setattr(flight, "MAX_CHANGES", 4)
    story = cruising()
    for t in range(61, 80):
        story.phase(t, "cruise", following="survey")
    story.phase(80, "hover")
    with pytest.raises(InputError, match="4 phases, which is the limit"):
        story.phase(81, "hover")
    assert story.phase(82, None)["task"] is None
