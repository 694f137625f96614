"""Keeps the journal in step with the advisor, whatever the disk does. No disk fault gets past this module."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import structlog
from pydantic_core import to_json

from phasewise.errors import InputError
from phasewise_daemon import Advisor
from phasewise_daemon.journal.downtime import boot, stamp
from phasewise_daemon.journal.files import JournalFiles
from phasewise_daemon.journal.folder import JournalFolder
from phasewise_daemon.journal.packets import Packets
from phasewise_daemon.journal.recovery import ForeignStateError, Recovered, recover
from phasewise_daemon.journal.reserve import Reserve
from phasewise_daemon.log_file import encode_line

log = structlog.get_logger()

_BETWEEN_SNAPSHOTS = 256 * 1024  # Bytes, and so the most that a restart has to read back.
_RETRY = 2.0
_RESERVE = 512 * 1024


def _is_vital(line: dict[str, Any]) -> bool:
    """Whether a line holds more than the passing of time, or a report that a component works or is unknown."""
    routine = line["topic"] == "in/clock" or line["payload"].get("state") in ("ok", "unknown")
    return "gap" in line or not routine


class Recorder:
    """`fault` says why the journal cannot be written. It then starts again, from a snapshot, as soon as it can.

    Meanwhile the state goes to the reserve, whenever more has happened than that a component is `ok`.
    """

    def __init__(self, folder: JournalFolder, max_bytes: int, packets: Packets) -> None:
        self.fault: str | None = None
        self._folder = folder
        reserved = min(max_bytes // 8, _RESERVE)
        self._files = JournalFiles(folder, max_bytes - reserved)
        self._reserve = Reserve(folder.path, reserved)
        self._reserve_is_ready = self._has_news = False
        self._resumed_from: str | None = None
        self._packets = packets
        self._lines: list[dict[str, Any]] = []
        self._until_snapshot = 0
        self._retry_at = 0.0
        self._unusable: str | None = None

    def resume(self, new_advisor: Callable[[], Advisor]) -> tuple[Recovered, list[str]]:
        """The state in the folder, and what the crew should know of it. Raises InputError if the folder is in use."""
        try:
            self._folder.claim()
        except OSError as error:
            self._fail(error)
        try:
            files = self._folder.files() if self._folder.path.is_dir() else []
            found = recover(files, new_advisor, self._reserve.read())
        except (ForeignStateError, OSError) as error:
            self._unusable = getattr(error, "strerror", None) or str(error).rstrip(".")
            advisor = new_advisor()
            advisor.note_gap("The daemon has started without its stored state")
            return Recovered(advisor), [f"The stored state is not used: {self._unusable}."]
        for packet in found.packets:
            self._packets.add(packet)
        if found.file is None:
            if self._reserve.in_use:
                found.advisor.note_gap("The journal could not be written before the restart")
            return found, []
        self._resumed_from = found.file.name
        log.info("state recovered", file=str(found.file), lines=found.lines, downtime=round(found.downtime, 3))
        if found.damaged:
            log.warning("damaged journal lines skipped", file=str(found.file), lines=found.damaged)
            found.advisor.note_gap(f"The journal has {found.damaged} damaged line(s)")
        elif self._reserve.in_use:
            found.advisor.note_gap("The journal could not be written before the restart")
        elif found.other_boot and found.advisor.in_flight:
            found.advisor.note_gap("The computer has restarted in flight")
        if not found.other_model:
            return found, []
        log.warning("the state was written under another model, and is carried over", file=str(found.file))
        in_flight = found.advisor.in_flight
        return found, ["The flight began under another model, and is carried over to this one."] if in_flight else []

    def mark(self, advisor: Advisor, packet: int) -> None:
        """Notes on the line of the message just taken which packet brought it."""
        if lines := advisor.drain_journal():
            lines[-1]["packet"] = packet
            self._lines += lines

    def write(self, advisor: Advisor, reading: float, *, decided: bool) -> None:
        """Hands all that is new to the system, in one call. `reading` is the monotonic time of the advisor's now."""
        lines, self._lines = self._lines + advisor.drain_journal(always=decided), []
        if not lines:
            return
        self._has_news = self._has_news or any(line["payload"] or "gap" in line or "unheard" in line for line in lines)
        if self.fault is not None:
            if any(map(_is_vital, lines)):
                self._keep_in_reserve(advisor, reading)
            return
        lines[-1].update(stamp(reading))
        try:
            data = b"".join([to_json(line) + b"\n" for line in lines])
            self._until_snapshot -= len(data)
            self._files.append(data)
        except (OSError, ValueError) as error:
            self._fail(error)
            self._keep_in_reserve(advisor, reading)

    def tidy(self, advisor: Advisor, reading: float) -> None:
        """Writes a snapshot, or starts a new file, if one is due. Call it after `write`, once the decision is out."""
        if self.fault is not None:
            if time.monotonic() >= self._retry_at:
                self.begin(advisor, reading)
        elif self._files.full:
            self.begin(advisor, reading)
        elif self._until_snapshot <= 0:
            try:
                self._files.append(self._snapshot(advisor, reading))
            except (OSError, ValueError) as error:
                self._fail(error)
                self._keep_in_reserve(advisor, reading)
        elif not self._reserve_is_ready and self._files.is_safe:
            self._ready_reserve()

    def begin(self, advisor: Advisor, reading: float) -> None:
        """Starts a new file with a snapshot, so that it can be replayed alone."""
        try:
            self._folder.claim()
            if self._unusable is not None:
                log.warning("stored state set aside", cause=self._unusable, folder=str(self._folder.set_aside()))
                self._unusable = None
            self._files.begin(self._snapshot(advisor, reading))
        except (OSError, ValueError, InputError) as error:
            self._fail(error)
            if not isinstance(error, InputError):
                self._keep_in_reserve(advisor, reading)
            return
        if not self._reserve.in_use:
            self._ready_reserve()
        if self.fault is not None:
            log.info("the journal is being written again", folder=str(self._folder.path))
        self.fault = None

    def withdraw(self) -> None:
        """Deletes this run's file if it adds nothing, so that refused starts in a loop push no flight's file out."""
        name = self._files.name
        if name is not None and self._resumed_from is not None and not self._has_news:
            self._files.close()
            with suppress(OSError):
                (self._folder.path / name).unlink()

    def close(self) -> None:
        self._files.close()
        self._folder.release()

    def _ready_reserve(self) -> None:
        self._reserve.release()
        self._reserve_is_ready = True

    def _keep_in_reserve(self, advisor: Advisor, reading: float) -> None:
        self._reserve_is_ready = False
        with suppress(ValueError):
            self._reserve.write(self._snapshot(advisor, reading, after=self._files.name or self._resumed_from))

    def _snapshot(self, advisor: Advisor, reading: float, **more: object) -> bytes:
        stamps = {**stamp(reading), "boot": boot(), "packets": self._packets.recent()}
        line = encode_line({**advisor.snapshot(), **stamps, **more})
        # However large the state is, snapshots take no more than half of the journal.
        self._until_snapshot = max(_BETWEEN_SNAPSHOTS, len(line))
        return line

    def _fail(self, error: Exception) -> None:
        cause = getattr(error, "strerror", None) or str(error)
        if cause != self.fault:
            log.warning("the journal cannot be written; decisions go on", folder=str(self._folder.path), cause=cause)
        self.fault = cause
        self._retry_at = time.monotonic() + _RETRY
