"""The payload of `out/decision`. It is a plain dictionary, so that it goes to JSON without a conversion."""

from typing import Literal, NotRequired

# pydantic needs this TypedDict on Python 3.11 to give the schema.
from typing_extensions import TypedDict

Status = Literal["ok", "over_limit", "off_plan", "no_candidates", "pending"]


class Option(TypedDict):
    """An open candidate. Its numbers are null while it is `pending`."""

    name: str
    kind: Literal["route", "diversion"]
    value: float
    failure: float | None
    degraded: float | None
    success: float | None
    score: float | None
    acceptable: bool | None
    next_task: str
    remaining: float
    pending: NotRequired[bool]
    exact: NotRequired[bool]
    failure_lower: NotRequired[float | None]


class Decision(TypedDict):
    """The open candidates at `t`, and the one to fly."""

    seq: int
    t: float
    task: str | None
    status: Status
    recommended: str | None
    best: str | None
    reason: str
    max_risk: float
    candidates: list[Option]
    failed: list[str]
    warnings: list[str]
