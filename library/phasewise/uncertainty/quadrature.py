"""The average of a mission's probabilities over its random durations, with an estimate of the error.

A smooth integrand gets a sparse grid that grows where it changes the result most (Gerstner and Griebel, 2003). One with
a kink, which Gauss's rules can miss altogether, gets shifted lattices, whose scatter is the error.
"""

import math
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, combinations_with_replacement

import numpy as np

from phasewise.model.durations import RandomDuration
from phasewise.model.laws import Floats
from phasewise.uncertainty.rules import Rule, lattice, star, tensor

Integrand = Callable[[Floats], Floats]  # from a row of durations to a row of probabilities, for many rows
Levels = tuple[int, ...]  # a duration at level l has 2**l nodes

MOST_POINTS = 16_000
_FINEST = 6
_ROUNDING = 1e-12  # as good as the integrand is
_GOOD_ENOUGH = 1e-6
_SHIFTS = 16
_STUDENT_T = 4.073  # 99.9%, two-sided, for 16 shifts


@dataclass(frozen=True)
class Average:
    """The integrand's averages, their estimated errors, and how they were found."""

    values: Floats
    errors: Floats
    method: str
    points: int


def average(
    durations: Sequence[RandomDuration], integrand: Integrand, *, smooth: bool, tolerance: float = 1e-10
) -> Average:
    """The average of each of the integrand's columns.

    `tolerance` is relative, and is aimed at for every column while the points last.
    """
    grid = None
    if smooth and 2 * len(durations) ** 2 < MOST_POINTS / 2:
        grid = _SparseGrid(durations, integrand).refined(tolerance)
        if _relative(grid.errors, grid.values) <= max(tolerance, _GOOD_ENOUGH):
            return grid
    sampled = _sampled(durations, integrand)
    if grid is None or (abs(grid.values - sampled.values) > grid.errors + sampled.errors).any():
        return sampled
    return min(grid, sampled, key=lambda each: _relative(each.errors, each.values))


def small_rule(
    durations: Sequence[RandomDuration], integrand: Integrand, *, smooth: bool, tolerance: float
) -> tuple[Rule, float]:
    """For use many times over: the first of some small rules that is within `tolerance` here, or else the nearest.

    With it comes its relative error on this integrand.
    """
    truth = average(durations, integrand, smooth=smooth, tolerance=tolerance / 10)
    dimensions = len(durations)
    rules = [tensor(durations, [count] * dimensions) for count in (1, 2, 4, 8, 16, 64) if count**dimensions <= 64]
    rules += [star(durations, count) for count in (2, 4) if 1 < dimensions <= 128 / count]
    rules.append(lattice(durations, 97, 13, np.random.default_rng(0)))
    tried = []
    for rule in sorted(rules, key=lambda rule: len(rule.weights)):
        miss = abs(rule.weights @ integrand(rule.points) - truth.values)
        tried.append((rule, _relative(miss + truth.errors, truth.values)))
        if _relative(miss, truth.values) <= tolerance:
            return tried[-1]
    return min(tried, key=lambda pair: pair[1])


def _relative(errors: Floats, values: Floats) -> float:
    return float((errors / np.maximum(np.maximum(abs(values), errors), 1e-300)).max())


def _sampled(durations: Sequence[RandomDuration], integrand: Integrand) -> Average:
    random = np.random.default_rng(0)
    rules = (lattice(durations, 613, 191, random) for _ in range(_SHIFTS))
    results, counts = zip(*((rule.weights @ integrand(rule.points), len(rule.weights)) for rule in rules), strict=True)
    values = np.mean(results, axis=0)
    # Scaled first, because the square of a tiny probability is 0.
    scale = np.maximum(np.abs(results).max(axis=0), 1e-300)
    scatter = np.std(results / scale, axis=0, ddof=1) * scale / math.sqrt(_SHIFTS)
    return Average(np.maximum(values, 0), _STUDENT_T * scatter + _ROUNDING * abs(values), "lattice", sum(counts))


