"""Which of several competing modes comes first, where their hazards change differently with age.

That has no closed form, so it is integrated. A stretch is split at a kink of a law, or in half, until two rules agree.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from phasewise.model.laws import Floats, Life

Rule = tuple[Floats, Floats]  # nodes and weights on (0, 1)

_MOST_PIECES = 5000
_AT_ONCE = 256
_SPLITS = 40


def cumulative_hazard(law: Life, age: Floats, elapsed: Floats, stress: Floats) -> Floats:
    """The integrated hazard under stress. It stays finite, so that no stress at all gives 0."""
    return np.minimum(law.cumulative_hazard(age, elapsed), 1e200) * stress


def _gauss(points: int) -> Rule:
    from numpy.polynomial.legendre import leggauss

    nodes, weights = leggauss(points)
    return (nodes + 1) / 2, weights / 2


def _tanh_sinh(step: float) -> Rule:
    """The tanh-sinh rule.

    Its nodes crowd towards the ends, down to 1e-275, where a young Weibull hazard is infinite.
    """
    t = np.arange(-6, 3.3, step)
    u = np.pi * np.sinh(t)
    nodes = 1 / (1 + np.exp(-u))
    return nodes, step * np.pi * np.cosh(t) * nodes / (1 + np.exp(u))


@cache
def _rules() -> list[tuple[Rule, Rule]]:
    """Pairs of a rough and a fine rule, the cheap pair first. A pair that agrees is believed."""
    return [(_gauss(4), _gauss(7)), (_tanh_sinh(1 / 8), _tanh_sinh(1 / 16))]


def first_failures(laws: Sequence[Life], age: Floats, length: Floats, stress: Floats, splits: int = _SPLITS) -> Floats:
    """For each stretch entered in working order, the chance that each mode is the first to occur, to about 1e-12.

    `stress` is one row for all modes, or a row for each.
    """
    result = np.zeros((len(laws), len(age)))
    stress = np.broadcast_to(stress, result.shape)
    if splits == _SPLITS and len(age) > _AT_ONCE:
        # The limit on pieces is meant for one hard case, not for a large batch of easy ones.
        for first in range(0, len(age), _AT_ONCE):
            some = slice(first, first + _AT_ONCE)
            result[:, some] = first_failures(laws, age[some], length[some], stress[:, some])
        return result
    middle, smooth = _middles(laws, age, length)
    total = _total(laws, age, length, stress)
    unsettled = total > 0
    for rough_rule, fine_rule in _rules():
        if not (at := np.flatnonzero(unsettled & smooth)).size:
            break
        rough, fine = (_integrate(laws, age[at], length[at], stress[:, at], *rule) for rule in (rough_rule, fine_rule))
        result[:, at] = fine
        adds_up = abs(fine.sum(axis=0) + np.expm1(-total[at])) <= 1e-12 * fine.sum(axis=0)
        unsettled[at] = ~(adds_up & (abs(fine - rough) <= 1e-12 * fine + 1e-300).all(axis=0))
    if splits and (at := np.flatnonzero(unsettled)).size:
        head = middle[at] - age[at]
        reaches = np.exp(-_total(laws, age[at], head, stress[:, at]))
        tail = np.where(reaches > 0, length[at] - head, 0.0)
        halves = first_failures(
            laws,
            np.append(age[at], middle[at]),
            np.append(head, tail),
            np.tile(stress[:, at], 2),
            splits - 1 if len(at) < _MOST_PIECES else 0,
        )
        result[:, at] = halves[:, : len(at)] + reaches * halves[:, len(at) :]
    return result


def _middles(laws: Sequence[Life], age: Floats, length: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """Where to split each stretch, and whether it is free of kinks. Of many kinks, the median halves their number."""
    kinks = np.array([*sorted({kink for law in laws for kink in law.kinks}), np.inf])
    inside = (age[:, None] < kinks) & (kinks - age[:, None] < length[:, None])
    count = inside.sum(axis=1)
    return np.where(count, kinks[inside.argmax(axis=1) + count // 2], age + length / 2), count == 0


def _total(laws: Sequence[Life], age: Floats, elapsed: Floats, stress: Floats) -> Floats:
    hazards = (cumulative_hazard(law, age, elapsed, own) for law, own in zip(laws, stress, strict=True))
    return sum(hazards, np.zeros_like(elapsed))


def _integrate(
    laws: Sequence[Life], age: Floats, length: Floats, stress: Floats, nodes: Floats, weights: Floats
) -> Floats:
    age, elapsed = age[:, None], length[:, None] * nodes
    alive = np.exp(-_total(laws, age, elapsed, stress[:, :, None]))
    with np.errstate(all="ignore"):
        densities = [np.where((alive > 0) & (elapsed > 0), law.hazard(age, elapsed) * alive, 0.0) for law in laws]
    integrals: Floats = np.array(densities) @ weights * length * stress
    return integrals
