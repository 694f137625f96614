"""The payload of `out/decision`. It is a plain dictionary, so that it goes to JSON without a conversion."""

from typing import Literal, NotRequired

# pydantic needs this TypedDict on Python 3.11 to give the schema.
from typing_extensions import TypedDict

Status = Literal["ok", "over_limit", "off_plan", "no_candidates", "error"]


class Leg(TypedDict):
    task: str
    duration: float


class Flown(TypedDict):
    task: str
    start: float


class Failed(TypedDict):
    """A component that is reported failed, or counts as failed because it is `silent`."""

    name: str
    mode: str | None
    silent: bool
    evidence: NotRequired[str]


class Objective(TypedDict):
    """`phase` counts from 1 in the candidate as it was given, flown phases included."""

    phase: int
    task: str
    value: float
    earned: float


class ObjectiveTotals(TypedDict):
    """`met` is the chance of achieving at least `needs` of the `count`. Unless `exact`, these are lower bounds."""

    count: int
    needs: int
    met: float
    expected_value: float
    valued: list[Objective]
    exact: bool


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
    phases: list[Leg]
    pending: NotRequired[bool]
    exact: NotRequired[bool]
    failure_lower: NotRequired[float | None]
    objectives: NotRequired[ObjectiveTotals]
    at_mean_durations: NotRequired[bool]
    note: NotRequired[str]
    diverting: NotRequired[bool]  # on a diversion that is being followed, and so is a route


# The option that is advised when looking ahead: fly `route` to the end of its phase `after`, which is `in` so many
# seconds, and then `divert_to`. Python keeps the word `in` for itself, so this cannot be a class.
Plan = TypedDict(
    "Plan",
    {
        "route": str | None,
        "after": int | None,
        "in": float | None,
        "divert_to": str | None,
        "failure": float | None,
        "score": float | None,
        "exact": NotRequired[bool],
        "at_mean_durations": NotRequired[bool],
    },
)


class Decision(TypedDict):
    """The open candidates at `t`, and the one to fly."""

    seq: int
    t: float
    heard: float | None
    task: str | None
    status: Status
    recommended: str | None
    best: str | None
    reason: str
    pending: bool
    max_risk: float
    candidates: list[Option]
    failed: list[Failed]
    flown: list[Flown]
    warnings: list[str]
    plan: NotRequired[Plan | None]  # when looking ahead
    # Added by `phasewised run`.
    run: NotRequired[str]
    sent_at: NotRequired[float]
    valid_for: NotRequired[float | None]
    # Added by `phasewised replay`.
    line: NotRequired[int]
    published: NotRequired[bool]
