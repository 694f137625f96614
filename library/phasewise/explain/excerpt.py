"""The top of a cause-consequence diagram that is too large to draw, or to construct at all.

In the order of a scheme, the first boxes would all be about the first phase. So each box here asks about the event that
says most about failure at that point, and the engine gives the exact consequences of all that is left out below.
"""

from collections.abc import Mapping
from heapq import heappop, heappush

import numpy as np

from phasewise.explain.boxes import Box, Consequence, DecisionBox, Ending
from phasewise.explain.conditions import Condition, Product, probability_of, simplified
from phasewise.explain.timeline import Timeline

_Answers = tuple[bool, ...]
_ROUNDING = 1e-12


def excerpt(timeline: Timeline, events: Mapping[Consequence, int], decisions: int) -> Box:
    paths: dict[_Answers, Product] = {}
    asked: dict[_Answers, Condition] = {}
    waiting: list[tuple[float, _Answers, Condition]] = []

    def reach(answers: _Answers, path: Product) -> None:
        paths[answers] = path
        if probability_of(path) and (best := _most_telling(timeline, path)):
            heappush(waiting, (-best[0] * probability_of(path), answers, best[1]))

    def box(answers: _Answers) -> Box:
        path = paths[answers]
        if answers not in asked:
            chances = {consequence: timeline.probability(event, path) for consequence, event in events.items()}
            return Ending({consequence: chance for consequence, chance in chances.items() if chance})
        yes, no = (probability_of(paths[*answers, answer]) / probability_of(path) for answer in (True, False))
        return DecisionBox(asked[answers], yes, no, box((*answers, True)), box((*answers, False)))

    reach((), ())
    while waiting and len(asked) < decisions:
        _, answers, question = heappop(waiting)
        asked[answers] = question
        for answer, cells in ((True, question.cells), (False, ~question.cells)):
            reach((*answers, answer), simplified([*paths[answers], Condition(question.subject, cells)]) or ())
    return box(())


def _most_telling(timeline: Timeline, path: Product) -> tuple[float, Condition] | None:
    """The event whose covariance with the mission's failure is greatest, given the path."""
    cells, program = timeline.given(path), timeline.program(timeline.failed_by(len(timeline.tasks)))
    slopes = program.gradient(cells, np.array([0.0, 1.0]))
    best, found = 0.0, None
    for subject in timeline.subjects:
        chances, slope = cells[timeline.span(subject.level)], slopes[timeline.span(subject.level)]
        if np.count_nonzero(chances) > 1:
            scores = (chances * (abs(slope - chances @ slope) - _ROUNDING * slope))[:-1]
            if scores.max() > best:
                best, found = float(scores.max()), Condition(subject, 1 << int(scores.argmax()))
    return (best, found) if found else None
