import copy
import json
import random
from contextlib import suppress

import pytest
from pydantic import TypeAdapter

from phasewise import load
from phasewise.errors import InputError
from phasewise_daemon import Advisor, Decision, Policy, Silence
from phasewise_daemon.log_file import encode_line
from tests.daemon.core.stories import DATA, MODEL, advice, candidate, cruising, failed, library_of, option, trainer

POLICY = Policy(silence={"camera": Silence(warn_after=4, fail_after=9)})


def stored(line):
    return json.loads(encode_line(line))


def unruly_messages(rng):
    """(seconds since the last, topic, payload, retained): late, repeated and untimed, on a clock that steps."""
    t, sent = 5000.0, []
    while True:
        pause = rng.choice([0, 0.01, 0.7, 2.3])
        t += pause + rng.choices([0, 1e9, -3000], [200, 1, 1])[0]
        name = rng.choice(["rotor", "camera", "servo"])
        route = candidate(rng.choice("ab"), *[(task, 20) for task in rng.choices(["hover", "cruise", "glide"], k=3)])
        topic, payload = rng.choice(
            [(f"in/component/{name}", {"state": state}) for state in ("ok", "ok", "ok", "failed", "unknown")]
            + [
                ("in/phase", {"task": rng.choice(["hover", "cruise", "cruise", "glide", None])}),
                ("in/phase", {"task": "glide", "following": rng.choice(["a", "glide_in"])}),
                ("in/factor/fog", {"probability": rng.random() / 500, "valid_for": 8}),
                ("in/candidates", {"candidates": [route, candidate("c", ("glide", 9), open_in=["cruise", "hover"])]}),
            ]
        )
        if rng.random() < 0.9:
            payload["t"] = t - rng.choice([0, 0, 0, 1, 20])
        sent.append((topic, payload))
        yield pause, *(rng.choice(sent[-9:]) if rng.random() < 0.1 else sent[-1]), rng.random() < 0.05


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_a_journal_recovers_the_state_and_replays_the_very_same_decisions(seed, live):
    rng = random.Random(seed)
    flying = Advisor(library_of(MODEL), POLICY, live=live, journal=True)
    recovering, replaying = Advisor(trainer(), POLICY, live=live), Advisor(trainer(), POLICY)
    messages = unruly_messages(rng)
    for batch in range(250):
        for _ in range(rng.choice([0, 1, 1, 4])):
            pause, topic, payload, retained = next(messages)
            flying.advance(pause * live)
            with suppress(InputError):
                flying.take(topic, payload, retained=retained)
        flying.advance(rng.choice([0, 0.4]) * live)
        published = flying.decide(wait=False)
        for key in flying.missing[:1]:
            flying.join(key)
        for line in map(stored, flying.drain_journal(always=True)):
            recovering.recover(line)
            with suppress(InputError):
                replayed = replaying.replay(line)
        assert replayed == published
        if batch % 25 == 0:
            assert recovering.snapshot() == flying.snapshot()
            for advisor in recovering, replaying:
                advisor.restore(stored(flying.snapshot()))


def test_idle_ticks_are_journalled_only_when_they_move_the_recommendation():
    story = cruising(live=True, journal=True)
    story.failed(100, "camera")
    assert len(story.advisor.drain_journal()) == 3
    for _ in range(8):
        story.wait(1)
    [tick] = story.advisor.drain_journal()
    assert (tick["clock"], tick["decided"]["choice"]["recommended"]) == (105, "glide_in")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format": 2}, 'format "2"'),
        ({"model": "other"}, "another model"),
        ({"snapshot": {"clock": {"now": "soon"}}}, 'damaged at "snapshot.clock.now"'),
        ({"snapshot": {"flight": {"given": []}}}, "damaged"),
    ],
)
def test_a_snapshot_that_does_not_fit_is_refused(change, cause):
    advisor = cruising().advisor
    before = advisor.snapshot()
    with pytest.raises(InputError, match=cause):
        advisor.restore(before | change)
    assert advisor.snapshot() == before


def test_a_reloaded_model_gives_what_it_would_have_given_all_along():
    document = copy.deepcopy(MODEL)
    document["components"]["engine"] = {"rate": "9e-7/s"}
    document["missions"]["survey"]["phases"][1]["duration"] = "900 s"
    library = library_of(document)
    old, new = cruising(), cruising()
    new.advisor = Advisor(library)
    new.phase(0, "hover")
    new.phase(60, "cruise")
    for story in old, new:
        story.failed(100, "servo", mode="float")
        story.fog(110, 1e-4)
    assert advice(old.advisor.reloaded(library).decide()) == advice(new.advisor.decide())


def test_a_failure_in_a_mode_that_the_reloaded_model_lacks_is_still_a_failure():
    story = cruising()
    story.failed(100, "servo", mode="float")
    library = library_of(json.loads(json.dumps(MODEL).replace("float", "loose")))
    decision = story.advisor.reloaded(library).decide()
    assert (failed(decision), option(decision, "glide_in")["failure"]) == (["servo"], pytest.approx(0.25))


def test_a_model_without_a_task_that_was_flown_is_refused():
    library = library_of(json.loads(json.dumps(MODEL).replace("hover", "lift")))
    with pytest.raises(InputError, match='has flown the task "hover"'):
        cruising().advisor.reloaded(library)


@pytest.mark.parametrize("flight", ["rotor_out", "thrust_lost"])
def test_joining_ahead_leaves_nothing_pending_after_a_phase_change_or_a_failure(flight):
    advisor = Advisor(load(DATA / "models/uav_small.yaml"))
    plan, *lines = map(json.loads, (DATA / f"flights/{flight}.jsonl").read_text().splitlines())
    advisor.take(plan["topic"], plan["payload"])
    for line in lines:
        for key in advisor.ahead():
            advisor.join(key)
        assert advisor.ahead() == ()
        advisor.take(line["topic"], line["payload"])
        assert not advisor.decide(wait=False)["pending"], line


def test_the_state_stops_growing():
    advisor = Advisor(trainer(), POLICY, live=True)
    messages = unruly_messages(random.Random(0))
    sizes = []
    for count in range(20_000):
        pause, topic, payload, retained = next(messages)
        advisor.advance(pause)
        with suppress(InputError):
            advisor.take(topic, payload, retained=retained)
        if count % 1000 == 0:
            sizes.append(len(encode_line(advisor.snapshot())))
    assert max(sizes) < 40_000


def test_a_decision_has_the_shape_of_its_schema():
    decision = cruising().failed(100, "servo", mode="jam")
    assert TypeAdapter(Decision).validate_json(json.dumps(decision), strict=True) == decision


def test_a_reset_advisor_is_as_new():
    story = cruising()
    story.failed(100, "rotor")
    story.advisor.reset()
    assert story.advisor.decide() == Advisor(trainer()).decide()


def test_past_the_size_limit_the_risk_is_bounded_and_says_so():
    library = library_of(
        MODEL
        | {
            "components": {f"c{i}": {"rate": "1e-4/s"} for i in range(12)},
            "tasks": {
                task: {"fails": f"atleast({votes}, {', '.join(f'c{i}' for i in range(12))})"}
                for votes, task in enumerate(MODEL["tasks"], 4)
            },
        }
    )
    exact = option(Advisor(library).decide(), "survey")
    decision = Advisor(library, node_limit=20).decide()
    bounded = option(decision, "survey")
    assert ("exact" in exact, bounded["exact"]) == (False, False)
    assert bounded["failure_lower"] <= exact["failure"] <= bounded["failure"]
    assert decision["warnings"] == [
        "The risk of survey is an upper bound: the model is too large to work it out exactly."
    ]
