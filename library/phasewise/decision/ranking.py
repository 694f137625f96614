"""What makes one candidate better than another. The daemon and `Analyst.rank` both go by it."""

from collections.abc import Sequence

DEFAULT_MAX_RISK = 1e-3

# Numbers that are equal on paper can differ by rounding, which must not decide a tie.
_TIE = 1e-12


def is_acceptable(failure: float, max_risk: float) -> bool:
    return failure <= max_risk and failure < 1


def score_of(success: float, degraded: float, value: float, degraded_value: float, *, exact: bool) -> float:
    """Of a bounded result, only the chance of not failing and the least success are sure, so it gets the least."""
    return value * success + (degraded_value if exact else min(value, degraded_value)) * degraded


def safest(failures: Sequence[float]) -> int:
    """The place of the lowest; a tie goes to the earlier."""
    lowest = min(failures)
    return next(place for place, failure in enumerate(failures) if failure <= lowest * (1 + _TIE))


def highest_scoring(scores: Sequence[float], failures: Sequence[float]) -> int:
    """The place of the highest score; a tie goes to the lower failure, then to the earlier."""
    top = max(scores)
    tied = [place for place, score in enumerate(scores) if score >= top - abs(top) * _TIE]
    return tied[safest([failures[place] for place in tied])]
