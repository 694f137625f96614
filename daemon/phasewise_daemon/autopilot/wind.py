"""The autopilot's estimate of the wind: for the timing of legs, and through the map's curves for factors."""

import math
from collections import deque
from collections.abc import Iterable
from statistics import fmean

import numpy

from phasewise.plan.geometry import CALM, Wind
from phasewise_daemon.autopilot.map_file import Map
from phasewise_daemon.autopilot.output import Output
from phasewise_daemon.autopilot.sources.dialect import Message
from phasewise_daemon.autopilot.state import VehicleState

KINDS = ("WIND", "WIND_COV")
_MEAN_OVER = 10.0
_PEAK_OVER = 30.0
_STRONGEST = 150.0
# A hover measures no wind, and the autopilot's estimate stands still in it too.
_ERROR_HOLDS = 120.0
# Less of a difference between the estimate and the wind triangle may be the pitot's own error.
_DISAGREEMENT = 3.0
_LEVEL = 20.0
_LEAST_SAMPLES = 8


def _mean(samples: Iterable[tuple[float, Wind]], since: float) -> Wind | None:
    winds = [wind for t, wind in samples if t >= since]
    return Wind(fmean(wind.north for wind in winds), fmean(wind.east for wind in winds)) if winds else None


class WindMonitor:
    """The wind. Legs are timed for its mean over the last few seconds, and factors follow its peak."""

    def __init__(self, settings: Map, output: Output) -> None:
        self.peak = 0.0
        self._settings, self._output = settings, output
        self._samples: deque[tuple[float, Wind]] = deque(maxlen=1000)
        self._errors: deque[tuple[float, Wind]] = deque(maxlen=100)
        self._reported = -math.inf

    @property
    def estimate(self) -> Wind | None:
        """The mean of the autopilot's estimates, or None if it has given none."""
        return _mean(self._samples, self._samples[-1][0] - _MEAN_OVER) if self._samples else None

    @property
    def mean(self) -> Wind:
        """The estimate, put right where the measured speeds plainly differ from it: it lags a wind that rises."""
        latest = self._errors[-1][0] if len(self._errors) >= _LEAST_SAMPLES else -math.inf
        wind, error = self.estimate or CALM, _mean(self._errors, latest - _MEAN_OVER)
        if error is None or self._output.now - latest > _ERROR_HOLDS or error.speed <= _DISAGREEMENT:
            return wind
        share = min(1.0, error.speed / _DISAGREEMENT - 1)
        return Wind(wind.north + share * error.north, wind.east + share * error.east)

    def compare(self, vehicle: VehicleState) -> None:
        """Takes the wind triangle of a vehicle that is on the wing, with a sound pitot. In a turn its sides lag."""
        wind, airspeed = self.estimate, vehicle.true_airspeed
        if wind and airspeed and vehicle.heading is not None and vehicle.tilt < _LEVEL:
            heading, (north, east) = math.radians(vehicle.heading), vehicle.velocity
            north, east = north - airspeed * math.cos(heading), east - airspeed * math.sin(heading)
            self._errors.append((self._output.now, Wind(north - wind.north, east - wind.east)))

    def hear(self, message: Message) -> None:
        if message.get_type() == "WIND_COV":
            wind = Wind(message.wind_x, message.wind_y)
        elif message.speed > 0 and math.isfinite(message.direction):  # ArduPilot sends 0 until it has an estimate.
            wind = Wind.blowing_from(message.direction, message.speed)
        else:
            return
        if not wind.speed <= _STRONGEST:
            return
        now = self._output.now
        self._samples.append((now, wind))
        while self._samples[0][0] < now - _PEAK_OVER:
            self._samples.popleft()
        if now - self._reported >= self._settings.plan_every:
            self._reported = now
            self.peak = peak = max(self.mean.speed, *(wind.speed for _, wind in self._samples))
            for name, curve in self._settings.wind.items():
                speeds, values = zip(*(curve.rate_per_h or curve.probability), strict=True)
                law = {"rate_per_h" if curve.rate_per_h else "probability": float(numpy.interp(peak, speeds, values))}
                self._output.report(f"in/factor/{name}", **law, valid_for=curve.valid_for)
