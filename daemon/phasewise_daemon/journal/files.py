"""Appends to journal files at once, and leaves all waiting for the disk to a thread.

What `append` has written outlasts the process. It outlasts a power cut after the thread's next round.
"""

import os
import queue
import threading
from dataclasses import dataclass
from pathlib import Path

from phasewise_daemon.journal.folder import JournalFolder

_SYNC_PERIOD = 0.25
_LAST_SYNC = 5.0
_FILES_IN_BOUND = 8


@dataclass(slots=True)
class _File:
    path: Path
    descriptor: int
    size: int = 0
    synced: int = 0
    fault: OSError | None = None


class JournalFiles:
    """Keeps the folder's journal files to about `max_bytes` together. Raises OSError when the disk fails it."""

    def __init__(self, folder: JournalFolder, max_bytes: int) -> None:
        self._folder = folder
        self._file_bytes = max_bytes // _FILES_IN_BOUND
        self._room = max_bytes - self._file_bytes
        self._file: _File | None = None
        self._begun: queue.SimpleQueue[_File | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._keep_synced, name="journal", daemon=True)
        self._thread.start()

    @property
    def full(self) -> bool:
        return self._file is None or self._file.size >= self._file_bytes

    @property
    def name(self) -> str | None:
        """The name of the file that was begun last."""
        return None if self._file is None else self._file.path.name

    @property
    def is_safe(self) -> bool:
        """Whether that file's first line is on the disk."""
        return self._file is not None and self._file.synced > 0

    def begin(self, first_line: bytes) -> None:
        """Starts a new file, or leaves none."""
        path = self._folder.next_file()
        file = _File(path, os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL | os.O_APPEND, 0o640))
        try:
            _write(file, first_line)
        except OSError:
            os.close(file.descriptor)
            path.unlink()
            raise
        self._file = file
        self._begun.put(file)

    def append(self, lines: bytes) -> None:
        """After a failure, the file may end in a torn line, and the next call must be to `begin`."""
        if self._file is None:
            raise ValueError("no file has been begun")
        if self._file.fault is not None:
            raise self._file.fault
        _write(self._file, lines)

    def close(self) -> None:
        self._file = None
        self._begun.put(None)
        self._thread.join(_LAST_SYNC)

    def _keep_synced(self) -> None:
        file = self._begun.get()
        while file is not None:
            self._sync(file)
            try:
                successor = self._begun.get(timeout=_SYNC_PERIOD)
            except queue.Empty:
                continue
            self._sync(file)
            os.close(file.descriptor)
            file = successor

    def _sync(self, file: _File) -> None:
        if (size := file.size) == file.synced or file.fault is not None:
            return
        try:
            os.fsync(file.descriptor)
            if not os.fstat(file.descriptor).st_nlink:
                raise OSError(0, "its file has been deleted")
            if not file.synced:
                # Older files go only now that the snapshot that replaces them is on the disk.
                self._folder.sync()
                self._folder.prune(self._room, spare=file.path)
            file.synced = size
        except OSError as error:
            file.fault = error


def _write(file: _File, data: bytes) -> None:
    while data:
        written = os.write(file.descriptor, data)
        file.size += written
        data = data[written:]
