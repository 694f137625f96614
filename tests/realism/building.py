"""From the data of a model file to the product's numbers."""

import pytest

from phasewise import Analyst, InputError
from phasewise.diagram.compiler import compile_model
from phasewise.formats.reader import model_from_mapping


def library_of(data):
    return compile_model(model_from_mapping(data), effort="none")


def risk_of(data, mission="mission", completed=0):
    return Analyst(library_of(data)).quantify(mission, completed=completed)


def simple(components, fails, *durations, **more):
    """One task, flown once for each duration."""
    phases = [{"task": "fly", "duration": duration} for duration in durations or ["1 h"]]
    return {
        "components": components,
        "tasks": {"fly": {"fails": fails}},
        "missions": {"mission": {"phases": phases}},
        **more,
    }


def refusal(data):
    with pytest.raises(InputError) as caught:
        model_from_mapping(data)
    (problem,) = caught.value.problems
    return problem


def exactly(value, rel=1e-9):
    return pytest.approx(float(value), rel=rel, abs=0)
