"""Navigation: the estimator's position, jamming, and the pitot."""

import math
import re

from phasewise.plan.geometry import Wind
from phasewise.plan.items import PX4, AirframeKind
from phasewise_daemon.autopilot.map_file import SENSORS
from phasewise_daemon.autopilot.monitors.settings import JammingSettings, PitotSettings, PositionSettings
from phasewise_daemon.autopilot.monitors.verdict import Reporter, Signal, Urgency, first_match
from phasewise_daemon.autopilot.output import Output
from phasewise_daemon.autopilot.state import VehicleState

# The same bits in EKF_STATUS_REPORT and ESTIMATOR_STATUS.
_ATTITUDE, _RELATIVE, _ABSOLUTE, _EXPECTS_ABSOLUTE = 1, 8, 16, 512
_RECEIVERS = ("GPS_RAW_INT", "GPS2_RAW")
_FIX_3D = 3
_TEXT_HOLDS = 5.0
_TOGETHER = 1.0
# The autopilot learns the wind only in flight on the wing.
_WIND_SETTLES = 25.0
_PITOT_TEXT = re.compile(r"airspeed sensor (\d+) (failure|now ok)", re.IGNORECASE)


def _fixes(vehicle: VehicleState, within: float) -> dict[str, int]:
    """The fix of each receiver that is being heard."""
    return {kind: message.fix_type for kind in _RECEIVERS if (message := vehicle.fresh(kind, within))}


class PositionMonitor:
    """Judges whether the autopilot knows where it is, whatever the sensors behind that."""

    def __init__(self, settings: PositionSettings, reporter: Reporter) -> None:
        self._settings = settings
        self.verdict = reporter.verdict("position", [settings.name], "no position", Urgency.POSITION, settings)
        self._ahrs_worked = self._had_fix = False
        self._text: tuple[float, str] = (-math.inf, "")

    def look(self, vehicle: VehicleState) -> None:
        settings = self._settings
        if not settings.needed:
            return
        flags, signals = self._estimate(vehicle)
        fixes = _fixes(vehicle, settings.silent_after)
        has_fix = any(fix >= _FIX_3D for fix in fixes.values())
        by_sight = any(vehicle.sensor(SENSORS[name]) for name in ("OPTICAL_FLOW", "VISION_POSITION"))
        # A wing also keeps a relative position by dead reckoning, which drifts.
        by_sight |= vehicle.declared is AirframeKind.MULTIROTOR and (flags or 0) & (_ABSOLUTE | _RELATIVE) == _RELATIVE
        self._had_fix |= has_fix
        ahrs = vehicle.sensor(SENSORS["AHRS"])
        self._ahrs_worked |= bool(ahrs)
        if not vehicle.armed:
            # ArduPilot holds a constant position until it is armed, and says what it expects to have then.
            self.verdict.see(
                has_fix and ahrs is not False and (flags is None or flags & (_ABSOLUTE | _EXPECTS_ABSOLUTE) > 0)
            )
            return
        if text := first_match(vehicle.texts, settings.texts):
            self._text = vehicle.now + _TEXT_HOLDS, text
        silences = [silence for kind in _RECEIVERS if (silence := vehicle.silence(kind)) is not None]
        receivers_fail = not has_fix and (bool(fixes) or min(silences, default=0.0) >= settings.silent_after)
        waits = not vehicle.airborne  # Older versions hold it until they leave the ground.
        if vehicle.now < self._text[0]:
            self.verdict.fault(f'the autopilot says "{self._text[1]}"', *signals, wait=0.0)
        elif flags is not None and not flags & (_ABSOLUTE | _RELATIVE * by_sight | _EXPECTS_ABSOLUTE * waits):
            self.verdict.fault("the estimator has no position", *signals)
        elif signals and signals[0].is_bad:
            self.verdict.fault(f"the estimator's variance is {signals[0].value:.1f}", *signals)
        elif ahrs is False and self._ahrs_worked:
            self.verdict.fault("the autopilot calls its estimator unhealthy", *signals)
        elif receivers_fail and not by_sight and (flags is None or self._had_fix):
            self.verdict.fault("no GPS receiver has a fix", *signals)
        elif (
            (vehicle.silence("GLOBAL_POSITION_INT") or 0.0) >= settings.silent_after
            and vehicle.autopilot == PX4
            and not by_sight
            and flags is None
        ):
            self.verdict.fault("the autopilot has stopped giving one", *signals)
        else:
            self.verdict.see(flags is not None or has_fix or by_sight, *signals)

    def _estimate(self, vehicle: VehicleState) -> tuple[int | None, list[Signal]]:
        """The flags of an estimator that is running, and its variance.

        One test ratio may be high for a while in sound flight. So it takes two of the three, as ArduPilot's own
        failsafe does, or a position or a velocity that is plainly being rejected.
        """
        if report := vehicle.fresh("EKF_STATUS_REPORT"):
            ratios = report.velocity_variance, report.pos_horiz_variance, report.compass_variance
        elif report := vehicle.fresh("ESTIMATOR_STATUS"):
            ratios = report.vel_ratio, report.pos_horiz_ratio, report.mag_ratio
        if report is None or not report.flags & _ATTITUDE:
            return None, []
        velocity, position, compass = (ratio if math.isfinite(ratio) else 0.0 for ratio in ratios)
        variance = max(sorted((velocity, position, compass))[1], position / 2, velocity / 2.5)
        return report.flags, [Signal("estimator's variance", variance, self._settings.variance)]


