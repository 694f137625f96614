"""The autopilot's estimate of the wind: for the timing of legs, and through the map's curves for factors."""

import math
from collections import deque

import numpy

from phasewise.plan.geometry import CALM, Wind
from phasewise_daemon.autopilot.dialect import Message
from phasewise_daemon.autopilot.map_file import Map
from phasewise_daemon.autopilot.output import Output

_WINDOW = 10.0
_STRONGEST = 150.0


class WindWatch:
    """Legs are timed for the mean of the last few seconds, and factors follow their peak."""

    def __init__(self, settings: Map, output: Output) -> None:
        self._settings, self._output = settings, output
        self._samples: deque[tuple[float, Wind]] = deque(maxlen=1000)
        self._reported = -math.inf

    @property
    def mean(self) -> Wind:
        if not (count := len(self._samples)):
            return CALM
        winds = [wind for _, wind in self._samples]
        return Wind(sum(wind.north for wind in winds) / count, sum(wind.east for wind in winds) / count)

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
        while self._samples[0][0] < now - _WINDOW:
            self._samples.popleft()
        if now - self._reported >= self._settings.plan_every:
            self._reported = now
            peak = max(wind.speed for _, wind in self._samples)
            for name, curve in self._settings.wind.items():
                speeds, values = zip(*(curve.rate_per_h or curve.probability), strict=True)
                law = {"rate_per_h" if curve.rate_per_h else "probability": float(numpy.interp(peak, speeds, values))}
                self._output.report(f"in/factor/{name}", **law, valid_for=curve.valid_for)
