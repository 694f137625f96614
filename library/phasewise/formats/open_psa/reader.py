"""From Open-PSA files to a `Model` in which each top gate is a task and a one-phase mission."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import islice
from pathlib import Path
from xml.etree.ElementTree import Element

from phasewise.errors import InputError
from phasewise.formats.open_psa.definitions import Definition, Definitions, spoken
from phasewise.formats.open_psa.groups import Groups, share_of_chance
from phasewise.formats.open_psa.logic import Logic
from phasewise.formats.open_psa.values import HOUR, Values
from phasewise.formats.open_psa.xml_files import Fault, XmlFile, parse_xml, stray_text
from phasewise.inputs import limits
from phasewise.inputs.wording import refusal, shown
from phasewise.model import consistency
from phasewise.model.common_cause import shared_events, with_common_causes
from phasewise.model.elements import Component, Mission, Mode, Model, Phase, Task
from phasewise.model.formula import Event, Formula
from phasewise.model.polarity import negated_names

DEFAULT_MISSION_TIME = 8760 * HOUR


def read_open_psa(
    contents: Sequence[tuple[Path, bytes]], mission_time: float | None, top_gates: Sequence[str]
) -> Model:
    duration = DEFAULT_MISSION_TIME if mission_time is None else float(mission_time)
    if not 0 <= duration < math.inf:
        raise InputError(f"the mission time must be 0 or more, not {duration:g} s.")
    files = [parse_xml(path, content) for path, content in contents]
    definitions = Definitions()
    faults: list[Fault] = []
    for file in files:
        if file.root.tag != "opsa-mef":
            raise _error(files, [Fault(file.root, f"an Open-PSA file starts with <opsa-mef>, not <{file.root.tag}>.")])
        faults += stray_text(file.root)
        definitions.collect(file.root)
    faults += definitions.faults + _repeats(files, definitions)
    events = definitions.events.defined

    logic = Logic(definitions.events)
    for event in events:
        if event.kind != "basic-event":
            logic.define(event)
    values = Values(definitions.parameters, duration)
    groups = Groups(definitions.members, values)
    components = _components([event for event in events if event.kind == "basic-event"], values, groups, logic.gates)
    faults += logic.faults + values.faults + groups.faults

    tops = list(top_gates) or [event.name for event in events if event.kind == "gate" and event.name not in logic.used]
    model = Model(
        files[0].root.get("name") or files[0].path.stem,
        components,
        {},
        logic.gates,
        {name: Task(Event(name)) for name in tops},
        {name: Mission(name, (Phase(name, duration),)) for name in tops},
    )
    faults += _inconsistencies(model, events, files[0].root)
    if not tops and not faults:
        faults.append(Fault(files[0].root, "no gate is defined. If the tree is in another file, give that file too."))
    if groups.read and not faults:
        sizes = {"components": len(components) + shared_events(groups.read)}
        faults += [Fault(files[0].root, problem.message) for problem in consistency.size_problems(sizes)]
        if not faults:
            model = with_common_causes(model, groups.read, partial(share_of_chance, duration))
            faults += _inconsistencies(model, events, files[0].root)
    if faults:
        raise _error(files, faults)
    return model


def _components(
    events: list[Definition], values: Values, groups: Groups, gates: Mapping[str, Formula]
) -> dict[str, Component]:
    """MEF asks whether a tree holds at the mission time; a phase asks whether it holds on entry or at the end.

    The two agree if a failure can only help the tree to hold. So an event under a negation keeps no law: it is failed
    from the start, with its chance at the mission time.
    """
    known = {event.name: groups.totals[event] if event in groups.totals else values.of(event) for event in events}
    negated = negated_names(gates.values(), gates) if any(value and value.law for value in known.values()) else set()
    for group in groups.read.values():
        if not negated.isdisjoint(group.members):
            negated.update(group.members)
    components = {}
    for name, value in known.items():
        if value and value.law and name not in negated:
            components[name] = Component((Mode(None, value.law),))
        else:
            components[name] = Component((Mode(None, None, value.number if value else 0.0),))
    return components


def _inconsistencies(model: Model, events: list[Definition], root: Element) -> list[Fault]:
    # Tasks and missions only mirror the top gates, whose own problems say it all.
    found = [
        problem
        for problem in islice(consistency.problems(model), limits.PROBLEMS + 1)
        if problem.keys[0] in ("components", "gates") or (model.tasks and len(problem.keys) == 1)
    ]
    elements: dict[str | int, Element] = {event.name: event.element for event in events} if found else {}
    return [Fault(elements.get(problem.keys[:2][-1], root), problem.message) for problem in found]


def _repeats(files: list[XmlFile], definitions: Definitions) -> list[Fault]:
    repeated = definitions.events.repeated + definitions.parameters.repeated + definitions.groups.repeated
    places = _places(files) if repeated else {}
    return [
        Fault(
            again.element,
            f"duplicate {spoken(again.kind)} {shown(again.name)}: the name is already defined at "
            f"{files[places[first.element][0]].path}:{places[first.element][1]}.",
        )
        for first, again in repeated[: limits.PROBLEMS + 1]
    ]


def _places(files: list[XmlFile]) -> dict[Element, tuple[int, int]]:
    return {element: (index, line) for index, file in enumerate(files) for element, line in file.lines().items()}


def _error(files: list[XmlFile], faults: list[Fault]) -> InputError:
    places = _places(files)
    placed = sorted((*places[fault.element], fault.sentence) for fault in faults)
    return refusal([f"{files[index].path}:{line}: {sentence}" for index, line, sentence in placed])
