"""The second reading of a message that was refused: if it reports a failure, that is taken or at least named."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from phasewise.errors import InputError
from phasewise.inputs.wording import listed
from phasewise_daemon.core.limits import MAX_PAYLOAD_BYTES, MAX_REMARK
from phasewise_daemon.core.messages import (
    MessageReader,
    Parsed,
    Payload,
    quoted,
    shortened,
)

_COMPONENT = "in/component/"
_KEYS = ("t", "state", "mode", "evidence")
_MOST_KEYS_NAMED = 5
_FAILED = re.compile(r"\bfailed\b", re.IGNORECASE)
_TOPIC = re.compile(r"""in/component/([^"'\s]+)""", re.IGNORECASE)
# Words for a failure that are not the message format's own. They are named, but not taken.
_LIKE_FAILED = re.compile(r"\s*(fail\w*|fault\w*|error|broken|dead|lost)\s*", re.IGNORECASE)

Pairs = tuple[tuple[str, Any], ...]


class UnheardFailureError(InputError):
    """A refused message that reports a failure of `name`. `cause` is the refusal without its topic."""

    def __init__(self, topic: str, name: str, cause: str) -> None:
        super().__init__(f"{shortened(topic)}: {cause}")
        self.name, self.cause = name, cause


def salvage(reader: MessageReader, topic: str, payload: Payload, refusal: InputError) -> Parsed:
    """The failure report in a message that `reader` has refused, with what was wrong with it as its remark.

    Raises UnheardFailureError if the report cannot be taken, and `refusal` if the message reports no failure.
    """
    pairs = _pairs(payload)
    if pairs is None or not any(_word(value) == "failed" for key, value in pairs if _word(key) == "state"):
        if _hints_at_failure(topic, payload, pairs):
            raise unheard(reader, topic, refusal)
        raise refusal
    sent_name = _name_in(topic)
    name = _matching(sent_name, reader.names)
    if name is None or not topic.casefold().startswith(_COMPONENT):
        raise unheard(reader, topic, refusal)
    faults = [] if topic == _COMPONENT + name else [f"the topic should be {quoted(_COMPONENT + name)}"]
    times = [value for key, value in pairs if _word(key) == "t"]
    if any(time != times[0] for time in times[1:]):
        raise UnheardFailureError(topic, name, 'it has two values of "t".')
    fields: dict[str, Any] = {"t": times[0], "state": "failed"} if times else {"state": "failed"}
    faults += _take_details(pairs, reader.modes(name), fields)
    try:
        message = reader.read(_COMPONENT + name, fields).message
    except InputError as error:
        raise unheard(reader, _COMPONENT + name, error) from None
    return Parsed(_COMPONENT + name, message, fields, "; ".join(dict.fromkeys(faults)) or "it is not well formed")


def unheard(reader: MessageReader, topic: str, refusal: InputError) -> UnheardFailureError:
    """`refusal` of a failure report, with the name that the report is about."""
    name = _name_in(topic)
    cause = " ".join(problem.removeprefix(f"{shortened(topic)}: ") for problem in refusal.problems)
    return UnheardFailureError(topic, _matching(name, reader.names) or shortened(name) or "A component", cause)


def failure_in_line(text: str) -> str | None:
    """The name that a LOG line seems to report failed, if it does, for a line that cannot be read as one."""
    topic = _TOPIC.search(text)
    return shortened(topic[1]) if topic and _FAILED.search(text.replace(topic[0], "")) else None


def _take_details(pairs: Pairs, modes: list[str], fields: dict[str, Any]) -> Iterator[str]:
    """Adds the usable mode and evidence to `fields`, and gives a phrase for each fault."""
    ignored = [quoted(key) for key, _ in pairs if _word(key) not in _KEYS]
    if ignored:
        yield f"{listed(ignored, most=_MOST_KEYS_NAMED)} {'is' if len(ignored) == 1 else 'are'} ignored"
    seen = set()
    for key, value in pairs:
        if (word := _word(key)) not in _KEYS:
            continue
        if word in seen:
            yield f'"{word}" stands twice'
        seen.add(word)
        if key != word:
            yield f'{quoted(key)} should be "{word}"'
        if word == "state" and value != "failed" and _word(value) == "failed":
            yield f'{quoted(value)} should be "failed"'
        elif word == "mode" and value is not None:
            if (mode := _matching(value, modes)) is None:
                yield f"it has no mode {quoted(value)}"
            elif fields.setdefault("mode", mode) != value:
                yield f"the mode {quoted(value)} is taken as {quoted(fields['mode'])}"
        elif word == "evidence" and value is not None:
            if isinstance(value, str):
                fields["evidence"] = value[:MAX_REMARK].encode(errors="replace").decode()
            if fields.get("evidence") != value:
                yield f'"evidence" should be text of at most {MAX_REMARK} characters'


def _pairs(payload: Payload) -> Pairs | None:
    """The keys and values of a JSON object, those that stand twice included. None if it is no such object."""
    if isinstance(payload, Mapping):
        return tuple(payload.items())
    if not isinstance(payload, bytes | bytearray | str) or len(payload) > MAX_PAYLOAD_BYTES:
        return None
    try:
        decoded = json.loads(_text(payload), object_pairs_hook=tuple, strict=False)
    except (ValueError, RecursionError):
        return None
    return decoded if isinstance(decoded, tuple) else None


def _hints_at_failure(topic: str, payload: Payload, pairs: Pairs | None) -> bool:
    """Whether a message that has no `"state": "failed"` may be meant as one all the same."""
    if not topic.casefold().startswith("in/component"):
        return False
    if pairs is not None:
        states = [value for key, value in pairs if _word(key) == "state"]
        if any(_word(state) in ("ok", "unknown") for state in states):
            return False
        if any(isinstance(value, str) and _LIKE_FAILED.fullmatch(value) for _, value in pairs):
            return True
    return _FAILED.search(_text(payload)) is not None


def _text(payload: object) -> str:
    text = payload.decode(errors="replace") if isinstance(payload, bytes | bytearray) else str(payload)
    # Without its zero bytes and its byte-order mark, ASCII in UTF-16 or UTF-32 reads as it is.
    return text.replace("\0", "").lstrip("\ufeff\ufffd")


def _name_in(topic: str) -> str:
    return topic.split("/", 2)[-1]


def _word(value: object) -> str | None:
    return value.strip().casefold() if isinstance(value, str) else None


def _matching(sent: object, names: Iterable[str]) -> str | None:
    """The name that was sent or, failing that, the only one that differs from it in case and outer spaces alone."""
    alike = [name for name in names if _word(name) == _word(sent)]
    return next((name for name in alike if name == sent), alike[0] if len(alike) == 1 else None)
