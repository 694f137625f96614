"""Lays the facts out for the page's SVG charts. Every position is a percentage, so a chart fits any width."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

from phasewise_daemon.debrief.facts import FlownTrack, Plot, TimelineEvent, Trace, TrackPoint, TrackSite
from phasewise_daemon.debrief.words import chance, clock, length

_TIME_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14_400, 43_200)
_LOWEST_RISK = 1e-9
_MOST_DECADES = 7
# Marks nearer than this many per cent share one label.
_CROWDED_TIME, _CROWDED_MAP = 2.5, 5.0
_MAP_MARGIN = 0.16
_SMALLEST_MAP = 4.0


@dataclass(frozen=True, slots=True)
class ChartScale:
    """From `low` to `high`, with labelled `ticks`."""

    low: float
    high: float
    ticks: list[tuple[float, str]]
    logarithmic: bool = False

    def share(self, value: float) -> float:
        """Where a value lies, from 0 to 100."""
        value = min(max(value, self.low), self.high)
        if self.logarithmic:
            return round(100 * math.log(value / self.low) / math.log(self.high / self.low), 2)
        return round(100 * (value - self.low) / (self.high - self.low), 2)

    def down(self, value: float) -> float:
        return round(100 - self.share(value), 2)


def _round_step(span: float, count: int) -> float:
    power = 10 ** math.floor(math.log10(span / count))
    return next(float(step) for factor in (1, 2, 5, 10) if (step := factor * power) >= span / count)


def time_scale(start: float, end: float, count: int = 6) -> ChartScale:
    end = max(end, start + 1)
    step = next((each for each in _TIME_STEPS if (end - start) / each <= count), _round_step(end - start, count))
    ticks = (index * step for index in range(math.ceil(start / step), math.floor(end / step) + 1))
    return ChartScale(start, end, [(t, clock(t)) for t in ticks])


def window_of(plots: Iterable[Plot]) -> ChartScale:
    times = [t for plot in plots for trace in plot.traces for t in trace.times] or [0.0]
    return time_scale(min(times), max(times), 4)


def value_scale(plot: Plot) -> ChartScale:
    values = [value for trace in plot.traces for value in trace.values if value is not None]
    values += [] if plot.threshold is None else [plot.threshold]
    low, high = min(values, default=0.0), max(values, default=1.0)
    if plot.unit == "%" and low >= 0:
        low, high = 0.0, min(max(high, 100.0), 200.0)
    elif 0 <= low < high / 2:
        low = 0.0
    step = _round_step(high - low if high - low > 1e-3 * max(1.0, abs(high)) else max(1.0, abs(high) / 10), 4)
    # A height of a few centimetres below home does not need a whole step of the scale.
    first = math.ceil(low / step) if 0 < math.ceil(low / step) - low / step < 0.05 else math.floor(low / step)
    last = max(first + 1, math.ceil(high / step))
    return ChartScale(first * step, last * step, [(n * step, f"{n * step:g}") for n in range(first, last + 1)])


def risk_scale(traces: Sequence[Trace], limit: float) -> ChartScale:
    risks = [max(value, _LOWEST_RISK) for trace in traces for value in trace.values if value is not None]
    risks.append(max(limit, _LOWEST_RISK))
    last = min(0, math.floor(math.log10(max(risks))) + 1)
    first = max(min(math.floor(math.log10(min(risks))), last - 2), last - _MOST_DECADES)
    names = {
        -6: "1 in 1M",
        -7: "1 in 10M",
        -8: "1 in 100M",
        -9: "1 in 1B",
        -5: "1 in 100k",
        -4: "1 in 10k",
        -3: "1 in 1k",
    }
    ticks = [(10.0**power, names.get(power) or chance(10.0**power)) for power in range(first, last + 1)]
    return ChartScale(10.0**first, 10.0**last, ticks, logarithmic=True)


def path_of(trace: Trace, across: ChartScale, up: ChartScale) -> str:
    """The trace as an SVG path in a box of 100 by 100."""
    points = zip(trace.times, trace.values, strict=True)
    runs = (list(run) for is_gap, run in groupby(points, lambda each: each[1] is None) if not is_gap)
    return "".join(
        "M" + " ".join(f"{across.share(t):g},{up.down(value or 0.0):g}" for t, value in run) + "h0" * (len(run) == 1)
        for run in runs
    )


def value_at(trace: Trace, t: float) -> float | None:
    index = bisect_left(trace.times, t)
    return trace.values[index] if index < len(trace.times) and (index or trace.times[0] <= t + 1) else None


@dataclass(frozen=True, slots=True)
class ChartMark:
    """The numbers of one or more events that fall together, at `x` and `y`."""

    x: float
    y: float
    events: list[TimelineEvent]

    @property
    def label(self) -> str:
        first, last = self.events[0].mark, self.events[-1].mark
        return str(first) if first == last else f"{first}\N{EN DASH}{last}"

    @property
    def kind(self) -> str:
        kinds = {event.kind for event in self.events}
        return next(kind for kind in ("fault", "advice", "mode") if kind in kinds)


def _marks(placed: Iterable[tuple[float, float, TimelineEvent]], crowded: float) -> list[ChartMark]:
    marks: list[ChartMark] = []
    for x, y, event in placed:
        if marks and math.hypot(x - marks[-1].x, y - marks[-1].y) < crowded:
            marks[-1].events.append(event)
        else:
            marks.append(ChartMark(x, y, [event]))
    return marks


def time_marks(events: Iterable[TimelineEvent], across: ChartScale) -> list[ChartMark]:
    return _marks(((across.share(each.t), 0.0, each) for each in events if each.mark), 3 * _CROWDED_TIME)


def risk_grade(risk: float | None, limit: float) -> int:
    """From 0, below a hundredth of the limit, by factors of ten to 4, above ten times the limit. -1 if unknown."""
    return -1 if risk is None else sum(risk > bound for bound in grade_bounds(limit))


def grade_bounds(limit: float) -> list[float]:
    return [limit / 100, limit / 10, limit, min(10 * limit, (1 + limit) / 2)]


class TrackView:
    """The track in a square, with north up. A plan that reaches far beyond the track is cut off at the edge."""

    def __init__(self, track: FlownTrack) -> None:
        self._track = track
        flown: list[TrackPoint | TrackSite] = [*track.points, *([track.home] if track.home else [])]
        known = [each for each in flown if not (isinstance(each, TrackPoint) and each.guessed)]
        flown = known if known and _extent(flown)[2] > 4 * _extent(known)[2] > 400 else flown
        planned = [*flown, *(site for plan in track.plans for site in plan), *track.rally]
        east, north, size = _extent(planned if _extent(planned)[2] <= 8 * _extent(flown)[2] else flown)
        self._size = size * (1 + 2 * _MAP_MARGIN)
        self._west, self._north = east - self._size / 2, north + self._size / 2
        bar = _round_step(self._size, 8)
        self.bar, self.bar_label = round(100 * bar / self._size, 2), length(bar).replace(".0 ", " ")

    def x(self, point: TrackPoint | TrackSite) -> float:
        return round(100 * (point.east - self._west) / self._size, 2)

    def y(self, point: TrackPoint | TrackSite) -> float:
        return round(100 * (self._north - point.north) / self._size, 2)

    def line(self, points: Iterable[TrackPoint | TrackSite]) -> str:
        return " ".join(f"{self.x(each):g},{self.y(each):g}" for each in points)

    def stretches(self, limit: float) -> list[tuple[int, bool, str]]:
        """The track's pieces, each with its grade of risk and whether it is guessed. The riskier are drawn on top."""
        pieces = []
        steps = pairwise(self._track.points)
        for kind, alike in groupby(steps, lambda step: (risk_grade(step[0].risk, limit), step[1].guessed)):
            pairs = list(alike)
            pieces.append((*kind, self.line([pairs[0][0], *(end for _, end in pairs)])))
        return sorted(pieces, key=lambda each: each[0])

    def marks(self, events: Iterable[TimelineEvent]) -> list[ChartMark]:
        points = self._track.points
        nearest = ((min(points, key=lambda point: abs(point.t - each.t)), each) for each in events if each.mark)
        return _marks(((self.x(point), self.y(point), each) for point, each in nearest), _CROWDED_MAP)


def _extent(points: Sequence[TrackPoint | TrackSite]) -> tuple[float, float, float]:
    """The middle, east and north, and the side of the square that holds the points."""
    easts, norths = [each.east for each in points], [each.north for each in points]
    size = max(max(easts) - min(easts), max(norths) - min(norths), _SMALLEST_MAP)
    return (max(easts) + min(easts)) / 2, (max(norths) + min(norths)) / 2, size
