"""What objectives, random durations and uncertain rates add to the numbers of a mission."""

from dataclasses import dataclass

DEFAULT_SAMPLES = 2000


@dataclass(frozen=True, slots=True)
class ObjectiveRisk:
    """The chance that the phase numbered `phase`, from 1, is achieved in a flight that meets the mission's needs."""

    phase: int
    task: str
    value: float
    earned: float


@dataclass(frozen=True, slots=True)
class Objectives:
    """`met` is the chance of not failing and achieving at least `needs` of the `count` objectives.

    Unless `exact`, it, `expected_value` and each `earned` are lower bounds.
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
    """`low` and `high` are the 5th and the 95th percentile."""

    mean: float
    low: float
    median: float
    high: float


@dataclass(frozen=True, slots=True)
class Uncertainty:
    """`acceptable` and `best` are the shares of the draws in which the mission is so.

    Unless `exact`, the intervals are those of the bounds. `duration_error` is the relative error of averaging over
    random durations, as measured at the stated rates and at their 95th percentiles.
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
