"""The lifting motors: their outputs, their speed controllers' telemetry, and the autopilot's own word."""

import math
import re
from statistics import fmean, median

from phasewise.plan.items import ARDUPILOT
from phasewise_daemon.autopilot.airframe import Airframe
from phasewise_daemon.autopilot.map_file import SENSORS
from phasewise_daemon.autopilot.modes import AEROBATIC
from phasewise_daemon.autopilot.monitors.balance import Balance, Imbalance, thrust_of
from phasewise_daemon.autopilot.monitors.settings import LiftMotor, MotorSettings
from phasewise_daemon.autopilot.monitors.verdict import Reporter, Signal, Urgency, Verdict, first_match
from phasewise_daemon.autopilot.state import VehicleState

_BITS = ("PROPULSION", "MOTOR_OUTPUTS")  # ArduPilot's, and PX4's.
_ARDUPILOT_IDLE = 0.15  # MOT_SPIN_MIN
_CARRYING = 0.12  # The least mean thrust at which the rotors are flying the aircraft.
_FULL = 0.95
_TURNING = 300  # rpm
_FRESH = 2.0
_QUICKLY = 1.0
_TEXT_HOLDS = 5.0


def layout_of(airframe: Airframe) -> tuple[list[LiftMotor], tuple[float, float]]:
    """An airframe's lifting motors as a map lists them, without names, and their outputs at idle and full thrust."""
    motors = airframe.lift_motors
    if not motors:
        return [], MotorSettings().pwm
    wired = all(motor.channel for motor in motors)
    each = [
        LiftMotor(
            number=motor.number,
            output=motor.channel if wired else None,
            esc=motor.esc,
            forward=round(motor.forward, 2) + 0.0,
            right=round(motor.right, 2) + 0.0,
            spin=motor.spin,
            pushes=motor.pushes,
        )
        for motor in motors
    ]
    (low, high), idle = motors[0].pwm, _ARDUPILOT_IDLE if airframe.autopilot == "ardupilot" else 0.0
    full = round(low + (high - low) * motors[0].limit)
    return each, (min(round(low + (high - low) * idle), full - 1), full)


