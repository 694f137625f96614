"""The scenario file's keys."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, field_validator, model_validator

from phasewise.formats.model_file.policy import PolicyEntry
from phasewise.formats.model_file.schema import MissionEntry, Names, PhaseFactor
from phasewise.inputs.fields import Count, Duration, Name, NotNegative, Number, PositiveDuration
from phasewise.inputs.wording import listed
from phasewise_sim.advice import ReceivedDecision


def checked_speed(speed: float) -> float:
    if not 1 <= speed <= 1e6:
        raise ValueError(
            f"{speed:g} is not from 1 to 1000000. Below 1, a daemon's live clock would overtake the flight."
        )
    return speed


class _ScenarioEntry(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    @field_validator("*")
    @classmethod
    def _is_filled_in(cls, value: object) -> object:
        # A forgotten value must not pass for a check that was made.
        if value is None:
            raise ValueError("it has no value. Fill it in, or remove the key.")
        return value


class ExpectedPlan(BaseModel):
    """The keys of a decision's `plan` that must have these values, null among them. `after` may name a task."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    route: Name | None = None
    after: Annotated[Annotated[Count, Field(ge=0)] | Name | None, Field(union_mode="left_to_right")] = None
    divert_to: Name | None = None

    @model_validator(mode="after")
    def _expects_something(self) -> Self:
        if not self.model_fields_set:
            raise ValueError("it needs one of route, after or divert_to.")
        return self

    def __str__(self) -> str:
        return _plan_in_words(self.model_dump(exclude_unset=True))

    def objection(self, decision: ReceivedDecision) -> str | None:
        """Returns what the plan is instead, if it is not as expected."""
        if (plan := decision.plan) is None:
            return "the decision has no plan (is the daemon run with --look-ahead?)"
        found: dict[str, object] = {"route": plan.route, "after": plan.after, "divert_to": plan.divert_to}
        if isinstance(self.after, str) and plan.after is not None:
            tasks = [leg.task for option in decision.candidates if option.name == plan.route for leg in option.phases]
            found["after"] = dict(enumerate(tasks)).get(plan.after, plan.after)
        return None if self.model_dump(exclude_unset=True).items() <= found.items() else _plan_in_words(found)


def _plan_in_words(keys: Mapping[str, object]) -> str:
    pairs = (f"{key}: {'null' if value is None else value}" for key, value in keys.items())
    return f"the plan is {{{', '.join(pairs)}}}"


class Expectation(_ScenarioEntry):
    """What the decisions after a step must say. `within` is real time, and `hold` is flight time."""

    within: PositiveDuration = 1.0
    hold: Duration = Field(0.0, alias="for")
    recommended: Names = []
    not_recommended: Names = []
    acceptable: Names = []
    unacceptable: Names = []
    plan: ExpectedPlan | None = None
    status: Literal["ok", "over_limit", "off_plan", "no_candidates"] | None = None
    reason: Annotated[str, Field(min_length=1)] | None = None
    warning: Annotated[str, Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _expects_something(self) -> Self:
        if not any(self._claims()):
            keys = [key for key in Expectation.model_fields if key not in ("within", "hold")]
            raise ValueError(f"it needs one of {listed(keys, 'or')}.")
        return self

    def __str__(self) -> str:
        within = f"{1000 * self.within:g} ms" if self.within < 1 else f"{self.within:g} s"
        hold = f" and for {self.hold:g} s" if self.hold else ""
        return f"within {within}{hold}, {' and '.join(self._claims())}"

    def _claims(self) -> Iterator[str]:
        if self.recommended:
            yield f"{' or '.join(self.recommended)} is recommended"
        yield from (f"{name} is not recommended" for name in self.not_recommended)
        yield from (f"{name} is acceptable" for name in self.acceptable)
        yield from (f"{name} is unacceptable" for name in self.unacceptable)
        if self.plan:
            yield str(self.plan)
        if self.status:
            yield f"the status is {self.status}"
        if self.reason:
            yield f'the reason has "{self.reason}"'
        if self.warning:
            yield f'a warning has "{self.warning}"'

    def objections(self, advice: ReceivedDecision) -> Iterator[str]:
        """Yields what is true instead."""
        name = advice.recommended
        if (self.recommended and name not in self.recommended) or name in self.not_recommended:
            yield f"{name or 'nothing'} is recommended"
        options = {option.name: option for option in advice.candidates}
        for wanted, names in ((True, self.acceptable), (False, self.unacceptable)):
            for name in names:
                if name not in options:
                    yield f"{name} is not open"
                elif options[name].pending:
                    yield f"{name} is pending"
                elif options[name].acceptable is not wanted:
                    yield f"{name} is {'un' * wanted}acceptable, at a risk of {options[name].failure or 0:.2g}"
        if self.plan and (objection := self.plan.objection(advice)):
            yield objection
        if self.status and advice.status != self.status:
            yield f"the status is {advice.status}"
        if self.reason and self.reason not in advice.reason:
            yield f'the reason is "{advice.reason}"'
        if self.warning and not any(self.warning in warning for warning in advice.warnings):
            yield f'no warning has "{self.warning}"'


class ScenarioStep(_ScenarioEntry):
    """An event of the flight. It is due `at` so long after take-off or, with `during`, into a phase of that task."""

    at: Duration = 0.0
    during: Name | None = None
    say: str | None = None
    link: Literal["down", "up"] | None = None
    weather: dict[Name, PhaseFactor] = {}
    stress: dict[Name, NotNegative] = {}
    fail: Names = []
    repair: Names = []
    silence: Names = []
    diversions: dict[Name, MissionEntry] = {}
    divert: Name | None = None
    expect: Expectation | None = None


class ScenarioFile(_ScenarioEntry):
    """A whole scenario, as its file gives it."""

    format: Literal[1, "1"] = 1
    name: Name | None = None
    model: str | None = None
    route: Name | None = None
    policy: PolicyEntry | None = None
    speed: Annotated[Number, AfterValidator(checked_speed)] = 1.0
    follow: bool = True
    reaction: Duration = 10.0
    until: Duration | None = None
    lands: Names = []
    steps: list[ScenarioStep] = []
