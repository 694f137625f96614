"""What drives each risk, and what one more failure would do. The trainer's numbers are worked out by hand."""

import json
from dataclasses import replace

import pytest

from phasewise_daemon import Advisor, Policy
from phasewise_daemon.core.explanation import explanation_of
from tests.daemon.core.stories import DATA, MODEL, Story, candidate, cruising, library_of, risk
from tests.reference import library, model_path, run


def drivers(explanation, name):
    [found] = [each for each in explanation["candidates"] if each["name"] == name]
    return [(driver["name"], driver["kind"], driver["share"]) for driver in found["drivers"]]


def critical(explanation):
    return {each["component"]: each["recommended"] for each in explanation["critical"]}


def test_in_cruise_the_engine_drives_the_risk_and_three_failures_would_change_the_advice():
    story = cruising()
    decision, explanation = story.clock(60), story.advisor.explain()
    assert (explanation["t"], explanation["seq"], explanation["exact"]) == (60, decision["seq"], True)
    # Each was seen to work at 60 s by the task that needs it. The engine has 600 s to last, and the rotor 690 s.
    engine, rotor, both = risk(2e-7, 600), risk(1e-7, 690), risk(1, 2e-7 * 600 + 1e-7 * 690)
    phase = {"index": 0, "task": "cruise", "failure": pytest.approx(engine, rel=1e-9)}
    assert explanation["candidates"][0]["riskiest_phase"] == phase
    assert drivers(explanation, "survey") == [
        ("engine", "component", pytest.approx(1 - rotor / both)),
        ("rotor", "component", pytest.approx(1 - engine / both)),
    ]
    assert critical(explanation) == {"rotor": "glide_in", "engine": "glide_in", "camera": "glide_in"}


def test_a_failed_rotor_is_all_of_the_risk_of_the_landing_and_a_forecast_shows_as_a_factor():
    story = cruising()
    story.fog(100, 1e-4)
    story.failed(100, "rotor")
    explanation = story.advisor.explain()
    assert drivers(explanation, "survey") == [("rotor", "component", pytest.approx(1, abs=1e-3))]
    assert explanation["candidates"][0]["riskiest_phase"]["index"] == 1
    assert [driver[:2] for driver in drivers(explanation, "glide_in")] == [("fog", "factor"), ("servo", "component")]
    assert explanation["critical"] == [{"component": "servo", "recommended": "chute", "failure": pytest.approx(0.02)}]


def test_two_failures_that_each_doom_a_plan_are_both_named():
    story = cruising()
    story.failed(100, "rotor")
    story.failed(100, "engine")
    assert {name: round(share, 2) for name, _, share in drivers(story.advisor.explain(), "survey")} == {
        "rotor": 1,
        "engine": 1,
    }


def test_a_plan_without_risk_and_no_plan_at_all_have_nothing_to_explain():
    story = Story()
    story.plan(0, candidate("stay", ("hover", 0)))
    assert story.advisor.explain()["candidates"] == [{"name": "stay", "riskiest_phase": None, "drivers": []}]
    story.plan(1)
    assert (story.advisor.explain()["candidates"], story.advisor.explain()["critical"]) == ([], [])


def flying(**options):
    advisor = Advisor(library("uav_small"), Policy(settle=0), **options)
    for line in map(json.loads, (DATA / "flights" / "rotor_out.jsonl").read_text().splitlines()):
        advisor.take(line["topic"], line["payload"])
        if line["payload"].get("task") == "cruise":
            return advisor
    raise AssertionError("the flight has no cruise")


def test_the_critical_components_are_those_whose_report_does_change_the_advice():
    advisor = flying()
    advisor.take("in/clock", {"t": advisor.now + 100})
    before, snapshot = advisor.decide()["recommended"], advisor.snapshot()
    said, found = critical(advisor.explain()), {}
    for name in advisor.library.model.components:
        advisor.restore(snapshot)
        advisor.take(f"in/component/{name}", {"t": advisor.now, "state": "failed"})
        if (after := advisor.decide()["recommended"]) != before:
            found[name] = after
    assert said == found
    assert 0 < len(found) < len(advisor.library.model.components)


def test_bounds_are_not_explained_and_say_so():
    advisor = flying(node_limit=20)
    assert advisor.decide(wait=False)["pending"]
    assert advisor.explain() is None
    bounded = [each["name"] for each in advisor.decide()["candidates"] if "exact" in each]
    alternatives = advisor.basis.alternatives
    basis = replace(advisor.basis, alternatives=replace(alternatives, candidates=alternatives.candidates[:1]))
    explanation = explanation_of(basis, advisor.explainer())
    assert (explanation["exact"], explanation["critical"], drivers(explanation, bounded[0])) == (False, [], [])


def test_later_messages_do_not_reach_an_explanation_that_is_under_way():
    story = cruising()
    basis, alone = story.advisor.basis, story.advisor.explain()
    times = iter(range(61, 10_000))

    def meanwhile():
        story.failed(next(times), "rotor")
        story.fog(next(times), 0.5)

    assert explanation_of(basis, story.advisor.explainer(), meanwhile) == alone


def test_replay_explains_on_request():
    log = '{"topic": "in/component/rotor3", "payload": {"t": 0, "state": "failed"}}\n'
    decision = json.loads(run("phasewised", "replay", model_path("uav_small"), "-", "--explain", input=log).stdout)
    assert decision["explanation"]["seq"] == decision["seq"]
    assert "rotor3" in [name for name, *_ in drivers(decision["explanation"], "delivery")]


def test_a_failed_gate_drives_the_risk_and_its_hidden_causes_are_ranked():
    parts = {"esc": {"probability": 0.003}, "motor": {"probability": 0.001}}
    model = MODEL | {"components": MODEL["components"] | parts, "gates": {"lift": "esc or motor"}}
    advisor = Advisor(library_of(model | {"tasks": MODEL["tasks"] | {"hover": {"fails": "rotor or lift"}}}))
    advisor.take("in/component/lift", {"t": 0, "state": "failed"})
    advisor.decide()
    explanation, either = advisor.explain(), 1 - 0.997 * 0.999
    assert drivers(explanation, "survey") == [("lift", "component", pytest.approx(1, abs=1e-3))]
    causes = [
        {"name": name, "probability": pytest.approx(part["probability"] / either)} for name, part in parts.items()
    ]
    assert explanation["hidden_causes"] == [{"gate": "lift", "causes": causes}]


def test_members_of_a_common_cause_group_are_named_as_they_are_reported():
    parts = {"left": {"rate": "1e-6/s"}, "right": {"rate": "1e-6/s"}}
    model = MODEL | {
        "components": MODEL["components"] | parts,
        "common_causes": {"fans": {"members": list(parts), "beta": 0.1}},
        "tasks": MODEL["tasks"] | {"hover": {"fails": "left and right"}},
    }
    advisor = Advisor(library_of(model))
    advisor.take("in/component/left", {"t": 0, "state": "ok", "stress": 100})
    advisor.decide()
    explanation = advisor.explain()
    assert {"left", "right"} < {name for name, *_ in drivers(explanation, "survey")}
    # Asking what each failure would do leaves the member's own report as it was.
    shares = [{name: share for name, _, share in drivers(each, "survey")} for each in (explanation, advisor.explain())]
    assert shares[1] == pytest.approx(shares[0], rel=1e-9)
