"""Bayes' rule for uncertain hazards, where a failure may have had any of several causes.

A hazard is its prior value times a multiplier, which is lognormal with mean 1. Given how many failures were its own,
a multiplier's posterior is an integral in one dimension. So the failures are taken one by one, with a weight for each
way of sharing them out so far, and each posterior is a mixture over its own count. Fractional counts would instead
claim to know how failures divide between causes that no monitor tells apart.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from phasewise.model.laws import Floats

SCORE_95 = 1.6448536269514722
_GRID = 4001
_TAIL = 9.0
# The ways of sharing the failures are all followed while there are no more than this, over all steps. Beyond that the
# unlikely ones are sampled, down to the second figure in each step.
_ALL_WAYS, _LEAST_WAYS = 1_000_000, 4000
_FAILURES_PER_STAGE, _MOST_STAGES = 16, 8

# The hazard of each cause at the moment of a failure. A cause without a `HazardPrior` is taken as known.
Causes = Mapping[str, float]


@dataclass(frozen=True, slots=True)
class HazardPrior:
    """A multiplier's error factor, and the number of failures that the prior hazard expects in the time watched."""

    error_factor: float
    expected: float


@dataclass(frozen=True, slots=True)
class Posterior:
    """A multiplier's mean, its 5th and 95th percentiles, and how many of the failures were its own, on average."""

    mean: float
    low: float
    high: float
    failures: float

    @property
    def error_factor(self) -> float:
        """That of the lognormal whose 90% interval is as wide."""
        return math.sqrt(self.high / self.low)


def posteriors(priors: Mapping[str, HazardPrior], failures: Sequence[Causes]) -> dict[str, Posterior]:
    """Each multiplier's posterior. The result does not depend on the order of the failures."""
    found = {}
    for names, shared in _linked(priors, failures):
        grids = [_Multiplier(priors[name], sum(name in each for each in shared)) for name in names]
        counts, weights = _ways_to_share(names, grids, shared)
        for column, (name, grid) in enumerate(zip(names, grids, strict=True)):
            found[name] = grid.posterior(np.bincount(counts[:, column], weights).astype(float))
    return {name: found[name] for name in priors}


class _Multiplier:
    """A grid over one multiplier's logarithm, wide enough for any count of failures up to `most`."""

    def __init__(self, prior: HazardPrior, most: int) -> None:
        self._expected, self._most = prior.expected, most
        self._sigma = math.log(prior.error_factor) / SCORE_95
        top = self._mode(most)
        spread = 1 / math.sqrt(prior.expected * math.exp(top) + 1 / self._sigma**2)
        # The mean's integrand lies one count further to the right.
        self._logs = np.linspace(self._mode(0) - _TAIL * self._sigma, self._mode(most + 1) + _TAIL * spread, _GRID)

    def log_evidence(self, share: float = 1.0) -> Floats:
        """By count, the logarithm of the likelihood averaged over the prior, for that share of the time watched."""
        densities = (self._log_density(count, share) for count in range(self._most + 1))
        return np.array([each.max() + math.log(np.exp(each - each.max()).sum()) for each in densities])

    def posterior(self, chances: Floats) -> Posterior:
        """The posterior, given the chance of each count."""
        mass = np.zeros(_GRID)
        for count in np.flatnonzero(chances > 1e-15).tolist():
            logs = self._log_density(count, 1.0)
            density = np.exp(logs - logs.max())
            mass += chances[count] * density / density.sum()
        low, high = np.exp(np.interp([0.05, 0.95], np.cumsum(mass) - mass / 2, self._logs)).tolist()
        return Posterior(float(mass @ np.exp(self._logs)), low, high, float(chances @ np.arange(len(chances))))

    def _log_density(self, count: int, share: float) -> Floats:
        prior = -(((self._logs + self._sigma**2 / 2) / self._sigma) ** 2) / 2
        return prior + count * self._logs - share * self._expected * np.exp(self._logs)

    def _mode(self, count: int) -> float:
        low, high = -200.0, 200.0
        for _ in range(50):
            middle = (low + high) / 2
            rises = count - self._expected * math.exp(middle) - middle / self._sigma**2 - 0.5 > 0
            low, high = (middle, high) if rises else (low, middle)
        return low


