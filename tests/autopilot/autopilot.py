"""An autopilot made of pymavlink's encoders, and stories that fly it past the bridge's core on a fake clock."""

import struct
from dataclasses import dataclass, field

from pymavlink.dialects.v10 import ardupilotmega as v1
from pymavlink.dialects.v20 import ardupilotmega as v2

from phasewise.plan.aircraft import Aircraft
from phasewise_daemon.autopilot.bridge import Bridge
from phasewise_daemon.autopilot.map_file import read_map
from phasewise_daemon.autopilot.sources.frames import Decoder, Encoder
from tests.plan.plans import WAYPOINT, agile, at, go

GYRO, ACCEL, MAG, BARO, PITOT, GPS, RC, AHRS = 1, 2, 4, 8, 16, 32, 1 << 16, 1 << 21
SENSORS = GYRO | ACCEL | MAG | BARO | PITOT | GPS | RC | AHRS
PLANE, COPTER, VTOL = 1, 2, 20
COPTER_AUTO, COPTER_LOITER, COPTER_RTL, COPTER_LAND, PLANE_AUTO = 3, 5, 6, 9, 10
PX4_MISSION = 4 << 16 | 4 << 24
READS_AND_TEXTS = {"MISSION_REQUEST_LIST", "MISSION_REQUEST_INT", "MISSION_REQUEST", "MISSION_ACK", "STATUSTEXT"}
EPOCH = 1_700_000_000


@dataclass
class Autopilot:
    kind: int = COPTER
    firmware: int = 3
    system: int = 7
    dialect: object = v2
    armed: bool = False
    mode: int = COPTER_LOITER
    north: float = 0
    height: float = 0
    speed: float = 0
    present: int = SENSORS
    enabled: int = SENSORS
    healthy: int = SENSORS
    fix: int = 3
    battery: int = 100
    seq: int = 0
    status: int = 4
    throttle: int = 50
    airspeed: float | None = None
    amps: float = -0.01
    mission: tuple = ()
    rally: tuple = ()
    extra: list = field(default_factory=list)
    received: list = field(default_factory=list)

    def __post_init__(self):
        self.mav = self.dialect.MAVLink(None, self.system, 1)
        self._parser = v2.MAVLink(None)

    def pack(self, message):
        return message.pack(self.mav)

    def telemetry(self):
        mav, (lat, lon) = self.mav, (round(degrees * 1e7) for degrees in at(self.north))
        height, speed = round(self.height * 1000), round(self.speed * 100)
        airspeed, amps = self.speed if self.airspeed is None else self.airspeed, round(self.amps * 100)
        messages = [
            mav.heartbeat_encode(self.kind, self.firmware, 1 | 128 * self.armed, self.mode, self.status),
            mav.sys_status_encode(self.present, self.enabled, self.healthy, 0, 65535, amps, self.battery, *[0] * 6),
            mav.gps_raw_int_encode(0, self.fix, lat, lon, 0, 100, 100, 0, 0, 255),
            mav.vfr_hud_encode(airspeed, self.speed, 0, self.throttle, 0, 0),
            mav.global_position_int_encode(0, lat, lon, height, height, speed, 0, 0, 0),
            mav.mission_current_encode(self.seq),
            *self.extra,
        ]
        return [self.pack(message) for message in messages]

    def items(self, which):
        if which == 2:
            return [go(5100, north, 0, 50) for north in self.rally]
        return [go(WAYPOINT, 0, 0, 500, frame=0)] * (self.firmware == 3) + list(self.mission)

    def item(self, seq, to, which=0):
        command, frame, params, lat, lon, height = self.items(which)[seq]
        fields = *to, seq, frame, command, 0, 1, *params, round(lat * 1e7), round(lon * 1e7), height
        return self.mav.mission_item_int_encode(*fields, *[which] * (self.dialect is v2))

    def answer(self, data):
        """The mission protocol's side of the vehicle."""
        answers = []
        for message in self._parser.parse_buffer(data) or ():
            self.received.append(message)
            asker = message.get_srcSystem(), message.get_srcComponent()
            if message.get_type() == "MISSION_REQUEST_LIST":
                which = [message.mission_type] * (self.dialect is v2)
                answers.append(self.mav.mission_count_encode(*asker, len(self.items(message.mission_type)), *which))
            elif message.get_type() == "MISSION_REQUEST_INT":
                answers.append(self.item(message.seq, asker, message.mission_type))
        return [self.pack(answer) for answer in answers]

    @property
    def texts(self):
        return [message.text for message in list(self.received) if message.get_type() == "STATUSTEXT"]


