"""From Open-PSA files to a `Model` in which each top gate is a task and a one-phase mission.

What most trees lack (includes, expressions, substitutions, alignments) is imported only for those that have it.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

from phasewise.errors import InputError, did_you_mean
from phasewise.formats.open_psa.definitions import Definitions, spoken
from phasewise.formats.open_psa.logic import LogicReader
from phasewise.formats.open_psa.xml_files import HOUR, Fault, FaultsAndNotes, XmlFiles, stray_text
from phasewise.inputs import limits
from phasewise.inputs.notes import give_notes
from phasewise.inputs.wording import named, shown
from phasewise.model import consistency
from phasewise.model.elements import Component, Mission, Mode, Model, Phase, Task
from phasewise.model.formula import Event, Formula, Gate, Operator, names_under

DEFAULT_MISSION_TIME = 8760 * HOUR
_ROOTS = ("opsa-mef", "open-psa")


def read_open_psa(
    contents: Sequence[tuple[Path, bytes]], mission_time: float | None, top_gates: Sequence[str] = ()
) -> Model:
    """The model in these files, each given as its path and bytes. Raises one InputError with all their faults."""
    duration = DEFAULT_MISSION_TIME if mission_time is None else float(mission_time)
    if not 0 <= duration < math.inf:
        raise InputError(f"the mission time must be 0 or more, not {duration:g} s.")
    files, found = XmlFiles(contents), FaultsAndNotes()
    definitions = _definitions(files, found)
    if not found.faults and not any(event.kind == "gate" for event in definitions.events.defined):
        raise files.error([Fault(None, _no_gate(definitions))])
    logic = LogicReader(definitions.events, found)
    if len(found.faults) > limits.PROBLEMS:
        raise files.error(found.faults)
    tops = _chosen(top_gates, definitions, found) if top_gates else logic.top_gates()
    if len(tops) > limits.TASKS:
        sentence = f"the model has {len(tops):,} top gates; the limit is {limits.TASKS:,}. Choose with --top-gate."
        raise files.error([Fault(None, sentence)])
    conditions: tuple[Formula, ...] = ()
    if definitions.substitutions.defined:
        from phasewise.formats.open_psa.substitutions import conditions_of

        conditions = conditions_of(definitions.substitutions.defined, logic, tops, found)
    tasks = {top: Task(Gate(Operator.AND, (Event(top), *conditions)) if conditions else Event(top)) for top in tops}
    gates = logic.gates
    if top_gates:
        wanted = names_under([task.fails for task in tasks.values()], gates)
        gates = {name: formula for name, formula in gates.items() if name in wanted}
    first = files.files[0]
    name = first.root.get("name", "").strip() or first.path.stem
    trees = Model(name, {}, {}, gates, tasks, {top: Mission(top, (Phase(top, duration),)) for top in tops})

    model = _quantified(trees, definitions, duration, found)
    if not (logic.is_plain and model.gates is logic.gates and consistency.has_sound_names(model)):
        found.faults += _inconsistencies(model, definitions)
    if definitions.alignments.defined and not found.faults:
        model = _aligned(model, trees, definitions, duration, found)
    if found.faults:
        raise files.error(found.faults)
    left_out = [f"left out, with no effect on a top gate: {what}." for what in _left_out(definitions)]
    give_notes(f"{first.path}: {note}" for note in (*left_out, *found.notes))
    return model


def _definitions(files: XmlFiles, found: FaultsAndNotes) -> Definitions:
    """What the files define, and the files that they include, which join `files`."""
    definitions, sizes = Definitions(found.faults), {"components": 0, "gates": 0}
    for file in files.files:
        if file.root.tag not in _ROOTS:
            hint = " This is a script for XFTA: give the model that it loads." * (file.root.tag == "xfta")
            sentence = f"an Open-PSA file starts with <opsa-mef> or <open-psa>, not <{file.root.tag}>.{hint}"
            raise files.error([Fault(file.root, sentence)])
        for section, tag in (("components", "define-basic-event"), ("gates", "define-gate")):
            sizes[section] += len(list(file.root.iter(tag)))
        if oversize := list(consistency.size_problems(sizes)):
            raise files.error([Fault(None, problem.message) for problem in oversize])
        found.faults += stray_text(file.root)
        definitions.collect(file.root)
        for element in definitions.includes:
            from phasewise.formats.open_psa.includes import included_path

            try:
                files.include(included_path(element, file.path))
            except Fault as fault:
                raise files.error([fault]) from None
        definitions.includes.clear()
    for earlier, again in definitions.repeats()[: limits.PROBLEMS + 1]:
        sentence = f"duplicate {spoken(again.kind)} {shown(again.name)}: the name is already defined at"
        found.faults.append(Fault(again.element, f"{sentence} {files.place(earlier.element)}."))
    return definitions


def _chosen(top_gates: Sequence[str], definitions: Definitions, found: FaultsAndNotes) -> list[str]:
    """The gates that the user names, by their names in the model."""
    gates = [event.name for event in definitions.events.defined if event.kind == "gate"]
    tops: dict[str, None] = {}
    for name in top_gates:
        event = definitions.events.find(name, "")
        private = [] if event else [gate for gate in gates if gate.endswith(f".{name}")]
        if event and event.kind == "gate":
            tops[event.name] = None
        elif len(private) == 1:
            tops[private[0]] = None
        else:
            what = f"is a {spoken(event.kind)}." if event else f"is not defined.{did_you_mean(name, gates)}"
            what = f"could be any of {named('gate', private)}." if private else what
            found.faults.append(Fault(None, f"the top gate {shown(name)} {what}"))
    return list(tops)


def _quantified(trees: Model, definitions: Definitions, mission_time: float, found: FaultsAndNotes) -> Model:
    """`trees` with its components, at this mission time."""
    if (components := _plain_components(definitions)) is not None:
        return replace(trees, components=components)
    from phasewise.formats.open_psa.basic_events import with_components

    return with_components(trees, definitions, mission_time, found)


def _plain_components(definitions: Definitions) -> dict[str, Component] | None:
    """The components, if each basic event is just a `<float>` that is a probability, as in most large trees."""
    if definitions.parameters.defined or definitions.members:
        return None
    by_text: dict[str, Component] = {}
    components = {}
    for event in definitions.events.defined:
        if event.kind == "basic-event":
            children = event.element[:]
            if len(children) == 2 and children[0].tag == "label":
                del children[0]
            if len(children) != 1 or (body := children[0]).tag != "float" or len(body) or body.keys() != ["value"]:
                return None
            if (component := by_text.get(text := body.get("value", ""))) is None:
                if (chance := _plain_chance(text)) is None:
                    return None
                component = by_text[text] = Component((Mode(None, None, chance),))
            components[event.name] = component
    return components


def _plain_chance(text: str) -> float | None:
    try:
        chance = float(text)
    except ValueError:
        return None
    is_plain = len(text) < 50 and not text.strip("0123456789.eE+-")
    return chance if is_plain and (0 < chance <= 1 or not text.lower().partition("e")[0].strip("0.")) else None


def _aligned(model: Model, trees: Model, definitions: Definitions, mission_time: float, found: FaultsAndNotes) -> Model:
    from phasewise.formats.open_psa.alignments import AlignmentPhase, with_alignments

    def model_in(phase: AlignmentPhase) -> Model:
        gates = {name: phase.house_events.get(name, formula) for name, formula in trees.gates.items()}
        return _quantified(replace(trees, gates=gates), definitions, phase.fraction * mission_time, found)

    aligned = with_alignments(model, definitions, mission_time, model_in, found)
    found.faults += _inconsistencies(aligned, definitions)
    return aligned


def _inconsistencies(model: Model, definitions: Definitions) -> list[Fault]:
    # Tasks and missions mostly mirror the top gates, whose own problems say it all.
    problems = [
        problem
        for problem in islice(consistency.problems(model), limits.PROBLEMS + 1)
        if problem.keys[0] in ("components", "gates")
        or (model.tasks and len(problem.keys) == 1)
        or (problem.keys[0] == "tasks" and problem.keys[1:] and problem.keys[1] not in model.gates)
    ]
    elements = {event.name: event.element for event in definitions.events.defined} if problems else {}
    return [Fault(elements.get(str(problem.keys[:2][-1])), problem.message) for problem in problems]


def _left_out(definitions: Definitions) -> list[str]:
    kinds = [named(kind, names) for kind, names in definitions.left_out.items()]
    return ["; ".join(kinds)] if kinds else []


def _no_gate(definitions: Definitions) -> str:
    others = "".join(f" Phasewise reads fault trees, and leaves out {what}." for what in _left_out(definitions))
    return f"no gate is defined.{others} If the tree is in another file, give that file too."
