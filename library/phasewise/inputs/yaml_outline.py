"""A quick, rough reading of YAML, good only for measuring a file before the parser spends many seconds on it.

It finds mappings and lists, in both styles, and leaves each scalar as it is written. It stops at whatever it does not
know, so it may find less than the file has, but never more.
"""

import re
from typing import Any

from phasewise.errors import InputError
from phasewise.inputs import limits

_QUOTED = r""""(?:[^"\\]++|\\[\s\S])*+"|'(?:[^']++|'')*+'"""
_PROPERTIES = r"(?:[&!][^\s,\[\]{}]*+ *+)*+"
_KEY = rf"""{_QUOTED}|(?![?:-]\s)[^\s"'\[\]{{}}#|>](?:[^\s:]++|:(?=\S)| ++(?![#:]))*+"""
# Blank lines and comments, then a line's indentation, its dashes, its key, and the first character of its value.
_LINE = re.compile(
    rf"(?:[ \t]*+(?:#.*+)?\n)*+( *+)((?:-(?: ++|$))*+)(?:({_KEY}) *:(?: ++|$))?{_PROPERTIES}(?=(.?))", re.M
)
_QUOTED_VALUE = re.compile(_QUOTED)
_FLOW_SCALAR = rf"""{_QUOTED}|[^\s"',\[\]{{}}](?:[^\s:,\[\]{{}}]++|:(?![\s,\[\]{{}}])|\s++(?![#:]))*+"""
# Blank space, commas and comments, then perhaps a key, and a bracket or a scalar.
_FLOW_ITEM = re.compile(
    rf"(?:[\s,]++|#.*+)*+(?:({_FLOW_SCALAR}) *:\s*+)?{_PROPERTIES}(?:([\[\]{{}}])|(?![#:?])({_FLOW_SCALAR}))"
)

_Collection = dict[str, Any] | list[Any]


def outline_of(text: str, file: str) -> object:
    """The file's data, as far as it is found. Raises InputError if that is already too deep or too much."""
    if "? " in text:
        # Programs write a long key as "? key", with ": value" on the next line.
        text = re.sub(r"(?m)^( *+)\? (.*+)\n\1: ", r"\1\2:\n\1  ", text)
    outline = _Outline(text + "\n", file)
    outline.read_lines()
    return outline.root.get("")


class _Outline:
    def __init__(self, text: str, file: str) -> None:
        self.root: dict[str, Any] = {}
        self._text = text
        self._file = file
        self._values = 0

    def read_lines(self) -> None:
        text, at = self._text, 0
        # The collections that are open, each with its column; and the key that waits for its value.
        stack: list[tuple[int, _Collection]] = [(-1, self.root)]
        waiting: str | None = ""
        while (line := _LINE.match(text, at)) and line.end() < len(text):
            indent, dashes, key, first = line.groups()
            column, at = len(indent), line.end()
            if not stack[1:] and not column and text.startswith(("---\n", "%"), line.start(1)):
                at = text.index("\n", at) + 1
                continue
            entries: list[tuple[int, str | None]] = []
            if dashes:
                entries = [(column + place, None) for place, mark in enumerate(dashes) if mark == "-"]
            if key:
                entries.append((column + len(dashes), key))
            for column, name in entries:
                kind = list if name is None else dict
                # A list may stand in the same column as the key that it belongs to.
                while stack[-1][0] > column or (stack[-1][0] == column and name and type(stack[-1][1]) is list):
                    stack.pop()
                    waiting = None
                if stack[-1][0] < column or type(stack[-1][1]) is not kind:
                    if waiting is None:
                        return
                    stack.append((column, self._add(stack[-1][1], waiting, kind(), len(stack), at)))
                waiting = name or ""
            if first not in ("", "#"):
                if waiting is None or (end := self._value(stack[-1], waiting, first, at, len(stack))) is None:
                    return
                at, waiting = end, None
            at = text.index("\n", at) + 1

    def _value(self, parent: tuple[int, _Collection], key: str, first: str, at: int, depth: int) -> int | None:
        """Adds the value that starts here, and returns where it ends."""
        text, (column, collection) = self._text, parent
        if first in "[{":
            return self._flow(collection, key, at, depth)
        if text.startswith(("? ", ": ", "---", "\t"), at):
            return None
        if first in "\"'":
            quoted = _QUOTED_VALUE.match(text, at)
            if not quoted:
                return None
            end = quoted.end()
        else:
            end = text.index("\n", at)
            while end + 1 < len(text) and text.startswith((" " * (column + 1), "\n"), end + 1):
                end = text.index("\n", end + 1)
        value = text[at:end]
        self._add(collection, key, value if first in "\"'|>" else value.partition(" #")[0], depth, at)
        return end

    def _flow(self, parent: _Collection, parent_key: str, at: int, depth: int) -> int | None:
        stack = [parent]
        while item := _FLOW_ITEM.match(self._text, at):
            key, bracket, scalar = item.groups()
            at, into, level = item.end(), stack[-1], depth + len(stack) - 1
            if len(stack) == 1:
                key = parent_key
            elif key and type(into) is list:
                into = self._add(into, key, {}, level, at)
            if bracket is None:
                # Without a key, a scalar in a mapping is the rest of the value before it, cut at a comma.
                if key or type(into) is list:
                    self._add(into, key, scalar, level, at)
            elif bracket in "[{":
                stack.append(self._add(into, key, [] if bracket == "[" else {}, level, at))
            elif len(stack) == 2:
                return at
            else:
                stack.pop()
        return None

    def _add(self, parent: _Collection, key: str, value: Any, depth: int, at: int) -> Any:
        self._values += 1
        if self._values > limits.VALUES:
            raise self._refusal(at, f"the file passes the limit of {limits.VALUES:,} values.")
        if depth > limits.NESTING + 1:
            raise self._refusal(at, f"the data is nested deeper than the limit of {limits.NESTING}.")
        if isinstance(parent, list):
            parent.append(value)
        elif key != "<<":
            parent[key.strip("\"'") if key else ""] = value
        return value

    def _refusal(self, at: int, message: str) -> InputError:
        line = self._text.count("\n", 0, at) + 1
        return InputError(f"{self._file}:{line}: {message}")
