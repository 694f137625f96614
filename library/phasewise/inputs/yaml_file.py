"""Reads YAML 1.2 into plain data with line numbers.

The data is built from the parser's events, not by its constructor. That bounds depth and aliases before memory is
spent on them, keeps every key as text, and never makes an object of a tag.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.reader import ReaderError

from phasewise.errors import InputError
from phasewise.inputs import limits
from phasewise.inputs.problem import Keys, SizeCheck
from phasewise.inputs.source import Schema, Source, Spelled, canonical, check_sizes
from phasewise.inputs.text import plain_spaces, read_text
from phasewise.inputs.wording import shown

_WORDS = {
    **dict.fromkeys(("", "~", "null", "Null", "NULL")),
    **dict.fromkeys(("true", "True", "TRUE"), True),
    **dict.fromkeys(("false", "False", "FALSE"), False),
}
_INTEGER = re.compile(r"[+-]?(0|[1-9][0-9]{0,99})|0x[0-9a-fA-F]{1,99}|0o[0-7]{1,99}")
_FLOAT = re.compile(r"[+-]?(([0-9]+\.[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,2})?|[0-9]+[eE][+-]?[0-9]{1,2})")
_STANDARD_TAG = re.compile(r"!|tag:yaml\.org,2002:(str|int|float|bool|null|map|seq)")
_CHARACTERS_PER_VALUE = limits.TEXT_BYTES // limits.VALUES


def read_yaml(path: Path, schema: type[Schema]) -> Schema:
    """The file as an instance of `schema`, or one InputError with the line of every problem."""
    return load_yaml(read_text(path), str(path)).validated(schema)


def load_yaml(text: str, file: str, sizes: SizeCheck = lambda _: ()) -> Source:
    """The text's data with its lines. A long text is first measured in outline, by `sizes` too."""
    # The parser would need many seconds to reach the limit on values.
    if text.count(",") + text.count("\n") > limits.VALUES:
        raise InputError(f"{file}: the file passes the limit of {limits.VALUES:,} lines and commas.")
    if len(text) > limits.SLOW_TEXT:
        from phasewise.inputs.yaml_outline import outline_of

        check_sizes(outline_of(plain_spaces(text), file), file, sizes)
    try:
        return _Builder(plain_spaces(text), file).source()
    except MarkedYAMLError as error:
        raise InputError(_syntax_message(error, text, file)) from None
    except ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(
            f"{file}:{line}: the control character U+{error.character:04X} cannot stand in YAML."
        ) from None
    # The parser asserts on a %YAML version that it does not know, and lets `chr` refuse an escape.
    except (YAMLError, AssertionError, ValueError, OverflowError) as error:
        raise InputError(f"{file}: this is not valid YAML: {error}.") from None


def _syntax_message(error: Any, text: str, file: str) -> str:
    line = (error.problem_mark or error.context_mark).line
    message = f"{file}:{line + 1}: this is not valid YAML: {error.problem or error.context}"
    if error.problem and error.context and error.context_mark and error.context_mark.line != line:
        message += f" ({error.context} from line {error.context_mark.line + 1})"
    written = "".join(text.split("\n")[line : line + 1])
    if re.search(r""":\s+("[^"]*"|'[^']*')\s*(\.\w|\s(and|or)\s)""", written, re.IGNORECASE):
        return (
            f"""{message}. Put a value that starts with a quoted name in other quotes, as in '"left motor" or gps'."""
        )
    return message + (". Use spaces, not tabs." if "\t" in written else ".")


def _scalar(text: str) -> object:
    """A plain scalar's value, by YAML's core schema. A number that a float may not hold stays text."""
    if text in _WORDS:
        return _WORDS[text]
    if _INTEGER.fullmatch(text):
        return int(text, 0)
    return Spelled(text) if len(text) < 100 and _FLOAT.fullmatch(text) else text


def _is_plain(event: Any) -> bool:
    return isinstance(event, events.ScalarEvent) and not event.style


def _is_blank(event: Any) -> bool:
    return _is_plain(event) and not event.value


