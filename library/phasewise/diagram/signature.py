"""Tells a stored library from a model file, without loading what reads either."""

from pathlib import Path

SIGNATURE = b"\x89PHASEWISE-LIB\r\n"


def is_library(path: Path) -> bool:
    """Whether the file begins as a library does, with room for a transfer that has changed its line ends."""
    if not path.is_file():
        return False  # reading a pipe here would take its start away from the model reader
    try:
        with path.open("rb") as file:
            return SIGNATURE[1:14] in file.read(20)
    except OSError:
        return False  # the model reader says why
