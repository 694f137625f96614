"""How a refusal shows users' values, offers the nearest name, and stays of a readable size."""

from collections.abc import Collection, Iterable, Mapping, Sequence

from phasewise.errors import InputError, did_you_mean
from phasewise.inputs import limits

_SHOWN_LENGTH = 80
_COMPARISONS = 100_000


def shown(value: object) -> str:
    """A value as its file spells it, cut short if it is long."""
    if isinstance(value, str):
        # An escape in JSON or YAML can spell half a character, which no message could be encoded with.
        start = value[:_SHOWN_LENGTH].encode(errors="backslashreplace").decode()
        return f'"{start}..."' if len(value) > _SHOWN_LENGTH else f'"{start}"'
    if value is None:
        return "an empty value"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Mapping):
        return "a mapping"
    if isinstance(value, list | tuple):
        return "a list"
    if isinstance(value, int) and value.bit_length() > 200:
        return "a huge number"
    return str(value)[:_SHOWN_LENGTH]


def listed(words: Iterable[str], conjunction: str = "and", most: int = 12) -> str:
    *others, last = words
    if len(others) >= most:
        others, last = others[:most], f"{len(others) + 1 - most} more"
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def named(noun: str, names: Sequence[str]) -> str:
    """A phrase such as `the gate "a"` or `the gates "a" and "b"`, cut short if there are many."""
    plural = f"{noun[:-1]}ies" if noun.endswith("y") else f"{noun}s"
    return f"the {plural if names[1:] else noun} {listed(map(shown, names), most=6)}"


def times(count: int) -> str:
    return "twice" if count == 2 else f"{count} times"


def refusal(messages: list[str]) -> InputError:
    more = [f"There are more problems than these {limits.PROBLEMS:,}."] if len(messages) > limits.PROBLEMS else []
    return InputError(*dict.fromkeys(messages[: limits.PROBLEMS]), *more)


class Suggester:
    """Offers the nearest name, within a budget: thousands of wrong names in a large model would take minutes."""

    def __init__(self) -> None:
        self._left = _COMPARISONS

    def __call__(self, name: str, known: Collection[str]) -> str:
        if self._left <= 0:
            return ""
        self._left -= len(known)
        return did_you_mean(name, known)
