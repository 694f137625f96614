"""Whether a model file's data keeps within the limits on size. This is quick, so it comes before all else."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from itertools import chain
from typing import Any

from pydantic import ValidationError

from phasewise.errors import InputError
from phasewise.formats.model_file.entries import GroupEntry
from phasewise.formats.model_file.expression import parse_expression
from phasewise.inputs import limits
from phasewise.inputs.problem import Problem
from phasewise.inputs.wording import shown
from phasewise.model import consistency

# By section, the keys of an entry that hold a collection, each with its limit and what its members are called.
_COLLECTIONS = {
    "components": (("modes", limits.MODES, "modes"), ("piecewise", limits.PIECES, "pieces")),
    "missions": (("phases", limits.PHASES, "phases"),),
}


def size_problems(data: object) -> Iterator[Problem]:
    """What passes a limit in `data`, which may be of any shape, and may be a rough outline of the file."""
    sections = {key: _entries(_entries(data).get(key)) for key in (*consistency.SECTION_LIMITS, "common_causes")}
    if oversize := list(consistency.size_problems({key: len(sections[key]) for key in consistency.SECTION_LIMITS})):
        yield from oversize
        return
    for section, entries in sections.items():
        for key, entry in entries.items():
            name = str(key)
            for fault in _faults(section, name, entry):
                yield Problem((section, name), f"{section[:-1].replace('_', ' ')} {shown(name)} {fault}")


def _entries(value: object) -> Mapping[Any, Any]:
    return value if isinstance(value, dict | Mapping) else {}


def _items(value: object) -> Collection[Any]:
    return value if isinstance(value, dict | list | tuple) else ()


def _faults(section: str, name: str, entry: object) -> Iterator[str]:
    """The limits that an entry passes, each as the rest of a sentence that begins with it."""
    # An outline keeps a name's escapes, which make it look longer.
    if len(name) > limits.NAME_LENGTH and "\\" not in name and "''" not in name:
        yield f"has a name that is longer than the limit of {limits.NAME_LENGTH} characters."
    if section == "gates":
        yield from _expression_faults(entry)
        return
    keys = _entries(entry)
    for key, limit, members in _COLLECTIONS.get(section, ()):
        if key in keys and (count := len(_items(keys[key]))) > limit:
            yield f"has {count:,} {members}; the limit is {limit:,}."
            return
    if section == "tasks":
        yield from chain(_expression_faults(keys.get("fails")), _expression_faults(keys.get("degrades")))
    elif section == "missions":
        if (count := sum("value" in _entries(phase) for phase in _items(keys.get("phases")))) > limits.OBJECTIVES:
            yield f"has {count:,} objectives; the limit is {limits.OBJECTIVES}."
    elif section == "common_causes" and 2 ** min(len(_items(keys.get("members"))), 64) > limits.SHARED_EVENTS:
        with suppress(ValidationError):
            yield from (fault for fault in GroupEntry.model_validate(entry).group().faults() if "the limit" in fault)


def _expression_faults(text: object) -> Iterator[str]:
    if not isinstance(text, str) or len(text) <= limits.EXPRESSION_DEPTH:
        return
    if len(text) > limits.EXPRESSION_TERMS or text.count("(") + text.lower().count("not") > limits.EXPRESSION_DEPTH:
        try:
            # An outline keeps the quotes around a scalar, and its escapes.
            parse_expression(text.strip("\"'|>").replace("\\", "").replace("''", "'"))
        except InputError as error:
            if "than the limit of" in str(error):
                yield f"has an expression that {str(error).removeprefix('the expression ')}"
