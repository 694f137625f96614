"""The model file's keys. Each class checks one kind of entry and builds its element.

A new failure law is one more field of `ModeEntry`, with its line in `laws` and its key in `_LAW_KEYS`. Whatever
relates one entry to another is checked on the built model, in `consistency`.
"""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, GetPydanticSchema, field_validator, model_validator
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from phasewise.formats.model_file.entries import (
    AnyDuration,
    Expression,
    GroupEntry,
    LognormalEntry,
    Pieces,
    RandomDurationEntry,
    StrictEntry,
    UncertainEntry,
    WeibullEntry,
    piecewise,
)
from phasewise.formats.model_file.policy import PolicyEntry
from phasewise.inputs.fields import (
    Count,
    Duration,
    Name,
    NotNegative,
    Number,
    PositiveDuration,
    Probability,
    Rate,
)
from phasewise.inputs.wording import listed, shown
from phasewise.model.elements import Component, Mission, Mode, Model, Phase, Task, Uncertain
from phasewise.model.formula import Event
from phasewise.model.laws import ByPhase, Chance, Exponential, FactorLaw, Law, Lognormal, Weibull
from phasewise.model.objectives import default_value

FORMAT = 1
NOUNS = {f"{noun}s": noun for noun in ("component", "mode", "factor", "gate", "task", "mission", "phase")}
NOUNS["common_causes"] = "common cause"
_LAW_KEYS = ("rate", "mtbf", "weibull", "lognormal", "piecewise", "by_phase", "probability")


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _as_factor(value: object) -> object:
    return value if isinstance(value, Mapping) else {"probability": value}


def _or_else(json_schema: dict[str, Any]) -> GetPydanticSchema:
    """Adds to the JSON Schema the short form that a `BeforeValidator` accepts."""
    return GetPydanticSchema(get_pydantic_json_schema=lambda core, handler: {"anyOf": [handler(core), json_schema]})


Names = Annotated[list[Name], Field(min_length=1), BeforeValidator(_as_list), _or_else({"type": "string"})]


class ModeEntry(UncertainEntry):
    """One way to fail: by one law, unseen from the start, or both."""

    rate: Rate | None = Field(None, description="A constant failure rate.")
    mtbf: PositiveDuration | None = Field(None, description="The inverse of a constant failure rate.")
    weibull: WeibullEntry | None = None
    lognormal: LognormalEntry | None = None
    piecewise: Pieces | None = Field(None, description="A failure rate that changes in steps with age.")
    by_phase: Annotated[list[Probability], Field(min_length=1)] | None = Field(
        None, description="The unconditional chance of failing in phase 1, 2, ... Offline only."
    )
    probability: Probability | None = Field(None, description="The chance of being failed, unseen, from the start.")
    coverage: Probability | None = Field(
        None, description="The chance that a failure is contained. Otherwise it ends the mission, in any task."
    )

    def laws(self) -> dict[str, Law]:
        weibull, lognormal = self.weibull, self.lognormal
        laws: dict[str, Law | None] = {
            "rate": None if self.rate is None else Exponential(self.rate),
            "mtbf": None if self.mtbf is None else Exponential(1 / self.mtbf),
            "weibull": None if weibull is None else Weibull(weibull.shape, weibull.scale, weibull.location),
            "lognormal": None if lognormal is None else Lognormal(lognormal.median, lognormal.sigma),
            "piecewise": None if self.piecewise is None else piecewise(self.piecewise),
            "by_phase": None if self.by_phase is None else ByPhase(tuple(self.by_phase)),
        }
        return {key: law for key, law in laws.items() if law is not None}

    def check_law(self, *others: str) -> None:
        laws = self.laws()
        if len(laws) > 1:
            raise ValueError(f"{listed(laws)} exclude each other. Keep one, or make each a mode of its own.")
        if not laws and self.probability is None:
            raise ValueError(f"it needs one of {listed([*_LAW_KEYS, *others], 'or')}.")

    @model_validator(mode="after")
    def _says_how_it_fails(self) -> Self:
        self.check_law()
        return self

    def mode(self, name: str | None) -> Mode:
        return Mode(name, next(iter(self.laws().values()), None), self.probability or 0.0)


class ComponentEntry(ModeEntry):
    """A part that fails once, and stays failed."""

    modes: Annotated[dict[Name, ModeEntry], Field(min_length=1)] | None = Field(
        None, description="Competing ways to fail: the first to occur is final."
    )
    age: Duration = Field(0.0, description="It is known to work at this age.")
    stress: dict[Name, NotNegative] = Field({}, description="By task, what the hazard is multiplied by.")

    @model_validator(mode="after")
    def _says_how_it_fails(self) -> Self:
        if self.modes is None:
            self.check_law("modes")
        elif own := [key for key in _LAW_KEYS if key in self.model_fields_set]:
            raise ValueError(f"{listed(own)} cannot stand beside modes. Move it into a mode.")
        for key in self.model_fields_set & {"coverage", "error_factor"}:
            if any(key in mode.model_fields_set for mode in (self.modes or {}).values()):
                raise ValueError(f"{key} is given for the component and for a mode. Keep one of them.")
        return self

    def component(self) -> Component:
        modes = [entry.mode(name) for name, entry in self.modes.items()] if self.modes else [self.mode(None)]
        return Component(tuple(modes), self.age, self.stress)


