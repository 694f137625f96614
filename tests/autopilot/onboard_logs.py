"""Writes ArduPilot .bin and PX4 .ulg logs, and a quadcopter's flight of any length in all three formats."""

import math
import struct
from dataclasses import dataclass
from pathlib import Path

from pymavlink.DFReader import FORMAT_TO_STRUCT

from phasewise_daemon.autopilot.sources import open_log
from phasewise_daemon.autopilot.sources.dialect import mavlink2

SHARED = Path(__file__).parents[3] / "shared"
HOME = (47.0, 8.0, 400.0)
BOOT = 100.0
# As ArduPilot 4.5 defines them, less the last columns of some. Each begins with TimeUS.
DEFINITIONS = {
    "PARM": ("Nf", "Name,Value"),
    "MSG": ("Z", "Message"),
    "MODE": ("MBB", "Mode,ModeNum,Rsn"),
    "ARM": ("BIBB", "ArmState,ArmChecks,Forced,Method"),
    "EV": ("B", "Id"),
    "ERR": ("BB", "Subsys,ECode"),
    "ORGN": ("BLLe", "Type,Lat,Lng,Alt"),
    "CMD": ("HHHffffLLfB", "CTot,CNum,CId,Prm1,Prm2,Prm3,Prm4,Lat,Lng,Alt,Frame"),
    "RALY": ("BBLLh", "Tot,Seq,Lat,Lng,Alt"),
    "POS": ("LLfff", "Lat,Lng,Alt,RelHomeAlt,RelOriginAlt"),
    "ATT": ("ccccCC", "DesRoll,Roll,DesPitch,Pitch,DesYaw,Yaw"),
    "CTUN": ("fffff", "ThI,ThO,DAlt,Alt,As"),
    "QTUN": ("ff", "ThI,ThO"),
    "GPS": ("BBIHBcLLeffffB", "I,Status,GMS,GWk,NSats,HDop,Lat,Lng,Alt,Spd,GCrs,VZ,Yaw,U"),
    "IMU": ("BffffffIIfBBHH", "I,GyrX,GyrY,GyrZ,AccX,AccY,AccZ,EG,EA,T,GH,AH,GHz,AHz"),
    "MAG": ("BhhhB", "I,MagX,MagY,MagZ,Health"),
    "BARO": ("BffB", "I,Alt,Press,Health"),
    "ARSP": ("BfBBB", "I,Airspeed,U,H,Pri"),
    "BAT": ("BfffffcfBB", "Inst,Volt,VoltR,Curr,CurrTot,EnrgTot,Temp,Res,RemPct,H"),
    "RCOU": ("H" * 14, ",".join(f"C{channel}" for channel in range(1, 15))),
    "MOTB": ("fB", "LiftMax,FailFlags"),
    "ESC": ("Bffffc", "Instance,RPM,RawRPM,Volt,Curr,Temp"),
    "VIBE": ("BfffI", "IMU,VibeX,VibeY,VibeZ,Clip"),
    "XKF1": ("Bfff", "C,VN,VE,VD"),
    "XKF2": ("Bcc", "C,VWN,VWE"),
    "XKF4": ("BcccccHIb", "C,SV,SP,SH,SM,SVT,FS,SS,PI"),
    "STAT": ("BfBBB", "isFlying,isFlyProb,Armed,Safety,Crash"),
    "RATE": ("f" * 12, ",".join(f"R{index}" for index in range(12))),
}


