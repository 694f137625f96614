"""A fault in a file's data, and the keys that lead to it."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

Keys = tuple[str | int, ...]


class Problem(NamedTuple):
    """A sentence about the element that `keys` leads to in a model file. The reader adds the file and line."""

    keys: Keys
    message: str


# Finds what is too large in a file's data, before the slow part of reading it.
SizeCheck = Callable[[object], Iterable[Problem]]
