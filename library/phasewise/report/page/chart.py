"""Where the lines, bands and ticks of the chart of risk over time go."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import ceil, floor, log10

from phasewise.explain.curve import Curve, Shortcut
from phasewise.model.elements import Mission

WIDTH, HEIGHT = 960, 300
LEFT, RIGHT, TOP, BOTTOM = 64, 944, 26, 260
_LETTER = 6.5  # the width of one, about
_LEAST_SCALE = 1e-300


@dataclass(frozen=True, slots=True)
class Band:
    left: float
    width: float
    label: str
    title: str


@dataclass(frozen=True, slots=True)
class Chart:
    """The geometry of a risk curve. `lines` holds SVG points by name, and a jump is its x, its two y, and its size."""

    bands: Sequence[Band]
    lines: Mapping[str, str]
    jumps: Sequence[tuple[float, float, float, float]]
    x_ticks: Sequence[tuple[float, str]]
    y_ticks: Sequence[tuple[float, str]]
    x_title: str


def _step(span: float, count: int) -> float:
    """The least round number of which `count` cover the span."""
    unit = 10.0 ** floor(log10(span / count))
    return next(size * unit for size in (1, 2, 5, 10, 20) if size * unit * count >= span)


def chart(mission: Mission, curve: Curve, shortcuts: Mapping[Shortcut, Sequence[float]]) -> Chart:
    series = {shortcut.value: figures for shortcut, figures in shortcuts.items()}
    series["exact"] = [point.failure for point in curve.points]
    highest = max(max(figures) for figures in series.values())
    rise = _step(highest if highest > _LEAST_SCALE else 1.0, 5)
    rises = max(ceil(highest / rise), 1)
    duration = curve.points[-1].time
    if duration > _LEAST_SCALE:
        unit, seconds = ("h", 3600) if duration >= 7200 else ("min", 60) if duration >= 120 else ("s", 1)
        times, span = [point.time / seconds for point in curve.points], duration / seconds
        x_title, run = f"time since the start ({unit})", _step(span, 10)
    else:
        times, span = [float(point.phase - point.entry) for point in curve.points], len(mission.phases)
        x_title, run = "phases flown (they take no time)", max(_step(span, 10), 1)

    def x(time: float) -> float:
        return round(LEFT + (RIGHT - LEFT) * time / span, 1)

    def y(value: float) -> float:
        return round(BOTTOM - (BOTTOM - TOP) * value / rise / rises, 1)

    entries = [(x(time), point.failure) for time, point in zip(times, curve.points, strict=True) if point.entry]
    bands = []
    for number, (left, right) in enumerate(pairwise([*(at for at, _ in entries), RIGHT]), 1):
        title = f"{number} {mission.phases[number - 1].task}"
        label = next(text for text in (title, str(number), "") if len(text) * _LETTER <= right - left)
        bands.append(Band(left, round(right - left, 1), label, title))
    return Chart(
        bands,
        {name: " ".join(f"{x(t)},{y(v)}" for t, v in zip(times, row, strict=True)) for name, row in series.items()},
        [
            (at, y(max(top - jump, 0)), y(top), jump)
            for (at, top), jump in zip(entries, curve.jumps, strict=True)
            if jump
        ],
        [(x(n * run), f"{n * run:g}") for n in range(floor(span / run + 1e-9) + 1)],
        [(y(n * rise), f"{n * rise:g}" if rise >= 1e-3 or not n else f"{n * rise:.1e}") for n in range(rises + 1)],
        x_title,
    )