class BinFile:
    """A column that is not given is 0."""

    def __init__(self, firmware="ArduCopter V4.5.7 (2a3dc4b7)", mode=3, **parameters):
        self.data = bytearray()
        self.boot = self.latest = BOOT
        self._types = {}
        self._define(0x80, "FMT", "BBnNZ", "Type,Length,Name,Format,Columns")
        for number, (name, (codes, columns)) in enumerate(DEFINITIONS.items(), 1):
            self._define(number, name, f"Q{codes}", f"TimeUS,{columns}")
        for name, value in parameters.items():
            self.add(0, "PARM", Name=name, Value=value)
        self.add(0, "MSG", Message=firmware).add(0, "MODE", Mode=mode, ModeNum=mode)

    def _define(self, number, name, codes, columns):
        layout = struct.Struct("<" + "".join(FORMAT_TO_STRUCT[code][0] for code in codes))
        self._types[name] = number, layout, [*zip(columns.split(","), map(FORMAT_TO_STRUCT.get, codes), strict=True)]
        texts = name.encode(), codes.encode(), columns.encode()
        self.data += b"\xa3\x95\x80" + struct.pack("<BB4s16s64s", number, layout.size + 3, *texts)

    def add(self, t, name, **values):
        number, layout, columns = self._types[name]
        self.latest = self.boot + t
        values["TimeUS"] = round(self.latest * 1e6)
        packed = []
        for column, (_, factor, kind) in columns:
            value = values.pop(column, "" if kind is str else 0)
            packed.append(value.encode() if kind is str else round(value / factor) if factor else value)
        assert not values
        self.data += bytes([0xA3, 0x95, number]) + layout.pack(*packed)
        return self

    def save(self, path):
        path.write_bytes(self.data)
        return path


class UlogFile:
    """A topic's first sample defines its fields: a float is a double, a list an array, and a list of dicts nested."""

    def __init__(self, **parameters):
        self._definitions, self._samples = bytearray(), bytearray()
        self._formats, self._ids = set(), {}
        for name, value in parameters.items():
            key, code = (f"int32_t {name}", "i") if isinstance(value, int) else (f"float {name}", "f")
            self._definitions += self._record("P", bytes([len(key)]) + key.encode() + struct.pack(f"<{code}", value))

    @staticmethod
    def _record(kind, body):
        return struct.pack("<HB", len(body), ord(kind)) + body

    def _type(self, name, value):
        if isinstance(value, list):
            return f"{self._type(name, value[0])}[{len(value)}]"
        if not isinstance(value, dict):
            return "double" if isinstance(value, float) else "uint64_t" if name == "timestamp" else "int64_t"
        if name not in self._formats:
            self._formats.add(name)
            fields = "".join(f"{self._type(field, each)} {field};" for field, each in value.items())
            self._definitions += self._record("F", f"{name}:{fields}".encode())
        return name

    def _packed(self, value):
        if isinstance(value, list | dict):
            return b"".join(map(self._packed, value.values() if isinstance(value, dict) else value))
        return struct.pack("<d" if isinstance(value, float) else "<q", value)

    def add(self, t, name, instance=0, **fields):
        fields = {"timestamp": round((BOOT + t) * 1e6), **fields}
        if (name, instance) not in self._ids:
            self._type(name, fields)
            self._ids[name, instance] = len(self._ids)
            self._samples += self._record("A", struct.pack("<BH", instance, self._ids[name, instance]) + name.encode())
        self._samples += self._record("D", struct.pack("<H", self._ids[name, instance]) + self._packed(fields))
        return self

    def say(self, t, text, level=6):
        self._samples += self._record("L", struct.pack("<BQ", 48 + level, round((BOOT + t) * 1e6)) + text.encode())
        return self

    def sync(self):
        self._samples += self._record("S", bytes.fromhex("2f731320250cbb12"))

    def save(self, path):
        path.write_bytes(
            b"ULog\x01\x12\x35\x01" + struct.pack("<Q", round(BOOT * 1e6)) + self._definitions + self._samples
        )
        return path


