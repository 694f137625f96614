"""The names that a generated model and its map share."""

import math
from dataclasses import dataclass

from phasewise_daemon.autopilot.airframe import Airframe, FrameKind, Pack


def _numbered(stem: str, count: int) -> list[str]:
    return [f"{stem}{number}" for number in range(1, count + 1)]


@dataclass(frozen=True, slots=True)
class FittedParts:
    """The model's names for what an airframe has."""

    airframe: Airframe

    @property
    def motors(self) -> list[str]:
        return [f"motor{motor.number}" for motor in self.airframe.lift_motors]

    @property
    def receivers(self) -> list[str]:
        return _numbered("gps", self.airframe.gps)

    @property
    def imus(self) -> list[str]:
        return _numbered("imu", max(1, self.airframe.imus))

    @property
    def compasses(self) -> list[str]:
        return _numbered("compass", self.airframe.compasses)

    @property
    def barometers(self) -> list[str]:
        return _numbered("baro", self.airframe.barometers)

    @property
    def pitots(self) -> list[str]:
        return _numbered("pitot", self.airframe.pitots) if self.airframe.kind.has_wing else []

    @property
    def packs(self) -> list[Pack]:
        """The monitored batteries that fly the aircraft."""
        return [pack for pack in self.airframe.batteries if pack.flies]

    @property
    def navigates(self) -> bool:
        return bool(self.airframe.gps or self.airframe.optical_flow)

    @property
    def is_vtol(self) -> bool:
        return self.airframe.kind not in (FrameKind.MULTIROTOR, FrameKind.AEROPLANE)

    @property
    def wind_limit(self) -> float:
        """The wind in m/s above which the job should end: a little less than its landing can stand."""
        speeds = self.airframe.speeds
        if not self.airframe.kind.hovers:
            return max(5, round(0.7 * min(speeds.cruise or 20.0, 100.0)))
        return round(0.9 * self.hover_airspeed)

    @property
    def hover_airspeed(self) -> float:
        """Drag grows with the square of the airspeed, and the force against it with the lean: 15 m/s at 30 degrees."""
        return round(15.0 * math.sqrt(min(max(self.airframe.speeds.lean or 30.0, 10.0), 45.0) / 30.0), 1)
