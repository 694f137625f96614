"""Reads the messages of the `in/` topics. Each is checked whole, against the model too, before anything changes."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from pydantic_core import ErrorDetails, ValidationError, from_json

from phasewise.errors import InputError, did_you_mean
from phasewise.model.elements import Mission, Model, Phase
from phasewise.model.objectives import objective_faults
from phasewise.report.text import printable
from phasewise_daemon.core.limits import MAX_CANDIDATES as MAX_CANDIDATES
from phasewise_daemon.core.limits import MAX_PAYLOAD_BYTES
from phasewise_daemon.core.limits import MAX_PHASES as MAX_PHASES

if TYPE_CHECKING:
    from phasewise_daemon.core.schemas import Message, PlannedLeg, PlannedPhase

PROBE = "in/probe"
"""The topic of the messages that the daemon sends itself. They are not for the core."""

MAX_PROBLEMS = 5
_SHORT_PAYLOAD = 200

Payload = bytes | bytearray | str | Mapping[str, Any]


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
    message: "Message"
    fields: dict[str, Any]
    remark: str | None = None


class MessageReader:
    """The strict reader of messages, which knows the topics and names of one model."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.names = dict.fromkeys((*model.components, *model.gates))

    @cached_property
    def _kinds(self) -> dict[str, type["Message"]]:
        from phasewise_daemon.core.schemas import TOPICS, ComponentMessage, FactorMessage

        kinds = {topic: kind for topic, kind in TOPICS.items() if "<" not in topic}
        kinds |= {f"in/component/{name}": ComponentMessage for name in self.names}
        return kinds | {f"in/factor/{name}": FactorMessage for name in self._model.factors}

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
        from phasewise_daemon.core.schemas import TOPICS

        return f"there is no such topic. The topics are {', '.join(TOPICS)}."

    def _unknown_names(self, topic: str, message: "Message") -> Iterator[str]:
        model = self._model
        if message.kind == "component":
            name = subject(topic)
            if name in model.gates and name not in model.members and message.stress not in (None, 1):
                yield 'a gate has no hazard of its own. Leave "stress" out, or send it for a component under the gate.'
            if message.mode is not None and message.mode not in (modes := self.modes(name)):
                known = f"Its modes are {', '.join(map(quoted, modes))}." if modes else 'Leave "mode" out.'
                yield f"the component has no mode {quoted(message.mode)}. {known}"
        elif message.kind == "phase":
            if message.task is not None and message.task not in model.tasks:
                yield _undefined("task", message.task, model.tasks)
        elif message.kind == "candidates":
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
    name: str, from_tasks: Iterable[str] | None, phases: Iterable["Phase | PlannedPhase"], model: Model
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
    if type(payload) is bytes and len(payload) < _SHORT_PAYLOAD:
        try:
            # With one colon for each key, no key stands twice.
            if type(quick := from_json(payload)) is dict and len(quick) == payload.count(b":"):
                return quick
        except ValueError:
            pass  # The slower reader below says what is wrong.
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
            from phasewise_daemon.core.schemas import KEYS

            key = str(error["loc"][-1])
            return f'the key "{place}" is not known here.{"" if key in KEYS else did_you_mean(key, KEYS)}'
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