@dataclass(frozen=True)
class Moment:
    """Of a flight that climbs to 20 m, flies north and back at 5 m/s, and lands 2 s before its log ends."""

    t: float
    length: float

    @property
    def armed(self):
        return self.t < self.length - 1

    @property
    def item(self):
        return 1 if self.t < 10 else 2 if self.t < 10 + self.leg else 3 if self.t < 10 + 2 * self.leg else 4

    @property
    def leg(self):
        return (self.length - 32) / 2

    @property
    def height(self):
        return max(0.0, min(2 * self.t, 20.0, self.length - 2 - self.t))

    @property
    def north(self):
        return 5 * max(0.0, self.leg - abs(self.t - 10 - self.leg))

    @property
    def velocity(self):
        return {1: (0.0, -2.0), 2: (5.0, 0.0), 3: (-5.0, 0.0), 4: (0.0, 1.0 if self.height else 0.0)}[self.item]

    @property
    def latitude(self):
        return HOME[0] + self.north / 111_195

    @property
    def charge(self):
        return 1 - 0.5 * self.t / max(self.length, 1200)

    def target(self, item):
        """The item's command, latitude and height."""
        far = Moment(10 + self.leg, self.length).latitude
        return {1: (22, HOME[0], 20.0), 2: (16, far, 20.0), 3: (16, HOME[0], 20.0), 4: (21, HOME[0], 0.0)}[item]


def copter_bin(seconds, *, bulk=False, trouble=None, after=None):
    """`bulk` adds the fast records that no link carries, to the 30 kB a second of a real log.

    `trouble(log, t)` writes first at each step, so its records are those that count. `after` is a log to go on with.
    """
    log = after or BinFile(FRAME_CLASS=1, FRAME_TYPE=1, BATT_MONITOR=4, BATT_CAPACITY=10_000, WPNAV_SPEED=500)
    if after:
        log.boot = log.latest + 20
        log.add(0, "EV", Id=10)
    log.add(0, "ORGN", Type=1, Lat=HOME[0], Lng=HOME[1], Alt=HOME[2])
    log.add(0, "CMD", CTot=5, CId=16, Lat=HOME[0], Lng=HOME[1], Alt=HOME[2])

    def command(t, item):
        number, latitude, height = Moment(t, seconds).target(item)
        log.add(t, "CMD", CTot=5, CNum=item, CId=number, Lat=latitude, Lng=HOME[1], Alt=height, Frame=3)

    for item in range(1, 5):
        command(0, item)
    last = None
    for step in range(seconds * 10):
        now = Moment(t := step / 10, seconds)
        place, (north, down) = {"Lat": now.latitude, "Lng": HOME[1], "Alt": HOME[2] + now.height}, now.velocity
        if trouble:
            trouble(log, t)
        if last != (last := now.item):
            command(t, now.item)
        if event := {1: 28, seconds * 10 - 20: 18, seconds * 10 - 10: 11}.get(step):
            log.add(t, "EV", Id=event)
        pulse = 1500 + round(20 * math.sin(t)) if now.armed else 1000
        log.add(t, "POS", **place, RelHomeAlt=now.height).add(t, "ATT", DesPitch=-5, Pitch=-4, Yaw=180 * (north < 0))
        log.add(t, "CTUN", ThO=0.4 * now.armed).add(t, "RCOU", C1=pulse, C2=pulse, C3=pulse, C4=pulse)
        log.add(t, "XKF1", VN=north, VD=down).add(t, "XKF4", SV=0.1, SP=0.1, SH=0.1, SM=0.1, SS=0x1A37F)
        log.add(
            t,
            "BAT",
            Volt=13 + 3.8 * now.charge,
            Curr=15,
            CurrTot=1e4 * (1 - now.charge),
            RemPct=int(100 * now.charge),
            H=1,
        )
        log.add(
            t, "GPS", Status=3, GWk=2356, GMS=step * 100, NSats=14, Spd=abs(north), GCrs=180 * (north < 0), U=1, **place
        )
        log.add(t, "MAG", Health=1).add(t, "BARO", Alt=now.height, Health=1).add(t, "VIBE", VibeZ=5).add(t, "MOTB")
        for index in range(8 if bulk else 1):
            log.add(t + index / 80, "IMU", I=index % 3, GH=1, AH=1)
        for index in range(4):
            log.add(t, "ESC", Instance=index, RPM=5000 * now.armed, Volt=16, Curr=3.75 * now.armed)
        for index in range(36 * bulk):
            log.add(t + index / 400, "RATE")
    return log


