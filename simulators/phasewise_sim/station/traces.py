"""What the station draws of a flight so far, each in a bounded number of points: the risks, and the ground track."""

from dataclasses import dataclass, field
from itertools import pairwise

from phasewise.plan.geometry import Place
from phasewise_sim.station.map_topics import Coordinates

_MOST_RISKS = 400
_MOST_PLACES = 1000
_JUMP = 1.5  # a risk that changes by this factor is drawn at once


@dataclass(slots=True)
class RiskHistory:
    """Each option's risk over one flight, as (time, risks by name). Thinning keeps the higher risk."""

    points: list[tuple[float, dict[str, float]]] = field(default_factory=list)
    spacing: float = 1.0

    def add(self, t: float, risks: dict[str, float]) -> None:
        if self.points:
            last_t, last = self.points[-1]
            alike = last.keys() == risks.keys() and all(last[n] / _JUMP <= risks[n] <= last[n] * _JUMP for n in last)
            if alike and t - last_t < self.spacing:
                return
        self.points.append((t, risks))
        if len(self.points) >= _MOST_RISKS:
            pairs = zip(self.points[::2], self.points[1::2], strict=True)
            self.points = [(t, {n: max(a.get(n, 0), b.get(n, 0)) for n in a | b}) for (t, a), (_, b) in pairs]
            self.spacing = max(self.spacing, (self.points[-1][0] - self.points[0][0]) / len(self.points))


@dataclass(slots=True)
class StationTrack:
    """Where the vehicle has been, as (place, whether what it flew was over the limit). Points are `spacing` m apart."""

    points: list[tuple[Coordinates, bool]] = field(default_factory=list)
    spacing: float = 1.0

    def add(self, at: Coordinates, *, over_limit: bool) -> None:
        if self.points and self.points[-1][1] == over_limit and _metres(self.points[-1][0], at) < self.spacing:
            return
        self.points.append((at, over_limit))
        if len(self.points) >= _MOST_PLACES:
            pairs = zip(self.points[::2], self.points[1::2], strict=True)
            self.points = [(place, first or second) for (place, first), (_, second) in pairs]
            # The median, so that one wild position does not thin out the rest of the flight.
            steps = sorted(_metres(a, b) for (a, _), (b, _) in pairwise(self.points))
            self.spacing = max(self.spacing, steps[len(steps) // 2])


def _metres(start: Coordinates, end: Coordinates) -> float:
    return Place(*start).distance_to(Place(*end))
