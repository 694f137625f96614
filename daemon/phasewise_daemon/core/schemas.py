"""The payloads of the `in/` topics, as pydantic checks them. `kind` tells them apart without this module.

Building these classes takes a fifth of the daemon's start, so `messages.py` imports them when it first needs them.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, ClassVar, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from phasewise.model.elements import Mission, Phase
from phasewise.model.laws import Chance, Exponential, FactorLaw
from phasewise.model.objectives import default_value
from phasewise_daemon.core.limits import MAX_CANDIDATES, MAX_PHASES, MAX_REMARK

Name = Annotated[str, Field(min_length=1, max_length=200)]
Remark = Annotated[str, Field(max_length=MAX_REMARK)]
Probability = Annotated[float, Field(ge=0, le=1)]
Seconds = Annotated[float, Field(ge=0, le=1e10)]
Amount = Annotated[float, Field(ge=0, le=1e12)]
Worth = Annotated[float, Field(ge=0, le=1e15)]


class _Strict(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid", frozen=True, allow_inf_nan=False)


class _Dated(_Strict):
    t: Annotated[float, Field(ge=-1e13, le=1e13)] | None = Field(
        None, description="Seconds on the clock that the vehicle's senders share. Left out, it means now."
    )


class ClockMessage(_Dated):
    """Time has passed."""

    kind: ClassVar[Literal["clock"]] = "clock"


class PhaseMessage(_Dated):
    """A task begins. The first one starts the flight, and null ends it."""

    kind: ClassVar[Literal["phase"]] = "phase"
    task: Name | None
    following: Name | None = Field(None, description="The candidate that the vehicle has chosen to fly.")

    @model_validator(mode="after")
    def _follows_with_a_task(self) -> Self:
        if self.task is None and self.following is not None:
            raise ValueError('"following" needs a task, and "task": null ends the flight')
        return self


class ComponentMessage(_Dated):
    """What a monitor knows of one component, or of the unit that a gate stands for."""

    kind: ClassVar[Literal["component"]] = "component"
    state: Literal["ok", "failed", "unknown"]
    stress: Amount | None = Field(None, description='With "ok": multiplies the hazard from t on. The default is 1.')
    mode: Name | None = Field(None, description='With "failed": the failure mode, if it is known.')
    evidence: Remark | None = Field(None, description="What the monitor saw, in words for the pilot.")

    @model_validator(mode="after")
    def _details_fit_the_state(self) -> Self:
        if self.stress is not None and self.state != "ok":
            raise ValueError(f'"stress" goes only with the state "ok", not "{self.state}"')
        if self.mode is not None and self.state != "failed":
            raise ValueError(f'"mode" goes only with the state "failed", not "{self.state}"')
        return self


class FactorMessage(_Dated):
    """A forecast that replaces the model's law for one factor. It has either a probability or a rate."""

    kind: ClassVar[Literal["factor"]] = "factor"
    probability: Probability | None = Field(None, description="The chance in each phase, whatever its length.")
    rate_per_h: Amount | None = None
    valid_for: Seconds | None = Field(None, description="It covers the phases that start before t + valid_for.")

    @model_validator(mode="after")
    def _has_one_law(self) -> Self:
        if (self.probability is None) == (self.rate_per_h is None):
            raise ValueError('give exactly one of "probability" and "rate_per_h"')
        return self

    def law(self) -> FactorLaw:
        return Chance(self.probability or 0.0) if self.rate_per_h is None else Exponential(self.rate_per_h / 3600)


class PlannedLeg(_Strict):
    task: Name
    duration: Seconds
    factors: dict[Name, Probability] | None = Field(None, description="This phase's own factor probabilities.")

    def phase(self) -> Phase:
        return Phase(self.task, self.duration, {name: Chance(p) for name, p in (self.factors or {}).items()})


class PlannedPhase(PlannedLeg):
    value: Worth | None = Field(None, description="Makes it an objective, lost if its task degrades in it.")
    diversions: dict[Name, Annotated[list[PlannedLeg], Field(max_length=MAX_PHASES)]] | None = Field(
        None, description="A diversion's phases if it begins at this phase's end. An empty list: it cannot begin there."
    )

    def phase(self) -> Phase:
        diversions = {name: tuple(leg.phase() for leg in legs) for name, legs in (self.diversions or {}).items()}
        return replace(super().phase(), value=self.value, diversions=diversions)


class Candidate(_Strict):
    """A route or, with `from`, a diversion that is open while one of those tasks is flown."""

    name: Name
    value: Worth | None = Field(None, description="By default the sum of its phases' values, or 1 if they have none.")
    degraded_value: Annotated[float, Field(ge=-1e15, le=1e15)] = 0.0
    needs: Annotated[int, Field(ge=0)] | None = Field(None, description="How many objectives must be achieved.")
    from_tasks: list[Name] | None = Field(None, alias="from")
    phases: list[PlannedPhase] = Field(min_length=1, max_length=MAX_PHASES)
    note: Remark | None = Field(None, description='What stands against it, such as "the wind is too strong".')

    def mission(self) -> Mission:
        phases = tuple(phase.phase() for phase in self.phases)
        from_tasks = None if self.from_tasks is None else tuple(self.from_tasks)
        value = default_value(phases) if self.value is None else self.value
        return Mission(self.name, phases, value, self.degraded_value, from_tasks, self.needs, self.note)


class CandidatesMessage(_Dated):
    """Replaces all candidates. Their phases are what is left to fly from t."""

    kind: ClassVar[Literal["candidates"]] = "candidates"
    candidates: list[Candidate] = Field(max_length=MAX_CANDIDATES)


Message = ClockMessage | PhaseMessage | ComponentMessage | FactorMessage | CandidatesMessage

TOPICS: Mapping[str, type[Message]] = {
    "in/phase": PhaseMessage,
    "in/component/<name>": ComponentMessage,
    "in/factor/<name>": FactorMessage,
    "in/candidates": CandidatesMessage,
    "in/clock": ClockMessage,
}


KEYS = [
    field.alias or key
    for kind in (*TOPICS.values(), Candidate, PlannedPhase)
    for key, field in kind.model_fields.items()
]
