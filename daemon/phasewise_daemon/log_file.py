"""LOG files: one JSON object a line. They are read as a stream, so their size does not matter."""

import codecs
import io
import json
import sys
from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any, cast

from phasewise.errors import InputError
from phasewise.inputs.text import decode
from phasewise_daemon.core.messages import decode_json

MAX_LINE = 32 << 20

# Latin-1 passes bytes through, so that each line is decoded by itself and a damaged one spoils no other.
_BYTES = "latin-1"
_UNMARKED = {"x0x0": "utf-16-le", "0x0x": "utf-16-be", "x000": "utf-32-le", "000x": "utf-32-be"}
_ENCODER = json.JSONEncoder(separators=(",", ":"), allow_nan=False)


class BadLineError(InputError):
    """What is wrong with a line, whose `text` may still show what it was meant to say."""

    def __init__(self, problem: str, text: str = "") -> None:
        super().__init__(problem)
        self.text = text


def encode_line(line: Mapping[str, Any]) -> bytes:
    """ASCII, with its line end."""
    return _ENCODER.encode(line).encode() + b"\n"


def read_log(path: Path) -> Iterator[tuple[int, dict[str, Any] | BadLineError]]:
    """Each line that is not blank, or what is wrong with it, with its number. The path `-` is standard input."""
    try:
        with nullcontext(cast(io.BufferedReader, sys.stdin.buffer)) if str(path) == "-" else path.open("rb") as file:
            encoding = _encoding(file.peek(4)[:4])
            text = io.TextIOWrapper(file, encoding, errors="replace")
            for number, line in enumerate(_lines(text), 1):
                try:
                    if (parsed := _parse(line, encoding)) is not None:
                        yield number, parsed
                except InputError as error:
                    yield number, BadLineError(" ".join(error.problems), line or "")
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}.") from None


def _encoding(start: bytes) -> str:
    if start in (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE):
        return "utf-32"
    if start[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        return "utf-16"
    return _UNMARKED.get("".join("x" if byte else "0" for byte in start), _BYTES)


def _lines(text: io.TextIOWrapper) -> Iterator[str | None]:
    """None stands for a line that is too long to hold."""
    while line := text.readline(MAX_LINE):
        if len(line) < MAX_LINE or line.endswith("\n"):
            yield line
            continue
        while line and not line.endswith("\n"):
            line = text.readline(MAX_LINE)
        yield None


def _parse(line: str | None, encoding: str) -> dict[str, Any] | None:
    if line is None:
        raise InputError(f"the line is longer than the limit of {MAX_LINE >> 20} MiB.")
    is_whole = line.endswith("\n")
    try:
        if encoding == _BYTES and not line.isascii():
            line = _decoded(line.encode(_BYTES))
        # Files that were joined have a byte-order mark in the middle, and DOS programs end a file with Ctrl-Z.
        line = line.lstrip("\ufeff").rstrip().removesuffix("\x1a")
        if not line:
            return None
        parsed = decode_json(line)
    except InputError as error:
        if is_whole:
            raise
        raise InputError(f"the last line seems cut short, and is left out: {error}") from None
    if not isinstance(parsed, dict):
        raise InputError('a line must be one JSON object, as in {"topic": "in/clock", "payload": {}}.')
    return parsed


def _decoded(line: bytes) -> str:
    try:
        return decode(line, "")
    except InputError:
        raise InputError("the line is not UTF-8 text.") from None
