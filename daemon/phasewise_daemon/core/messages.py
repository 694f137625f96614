"""The payloads of the `in/` topics. A message is checked whole, against the model too, before anything changes."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import ErrorDetails

from phasewise.errors import InputError, did_you_mean
from phasewise.model.elements import Mission, Model, Phase
from phasewise.model.laws import Chance, Exponential, FactorLaw
from phasewise.model.objectives import default_value, objective_faults
from phasewise.report.text import printable

PROBE = "in/probe"
"""The topic of the messages that the daemon sends itself. They are not for the core."""

MAX_PAYLOAD_BYTES = 1 << 20
MAX_CANDIDATES = 256
MAX_PHASES = 256
MAX_PROBLEMS = 5
MAX_REMARK = 300

Payload = bytes | bytearray | str | Mapping[str, Any]

Name = Annotated[str, Field(min_length=1, max_length=200)]
Remark = Annotated[str, Field(max_length=MAX_REMARK)]
Probability = Annotated[float, Field(ge=0, le=1)]
Seconds = Annotated[float, Field(ge=0, le=1e10)]
Amount = Annotated[float, Field(ge=0, le=1e12)]
Worth = Annotated[float, Field(ge=0, le=1e15)]


class _Strict(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid", frozen=True, allow_inf_nan=False)


class Message(_Strict):
    t: Annotated[float, Field(ge=-1e13, le=1e13)] | None = Field(
        None, description="Seconds on the clock that the vehicle's senders share. Left out, it means now."
    )


class ClockMessage(Message):
    """Time has passed."""


class PhaseMessage(Message):
    """A task begins. The first one starts the flight, and null ends it."""

    task: Name | None
    following: Name | None = Field(None, description="The candidate that the vehicle has chosen to fly.")

    @model_validator(mode="after")
    def _follows_with_a_task(self) -> Self:
        if self.task is None and self.following is not None:
            raise ValueError('"following" needs a task, and "task": null ends the flight')
        return self


class ComponentMessage(Message):
    """What a monitor knows of one component, or of the unit that a gate stands for."""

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


class FactorMessage(Message):
    """A forecast that replaces the model's law for one factor. It has either a probability or a rate."""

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


class CandidatesMessage(Message):
    """Replaces all candidates. Their phases are what is left to fly from t."""

    candidates: list[Candidate] = Field(max_length=MAX_CANDIDATES)


TOPICS: Mapping[str, type[Message]] = {
    "in/phase": PhaseMessage,
    "in/component/<name>": ComponentMessage,
    "in/factor/<name>": FactorMessage,
    "in/candidates": CandidatesMessage,
    "in/clock": ClockMessage,
}


def quoted(text: object) -> str:
    """A sender's text, short and safe enough for an error."""
    return f'"{shortened(str(text))}"'


def subject(topic: str) -> str:
    """The component or factor that a topic is about. Its name may hold slashes."""
    return topic.split("/", 2)[2]


def decode_json(text: str) -> Any:
    """Refuses a key that stands twice, since either value could be the one that is meant."""
    try:
        return _DECODER.decode(text)
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error.msg.removesuffix(' at')} at character {error.pos + 1}.") from None
    except RecursionError:
        raise InputError("not usable JSON: it is nested too deeply.") from None
    except ValueError:
        raise InputError("not usable JSON: a number has too many digits.") from None


@dataclass(slots=True)
class Parsed:
    """A checked message, and its `fields` as JSON has them. `remark` says what had to be mended in a failure report."""

    topic: str
    message: Message
    fields: dict[str, Any]
    remark: str | None = None


