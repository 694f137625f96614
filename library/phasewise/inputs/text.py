"""The one place where users' files are read and their text is decoded."""

import codecs
import re
from pathlib import Path

from phasewise.errors import InputError
from phasewise.inputs import limits

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FOREIGN_WORD = r"[^\x00-\x7f]{4}"
_SAVE_AS = "Save the file as UTF-8."


def read_text(path: Path, limit: int = limits.TEXT_BYTES) -> str:
    """The file's text, without a byte-order mark and with `\\n` line ends. `limit` is in bytes."""
    return decode(read_bytes(path, limit), str(path))


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}.") from None
    check_size(content, limit, str(path))
    return content


def is_file(path: Path) -> bool:
    """Whether this is an ordinary file. A pipe or a device that one file names would keep its reader waiting."""
    try:
        return path.is_file()
    except OSError:
        return False


def check_size(content: bytes, limit: int, file: str) -> None:
    if len(content) > limit:
        raise InputError(f"{file}: the file is larger than the limit of {limit / 1e6:g} MB.")


def decode(content: bytes, file: str, declared: str | None = None) -> str:
    """Decodes by the byte-order mark, else by the `declared` encoding, else as UTF-8, else as Windows-1252."""
    encoding = _marked_encoding(content) or declared
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        before = content[: error.start].decode(encoding or "utf-8", "replace")
        place = f"{file}:{len((before + '.').splitlines())}"
        if encoding:
            raise InputError(f"{place}: the file is marked as {encoding}, but this line is not. {_SAVE_AS}") from None
        # Some UTF-8 and some not: any one decoding would garble half of the names.
        if not content.decode("utf-8", "ignore").isascii():
            raise InputError(f"{place}: this line is not UTF-8, unlike other text in the file. {_SAVE_AS}") from None
        text = _western(content, place)
    except (LookupError, ValueError):
        raise InputError(f'{file}: the encoding "{encoding}" is not known. {_SAVE_AS}') from None
    if "\0" in text:
        raise InputError(f"{file}: this is not a text file.")
    # DOS programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def plain_spaces(text: str) -> str:
    """The text without no-break spaces, which come with pasted text, look like spaces, and do not separate."""
    return text.replace("\u00a0", " ").replace("\u202f", " ")


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, the zero bytes of the first characters, which are ASCII in all our formats, tell.
    zeros = "".join("x" if byte else "0" for byte in content[:4])
    return {"x0x0": "utf-16-le", "0x0x": "utf-16-be", "x000": "utf-32-le", "000x": "utf-32-be"}.get(zeros)


def _western(content: bytes, place: str) -> str:
    """The content as Windows-1252. Whole words beyond ASCII are refused: they are another script's code page."""
    text = content.decode("cp1252", "replace")
    if "\0" not in text and ("\ufffd" in text or re.search(_FOREIGN_WORD, text)):
        raise InputError(f"{place}: the text is not UTF-8, and its code page cannot be told. {_SAVE_AS}")
    return text
