"""Result files. A bad path is found before the work that would fill it."""

import os
from pathlib import Path

from phasewise.errors import InputError


def check_writable(path: Path | None) -> None:
    if path is None:
        return
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Name a file.")
    if not path.parent.is_dir():
        raise InputError(f"{path}: cannot be written, as there is no folder {path.parent}.")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"{path}: cannot be written: Permission denied.")


def write(path: Path, content: bytes) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
