"""Forward thrust: at full throttle an aircraft gains height or speed, or at least keeps them."""

from collections import deque
from collections.abc import Mapping

from phasewise.plan.aircraft import Aircraft
from phasewise_daemon.autopilot.monitors.settings import ThrustSettings
from phasewise_daemon.autopilot.monitors.verdict import Reporter, Signal, Urgency, first_match
from phasewise_daemon.autopilot.state import VehicleState

_GRAVITY = 9.81
_WINDOW = 4.0
_NEARLY = 0.95
_FAST = 1.15
_PULLING = 10.0  # Per cent of throttle.
_EASY = 0.85  # Of full throttle: with one of two motors out, level flight takes more.


class ThrustMonitor:
    """Judges the forward motors as one, and their supply."""

    def __init__(self, settings: ThrustSettings, aircraft: Aircraft, reporter: Reporter) -> None:
        self._settings, self._wing_speed, self._cruise_speed = settings, aircraft.wing_speed, aircraft.cruise_speed
        self.verdict = reporter.verdict("thrust", [settings.name], "no thrust", Urgency.PROPULSION, settings)
        self.verdict.forgives_after = _WINDOW / 2
        self._supply = reporter.verdict("forward motors' supply", settings.supply)
        self._energies: deque[tuple[float, float, float]] = deque()
        self._full_since: float | None = None

    def look(self, vehicle: VehicleState, parameters: Mapping[str, float], *, pushes: bool) -> None:
        """It `pushes` while the throttle that it shows is the forward motors'."""
        settings, now, throttle = self._settings, vehicle.now, vehicle.throttle
        if vehicle.airborne and (text := first_match(vehicle.texts, settings.texts)):
            self.verdict.fault(f'the autopilot says "{text}"', wait=0.0)
            return
        if not (pushes and vehicle.clear_of_ground and vehicle.fresh("VFR_HUD")) or throttle is None:
            self._energies.clear()
            self._full_since = None
            self.verdict.see(None)
            self._supply.see(None)
            return
        full = settings.full_throttle or parameters.get("THR_MAX") or 100 * parameters.get("FW_THR_MAX", 1.0)
        self._full_since = (
            (now if self._full_since is None else self._full_since) if throttle >= _NEARLY * full else None
        )
        at_full = 0.0 if self._full_since is None else now - self._full_since
        gain, speed = self._gain(vehicle), max(vehicle.airspeed or 0.0, vehicle.ground_speed)
        signals = []
        # Drag takes energy from a sound aircraft too, in a dive or as it pulls out of one.
        airspeed = vehicle.airspeed or vehicle.ground_speed
        struggles = airspeed < self._wing_speed or (vehicle.climb < 0 and airspeed <= _FAST * self._cruise_speed)
        if gain is not None and at_full >= _WINDOW / 2 and struggles:
            signals = [
                Signal("climb at full throttle, with speed as height", gain, -settings.energy_loss, "m/s", "below")
            ]
        if signals and signals[0].is_bad:
            self.verdict.fault(
                f"sinking or slowing (by {-signals[0].value:.1f} m/s of height) at full throttle", *signals
            )
        elif at_full >= settings.no_speed_after and speed < self._wing_speed / 2:
            self.verdict.fault(f"only {speed:.0f} m/s after {at_full:.0f} s at full throttle", *signals, wait=0.0)
        else:
            holds = gain is not None and gain > -settings.energy_loss / 2 and speed >= 0.8 * self._wing_speed
            # A descent at part throttle shows nothing, but ends a doubt that full throttle raised.
            eased = self.verdict.doubted and not self.verdict.failed and self._full_since is None
            self.verdict.see((holds and throttle > _PULLING) or eased, *signals)
        self._supply.see(self.verdict.state == "ok" and throttle < _EASY * full)

    def _gain(self, vehicle: VehicleState) -> float | None:
        """The rate of its energy height, by airspeed or by ground speed, whichever is better.

        A blocked pitot takes the one, and a turn into the wind the other. Only lost thrust takes both.
        """
        speeds = (vehicle.ground_speed if vehicle.airspeed is None else vehicle.airspeed, vehicle.ground_speed)
        by_air, by_ground = (vehicle.height + speed**2 / (2 * _GRAVITY) for speed in speeds)
        energies = self._energies
        energies.append((vehicle.now, by_air, by_ground))
        while len(energies) > 1 and energies[1][0] <= vehicle.now - _WINDOW:
            energies.popleft()
        then, air, ground = energies[0]
        if not _WINDOW <= vehicle.now - then <= 3 * _WINDOW:
            return None
        return max(by_air - air, by_ground - ground) / (vehicle.now - then)
