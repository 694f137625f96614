"""Where an explanation stops. Every limit counts work, not time, so a result is the same on any machine."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from phasewise.diagram.kernel import TooLarge
from phasewise.errors import InputError

STEPS = 3_000_000  # taken in Python, for one list of products
_DEPTH = 200_000


class PastLimit(InputError):
    """The question is sound, but its answer is too large to work out."""


class Budget:
    """The steps that an explanation may still take."""

    def __init__(self, steps: int = STEPS) -> None:
        self.left = steps

    def spend(self, steps: int = 1) -> None:
        self.left -= steps
        if self.left < 0:
            raise TooLarge


@contextmanager
def limited(problem: str) -> Iterator[None]:
    """Turns any limit into `problem`, and lets Python recurse once for each level of a diagram."""
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(max(before, _DEPTH))
    try:
        yield
    except (TooLarge, RecursionError):
        raise PastLimit(problem) from None
    finally:
        sys.setrecursionlimit(before)
