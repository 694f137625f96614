"""Opens a flight log of any format, and gives it as the MAVLink messages that a live link would have carried."""

from collections.abc import Collection, Iterator, Mapping
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Literal

from phasewise.errors import InputError
from phasewise_daemon.autopilot.sources.dialect import Message, mavlink2
from phasewise_daemon.autopilot.sources.frames import Decoder
from phasewise_daemon.autopilot.sources.parameters import ParameterTable
from phasewise_daemon.autopilot.sources.reading import Reading
from phasewise_daemon.autopilot.sources.tlog import read_tlog

LogFormat = Literal["tlog", "bin", "ulg"]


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
        self._reading = Reading()
        kinds = frozenset(wanted) if wanted is not None else {kind.msgname for kind in mavlink2.mavlink_map.values()}
        if self.format != "tlog":
            raise InputError(f"{self.path}: .{self.format} logs cannot be read yet.")
        return read_tlog(self.path, Decoder(kinds))


def log_format(path: Path) -> LogFormat | None:
    """The format that the file's first bytes show, or failing that its name. None if it is no flight log."""
    try:
        with path.open("rb") as file:
            head = file.read(16)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}.") from None
    if head.startswith(b"ULog"):
        return "ulg"
    if head.startswith(b"\xa3\x95"):
        return "bin"
    return "tlog" if head[8:9] in (b"\xfd", b"\xfe") or path.suffix.lower() == ".tlog" else None


def open_log(path: Path | str) -> FlightLog:
    """The flight log at `path`. Raises InputError."""
    path = Path(path)
    return FlightLog(path, log_format(path) or "tlog")
