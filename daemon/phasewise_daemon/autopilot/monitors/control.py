"""The autopilot's own state: a failsafe, a termination, a parachute, a crash, or an attitude that nobody asked for."""

import math

from phasewise_daemon.autopilot.modes import AEROBATIC
from phasewise_daemon.autopilot.monitors.settings import ControlSettings, Timing
from phasewise_daemon.autopilot.monitors.verdict import Reporter, Signal, Urgency, first_match
from phasewise_daemon.autopilot.state import VehicleState

_CRITICAL, _EMERGENCY, _TERMINATION = 5, 6, 8  # MAV_STATE
_LEVEL_ENOUGH = 0.5
_TEXT_HOLDS = 5.0
_TEXT_LAGS = 2.0


class ControlMonitor:
    """Judges the autopilot's control of the aircraft, as `verdict`, and whether it has declared a `failsafe`."""

    def __init__(self, settings: ControlSettings, reporter: Reporter) -> None:
        self._settings = settings
        self.verdict = reporter.verdict("control", [settings.name], "control lost", Urgency.CONTROL, settings)
        timing = Timing.model_construct(fail_after=1.0, recover_after=5.0)
        self.failsafe = reporter.verdict("failsafe", [settings.failsafe], "failsafe", Urgency.FAILSAFE, timing)
        self.under_parachute = False
        self._text: str | None = None
        self._said_at = 0.0
        self._armed_at = -math.inf

    def new_flight(self) -> None:
        self._text, self.under_parachute = None, False
        self.verdict.clear()
        self.failsafe.clear()

    def look(self, vehicle: VehicleState, *, upright: bool) -> None:
        """Its tilt is judged while it should be `upright`."""
        settings, verdict = self._settings, self.verdict
        # A crash disarms the vehicle, and its text may come after the heartbeat that says so.
        self._armed_at = vehicle.now if vehicle.armed else self._armed_at
        texts = vehicle.texts if vehicle.now - self._armed_at <= _TEXT_LAGS else []
        if text := first_match(texts, settings.parachute_texts):
            self._text, self.under_parachute, verdict.cause = text, True, "parachute out"
        elif not self.under_parachute and (text := first_match(texts, settings.texts)):
            self._said_at = vehicle.now
            self._text, verdict.cause = text, "crash" if "crash" in text.casefold() else "control lost"
        judged = vehicle.armed and upright and vehicle.mode not in AEROBATIC and vehicle.fresh("ATTITUDE")
        signals = [Signal("tilt", vehicle.tilt, settings.tilt, "degrees")] if judged else []
        if self._text and (
            self.under_parachute or not vehicle.clear_of_ground or vehicle.now - self._said_at < _TEXT_HOLDS
        ):
            verdict.fault(f'the autopilot says "{self._text}"', *signals, wait=0.0)
        elif vehicle.armed and vehicle.status in (_EMERGENCY, _TERMINATION):
            terminated = vehicle.status == _TERMINATION
            verdict.cause = "flight terminated" if terminated else "crash"
            verdict.fault(
                f"the autopilot has {'stopped the motors' if terminated else 'declared an emergency'}", wait=0.0
            )
        elif signals and signals[0].is_bad:
            verdict.cause = "control lost"
            verdict.fault(f"tilted by {vehicle.tilt:.0f} degrees", *signals)
        else:
            self._text, flies_again = None, vehicle.clear_of_ground and vehicle.tilt < _LEVEL_ENOUGH * settings.tilt
            verdict.see(vehicle.armed and (not verdict.failed or flies_again), *signals)
        if vehicle.status == _CRITICAL and vehicle.armed:
            self.failsafe.fault("declared by the autopilot")
        else:
            self.failsafe.see(vehicle.status != _CRITICAL)
