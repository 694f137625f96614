"""The numbers of a mission, and what objectives, random durations and uncertain rates add to them."""

from dataclasses import dataclass
from typing import NamedTuple

DEFAULT_SAMPLES = 2000


class Risk(NamedTuple):
    """The three outcomes of a mission. They add up to 1.

    Past the node limit `exact` is false: `failure` is then an upper bound, `failure_lower` a lower bound, and
    `success` a lower bound.
    """

    failure: float
    degraded: float
    success: float
    exact: bool = True
    failure_lower: float | None = None

    def expected_value(self, value: float, degraded_value: float) -> float:
        """The mission's expected value. Of a bounded result it is the least, since only that success is sure."""
        return value * self.success + (degraded_value if self.exact else min(value, degraded_value)) * self.degraded


@dataclass(frozen=True, slots=True)
class ObjectiveRisk:
    """The chance that the phase numbered `phase`, from 1, is achieved in a flight that meets the mission's needs."""

    phase: int
    task: str
    value: float
    earned: float


@dataclass(frozen=True, slots=True)
class Objectives:
    """The numbers of a mission's objectives.

    `met` is the chance of not failing and achieving at least `needs` of the `count` objectives. Unless `exact`, it,
    `expected_value` and each `earned` are lower bounds.
    """

    count: int
    needs: int
    met: float
    expected_value: float
    valued: tuple[ObjectiveRisk, ...]
    exact: bool = True


@dataclass(frozen=True, slots=True)
class QuadratureError:
    """How far averaging over random durations may have put each number off, in absolute terms. These are estimates.

    `phases` has one for all three numbers of each phase, and `objectives` one for all probabilities of objectives.
    """

    method: str
    points: int
    failure: float
    degraded: float
    success: float
    phases: tuple[float, ...]
    objectives: float = 0.0


@dataclass(frozen=True, slots=True)
class Interval:
    """A figure's spread over the draws. `low` and `high` are the 5th and the 95th percentile."""

    mean: float
    low: float
    median: float
    high: float


@dataclass(frozen=True, slots=True)
class Uncertainty:
    """A mission's numbers under uncertain rates.

    `acceptable` and `best` are the shares of the draws in which the mission is so. Unless `exact`, the intervals are
    those of the bounds. `duration_error` is the relative error of averaging over random durations, as measured at the
    stated rates and at their 95th percentiles.
    """

    name: str
    failure: Interval
    degraded: Interval
    success: Interval
    score: Interval
    acceptable: float
    best: float
    exact: bool = True
    duration_error: float = 0.0


@dataclass(frozen=True, slots=True)
class PhaseRisk:
    """The chance that the mission fails in this phase: on entering it (`transition`), or within it (`in_phase`)."""

    task: str
    duration: float
    failure: float
    transition: float
    in_phase: float


@dataclass(frozen=True, slots=True)
class MissionRisk:
    """The numbers of a whole mission, and of each of its phases.

    Unless `exact`, every `failure`, `transition` and `in_phase` is an upper bound, and `success` a lower one.
    A mission with `objectives` has their numbers too, and one with random durations the `error` of its numbers.
    """

    name: str
    failure: float
    degraded: float
    success: float
    phases: tuple[PhaseRisk, ...]
    exact: bool = True
    failure_lower: float | None = None
    objectives: Objectives | None = None
    error: QuadratureError | None = None


@dataclass(frozen=True, slots=True)
class Ranked:
    """A mission's place in a ranking. `score` is its expected value, less the loss cost times its `failure`."""

    name: str
    acceptable: bool
    score: float
    risk: MissionRisk
