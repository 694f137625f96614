"""What is drawn, apart from how."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum


class Look(StrEnum):
    QUESTION = "question"
    GATE = "gate"
    COMPONENT = "component"
    FACTOR = "factor"
    FAILED = "failed"
    MINOR = "minor"
    SOUND = "sound"
    OPEN = "open"  # an ending that may still go either way


@dataclass(frozen=True, slots=True)
class Edge:
    """A `faint` one is the answer "no", or "working"."""

    target: int
    label: str = ""
    faint: bool = False


@dataclass(frozen=True, slots=True)
class Node:
    """A box of a picture. If it is `pruned`, something below it is left out."""

    lines: Sequence[str]
    look: Look
    edges: list[Edge] = field(default_factory=list)
    pruned: bool = False


@dataclass(frozen=True, slots=True)
class Picture:
    """The first node is the root. A `sideways` picture grows to the right, and a `ladder` is a tree of yes and no."""

    title: str
    nodes: Sequence[Node]
    notes: Sequence[str] = ()
    sideways: bool = False
    ladder: bool = False
