"""A file's data together with where each part of it stands, and pydantic's errors put in those terms."""

import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Annotated, Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from phasewise.errors import InputError
from phasewise.inputs import limits
from phasewise.inputs.notes import give_notes
from phasewise.inputs.problem import Keys, Problem, SizeCheck
from phasewise.inputs.units import thousands_note
from phasewise.inputs.wording import Suggester, listed, refusal, shown

Schema = TypeVar("Schema", bound=BaseModel)

# Numbers without a unit that may well run into thousands, unlike a shape or a stress.
_AMOUNTS = ("value", "degraded_value", "loss_cost", "loss-cost")
_EXPECTED = {
    "dict_type": "keys with values",
    "model_type": "keys with values",
    "model_attributes_type": "keys with values",
    "list_type": "a list",
    "tuple_type": "a list",
    "string_type": "text",
    "float_type": "a number",
    "float_parsing": "a number",
    "int_type": "a whole number",
    "int_parsing": "a whole number",
}


class Spelled(float):
    """A number that remembers its spelling, so that a message about `2e-4` does not speak of 0.0002."""

    __slots__ = ("_text",)

    def __init__(self, text: str) -> None:
        self._text = text

    def __str__(self) -> str:
        return str(self._text)


@dataclass(frozen=True, slots=True)
class Source:
    """A file's data, with the place of each part of it.

    `lines` gives the line of each key and list item. `elsewhere` places the parts that came from another file.
    `faults` are problems that did not stop the reading, such as a repeated key, each with its line.
    """

    file: str
    data: object
    lines: Mapping[Keys, int] = field(default_factory=dict)
    faults: tuple[tuple[int, str], ...] = ()
    elsewhere: Mapping[Keys, tuple[str, int]] = field(default_factory=dict)

    def place(self, keys: Keys) -> tuple[str, int]:
        """The file and line of the nearest part that is written out; line 0 if there are no lines."""
        keys = tuple(canonical(key) if isinstance(key, str) else key for key in keys)
        for length in range(len(keys), -1, -1):
            if keys[:length] in self.elsewhere:
                return self.elsewhere[keys[:length]]
            if keys[:length] in self.lines:
                return self.file, self.lines[keys[:length]]
        return self.file, 0

    def error(self, problems: Iterable[Problem], *located: str) -> InputError:
        """One error for the source's own faults and for `problems`, in the order of the file."""
        placed = [(self.file, line, message) for line, message in self.faults]
        for problem in problems:
            placed.append((*self.place(problem.keys), problem.message))
            if len(placed) > limits.PROBLEMS:
                break
        placed.sort(key=lambda each: (each[0] != self.file, each[0], each[1]))
        return refusal(
            [*(f"{file}:{line}: {text}" if line else f"{file}: {text}" for file, line, text in placed), *located]
        )

    def validated(self, schema: type[Schema], context: object = None) -> Schema:
        """The data as an instance of `schema`, or one InputError with the place of every problem."""
        try:
            result = schema.model_validate(self.data, context=context)
        except ValidationError as error:
            raise self.error(explain(error, schema, self.data)) from None
        if self.faults:
            raise self.error([])
        self.report_notes()
        return result

    def report_notes(self, remarks: Iterable[Problem] = ()) -> None:
        """Gives these notes with their places, and one on each number whose point could mark thousands."""
        placed = [(*self.place(keys), text) for keys, text in (*_doubtful_points(self.data, ()), *remarks)]
        give_notes(f"{file}:{line}: {text}" if line else f"{file}: {text}" for file, line, text in placed)


def check_sizes(data: object, file: str, check: SizeCheck) -> None:
    """Raises InputError if the check finds a problem. No line is known yet, so its message names the entry."""
    if problems := list(islice(check(data), limits.PROBLEMS + 1)):
        raise Source(file, data).error(problems)


def _doubtful_points(data: object, keys: Keys) -> Iterator[Problem]:
    if isinstance(data, str):
        if "." in data and (note := thousands_note(data)):
            yield Problem(keys, note)
    elif isinstance(data, Spelled):
        if keys and keys[-1] in _AMOUNTS and (note := thousands_note(str(data), unit=False)):
            yield Problem(keys, note)
    elif isinstance(data, list | tuple | Mapping):
        for key, value in data.items() if isinstance(data, Mapping) else enumerate(data):
            yield from _doubtful_points(value, (*keys, key))


