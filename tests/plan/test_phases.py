import math

import pytest

from phasewise.plan.phases import TimedPhase, shortfalls


def chances(*used, charge):
    return shortfalls([TimedPhase("cruise", 1, 0, share) for share in used], charge, 0.12)


def overall(*used, charge):
    return -math.expm1(sum(math.log1p(-chance) for chance in chances(*used, charge=charge)))


def test_a_flight_that_needs_just_what_is_left_has_even_odds_however_it_is_split():
    assert overall(0.4, charge=0.4) == pytest.approx(0.5)
    assert overall(0.1, 0.25, 0, 0.05, charge=0.4) == pytest.approx(0.5)


@pytest.mark.parametrize("need", [0.01, 0.3, 0.63, 1.5])
def test_the_phases_multiply_up_to_the_log_logistic_law_however_small_it_is(need):
    scale = 0.12 * math.sqrt(3) / math.pi  # of a logistic law with this standard deviation
    expected = 1 / (1 + math.exp(-math.log(need) / scale))
    assert overall(need / 4, need / 4, charge=0.5) == pytest.approx(expected, rel=1e-9, abs=0)


def test_a_glide_cannot_empty_the_battery():
    assert chances(0.5, 0, charge=0.1)[1] == 0


def test_with_an_empty_battery_the_shorter_way_is_still_the_safer():
    assert overall(0.02, charge=0) < overall(0.2, charge=0) < overall(2, charge=0) < 1
