"""Tells from the motors' outputs whether one of them gives no thrust.

In steady flight the real thrusts leave no moment. So if motor k is dead, the *demanded* thrusts leave exactly its own:
its demand times its arm in roll and pitch, and its demand times its spin in yaw. That holds for any mixer. Wind and a
misplaced load leave a moment in roll and pitch alone, and twisted arms or a turn leave one in yaw alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from phasewise_daemon.autopilot.monitors.settings import LiftMotor

# Thrust is between linear and quadratic in the output. This is ArduPilot's default for MOT_THST_EXPO.
_EXPO = 0.65
_SATURATED = 0.97
_TRIM_MEMORY = 20.0


def thrust_of(pulse: float, pwm: tuple[float, float]) -> float:
    """The share of full thrust that an output asks for."""
    share = min(max((pulse - pwm[0]) / (pwm[1] - pwm[0]), 0.0), 1.0)
    return (1 - _EXPO) * share + _EXPO * share**2


@dataclass(frozen=True, slots=True)
class Imbalance:
    """The motor with the highest demand, by its `index`, and the `share` of that demand which it seems not to give."""

    index: int
    share: float
    saturated: bool


class Balance:
    """The moments of the demanded thrusts, less the trim: what this aircraft has needed lately in sound flight."""

    def __init__(self, motors: Sequence[LiftMotor]) -> None:
        self._arms = [complex(motor.forward, motor.right) for motor in motors]
        self._spins = [motor.spin for motor in motors]
        self._tilt_trim, self._yaw_trim, self._learnt = 0j, 0.0, 0.0

    @property
    def is_trimmed(self) -> bool:
        """Whether it has seen enough sound flight to tell a small change from the aircraft's own build."""
        return self._learnt >= _TRIM_MEMORY

    def imbalance(self, thrusts: Sequence[float], *, upset: bool = False) -> Imbalance:
        """An aircraft that is `upset`, or has a motor at its limit, gives up yaw to stay upright."""
        index = max(range(len(thrusts)), key=thrusts.__getitem__)
        demand, arm, spin, total = thrusts[index], self._arms[index], self._spins[index], sum(thrusts)
        saturated = demand >= _SATURATED
        if not arm or not demand:
            return Imbalance(index, 0.0, saturated)
        tilt, yaw = self._moments(thrusts)
        along = (tilt - self._tilt_trim * total) / (arm * demand)
        share = along.real - abs(along.imag)
        if spin and not (saturated or upset):
            share = min(share, (yaw - self._yaw_trim * total) / (spin * demand))
        return Imbalance(index, min(max(share, 0.0), 1.0), saturated)

    def learn(self, thrusts: Sequence[float], seconds: float) -> None:
        tilt, yaw = self._moments(thrusts)
        self._learnt += seconds
        weight, total = seconds / min(max(self._learnt, _TRIM_MEMORY / 4), _TRIM_MEMORY), sum(thrusts)
        self._tilt_trim += weight * (tilt / total - self._tilt_trim)
        self._yaw_trim += weight * (yaw / total - self._yaw_trim)

    def _moments(self, thrusts: Sequence[float]) -> tuple[complex, float]:
        """About the middle of the motors, where equal thrusts balance."""
        mean = sum(thrusts) / len(thrusts)
        tilt = sum(((thrust - mean) * arm for thrust, arm in zip(thrusts, self._arms, strict=True)), 0j)
        return tilt, sum((thrust - mean) * spin for thrust, spin in zip(thrusts, self._spins, strict=True))
