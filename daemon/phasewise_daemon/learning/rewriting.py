"""Changes a model file's text so that it holds new data, and leaves its comments and layout as they are.

YAML is edited in place, at the positions that the parser gives: dumping it again would lay the whole file out anew.
"""

import json
import re
from collections.abc import Iterator, Mapping, MutableMapping
from dataclasses import dataclass, field
from typing import Any

from ruamel.yaml import YAML, events

from phasewise.cli import needs_extra
from phasewise.errors import InputError
from phasewise.inputs.source import canonical
from phasewise.inputs.text import plain_spaces
from phasewise.inputs.yaml_file import load_yaml

RECORD = "learned"
_HEADING = "# Written by `phasewised learn`: the first priors, and the flights that have been counted. Keep it."
_PLAIN = re.compile(r"[A-Za-z_][\w.-]*|[0-9][0-9.e-]*[ /][A-Za-z/ ]*[A-Za-z]", re.ASCII)
# An edit to an anchor changes its aliases, which the next pass then mends.
_MOST_PASSES = 8

_Edit = tuple[int, int, str]


@dataclass(slots=True)
class _Span:
    """A YAML value's place in the text. `pairs` has a mapping's keys and values, and `items` a list's."""

    event: Any
    start: int
    end: int
    pairs: dict[str, tuple["_Span", "_Span"]] = field(default_factory=dict)
    items: list["_Span"] = field(default_factory=list)

    @property
    def is_block(self) -> bool:
        return isinstance(self.event, events.CollectionStartEvent) and not self.event.flow_style


def rewrite_yaml(text: str, wanted: Mapping[str, Any], file: str) -> str:
    """The text, changed so that it holds `wanted`, in which no key is missing that the text has."""
    root = _parse(text)
    if root.is_block and RECORD in wanted:
        key, value = root.pairs.get(RECORD, (None, None))
        if key and value:
            text = text[: key.start].rstrip(" ") + text[_line_end(text, value.end) + 1 :]
            text = text.replace(f"{_HEADING}\n", "")
        rest = _edited(text, {key: each for key, each in wanted.items() if key != RECORD}, file)
        # A marker that ends the document must stay last.
        body, end = re.split(r"(?m)^(?=\.\.\.\s*$)|\Z", rest, maxsplit=1)
        indent = " " * next(iter(root.pairs.values()))[0].event.start_mark.column
        lines = "".join(f"{indent}{line}\n" for line in _block({RECORD: wanted[RECORD]}, 3))
        text = f"{body.rstrip()}\n\n{_HEADING}\n{lines}{end}"
    return _edited(text, wanted, file)


def rewrite_toml(text: str, data: Mapping[str, Any], wanted: Mapping[str, Any]) -> str:
    """The text, which holds `data`, changed so that it holds `wanted`."""
    with needs_extra("mavlink"):
        import tomlkit
    document = tomlkit.parse(plain_spaces(text))
    _assign(document, data, {key: each for key, each in wanted.items() if key != RECORD})
    if RECORD in wanted:
        document.pop(RECORD, None)
        document[RECORD] = wanted[RECORD]
    return tomlkit.dumps(document)


def as_yaml(data: Mapping[str, Any]) -> str:
    return "".join(f"{line}\n" for line in _block(data, 3))


def as_json(data: Mapping[str, Any]) -> str:
    return json.dumps(data, indent=2, ensure_ascii=False) + "\n"


def _assign(table: Any, now: Any, wanted: Any) -> None:
    for key, value in wanted.items() if isinstance(wanted, Mapping) else enumerate(wanted):
        if isinstance(table, MutableMapping) and key not in table:
            table[key] = value
        elif isinstance(value, dict | list) and isinstance(now[key], type(value)) and len(value) >= len(now[key]):
            _assign(table[key], now[key], value)
        elif now[key] != value:
            table[key] = value


def _edited(text: str, wanted: Mapping[str, Any], file: str) -> str:
    for _ in range(_MOST_PASSES):
        if (now := load_yaml(text, file).data) == wanted:
            return text
        found = list(_edits(text, _parse(text), now, wanted))
        anchored = [edit for edit, in_anchor in found if in_anchor]
        # Insertions at one place keep their order.
        for start, end, new in sorted(anchored or [edit for edit, _ in found], key=lambda edit: edit[0])[::-1]:
            text = text[:start] + new + text[end:]
    raise InputError(
        f"{file}: the new rates cannot be written into this file's layout. Name an output ending in .json."
    )


