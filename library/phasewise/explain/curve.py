"""Risk over time (Somani and Trivedi, section 6), and what the usual shortcuts make of it.

The risk at a moment is that of the mission cut short there. A duration changes only the cells, so each phase needs one
diagram however many moments it has.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from itertools import accumulate

from phasewise.analyst import Analyst
from phasewise.cells.lifetime import is_by_phase
from phasewise.diagram.effort import Effort
from phasewise.diagram.join import Check
from phasewise.explain.limits import PastLimit, limited
from phasewise.explain.timeline import Timeline
from phasewise.mission.results import MissionRisk
from phasewise.model.elements import Phase
from phasewise.model.laws import Chance, Floats

_NO_TIME_LAW = 'A "by_phase" chance does not say when in the phase, so only the ends of the phases are known.'
_PAST_LIMIT = "The diagrams for moments within the phases pass the node limit, so only the phases' ends are known."
_BOUNDED = "The diagrams pass the node limit, so these are upper bounds, at the ends of the phases only."


class Shortcut(StrEnum):
    """A common simplification, to draw beside the exact curve."""

    WORST_CASE = "worst_case"  # what fails one phase counts in all later ones too
    SUM_OF_PHASES = "sum_of_phases"  # each phase's tree alone, with all that has failed since the start
    FRESH_PHASES = "fresh_phases"  # the same, as if nothing had failed in the phases before
    COHERENT = "coherent"  # the phases' disjoint paths, with 1 for the chance that anything works


@dataclass(frozen=True, slots=True)
class Point:
    """The first point of each phase is its `entry`: after the latent jump, and before its factors count."""

    phase: int
    time: float
    entry: bool
    failure: float


@dataclass(frozen=True, slots=True)
class Curve:
    """A mission's risk over time.

    Unless `exact`, its figures are upper bounds. If it is `coarse`, it says why only the phases' ends are known.
    """

    points: tuple[Point, ...]
    jumps: tuple[float, ...]
    exact: bool
    coarse: str | None


def _is_smooth(timeline: Timeline) -> bool:
    """A `by_phase` chance says nothing about when in the phase."""
    return not any(is_by_phase(component) for component in timeline.library.model.components.values())


def _moments(timeline: Timeline, number: int, steps: int) -> list[float]:
    duration = timeline.mission.phases[number - 1].duration
    if not (duration and _is_smooth(timeline)):
        return [duration]
    # A factor with a chance per phase counts in full from the phase's first instant, which makes a second jump.
    laws = {**timeline.library.model.factors, **timeline.mission.phases[number - 1].factors}.values()
    sudden = any(isinstance(law, Chance) and law.probability for law in laws)
    return [duration * step / steps for step in range(0 if sudden else 1, steps)] + [duration]


def _cut_short(timeline: Timeline, number: int, elapsed: float) -> list[Phase]:
    phases = list(timeline.mission.phases)
    phases[number - 1] = replace(phases[number - 1], duration=elapsed)
    return phases


def _starts(phases: Sequence[Phase]) -> list[float]:
    return [0.0, *accumulate(phase.duration for phase in phases)]


def risk_curve(timeline: Timeline, steps: int = 8) -> Curve:
    """The mission's risk over time. Each phase is cut into `steps`."""
    points, starts = [], _starts(timeline.mission.phases)
    with limited(timeline.too_large("its curve")):
        for number in timeline.numbers:
            start = starts[number - 1]
            points.append(Point(number, start, True, timeline.probability(timeline.failed_on_reaching(number))))
            program = timeline.program(timeline.failed_by(number))
            for elapsed in _moments(timeline, number, steps):
                cells = timeline.offline.cells(_cut_short(timeline, number, elapsed))
                points.append(Point(number, start + elapsed, False, program.outcomes(cells)[1]))
        jumps = tuple(timeline.probability(timeline.transition(number)) for number in timeline.numbers)
    return Curve(tuple(points), jumps, True, None if _is_smooth(timeline) else _NO_TIME_LAW)


def curve_of(timeline: Timeline, steps: int = 8, effort: Effort = Effort.QUICK) -> Curve:
    """The exact curve, or past the node limit a coarse one."""
    try:
        return risk_curve(timeline, steps)
    except PastLimit:
        analyst = Analyst(timeline.library, node_limit=timeline.node_limit, effort=effort)
        return _coarse_curve(analyst.quantify(timeline.mission))


def _coarse_curve(risk: MissionRisk) -> Curve:
    """The curve from the phases' figures alone, for a mission whose diagrams pass the node limit."""
    points, time, failure = [], 0.0, 0.0
    for number, phase in enumerate(risk.phases, 1):
        points.append(Point(number, time, True, min(failure + phase.transition, risk.failure)))
        time, failure = time + phase.duration, min(failure + phase.failure, risk.failure)
        points.append(Point(number, time, False, failure))
    return Curve(
        tuple(points),
        tuple(phase.transition for phase in risk.phases),
        risk.exact,
        _PAST_LIMIT if risk.exact else _BOUNDED,
    )


def shortcut_curves(timeline: Timeline, without_modules: Timeline, steps: int = 8) -> dict[Shortcut, list[float]]:
    """Figures for the points of `risk_curve`. A sum may pass 1.

    A module's own probability is exact, which would hide a part of what the coherent approximation costs.
    """
    risk_curve(timeline, 1)  # raises PastLimit if the exact curve has other points
    return {
        shortcut: _shortcut_curve(without_modules if shortcut is Shortcut.COHERENT else timeline, shortcut, steps)
        for shortcut in Shortcut
    }


def _shortcut_curve(timeline: Timeline, shortcut: Shortcut, steps: int) -> list[float]:
    figures: list[float] = []
    earlier = 0.0
    with limited(timeline.too_large(f'the shortcut "{shortcut}"')):
        for number in timeline.numbers:
            on_entry, by_end = (timeline.program(event) for event in _events(timeline, shortcut, number))
            figures.append(earlier + on_entry.outcomes(_cells(timeline, shortcut, number, 0.0))[1])
            for elapsed in _moments(timeline, number, steps):
                figures.append(earlier + by_end.outcomes(_cells(timeline, shortcut, number, elapsed))[1])
            earlier = 0.0 if shortcut is Shortcut.WORST_CASE else figures[-1]
    return figures


def _events(timeline: Timeline, shortcut: Shortcut, number: int) -> tuple[int, int]:
    if shortcut is Shortcut.COHERENT:
        return timeline.transition(number), timeline.failure(number)

    def with_earlier(checks: list[Check], boundary: int) -> int:
        if shortcut is Shortcut.WORST_CASE:
            checks += [timeline.at_end(before)._replace(boundary=boundary) for before in range(1, number)]
        return timeline.any_of(checks)

    return with_earlier([timeline.on_entry(number)], number - 1), with_earlier(timeline.met(number), number)


def _cells(timeline: Timeline, shortcut: Shortcut, number: int, elapsed: float) -> Floats:
    phases, offline = _cut_short(timeline, number, elapsed), timeline.offline
    if shortcut is Shortcut.FRESH_PHASES:
        columns = offline.builder.from_the_start(phases)
        columns.hazards[:, 1:number] = 0
        return offline.builder.whole(columns)
    cells = offline.cells(phases)
    if shortcut is Shortcut.COHERENT:
        layout = timeline.layout
        timed = cells[: layout.variables.row_count * layout.stride].reshape(-1, layout.stride)
        timed[:, number + 1 :] = 0
        cells[layout.offsets + layout.widths - 1] = 1
    return cells
