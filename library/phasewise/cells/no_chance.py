"""The causes of a reported failure that the model gives no chance, weighted as in the limit of a small chance.

The failure is given an instant in which to happen. Over an instant, some laws are likelier than others by any factor
that one likes: a constant rate beats a new Weibull part, which beats a new lognormal one. So laws are sorted by their
order of smallness first, and only those of one order share the blame, in the ratio of their hazards.
"""

from collections.abc import Sequence
from math import exp, inf, log
from typing import NamedTuple

import numpy as np

from phasewise.model.elements import Mode
from phasewise.model.laws import ByPhase, Floats, Life, Lognormal, Piecewise, Weibull

_LOG_INSTANT = log(1e-15)  # seconds
# Logarithms of hazards. The greatest changes no other number, and the least can still be multiplied by a probability.
_GREATEST, _LEAST = -30.0, -650.0
_NARROWEST_GAP, _WIDEST_GAP = 30.0, 70.0  # between one order and the next
_LEAST_STRESS = 1e-15

_ACTIVE, _FAINT, _UNSTARTED, _DORMANT, _FROM_THE_START, _NO_LAW = range(6)


class Suspect(NamedTuple):
    """A mode that may have failed at `age`. `share` is its weight among those that have no law and no probability."""

    mode: Mode
    age: float
    stress: float = 1.0
    share: float = 1.0


def small_hazards(suspects: Sequence[Suspect]) -> Floats:
    """A cumulative hazard for each suspect, so small that it matters only where nothing else can explain a report."""
    hazards, ceiling = np.zeros(len(suspects)), _GREATEST
    for weights in _by_order(suspects):
        natural = max(weights.values())
        top = min(max(natural, ceiling - _WIDEST_GAP), ceiling)
        for place, weight in weights.items():
            hazards[place] = exp(max(top + weight - natural, _LEAST))
        ceiling = top - min(natural - min(weights.values()), _NARROWEST_GAP) - _NARROWEST_GAP
    return hazards


def shares_of_blame(suspects: Sequence[Suspect]) -> Floats:
    """The chance of each suspect, where exactly one has failed. All but those of the likeliest order get 0."""
    weights, shares = _by_order(suspects)[0], np.zeros(len(suspects))
    shares[list(weights)] = np.exp(np.array(list(weights.values())) - max(weights.values()))
    return shares / float(shares.sum())


def _by_order(suspects: Sequence[Suspect]) -> list[dict[int, float]]:
    """For each order of smallness, the likeliest first, the logarithms of its suspects' weights by their places."""
    orders: dict[tuple[float, ...], dict[int, float]] = {}
    for place, suspect in enumerate(suspects):
        order, weight = _smallness(suspect)
        if weight > -inf:
            orders.setdefault(order, {})[place] = weight + log(max(suspect.stress, _LEAST_STRESS))
    return [orders[order] for order in sorted(orders)]


def _smallness(suspect: Suspect) -> tuple[tuple[float, ...], float]:
    """The suspect's order of smallness, likeliest first, and the logarithm of its weight within that order."""
    mode = suspect.mode
    if mode.law is not None and not isinstance(mode.law, ByPhase) and (found := _of_law(mode.law, suspect.age)):
        return found
    if mode.probability:
        return (_FROM_THE_START,), log(mode.probability) + _LEAST
    return (_NO_LAW,), log(suspect.share) + _LEAST if suspect.share else -inf


def _of_law(law: Life, age: float) -> tuple[tuple[float, ...], float] | None:
    if isinstance(law, Weibull):
        if (worn := age - law.location) > 0:
            per_second = log(law.shape / law.scale) + (law.shape - 1) * (log(worn) - log(law.scale))
            return (_ACTIVE, 1.0), per_second + _LOG_INSTANT
        order = (_DORMANT, -worn, law.shape) if worn else (_ACTIVE, law.shape)
        return order, law.shape * (_LOG_INSTANT - log(law.scale)) + (_LEAST if worn else 0.0)
    if (hazard := float(law.hazard(np.array([age]), np.zeros(1))[0])) > 0:
        return (_ACTIVE, 1.0), log(hazard) + _LOG_INSTANT
    if isinstance(law, Lognormal) and law.share:
        order = (_FAINT, (log(law.median) - log(age)) / law.sigma) if age else (_UNSTARTED, -law.sigma, law.median)
        return order, log(law.share) + _LEAST
    if isinstance(law, Piecewise):
        for kink, rate in zip(law.kinks, law.rates[1:], strict=True):
            if kink > age and rate:
                return (_DORMANT, kink - age, 1.0), log(rate) + _LEAST
    return None
