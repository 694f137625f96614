import pytest

from phasewise_daemon import Advisor, Policy
from tests.daemon.core.stories import MODEL, Story, candidate, cruising, library_of, names, option


def foggy(name, probability, value=1, task="glide"):
    """A route whose failure is exactly `probability`, on the ground."""
    return {"name": name, "value": value, "phases": [{"task": task, "duration": 0, "factors": {"fog": probability}}]}


@pytest.mark.parametrize(
    ("max_risk", "candidates", "status", "recommended"),
    [
        (0.25, [], "no_candidates", None),
        (0.25, [foggy("safe", 0.125), foggy("rich", 0.25, value=2), foggy("rash", 0.5, value=9)], "ok", "rich"),
        (0.5, [foggy("rich", 0.5, value=2), foggy("safe", 0.0)], "ok", "safe"),
        (0.5, [foggy("first", 0.25), foggy("second", 0.25)], "ok", "first"),
        (0.1, [foggy("rich", 0.5, value=99), foggy("safer", 0.25)], "over_limit", "safer"),
        (1.0, [foggy("doomed", 1.0), foggy("also", 1.0, value=2)], "over_limit", "doomed"),
    ],
)
def test_the_best_candidate(max_risk, candidates, status, recommended):
    decision = Story(max_risk=max_risk).plan(0, *candidates)
    assert (decision["status"], decision["recommended"]) == (status, recommended)


@pytest.mark.parametrize(("degraded_value", "recommended"), [(0, "glide"), (3, "photos")])
def test_a_lost_objective_is_worth_its_degraded_value(degraded_value, recommended):
    story = Story()
    story.failed(0, "camera")
    photos = candidate("photos", ("cruise", 10), value=10, degraded_value=degraded_value)
    story.plan(1, photos, candidate("glide", ("glide", 10), value=2))
    assert story.clock(10)["recommended"] == recommended


def test_off_plan_recommends_nothing_unless_a_diversion_is_acceptable():
    story = cruising()
    decision = story.phase(100, "glide")
    assert (names(decision), decision["status"], decision["recommended"]) == (["chute"], "off_plan", None)
    decision = story.ok(101, "chute")
    assert (decision["status"], decision["recommended"]) == ("ok", "chute")


@pytest.mark.parametrize(("other", "at_once"), [(0.45, True), (0.46, False)])
def test_over_the_limit_only_a_clearly_safer_option_takes_over_at_once(other, at_once):
    story = Story()
    story.plan(0, foggy("held", 0.5), foggy("other", 0.6))
    assert story.plan(1, foggy("held", 0.5), foggy("other", other))["recommended"] == ("other" if at_once else "held")
    assert story.clock(6)["recommended"] == "other"


def test_a_component_that_flaps_every_second_does_not_flap_the_advice_and_it_returns_after_settling():
    story = cruising(live=True)
    advice = [(story.ok if t % 2 else story.failed)(t, "rotor")["recommended"] for t in range(100, 160)]
    assert set(advice) == {"glide_in"}
    assert story.advisor.next_timer() == 5
    assert story.wait(4.5)["recommended"] == "glide_in"
    assert story.wait(0.5)["recommended"] == "survey"


def test_a_near_tie_does_not_flap_the_advice():
    story = Story()
    decisions = [story.plan(t, foggy("a", 1e-4), foggy("b", 1e-4 + (-1) ** t * 1e-8)) for t in range(40)]
    assert {decision["best"] for decision in decisions} == {"a", "b"}
    assert {decision["recommended"] for decision in decisions} == {"a"}


def test_rivals_that_take_turns_still_replace_the_recommendation():
    story = Story()
    story.plan(0, foggy("old", 0))
    advice = [
        story.plan(t, foggy("old", 0), foggy("a", 0, value=2 + t % 2), foggy("b", 0, value=2.5))["recommended"]
        for t in range(1, 7)
    ]
    assert advice == ["old"] * 5 + ["b"]


def test_a_pending_candidate_neither_gains_nor_loses_the_recommendation():
    advisor = Advisor(library_of(MODEL))
    safe = candidate("safe", ("glide", 10))
    advisor.take("in/candidates", {"t": 0, "candidates": [candidate("plan", ("hover", 9), value=5), safe]})
    first = advisor.decide(wait=False)
    assert (first["recommended"], first["pending"], option(first, "safe")["failure"]) == (None, True, None)
    assert advisor.decide()["recommended"] == "plan"

    longer = candidate("plan", ("hover", 9), ("parachute", 9), value=5)
    advisor.take("in/candidates", {"t": 1, "candidates": [longer, safe]})
    advisor.take("in/clock", {"t": 60})
    held = advisor.decide(wait=False)
    assert (held["recommended"], option(held, "plan")["pending"], held["best"]) == ("plan", True, "safe")
    for key in advisor.missing:
        advisor.join(key)
    ready = advisor.decide(wait=False)
    assert (ready["recommended"], ready["pending"], advisor.missing) == ("safe", False, ())


@pytest.mark.parametrize(("loss_cost", "recommended", "score"), [(0, "rich", 1.5), (10, "safe", 0.875 - 1.25)])
def test_a_loss_cost_is_taken_off_every_score(loss_cost, recommended, score):
    decision = Story(max_risk=0.5, loss_cost=loss_cost).plan(0, foggy("safe", 0.125), foggy("rich", 0.25, value=2))
    assert (decision["recommended"], option(decision, recommended)["score"]) == (recommended, pytest.approx(score))


@pytest.mark.parametrize(
    ("max_risk", "home", "field", "status", "recommended"),
    [
        (1e-3, 0.1009, 0.1, "over_limit", "home"),
        (1e-3, 0.1011, 0.1, "over_limit", "field"),
        (0.1, 0.1005, 0.0999, "over_limit", "home"),
        (1e-3, 1.0, 0.995, "over_limit", "field"),
    ],
)
def test_a_tie_never_takes_the_pilot_to_a_field(max_risk, home, field, status, recommended):
    decision = Story(max_risk=max_risk, tie=0.01).plan(0, foggy("field", field), foggy("home", home, value=3))
    assert (decision["status"], decision["recommended"]) == (status, recommended)


def test_a_risk_that_wavers_about_the_edge_of_a_tie_does_not_flap_the_advice():
    story = Story(tie=0.01, settle=0)
    risks = [0.1005, 0.102, 0.1005, 0.102, 0.104, 0.102]
    advice = [story.plan(t, foggy("field", 0.1), foggy("home", p, value=3))["recommended"] for t, p in enumerate(risks)]
    assert advice == ["home"] * 4 + ["field"] * 2


def test_the_model_holds_the_policy_unless_another_is_given():
    library = library_of({**MODEL, "policy": {"max_risk": 0.25}})
    assert [Advisor(library, given).decide()["max_risk"] for given in (None, Policy())] == [0.25, 1e-3]