class _Builder:
    def __init__(self, text: str, file: str) -> None:
        self._file = file
        self._events: Iterator[Any] = YAML(typ="safe", pure=True).parse(text)
        self._ahead: list[Any] = []
        self._lines: dict[Keys, int] = {}
        self._faults: list[tuple[int, str]] = []
        self._anchors: dict[str, tuple[object, int]] = {}
        self._size = 0

    def source(self) -> Source:
        data = None
        while not isinstance(event := self._next(), events.StreamEndEvent):
            if isinstance(event, events.NodeEvent) and not _is_blank(event):
                if self._lines:
                    raise self._refusal(event, 'a second document starts here. Remove the "---" before it.')
                self._lines[()] = event.start_mark.line + 1
                data = self._value(event, ())
        if data is None:
            raise InputError(f"{self._file}: the file is empty.")
        return Source(self._file, data, self._lines, tuple(self._faults))

    def _next(self) -> Any:
        return self._ahead.pop(0) if self._ahead else next(self._events)

    def _peek(self, distance: int = 0) -> Any:
        while len(self._ahead) <= distance:
            self._ahead.append(next(self._events))
        return self._ahead[distance]

    def _value(self, event: Any, keys: Keys) -> object:
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._refusal(event, f"the alias *{event.anchor} has no complete &{event.anchor} before it.")
            value, size = self._anchors[event.anchor]
            self._grow(size, event)
            return value
        if len(keys) > limits.NESTING:
            raise self._refusal(event, f"the data is nested deeper than the limit of {limits.NESTING}.")
        if event.tag and not _STANDARD_TAG.fullmatch(event.tag):
            raise self._refusal(event, f'the YAML tag {shown(event.tag)} is not supported. For negation, write "not".')
        if event.tag == "!":
            raise self._refusal(event, 'YAML drops a leading "!". For negation, write "not".')
        before = self._size
        if isinstance(event, events.ScalarEvent):
            self._grow(1 + len(event.value) // _CHARACTERS_PER_VALUE, event)
            is_text = event.tag.endswith(":str") if event.tag else event.style
            value = event.value if is_text else _scalar(event.value)
        else:
            self._grow(1, event)
            read = self._mapping if isinstance(event, events.MappingStartEvent) else self._sequence
            value = read(keys, bool(event.flow_style))
        if event.anchor:
            self._anchors[event.anchor] = value, self._size - before
        return value

    def _mapping(self, keys: Keys, flow: bool) -> object:
        own: dict[str, object] = {}
        merged: dict[str, object] = {}
        while not isinstance(event := self._next(), events.MappingEndEvent):
            if not isinstance(event, events.ScalarEvent):
                raise self._refusal(event, "a key must be plain text.")
            key, line = canonical(event.value), event.start_mark.line + 1
            self._grow(len(key) // _CHARACTERS_PER_VALUE, event)
            first = self._lines.setdefault((*keys, key), line)
            value = self._value(self._rejoined(self._next()) if flow else self._next(), (*keys, key))
            if key == "<<" and _is_plain(event):
                for part in value if isinstance(value, list) else [value]:
                    if not isinstance(part, dict):
                        raise self._refusal(event, f'"<<" merges mappings, not {shown(part)}.')
                    for name in part:
                        merged.setdefault(name, part[name])
            elif key in own:
                self._faults.append((line, f"duplicate key {shown(key)}: it is already given on line {first}."))
            else:
                own[key] = value
        return merged | own

    def _rejoined(self, event: Any) -> Any:
        """The scalar, made whole. Inside braces, YAML cuts `2,5 h` and `xor(a, b)` at the comma."""
        if not _is_plain(event):
            return event
        parts, last = [event.value], event
        unclosed = event.value.count("(") - event.value.count(")")
        while _is_plain(rest := self._peek()) and _is_blank(self._peek(1)):
            if unclosed <= 0 and not _cut_number(last, rest):
                break
            self._grow(1, rest)
            unclosed += rest.value.count("(") - rest.value.count(")")
            parts.append(rest.value)
            last = rest
            del self._ahead[:2]
        event.value = ",".join(parts)
        return event

    def _sequence(self, keys: Keys, flow: bool) -> object:
        items: list[object] = []
        previous: Any = None
        cut, spaced = None, False
        while not isinstance(event := self._next(), events.SequenceEndEvent):
            if flow and _is_plain(previous) and _is_plain(event):
                if _cut_number(previous, event) and "." not in previous.value + event.value:
                    cut = cut or (event.start_mark.line + 1, f"{previous.value},{event.value}")
                else:
                    spaced = spaced or not _cut_number(previous, event)
            self._lines.setdefault((*keys, len(items)), event.start_mark.line + 1)
            items.append(self._value(event, (*keys, len(items))))
            previous = event
        if cut and spaced:
            message = f"{shown(cut[1])} in a list could be one number or two. Write a decimal point, or add a space."
            self._faults.append((cut[0], message))
        return items

    def _grow(self, size: int, event: Any) -> None:
        self._size += size
        if self._size > limits.VALUES:
            raise self._refusal(
                event, f"with its aliases expanded, the file passes the limit of {limits.VALUES:,} values."
            )

    def _refusal(self, event: Any, message: str) -> InputError:
        return InputError(f"{self._file}:{event.start_mark.line + 1}: {message}")


def _cut_number(left: Any, right: Any) -> bool:
    """Whether only a comma parts these two scalars, with a digit on each side of it."""
    touching = right.start_mark.index == left.end_mark.index + 1
    return bool(touching and left.value[-1:].isdigit() and right.value[:1].isdigit())
