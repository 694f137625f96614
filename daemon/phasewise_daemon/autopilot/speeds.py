"""The speeds that the vehicle really flies at, which replace the map's."""

from collections import deque

from phasewise.plan.aircraft import Activity, Aircraft
from phasewise_daemon.autopilot.state import VehicleState

_AIRSPEED_MEMORY = 10.0
# Long enough to take in legs with the wind and against it.
_HOVER_MEMORY = 60.0
_STEADY_OVER = 2.0
_LEAST_SAMPLE = 2.0
_MOVING = 0.5


class _Mean:
    """The plain mean of what it has been given, which forgets once it has `memory` seconds."""

    def __init__(self, memory: float) -> None:
        self._memory, self._seconds, self._mean = memory, 0.0, 0.0

    @property
    def value(self) -> float | None:
        return self._mean if self._seconds >= _LEAST_SAMPLE else None

    def add(self, value: float, seconds: float) -> None:
        if seconds > 0:
            self._seconds = min(self._seconds + seconds, self._memory)
            self._mean += (value - self._mean) * min(1.0, seconds / self._seconds)


class SpeedMeter:
    """Measures `airspeed` in level flight on the wing, and `hover_speed` over the ground in mid-leg on rotors."""

    def __init__(self, aircraft: Aircraft) -> None:
        self.airspeed, self.hover_speed = _Mean(_AIRSPEED_MEMORY), _Mean(_HOVER_MEMORY)
        self._wing_speed = aircraft.wing_speed
        self._recent: deque[tuple[float, float]] = deque()

    def measure(
        self, vehicle: VehicleState, activity: Activity, seconds: float, *, trusts_pitot: bool, on_leg: bool
    ) -> None:
        """It is `on_leg` while the autopilot flies it towards a place that is still some way off."""
        airspeed, speed, recent = vehicle.airspeed or 0.0, vehicle.ground_speed, self._recent
        if activity in (Activity.CRUISE, Activity.SURVEY) and trusts_pitot and airspeed > self._wing_speed / 2:
            self.airspeed.add(airspeed, seconds)
        if not (on_leg and activity in (Activity.HOVER, Activity.HOVER_SURVEY) and abs(vehicle.climb) < _MOVING):
            recent.clear()
            return
        recent.append((vehicle.now, speed))
        while len(recent) > 1 and recent[1][0] <= vehicle.now - _STEADY_OVER:
            recent.popleft()
        speeds = [each for _, each in recent]
        steady = vehicle.now - recent[0][0] >= _STEADY_OVER and max(speeds) - min(speeds) <= 0.15 * speed
        if steady and speed > _MOVING:
            self.hover_speed.add(speed, seconds)