class FactorEntry(StrictEntry):
    """An outside condition, drawn afresh in each phase."""

    rate: Rate | None = Field(None, description="Its chance in a phase is 1 - exp(-rate * duration).")
    mtbf: PositiveDuration | None = Field(None, description="The inverse of the rate.")
    probability: Probability | None = Field(None, description="Its chance in a phase of any length.")

    @model_validator(mode="after")
    def _has_one_law(self) -> Self:
        if len(self.model_fields_set & FactorEntry.model_fields.keys()) != 1:
            raise ValueError(f"it needs exactly one of {listed(FactorEntry.model_fields, 'or')}.")
        return self

    def law(self) -> FactorLaw:
        if self.probability is not None:
            return Chance(self.probability)
        return Exponential(1 / self.mtbf if self.mtbf else self.rate or 0.0)


class UncertainFactorEntry(UncertainEntry, FactorEntry):
    """An outside condition, drawn afresh in each phase."""


class TaskEntry(StrictEntry):
    """Something that the vehicle does, with the fault trees that apply meanwhile."""

    fails: Expression = Field(description="A major fault: the mission ends.")
    degrades: Expression | None = Field(None, description="A minor fault: the objective is lost, the flight goes on.")


PhaseFactor = Annotated[FactorEntry, BeforeValidator(_as_factor), _or_else({"type": ["number", "string"]})]


class PhaseEntry(StrictEntry):
    """A task, flown for a time."""

    task: Name
    duration: AnyDuration
    factors: dict[Name, PhaseFactor] = Field({}, description="This phase's own factor probabilities.")
    value: NotNegative | None = Field(None, description="Makes it an objective, lost if its task degrades in it.")

    def phase(self) -> Phase:
        factors = {name: entry.law() for name, entry in self.factors.items()}
        if isinstance(self.duration, RandomDurationEntry):
            random = self.duration.distribution()
            return Phase(self.task, random.mean, factors, self.value, random)
        return Phase(self.task, self.duration, factors, self.value)


class MissionEntry(StrictEntry):
    """A route or, with `from`, a diversion."""

    phases: list[PhaseEntry] = Field(min_length=1)
    value: NotNegative | None = Field(None, description="What success is worth: its phases' values, or else 1.")
    needs: Count | None = Field(None, description="With fewer objectives achieved, the flight counts as degraded.")
    degraded_value: Number = Field(0.0, description="What a degraded flight is worth.")
    from_tasks: Names | None = Field(None, alias="from", description="The tasks during which this diversion is open.")

    def mission(self, name: str) -> Mission:
        phases = tuple(entry.phase() for entry in self.phases)
        from_tasks = None if self.from_tasks is None else tuple(self.from_tasks)
        value = default_value(phases) if self.value is None else self.value
        return Mission(name, phases, value, self.degraded_value, from_tasks, self.needs)


class ModelFile(StrictEntry):
    """A vehicle's components, the fault trees of its tasks, and its missions."""

    model_config = ConfigDict(title="Phasewise model")

    json_schema: str | None = Field(None, alias="$schema", description="For editors.")
    format: Literal[1] = Field(1, description="The version of this file format.")
    name: Name | None = Field(None, description="The file's own name if left out.")
    components_from: Names | None = Field(None, description="CSV or .xlsx files of components, relative to this file.")
    components: dict[Name, ComponentEntry] | None = None
    common_causes: dict[Name, GroupEntry] | None = None
    factors: dict[Name, UncertainFactorEntry] | None = None
    gates: dict[Name, Expression] | None = None
    tasks: dict[Name, TaskEntry]
    missions: dict[Name, MissionEntry] | None = None
    policy: PolicyEntry | None = None
    learned: dict[str, Any] | None = Field(
        None, description="The evidence that `phasewised learn` has counted. It changes no number."
    )

    @field_validator("format", mode="before")
    @classmethod
    def _is_known(cls, value: object) -> int:
        if isinstance(value, bool) or value not in (FORMAT, str(FORMAT)):
            raise ValueError(f"this version of Phasewise reads format {FORMAT}, not {shown(value)}.")
        return FORMAT

    def model(self, default_name: str) -> Model:
        """The model without its common causes and coverage, which are written in once it is known to be whole."""
        return Model(
            self.name or default_name,
            {name: entry.component() for name, entry in (self.components or {}).items()},
            {name: entry.law() for name, entry in (self.factors or {}).items()},
            self.gates or {},
            {name: Task(entry.fails, entry.degrades) for name, entry in self.tasks.items()},
            {name: entry.mission(name) for name, entry in (self.missions or {}).items()},
            uncertain=tuple(self._uncertain()),
            policy=(self.policy or PolicyEntry()).settings(),
        )

    def coverages(self) -> dict[Event, float]:
        return {event: entry.coverage for event, entry in self._failures() if entry.coverage is not None}

    def _failures(self) -> Iterator[tuple[Event, ModeEntry]]:
        for name, component in (self.components or {}).items():
            yield Event(name), component
            yield from ((Event(name, mode), entry) for mode, entry in (component.modes or {}).items())

    def _uncertain(self) -> Iterator[Uncertain]:
        entries: list[tuple[Event, UncertainEntry]] = [*self._failures()]
        entries += [(Event(name), entry) for name, entry in (self.factors or {}).items()]
        for event, entry in entries:
            if entry.error_factor is not None:
                # No group's name has a "/".
                draw = f"{event.name}/{event.mode or ''}" if entry.error_group is None else entry.error_group
                yield Uncertain(event.name, event.mode, entry.error_factor, draw)


class _WithoutNulls(GenerateJsonSchema):
    """In a file, an optional key is left out, not set to null. An editor's messages are also clearer this way."""

    def nullable_schema(self, schema: core_schema.NullableSchema) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        described = super().default_schema(schema)
        # A duration's default is held in seconds, which is not how a file could spell it.
        if described.get("default") is None or described.get("type") == "string":
            described.pop("default", None)
        return described


def json_schema() -> JsonSchemaValue:
    return {"$schema": _WithoutNulls.schema_dialect, **ModelFile.model_json_schema(schema_generator=_WithoutNulls)}
