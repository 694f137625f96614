"""The stored form of the state."""

from collections.abc import Hashable, Mapping
from functools import cache
from typing import Any, TypeVar, cast

from pydantic_core import ValidationError, to_jsonable_python

from phasewise import Library
from phasewise.errors import InputError
from phasewise.model.elements import Model
from phasewise_daemon.core.messages import quoted
from phasewise_daemon.core.policy import Policy
from phasewise_daemon.core.state import Record
from phasewise_daemon.journal.carry_over import fit

FORMAT = 1

T = TypeVar("T")


def to_line(record: Record, fingerprint: str, policy: Policy) -> dict[str, Any]:
    return {"format": FORMAT, "model": fingerprint, "policy": dump(policy), "snapshot": dump(record)}


def is_snapshot(line: Mapping[str, Any]) -> bool:
    return "snapshot" in line and "topic" not in line


def record_in(line: Mapping[str, Any], model: Model, *, whole_flight: bool = True) -> Record:
    """The state in a snapshot line, fitted to `model`. Raises InputError."""
    _check_format(line)
    record = parse(Record, line.get("snapshot"), "snapshot")
    missions = [mission for given in record.flight.given for mission in (given.missions or {}).values()]
    if not record.flight.given or not all(mission.phases for mission in missions):
        raise InputError("the journal is damaged: its snapshot has an empty list of candidates or phases.")
    fit(record, model, whole_flight=whole_flight)
    return record


def restored(line: Mapping[str, Any], library: Library, policy: Policy, *, any_model: bool) -> tuple[Record, bool]:
    """The state in a snapshot line, and whether it was written under this model and policy. Raises InputError."""
    same_model = line.get("model") == library.fingerprint
    if not any_model and not same_model:
        raise InputError("the snapshot was written under another model.")
    return record_in(line, library.model), policy_in(line) == policy and same_model


def carried_over(line: Mapping[str, Any], model: Model) -> dict[str, Any]:
    """A snapshot line without what `model` lacks, which its caveats then name. Raises InputError if it is damaged."""
    return {**line, "snapshot": dump(record_in(line, model, whole_flight=False))}


def policy_in(line: Mapping[str, Any]) -> Policy:
    _check_format(line)
    return parse(Policy, line.get("policy"), "policy")


def dump(value: object) -> Any:
    return to_jsonable_python(value)


def parse(kind: type[T], stored: object, what: str) -> T:
    try:
        value: T = _adapter(cast(Hashable, kind)).validate_python(stored)
    except ValidationError as error:
        first = error.errors(include_url=False)[0]
        place = ".".join(map(str, (what, *first["loc"])))
        raise InputError(f"the journal is damaged at {quoted(place)}: {first['msg']}.") from None
    return value


@cache
def _adapter(kind: Any) -> Any:
    from pydantic import TypeAdapter

    # `Phase` only quotes this name, and pydantic looks for it here.
    from phasewise.model.durations import RandomDuration  # noqa: F401

    return TypeAdapter(kind)


def _check_format(line: Mapping[str, Any]) -> None:
    if line.get("format") != FORMAT:
        raise InputError(f"the snapshot has format {quoted(line.get('format'))}, and this version reads {FORMAT}.")
