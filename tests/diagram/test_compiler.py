import csv
from pathlib import Path

import pytest

from phasewise import Analyst, define_mission, load
from phasewise.cells.offline import Offline
from phasewise.diagram.compiler import compile_model
from phasewise.diagram.join import Check, Step
from phasewise.diagram.store import encode
from tests.reference import ARALIA, library

needs_aralia = pytest.mark.skipif(not ARALIA.is_dir(), reason="the Aralia trees are not beside the checkout")


@pytest.mark.parametrize("name", ["uav_small", "uav_large"])
def test_the_quick_search_keeps_a_twelve_phase_mission_under_twenty_thousand_nodes(name):
    compiled = library(name)
    phases = compiled.model.missions["delivery"].phases
    checks = [Check(compiled.fails[phase.task].diagram, n + 1, n, 1) for n, phase in enumerate(phases)]
    [joined] = Offline(compiled).joiner(len(phases)).join([Step(checks)], 10**6)
    assert joined.nodes <= 20_000


def test_compiling_twice_gives_the_same_bytes_and_reports_progress():
    seen = []
    assert encode(compile_model(library("uav_small").model, progress=seen.append)) == encode(library("uav_small"))
    assert len(set(seen)) > 20
    assert (min(seen) >= 0, max(seen), seen[-1]) == (True, 1, 1)


def test_bounds_on_a_mission_close_in_as_the_limit_rises():
    exact = Analyst(library("uav_small")).quantify("delivery").failure
    gaps = []
    for limit in (100, 600, 4000):
        risk = Analyst(library("uav_small"), node_limit=limit).quantify("delivery")
        assert not risk.exact
        assert risk.failure_lower <= exact <= risk.failure
        gaps.append(risk.failure - risk.failure_lower)
    assert gaps[0] > gaps[1] > gaps[2]
    assert gaps[2] < gaps[0] / 100


@needs_aralia
def test_bounds_on_a_real_tree_hold_scrams_value_and_close_in_with_effort():
    rows = csv.DictReader((ARALIA / "scram.csv").read_text().splitlines())
    true = next(float(row["probability"]) for row in rows if row["tree"] == "edf9204")
    gaps = []
    for node_limit in (1000, 8000):
        compiled = load(ARALIA / "edf9204.xml", node_limit=node_limit, effort="none")
        [risk] = [Analyst(compiled).quantify(name) for name in compiled.model.missions]
        assert not compiled.exact
        assert risk.failure_lower <= true <= risk.failure
        gaps.append(risk.failure - risk.failure_lower)
    assert gaps[1] < gaps[0] / 2


def test_factors_that_act_together_do_not_double_the_diagram_with_every_leg():
    analyst = Analyst(load(Path(__file__).parents[2] / "config" / "vehicle.yaml"), node_limit=2_000_000)
    legs = [("takeoff", "1 min"), *[("cruise", "2 min"), ("survey", "5 min")] * 15, ("land", "1 min")]
    risk = analyst.quantify(define_mission("lines", legs))
    assert risk.exact
    assert sum(phase.failure for phase in risk.phases) == pytest.approx(risk.failure, rel=1e-12)
