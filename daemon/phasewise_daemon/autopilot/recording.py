"""Writes what a live link carries as a telemetry log (.tlog), for a debrief afterwards."""

import math
from contextlib import suppress
from pathlib import Path
from typing import Self

import structlog

from phasewise.errors import InputError
from phasewise_daemon.autopilot.sources.dialect import Message
from phasewise_daemon.autopilot.sources.frames import Bytes, Decoder

log = structlog.get_logger()

_FLUSH_EVERY = 1.0


class _FrameSplitter(Decoder):
    """A decoder that gives each sound frame as its bytes."""

    def decode(self, frame: Bytes) -> Message:
        return bytes(frame)


class TlogRecorder:
    """Appends to the log at `path`. Raises InputError if that cannot be opened.

    A write that fails ends the recording with a warning, since a full disk must not end the advice.
    """

    def __init__(self, path: Path) -> None:
        try:
            self._file = path.open("ab")
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
        self._splitter = _FrameSplitter(())
        self._flushed = -math.inf

    def write(self, data: bytes, unix_time: float) -> None:
        """Records the frames that these bytes of the link complete. Call it with no bytes too, as time passes."""
        if self._file.closed:
            return
        stamp = round(unix_time * 1e6).to_bytes(8, "big")
        try:
            self._file.writelines(stamp + frame for frame in self._splitter.feed(data))
            if abs(unix_time - self._flushed) >= _FLUSH_EVERY:
                self._flushed = unix_time
                self._file.flush()
        except OSError as error:
            log.warning("the recording has stopped", file=self._file.name, cause=error.strerror)
            self.close()

    def close(self) -> None:
        with suppress(OSError):
            self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