def canonical(name: str) -> str:
    """The name in Unicode's composed form: an accent is one character or two, as the saving program has it."""
    return unicodedata.normalize("NFC", name)


def explain(
    error: ValidationError, schema: type[BaseModel], data: object, nouns: Mapping[str, str] | None = None
) -> list[Problem]:
    """Pydantic's errors as problems of `data`. With the `nouns` {"phases": "phase"}, `phases[0]` is "phase 1"."""
    suggest = Suggester()
    found: list[Problem] = []
    missing: dict[Keys, Problem] = {}
    misspelt: set[Keys] = set()
    for detail in error.errors(include_url=False)[: limits.PROBLEMS + 1]:
        keys = _written(detail["loc"], data)
        if detail["type"] == "missing":
            key = detail["loc"][-1]
            missing[*keys, key] = Problem(keys, _about(keys, nouns, f"the key {shown(key)} is missing."))
        elif detail["type"] == "extra_forbidden":
            known = _known_keys(schema, detail["loc"][:-1])
            key = str(detail["loc"][-1])
            hint = suggest(key, known)
            misspelt.update((*keys[:-1], each) for each in known if f'"{each}"' in hint)
            if key.partition(":")[0] in known:
                hint = " Put a space after the colon."
            hint = hint or (f" The keys are {listed(known, most=30)}." if known else "")
            found.append(Problem(keys, _about(keys[:-1], nouns, f"unknown key {shown(key)}.{hint}")))
        else:
            found.append(Problem(keys, _about(keys, nouns, _cause(detail))))
    return found + [problem for keys, problem in missing.items() if keys not in misspelt]


def _cause(detail: ErrorDetails) -> str:
    kind = detail["type"]
    if kind in ("value_error", "assertion_error"):
        return str(detail["ctx"]["error"])
    if kind == "too_short" and detail["ctx"]["min_length"] == 1:
        return "it is empty, and needs at least one entry."
    if kind in _EXPECTED:
        return f"expected {_EXPECTED[kind]}, but found {shown(detail['input'])}."
    if detail["msg"].startswith("Input should"):
        return f"{shown(detail['input'])}{detail['msg'].removeprefix('Input')}."
    return f"{detail['msg'][:1].lower()}{detail['msg'][1:]}."


def _about(keys: Keys, nouns: Mapping[str, str] | None, sentence: str) -> str:
    parts: list[str] = []
    collection = None
    for key in keys:
        if collection:
            parts[-1] = f"{collection} {key + 1 if isinstance(key, int) else shown(key)}"
        else:
            parts.append(f"item {key + 1}" if isinstance(key, int) else key[: limits.NAME_LENGTH])
        collection = None if collection else (nouns or {}).get(str(key))
    return f"{', '.join(parts)}: {sentence}" if parts else sentence


def _written(location: Keys, data: Any) -> Keys:
    """The steps of pydantic's location that are in the data: it also has steps for the members of a union."""
    keys: list[str | int] = []
    for key in location:
        if isinstance(data, Mapping) and key not in data:
            # A schema may take a key in a flag's spelling too.
            key = str(key).replace("_", "-")
        if isinstance(data, Mapping) and key in data:
            keys.append(str(key))
        elif isinstance(data, list | tuple) and isinstance(key, int) and key < len(data):
            keys.append(key)
        else:
            continue
        data = data[key]
    return tuple(keys)


def _known_keys(annotation: Any, location: Keys) -> list[str]:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _known_keys(arguments[0], location)
    if origin is None and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        fields = {info.alias or name: info.annotation for name, info in annotation.model_fields.items()}
        if not location:
            return list(fields)
        return _known_keys(fields.get(str(location[0]), annotation), location[1:])
    if isinstance(origin, type) and issubclass(origin, Iterable):
        members = arguments[-1:] if issubclass(origin, Mapping) else arguments[:1]
        return _known_keys(members[0], location[1:]) if members and location else []
    return list(dict.fromkeys(key for member in arguments for key in _known_keys(member, location)))
