"""The stored form of the state, and carrying it over to another model."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any, TypeVar, cast

from pydantic import TypeAdapter, ValidationError
from pydantic_core import to_jsonable_python

from phasewise.errors import InputError
from phasewise.evidence.situation import ComponentReport
from phasewise.model.elements import Model
from phasewise_daemon.core.messages import quoted, undefined_in, unfit_objectives
from phasewise_daemon.core.policy import Policy
from phasewise_daemon.core.state import Record

FORMAT = 1

T = TypeVar("T")


def to_line(record: Record, fingerprint: str, policy: Policy) -> dict[str, Any]:
    return {"format": FORMAT, "model": fingerprint, "policy": dump(policy), "snapshot": dump(record)}


def is_snapshot(line: Mapping[str, Any]) -> bool:
    return "snapshot" in line and "topic" not in line


def record_in(line: Mapping[str, Any], model: Model) -> Record:
    """The state in a snapshot line, less what it holds about components and factors that `model` lacks."""
    _check_format(line)
    record = parse(Record, line.get("snapshot"), "snapshot")
    _check_flight(record, model)
    record.forecasts = {name: forecast for name, forecast in record.forecasts.items() if name in model.factors}
    record.heard = {
        name: replace(heard, report=_fitted(heard.report, name, model), earlier=_fitted(heard.earlier, name, model))
        for name, heard in record.heard.items()
        if name in model.components or name in model.gates
    }
    return record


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
def _adapter(kind: Any) -> TypeAdapter[Any]:
    # `Phase` only quotes this name, and pydantic looks for it here.
    from phasewise.model.durations import RandomDuration  # noqa: F401

    return TypeAdapter(kind)


def _check_format(line: Mapping[str, Any]) -> None:
    if line.get("format") != FORMAT:
        raise InputError(f"the snapshot has format {quoted(line.get('format'))}, and this version reads {FORMAT}.")


def _check_flight(record: Record, model: Model) -> None:
    flight = record.flight
    missions = [mission for given in flight.given for mission in (given.missions or {}).values()]
    if not flight.given or not all(mission.phases for mission in missions):
        raise InputError("the journal is damaged: its snapshot has an empty list of candidates or phases.")
    for change in flight.changes:
        if change.task not in model.tasks:
            raise InputError(f"the flight has flown the task {quoted(change.task)}, which this model lacks.")
    usable = []
    for given in flight.given:
        problems = [
            problem
            for mission in (given.missions or {}).values()
            for problem in (
                *undefined_in(mission.name, mission.from_tasks, mission.phases, model),
                *unfit_objectives(mission, model),
            )
        ]
        if not problems:
            usable.append(given)
        elif given is flight.given[-1] or flight.changes:
            raise InputError(f"the planner's {problems[0]}")
    flight.given = usable


def _fitted(report: ComponentReport, name: str, model: Model) -> ComponentReport:
    """A failure in a mode that the model lacks is still a failure."""
    modes = model.components[name].modes if name in model.components else ()
    return report if any(mode.name == report.mode for mode in modes) else replace(report, mode=None)
