"""What the operator chooses: how much risk to accept, how steady the advice is, and what silence means."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from phasewise.decision.ranking import DEFAULT_MAX_RISK, Ranking
from phasewise.errors import InputError
from phasewise.model.elements import Model

EVERY_COMPONENT = "*"


@dataclass(frozen=True, slots=True)
class Silence:
    """Seconds without an `ok` or `failed` report, after which a component warns, or counts as failed."""

    warn_after: float | None = None
    fail_after: float | None = None


@dataclass(frozen=True, slots=True)
class Policy:
    """The operator's settings, with times in seconds.

    `silence` is by component; the name "*" covers every other one that has ever reported. `loss_cost` is what losing
    the vehicle costs, in the unit of the candidates' values. Risks within `tie` of themselves count as equal.
    """

    max_risk: float = DEFAULT_MAX_RISK
    settle: float = 5.0
    min_remaining: float = 30.0
    silence: Mapping[str, Silence] = field(default_factory=dict)
    loss_cost: float = 0.0
    look_ahead: bool = False
    tie: float = 0.0

    @classmethod
    def of(cls, model: Model) -> "Policy":
        """The settings under the model's `policy:`, and the defaults for the rest."""
        return cls(**model.policy.given())

    @property
    def ranking(self) -> Ranking:
        return Ranking(self.max_risk, self.loss_cost, self.tie)

    def __post_init__(self) -> None:
        problems = []
        if not 0 <= self.max_risk <= 1:
            problems.append(f"max-risk is {self.max_risk}, but must be a probability from 0 to 1, such as 1e-3.")
        for name, seconds in (("settle", self.settle), ("min-remaining", self.min_remaining)):
            if not 0 <= seconds < math.inf:
                problems.append(f"{name} is {seconds} s, but must be 0 s or more.")
        if not 0 <= self.loss_cost <= 1e15:
            problems.append(f"loss-cost is {self.loss_cost}, but must be from 0 to 1e15, in the unit of the values.")
        if not 0 <= self.tie < 1:
            problems.append(f"tie is {self.tie}, but must be a fraction below 1, such as 0.01.")
        for name, silence in self.silence.items():
            for limit in (silence.warn_after, silence.fail_after):
                if limit is not None and not 0 < limit < math.inf:
                    problems.append(f'the silence allowed to "{name}" is {limit} s, but must be more than 0 s.')
        if problems:
            raise InputError(*problems)
