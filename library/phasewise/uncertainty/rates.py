"""What doubt about the rates does to missions' numbers, and to the choice among them.

An uncertain hazard is the stated one times a lognormal number with mean 1. Every mission is computed under the same
draws, as one batch through diagrams that are joined once.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import fsum, log

import numpy as np

from phasewise.cells.batches import Batches, Scales
from phasewise.decision.ranking import Merit, Ranking
from phasewise.diagram.join import Joined
from phasewise.diagram.library import Library
from phasewise.errors import InputError
from phasewise.mission.objectives import expected_value, objectives_from
from phasewise.mission.outcomes import EXCLUDED, Outcomes
from phasewise.mission.results import Interval, Uncertainty
from phasewise.model import normal
from phasewise.model.elements import Mission, Model
from phasewise.model.laws import Floats
from phasewise.uncertainty.quadrature import small_rule
from phasewise.uncertainty.random_durations import by_program, is_smooth, lengths_at, programs_of, random_durations
from phasewise.uncertainty.rules import Rule

MOST_SAMPLES = 200_000

_SCORE_95 = 1.6448536269514722
_DURATION_TOLERANCE = 1e-3  # far below the scatter of the samples
_CASES_AT_ONCE = 20_000


@dataclass(frozen=True)
class _Sampled:
    """For each draw: failure, degraded, success and expected value; and the chance of the completed phases."""

    figures: Floats
    weights: Floats
    duration_error: float


class Draws:
    """A Latin hypercube. A hazard's draws depend only on the seed and its name, not on the rest of the model."""

    def __init__(self, model: Model, samples: int, seed: int) -> None:
        if not model.uncertain:
            raise InputError(
                'no rate of this model is uncertain. Give one an error factor, such as "error_factor: 3", '
                "or in Open-PSA a <lognormal-deviate>."
            )
        if not 20 <= samples <= MOST_SAMPLES:
            raise InputError(f"the samples must number from 20 to {MOST_SAMPLES:,}, not {samples:,}.")
        if seed < 0:
            raise InputError(f"the seed must be 0 or more, not {seed}.")
        self.samples = samples
        self._model = model
        self._scores: dict[str, Floats] = {}
        for draw in {each.draw for each in model.uncertain}:
            random = np.random.default_rng([seed, *draw.encode()])
            self._scores[draw] = normal.score((random.permutation(samples) + random.random(samples)) / samples)

    def scales(self, cases: slice) -> Scales:
        return self._scales({draw: scores[cases] for draw, scores in self._scores.items()})

    def stated_and_high(self) -> Scales:
        high = self._scales(dict.fromkeys(self._scores, np.array([_SCORE_95])))
        return {name: np.column_stack([np.ones(len(scale)), scale]) for name, scale in high.items()}

    def _scales(self, scores: dict[str, Floats]) -> Scales:
        scales: dict[str, Floats] = {}
        for each in self._model.uncertain:
            component = self._model.components.get(each.name)
            modes = [each.mode in (None, mode.name) for mode in component.modes] if component else [True]
            sigma = log(each.error_factor) / _SCORE_95
            scale = scales.setdefault(each.name, np.ones((len(modes), len(scores[each.draw]))))
            scale[modes] = np.exp(sigma * scores[each.draw] - sigma**2 / 2)
        return scales


def uncertainties(
    library: Library, missions: Sequence[tuple[Mission, Sequence[Joined]]], draws: Draws, ranking: Ranking
) -> list[Uncertainty]:
    """The uncertainty of each mission. Each mission comes with its diagram, and then those of its objectives."""
    if not missions:
        return []
    batches = Batches(library, [each.name for each in library.model.uncertain])
    sampled = [_sampled(library, batches, mission, diagrams, draws) for mission, diagrams in missions]
    by_draw = np.array([each.figures for each in sampled]).transpose(1, 2, 0).tolist()
    winners = np.array([ranking.best(list(map(Merit, failures, values))) for failures, _, _, values in by_draw])
    weights = np.mean([each.weights for each in sampled], axis=0)
    results = []
    for place, ((mission, diagrams), each) in enumerate(zip(missions, sampled, strict=True)):
        scores = np.array([ranking.score(Merit(risk, value)) for risk, _, _, value in each.figures.tolist()])
        failure, degraded, success, score = (_interval(row, each.weights) for row in (*each.figures.T[:3], scores))
        acceptable = _mean([ranking.is_acceptable(risk) for risk in each.figures[:, 0]], each.weights)
        best, exact = _mean(winners == place, weights), all(joined.exact for joined in diagrams)
        results.append(
            Uncertainty(mission.name, failure, degraded, success, score, acceptable, best, exact, each.duration_error)
        )
    return results


def _sampled(
    library: Library, batches: Batches, mission: Mission, diagrams: Sequence[Joined], draws: Draws
) -> _Sampled:
    phases, programs = mission.phases, programs_of(diagrams)

    def outcomes(points: Floats, scales: Scales) -> Floats:
        """The terminals' chances by draw, point and terminal."""
        count = next(iter(scales.values())).shape[1]
        repeated = {name: np.repeat(scale, len(points), axis=1) for name, scale in scales.items()}
        rows = batches.outcomes(programs, phases, np.tile(lengths_at(phases, points), (count, 1)), repeated)
        return rows.reshape(count, len(points), -1)

    rule, error = Rule(np.zeros((1, 0)), np.ones(1)), 0.0
    if durations := random_durations(phases):
        probes = draws.stated_and_high()
        rule, error = small_rule(
            durations,
            lambda points: np.hstack(list(outcomes(points, probes))),
            smooth=is_smooth(library, phases),
            tolerance=_DURATION_TOLERANCE,
        )
    step = _CASES_AT_ONCE // len(rule.weights)
    figures, weights = [], []
    for first in range(0, draws.samples, step):
        for row in np.maximum(rule.weights @ outcomes(rule.points, draws.scales(slice(first, first + step))), 0):
            chances = by_program(programs, row)
            whole, *of_goal = parts = [Outcomes(joined, chances) for joined in diagrams]
            if not all(part.possible for part in parts):
                figures.append([1.0, 0.0, 0.0, 0.0])
                weights.append(0.0)
                continue
            risk = whole.risk()
            objectives = objectives_from(library.model, mission, [part.risk() for part in of_goal]) if of_goal else None
            figures.append([risk.failure, risk.degraded, risk.success, expected_value(mission, risk, objectives)])
            # Completed phases are evidence: a draw counts by how likely it makes them.
            weights.append(fsum(chances[diagrams[0].lower][:EXCLUDED]))
    if not any(weights):
        raise InputError(f'mission "{mission.name}" surely fails in the phases that are given as completed.')
    return _Sampled(np.array(figures), np.array(weights) / fsum(weights), error)


def _mean(values: Floats | Sequence[bool], weights: Floats) -> float:
    return fsum(weights * values) / fsum(weights)


def _interval(values: Floats, weights: Floats) -> Interval:
    order = np.argsort(values[weights > 0], kind="stable")
    ranked, masses = values[weights > 0][order], weights[weights > 0][order]
    low, median, high = np.interp([0.05, 0.5, 0.95], np.cumsum(masses) - masses / 2, ranked).tolist()
    return Interval(_mean(values, weights), low, median, high)
