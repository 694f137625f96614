"""Reads JSON and TOML with line numbers.

The standard library gives the data but no positions, so a second pass over the tokens of the text, by then known to
be valid, finds the line of each key.
"""

import json
import re
import tomllib
from collections.abc import Iterator

from phasewise.errors import InputError
from phasewise.inputs import limits
from phasewise.inputs.problem import Keys, SizeCheck
from phasewise.inputs.source import Source, Spelled, canonical, check_sizes
from phasewise.inputs.text import plain_spaces
from phasewise.inputs.wording import shown

_TEXT = (
    r'''#[^\n]*+|"""(?:[^"\\]++|\\.|"(?!""))*+(?:"{3,5})?|"(?:[^"\\\n]++|\\.)*+"?|'''
    r"""'''(?:[^']++|'(?!''))*+(?:'{3,5})?|'[^'\n]*+'?"""
)
_TOKEN = re.compile(rf"{_TEXT}|[\w+-]++|\S|\n", re.DOTALL)


def load_json(text: str, file: str, sizes: SizeCheck = lambda _: ()) -> Source:
    text = plain_spaces(text)
    _check_size(text, file)
    try:
        data = json.loads(text, parse_float=_float, parse_int=_integer, strict=False)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{file}:{error.lineno}: this is not valid JSON: {error.msg} (column {error.colno})."
        ) from None
    if len(text) > limits.SLOW_TEXT:
        check_sizes(data, file, sizes)
    locator = _Locator(text, ":")
    locator.value(())
    return Source(file, data, locator.lines, tuple(locator.faults))


def load_toml(text: str, file: str, sizes: SizeCheck = lambda _: ()) -> Source:
    text = plain_spaces(text)
    _check_size(text, file)
    try:
        data = tomllib.loads(text, parse_float=_float)
    except ValueError as error:
        cause, _, position = str(error).partition(" (at ")
        line = int(found[1]) if (found := re.match(r"line (\d+)", position)) else text.rstrip().count("\n") + 1
        if re.match("Cannot (overwrite|declare|mutate|redefine)|Duplicate", cause):
            written = text.split("\n")[line - 1].strip()
            raise InputError(f"{file}:{line}: duplicate key in {shown(written)}: {cause}.") from None
        raise InputError(f"{file}:{line}: this is not valid TOML: {cause}.") from None
    if len(text) > limits.SLOW_TEXT:
        check_sizes(data, file, sizes)
    locator = _Locator(text, "=")
    locator.tables()
    return Source(file, data, locator.lines, tuple(locator.faults))


def _float(text: str) -> float | str:
    """The number, or its text if it is too small for a float, for the field's reader to refuse."""
    return text if float(text) == 0 and re.match(r"[^eE]*[1-9]", text) else Spelled(text)


def _integer(text: str) -> int | str:
    return int(text) if len(text) < 100 else text


def _tokens(text: str) -> Iterator[tuple[str, int]]:
    line = 1
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token[0] != "#":
            yield token, line
        line += token.count("\n")


def _check_size(text: str, file: str) -> None:
    """Refuses what is too deep or too much for the parsers, which recurse. TOML's is quadratic in a dotted key."""
    bare = re.sub(_TEXT, lambda found: "\n" * found[0].count("\n"), text, flags=re.DOTALL)
    if sum(map(bare.count, "[{,=")) > limits.VALUES:
        raise InputError(f"{file}: the file passes the limit of {limits.VALUES:,} values.")
    depth, too_deep = 0, re.search(rf"(?:\.[^.,=\n]*+){{{limits.NESTING + 1}}}", bare)
    for bracket in re.finditer(r"[][{}]", bare):
        if (depth := depth + (1 if bracket[0] in "[{" else -1)) > limits.NESTING:
            too_deep = bracket
            break
    if too_deep:
        line = bare.count("\n", 0, too_deep.start()) + 1
        raise InputError(f"{file}:{line}: the data is nested deeper than the limit of {limits.NESTING}.")


class _Locator:
    def __init__(self, text: str, assign: str) -> None:
        self.lines: dict[Keys, int] = {(): 1}
        self.faults: list[tuple[int, str]] = []
        self._assign = assign
        self._tokens = _tokens(text)
        self._token, self._line = next(self._tokens, ("", 1))

    def tables(self) -> None:
        table: Keys = ()
        lengths: dict[Keys, int] = {}
        while self._skip("\n"):
            if self._token != "[":
                self._pair(table)
                continue
            line = self._line
            self._advance()
            is_array = self._token == "["
            self._skip("[")
            *parents, last = self._key("]")
            table = ()
            for key in parents:
                table = self._note((*table, key), line)
                table = (*table, lengths[table] - 1) if table in lengths else table
            table = self._note((*table, last), line)
            if is_array:
                lengths[table] = lengths.get(table, 0) + 1
                table = self._note((*table, lengths[table] - 1), line)
            self._skip("]")

    def value(self, keys: Keys) -> None:
        self._skip("\n")
        if self._token not in ("[", "{"):
            while self._token not in (",", "]", "}", "\n", ""):
                self._advance()
            return
        is_list, index = self._advance() == "[", 0
        while self._skip("\n", ",") not in ("]", "}", ""):
            if is_list:
                self.value(self._note((*keys, index), self._line))
                index += 1
            else:
                self._pair(keys)
        self._advance()

    def _pair(self, keys: Keys) -> None:
        line = self._line
        *parents, last = self._key(self._assign)
        for key in parents:
            keys = self._note((*keys, key), line)
        if (first := self.lines.get((*keys, last))) is not None:
            self.faults.append((line, f"duplicate key {shown(last)}: it is already given on line {first}."))
            # The keys inside a repeat are not repeats themselves.
            keys = (*keys, -len(self.faults))
        self.value(self._note((*keys, last), line))

    def _key(self, end: str) -> list[str]:
        parts = []
        while (token := self._advance()) not in (end, ""):
            if token[0] == '"' and "\\" in token:
                parts.append(json.loads(token, strict=False) if end == ":" else tomllib.loads(f"k={token}")["k"])
            elif token not in (".", "\n"):
                parts.append(token[1:-1] if token[0] in "\"'" else token)
        return [canonical(part) for part in parts]

    def _note(self, keys: Keys, line: int) -> Keys:
        self.lines.setdefault(keys, line)
        return keys

    def _skip(self, *tokens: str) -> str:
        while self._token in tokens:
            self._advance()
        return self._token

    def _advance(self) -> str:
        token = self._token
        self._token, self._line = next(self._tokens, ("", self._line))
        return token
