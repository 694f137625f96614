"""MEF's alignments: states of a plant, each with its share of the mission time and its own house events.

An alignment's phases are not flown one after another. Each is a question of its own, so each becomes a mission, over
copies of the components and gates that it changes.
"""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from phasewise.errors import InputError
from phasewise.formats.open_psa.definitions import Definition, Definitions, spoken
from phasewise.formats.open_psa.xml_files import Fault, FaultsAndNotes, attribute, boolean, check_count, content
from phasewise.inputs import limits
from phasewise.inputs.units import parse_number
from phasewise.inputs.wording import named, shown
from phasewise.model.elements import Member, Mission, Model, Phase, Task
from phasewise.model.formula import Constant, Event, Formula, Gate, events


class AlignmentPhase(NamedTuple):
    """One state of the plant. `label` is added to the names of its missions and copies."""

    label: str
    fraction: float
    house_events: Mapping[str, Formula]


def with_alignments(
    model: Model,
    definitions: Definitions,
    mission_time: float,
    model_in: Callable[[AlignmentPhase], Model],
    found: FaultsAndNotes,
) -> Model:
    """The model with a mission for each phase, in place of each top gate whose number some phase changes."""
    phases = list(_phases(definitions, found))
    if len(phases) * (len(model.gates) + len(model.components)) > limits.GATES:
        sentence = f"the alignments' phases times the model's gates and events pass the limit of {limits.GATES:,}."
        found.faults.append(Fault(None, sentence))
    if found.faults:
        return model
    merged = model
    variants: dict[str, dict[str, tuple[Task, float]]] = {top: {} for top in model.tasks}
    affected: set[str] = set()
    for phase in phases:
        own = model_in(phase)
        differing = [name for name, part in own.components.items() if part != model.components.get(name)]
        differing += [name for name, formula in own.gates.items() if formula != model.gates.get(name)]
        copied = _above(differing, own.gates)
        aging = [name for name, part in own.components.items() if part.modes[0].law and phase.fraction != 1]
        changed = copied | _above(aging, own.gates)
        names = {name: f"{name}@{phase.label}" for name in copied}
        if taken := [new for new in names.values() if new in merged.gates or new in merged.components]:
            found.faults.append(Fault(None, f"an alignment needs the name {shown(taken[0])}, which is taken."))
        merged = _with_copies(merged, own, names)
        for top, task in own.tasks.items():
            variants[top][f"{top}@{phase.label}"] = Task(_renamed(task.fails, names)), phase.fraction * mission_time
            if any(event.name in changed for event in events(task.fails)):
                affected.add(top)

    which = named("alignment", [each.name for each in definitions.alignments.defined])
    if not affected:
        found.notes.append(f"left out, with no effect on a top gate: {which}.")
        return model
    example = next(iter(variants[next(top for top in variants if top in affected)]))
    found.notes.append(f"each phase of {which} gives a mission of its own, such as {shown(example)}.")
    flown: dict[str, tuple[Task, float]] = {}
    for top, task in model.tasks.items():
        flown |= variants[top] if top in affected else {top: (task, mission_time)}
    return replace(
        merged,
        tasks={name: task for name, (task, _) in flown.items()},
        missions={name: Mission(name, (Phase(name, duration),)) for name, (_, duration) in flown.items()},
    )


def _phases(definitions: Definitions, found: FaultsAndNotes) -> Iterator[AlignmentPhase]:
    for alignment in definitions.alignments.defined:
        try:
            phases = [
                _phase(Definition("phase", alignment.name, "", x), definitions) for x in content(alignment.element)
            ]
            if len({phase.label for phase in phases}) < len(phases):
                raise Fault(alignment.element, "it has two phases of one name.")
            if abs((total := math.fsum(phase.fraction for phase in phases)) - 1) > 1e-4:
                raise Fault(alignment.element, f"its time fractions add up to {total:g}, not 1.")
            yield from phases
        except Fault as fault:
            found.faults.note(alignment.fault(fault))


def _phase(phase: Definition, definitions: Definitions) -> AlignmentPhase:
    element = phase.element
    if element.tag != "define-phase":
        raise Fault(element, f"it needs <define-phase> here, not <{element.tag}>.")
    name = attribute(element, "name", "time-fraction")
    try:
        fraction = parse_number(attribute(element, "time-fraction", "name"))
    except InputError as error:
        raise Fault(element, str(error)) from None
    if not 0 < fraction <= 1:
        raise Fault(element, f"the time fraction {fraction:g} must be above 0, and 1 at most.")
    house_events: dict[str, Formula] = {}
    for instruction in content(element):
        if instruction.tag != "set-house-event":
            raise Fault(instruction, f"<{instruction.tag}> is not supported in a phase, which only sets house events.")
        check_count(instruction, 1, 1)
        wanted = attribute(instruction, "name", "direction")
        event = definitions.events.find(wanted, "")
        if event is None or event.kind != "house-event":
            what = f"a {spoken(event.kind)}" if event else "not defined"
            raise Fault(instruction, f"it sets the house event {shown(wanted)}, which is {what}.")
        house_events[event.name] = Constant(boolean(instruction[0]))
    return AlignmentPhase(f"{phase.name}.{name}", fraction, house_events)


def _above(names: Collection[str], gates: Mapping[str, Formula]) -> set[str]:
    """These names, and the gates that depend on them."""
    users: dict[str, list[str]] = {}
    for gate, formula in gates.items():
        for event in events(formula):
            users.setdefault(event.name, []).append(gate)
    reached, pending = set(names), list(names)
    while pending:
        new = set(users.get(pending.pop(), ())) - reached
        reached |= new
        pending += new
    return reached


def _renamed(formula: Formula, names: Mapping[str, str]) -> Formula:
    if isinstance(formula, Gate):
        return replace(formula, inputs=tuple(_renamed(each, names) for each in formula.inputs))
    return Event(names.get(formula.name, formula.name)) if isinstance(formula, Event) else formula


def _with_copies(model: Model, source: Model, names: Mapping[str, str]) -> Model:
    """`model` with those parts of `source` that have a new name."""
    components = {names[name]: part for name, part in source.components.items() if name in names}
    gates = {names[name]: _renamed(formula, names) for name, formula in source.gates.items() if name in names}
    members = {
        names[name]: Member(names.get(member.own, member.own), tuple(names.get(x, x) for x in member.shared))
        for name, member in source.members.items()
        if name in names
    }
    return replace(
        model,
        components={**model.components, **components},
        gates={**model.gates, **gates},
        members={**model.members, **members},
        uncertain=(*model.uncertain, *(replace(x, name=names[x.name]) for x in source.uncertain if x.name in names)),
    )
