"""The logic of a fault tree. Named gates are `Event`s too, so a formula is only as deep as one expression."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum


class Operator(StrEnum):
    AND = "and"
    OR = "or"
    NOT = "not"
    XOR = "xor"
    ATLEAST = "atleast"


@dataclass(frozen=True, slots=True)
class Event:
    """A component (in `mode`, or in any mode), a factor or a named gate. The three share one namespace."""

    name: str
    mode: str | None = None


@dataclass(frozen=True, slots=True)
class Constant:
    value: bool


@dataclass(frozen=True, slots=True)
class Gate:
    """NOT has one input, XOR holds for an odd number of inputs, and ATLEAST for `threshold` or more of them."""

    operator: Operator
    inputs: tuple[Formula, ...]
    threshold: int = 0


Formula = Event | Constant | Gate


def events(formula: Formula) -> Iterator[Event]:
    """The events that `formula` itself names, left to right, with repeats. Named gates are not opened."""
    stack = [formula]
    while stack:
        top = stack.pop()
        if isinstance(top, Event):
            yield top
        elif isinstance(top, Gate):
            stack.extend(reversed(top.inputs))
