"""From a model file's data to a `Model`, or to every problem that the file has."""

from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from itertools import chain, islice
from typing import Any

from pydantic import ValidationError

from phasewise.formats.model_file.entries import as_formula
from phasewise.formats.model_file.expression import KEYWORDS, needs_quotes, with_names_quoted
from phasewise.formats.model_file.groups import group_problems
from phasewise.formats.model_file.schema import NOUNS, ComponentEntry, ModelFile
from phasewise.formats.model_file.sizes import size_problems
from phasewise.inputs import limits
from phasewise.inputs.problem import Problem
from phasewise.inputs.source import Source, canonical, explain
from phasewise.inputs.wording import shown, times
from phasewise.model import consistency
from phasewise.model.common_cause import shared_events, with_common_causes
from phasewise.model.coverage import with_coverage
from phasewise.model.elements import Component, Mission, Mode, Model, Phase, Task
from phasewise.model.formula import Constant, Formula, Gate, Operator, repeated_inputs
from phasewise.model.laws import Chance


def build_model(source: Source, default_name: str, *located: str) -> Model:
    """The source's model. `located` are problems already found in other files, to be reported with this one's."""
    data = source.data
    if not isinstance(data, Mapping):
        message = f'a model has keys such as "components" and "tasks", but this is {shown(data)}.'
        raise source.error([Problem((), message)])
    if found := list(islice(size_problems(data), limits.PROBLEMS + 1)):
        raise source.error(found)
    data = _with_names_quoted(data)
    try:
        file = ModelFile.model_validate(data)
    except ValidationError as error:
        found = explain(error, ModelFile, data, NOUNS)
        sections = _sections(data)
        # Without one of its sections, every use of that section's names would be reported as well.
        if "tasks" not in sections or not all(isinstance(section, Mapping | None) for section in sections.values()):
            raise source.error(found, *located) from None
        model = _outline(sections)
        raise source.error(chain(found, _unspellable(model), consistency.problems(model)), *located) from None
    model = file.model(default_name)
    groups = {name: entry.group() for name, entry in (file.common_causes or {}).items()}
    grouped = group_problems(groups, model, file.components or {})
    related = chain(_unspellable(model), consistency.problems(model), grouped)
    if (first := next(related, None)) or located or source.faults:
        raise source.error(chain([first] if first else [], related), *located)
    if found := list(consistency.size_problems({"components": len(model.components) + shared_events(groups)})):
        raise source.error(found)
    rewritten = with_common_causes(model, groups) if groups else model
    if coverages := file.coverages():
        rewritten = with_coverage(rewritten, coverages)
    # What was added may pass a limit.
    if rewritten is not model and (found := list(islice(consistency.problems(rewritten), limits.PROBLEMS))):
        raise source.error(found)
    source.report_notes(_counted_twice(model))
    return rewritten


def _with_names_quoted(data: Mapping[str, Any]) -> Mapping[str, Any]:
    """The data, with quotes in its expressions around the defined names that need them."""
    names = [name for section in ("components", "factors", "gates") for name in _members(data.get(section))]
    for entry in _members(data.get("components")).values():
        names += _members(entry["modes"]) if isinstance(entry, Mapping) and "modes" in entry else ()
    if not (awkward := set(filter(needs_quotes, names))):
        return data

    def quoted(value: object, depth: int) -> object:
        if isinstance(value, Mapping) and depth:
            return {key: quoted(each, depth - 1) for key, each in value.items()}
        return with_names_quoted(value, awkward) if isinstance(value, str) and not depth else value

    return {**data, **{key: quoted(data[key], depth) for key, depth in (("gates", 1), ("tasks", 2)) if key in data}}


def _counted_twice(model: Model) -> Iterator[Problem]:
    """Notes on inputs that a vote or an xor has more than once, which is mostly a slip for a like part."""
    for keys, formula in consistency.formulas(model):
        gates = [formula] if isinstance(formula, Gate) else []
        for gate in gates:
            gates += [each for each in gate.inputs if isinstance(each, Gate)]
            is_counting = gate.operator in (Operator.ATLEAST, Operator.XOR)
            for event, count in repeated_inputs(gate.inputs) if is_counting else ():
                name = event.name if event.mode is None else f"{event.name}.{event.mode}"
                who = f"{NOUNS[str(keys[0])]} {shown(keys[1])}"
                yield Problem(keys, f"{who}: {shown(name)} counts {times(count)} in {gate.operator}(...).")


def _unspellable(model: Model) -> Iterator[Problem]:
    """Names that an expression would read as something else."""
    named: list[tuple[str, ...]] = [
        (section, name) for section in ("components", "factors", "gates") for name in getattr(model, section)
    ]
    for name, component in model.components.items():
        named += [("components", name, "modes", mode.name) for mode in component.modes if mode.name]
    for keys in named:
        *_, section, name = keys
        if "." in name:
            yield Problem(keys, f'the name of {NOUNS[section]} {shown(name)} has a ".", which stands before a mode.')
        elif name.lower() in KEYWORDS:
            yield Problem(keys, f"the name of {NOUNS[section]} {shown(name)} is a word of the expressions. Rename it.")


def _sections(data: Mapping[Any, Any]) -> dict[str, Any]:
    """The file's sections, with a misspelt one under the name that was meant."""
    sections: dict[str, Any] = {}
    for key in islice(data, limits.PROBLEMS):
        for meant in get_close_matches(str(key).lower()[:100], ModelFile.model_fields, n=1):
            if meant in consistency.SECTION_LIMITS and (key == meant or meant not in data):
                sections[meant] = data[key]
    return sections


def _outline(data: Mapping[str, Any]) -> Model:
    """The names and references of a file with bad entries, so that these too are checked in the same run."""
    tasks = {
        name: Task(_formula(_members(task).get("fails")), _formula(_members(task).get("degrades")))
        for name, task in _members(data.get("tasks")).items()
    }
    return Model(
        "",
        {name: _component(entry) for name, entry in _members(data.get("components")).items()},
        dict.fromkeys(_members(data.get("factors")), Chance(0.0)),
        {name: _formula(text) for name, text in _members(data.get("gates")).items()},
        tasks,
        {
            name: _mission(name, _members(entry), next(iter(tasks), ""))
            for name, entry in _members(data.get("missions")).items()
        },
    )


def _members(value: object) -> dict[str, Any]:
    return {canonical(str(key)): member for key, member in value.items()} if isinstance(value, Mapping) else {}


def _items(value: object) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else []


def _formula(text: object) -> Formula:
    try:
        return as_formula(text)
    except ValueError:
        return Constant(False)


def _component(entry: object) -> Component:
    try:
        return ComponentEntry.model_validate(entry).component()
    except ValidationError:
        keys = _members(entry)
        modes = tuple(Mode(name) for name in _members(keys.get("modes")))
        return Component(modes, stress=dict.fromkeys(_members(keys.get("stress")), 1.0))


def _mission(name: str, entry: dict[str, Any], any_task: str) -> Mission:
    def task(value: object) -> str:
        return canonical(value) if isinstance(value, str) else any_task

    phases = tuple(
        Phase(task(phase.get("task")), 0.0, dict.fromkeys(_members(phase.get("factors")), Chance(0.0)))
        for phase in map(_members, _items(entry.get("phases")))
    )
    return Mission(name, phases, from_tasks=tuple(map(task, _items(entry.get("from")))))