class JammingMonitor:
    """Two receivers that lose their fix together, and both still answer, have an outside cause."""

    def __init__(self, settings: JammingSettings, output: Output) -> None:
        self.seen = False
        self._settings, self._output = settings, output
        self._had_fix: dict[str, float] = {}

    def new_flight(self) -> None:
        self.seen = False

    def look(self, vehicle: VehicleState) -> None:
        fixes = _fixes(vehicle, 3.0)
        self._had_fix |= {kind: vehicle.now for kind, fix in fixes.items() if fix >= _FIX_3D}
        if self.seen or not vehicle.airborne or len(self._had_fix) < 2 or len(fixes) < 2 or not all(fixes.values()):
            return
        first, last = sorted(self._had_fix.values())
        if vehicle.now - last >= _TOGETHER and last - first <= 5 * _TOGETHER:
            self.seen = True
            self._output.warn("both GPS receivers lost their fix together, which suggests jamming")
            if self._settings.factor:
                self._output.report(f"in/factor/{self._settings.factor}", rate_per_h=self._settings.rate_per_h)


class PitotMonitor:
    """Judges the pitot in use by the ground speed and the wind, and each pitot by the autopilot's texts."""

    def __init__(self, settings: PitotSettings, wing_speed: float, reporter: Reporter) -> None:
        self._settings, self._wing_speed = settings, wing_speed
        names: list[str | None] = [*settings.names] or [None]
        labels = ["pitot"] if len(names) == 1 else [f"pitot {number}" for number in range(1, len(names) + 1)]
        self._verdicts = [
            reporter.verdict(label, [name], timing=settings) for label, name in zip(labels, names, strict=True)
        ]
        self._rejected: dict[int, str] = {}
        self._first_compared: float | None = None

    @property
    def doubted(self) -> bool:
        return self._verdicts[0].doubted

    @property
    def cause(self) -> str | None:
        """The pilot's words for a pitot that has failed, if one has."""
        return next((verdict.cause for verdict in self._verdicts if verdict.failed), None)

    def new_flight(self) -> None:
        self._rejected.clear()
        self._first_compared = None
        for verdict in self._verdicts:
            verdict.clear()

    def look(self, vehicle: VehicleState, wind: Wind | None, *, on_wing: bool, positioned: bool) -> None:
        for text in vehicle.texts:
            if found := _PITOT_TEXT.match(text):
                index = min(max(int(found[1]), 1), len(self._verdicts)) - 1
                self._rejected[index] = text
                if found[2].casefold() != "failure":
                    del self._rejected[index]
        in_use = vehicle.sensor(SENSORS["DIFFERENTIAL_PRESSURE"])
        for index, verdict in enumerate(self._verdicts):
            if index in self._rejected and (index or not in_use or not verdict.failed):
                verdict.fault(f'the autopilot says "{self._rejected[index]}"', wait=0.0)
            elif index:
                verdict.see(verdict.failed)
            elif not (in_use and on_wing and positioned and vehicle.clear_of_ground) or vehicle.true_airspeed is None:
                verdict.see(None)
            else:
                self._compare(vehicle, vehicle.true_airspeed, wind)

    def _compare(self, vehicle: VehicleState, reading: float, wind: Wind | None) -> None:
        """Without a settled estimate of the wind, only a reading too low to fly at can be told from a wind."""
        self._first_compared = vehicle.now if self._first_compared is None else self._first_compared
        wind = wind if vehicle.now - self._first_compared >= _WIND_SETTLES else None
        (north, east), air = vehicle.velocity, wind or Wind()
        expected = math.hypot(north - air.north, east - air.east)
        signal = Signal(
            "airspeed's difference from ground speed and wind",
            abs(reading - expected),
            self._settings.disagreement + air.speed / 2,
            "m/s",
        )
        if signal.is_bad and (wind or (reading < self._wing_speed / 2 and expected > self._wing_speed)):
            evidence = f"reads {reading:.0f} m/s where ground speed and wind give {expected:.0f}"
            self._verdicts[0].fault(evidence, signal)
        else:
            self._verdicts[0].see(not signal.is_bad, *[signal] * bool(wind))
