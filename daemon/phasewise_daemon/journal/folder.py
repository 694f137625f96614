"""One vehicle's folder of journal files: their names, the lock, the bound on their size, and setting them aside."""

import fcntl
import os
import re
import time
from itertools import count
from pathlib import Path

from phasewise.errors import InputError

_NAME = re.compile(r"journal-([0-9]{6,})\.jsonl")
_MAX_FILES = 1000


class JournalFolder:
    """Its methods raise OSError when the disk fails them."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._descriptor: int | None = None

    def claim(self) -> None:
        """Makes the folder and locks it. Raises InputError if another daemon has it."""
        self.path.mkdir(parents=True, exist_ok=True)
        if self._descriptor is not None and os.path.samestat(os.fstat(self._descriptor), self.path.stat()):
            return
        # The lock is on the folder itself, which needs no writing, and ends with the process however that ends.
        descriptor = os.open(self.path, os.O_RDONLY | os.O_DIRECTORY)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            os.close(descriptor)
            if isinstance(error, BlockingIOError):
                raise InputError(f"{self.path}: another phasewised is running with this state and vehicle.") from None
            raise
        self.release()
        self._descriptor = descriptor

    def release(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None

    def files(self) -> list[Path]:
        """Oldest first. They are numbered, not dated, because a companion computer may start without the date."""
        return [path for _, path in self._numbered()]

    def next_file(self) -> Path:
        last = max((number for number, _ in self._numbered()), default=0)
        return self.path / f"journal-{last + 1:06d}.jsonl"

    def prune(self, room: int, spare: Path) -> None:
        """Deletes the oldest files before `spare`, until the rest of those fit in `room` bytes."""
        files = self.files()
        older = files[: files.index(spare)] if spare in files else []
        for kept, path in enumerate(reversed(older)):
            room -= path.stat().st_size
            if room < 0 or kept >= _MAX_FILES:
                path.unlink()

    def set_aside(self) -> Path:
        """Moves every journal file to a new folder that nothing prunes, and gives that folder."""
        stem = time.strftime("set-aside-%Y%m%dT%H%M%SZ", time.gmtime())
        names = (self.path / (f"{stem}-{attempt}" if attempt else stem) for attempt in count())
        aside = next(name for name in names if not name.exists())
        aside.mkdir()
        # The newest goes last, so that an interruption cannot leave an older state as the one to resume.
        for path in self.files():
            path.rename(aside / path.name)
        return aside

    def sync(self) -> None:
        """Makes the files' names outlast a power cut."""
        descriptor = os.open(self.path, os.O_RDONLY | os.O_DIRECTORY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)

    def _numbered(self) -> list[tuple[int, Path]]:
        return sorted((int(match[1]), path) for path in self.path.iterdir() if (match := _NAME.fullmatch(path.name)))
