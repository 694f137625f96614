"""Pydantic field types for values as people write them, for the model file and any other file with units."""

import datetime
import math
from collections.abc import Callable
from numbers import Real
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BeforeValidator, GetPydanticSchema, WithJsonSchema
from pydantic_core import PydanticCustomError, core_schema

from phasewise.errors import InputError
from phasewise.inputs import limits
from phasewise.inputs.source import canonical
from phasewise.inputs.units import parse_duration, parse_number, parse_rate
from phasewise.inputs.wording import shown

_Result = TypeVar("_Result")
_SWITCH_WORDS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def _invalid(cause: str) -> PydanticCustomError:
    """An error for pydantic that keeps no traceback, and so stays small in a file full of them."""
    return PydanticCustomError("value_error", "{error}", {"error": cause})


def parsed(parse: Callable[[str], _Result], value: object, wanted: str) -> _Result:
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise _invalid(f"expected {wanted}, but found {shown(value)}.")
    try:
        return parse(value if isinstance(value, str) else shown(value))
    except InputError as error:
        raise _invalid(str(error)) from None


def _number(value: object) -> float:
    if isinstance(value, float) and math.isfinite(value):
        return value + 0.0
    return parsed(parse_number, value, "a number")


def _probability(value: object) -> float:
    percent = isinstance(value, str) and value.rstrip().endswith("%")
    chance = _number(str(value).rstrip()[:-1]) / 100 if percent else _number(value)
    if not 0 <= chance <= 1:
        raise _invalid(f"{shown(value)} is not a probability: it must be from 0 to 1.")
    return chance


def _duration(value: object) -> float:
    if isinstance(value, datetime.timedelta):
        value = f"{value.total_seconds()} s"
    elif isinstance(value, datetime.time):  # TOML's reading of an unquoted 01:30:00
        value = value.isoformat()
    return parsed(parse_duration, value, 'a duration such as "5 min"')


def _rate(value: object) -> float:
    return parsed(parse_rate, value, 'a rate such as "2e-4/h"')


def _positive(value: float) -> float:
    if value <= 0 or math.isinf(1 / value):
        raise _invalid(f"{value:g} is too small: it must be greater than 0.")
    return value


def _not_negative(value: float) -> float:
    if value < 0:
        raise _invalid(f"{value:g} is negative: it must be 0 or more.")
    return value


def _error_factor(value: float) -> float:
    if not 1 <= value <= limits.ERROR_FACTOR:
        raise _invalid(f"{value:g} is not an error factor: it must be from 1, for no doubt, to {limits.ERROR_FACTOR}.")
    return value


def _whole(value: object) -> int:
    number = _number(value)
    if not number.is_integer():
        raise _invalid(f"{shown(value)} is not a whole number.")
    return int(number)


def _switch(value: object) -> bool:
    word = str(value).strip().lower()
    if word not in _SWITCH_WORDS:
        raise _invalid(f"expected true or false, but found {shown(value)}.")
    return _SWITCH_WORDS[word]


def as_name(value: object) -> str:
    return parsed(canonical, value, "a name")


def written_as(read: Callable[[object], object], **json_schema: Any) -> GetPydanticSchema:
    return GetPydanticSchema(
        lambda _type, _handler: core_schema.no_info_plain_validator_function(read),
        lambda _schema, _handler: dict(json_schema),
    )


_WITH_UNIT = r"[0-9].*([^0-9\s.,]|:[0-9]|-1)"

Name = Annotated[str, BeforeValidator(as_name), WithJsonSchema({"type": ["string", "integer"]})]
Number = Annotated[float, written_as(_number, type=["number", "string"])]
NotNegative = Annotated[float, written_as(_number, type=["number", "string"], minimum=0), AfterValidator(_not_negative)]
Positive = Annotated[
    float, written_as(_number, type=["number", "string"], exclusiveMinimum=0), AfterValidator(_positive)
]
ErrorFactor = Annotated[
    float,
    written_as(_number, type=["number", "string"], minimum=1, maximum=limits.ERROR_FACTOR),
    AfterValidator(_error_factor),
]
Switch = Annotated[bool, written_as(_switch, type=["boolean", "string"])]
Count = Annotated[int, written_as(_whole, type=["integer", "string"], minimum=0)]
Probability = Annotated[float, written_as(_probability, type=["number", "string"], minimum=0, maximum=1)]
Duration = Annotated[float, written_as(_duration, type="string", pattern=_WITH_UNIT, examples=["5 min", "1:30:00"])]
PositiveDuration = Annotated[Duration, AfterValidator(_positive)]
Rate = Annotated[float, written_as(_rate, type="string", pattern=_WITH_UNIT, examples=["2e-4/h", "200 FIT"])]
