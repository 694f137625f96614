"""Points and weights for averaging over random durations. A point is a row, with a duration for each random phase."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from phasewise.model import normal
from phasewise.model.durations import ExponentialTime, LognormalTime, NormalTime, RandomDuration, TriangularTime
from phasewise.model.laws import Floats

_REACH = 11.0  # standard scores
_TAIL_SHIFTS = (2.0, 4.0)  # in standard deviations of the whole mission's length


class Rule(NamedTuple):
    """The weights add up to 1."""

    points: Floats
    weights: Floats


@lru_cache(maxsize=1024)
def gauss(duration: RandomDuration, count: int) -> tuple[Floats, Floats]:
    """Gauss's nodes and weights for this very distribution. One node is the mean."""
    from numpy.polynomial import hermite_e, laguerre

    if count == 1:
        return np.array([duration.mean]), np.ones(1)
    if isinstance(duration, ExponentialTime):
        nodes, weights = laguerre.laggauss(count)
    elif isinstance(duration, LognormalTime):
        # Its moments do not determine a lognormal, so a rule that is built on them need not converge to it.
        scores, weights = hermite_e.hermegauss(count)
        nodes = duration.at(scores)
    else:
        nodes, weights = from_masses(*_masses(duration), count)
    weights = weights / weights.sum()
    return nodes * (duration.mean / (nodes @ weights)), weights


def _masses(duration: RandomDuration) -> tuple[Floats, Floats]:
    """So many point masses that they have the distribution's moments, as far as any rule here needs them."""
    unit, weights = legendre()
    if isinstance(duration, TriangularTime):
        rise, fall = duration.likeliest - duration.least, duration.most - duration.likeliest
        times = np.append(duration.least + rise * unit, duration.most - fall * unit)
        return times, np.append(rise * unit * weights, fall * unit * weights)
    if isinstance(duration, NormalTime):
        least = max(-duration.centre / duration.deviation, -12.0)
        scores = least + (12 - least) * unit
        return duration.centre + duration.deviation * scores, weights * np.exp(-scores * scores / 2)
    least, most = duration.at(np.array([-np.inf, np.inf]))
    return least + (most - least) * unit, weights


@lru_cache(maxsize=1)
def legendre() -> tuple[Floats, Floats]:
    from numpy.polynomial.legendre import leggauss

    nodes, weights = leggauss(160)
    return (nodes + 1) / 2, weights


def from_masses(times: Floats, masses: Floats, count: int) -> tuple[Floats, Floats]:
    """Golub and Welsch: the nodes are the eigenvalues of time itself, among the polynomials of low degree."""
    least, width = times.min(), np.ptp(times)
    unit = (times - least) / width if width else np.linspace(0, 1, len(times))
    basis = np.sqrt(masses / masses.sum())[None, :]
    while len(basis) < count:
        following = unit * basis[-1]
        for _ in range(2):  # once leaves too much rounding
            following -= basis @ following @ basis
        basis = np.vstack([basis, following / np.linalg.norm(following)])
    values, vectors = np.linalg.eigh(basis * unit @ basis.T)
    return least + width * np.clip(values, 0, 1), vectors[0] ** 2


def tensor(durations: Sequence[RandomDuration], counts: Sequence[int]) -> Rule:
    """Every combination of so many nodes of each duration."""
    varied = [place for place, count in enumerate(counts) if count > 1]
    rules = [gauss(durations[place], counts[place]) for place in varied]
    weights: Floats = np.ones(1)
    for _, own in rules:
        weights = np.outer(weights, own).ravel()
    points = np.tile([gauss(duration, 1)[0][0] for duration in durations], (len(weights), 1))
    for place, column in zip(varied, np.meshgrid(*(nodes for nodes, _ in rules), indexing="ij"), strict=True):
        points[:, place] = column.ravel()
    return Rule(points, weights)


def star(durations: Sequence[RandomDuration], count: int) -> Rule:
    """Varies one duration at a time, which is exact for a sum of their separate effects."""
    places = range(len(durations))
    arms = [tensor(durations, [count if place == varied else 1 for place in places]) for varied in places]
    centre = tensor(durations, [1] * len(durations))
    return Rule(
        np.vstack([centre.points, *(arm.points for arm in arms)]),
        np.concatenate([[1.0 - len(durations)], *(arm.weights for arm in arms)]),
    )


def lattice(durations: Sequence[RandomDuration], count: int, in_tail: int, random: np.random.Generator) -> Rule:
    """A randomly shifted lattice of `count` points, and smaller ones among the long missions. Both counts are primes.

    Risk that comes only with a rare long flight would otherwise be missed by every shift alike.
    """
    dimensions = len(durations)
    if dimensions == 1:
        # Evenly spaced scores reach further, and do better, for as long as so few points can fill their space.
        size = count + len(_TAIL_SHIFTS) * in_tail
        line = _REACH * (2 * (np.arange(size) + random.random()) / size - 1)
        return Rule(durations[0].at(line)[:, None], np.exp(-line * line / 2) / np.exp(-line * line / 2).sum())
    spreads = np.array([np.ptp(duration.at(np.array([-1.0, 1.0]))) for duration in durations]) + 1e-300
    longer = spreads / spreads.max() / np.linalg.norm(spreads / spreads.max())
    # They are wider too, since one very long phase makes a long mission as surely as all of them together.
    sets = [(count, 0.0, 1.0), *((in_tail, shift, 1 + shift / 3 / dimensions**0.5) for shift in _TAIL_SHIFTS)]
    parts = []
    for size, shift, width in sets:
        unit = (np.outer(np.arange(size), _generator(size, dimensions)) / size + random.random(dimensions)) % 1
        parts.append(width * normal.score(1 - np.abs(2 * unit - 1)) + shift * longer)
    scores = np.vstack(parts)
    # Each point counts by how much likelier it is in truth than among the points of all sets together.
    densities = [
        np.log(size) - dimensions * np.log(width) - np.square((scores - shift * longer) / width).sum(axis=1) / 2
        for size, shift, width in sets
    ]
    weights = np.exp(densities[0] - np.logaddexp.reduce(densities))
    points = np.column_stack([duration.at(column) for duration, column in zip(durations, scores.T, strict=True)])
    weights /= weights.sum()
    if count < 5 * dimensions:
        return Rule(points, weights)
    # Most of a risk is proportional to time, so the weights are made to give each duration its known mean.
    terms = np.column_stack([np.ones(len(points)), (points - [duration.mean for duration in durations]) / spreads])
    wanted = np.eye(1, dimensions + 1)[0]
    return Rule(points, weights * (terms @ np.linalg.lstsq(terms.T * weights @ terms, wanted, rcond=None)[0]))


@lru_cache(maxsize=16)
def _generator(count: int, dimensions: int) -> tuple[int, ...]:
    """Chosen component by component, each for the least worst-case error beside those before it."""
    unit = np.outer(np.arange(1, count // 2 + 1), np.arange(count)) % count / count
    kernel = 1 + 2 * (unit * unit - unit + 1 / 6)
    chosen, product = [], np.ones(count)
    for _ in range(dimensions):
        # Rounded, so that a tie goes the same way on every machine.
        best = int(np.round(kernel @ product / product.sum(), 12).argmin())
        chosen.append(best + 1)
        product = product * kernel[best] / (product @ kernel[best])
    return tuple(chosen)
