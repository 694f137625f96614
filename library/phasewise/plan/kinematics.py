"""How long an aircraft takes to gather speed, to stop and to turn. Metres, seconds and radians."""

import math
from dataclasses import dataclass, replace

_GRAVITY = 9.80665
# PX4 plans a corner with this share of its acceleration: MPC_XY_TRAJ_P.
_CORNER_SHARE = 0.5


@dataclass(frozen=True, slots=True)
class SCurve:
    """A straight run on rotors from rest to rest, within limits on speed, acceleration and jerk."""

    length: float
    speed: float
    acceleration: float
    jerk: float

    @property
    def peak(self) -> float:
        """The greatest speed that the run has room for."""
        if self.length >= self.speed * self.ramp(self.speed):
            return self.speed
        peak = math.cbrt(self.length**2 * self.jerk / 4)
        if peak * self.jerk <= self.acceleration**2:
            return peak
        lag = self.acceleration / self.jerk
        return 2 * self.length / (lag + math.sqrt(lag**2 + 4 * self.length / self.acceleration))

    @property
    def duration(self) -> float:
        peak = self.peak
        return self.length / peak + self.ramp(peak) if peak else 0.0

    def ramp(self, change: float) -> float:
        """The time that a change of speed takes. The run covers its mean speed meanwhile."""
        if change * self.jerk >= self.acceleration**2:
            return change / self.acceleration + self.acceleration / self.jerk
        return 2 * math.sqrt(change / self.jerk)

    def duration_from(self, speed: float) -> float:
        """The duration of the run if it is entered at `speed`, which is negative for moving away."""
        speed = min(speed, self.speed)
        ramp = self.ramp(abs(speed))
        longer = replace(self, length=self.length + abs(speed) * ramp / 2)
        return max(longer.duration - math.copysign(ramp, speed), self.length / self.speed)

    def time_to_cover(self, distance: float) -> float:
        """The time from rest until `distance` is covered, while the acceleration has not begun to fall."""
        rising = min(self.acceleration / self.jerk, math.sqrt(self.peak / self.jerk))
        covered, speed, acceleration = self.jerk * rising**3 / 6, self.jerk * rising**2 / 2, self.jerk * rising
        if distance <= covered:
            return math.cbrt(6 * distance / self.jerk)
        return rising + (math.sqrt(speed**2 + 2 * acceleration * (distance - covered)) - speed) / acceleration


def ardupilot_corner(before: SCurve, after: SCurve, turn: float, radius: float) -> float:
    """The time saved by not stopping at a waypoint, where the track turns by `turn`.

    ArduPilot starts the next run while it still brakes in this one, as early as keeps the middle of the turn within
    `radius` of the waypoint (SCurve::advance_target_along_track).
    """
    most = min(before.ramp(before.peak), after.ramp(after.peak))
    if turn < 1e-6:
        return most
    short_of = radius / (2 * math.sin(turn / 2))
    return min(most, before.time_to_cover(short_of) + after.time_to_cover(short_of))


def px4_corner(before: SCurve, after: SCurve, turn: float, radius: float) -> float:
    """The time saved by not stopping at a waypoint, where the track turns by `turn`.

    PX4 slows to the speed of the arc that meets both legs at `radius` from the waypoint (computeMaxSpeedInWaypoint).
    """
    arc_speed = math.sqrt(_CORNER_SHARE * after.acceleration * radius * math.tan(max(0.0, math.pi - turn) / 2))
    saved = 0.0
    for run in (before, after):
        drop = run.peak - min(arc_speed, before.peak, after.peak)
        saved += (run.ramp(run.peak) - run.ramp(drop) * drop / run.peak) / 2
    return saved


def turn_radius(airspeed: float, bank_degrees: float) -> float:
    """The radius of a level turn on the wing."""
    return airspeed**2 / (_GRAVITY * math.tan(math.radians(bank_degrees)))


def turning_path(ahead: float, aside: float, radius: float) -> tuple[float, float]:
    """The length of a turn towards a point and the straight line to it, and the angle that is turned.

    A point inside the turning circle is only passed: both autopilots take that as reaching it.
    """
    from_centre = math.hypot(ahead, aside - radius)
    if from_centre < radius:
        angle = math.atan2(ahead, radius - aside) % math.tau
        return radius * angle, angle
    # The small offset keeps a point that is dead ahead from being rounded into a whole circle.
    angle = max(0.0, (math.atan2(aside - radius, ahead) + math.asin(radius / from_centre) + 1e-6) % math.tau - 1e-6)
    return radius * angle + math.sqrt(from_centre**2 - radius**2), angle


def true_airspeed(equivalent: float, altitude: float) -> float:
    """The speed through the standard atmosphere's air at `altitude` above the sea, for what a pitot tube shows."""
    return equivalent / math.pow(1 - 2.25577e-5 * min(max(altitude, 0.0), 11_000.0), 4.25588 / 2)
