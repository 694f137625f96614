"""What is earned is kept: the value of a route's objectives that are achieved before a diversion begins."""

from dataclasses import dataclass
from math import fsum
from typing import NamedTuple

from phasewise.decision.options import OpenCandidate
from phasewise.mission.objectives import Goal
from phasewise.mission.prediction import Course, Prediction


class ExpectedCredit(NamedTuple):
    """The credit on average, with a lost vehicle counting as 0. Unless `exact`, it is a lower bound."""

    value: float
    exact: bool


@dataclass(frozen=True, slots=True)
class Credit:
    """The objectives of a route up to some phase, and the value of each."""

    goal: Goal
    values: tuple[float, ...]
    most: float  # if all are achieved

    def expected(self, prediction: Prediction, course: Course) -> ExpectedCredit | None:
        """The credit if `course` is flown, which begins with the route's phases up to that one. None while pending."""
        if (risks := prediction.goal_risks(course, self.goal)) is None:
            return None
        earned = fsum(value * risk.success for value, risk in zip(self.values, risks[1:], strict=True))
        return ExpectedCredit(earned, all(risk.exact for risk in risks))


def credits_along(prediction: Prediction, route: OpenCandidate) -> list[Credit | None]:
    """The route's credit after 0, 1, 2, ... more of its phases. It is None where nothing can have been earned."""
    mission, left = route.mission, len(route.phases)
    if not route.has_objectives:
        return [None] * (left + 1)
    goal, values, credit = prediction.goal(mission, left), [], None
    credits: list[Credit | None] = [None]
    for phase in mission.phases:
        if phase.value is not None:
            values.append(phase.value)
            if len(values) >= goal.needs and any(values):
                credit = Credit(Goal(goal.objectives[: len(values)], goal.needs, True, ()), tuple(values), fsum(values))
        credits.append(credit)
    return credits[-1 - left :]
