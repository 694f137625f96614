"""Turns the sampled topics of a .ulg log into what PX4 streams: motion, sensors, outputs and batteries."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from phasewise_daemon.autopilot.sources import downlink as bits
from phasewise_daemon.autopilot.sources.downlink import Downlink, short, whole
from phasewise_daemon.autopilot.sources.px4_outputs import FIRST_MOTOR_FUNCTION, MOST_MOTORS, motor_output
from phasewise_daemon.autopilot.sources.reading import Reading
from phasewise_daemon.autopilot.sources.ulog_topics import UlogTopics

Fields = dict[str, Any]

_GPS = "fix_type satellites_used vel_m_s cog_rad time_utc_usec lat lon alt latitude_deg longitude_deg altitude_msl_m"
_WIND = "windspeed_north windspeed_east"
# The fields that are used, under the names of every version since 1.8.
SAMPLED = {
    "vehicle_local_position": "x y z vx vy vz xy_valid z_valid v_xy_valid z_global ref_alt",
    "vehicle_global_position": "lat lon alt lat_lon_valid",
    "vehicle_attitude": "q[]",
    "vehicle_attitude_setpoint": "q_d[] thrust_body[] thrust",
    "vehicle_thrust_setpoint": "xyz[]",
    "airspeed_validated": "calibrated_airspeed_m_s indicated_airspeed_m_s selected_airspeed_index airspeed_source",
    "airspeed": "indicated_airspeed_m_s",
    "sensor_gps": _GPS,
    "vehicle_gps_position": _GPS,
    "estimator_selector_status": "primary_instance",
    "estimator_status": "solution_status_flags vel_test_ratio pos_test_ratio hgt_test_ratio mag_test_ratio "
    "hdg_test_ratio tas_test_ratio pos_horiz_accuracy pos_vert_accuracy",
    "wind": _WIND,
    "wind_estimate": _WIND,
    "battery_status": "connected id voltage_v current_a discharged_mah remaining warning faults",
    "actuator_motors": "control[]",
    "actuator_outputs": "output[]",
    "esc_status": "esc_count esc_online_flags esc[].esc_rpm esc[].esc_voltage esc[].esc_current "
    "esc[].esc_temperature esc[].failures esc[].actuator_function",
    "sensors_status_imu": "accel_device_ids[] gyro_device_ids[] accel_healthy[] gyro_healthy[]",
    "vehicle_imu_status": "accel_vibration_metric gyro_vibration_metric accel_clipping[]",
    "vehicle_magnetometer": "",
    "vehicle_air_data": "",
}
# A sample that is older than this many seconds no longer says how things are. Some are logged once a second.
_STALE = 3.0
_FIX_3D = 3
_WARNING_CRITICAL, _LAST_WARNING = 2, 4  # battery_status.warning, which is one below MAV_BATTERY_CHARGE_STATE.
_ALL_FUNCTIONS = 1  # MAV_BATTERY_FUNCTION
_OUTPUTS_IN_A_PORT = 8


class UlogSensors:
    """Sends each sample's message as it comes, as PX4 does. `home_z` is home's place in the local frame."""

    def __init__(self, link: Downlink, topics: UlogTopics, reading: Reading) -> None:
        self.home_z: float | None = None
        self.battery_unhealthy = False
        self._link, self._reading = link, reading
        parameters: Mapping[str, float] = topics.parameters
        self._motors = [motor_output(parameters, number) for number in range(1, MOST_MOTORS + 1)]
        self._motor_count = whole(parameters.get("CA_ROTOR_COUNT", 0), 0, 0, MOST_MOTORS) or MOST_MOTORS
        self._uses_gps = bool(whole(parameters.get("EKF2_GPS_CTRL", parameters.get("EKF2_AID_MASK", 1))) & 1)
        self._heard: dict[str, float] = {}
        self._fixes: dict[int, tuple[float, int]] = {}
        self._thrusts: dict[int, float] = {}
        self._pulses: dict[int, float] = {}
        self._warnings: dict[int, int] = {}
        self._estimator = 0
        self._resting_z: float | None = None
        self._has_thrust_topic = topics.has("vehicle_thrust_setpoint")
        handlers: dict[str, Callable[[int, Fields], None]] = {
            "vehicle_local_position": self._local_position,
            "vehicle_global_position": self._global_position,
            "vehicle_attitude": self._attitude,
            "vehicle_attitude_setpoint": self._attitude_setpoint,
            "vehicle_thrust_setpoint": self._thrust_setpoint,
            "airspeed_validated" if topics.has("airspeed_validated") else "airspeed": self._airspeed,
            "sensor_gps" if topics.has("sensor_gps") else "vehicle_gps_position": self._receiver,
            "estimator_selector_status": self._estimator_selector,
            "estimator_status": self._estimator_status,
            "wind" if topics.has("wind") else "wind_estimate": self._wind,
            "battery_status": self._battery,
            "esc_status": self._escs,
            "sensors_status_imu": self._imus,
            "vehicle_imu_status": self._vibration,
            "vehicle_magnetometer": lambda _instance, _fields: self._hear("compass"),
            "vehicle_air_data": lambda _instance, _fields: self._hear("barometer"),
        }
        outputs = {"actuator_motors": self._motor_thrusts, "actuator_outputs": self._raw_outputs}
        name = "actuator_motors" if topics.has("actuator_motors") else "actuator_outputs"
        self.handlers = handlers | {name: outputs[name]}

    def age(self) -> None:
        """Takes account of the topics that have fallen silent."""
        link = self._link
        if not self._is_fresh("position"):
            link.motion.place = None
        for bit, name in ((bits.COMPASS, "compass"), (bits.BAROMETER, "barometer")):
            if name in self._heard:
                link.sensor(bit, healthy=self._is_fresh(name))
        if self._fixes:
            has_fix = any(fix >= _FIX_3D and link.now - when <= _STALE for when, fix in self._fixes.values())
            link.sensor(bits.GPS, enabled=self._uses_gps, healthy=has_fix)
        if self._warnings:
            drained = max(self._warnings.values()) >= _WARNING_CRITICAL
            link.sensor(bits.BATTERY, healthy=self._is_fresh("battery") and not drained and not self.battery_unhealthy)

    def _hear(self, name: str) -> None:
        self._heard[name] = self._link.now

    def _is_fresh(self, name: str) -> bool:
        return self._link.now - self._heard.get(name, -math.inf) <= _STALE

    def _local_position(self, _instance: int, fields: Fields) -> None:
        link, motion = self._link, self._link.motion
        if self._resting_z is None or not link.armed:
            self._resting_z = fields["z"]
        if fields["z_valid"]:
            motion.height = (self._resting_z if self.home_z is None else self.home_z) - fields["z"]
            motion.down = fields["vz"]
            if motion.place is None:
                motion.altitude = (fields["ref_alt"] if fields["z_global"] else 0.0) - fields["z"]
        motion.north, motion.east = (fields["vx"], fields["vy"]) if fields["v_xy_valid"] else (0.0, 0.0)
        if fields["xy_valid"]:
            link.send("LOCAL_POSITION_NED", **{name: fields[name] for name in ("x", "y", "z", "vx", "vy", "vz")})

    def _global_position(self, _instance: int, fields: Fields) -> None:
        motion = self._link.motion
        motion.place = (fields["lat"], fields["lon"]) if fields.get("lat_lon_valid", True) else None
        motion.altitude = fields["alt"]
        self._hear("position")

    def _attitude(self, _instance: int, fields: Fields) -> None:
        roll, pitch, yaw = _euler_angles(fields, "q")
        self._link.motion.heading = math.degrees(yaw)
        self._link.send("ATTITUDE", time_boot_ms=whole(self._link.now * 1000), roll=roll, pitch=pitch, yaw=yaw)

    def _attitude_setpoint(self, _instance: int, fields: Fields) -> None:
        if not self._has_thrust_topic:
            body = (fields.get(f"thrust_body[{axis}]", 0.0) for axis in range(3))
            self._link.motion.throttle = fields["thrust"] if "thrust" in fields else math.hypot(*body)
        if "q_d[0]" in fields and "NAV_CONTROLLER_OUTPUT" in self._link.wanted:
            roll, pitch, _ = _euler_angles(fields, "q_d")
            self._link.send("NAV_CONTROLLER_OUTPUT", nav_roll=math.degrees(roll), nav_pitch=math.degrees(pitch))

    def _thrust_setpoint(self, instance: int, fields: Fields) -> None:
        """A VTOL has one for its rotors and one for its wing."""
        self._thrusts[instance] = math.hypot(*fields.values())
        self._link.motion.throttle = max(self._thrusts.values()) if self._link.armed else 0.0

    def _airspeed(self, instance: int, fields: Fields) -> None:
        if instance == 0:
            link = self._link
            calibrated = "calibrated_airspeed_m_s"
            link.motion.airspeed = fields[calibrated if calibrated in fields else "indicated_airspeed_m_s"]
            # Sources 1 to 3 are pitots. The others are estimates.
            measured = fields.get("airspeed_source", fields.get("selected_airspeed_index", 1)) in (1, 2, 3)
            if measured:
                self._hear("pitot")
            if "pitot" in self._heard:
                link.sensor(bits.PITOT, healthy=measured)

    def _receiver(self, instance: int, fields: Fields) -> None:
        link, fix = self._link, fields["fix_type"]
        if "latitude_deg" in fields:
            place = fields["latitude_deg"], fields["longitude_deg"], fields["altitude_msl_m"]
        else:
            place = fields["lat"] / 1e7, fields["lon"] / 1e7, fields["alt"] / 1e3
        link.receiver(
            instance, fix, fields["satellites_used"], place, fields["vel_m_s"], math.degrees(fields["cog_rad"])
        )
        self._fixes[instance] = link.now, fix
        self._reading.date(fields["time_utc_usec"] / 1e6, link.now)

    def _estimator_selector(self, _instance: int, fields: Fields) -> None:
        self._estimator = fields["primary_instance"]

    def _estimator_status(self, instance: int, fields: Fields) -> None:
        if instance == self._estimator:
            self._link.send(
                "ESTIMATOR_STATUS",
                flags=fields["solution_status_flags"],
                vel_ratio=fields["vel_test_ratio"],
                pos_horiz_ratio=fields["pos_test_ratio"],
                pos_vert_ratio=fields["hgt_test_ratio"],
                mag_ratio=fields.get("hdg_test_ratio", fields.get("mag_test_ratio", math.nan)),
                tas_ratio=fields["tas_test_ratio"],
                pos_horiz_accuracy=fields["pos_horiz_accuracy"],
                pos_vert_accuracy=fields["pos_vert_accuracy"],
            )

    def _wind(self, instance: int, fields: Fields) -> None:
        if instance == 0:
            self._link.send("WIND_COV", wind_x=fields["windspeed_north"], wind_y=fields["windspeed_east"])

    def _battery(self, instance: int, fields: Fields) -> None:
        if not fields.get("connected", True):
            return
        index = (fields.get("id") or instance + 1) - 1
        self._warnings[index] = warning = fields["warning"] if fields["warning"] <= _LAST_WARNING else 0
        self._hear("battery")
        amperes, used, charge = (
            each if each >= 0 else math.nan
            for each in (fields["current_a"], fields["discharged_mah"], fields["remaining"])
        )
        states = {
            "battery_function": _ALL_FUNCTIONS,
            "charge_state": warning + 1,
            "fault_bitmask": fields.get("faults", 0),
        }
        self._link.battery(index, fields["voltage_v"], amperes, used, charge, **states)

    def _motor_thrusts(self, instance: int, fields: Fields) -> None:
        """The thrusts that were asked for, as outputs. A motor that is stopped has NaN."""
        if instance == 0 and "SERVO_OUTPUT_RAW" in self._link.wanted:
            pulses = {}
            for motor, thrust in zip(self._motors[: self._motor_count], fields.values(), strict=False):
                least, most = motor.pwm
                share = min(thrust, 1.0) if thrust > 0 and self._link.armed else 0.0
                pulses[motor.channel] = least + share * (most - least)
            self._link.outputs(pulses)

    def _raw_outputs(self, instance: int, fields: Fields) -> None:
        pulses = list(fields.values())[:_OUTPUTS_IN_A_PORT]
        self._pulses.update(enumerate(pulses, 1 + instance * _OUTPUTS_IN_A_PORT))
        if instance == 0:
            self._link.outputs({channel: pulse for channel, pulse in self._pulses.items() if channel <= 16})

    def _escs(self, _instance: int, fields: Fields) -> None:
        slots = {}
        for index in range(fields["esc_count"]):
            if f"esc[{index}].esc_rpm" in fields:
                motor = fields.get(f"esc[{index}].actuator_function", 0) - FIRST_MOTOR_FUNCTION
                slots[self._motors[motor].esc - 1 if 0 <= motor < MOST_MOTORS else index] = index
        for first in sorted({slot - slot % 4 for slot in slots}):
            indices = [slots.get(slot) for slot in range(first, first + 4)]
            rpm, volts, amperes, celsius, failures = (
                [fields.get(f"esc[{index}].{name}", 0) for index in indices]
                for name in ("esc_rpm", "esc_voltage", "esc_current", "esc_temperature", "failures")
            )
            online = fields.get("esc_online_flags", -1)
            self._link.send("ESC_STATUS", index=first, rpm=rpm, voltage=volts, current=amperes)
            self._link.send(
                "ESC_INFO",
                index=first,
                count=max(slots) + 1,
                info=sum((online >> index & 1) << bit for bit, index in enumerate(indices) if index is not None),
                failure_flags=failures,
                temperature=[short(each * 100, 32767) for each in celsius],
            )

    def _imus(self, _instance: int, fields: Fields) -> None:
        for bit, name in ((bits.GYRO, "gyro"), (bits.ACCELEROMETER, "accel")):
            fitted = [index for index in range(4) if fields.get(f"{name}_device_ids[{index}]")]
            self._link.sensor(bit, healthy=all(fields.get(f"{name}_healthy[{index}]", True) for index in fitted))

    def _vibration(self, instance: int, fields: Fields) -> None:
        if instance == 0:
            clipping = {f"clipping_{axis}": fields.get(f"accel_clipping[{axis}]", 0) for axis in range(3)}
            levels = {"vibration_y": fields["gyro_vibration_metric"], "vibration_z": fields["accel_vibration_metric"]}
            self._link.send("VIBRATION", **levels, **clipping)


def _euler_angles(fields: Fields, name: str) -> tuple[float, float, float]:
    """Roll, pitch and yaw in radians, of a quaternion whose scalar comes first."""
    w, x, y, z = fields[f"{name}[0]"], fields[f"{name}[1]"], fields[f"{name}[2]"], fields[f"{name}[3]"]
    return (
        math.atan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y)),
        math.asin(max(-1.0, min(1.0, 2 * (w * y - z * x)))),
        math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z)),
    )
