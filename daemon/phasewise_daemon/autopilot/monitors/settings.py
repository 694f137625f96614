"""The `monitors` section of a map: what each monitor reports on, and its thresholds.

A monitor whose names are left out reports nothing, but what it sees still shapes the options.
"""

from typing import Annotated, Self

from pydantic import Field, model_validator

from phasewise.inputs.fields import Duration, Name, Number, Probability
from phasewise.plan.aircraft import ModelName, Section, Span, Speed, within

Positive = Annotated[Number, within(1e-3, 1e6)]
Ordinal = Annotated[int, Field(ge=1, le=32)]


class Debounce(Section):
    fail_after: Duration = 2.0
    recover_after: Duration = 2.0


class Timing(Section):
    """An entry's own debouncing, in place of the map's."""

    fail_after: Duration | None = None
    recover_after: Duration | None = None


class LiftMotor(Section):
    """A lifting motor: its servo `output`, its place in ESC telemetry, and where it sits. Spin 1 is anticlockwise."""

    number: Ordinal
    name: ModelName | None = None
    output: Ordinal | None = None
    esc: Ordinal | None = None
    forward: Annotated[Number, within(-100, 100)] = 0.0
    right: Annotated[Number, within(-100, 100)] = 0.0
    spin: Annotated[int, Field(ge=-1, le=1)] = 0
    pushes: bool = False


class MotorSettings(Timing):
    """`pwm` is an output at idle and at full thrust. `lift` is the rotors' power to hold the aircraft up."""

    each: list[LiftMotor] = Field([], max_length=32)
    lift: ModelName | None = None
    supply: list[ModelName] = Field([])
    pwm: tuple[Positive, Positive] = (1150.0, 1950.0)
    lost_share: Annotated[Probability, within(0.1, 1)] = 0.7
    weak_share: Annotated[Probability, within(0.1, 1)] = 0.4
    weak_after: Span = 8.0
    least_rpm: Probability = 0.25
    sink: Speed = 1.5
    texts: list[Name] = Field(["Potential*Thrust Loss*", "Motor*failure*", "Motor * not spinning*", "ESC*Land now*"])
    fail_after: Duration | None = 3.0
    recover_after: Duration | None = 15.0

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.pwm[0] >= self.pwm[1]:
            raise ValueError('"pwm" is the output at idle, and then the higher one at full thrust.')
        if len({motor.number for motor in self.each}) < len(self.each):
            raise ValueError('two motors have the same "number".')
        if len({motor.output is None for motor in self.each}) > 1:
            raise ValueError('give every motor its "output", or none of them.')
        return self


class ThrustSettings(Timing):
    """`full_throttle` is in per cent. `energy_loss` is in metres of height a second, with speed counted as height."""

    name: ModelName | None = None
    supply: list[ModelName] = Field([])
    full_throttle: Annotated[Number, within(1, 100)] | None = None
    energy_loss: Speed = 0.7
    no_speed_after: Span = 15.0
    texts: list[Name] = Field(["Uncommanded engine stop*", "Engine*fail*"])
    fail_after: Duration | None = 3.0
    recover_after: Duration | None = 10.0


class PositionSettings(Timing):
    """`variance` is the limit of the estimator's test ratios. It is not `needed` if nothing could give it."""

    name: ModelName | None = None
    needed: bool = True
    variance: Positive = 0.8
    silent_after: Span = 5.0
    texts: list[Name] = Field(["EKF Failsafe", "EKF Failsafe: *", "EKF variance*"])
    recover_after: Duration | None = 10.0


class JammingSettings(Section):
    """Once every receiver has lost its fix together, `factor` has `rate_per_h` for the rest of the flight."""

    factor: ModelName | None = None
    rate_per_h: Positive = 0.02


class PitotSettings(Timing):
    """`names` are the pitots in the autopilot's order. `disagreement` is in m/s; half of the wind is added to it."""

    names: list[ModelName] = Field([])
    disagreement: Speed = 10.0
    fail_after: Duration | None = 4.0
    recover_after: Duration | None = 10.0


class ControlSettings(Timing):
    """`name` fails at a crash, a termination, a parachute's release, or a `tilt` in degrees on the rotors."""

    name: ModelName | None = None
    failsafe: ModelName | None = None
    tilt: Annotated[Number, within(10, 180)] = 75.0
    texts: list[Name] = Field(["Crash: *", "Crash detected*", "Terminating*", "*Attitude failure*", "Flight terminat*"])
    parachute_texts: list[Name] = Field(["Parachute*Released*", "Parachute*deployed*"])
    fail_after: Duration | None = 1.5
    recover_after: Duration | None = 5.0


class MonitorSettings(Section):
    motors: MotorSettings = MotorSettings()
    thrust: ThrustSettings = ThrustSettings()
    position: PositionSettings = PositionSettings()
    jamming: JammingSettings = JammingSettings()
    pitot: PitotSettings = PitotSettings()
    control: ControlSettings = ControlSettings()
