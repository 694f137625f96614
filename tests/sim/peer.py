"""A hexacopter made of pymavlink's encoders, which serves its parameters and keeps all that it is sent."""

import socket
import struct
import threading
import time
from contextlib import contextmanager, suppress

from pymavlink.dialects.v20 import ardupilotmega

SENSORS = 1 | 2 | 4 | 8 | 32 | 1 << 21  # gyro, accelerometer, compass, barometer, GPS, AHRS
GPS = 32
# The frame comes last and is lost from the list, and the heartbeat says only "multirotor".
PARAMETERS = {f"SCR_USER{number}": 0 for number in range(60)} | {"FRAME_TYPE": 1, "FRAME_CLASS": 2}


class Hexacopter:
    """`lost` holds the indices of the parameters that never arrive as part of the whole list."""

    def __init__(self, dialect=ardupilotmega, lost=(), answers=("PARAM_REQUEST_LIST", "PARAM_REQUEST_READ")):
        self.armed, self.has_gps, self.received = False, True, []
        self.mav = dialect.MAVLink(None, 7, 1)
        self._parser, self._lost, self._answers = ardupilotmega.MAVLink(None), lost, answers

    def telemetry(self):
        mav, height = self.mav, 30_000 * self.armed
        healthy = SENSORS if self.has_gps else SENSORS - GPS
        return [
            mav.heartbeat_encode(2, 3, 1 | 128 * self.armed, 5, 4 if self.armed else 3),
            mav.sys_status_encode(SENSORS, SENSORS, healthy, 0, 65535, -1, 100, *[0] * 6),
            mav.gps_raw_int_encode(0, 3 if self.has_gps else 1, 470000000, 80000000, 0, 100, 100, 0, 0, 12),
            mav.global_position_int_encode(0, 470000000, 80000000, 500_000 + height, height, 0, 0, 0, 0),
        ]

    def parameters(self, indices=None):
        listed = list(PARAMETERS.items())
        return [
            self.mav.param_value_encode(listed[index][0].encode(), listed[index][1], 9, len(listed), index)
            for index in (range(len(listed)) if indices is None else indices)
        ]

    def answer(self, data):
        answers = []
        for message in self._parser.parse_buffer(data) or ():
            self.received.append(message)
            if message.get_type() not in self._answers or (message.target_system, message.target_component) != (7, 1):
                continue
            if message.get_type() == "PARAM_REQUEST_READ":
                answers += self.parameters([message.param_index])
            else:
                answers += self.parameters(index for index in range(len(PARAMETERS)) if index not in self._lost)
        return answers

    def kinds_received(self):
        return {message.get_type() for message in list(self.received)}


@contextmanager
def sending_to(port, vehicle):
    """The vehicle streams to a UDP port on loopback, and answers what comes back."""
    stop = threading.Event()

    def fly():
        with socket.socket(type=socket.SOCK_DGRAM) as link:
            link.bind(("127.0.0.1", 0))
            link.settimeout(0.05)
            due = 0
            while not stop.is_set():
                messages = []
                with suppress(TimeoutError):
                    messages = vehicle.answer(link.recv(4096))
                if time.monotonic() >= due:
                    due, messages = time.monotonic() + 0.2, messages + vehicle.telemetry()
                for message in messages:
                    link.sendto(message.pack(vehicle.mav), ("127.0.0.1", port))

    (thread := threading.Thread(target=fly)).start()
    try:
        yield vehicle
    finally:
        stop.set()
        thread.join()


def write_flight(path):
    """A .tlog of 40 s, in which the hexacopter is armed from 5 s to 35 s, and loses its GPS at 20 s."""
    vehicle = Hexacopter()
    with path.open("wb") as log:
        for step in range(80):
            vehicle.armed, vehicle.has_gps = 10 <= step < 70, step < 40
            for message in vehicle.telemetry() + (vehicle.parameters() if step == 0 else []):
                log.write(struct.pack(">Q", 1_700_000_000_000_000 + step * 500_000) + message.pack(vehicle.mav))
    return path
