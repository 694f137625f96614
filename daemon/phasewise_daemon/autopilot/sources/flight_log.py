"""Opens a flight log of any format, and gives it as the MAVLink messages that a live link would have carried."""

import stat
from collections.abc import Collection, Iterator, Mapping
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Literal

from phasewise.errors import InputError
from phasewise_daemon.autopilot.sources.dialect import KINDS_BY_NAME, Message
from phasewise_daemon.autopilot.sources.frames import Decoder
from phasewise_daemon.autopilot.sources.parameters import ParameterTable
from phasewise_daemon.autopilot.sources.reading import Reading
from phasewise_daemon.autopilot.sources.tlog import read_tlog

LogFormat = Literal["tlog", "bin", "ulg"]

_HEAD = 4096
_FIRST_DEFINITION = b"\xa3\x95\x80"
_SUFFIXES: dict[str, LogFormat] = {".tlog": "tlog", ".bin": "bin", ".ulg": "ulg"}
_OTHER_FILES = {
    b"FMT, ": "this is an ArduPilot log that was turned into text. Use the .bin that it was made from.",
    b"ULogEnc": "this PX4 log is encrypted. Decrypt it first.",
    **dict.fromkeys((b"PK\x03\x04", b"\x1f\x8b", b"\xfd7zXZ"), "this is a compressed archive. Unpack it first."),
}


class FlightLog:
    """A .tlog, .bin or .ulg. `notes`, `progress`, `started` and `corrupt` fill in while `messages` is read."""

    def __init__(self, path: Path, format: LogFormat) -> None:
        self.path, self.format = path, format
        self._reading = Reading()

    @property
    def notes(self) -> list[str]:
        """Sentences on what is damaged or missing."""
        return self._reading.notes

    @property
    def progress(self) -> float:
        """The share of the log that the latest `messages` has given, from 0 to 1."""
        return self._reading.progress

    @property
    def started(self) -> datetime | None:
        """The date of time 0, in UTC, if the log tells."""
        return self._reading.started

    @property
    def corrupt(self) -> int:
        return self._reading.corrupt

    @cached_property
    def parameters(self) -> Mapping[str, float]:
        """The aircraft's parameters at its last arming, by a pass of its own. Empty if the log holds none."""
        table = ParameterTable()
        for _, message in FlightLog(self.path, self.format).messages(table.KINDS):
            if message is not None:
                table.hear(message)
        return table.values

    def messages(self, wanted: Collection[str] | None = None) -> Iterator[tuple[float, Message | None]]:
        """Seconds from the log's start, which never run back, each with a message of a `wanted` kind (default: all).

        None in a message's place says only that time has passed. Raises InputError if nothing can be read.
        """
        self._reading = reading = Reading()
        kinds = frozenset(KINDS_BY_NAME if wanted is None else KINDS_BY_NAME.keys() & wanted)
        if self.format == "tlog":
            yield from read_tlog(self.path, Decoder(kinds), reading)
        elif self.format == "bin":
            from phasewise_daemon.autopilot.sources.bin_log import read_bin

            yield from read_bin(self.path, kinds, reading)
        else:
            from phasewise_daemon.autopilot.sources.ulog import read_ulog

            yield from read_ulog(self.path, kinds, reading)
        reading.finish()


def log_format(path: Path) -> LogFormat | None:
    """The format that the file's first bytes show, or failing that its name. None if it is no flight log."""
    try:
        if not stat.S_ISREG(path.stat().st_mode) and not path.is_dir():
            return None  # A pipe would lose what is read from it here.
        with path.open("rb") as file:
            head = file.read(_HEAD)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}.") from None
    for start, cause in _OTHER_FILES.items():
        if head.startswith(start):
            raise InputError(f"{path}: {cause}")
    if head.startswith(b"ULog"):
        return "ulg"
    if head.startswith(_FIRST_DEFINITION):
        return "bin"
    if head[8:9] in (b"\xfd", b"\xfe") and head[0] == 0:
        return "tlog"
    return "bin" if head.count(_FIRST_DEFINITION) > 3 else _SUFFIXES.get(path.suffix.lower())


def open_log(path: Path | str) -> FlightLog:
    """The flight log at `path`. Raises InputError."""
    path = Path(path)
    return FlightLog(path, log_format(path) or "tlog")
