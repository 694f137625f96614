"""A fault in a file's data, and the keys that lead to it."""

from dataclasses import dataclass

Keys = tuple[str | int, ...]


@dataclass(frozen=True, slots=True)
class Problem:
    """A sentence about the element that `keys` leads to in a model file. The reader adds the file and line."""

    keys: Keys
    message: str
