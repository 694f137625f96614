import pytest

from phasewise_daemon.core.wording import odds
from tests.daemon.core.stories import Story, candidate, cruising


@pytest.mark.parametrize(
    ("probability", "text"),
    [
        (0, "0"),
        (1e-300, "under 1 in a billion"),
        (1e-3, "1 in 1,000"),
        (6e-5, "1 in 16,700"),
        (0.025, "2.5%"),
        (1, "100%"),
    ],
)
def test_odds(probability, text):
    assert odds(probability) == text


def test_the_reason_names_the_action_the_cause_and_the_risks():
    story = cruising()
    # 600 s of engine and 690 s of rotor.
    assert story.clock(60)["reason"] == "Continue with survey: its risk is 1 in 5,290, within the limit of 1 in 1,000."
    story.ok(100, "servo")
    story.failed(100, "rotor")
    # After a minute, the advice is no longer new.
    assert story.ok(200, "servo")["reason"] == (
        "Divert to glide_in: with rotor failed, survey cannot be completed, and glide_in has a risk of 1 in 500,000."
    )
    story.fog(200, 0.5)
    assert story.clock(300)["reason"] == (
        "Divert to chute: with rotor failed and fog as reported, survey cannot be completed. "
        "The risk is 2%, over the limit of 1 in 1,000, but no option is safer."
    )


def test_a_lost_objective_is_explained_while_settling_and_afterwards():
    story = cruising()
    assert story.failed(100, "camera")["reason"] == (
        "No change yet: survey has a risk of 1 in 5,530, and glide_in may be better."
    )
    assert "and survey is unlikely to achieve its objective" in story.clock(105)["reason"]
    assert "with camera failed, survey is unlikely to achieve its objective" in story.clock(200)["reason"]


def test_over_the_limit_on_the_ground_the_advice_is_to_stay_there():
    assert Story().failed(0, "rotor")["reason"].startswith("Stay on the ground: with rotor failed, no option")


def test_a_flight_that_would_only_be_wasted_is_not_urged():
    story = Story()
    assert story.failed(0, "camera")["reason"].startswith(
        "Stay on the ground: with camera failed, the flight is unlikely"
    )


def test_the_bridges_candidates_are_orders_and_a_monitors_evidence_replaces_the_parts_name():
    story = cruising()
    going_on = candidate("continue", ("cruise", 600), value=10, note="it needs its engine")
    story.plan(60, going_on, candidate("land_here", ("glide", 200), open_in=["cruise"]))
    story.ok(100, "servo")
    assert story.failed(100, "engine", evidence="engine: no thrust for 3 s")["reason"] == (
        "Land here: continuing cannot be completed (it needs its engine), and landing here has a risk of 1 in 500,000. "
        "Engine: no thrust for 3 s."
    )


def test_a_name_cannot_fake_a_line_in_the_reason():
    decision = Story().plan(0, candidate("a\n\x1b[2J", ("hover", 1)))
    assert decision["recommended"] == "a\n\x1b[2J"
    assert decision["reason"].startswith(r"Fly a\n\x1b[2J: ")