class MotorMonitor:
    """Judges each lifting motor, the lift of them all, and their supply."""

    def __init__(self, settings: MotorSettings, reporter: Reporter) -> None:
        self._settings, self._reporter = settings, reporter
        self._verdicts: dict[int, Verdict] = {}
        self._lift = reporter.verdict("lift", [settings.lift], "too little lift", Urgency.PROPULSION, settings)
        self._supply = reporter.verdict("motor supply", settings.supply)
        self._named: dict[int, tuple[float, str]] = {}
        self._bits_worked: set[str] = set()
        self._looked: float | None = None
        self._weak: tuple[int, float] | None = None  # Which motor has seemed weak, and since when.
        self._use([motor for motor in settings.each if motor.output or motor.esc], settings.pwm)

    @property
    def needs_layout(self) -> bool:
        """Whether the map leaves it to the vehicle's parameters to say where the motors are."""
        return not any(motor.output or motor.esc for motor in self._settings.each)

    @property
    def cause(self) -> str | None:
        """The pilot's words for what has failed, if anything."""
        return next((verdict.cause for verdict in (*self._verdicts.values(), self._lift) if verdict.failed), None)

    def are_turning(self, vehicle: VehicleState) -> bool:
        """Whether the outputs ask for thrust of a motor that only lifts."""
        return any(
            thrust and not motor.pushes for thrust, motor in zip(self._thrusts(vehicle), self._motors, strict=False)
        )

    def adopt(self, airframe: Airframe) -> None:
        self._use(*layout_of(airframe))

    def new_flight(self) -> None:
        self._balance = Balance(self._motors)
        for verdict in (self._lift, *self._verdicts.values()):
            verdict.clear()

    def look(self, vehicle: VehicleState, *, hovers: bool, upset: bool, has_wing: bool) -> None:
        """It `hovers` while the rotors alone carry it. With speed, a wing's own moments would look like a fault."""
        seconds, self._looked = min(vehicle.now - (self._looked or vehicle.now), 1.0), vehicle.now
        thrusts = self._thrusts(vehicle)
        steady = vehicle.clear_of_ground and hovers and len(thrusts) > 2 and fmean(thrusts) >= _CARRYING
        judged = steady and vehicle.mode not in AEROBATIC
        imbalance = self._balance.imbalance(thrusts, upset=upset) if judged else None
        # A tail in a crosswind takes roll and yaw together, as a weak motor does.
        sees_weakness = self._balance.is_trimmed and not has_wing
        is_weak = imbalance is not None and sees_weakness and imbalance.share > self._settings.weak_share
        if imbalance is None or not is_weak or self._weak is None or self._weak[0] != imbalance.index:
            self._weak = (imbalance.index, vehicle.now) if imbalance and is_weak else None
        if imbalance and not is_weak and imbalance.share < self._settings.lost_share and not self.cause:
            self._balance.learn(thrusts, seconds)
        bit = self._bit(vehicle)
        self._read_texts(vehicle, thrusts, bit)
        numbers = {motor.number: index for index, motor in enumerate(self._motors)}
        for number in sorted({*numbers, *self._named, *self._verdicts}):
            self._judge(number, numbers.get(number), vehicle, thrusts, imbalance, bit, quickly=upset)
        self._judge_lift(vehicle, thrusts if hovers and vehicle.clear_of_ground else [])
        carried = hovers and vehicle.clear_of_ground and vehicle.climb > -2 * self._settings.sink
        doubted = any(each.doubted for each in self._verdicts.values()) or self._lift.doubted
        self._supply.see(carried and not doubted and not upset)

    def _use(self, motors: list[LiftMotor], pwm: tuple[float, float]) -> None:
        self._motors, self._pwm, self._balance = motors, pwm, Balance(motors)

    def _verdict(self, number: int) -> Verdict:
        """A motor that the map does not list is put down to the first that it does."""
        if number not in self._verdicts:
            names = {motor.number: motor.name for motor in self._settings.each}
            name = names.get(number, next(iter(names.values()), None))
            label = f"motor {number}"
            self._verdicts[number] = self._reporter.verdict(label, [name], "", Urgency.PROPULSION, self._settings)
            # A dead motor shows without a break, and the peaks of lively flying must not add up to one.
            self._verdicts[number].forgives_after = _QUICKLY
        return self._verdicts[number]

    def _thrusts(self, vehicle: VehicleState) -> list[float]:
        """What each motor is asked for, or nothing unless all are known."""
        if not vehicle.fresh("SERVO_OUTPUT_RAW", _FRESH) or any(m.output not in vehicle.outputs for m in self._motors):
            return []
        return [thrust_of(vehicle.outputs[motor.output or 0], self._pwm) for motor in self._motors]

    def _bit(self, vehicle: VehicleState) -> bool | None:
        """What SYS_STATUS says of the motors. A bit that has never been healthy is a constant, and says nothing."""
        name = _BITS[vehicle.autopilot != ARDUPILOT]
        healthy = vehicle.sensor(SENSORS[name])
        if healthy:
            self._bits_worked.add(name)
        return healthy if vehicle.airborne and name in self._bits_worked else None

    def _read_texts(self, vehicle: VehicleState, thrusts: list[float], bit: bool | None) -> None:
        """Keeps the autopilot's word against each motor. Where it names none, the one that works hardest is meant."""
        now = vehicle.now
        text = first_match(vehicle.texts, self._settings.texts) if vehicle.armed else None
        named = re.search(r"\d+", text or "")
        suspects = [number for number, verdict in self._verdicts.items() if verdict.failed] or list(self._named)
        hardest = self._motors[thrusts.index(max(thrusts))].number if thrusts else None
        number = int(named[0]) if named and 1 <= int(named[0]) <= 32 else next(iter(suspects), hardest or 1)
        doubt = "" if named or thrusts else " (which motor is not known)"
        if text:
            self._named = {each: word for each, word in self._named.items() if word[1].startswith("the autopilot says")}
            self._named[number] = now + _TEXT_HOLDS, f'the autopilot says "{text}"{doubt}'
        elif bit is False and self._named.get(number, (-math.inf,))[0] <= now:
            self._named[number] = now, f"the autopilot calls its propulsion unhealthy{doubt}"
        self._named = {each: word for each, word in self._named.items() if word[0] >= now}

    def _judge(
        self,
        number: int,
        index: int | None,
        vehicle: VehicleState,
        thrusts: list[float],
        imbalance: Imbalance | None,
        bit: bool | None,
        *,
        quickly: bool,
    ) -> None:
        verdict, limit = self._verdict(number), self._settings.lost_share
        share = None if imbalance is None or index is None else imbalance.share * (imbalance.index == index)
        lost = None if share is None else Signal("thrust that seems to be missing", 100 * share, 100 * limit, "%")
        speed = None if index is None else self._speed(index, vehicle, thrusts)
        signals = [each for each in (lost, speed) if each]
        weak_for = vehicle.now - self._weak[1] if self._weak and self._weak[0] == index else 0.0
        if word := self._named.get(number):
            verdict.fault(word[1], *signals, wait=0.0 if word[0] > vehicle.now else _QUICKLY)
        elif index is not None and vehicle.armed and self._motors[index].esc in vehicle.stalled:
            verdict.fault("its speed controller flags a failure", *signals, wait=_QUICKLY)
        elif speed and speed.is_bad:
            verdict.fault(f"turns at {speed.value:.0f}% of the others' speed", *signals, wait=_QUICKLY)
        elif lost and (lost.is_bad or weak_for >= self._settings.weak_after) and imbalance and index is not None:
            pulses = [vehicle.outputs[motor.output or 0] for motor in self._motors]
            above = pulses[index] - fmean(pulses[:index] + pulses[index + 1 :])
            evidence = f"output {'at its limit, ' * imbalance.saturated}{above:.0f} us above the others"
            if weak_for >= self._settings.weak_after:
                verdict.fault(f"{evidence} for {weak_for:.0f} s", *signals, wait=0.0)
            else:
                verdict.fault(evidence, *signals, wait=_QUICKLY / 2 if quickly else None)
        elif lost:
            # A dead motor is not always the one with the highest demand, so a failure ends only once all are even.
            even = imbalance is not None and imbalance.share < self._settings.weak_share / 2 and not imbalance.saturated
            verdict.see(even or not verdict.failed, *signals)
        else:
            verdict.see(bool(speed) or (bool(bit) and verdict.doubted and not thrusts), *signals)

    def _speed(self, index: int, vehicle: VehicleState, thrusts: list[float]) -> Signal | None:
        """Its speed beside the others', while it is asked for thrust. An ESC that says nothing new is not judged."""
        readings = [vehicle.escs.get(motor.esc or 0) for motor in self._motors]
        speeds = [each.rpm if each and vehicle.now - each.t <= _FRESH else None for each in readings]
        own, others = speeds[index], [each for at, each in enumerate(speeds) if at != index and each is not None]
        asked = thrusts[index] >= max(_CARRYING, median(thrusts) / 2) if thrusts else vehicle.clear_of_ground
        if own is None or not others or not asked or not vehicle.armed or median(others) < _TURNING:
            return None
        return Signal(
            "speed beside the others'", 100 * own / median(others), 100 * self._settings.least_rpm, "%", "below"
        )

    def _judge_lift(self, vehicle: VehicleState, thrusts: list[float]) -> None:
        if not thrusts:
            self._lift.see(None)
            return
        demand = Signal("mean demand of the motors", 100 * fmean(thrusts), 100 * _FULL, "%")
        if demand.is_bad and vehicle.climb < -self._settings.sink:
            self._lift.fault(f"sinks at {-vehicle.climb:.1f} m/s with every motor at its limit", demand)
        else:
            self._lift.see(not any(each.doubted for each in self._verdicts.values()), demand)
