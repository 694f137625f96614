"""From flight records to estimates. Every interval is a 95% confidence interval."""

import math
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist, fmean, stdev

from phasewise_sim.campaign.flight import POLICIES, Record, Setup

_Z = NormalDist().inv_cdf(0.975)
_BAND_EDGES = (0.0, 1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 1.0)
_CONTINUE = POLICIES.index("always continue")


@dataclass(frozen=True, slots=True)
class Estimate:
    mean: float
    low: float
    high: float


@dataclass(frozen=True, slots=True)
class PolicyResult:
    """The differences are from following the advice, flight by flight. `plans` counts the plan flown last."""

    policy: str
    losses: int
    lost: Estimate
    value: Estimate
    lost_difference: Estimate | None
    value_difference: Estimate | None
    plans: dict[str, int]


@dataclass(frozen=True, slots=True)
class Band:
    """The flights whose predicted risk lay between `low` and `high`."""

    low: float
    high: float
    flights: int
    losses: int
    predicted: float
    observed: Estimate


@dataclass(frozen=True, slots=True)
class Summary:
    format: int
    model: str
    flights: int
    setup: Setup
    policies: list[PolicyResult]
    calibration: list[Band]
    calibration_overall: Band | None


def summarise(model: str, setup: Setup, records: Sequence[Record]) -> Summary:
    """Needs two records or more."""
    advised = [record.outcomes[0] for record in records]
    policies = []
    for index, policy in enumerate(POLICIES):
        outcomes = [record.outcomes[index] for record in records]
        pairs = list(zip(outcomes, advised, strict=True))
        losses = sum(outcome.lost for outcome in outcomes)
        policies.append(
            PolicyResult(
                policy,
                losses,
                proportion(losses, len(outcomes)),
                average([outcome.value for outcome in outcomes]),
                paired_proportion([(own.lost, other.lost) for own, other in pairs]) if index else None,
                average([own.value - other.value for own, other in pairs]) if index else None,
                dict(Counter(outcome.plan for outcome in outcomes).most_common()),
            )
        )
    bets = [(record.predicted, record.outcomes[_CONTINUE].lost) for record in records if record.predicted is not None]
    by_band = defaultdict(list)
    for bet in bets:
        by_band[bisect_right(_BAND_EDGES[1:-1], bet[0])].append(bet)
    bands = [_band(_BAND_EDGES[index], _BAND_EDGES[index + 1], by_band[index]) for index in sorted(by_band)]
    return Summary(1, model, len(records), setup, policies, bands, _band(0.0, 1.0, bets) if bets else None)


def proportion(count: int, total: int) -> Estimate:
    """Wilson's score interval, which stays honest when the count is small or 0."""
    centre = (count + _Z**2 / 2) / (total + _Z**2)
    reach = _Z / (total + _Z**2) * math.sqrt(count * (total - count) / total + _Z**2 / 4)
    return Estimate(count / total, centre - reach if count else 0.0, centre + reach if count < total else 1.0)


def paired_proportion(pairs: Sequence[tuple[bool, bool]]) -> Estimate:
    """How much more often the first of a pair holds than the second.

    An adjusted Wald interval: a pair of each discordant kind is added, so that it never has width 0.
    """
    counts, total = Counter(pairs), len(pairs) + 2
    first, second = (counts[True, False] + 1) / total, (counts[False, True] + 1) / total
    reach = _Z * math.sqrt((first + second - (first - second) ** 2) / total)
    mean = (counts[True, False] - counts[False, True]) / len(pairs)
    return Estimate(mean, max(first - second - reach, -1.0), min(first - second + reach, 1.0))


def average(values: Sequence[float]) -> Estimate:
    mean, reach = fmean(values), _Z * stdev(values) / math.sqrt(len(values))
    return Estimate(mean, mean - reach, mean + reach)


def _band(low: float, high: float, bets: Sequence[tuple[float, bool]]) -> Band:
    losses = sum(lost for _, lost in bets)
    return Band(low, high, len(bets), losses, fmean(risk for risk, _ in bets), proportion(losses, len(bets)))
