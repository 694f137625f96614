"""A fleet in the same weather, which is ordered one vehicle at a time."""

from itertools import groupby, product
from math import exp, prod

import pytest

from phasewise import Analyst
from phasewise.diagram.compiler import compile_model
from phasewise.formats.reader import model_from_mapping

UNITS, GUSTS, RATES = 9, 0.2, [0.01 * (1 + vehicle) for vehicle in range(12)]


def fleet():
    """A vehicle is lost with two neighbouring units of a ring, or with its first unit in a gust."""
    components = {f"v{v}_{u}": {"rate": f"{rate}/h"} for v, rate in enumerate(RATES) for u in range(UNITS)}
    terms = [f"(v{v}_{u} and v{v}_{(u + 1) % UNITS})" for u in range(UNITS) for v in range(len(RATES))]
    terms += [f"(v{v}_0 and gusts)" for v in range(len(RATES))]
    return {
        "components": components,
        "factors": {"gusts": {"probability": GUSTS}},
        "tasks": {"fly": {"fails": " or ".join(terms)}},
        "missions": {"m": {"phases": [{"task": "fly", "duration": "1 h"}] * 2}},
    }


def survival(rate, last_gust):
    """Of one vehicle, given the hour by whose end its first unit must still work."""
    total, works = 0.0, exp(-2 * rate)
    for failed in product((False, True), repeat=UNITS):
        if not any(failed[unit] and failed[unit - 1] for unit in range(UNITS)):
            first = exp(-last_gust * rate) - works if failed[0] else works
            total += first * prod(1 - works if each else works for each in failed[1:])
    return total


def test_each_vehicle_stays_together_with_the_weather_last_and_the_risk_is_exact():
    library = compile_model(model_from_mapping(fleet()))
    owners = [variable.names[0].split("_")[0] for variable in library.variables.items]
    assert (len(list(groupby(owners))), owners[-1]) == (len(RATES) + 1, "gusts")
    last_gusts = {2: GUSTS, 1: GUSTS * (1 - GUSTS), 0: (1 - GUSTS) ** 2}
    want = sum(chance * prod(survival(rate, hour) for rate in RATES) for hour, chance in last_gusts.items())
    assert Analyst(library).quantify("m").success == pytest.approx(want, rel=1e-9)