def _edits(text: str, span: _Span, now: Any, wanted: Any, anchored: bool = False) -> Iterator[tuple[_Edit, bool]]:
    """Each edit that this value needs, and whether it lies within an anchor."""
    if now == wanted:
        return
    alias = isinstance(span.event, events.AliasEvent)
    anchor = "" if alias or not span.event.anchor else f"&{span.event.anchor} "
    anchored = anchored or bool(anchor)
    grows = isinstance(now, dict) and isinstance(wanted, dict) and now.keys() <= wanted.keys()
    if grows and alias:
        changes = {key: each for key, each in wanted.items() if now.get(key) != each}
        yield (span.start, span.end, f"{{<<: *{span.event.anchor}, {_flow(changes)[1:]}"), anchored
    elif grows and span.pairs:
        for key, value in wanted.items():
            if key in span.pairs:
                yield from _edits(text, span.pairs[key][1], now[key], value, anchored)
            elif key not in now or now[key] != value:
                yield _insertion(text, span, key, value), anchored
    elif span.items and isinstance(wanted, list) and len(wanted) == len(span.items):
        for each in zip(span.items, now, wanted, strict=True):
            yield from _edits(text, *each, anchored)
    else:
        gap = " " * (span.start == span.end or (span.is_block and not span.event.start_mark.column))
        yield (span.start, span.end, gap + anchor + _flow(wanted)), anchored


def _insertion(text: str, mapping: _Span, key: str, value: Any) -> _Edit:
    first, last = next(iter(mapping.pairs.values())), list(mapping.pairs.values())[-1]
    if not mapping.is_block:
        return last[1].end, last[1].end, f", {_flow(key)}: {_flow(value)}"
    indent, at = " " * first[0].event.start_mark.column, _line_end(text, mapping.end)
    return at, at, "".join(f"\n{indent}{line}" for line in _block({key: value}, 2 if key == "components" else 1))


def _line_end(text: str, index: int) -> int:
    """The end of the line on which a value ends at `index`."""
    found = text.find("\n", index - 1)
    return len(text) if found < 0 else found


def _parse(text: str) -> _Span:
    stream = iter(YAML(typ="safe", pure=True).parse(plain_spaces(text)))

    def span_of(event: Any) -> _Span:
        span, inner = _Span(event, event.start_mark.index, event.end_mark.index), []
        if isinstance(event, events.CollectionStartEvent):
            while not isinstance(following := next(stream), events.CollectionEndEvent):
                inner.append(span_of(following))
            span.end = inner[-1].end if span.is_block else following.end_mark.index
        if not isinstance(event, events.MappingStartEvent):
            span.items = inner
            return span
        for key, value in zip(inner[::2], inner[1::2], strict=True):
            if span.pairs and not span.is_block and value.start == value.end and ":" not in text[key.end : value.end]:
                list(span.pairs.values())[-1][1].end = key.end  # The rest of a value that a comma has cut.
            else:
                span.pairs[canonical(key.event.value)] = key, value
        return span

    return span_of(next(event for event in stream if isinstance(event, events.CollectionStartEvent)))


def _block(value: Mapping[str, Any], depth: int) -> Iterator[str]:
    """Lines of YAML, with what lies deeper than `depth` in braces."""
    for key, each in value.items():
        if depth > 1 and each and isinstance(each, dict):
            yield f"{_flow(key)}:"
            yield from (f"  {line}" for line in _block(each, depth - 1))
        elif depth > 1 and each and isinstance(each, list):
            yield f"{_flow(key)}:"
            yield from (f"  - {_flow(item)}" for item in each)
        else:
            yield f"{_flow(key)}: {_flow(each)}"


def _flow(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_flow(key)}: {_flow(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, str) and _PLAIN.fullmatch(value) and value.lower() not in ("null", "true", "false"):
        return value
    return json.dumps(value, ensure_ascii=not (isinstance(value, str) and value.isprintable()))