class MessageReader:
    """The strict reader of messages, which knows the topics and names of one model."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.names = dict.fromkeys((*model.components, *model.gates))
        self._kinds = {topic: kind for topic, kind in TOPICS.items() if "<" not in topic}
        self._kinds |= {f"in/component/{name}": ComponentMessage for name in self.names}
        self._kinds |= {f"in/factor/{name}": FactorMessage for name in model.factors}

    def read(self, topic: str, payload: Payload) -> Parsed:
        """The message as it was sent. Raises InputError."""
        try:
            kind = self._kinds.get(topic)
            if kind is None:
                raise InputError(self._unknown_topic(topic))
            fields = _fields(payload)
            message = kind.model_validate(fields)
            problem = next(self._unknown_names(topic, message), None)
            if problem is None:
                return Parsed(topic, message, fields)
            problems: Iterable[str] = [problem]
        except ValidationError as error:
            problems = map(_explain, error.errors(include_url=False)[:MAX_PROBLEMS])
        except InputError as error:
            problems = error.problems
        raise InputError(*(f"{shortened(topic)}: {problem}" for problem in problems))

    def modes(self, name: str) -> list[str]:
        """The named failure modes of a component. A gate has none."""
        component = self._model.components.get(name)
        return [mode.name for mode in component.modes if mode.name] if component else []

    def _unknown_topic(self, topic: str) -> str:
        if topic.startswith("in/component/"):
            return _undefined("component", subject(topic), self.names)
        if topic.startswith("in/factor/"):
            return _undefined("factor", subject(topic), self._model.factors)
        return f"there is no such topic. The topics are {', '.join(TOPICS)}."

    def _unknown_names(self, topic: str, message: Message) -> Iterator[str]:
        model = self._model
        if isinstance(message, ComponentMessage):
            name = subject(topic)
            if name in model.gates and name not in model.members and message.stress not in (None, 1):
                yield 'a gate has no hazard of its own. Leave "stress" out, or send it for a component under the gate.'
            if message.mode is not None and message.mode not in (modes := self.modes(name)):
                known = f"Its modes are {', '.join(map(quoted, modes))}." if modes else 'Leave "mode" out.'
                yield f"the component has no mode {quoted(message.mode)}. {known}"
        elif isinstance(message, PhaseMessage):
            if message.task is not None and message.task not in model.tasks:
                yield _undefined("task", message.task, model.tasks)
        elif isinstance(message, CandidatesMessage):
            names = set()
            diversions = [each.name for each in message.candidates if each.from_tasks is not None]
            for candidate in message.candidates:
                if candidate.name in names:
                    yield f"two candidates are named {quoted(candidate.name)}."
                names.add(candidate.name)
                yield from undefined_in(candidate.name, candidate.from_tasks, candidate.phases, model)
                for number, phase in enumerate(candidate.phases, 1):
                    for name in phase.diversions or ():
                        if name not in diversions:
                            yield (
                                f"candidate {quoted(candidate.name)}, phase {number}: there is no diversion "
                                f"{quoted(name)} among the candidates.{did_you_mean(name, diversions)}"
                            )
                if candidate.needs is not None or any(phase.value is not None for phase in candidate.phases):
                    yield from unfit_objectives(candidate.mission(), model)


def unfit_objectives(mission: Mission, model: Model) -> Iterator[str]:
    return (f"candidate {quoted(mission.name)} {fault}" for _, fault in objective_faults(mission, model))


def undefined_in(
    name: str, from_tasks: Iterable[str] | None, phases: Iterable[Phase | PlannedPhase], model: Model
) -> Iterator[str]:
    """A problem for each task or factor that a candidate uses and the model lacks."""
    for task in from_tasks or ():
        if task not in model.tasks:
            yield f'candidate {quoted(name)}, "from": {_undefined("task", task, model.tasks)}'
    for number, phase in enumerate(phases, 1):
        legs: list[Phase | PlannedLeg] = [phase]
        for later in (phase.diversions or {}).values():
            legs += later
        for leg in legs:
            if leg.task not in model.tasks:
                yield f"candidate {quoted(name)}, phase {number}: {_undefined('task', leg.task, model.tasks)}"
            for factor in leg.factors or ():
                if factor not in model.factors:
                    yield f"candidate {quoted(name)}, phase {number}: {_undefined('factor', factor, model.factors)}"


def _undefined(kind: str, name: str, known: Iterable[str]) -> str:
    return f"the model has no {kind} {quoted(name)}.{did_you_mean(name, known)}"


def shortened(text: str) -> str:
    """A sender's text, cut to 80 characters, and with its control characters spelled out."""
    return printable(text if len(text) <= 80 else text[:77] + "...")


def _without_repeated_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        seen = set()
        for key, _ in pairs:
            if key in seen:
                raise InputError(f"the key {quoted(key)} stands twice.")
            seen.add(key)
    return fields


_DECODER = json.JSONDecoder(object_pairs_hook=_without_repeated_keys)


def _fields(payload: Payload) -> dict[str, Any]:
    fields: object = payload
    if isinstance(payload, bytes | bytearray | str):
        if len(payload) > MAX_PAYLOAD_BYTES:
            raise InputError(f"the payload has {len(payload):,} bytes, and the limit is {MAX_PAYLOAD_BYTES:,}.")
        if not payload:
            raise InputError("the payload is empty. Send a JSON object, if only {}.")
        try:
            text = payload if isinstance(payload, str) else payload.decode()
        except UnicodeDecodeError as error:
            raise InputError(f"the payload is not UTF-8, at byte {error.start + 1}.") from None
        fields = decode_json(text.removeprefix("\ufeff"))
    if not isinstance(fields, Mapping):
        raise InputError("the payload must be a JSON object, in { and }.")
    return dict(fields)


def _explain(error: ErrorDetails) -> str:
    place = shortened("".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in error["loc"])[1:])
    limits = error.get("ctx", {})
    match error["type"]:
        case "missing":
            return f'"{place}" is missing.'
        case "extra_forbidden":
            kinds: list[type[BaseModel]] = [*TOPICS.values(), Candidate, PlannedPhase]
            keys = [field.alias or key for kind in kinds for key, field in kind.model_fields.items()]
            key = str(error["loc"][-1])
            return f'the key "{place}" is not known here.{"" if key in keys else did_you_mean(key, keys)}'
        case "value_error":
            return f"{limits['error']}."
        case "too_long":
            return f'"{place}" has {len(error["input"]):,} items, and the limit is {limits["max_length"]}.'
        case "too_short":
            return f'"{place}" is empty.'
        case "greater_than_equal":
            rule = f"should be at least {limits['ge']:g}"
        case "less_than_equal":
            rule = f"should be at most {limits['le']:g}"
        case "model_type" | "dict_type":
            rule = "should be an object"
        case _:
            rule = error["msg"].removeprefix("Input ").removeprefix("String ").replace("'", '"')
    return f'"{place}" is {_shown(error["input"])}, but {rule}.'


def _shown(value: object) -> str:
    if isinstance(value, str):
        return quoted(value)
    if value is None or isinstance(value, int | float):
        return shortened(json.dumps(value))
    return "an object" if isinstance(value, Mapping) else f"a {type(value).__name__}"