class _SparseGrid:
    """The result is a sum of terms, each of which is what one tensor rule adds to all the coarser ones.

    The terms at the edge of the set stand for those beyond it, so their sizes add up to the error.
    """

    def __init__(self, durations: Sequence[RandomDuration], integrand: Integrand) -> None:
        self._durations = durations
        self._integrand = integrand
        self._tensors: dict[Levels, Floats] = {}
        self._edge: dict[Levels, Floats] = {}
        self._total: Floats = np.zeros(1)
        self._unreachable: Floats = np.zeros(1)  # the error that no rule here is fine enough to lower
        self._points = 0
        # Coarse rules may agree by accident, so the first few are all taken.
        for level in range(3 if len(durations) > 3 else 5):
            self._edge.clear()
            picks = combinations_with_replacement(range(len(durations)), level)
            self._add([tuple(map(pick.count, range(len(durations)))) for pick in picks])

    def refined(self, tolerance: float) -> Average:
        while self._edge:
            sizes, scale = np.array(list(self._edge.values())), np.maximum(abs(self._total), 1e-300)
            if (2 * sizes.sum(axis=0) <= np.maximum(tolerance * scale, self._unreachable)).all():
                break
            ranked = list(self._edge)
            worst = [ranked[place] for place in np.argsort(-(sizes / scale).max(axis=1), kind="stable")]
            if not self._refine(worst[: 1 + len(worst) // 8]):
                break
        errors = 2 * sum(self._edge.values(), self._unreachable) + _ROUNDING * abs(self._total)
        return Average(np.maximum(self._total, 0), errors, "sparse grid", self._points)

    def _refine(self, chosen: Iterable[Levels]) -> bool:
        """Refines the chosen rules, and says whether points are left."""
        wanted: dict[Levels, None] = {}
        left = MOST_POINTS - self._points
        for levels in chosen:
            new = self._lacking(self._finer(levels), wanted)
            if (left := left - sum(2 ** sum(each) for each in new)) < 0:
                break
            size = self._edge.pop(levels)
            if _FINEST in levels:
                self._unreachable = self._unreachable + size
            wanted |= new
        self._add(sorted(wanted, key=sum))
        return left >= 0

    def _finer(self, levels: Levels) -> Iterator[Levels]:
        """The rules one step up. A further duration joins only if it matters beside all the coarser rules.

        Those that vary already are refined regardless: one duration alone may look smooth, and two together not.
        """
        for place, level in enumerate(levels):
            finer = _moved(levels, [place], 1)
            others = (each for each in _coarser(finer) if each != levels)
            if 0 < level < _FINEST or (not level and all(e in self._tensors and e not in self._edge for e in others)):
                yield finer

    def _lacking(self, rules: Iterable[Levels], coming: Container[Levels]) -> dict[Levels, None]:
        """Those of these rules, and of all below them, that are still to be computed."""
        found: dict[Levels, None] = {}
        stack = list(rules)
        while stack:
            levels = stack.pop()
            if levels not in self._tensors and levels not in coming and levels not in found:
                found[levels] = None
                stack += _coarser(levels)
        return found

    def _add(self, wanted: list[Levels]) -> None:
        if not wanted:
            return
        rules = [tensor(self._durations, [2**level for level in levels]) for levels in wanted]
        values = self._integrand(np.vstack([rule.points for rule in rules]))
        self._points += len(values)
        parts = np.split(values, np.cumsum([len(rule.weights) for rule in rules[:-1]], dtype=int))
        for levels, rule, part in zip(wanted, rules, parts, strict=True):
            self._tensors[levels] = rule.weights @ part
            varied = [place for place, level in enumerate(levels) if level]
            term = np.zeros(values.shape[1])
            for count in range(len(varied) + 1):
                for places in combinations(varied, count):
                    term += (-1) ** count * self._tensors[_moved(levels, places, -1)]
            self._total, self._edge[levels] = self._total + term, abs(term)


def _coarser(levels: Levels) -> list[Levels]:
    return [_moved(levels, [place], -1) for place, level in enumerate(levels) if level]


def _moved(levels: Levels, places: Iterable[int], step: int) -> Levels:
    moved = list(levels)
    for place in places:
        moved[place] += step
    return tuple(moved)