def old_autopilot(**state):
    return Autopilot(dialect=v1, **state)


def record(t, frame):
    return struct.pack(">Q", round((EPOCH + t) * 1e6)) + frame


class Story:
    """`fly(seconds, **changes)` sends telemetry twice a second. With an `advisor`, decisions come back."""

    def __init__(self, autopilot=None, settings="ardupilot", *, advisor=None, speaks=True, **options):
        self.autopilot, self.advisor = autopilot or Autopilot(), advisor
        settings = read_map(str(settings))
        if settings.aircraft == Aircraft():
            # Legs then take their distance over their speed, so that a test can work them out by hand.
            settings = settings.model_copy(update={"aircraft": agile()})
        self.bridge = Bridge(settings, speaks=speaks, **options)
        self.now, self.reports, self.events, self.tlog, self.decision = 0.0, [], [], bytearray(), None
        self.loses = lambda _frame: False
        self._decoder, self._encoder = Decoder(self.bridge.wanted), Encoder(191)

    def fly(self, seconds, *, climb=0.0, **changes):
        for name, value in changes.items():
            assert hasattr(self.autopilot, name)
            setattr(self.autopilot, name, value)
        for _ in range(round(seconds * 2)):
            self.deliver(self.autopilot.telemetry())
            self.now += 0.5
            self.autopilot.height += climb / 2
            self.autopilot.north += self.autopilot.speed / 2
        return self

    def silence(self, seconds):
        for _ in range(round(seconds * 2)):
            self.bridge.tick(self.now)
            self.deliver([])
            self.now += 0.5

    def send(self, *messages):
        self.deliver([self.autopilot.pack(message) for message in messages])

    def deliver(self, frames):
        while True:
            for frame in frames:
                self.tlog += record(self.now, frame)
                for message in self._decoder.feed(frame):
                    self.bridge.hear(message, self.now)
            output = self.bridge.take()
            self.reports += output.reports
            self.events += [event.text for event in output.events]
            if self.advisor and output.reports:
                for report in output.reports:
                    self.advisor.take(report.topic, report.payload())
                self.decision = self.advisor.decide()
                self.bridge.advise(self.decision, self.now)
            elif not output.to_vehicle:
                return
            version_1 = self.bridge.version_1
            sent = b"".join(self._encoder.encode(each, 7, version_1=version_1) for each in output.to_vehicle)
            frames = [frame for frame in self.autopilot.answer(sent) if not self.loses(frame)]

    def on(self, topic):
        return [report.payload() for report in self.reports if report.topic == f"in/{topic}"]

    def states(self, name):
        """Each change of a component's state, with its time."""
        return changes(self.on(f"component/{name}"))

    @property
    def tasks(self):
        return [payload["task"] for payload in self.on("phase")]

    @property
    def options(self):
        return {each["name"]: each for each in self.on("candidates")[-1]["candidates"]}

    def legs(self, name):
        return [(phase["task"], round(phase["duration"])) for phase in self.options[name]["phases"]]

    @property
    def failed(self):
        """The names that were ever reported failed."""
        return {report.topic.split("/")[-1] for report in self.reports if report.fields.get("state") == "failed"}

    def say(self, text):
        self.send(self.autopilot.mav.statustext_encode(2, text.encode()))
        return self

    def logged(self, words):
        return [event for event in self.events if words in event]


def changes(payloads):
    before = [None, *(payload["state"] for payload in payloads)]
    return [(now["t"], now["state"]) for now, last in zip(payloads, before, strict=False) if now["state"] != last]
