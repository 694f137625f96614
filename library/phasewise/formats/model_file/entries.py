"""The model file's smaller entries: the parameters of laws, of random durations and of common-cause groups."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Discriminator, Field, Tag, field_validator, model_validator

from phasewise.formats.model_file.expression import parse_expression
from phasewise.inputs import limits
from phasewise.inputs.fields import (
    Duration,
    ErrorFactor,
    Name,
    Positive,
    PositiveDuration,
    Probability,
    Rate,
    parsed,
    written_as,
)
from phasewise.inputs.wording import listed
from phasewise.model.common_cause import Group, Method
from phasewise.model.consistency import name_fault
from phasewise.model.durations import KINDS, RandomDuration, duration_fault
from phasewise.model.formula import Constant, Formula
from phasewise.model.laws import Piecewise


class StrictEntry(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @field_validator(
        *("rate", "mtbf", "weibull", "piecewise", "by_phase", "probability", "coverage", "error_factor", "error_group"),
        *("from_tasks", "value", "needs", "until", "beta", "mgl", "alpha", *KINDS),
        check_fields=False,
    )
    @classmethod
    def _is_filled_in(cls, value: object) -> object:
        # A forgotten number must not pass for "never fails".
        if value is None:
            raise ValueError("the value is missing. Fill it in, or remove the key.")
        return value


class UncertainEntry(StrictEntry):
    error_factor: ErrorFactor | None = Field(
        None, description="The hazard is uncertain: its 95th percentile over its median. What is given is its mean."
    )
    error_group: Name | None = Field(None, description="Hazards of one error group are too high or too low together.")

    @model_validator(mode="after")
    def _group_has_an_error(self) -> Self:
        if self.error_group is not None and self.error_factor is None:
            raise ValueError("error_group needs an error_factor beside it.")
        if self.error_group is not None and (fault := name_fault(self.error_group)):
            raise ValueError(f"the name of its error_group {fault}.")
        return self


class WeibullEntry(StrictEntry):
    """A life whose hazard grows (shape above 1) or falls (below 1) with age."""

    shape: Positive
    scale: PositiveDuration = Field(description="The age by which 63% have failed.")
    location: Duration = Field(0.0, description="No failure comes before this age.")


class LognormalEntry(StrictEntry):
    """A life whose logarithm is normal, as in fatigue."""

    median: PositiveDuration = Field(description="The age by which half have failed.")
    sigma: Positive = Field(description="The standard deviation of the life's natural logarithm.")


class PieceEntry(StrictEntry):
    """A constant failure rate, up to an age."""

    rate: Rate
    until: PositiveDuration | None = Field(None, description="The age at which the next piece begins.")


def _in_order(pieces: list[PieceEntry]) -> list[PieceEntry]:
    if len(pieces) > limits.PIECES:
        raise ValueError(f"it has more pieces than the limit of {limits.PIECES}.")
    ends = [piece.until for piece in pieces[:-1] if piece.until is not None]
    if pieces[-1].until is not None:
        raise ValueError('the last piece has "until", so the rate after that age is missing. Add a piece without one.')
    if len(ends) < len(pieces) - 1:
        raise ValueError('each piece but the last needs "until", the age at which it ends.')
    if any(earlier >= later for earlier, later in pairwise(ends)):
        raise ValueError('"until" is an age, not a length, so it must rise from piece to piece.')
    return pieces


Pieces = Annotated[list[PieceEntry], Field(min_length=1), AfterValidator(_in_order)]


def piecewise(pieces: list[PieceEntry]) -> Piecewise:
    return Piecewise(tuple(piece.rate for piece in pieces), tuple(piece.until for piece in pieces if piece.until))


class RangeEntry(StrictEntry):
    """Any time between the two is as likely as any other."""

    min: Duration
    max: Duration


class TriangleEntry(StrictEntry):
    """The shortest, the likeliest and the longest time."""

    min: Duration
    mode: Duration
    max: Duration


class SpreadEntry(StrictEntry):
    """The mean and the standard deviation."""

    mean: Duration
    sd: Duration


class MeanEntry(StrictEntry):
    """A wait that is as likely to end at any moment."""

    mean: Duration


class RandomDurationEntry(StrictEntry):
    """A duration that differs from flight to flight."""

    uniform: RangeEntry | None = None
    triangular: TriangleEntry | None = None
    normal: SpreadEntry | None = Field(None, description="It is cut off at 0.")
    lognormal: SpreadEntry | None = None
    exponential: MeanEntry | None = None

    @model_validator(mode="after")
    def _is_one_distribution(self) -> Self:
        if len(self.model_fields_set) != 1:
            raise ValueError(f"a random duration needs exactly one of {listed(KINDS, 'or')}.")
        if fault := duration_fault(self.distribution()):
            raise ValueError(fault)
        return self

    def distribution(self) -> RandomDuration:
        (kind,) = self.model_fields_set
        return KINDS[kind](*(seconds for _, seconds in getattr(self, kind)))


AnyDuration = Annotated[
    Annotated[Duration, Tag("a time")] | Annotated[RandomDurationEntry, Tag("a distribution")],
    Discriminator(lambda value: "a distribution" if isinstance(value, Mapping) else "a time"),
]

_Factors = Annotated[list[Probability], Field(min_length=1)]
_METHODS = {"beta": Method.BETA, "mgl": Method.MGL, "alpha": Method.ALPHA}


class GroupEntry(StrictEntry):
    """Like components, some of whose failures strike several at once."""

    members: list[Name]
    beta: Probability | None = Field(None, description="The share of a member's failures that strike all members.")
    mgl: _Factors | None = Field(None, description="The multiple Greek letters: beta, gamma, delta, ...")
    alpha: _Factors | None = Field(None, description="The shares of failure events that strike 1, 2, ... members.")

    @model_validator(mode="after")
    def _has_one_method(self) -> Self:
        if len(self.model_fields_set - {"members"}) != 1:
            raise ValueError(f"it needs exactly one of {listed(_METHODS, 'or')}.")
        # Published tables are rounded, so they miss 1 by a little.
        if self.alpha and abs((total := math.fsum(self.alpha)) - 1) > 0.01:
            raise ValueError(f"the alpha factors add up to {total:g}, not 1. The first is for one member alone.")
        return self

    def group(self) -> Group:
        (key,) = self.model_fields_set - {"members"}
        return Group(tuple(self.members), _METHODS[key], tuple(self.mgl or self.alpha or [self.beta or 0.0]))


def as_formula(value: object) -> Formula:
    if isinstance(value, bool):
        return Constant(value)
    return parsed(parse_expression, value, 'an expression such as "a or b and c"')


Expression = Annotated[
    Formula, written_as(as_formula, type=["string", "boolean"], examples=["a or b and not c", "atleast(2, a, b, c)"])
]