def _linked(priors: Mapping[str, HazardPrior], failures: Sequence[Causes]) -> list[tuple[list[str], list[Causes]]]:
    """The sets of hazards that shared failures tie together, each with those failures."""
    sets = {name: frozenset([name]) for name in priors}
    for failure in failures:
        joined = frozenset[str]().union(*(sets[name] for name in failure if name in sets))
        sets.update(dict.fromkeys(joined, joined))
    return [
        (sorted(names), sorted((each for each in failures if names & each.keys()), key=lambda f: sorted(f.items())))
        for names in dict.fromkeys(sets.values())
    ]


def _ways_to_share(
    names: Sequence[str], grids: Sequence[_Multiplier], failures: Sequence[Causes]
) -> tuple[NDArray[np.int64], Floats]:
    """Rows of failure counts, one column for each name, and the posterior chance of each row."""
    random = np.random.default_rng(0)
    hashes = random.integers(1, 2**62, len(names))
    steps = np.eye(len(names) + 1, len(names), dtype=np.int64)  # The last row is for the known causes.
    counts, logs = np.zeros((1, len(names)), np.int64), np.zeros(1)
    most = max(_ALL_WAYS // max(len(failures), 20), _LEAST_WAYS)
    stages = min(1 + len(failures) // _FAILURES_PER_STAGE, _MOST_STAGES)
    for stage, batch in enumerate(np.array_split(random.permutation(len(failures)), stages), 1):
        # The time watched grows in step with the failures, so that the ways which are kept stay the likely ones.
        tables = [grid.log_evidence(stage / stages) for grid in grids]
        for failure in (failures[index] for index in batch):
            known = sum(hazard for name, hazard in failure.items() if name not in names)
            hazards = np.array([*(failure.get(name, 0.0) for name in names), known])
            counts = (counts[:, None] + steps[hazards > 0]).reshape(-1, len(names))
            logs = (logs[:, None] + np.log(hazards[hazards > 0])).ravel()
            _, first, same = np.unique(counts @ hashes, return_index=True, return_inverse=True)
            merged = np.full(len(first), -np.inf)
            np.logaddexp.at(merged, same, logs)
            counts, logs = counts[first], merged
            if len(logs) > most:
                order = np.lexsort(counts.T)  # Like ways stand together, so that each kind is fairly sampled.
                counts, logs = counts[order], logs[order]
                kept, chances = _thinned(_chances(counts, logs, tables), most, random.random())
                counts, logs = counts[kept], logs[kept] - np.log(chances[kept])
    return counts, _chances(counts, logs, tables)


def _chances(counts: NDArray[np.int64], logs: Floats, tables: Sequence[Floats]) -> Floats:
    logs = logs + sum(table[column] for table, column in zip(tables, counts.T, strict=True))
    weights: Floats = np.exp(logs - logs.max())
    return weights / float(weights.sum())


def _thinned(weights: Floats, most: int, offset: float) -> tuple[NDArray[np.bool_], Floats]:
    """Which ways are kept, and the chance that each had of it. The likely ones are all kept, the rest by sampling."""
    roots = np.sqrt(weights)  # Flatter than the weights, since later failures may yet favour an unlikely way.
    falling = np.sort(roots)[::-1]
    rest = np.cumsum(falling[::-1])[::-1][:most]
    threshold = max(float((rest / np.arange(most, 0, -1)).min()), 1e-150)
    chances = np.minimum(roots / threshold, 1.0)
    return np.diff(np.floor(offset + np.cumsum(chances)), prepend=0.0) > 0, chances
