"""The logic of a fault tree. Named gates are `Event`s too, so a formula is only as deep as one expression."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum


class Operator(StrEnum):
    """How a gate joins its inputs."""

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
    """A formula that always holds, or never."""

    value: bool


@dataclass(frozen=True, slots=True)
class Gate:
    """An operator with its inputs. NOT has one; XOR holds for an odd number, and ATLEAST for `threshold` or more."""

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


def names_under(roots: Iterable[Formula], gates: Mapping[str, Formula]) -> set[str]:
    """The names that these formulas depend on, also through named gates."""
    names: set[str] = set()
    stack = list(roots)
    while stack:
        top = stack.pop()
        if isinstance(top, Gate):
            stack += top.inputs
        elif isinstance(top, Event) and top.name not in names:
            names.add(top.name)
            if top.name in gates:
                stack.append(gates[top.name])
    return names


def repeated_inputs(inputs: Sequence[Formula]) -> list[tuple[Event, int]]:
    """The events that stand more than once among a gate's inputs, each with its count."""
    counts = Counter(each for each in inputs if isinstance(each, Event))
    return [(event, count) for event, count in counts.items() if count > 1]