def copter_ulog(seconds, *, bulk=False):
    corners = [(1, 1, 1), (-1, -1, 1), (1, -1, -1), (-1, 1, -1)]
    rotors = {
        f"CA_ROTOR{index}_{name}": value * scale
        for index, corner in enumerate(corners)
        for name, value, scale in zip(("PX", "PY", "KM"), corner, (0.2, 0.2, 0.05), strict=True)
    }
    log = UlogFile(MAV_TYPE=2, CA_AIRFRAME=0, CA_ROTOR_COUNT=4, **rotors)
    log.add(0, "home_position", lat=HOME[0], lon=HOME[1], alt=HOME[2], z=0.0, valid_hpos=1, valid_lpos=1)
    ratios = {f"{name}_test_ratio": 0.1 for name in ("vel", "pos", "hgt", "hdg", "tas")}
    last = None
    for step in range(seconds * 10):
        now = Moment(t := step / 10, seconds)
        (north, down), altitude = now.velocity, HOME[2] + now.height
        if step % 5 == 0:
            log.add(t, "vehicle_status", arming_state=1 + now.armed, nav_state=3, failsafe=0)
            log.add(t, "vehicle_land_detected", landed=int(not now.height)).sync()
            place = {"latitude_deg": now.latitude, "longitude_deg": HOME[1], "altitude_msl_m": altitude}
            log.add(
                t,
                "sensor_gps",
                **place,
                fix_type=3,
                satellites_used=14,
                vel_m_s=abs(north),
                cog_rad=0.0,
                time_utc_usec=0,
            )
        if last != (last := now.item):
            number, latitude, height = now.target(now.item)
            setpoint = {"valid": 1, "type": {22: 3, 21: 4}.get(number, 0), "lat": latitude, "lon": HOME[1]}
            log.add(t, "position_setpoint_triplet", current=setpoint | {"alt": HOME[2] + height})
            log.add(t, "mission_result", seq_current=now.item - 1, seq_total=4, mission_id=7)
        valid = dict.fromkeys(("xy_valid", "z_valid", "v_xy_valid", "z_global"), 1)
        log.add(
            t,
            "vehicle_local_position",
            x=now.north,
            y=0.0,
            z=-now.height,
            vx=north,
            vy=0.0,
            vz=down,
            ref_alt=HOME[2],
            **valid,
        )
        log.add(t, "vehicle_global_position", lat=now.latitude, lon=HOME[1], alt=altitude)
        log.add(t, "vehicle_attitude", q=[1.0, 0.0, 0.0, 0.0]).add(t, "actuator_motors", control=[0.4] * 4)
        log.add(t, "vehicle_attitude_setpoint", q_d=[1.0, 0.0, 0.0, 0.0], thrust_body=[0.0, 0.0, -0.4])
        log.add(
            t, "estimator_status", solution_status_flags=831, pos_horiz_accuracy=0.3, pos_vert_accuracy=0.3, **ratios
        )
        used = 1e4 * (1 - now.charge)
        log.add(
            t, "battery_status", voltage_v=16.0, current_a=15.0, discharged_mah=used, remaining=now.charge, warning=0
        )
        for index in range(52 * bulk):
            log.add(t + index / 520, "sensor_combined", gyro_rad=[0.0] * 4)
    return log


def as_tlog(source, path, start=1.7e9):
    """The same messages as a ground station would have recorded them."""
    codec = mavlink2.MAVLink(None, 1, 1)
    with path.open("wb") as file:
        for t, message in open_log(source).messages():
            if hasattr(message, "native_format") and message.native_format:
                file.write(struct.pack(">Q", round((start + t) * 1e6)) + message.pack(codec))
    return path
