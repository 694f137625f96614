"""The model file's `policy` section: how options are to be chosen for this vehicle, unless its operator says so."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, ConfigDict, Field, field_validator, model_validator

from phasewise.formats.model_file.entries import StrictEntry
from phasewise.inputs import limits
from phasewise.inputs.fields import Duration, NotNegative, Probability, Switch
from phasewise.model.elements import PolicySettings


def _below_one(tie: float) -> float:
    if tie == 1:
        raise ValueError("it must be a fraction below 1, such as 0.01.")
    return tie


def _within_limit(cost: float) -> float:
    if cost > limits.LOSS_COST:
        raise ValueError(f"{cost:g} is more than the limit of {limits.LOSS_COST:g}.")
    return cost


def _add_flag_spellings(schema: dict[str, Any]) -> None:
    schema["properties"] |= {key.replace("_", "-"): value for key, value in schema["properties"].items()}


class PolicyEntry(StrictEntry):
    """How the advice is chosen. The daemon's settings file, its environment and flags win over these."""

    model_config = ConfigDict(json_schema_extra=_add_flag_spellings)

    max_risk: Probability | None = Field(None, description="The greatest chance of failure that is acceptable.")
    settle: Duration | None = Field(None, description="How long another option must be better before it is advised.")
    min_remaining: Duration | None = Field(None, description="The least that is taken to be left of a phase.")
    loss_cost: Annotated[NotNegative, AfterValidator(_within_limit)] | None = Field(
        None, description="What losing the vehicle costs, in the unit of the missions' values."
    )
    look_ahead: Switch | None = Field(None, description="Whether to weigh diversions that begin after a later phase.")
    tie: Annotated[Probability, AfterValidator(_below_one)] | None = Field(
        None, description="Risks that differ by less than this fraction of themselves count as equal."
    )

    @model_validator(mode="before")
    @classmethod
    def _takes_flag_spellings(cls, data: object) -> object:
        if not isinstance(data, Mapping):
            return data
        respelt: dict[object, object] = {}
        for written, value in data.items():
            key = str(written).replace("-", "_")
            if key in respelt:
                raise ValueError(f"{key} is given twice, in two spellings. Keep one.")
            respelt[key if key in cls.model_fields else written] = value
        return respelt

    @field_validator("*")
    @classmethod
    def _has_a_value(cls, value: object) -> object:
        return cls._is_filled_in(value)

    def settings(self) -> PolicySettings:
        return PolicySettings(**dict(self))
