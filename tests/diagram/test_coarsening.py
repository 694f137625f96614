"""Bounds on long missions from a time grid, against the exact join of the same checks."""

from dataclasses import replace
from itertools import accumulate, cycle, islice
from pathlib import Path
from random import Random

import numpy as np
import pytest

from phasewise import Analyst, define_mission, load
from phasewise.cells.offline import Offline
from phasewise.diagram.compiler import compile_model
from phasewise.diagram.factors_last import with_factors_last
from phasewise.diagram.join import Step, TimeGrid
from phasewise.evidence.situation import ComponentReport, FlownPhase, Situation
from phasewise.formats.reader import model_from_mapping
from phasewise.mission.assessor import Assessor
from phasewise.mission.outcomes import checks_ahead
from tests.mission.random_models import random_model


@pytest.fixture(scope="module")
def vehicle():
    return load(Path(__file__).parents[2] / "config" / "vehicle.yaml")


def survey_lines(legs):
    lines = islice(cycle([("cruise", "1 min"), ("survey", "3 min")]), legs - 3)
    return define_mission("lines", [*lines, ("descend", "4 min"), ("transition", "30 s"), ("land", "90 s")])


def test_any_grid_bounds_every_outcome_from_its_side():
    apart = 0
    for seed in range(120):
        random, library = Random(seed), compile_model(model_from_mapping(random_model(seed)), effort="none")
        phases = random.choices(library.model.missions["mission"].phases, k=9)
        offline = Offline(library)
        joiner, cells = offline.joiner(9), offline.cells(phases)
        steps = [Step(checks_ahead(library, [phase.task for phase in phases], 0, random.choice([0, 0, 3])))]
        strides = np.array(random.choices([1, 2, 3, 8], k=library.variables.top), np.int32)
        lower, exact, upper = (
            list(accumulate(reversed(replace(joiner, grid=grid).join(steps, 10**6)[0].upper.outcomes(cells))))
            for grid in (TimeGrid(strides, False), None, TimeGrid(strides, True))
        )
        for least, true, most in zip(lower, exact, upper, strict=True):
            assert least * (1 - 1e-12) <= true <= most * (1 + 1e-12)
            apart += most > 1.001 * least
    assert apart > 10


def test_moving_the_factors_last_changes_no_outcome():
    moved = 0
    for seed in range(80):
        library = compile_model(model_from_mapping(random_model(seed)), effort="none")
        phases, offline = library.model.missions["mission"].phases, Offline(library)
        given = offline.joiner(len(phases)), checks_ahead(library, [phase.task for phase in phases], 0)
        changed = with_factors_last(*given)
        want, got = (j.join([Step(c)], 10**6)[0].upper.outcomes(offline.cells(phases)) for j, c in (given, changed))
        assert got == pytest.approx(want, rel=1e-12, abs=0)
        moved += changed[0] is not given[0]
    assert moved > 10


def test_a_long_mission_past_the_limit_has_close_bounds_around_its_exact_risk(vehicle):
    mission = survey_lines(40)
    exact, bounded = (Analyst(vehicle, node_limit=limit).quantify(mission) for limit in (10**6, 8000))
    assert (exact.exact, bounded.exact) == (True, False)
    assert bounded.failure_lower <= exact.failure <= bounded.failure <= 1.1 * bounded.failure_lower


@pytest.mark.parametrize(("sorties", "failed"), [(False, ("lv_a",)), (True, ())])
def test_a_route_of_120_phases_is_known_within_a_tenth_in_flight(vehicle, sorties, failed):
    route = (14 * vehicle.model.missions["survey"].phases)[3:123] if sorties else survey_lines(120).phases
    flown = tuple(FlownPhase(task, 60.0 * n) for n, task in enumerate(["takeoff", "transition", "climb", "cruise"]))
    situation = Situation(300.0, flown, {name: ComponentReport(100.0, failed_by=250.0) for name in failed})
    [risk] = Assessor(vehicle).assess(situation, [route]).risks
    assert risk.exact or risk.failure <= 1.1 * risk.failure_lower
