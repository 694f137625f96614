"""The score of an option, and the ranking of options. Every caller that compares missions goes by these."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

DEFAULT_MAX_RISK = 1e-3

# Numbers that are equal on paper can differ by rounding, which must not decide a tie.
_ROUNDING = 1e-12
# The advice that stands keeps its tie over a wider band than a rival needs to gain one, so noise cannot flap it.
_HYSTERESIS = 3.0


class Merit(NamedTuple):
    """The two numbers that an option is judged by. `expected_value` counts a lost vehicle as 0."""

    failure: float
    expected_value: float


@dataclass(frozen=True, slots=True)
class Ranking:
    """The order among options: the acceptable ones by score, and then the others by risk.

    With a `tie`, risks that differ by at most that fraction count as equal, and the greater expected value wins.
    """

    max_risk: float = DEFAULT_MAX_RISK
    loss_cost: float = 0.0
    tie: float = 0.0

    def is_acceptable(self, failure: float) -> bool:
        return failure <= self.max_risk and failure < 1

    def score(self, merit: Merit) -> float:
        return merit.expected_value - self.loss_cost * merit.failure

    def best(self, merits: Sequence[Merit], held: int | None = None) -> int:
        """The place of the best option. `held` is the place of the one that is advised now."""
        first = self.strictly_best(merits)
        if not self.tie:
            return first
        risk = merits[first].failure
        tied = [
            place for place, merit in enumerate(merits) if merit.failure <= self.tied_up_to(risk, held=place == held)
        ]
        richest = _highest(tied, [merits[place].expected_value for place in tied])
        return held if held is not None and held in richest else _safest(richest, merits)

    def strictly_best(self, merits: Sequence[Merit]) -> int:
        """The place of the best option when no `tie` counts. Equal scores go to the safer, then to the earlier."""
        if acceptable := [place for place, merit in enumerate(merits) if self.is_acceptable(merit.failure)]:
            return _safest(_highest(acceptable, [self.score(merits[place]) for place in acceptable]), merits)
        return _safest(range(len(merits)), merits)

    def tied_up_to(self, failure: float, *, held: bool = False) -> float:
        """The greatest risk that ties with `failure`. Near a sure loss, it is the chances of surviving that tie."""
        return (failure + self.tie * (_HYSTERESIS if held else 1) * min(failure, 1 - failure)) * (1 + _ROUNDING)

    def order(self, merits: Sequence[Merit]) -> list[int]:
        """The places of all options, best first."""
        left, order = list(range(len(merits))), []
        while left:
            order.append(left.pop(self.best([merits[place] for place in left])))
        return order


def _highest(places: Sequence[int], numbers: Sequence[float]) -> list[int]:
    top = max(numbers)
    return [place for place, number in zip(places, numbers, strict=True) if number >= top - abs(top) * _ROUNDING]


def _safest(places: Sequence[int], merits: Sequence[Merit]) -> int:
    lowest = min(merits[place].failure for place in places)
    return next(place for place in places if merits[place].failure <= lowest * (1 + _ROUNDING))
