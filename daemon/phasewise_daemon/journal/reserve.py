"""Space set aside on the disk, which holds the state while the journal cannot be written.

Writing over a file's own bytes, and renaming it, need no free space on the usual file systems. The file's name says
whether it is in use, so a restart learns that the journal stopped even if not a byte could be written.
"""

import contextlib
import os
import struct
import threading
import zlib
from pathlib import Path

_IDLE, _IN_USE = "reserve", "reserve-in-use"
# A slot's number in the order of writing, and its content's length and checksum.
_HEADER = struct.Struct("!QII")
_SMALLEST = 8192


class Reserve:
    """A file of two slots that are written in turn, so that a torn write leaves the one before. It raises nothing."""

    def __init__(self, folder: Path, size: int) -> None:
        self._idle, self._in_use = folder / _IDLE, folder / _IN_USE
        self._size = size
        self._written = 0
        self._syncing = threading.Lock()

    @property
    def in_use(self) -> bool:
        return os.path.exists(self._in_use)  # noqa: PTH110 (Path.exists raises on a failing disk)

    def read(self) -> bytes | None:
        """The last whole content since the reserve came into use."""
        try:
            data = self._in_use.read_bytes()
        except OSError:
            return None
        slots = []
        for slot in (data[: len(data) // 2], data[len(data) // 2 :]):
            with contextlib.suppress(struct.error, zlib.error):
                number, length, checksum = _HEADER.unpack_from(slot)
                if zlib.crc32(packed := slot[_HEADER.size : _HEADER.size + length]) == checksum:
                    slots.append((number, zlib.decompress(packed)))
        self._written, content = max(slots, default=(0, None))
        return content

    def write(self, content: bytes) -> None:
        """Puts the reserve in use, and stores `content` if it fits."""
        with contextlib.suppress(OSError):
            self._idle.rename(self._in_use)
        packed = zlib.compress(content, 1)
        slot = _HEADER.pack(self._written + 1, len(packed), zlib.crc32(packed)) + packed
        with contextlib.suppress(OSError), self._in_use.open("r+b", buffering=0) as file:
            half = os.fstat(file.fileno()).st_size // 2
            if len(slot) <= half and os.pwrite(file.fileno(), slot, self._written % 2 * half) == len(slot):
                self._written += 1
                self._sync_soon()

    def release(self) -> None:
        """Makes the reserve ready for its next use, as large as the disk allows. Call it once the journal is safe."""
        with contextlib.suppress(OSError):
            was_used = self.in_use
            if was_used:
                self._in_use.rename(self._idle)
            descriptor = os.open(self._idle, os.O_WRONLY | os.O_CREAT, 0o640)
            try:
                present = os.fstat(descriptor).st_size
                disk = os.fstatvfs(descriptor)
                size = max(present, min(self._size, max(disk.f_bavail * disk.f_frsize // 2, _SMALLEST)))
                if was_used or size > present:
                    os.pwrite(descriptor, bytes(size), 0)
            finally:
                os.close(descriptor)

    def _sync_soon(self) -> None:
        def sync() -> None:
            with self._syncing, contextlib.suppress(OSError), self._in_use.open("rb") as file:
                os.fsync(file.fileno())

        if not self._syncing.locked():
            with contextlib.suppress(RuntimeError):  # The system has no thread to spare.
                threading.Thread(target=sync, name="reserve", daemon=True).start()
