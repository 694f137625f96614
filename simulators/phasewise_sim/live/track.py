"""An invented ground track for a simulated vehicle, for a ground station's map. No risk depends on it.

A model has no geography. So the route goes out, flies lines in each phase whose task can degrade, and comes back. A
diversion with "home" in its name ends at home, one with "runway" at a runway, and any other lands on its way.
"""

import cmath
import math
from collections.abc import Sequence
from itertools import pairwise

from phasewise.model.elements import Mission, Model, Phase
from phasewise_sim.station.map_topics import LandingPlace, MapPlan, VehiclePosition
from phasewise_sim.vehicle import SimulatedVehicle

_HOME = 47.0, 8.0
_METRES_A_DEGREE = 111_195.0
_SPEED, _HEIGHT = 20.0, 100.0
_FARTHEST = 200_000.0
_OUTWARD = cmath.rect(1, math.radians(25))
_LINES = 6
_ON_THE_SPOT = frozenset({"takeoff", "transition", "hover", "land", "parachute"})

_Path = list[complex]  # in metres east and north of home


class GroundTrack:
    """Where a vehicle is. `position` must be called now and then, since a diversion starts from the last one."""

    def __init__(self, vehicle: SimulatedVehicle) -> None:
        self._vehicle, self._plan = vehicle, vehicle.plan
        self._paths = _route_paths(vehicle.plan, vehicle.model)
        self._points = list(dict.fromkeys(point for path in self._paths for point in path))
        self._runway = 0.45 * max(self._points, key=abs) * cmath.rect(1, math.radians(-30))
        self._at, self._direction = 0j, _OUTWARD

    def plan(self) -> MapPlan:
        ends = {name: self._end_of(name) for name in self._vehicle.diversions}
        landings = [LandingPlace(candidate=name, at=None if at is None else _degrees(at)) for name, at in ends.items()]
        return MapPlan(home=_HOME, points=[_degrees(point) for point in (*self._points, 0j)], landings=landings)

    def position(self, t: float) -> VehiclePosition:
        vehicle = self._vehicle
        if vehicle.plan is not self._plan:
            self._plan, end = vehicle.plan, self._end_of(vehicle.plan.name)
            if end is None:
                end = self._at + self._direction * _distance(vehicle.plan.phases)
            self._paths = _straight_paths(vehicle.plan.phases, self._at, end)
        if not vehicle.flying:
            return VehiclePosition(t=t, at=_degrees(self._paths[-1][-1]), height=0.0, speed=0.0)
        path, duration = self._paths[-len(vehicle.ahead)], vehicle.phase.duration
        done = min((t - vehicle.phase_start) / duration, 1.0) if duration else 1.0
        length = sum(abs(end - start) for start, end in pairwise(path))
        self._at, ahead = path[0], done * length
        for start, end in pairwise(path):
            if ahead >= 0 and end != start:
                self._direction = (end - start) / abs(end - start)
                self._at = start + self._direction * min(ahead, abs(end - start))
            ahead -= abs(end - start)
        taking_off = self._plan.from_tasks is None and len(vehicle.ahead) == len(self._paths)
        return VehiclePosition(
            t=t,
            at=_degrees(self._at),
            heading=round(90 - math.degrees(cmath.phase(self._direction))) % 360,
            height=round(_HEIGHT * min(done if taking_off else 1, 1 - done if len(vehicle.ahead) == 1 else 1), 1),
            speed=round(length / duration, 1) if duration else 0.0,
        )

    def _end_of(self, diversion: str) -> complex | None:
        return 0j if "home" in diversion else self._runway if "runway" in diversion else None


def _route_paths(route: Mission, model: Model) -> list[_Path]:
    """Returns a path for each phase: out to the work or to the half-way point, over the work, and back."""
    phases = route.phases
    work = [place for place, phase in enumerate(phases) if model.tasks[phase.task].degrades is not None]
    first, last = (work[0], work[-1] + 1) if work else (len(phases) // 2, len(phases) // 2)
    at = _OUTWARD * _distance(phases[:first])
    paths = _straight_paths(phases[:first], 0j, at)
    for place in range(first, last):
        length = _distance([phases[place]]) / (last - first)
        paths.append(_lines(at, length) if place in work else [at, at + _OUTWARD * 1j * length])
        at = paths[-1][-1]
    return paths + _straight_paths(phases[last:], at, 0j)


def _lines(start: complex, length: float) -> _Path:
    """Returns parallel lines, back and forth, that are `length` long with their turns."""
    line = _OUTWARD * length / (_LINES + (_LINES - 1) / _LINES)
    corners = [(side if row % 2 == 0 else 1 - side, row / _LINES) for row in range(_LINES) for side in (0, 1)]
    return [start + line * complex(along, across) for along, across in corners]


def _straight_paths(phases: Sequence[Phase], start: complex, end: complex) -> list[_Path]:
    """Returns the straight line, cut into a piece for each phase by the time for which it moves."""
    times = [_moving_time(phase) for phase in phases]
    total = sum(times) or 1.0
    points = [start + (end - start) * sum(times[:count]) / total for count in range(len(phases) + 1)]
    return [list(pair) for pair in pairwise(points)]


def _moving_time(phase: Phase) -> float:
    return 0.0 if phase.task in _ON_THE_SPOT else phase.duration


def _distance(phases: Sequence[Phase]) -> float:
    return min(_SPEED * sum(map(_moving_time, phases)), _FARTHEST)


def _degrees(point: complex) -> tuple[float, float]:
    east = point.real / math.cos(math.radians(_HOME[0]))
    return round(_HOME[0] + point.imag / _METRES_A_DEGREE, 6), round(_HOME[1] + east / _METRES_A_DEGREE, 6)
