"""How fast a battery really drains, as a multiple of what the map expects: on the rotors, and on the wing."""

import math
from dataclasses import dataclass

from phasewise.plan.aircraft import ON_ROTORS, Activity, Battery

_MEMORY = 120.0
# The current needs a few seconds to even out. A gauge shows whole per cent, and one that goes by the
# voltage sinks for a while after the load comes on.
_CURRENT_AFTER = 4.0
_GAUGE_AFTER = 20.0
_SAG_LASTS = 25.0
_GAUGE_ERROR = 0.015
_ROTOR_BORNE = ON_ROTORS | {Activity.TRANSITION}


@dataclass(slots=True)
class _Tally:
    """Shares of a full battery that were `used` and `expected` in so many `seconds`. The past fades."""

    used: float = 0.0
    expected: float = 0.0
    seconds: float = 0.0

    def add(self, used: float, expected: float, seconds: float) -> None:
        kept = math.exp(-seconds / _MEMORY)
        self.used, self.expected = kept * self.used + used, kept * self.expected + expected
        self.seconds += seconds


class DrainMeter:
    """Measures one battery by its current, and by its gauge. `powers` is `all`, `lift` or `forward`."""

    def __init__(self, expected: Battery, powers: str) -> None:
        self._expected, self._powers = expected, powers
        self._by_current = {True: _Tally(), False: _Tally()}
        self._by_gauge = {True: _Tally(), False: _Tally()}
        self._on_rotors: bool | None = None
        self._steady_for = 0.0

    def measure(self, activity: Activity, seconds: float, *, drawn: float | None, fallen: float | None) -> None:
        """Takes the shares of a full battery that the current has `drawn`, and the gauge `fallen`, in `seconds`."""
        on_rotors, expected = activity in _ROTOR_BORNE, self._expected.used(activity, seconds)
        self._steady_for = self._steady_for + seconds if on_rotors == self._on_rotors else 0.0
        self._on_rotors = on_rotors
        # A transition is part wing and part rotors, and a glide takes too little to scale by.
        if activity in (Activity.TRANSITION, Activity.DESCEND, Activity.RUNWAY) or not expected:
            return
        if drawn is not None:
            self._by_current[on_rotors].add(drawn, expected, seconds)
        if fallen is not None and self._steady_for >= _SAG_LASTS:
            self._by_gauge[on_rotors].add(fallen, expected, seconds)

    def pause(self) -> None:
        self._on_rotors = None

    def battery(self) -> Battery:
        """The map's battery, with the measured drain in place of its own."""
        scales = {on_rotors: self._scale(on_rotors) for on_rotors in (True, False)}
        draw = {activity: scales[activity in _ROTOR_BORNE] * self._draw(activity) for activity in Activity}
        return self._expected.model_copy(update={"draw": draw})

    def rate(self, activity: Activity) -> float:
        """The share of a full battery that a second takes."""
        return self._scale(activity in _ROTOR_BORNE) * self._expected.used(activity, 1.0)

    def _draw(self, activity: Activity) -> float:
        return self._expected.used(activity, self._expected.endurance)

    def _scale(self, on_rotors: bool) -> float:
        """A way of flying that has not been measured goes by the other, if this battery feeds both."""
        if (own := self._measured(on_rotors)) is not None:
            return own
        if self._powers != "all":
            return float(on_rotors == (self._powers == "lift"))
        other = self._measured(not on_rotors)
        # A battery that a cruise does not drain is a fuel engine's companion, and tells nothing of a hover.
        return 1.0 if other is None or (on_rotors and other < 0.05) else other

    def _measured(self, on_rotors: bool) -> float | None:
        current, gauge = self._by_current[on_rotors], self._by_gauge[on_rotors]
        scale = current.used / current.expected if current.seconds >= _CURRENT_AFTER else None
        if gauge.seconds < _GAUGE_AFTER:
            return scale
        least, most = ((max(gauge.used, 0.0) + error) / gauge.expected for error in (-_GAUGE_ERROR, _GAUGE_ERROR))
        # The autopilot's failsafe goes by the gauge, so one that falls faster than the current explains is believed.
        if scale is not None:
            return max(scale, least)
        # Otherwise the map's figure stands for as long as the gauge agrees with it.
        return None if least <= 1.0 <= most else (least + most) / 2 if least > 1.0 else most
