"""A failure that the model gives no chance takes the limit of a small chance."""

import pytest

from phasewise import load, save
from phasewise_daemon import Advisor
from tests.daemon.core.stories import library_of


def risk_after(library, *reports):
    """The risk of an instant of the task `fly`, after these reports on the ground."""
    advisor = Advisor(library)
    advisor.take("in/candidates", {"t": 0, "candidates": [{"name": "m", "phases": [{"task": "fly", "duration": 0}]}]})
    for t, (name, state) in enumerate(reports):
        advisor.take(f"in/component/{name}", {"t": t, "state": state})
    return advisor.decide()["candidates"][0]["failure"]


def weibull(shape, hours, **more):
    return {"weibull": {"shape": shape, "scale": f"{hours} h", **more}}


def lognormal(hours, sigma):
    return {"lognormal": {"median": f"{hours} h", "sigma": sigma}}


@pytest.mark.parametrize(
    "member",
    [
        {"rate": "1e-4/h"},
        {"rate": "0/h"},
        {"probability": 0},
        {"probability": 0.1},
        weibull(0.5, 100),
        weibull(8, 100),
        weibull(2, 100, location="50 h"),
        lognormal(100, 1),
        lognormal(100, 0.05) | {"age": "1 s"},
    ],
)
def test_the_twin_of_a_failed_member_has_failed_too_with_the_chance_beta(member, tmp_path):
    group = {"pair": {"members": ["a", "b"], "beta": 0.02}}
    model = {"components": {"a": member, "b": member}, "common_causes": group, "tasks": {"fly": {"fails": "b"}}}
    save(library_of(model), tmp_path / "stored.pwl")
    reports = ("a", "ok"), ("b", "ok"), ("a", "failed")
    assert risk_after(load(tmp_path / "stored.pwl"), *reports) == pytest.approx(0.02, rel=1e-9)


@pytest.mark.parametrize(
    ("a", "b", "share_of_a"),
    [
        (weibull(3, 100), weibull(3, 200), 8 / 9),
        (weibull(20, 100), weibull(20, 110), 1 / (1 + 1.1**-20)),
        ({"rate": "1e-9/h"}, weibull(1.1, 1), 1),
        (weibull(9, 1e4), lognormal(1, 3), 1),
        (lognormal(1000, 2), lognormal(1, 1), 1),
        (lognormal(1, 1), {"rate": "0/h"}, 1),
        ({"rate": "0/h"}, {"rate": "0/h"}, 0.5),
    ],
)
@pytest.mark.parametrize("as_modes", [False, True])
def test_causes_and_modes_share_the_blame_as_their_hazards_do_over_an_instant(a, b, share_of_a, as_modes):
    model = {"components": {"a": a, "b": b}, "gates": {"unit": "a or b"}, "tasks": {"fly": {"fails": "a"}}}
    if as_modes:
        model = {"components": {"unit": {"modes": {"a": a, "b": b}}}, "tasks": {"fly": {"fails": "unit.a"}}}
    assert risk_after(library_of(model), ("unit", "failed")) == pytest.approx(share_of_a, rel=1e-9)
