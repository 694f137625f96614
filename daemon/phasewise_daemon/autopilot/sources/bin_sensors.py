"""Turns the sampled records of a .bin log into what ArduPilot streams: motion, sensors, outputs and batteries.

Names and columns have changed between versions. Before 4.1, a second sensor had a type of its own, such as GPS2.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

from phasewise_daemon.autopilot.sources import downlink as bits
from phasewise_daemon.autopilot.sources.dataflash import Row
from phasewise_daemon.autopilot.sources.downlink import Downlink, short, unsigned, whole
from phasewise_daemon.autopilot.sources.reading import Reading

# Each record type, as its present name and the instance that its name stands for.
SAMPLED = {
    **{name: (name, 0) for name in ("ATT", "POS", "CTUN", "QTUN", "NTUN", "MOTB", "RCOU", "RCO2", "RCO3", "RCI2")},
    **{name: (name, 0) for name in ("GPS", "IMU", "MAG", "BARO", "ARSP", "BAT", "ESC", "VIBE", "XKF1", "XKF2", "XKF4")},
    **{f"{name}{number}": (name, number - 1) for name in ("IMU", "MAG") for number in (2, 3)},
    **{f"ESC{number}": ("ESC", number - 1) for number in range(1, 9)},
    **{name: (name, 0) for name in ("NKF1", "NKF2", "NKF4", "EKF1", "EKF2", "EKF4")},
    **{"GPS2": ("GPS", 1), "BAR2": ("BARO", 1), "BAR3": ("BARO", 2), "ASP2": ("ARSP", 1)},
    **{"CURR": ("BAT", 0), "CUR2": ("BAT", 1), "BAT2": ("BAT", 1)},
}
_INSTANCE_COLUMNS = ("I", "C", "Inst", "Instance", "IMU")
# A record that is older than this many seconds no longer says how things are.
_STALE = 2.5
_GPS_EPOCH, _WEEK, _LEAP_SECONDS = 315_964_800, 604_800, 18
_FIX_3D = 3
_EKF_FLAGS, _LOGGED_GLITCH, _SENT_GLITCH = 0x3FF, 1 << 14, 1 << 15
_THRUST_BOOST = 1  # A bit of MOTB.FailFlags.
_RC_VALID, _RC_FAILSAFE = 1, 2  # Bits of RCI2.Flags.
_CHARGE_OK, _CHARGE_UNHEALTHY = 1, 6  # MAV_BATTERY_CHARGE_STATE
_VOLTAGE_ONLY = 3  # BATT_MONITOR
_VTOL_MODES = range(17, 24)


def _first(row: Row, *columns: str, default: Any = math.nan) -> Any:
    for column in columns:
        if column in row:
            return row[column]
    return default


class BinSensors:
    """Holds the latest record of each sensor, and streams them. `charge_states` are the batteries' alarms."""

    def __init__(self, link: Downlink, parameters: Mapping[str, float], reading: Reading, *, plane: bool) -> None:
        self.charge_states: dict[int, int] = {}
        self.battery_failsafe = self.radio_failsafe = self.thrust_lost = False
        self._link, self._parameters, self._reading, self._plane = link, parameters, reading, plane
        self._latest: dict[str, dict[int, tuple[float, Row]]] = {name: {} for name, _ in SAMPLED.values()}
        self._height_above_barometer = 0.0
        self._esc_counts: dict[int, int] = {}
        self.parts: list[Callable[[], None]] = [
            *(self._position, self._estimator, self._control, self._receivers, self._health),
            *(self._pitots, self._batteries, self._outputs, self._escs),
        ]

    def hear(self, name: str, row: Row) -> None:
        name, instance = SAMPLED[name]
        self._latest[name][_first(row, *_INSTANCE_COLUMNS, default=instance)] = self._link.now, row

    def _all(self, name: str) -> dict[int, Row]:
        since = self._link.now - _STALE
        return {instance: row for instance, (when, row) in self._latest[name].items() if when >= since}

    def _one(self, name: str, instance: int = 0) -> Row:
        """Empty if there is none, or it is stale."""
        when, row = self._latest[name].get(instance, (-math.inf, {}))
        return row if when >= self._link.now - _STALE else {}

    def _position(self) -> None:
        motion, position = self._link.motion, self._one("POS")
        barometer = self._one("BARO").get("Alt")
        if position:
            motion.place, motion.altitude = (position["Lat"], position["Lng"]), position["Alt"]
        else:
            # Before version 3.3 there is no POS record.
            fixes = [row for row in self._all("GPS").values() if row["Status"] >= _FIX_3D and "RelAlt" in row]
            motion.place = (fixes[0]["Lat"], fixes[0]["Lng"]) if fixes else None
        if (height := _first(position, "RelHomeAlt", "RelAlt", default=None)) is not None:
            motion.height = height
            self._height_above_barometer = 0.0 if barometer is None else height - barometer
        elif barometer is not None:
            motion.height = barometer + self._height_above_barometer

    def _estimator(self) -> None:
        link, motion = self._link, self._link.motion
        order = "NXE" if self._parameters.get("AHRS_EKF_TYPE") == 2 else "XNE"
        family = next((f"{letter}KF" for letter in order if self._latest[f"{letter}KF4"]), "XKF")
        core = self._one(f"{family}4").get("PI", 0)
        status, state, wind = (self._one(f"{family}{part}", core) or self._one(f"{family}{part}") for part in "412")
        if state:
            motion.north, motion.east, motion.down = state["VN"], state["VE"], state["VD"]
        elif fix := self._one("GPS"):
            course = math.radians(short(fix["GCrs"]))
            motion.north, motion.east = fix["Spd"] * math.cos(course), fix["Spd"] * math.sin(course)
            motion.down = fix.get("VZ", 0.0)
        if wind.get("VWN") or wind.get("VWE"):
            north, east = wind["VWN"], wind["VWE"]
            link.send("WIND", direction=math.degrees(math.atan2(-east, -north)), speed=math.hypot(north, east))
        if "SS" in status:
            link.sensor(
                bits.AHRS, healthy=not status.get("FS") and not min(status["SV"], status["SP"], status["SH"]) > 1
            )
            glitch = family != "EKF" and status["SS"] & _LOGGED_GLITCH  # The first estimator had no such flag.
            link.send(
                "EKF_STATUS_REPORT",
                flags=status["SS"] & _EKF_FLAGS | (_SENT_GLITCH if glitch else 0),
                velocity_variance=status["SV"],
                pos_horiz_variance=status["SP"],
                pos_vert_variance=status["SH"],
                compass_variance=status.get("SM", max(status.get(f"SM{axis}", 0.0) for axis in "XYZ")),
                airspeed_variance=status.get("SVT", 0.0),
            )

    def _control(self) -> None:
        link, motion = self._link, self._link.motion
        attitude, tuning, navigation = self._one("ATT"), self._one("CTUN"), self._one("NTUN")
        throttle = _first(tuning, "ThO", "ThrOut", default=0.0)
        if self._plane:
            motion.throttle, motion.airspeed = throttle / 100, _first(tuning, "As", "Aspd")
            if (rotors := self._one("QTUN")) and (link.mode in _VTOL_MODES or not throttle):
                motion.throttle = _first(rotors, "ThO", "ThrOut", default=0.0)
            height_error = _first(navigation, "AltE", "AltErr", default=0.0)
        else:
            # Before version 3.4 the throttle is an integer, in thousandths.
            motion.throttle = throttle / 1000 if isinstance(throttle, int) else throttle
            motion.airspeed = math.hypot(motion.north, motion.east)
            height_error = tuning.get("DAlt", 0.0) - tuning.get("Alt", 0.0)
        if attitude:
            motion.heading = attitude["Yaw"]
            angles = {
                axis.lower(): math.radians((attitude[axis] + 180) % 360 - 180) for axis in ("Roll", "Pitch", "Yaw")
            }
            link.send("ATTITUDE", time_boot_ms=whole(link.now * 1000), **angles)
        if "DesRoll" in attitude:
            link.send(
                "NAV_CONTROLLER_OUTPUT",
                nav_roll=attitude["DesRoll"],
                nav_pitch=attitude["DesPitch"],
                alt_error=height_error,
                # ArduPlane sends this in cm/s, whatever MAVLink says.
                aspd_error=100 * _first(navigation, "AsE", "AspdE", "ArspdErr", default=0.0),
            )

    def _receivers(self) -> None:
        """A receiver that is lost leaves the log, but a link goes on reporting it without a fix."""
        link, fresh = self._link, self._all("GPS")
        for index, (_, row) in self._latest["GPS"].items():
            fix, satellites = (row["Status"], row["NSats"]) if index in fresh else (0, 0)
            link.receiver(index, fix, satellites, (row["Lat"], row["Lng"], row["Alt"]), row["Spd"], row["GCrs"])
            if fix >= _FIX_3D:
                week, milliseconds = _first(row, "GWk", "Week"), _first(row, "GMS", "TimeMS")
                self._reading.date(_GPS_EPOCH + week * _WEEK + milliseconds / 1000 - _LEAP_SECONDS, link.now)
        if self._latest["GPS"]:
            best = max((row["Status"] for row in fresh.values()), default=0)
            link.sensor(bits.GPS, present=best > 0, healthy=best >= _FIX_3D)

    def _health(self) -> None:
        link = self._link
        if imus := self._all("IMU").values():
            link.sensor(bits.GYRO, healthy=all(_first(row, "GH", "GyHlt", default=1) for row in imus))
            link.sensor(bits.ACCELEROMETER, healthy=all(_first(row, "AH", "AcHlt", default=1) for row in imus))
        if compass := self._one("MAG"):
            link.sensor(bits.COMPASS, healthy=_first(compass, "Health", "H", default=1))
        if barometers := self._all("BARO").values():
            link.sensor(bits.BAROMETER, healthy=all(_first(row, "Health", "H", default=1) for row in barometers))
        if (flags := self._one("RCI2").get("Flags")) is not None and (flags & _RC_VALID or flags & _RC_FAILSAFE):
            self.radio_failsafe = bool(flags & _RC_FAILSAFE)
        link.sensor(bits.RC_RECEIVER, healthy=not self.radio_failsafe)
        link.sensor(bits.MOTOR_OUTPUTS, healthy=True)
        if not self._plane:
            if (failures := self._one("MOTB").get("FailFlags")) is not None:
                self.thrust_lost = bool(failures & _THRUST_BOOST)
            link.sensor(bits.PROPULSION, healthy=not self.thrust_lost)
        if vibration := self._one("VIBE"):
            levels = {f"vibration_{axis.lower()}": vibration[f"Vibe{axis}"] for axis in "XYZ"}
            link.send("VIBRATION", clipping_0=_first(vibration, "Clip", "Clip0", default=0), **levels)

    def _pitots(self) -> None:
        link, pitots = self._link, self._all("ARSP")
        for index, row in pitots.items():
            healthy, used = _first(row, "H", "Health", default=1), row.get("U", 1)
            link.send("AIRSPEED", id=index, airspeed=row["Airspeed"], flags=(0 if healthy else 1) | (2 if used else 0))
            if index == _first(row, "Pri", "Primary", default=0):
                link.sensor(bits.PITOT, enabled=used, healthy=healthy)
                if healthy:
                    link.motion.airspeed = row["Airspeed"]

    def _batteries(self) -> None:
        link, packs = self._link, self._all("BAT")
        for index, row in packs.items():
            prefix = f"BATT{index + 1:X}_" if index else "BATT_"
            # Before version 3.4, volts and amperes are integers, in hundredths.
            volts, amperes = (each / 100 if isinstance(each, int) else each for each in (row["Volt"], row["Curr"]))
            used, capacity = row["CurrTot"], self._parameters.get(f"{prefix}CAPACITY", 0)
            charge = row["RemPct"] / 100 if "RemPct" in row else max(0.0, 1 - used / capacity) if capacity else math.nan
            if self._parameters.get(f"{prefix}MONITOR") == _VOLTAGE_ONLY or math.isnan(amperes) or not row.get("H", 1):
                amperes = used = charge = math.nan
            state = self.charge_states.get(index, _CHARGE_OK if row.get("H", 1) else _CHARGE_UNHEALTHY)
            link.battery(index, volts, amperes, used, charge, charge_state=state)
        if packs:
            monitors_work = all(row.get("H", 1) for row in packs.values())
            link.sensor(bits.BATTERY, healthy=monitors_work and not self.battery_failsafe and not self.charge_states)

    def _outputs(self) -> None:
        if "SERVO_OUTPUT_RAW" in self._link.wanted:
            columns = (each for name in ("RCOU", "RCO2", "RCO3") for each in self._one(name).items())
            # Before version 3.4, the columns are Ch1 or Chan1.
            self._link.outputs({int(name.lstrip("Chan")): pulse for name, pulse in columns if name.startswith("C")})

    def _escs(self) -> None:
        """As on a link, an ESC that has fallen silent shows zeros, and its count stops."""
        fresh = self._all("ESC")
        for first in range(0, 16, 4):
            slots = range(first, first + 4)
            if not any(slot in fresh for slot in slots):
                continue
            rows = [fresh.get(slot, {}) for slot in slots]
            for slot in fresh.keys() & slots:
                self._esc_counts[slot] = (self._esc_counts.get(slot, 0) + 1) % 65536
            self._link.send(
                f"ESC_TELEMETRY_{first + 1}_TO_{first + 4}",
                temperature=[whole(row.get("Temp", 0), 0, 0, 255) for row in rows],
                voltage=[unsigned(row.get("Volt", 0) * 100, 0) for row in rows],
                current=[unsigned(row.get("Curr", 0) * 100, 0) for row in rows],
                rpm=[unsigned(min(abs(row.get("RPM", 0)), 65534), 0) for row in rows],
                count=[self._esc_counts.get(slot, 0) for slot in slots],
            )
