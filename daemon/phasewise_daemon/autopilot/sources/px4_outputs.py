"""Where PX4's parameters put each motor among the outputs that telemetry reports."""

from collections.abc import Mapping
from dataclasses import dataclass

FIRST_MOTOR_FUNCTION = 101
MOST_MOTORS = 12
_DSHOT_FULL = 1999
# Each bank of outputs, with the channels that come before it. Telemetry gives the AUX pins as a second port of eight.
_BANKS = {"PWM_MAIN": 0, "PWM_AUX": 8, "UAVCAN_EC": 0, "SIM_GZ_EC": 0, "HIL_ACT": 0, "VOXL_ESC": 0}


@dataclass(frozen=True, slots=True)
class MotorOutput:
    """`channel` counts over all banks and `esc` within one, both from 1. `pwm` is the output's range."""

    channel: int
    esc: int
    pwm: tuple[int, int]


def motor_output(parameters: Mapping[str, float], motor: int) -> MotorOutput:
    """The output of a motor, numbered from 1. Without output functions, as before PX4 1.14, motors are in order."""
    for bank, before in _BANKS.items():
        for index in range(1, 17 - before):
            if parameters.get(f"{bank}_FUNC{index}") == FIRST_MOTOR_FUNCTION + motor - 1:
                return MotorOutput(before + index, index, _range(parameters, bank, index))
    return MotorOutput(motor, motor, _range(parameters, "PWM_MAIN", motor))


def _range(parameters: Mapping[str, float], bank: str, index: int) -> tuple[int, int]:
    if parameters.get(f"{bank}_TIM0", 0) < -1:
        return round(min(max(parameters.get("DSHOT_MIN", 0.055), 0.0), 0.5) * _DSHOT_FULL), _DSHOT_FULL
    least, most = (
        next((parameters[name] for name in names if parameters.get(name, -1) >= 0), default)
        for names, default in (
            ((f"{bank}_MIN{index}", f"{bank}_MIN", "PWM_MIN"), 1000),
            ((f"{bank}_MAX{index}", f"{bank}_MAX", "PWM_MAX"), 2000),
        )
    )
    return (round(least), round(most)) if least < most < 65535 else (1000, 2000)
