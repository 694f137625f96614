import pytest

from tests.daemon.core.stories import Story, candidate, cruising, option, risk


@pytest.mark.parametrize(("valid_for", "foggy_phases"), [(0, 0), (1, 1), (100, 1), (101, 2), (201, 3), (None, 3)])
def test_a_forecast_covers_the_phases_that_start_before_it_expires(valid_for, foggy_phases):
    story = Story()
    story.plan(0, candidate("glides", *[("glide", 100)] * 3))
    decision = story.fog(0, 0.5, valid_for=valid_for)
    assert option(decision, "glides")["success"] == pytest.approx(0.5**foggy_phases, rel=1e-4)


def test_a_phase_keeps_its_own_factor():
    story = Story()
    story.plan(0, {"name": "own", "phases": [{"task": "glide", "duration": 0, "factors": {"fog": 0.1}}]})
    assert option(story.fog(0, 0.9), "own")["failure"] == pytest.approx(0.1)


def test_a_rate_is_per_hour():
    decision = cruising().send("in/factor/fog", 60, rate_per_h=18)
    assert option(decision, "glide_in")["failure"] == pytest.approx(risk(18 / 3600, 200), rel=1e-5)


def test_an_expired_forecast_falls_back_to_the_model_with_a_warning():
    story = cruising(live=True)
    story.fog(60, 0.5, valid_for=40)
    assert story.advisor.next_timer() == 40
    decision = story.wait(40)
    assert decision["candidates"] == cruising().clock(100)["candidates"]
    assert decision["warnings"] == ["The forecast of fog has expired; the model's value applies."]
    assert story.fog(101, 0.1)["warnings"] == []
