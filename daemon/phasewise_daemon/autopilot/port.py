"""A live MAVLink connection, opened again whenever it breaks. pymavlink's calls block, so it has its own thread."""

import contextlib
import queue
import re
import select
import stat
import threading
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import structlog

from phasewise.errors import InputError
from phasewise_daemon.autopilot.sources.dialect import mavutil

log = structlog.get_logger()

# With no scheme it is UDP, but "udp:14550" is a host left out, not a host called udp.
_NETWORK = re.compile(r"(?:(udp|udpin|udpout|udpbcast|mcast|tcp|tcpin):|(?!udp|tcp|mcast))([\w.-]+):([0-9]{1,5})")
_FORMS = "Write a .tlog file, udpin:HOST:PORT, udpout:HOST:PORT, tcp:HOST:PORT, tcpin:HOST:PORT or DEVICE[,BAUD]."
_DEFAULT_BAUD = 115200
_POLL = 0.02
_RETRY = 1.0
_WRITE_TIMEOUT = 0.2


@dataclass(frozen=True, slots=True)
class Endpoint:
    """Where messages come from. `kind` is `log`, `serial`, or the scheme of a pymavlink connection string."""

    kind: str
    address: str
    baud: int = _DEFAULT_BAUD


def parse_source(text: str) -> Endpoint:
    """Raises InputError. A file is always a log here: given its name, pymavlink might run it as a program."""
    device, comma, baud = text.rpartition(",")
    mode = _mode(text)
    if mode is not None and stat.S_ISREG(mode):
        return Endpoint("log", text)
    if mode is not None and stat.S_ISCHR(mode):
        return Endpoint("serial", text)
    if comma and stat.S_ISCHR(_mode(device) or 0):
        if not re.fullmatch("[1-9][0-9]{1,7}", baud):
            raise InputError(f'{text}: "{baud}" is not a baud rate. Write it as in {device},57600.')
        return Endpoint("serial", device, int(baud))
    if (network := _NETWORK.fullmatch(text)) and 0 < int(network[3]) < 65536:
        return Endpoint(network[1] or "udp", f"{network[2]}:{network[3]}")
    if text.startswith(("uds:", "unix:")):
        return Endpoint("uds", text.partition(":")[2])
    cause = "is not a log file or a serial port" if mode is not None else "is no file, device or connection string"
    raise InputError(f"{text}: this {cause}. {_FORMS}")


def _mode(path: str) -> int | None:
    try:
        return Path(path).stat().st_mode
    except (OSError, ValueError):
        return None


class Port:
    """`receive` is called from the port's thread. Raises InputError if a device or a port of our own cannot be had."""

    def __init__(self, source: Endpoint, receive: Callable[[bytes], None]) -> None:
        self._source, self._receive = source, receive
        self._name = source.address if source.kind == "serial" else f"{source.kind}:{source.address}"
        self._outgoing: queue.Queue[bytes] = queue.Queue(64)
        self._closing = threading.Event()
        self._connection: Any = None
        # A server that is not up yet is worth waiting for.
        if source.kind not in ("tcp", "uds"):
            try:
                self._connection = self._open()
            except (OSError, ValueError) as error:
                raise InputError(f"{self._name}: cannot be opened: {error}.") from None
        self._thread = threading.Thread(target=self._run, name="mavlink", daemon=True)
        self._thread.start()

    def send(self, frame: bytes) -> None:
        """Like the radio behind it, a port that is down or full loses frames."""
        if self._connection is not None:
            with contextlib.suppress(queue.Full):
                self._outgoing.put_nowait(frame)

    def close(self) -> None:
        self._closing.set()
        self._thread.join(_RETRY)

    def _open(self) -> Any:
        if self._source.kind == "serial":
            connection = mavutil.mavserial(self._source.address, baud=self._source.baud)
            connection.port.write_timeout = _WRITE_TIMEOUT
        else:
            connection = mavutil.mavlink_connection(self._name, retries=0, udp_timeout=10)
        log.info("source open", source=self._name)
        return connection

    def _run(self) -> None:
        complaint = None
        while not self._closing.is_set():
            try:
                self._connection = self._connection or self._open()
                complaint = None
                self._serve(self._connection)
            except Exception as error:  # pyserial lets termios.error through, and pymavlink has its own kinds.
                if str(error) != complaint:
                    complaint = str(error)
                    log.warning("source down; trying again", source=self._name, cause=complaint)
            connection, self._connection = self._connection, None
            if connection is not None:
                with contextlib.suppress(OSError):
                    connection.close()
            while not self._outgoing.empty():
                self._outgoing.get()
            self._closing.wait(_RETRY)

    def _serve(self, connection: Any) -> None:
        is_stream = self._source.kind in ("tcp", "tcpin", "uds")
        while True:
            closing = self._closing.is_set()
            while not self._outgoing.empty():
                connection.write(self._outgoing.get())
            if closing:
                return
            if select.select([connection.fd], [], [], _POLL)[0]:
                # pymavlink gives "" for "nothing yet", and b"" at the end of a stream.
                if data := connection.recv(4096):
                    self._receive(bytes(data))
                elif is_stream and data == b"":
                    raise ConnectionError("the other side closed the connection")
