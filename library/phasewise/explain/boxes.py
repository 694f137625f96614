"""A cause-consequence diagram as it is drawn: a tree of decision boxes that ends in consequence boxes."""

from __future__ import annotations

from dataclasses import dataclass

from phasewise.explain.conditions import Condition


@dataclass(frozen=True, slots=True)
class Consequence:
    """How a flight ends.

    `kind` is "failed", "minor" or "completed". A failure has a `phase`, unless phases are not told apart.
    """

    kind: str
    phase: int | None = None

    def __str__(self) -> str:
        if self.kind == "failed":
            return "failed" if self.phase is None else f"failed in phase {self.phase}"
        return "minor fault" if self.kind == "minor" else "completed"


@dataclass(frozen=True, slots=True)
class Ending:
    """The probability of coming here and meeting each consequence. With several, boxes below it are left out."""

    chances: dict[Consequence, float]


@dataclass(frozen=True, slots=True)
class DecisionBox:
    """The chances of the two answers are given all the answers above."""

    question: Condition
    chance_of_yes: float
    chance_of_no: float
    yes: Box
    no: Box


Box = Ending | DecisionBox
