"""Turns an Open-PSA model's basic events and common-cause groups into components, at one mission time."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial
from xml.etree.ElementTree import Element

from phasewise.formats.open_psa.definitions import Definition, Definitions
from phasewise.formats.open_psa.expressions import ExpressionEvaluator
from phasewise.formats.open_psa.groups import GroupReader, share_of_chance
from phasewise.formats.open_psa.operations import Quantity
from phasewise.formats.open_psa.xml_files import Fault, FaultsAndNotes
from phasewise.inputs.wording import named, shown
from phasewise.model import consistency
from phasewise.model.common_cause import shared_events, with_common_causes
from phasewise.model.elements import Component, Mode, Model, Uncertain
from phasewise.model.formula import names_under
from phasewise.model.polarity import negated_names


def with_components(logic: Model, definitions: Definitions, mission_time: float, found: FaultsAndNotes) -> Model:
    """The model whose gates and tasks are those of `logic`, with its components. It is whole if no fault is `found`."""
    evaluator = ExpressionEvaluator(definitions.parameters, mission_time)
    groups = GroupReader(definitions.members, evaluator)
    values = {
        event: groups.totals[event] if event in groups.totals else evaluator.value_of(event)
        for event in definitions.events.defined
        if event.kind == "basic-event"
    }
    found.faults += evaluator.faults + groups.faults
    used = names_under([task.fails for task in logic.tasks.values()], logic.gates)
    for event in _unused_without_value(evaluator.missing, used, found):
        del values[event]
    _note_deviates({event: value for event, value in values.items() if value and event.name in used}, groups, found)

    # MEF asks whether a tree holds at the mission time; a phase asks whether it holds on entry or at the end. The two
    # agree if a failure can only help the tree to hold. So an event under a negation keeps no law: it is failed from
    # the start, with its chance at the mission time.
    has_laws = any(value and value.law for value in values.values())
    negated = negated_names(logic.gates.values(), logic.gates) if has_laws else set()
    for group in groups.read.values():
        if not negated.isdisjoint(group.members):
            negated.update(group.members)
    components = {event.name: _component(value, event.name in negated) for event, value in values.items()}
    model = replace(logic, components=components, uncertain=_error_factors(values))
    if not groups.read or found.faults:
        return model
    if oversize := list(consistency.size_problems({"components": len(components) + shared_events(groups.read)})):
        found.faults += [Fault(None, problem.message) for problem in oversize]
        return model
    return with_common_causes(model, groups.read, partial(share_of_chance, mission_time))


def _component(value: Quantity | None, negated: bool) -> Component:
    if value and value.law and not negated:
        return Component((Mode(None, value.law),))
    return Component((Mode(None, None, value.number if value else 0.0),))


def _unused_without_value(
    missing: Mapping[Definition, Fault], used: Collection[str], found: FaultsAndNotes
) -> list[Definition]:
    """The basic events without a value that can be left out. Each of the others is a fault."""
    events = [event for event in missing if event.kind == "basic-event"]
    for event in events:
        if event.name in used:
            found.faults.note(event.fault(missing[event]))
    if unused := [event for event in events if event.name not in used]:
        which = named("basic event", [event.name for event in unused])
        found.notes.append(f"left out, with no value and under no top gate: {which}.")
    return unused


def _note_deviates(values: Mapping[Definition, Quantity], groups: GroupReader, found: FaultsAndNotes) -> None:
    first_with = {value.remark: event.name for event, value in reversed(list(values.items())) if value.remark}
    found.notes += [f"basic event {shown(name)}: {remark}" for remark, name in reversed(first_with.items())]
    if averaged := [event.name for event, value in values.items() if value.averaged or event in groups.averaged]:
        found.notes.append(
            f"a random deviate gives no error factor, and stands for its mean, in {named('basic event', averaged)}."
        )


def _error_factors(values: Mapping[Definition, Quantity | None]) -> tuple[Uncertain, ...]:
    """The events' error factors. Those that share a deviate, through a parameter or a group, share its draw."""
    draws: dict[Element, str] = {}
    return tuple(
        Uncertain(event.name, None, value.lognormal[1], draws.setdefault(value.lognormal[0], f"{event.name}/"))
        for event, value in values.items()
        if value and value.lognormal
    )
