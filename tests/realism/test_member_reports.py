"""Reports on members of a group, and on components with a coverage, against enumeration of the causes."""

from random import Random

import numpy as np
import pytest

from phasewise.evidence.situation import ComponentReport, FlownPhase, Situation
from phasewise.mission.assessor import Assessor
from phasewise.model.elements import Phase
from tests.realism.building import exactly, library_of, simple
from tests.realism.worth import enumerate_objectives

HOUR = 3600.0
SHARES = {"a": 0.5, "b": 0.5, "c": 0.5, "ab": 0.1875, "ac": 0.1875, "bc": 0.1875, "abc": 0.125}


@pytest.mark.parametrize("seed", range(12))
def test_reports_on_members_count_at_their_very_moments(seed):
    random = Random(seed)
    tasks = {"fly": {"fails": "a and b and c"}, "land": {"fails": random.choice(["a and b", "b or c and a", "c"])}}
    group = {"three": {"members": list("abc"), "mgl": [0.5, 0.25]}}
    data = {"components": {name: {"rate": "0.2/h"} for name in "abc"}, "common_causes": group, "tasks": tasks}
    # By member, the hours of its last `ok` and of its `failed`, in a flight that has lasted 3 h.
    heard = {"a": random.choice([(None, 1), (1, 2), (None, 3), (2, 3)]), "c": (random.choice([None, 1, 2, 3]), None)}
    heard["b"] = random.choice([(None, None), (1, None), (3, None), (None, 2), (1, 3)])

    def allowed(histories):
        claims = [~histories.holds(name, ok) for name, (ok, _) in heard.items() if ok]
        return np.all(claims + [histories.holds(name, at) for name, (_, at) in heard.items() if at], axis=0)

    by_hand = {
        "components": {f"e_{s}": {"rate": f"{0.2 * share}/h"} for s, share in SHARES.items()},
        "gates": {name: " or ".join(f"e_{s}" for s in SHARES if name in s) for name in "abc"},
        "tasks": tasks,
    }
    phases = [{"task": task, "duration": "1 h"} for task in ("fly", "fly", "fly", "land")]
    want = 1 - enumerate_objectives(by_hand, {"phases": phases, "needs": 0}, 3, allowed)["met"]
    reports = {
        name: ComponentReport(working_at=ok and ok * HOUR, failed_by=at and at * HOUR)
        for name, (ok, at) in heard.items()
        if ok or at
    }
    situation = Situation(3 * HOUR, (FlownPhase("fly", 0.0),), reports)
    (risk,) = Assessor(library_of(data)).assess(situation, [[Phase("land", HOUR)]]).risks
    assert risk.failure == exactly(want)


def test_flying_on_after_a_failure_shows_that_it_was_covered():
    part = {"rate": "0.1/h", "coverage": 0.5}
    assessor = Assessor(library_of(simple({"a": part, "b": part}, "a and b")))
    situation = Situation(HOUR, (FlownPhase("fly", 0.0),), {"a": ComponentReport(failed_by=HOUR / 2)})
    assert assessor.assess(situation, [[Phase("fly", HOUR)]]).risks[0].failure == exactly(-np.expm1(-0.1))
    on_the_ground = Situation(0.0, (), {"a": ComponentReport(failed_by=0.0)})
    assert assessor.assess(on_the_ground, [[Phase("fly", HOUR)]]).risks[0].failure == exactly(1 - np.exp(-0.1) / 2)
