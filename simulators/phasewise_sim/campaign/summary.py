"""From the flights' results to estimates: what each policy loses and delivers, and whether predictions come true."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from phasewise_sim.campaign.intervals import Estimate, average, paired_difference, paired_ratio, proportion
from phasewise_sim.campaign.runner import FlightResult
from phasewise_sim.campaign.settings import ADVICE, CONTINUE, GO_HOME, CampaignSetup, PolicyVariant

_BAND_EDGES = (0.0, 1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 1.0)


@dataclass(frozen=True, slots=True)
class PolicyResult:
    """What one policy lost and delivered. `plans` counts the plan flown last.

    The two differences are from "follow the advice", and the two figures `to_home` are against "go home on any fault".
    All four are taken flight by flight. `settings` are the daemon's, if the policy follows advice.
    """

    policy: str
    losses: int
    lost: Estimate
    value: Estimate
    lost_difference: Estimate | None
    value_difference: Estimate | None
    plans: dict[str, int]
    settings: PolicyVariant | None
    lost_ratio_to_home: Estimate | None
    value_difference_to_home: Estimate | None


@dataclass(frozen=True, slots=True)
class CalibrationBand:
    """The flights whose predicted risk lay between `low` and `high`."""

    low: float
    high: float
    flights: int
    losses: int
    predicted: float
    observed: Estimate


@dataclass(frozen=True, slots=True)
class CampaignSummary:
    """A campaign's results, with all that is needed to fly it again."""

    format: int
    model: str
    flights: int
    setup: CampaignSetup
    policies: list[PolicyResult]
    calibration: list[CalibrationBand]
    calibration_overall: CalibrationBand | None


def summarise(model: str, setup: CampaignSetup, results: Sequence[FlightResult]) -> CampaignSummary:
    """Returns the summary of two or more flights."""
    lost = np.array([[outcome.lost for outcome in result.outcomes] for result in results]).T
    value = np.array([[outcome.value for outcome in result.outcomes] for result in results]).T

    def pairs(first: int, second: int) -> tuple[int, int, int]:
        """Counts the flights lost only under the first policy, only under the second, and under both."""
        both = int((lost[first] & lost[second]).sum())
        return int(lost[first].sum()) - both, int(lost[second].sum()) - both, both

    policies = [
        PolicyResult(
            name,
            losses := int(lost[place].sum()),
            proportion(losses, len(results)),
            average(value[place]),
            None if place == ADVICE else paired_difference(*pairs(place, ADVICE)[:2], len(results)),
            None if place == ADVICE else average(value[place] - value[ADVICE]),
            dict(Counter(result.outcomes[place].plan for result in results).most_common()),
            variant,
            None if place == GO_HOME else paired_ratio(*pairs(place, GO_HOME)),
            None if place == GO_HOME else average(value[place] - value[GO_HOME]),
        )
        for place, (name, variant) in enumerate(setup.policies)
    ]
    predictions = [(each.predicted, each.outcomes[CONTINUE].lost) for each in results if each.predicted is not None]
    by_band = defaultdict(list)
    for prediction in predictions:
        by_band[bisect_right(_BAND_EDGES[1:-1], prediction[0])].append(prediction)
    bands = [_band(_BAND_EDGES[index], _BAND_EDGES[index + 1], by_band[index]) for index in sorted(by_band)]
    overall = _band(0.0, 1.0, predictions) if predictions else None
    return CampaignSummary(1, model, len(results), setup, policies, bands, overall)


def _band(low: float, high: float, predictions: Sequence[tuple[float, bool]]) -> CalibrationBand:
    count, losses = len(predictions), sum(lost for _, lost in predictions)
    return CalibrationBand(low, high, count, losses, fmean(risk for risk, _ in predictions), proportion(losses, count))
