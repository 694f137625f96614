"""What makes a `Model` whole, whichever reader built it: usable names, defined references, no cycles, limits.

Gates may be chained thousands deep, so nothing here recurses over them.
"""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

from phasewise.inputs import limits
from phasewise.inputs.problem import Keys, Problem
from phasewise.inputs.wording import Suggester, listed, shown
from phasewise.model.elements import Component, Mission, Model
from phasewise.model.formula import Event, Formula, Gate, Operator
from phasewise.model.laws import ByPhase
from phasewise.model.objectives import objective_faults

# Decimal fractions that add up to 1 may pass it by a rounding error.
_SLACK = 1e-15


@dataclass(frozen=True, slots=True)
class _Uses:
    """The events of one formula, without repeats, and the names among them that stand under `not` or `xor`."""

    events: Collection[tuple[str, str | None]]
    negated: Collection[str]
    depth: int


def problems(model: Model) -> Iterator[Problem]:
    if oversize := list(size_problems({section: len(getattr(model, section)) for section in SECTION_LIMITS})):
        yield from oversize
        return
    suggest = Suggester()
    yield from _names(model)
    longest = max(model.missions.values(), key=lambda mission: len(mission.phases), default=None)
    for name, component in model.components.items():
        yield from _component(name, component, longest)
        for task in component.stress:
            if task not in model.tasks:
                message = f"component {shown(name)} has a stress for the task {_undefined(task, model.tasks, suggest)}"
                yield Problem(("components", name, "stress", task), message)
    yield from _logic(model, suggest)
    for mission in model.missions.values():
        yield from _mission(mission, model, suggest)
    yield from _derived(model)


SECTION_LIMITS = {
    "components": limits.COMPONENTS,
    "factors": limits.FACTORS,
    "gates": limits.GATES,
    "tasks": limits.TASKS,
    "missions": limits.MISSIONS,
}


def size_problems(sizes: Mapping[str, int]) -> Iterator[Problem]:
    for section, size in sizes.items():
        if size > SECTION_LIMITS[section]:
            yield Problem((section,), f"the model has {size:,} {section}; the limit is {SECTION_LIMITS[section]:,}.")


def name_fault(name: str) -> str | None:
    """Why `name` cannot be one level of an MQTT topic, if it cannot."""
    if not name or name != name.strip():
        return "is empty, or starts or ends with a space"
    if len(name) > limits.NAME_LENGTH:
        return f"is longer than the limit of {limits.NAME_LENGTH} characters"
    if "/" in name or "+" in name or "#" in name:
        return 'has a "/", "+" or "#", which cannot stand in an MQTT topic level'
    return None if name.isprintable() else "has a control character or an invisible one"


def has_sound_names(model: Model) -> bool:
    """Whether the model keeps within the limits on its size, and no name has a fault. It is quicker than `problems`."""
    if any(len(getattr(model, section)) > limit for section, limit in SECTION_LIMITS.items()):
        return False
    names = [name for section in SECTION_LIMITS for name in getattr(model, section)]
    together = "".join(names)
    is_plain = together.isprintable() and not any(mark in together for mark in "/+# ")
    return is_plain and all(names) and max(map(len, names), default=0) <= limits.NAME_LENGTH


def _names(model: Model) -> Iterator[Problem]:
    kinds: dict[str, str] = {}
    for section in SECTION_LIMITS:
        kind = section.removesuffix("s")
        for name in getattr(model, section):
            if fault := name_fault(name):
                yield Problem((section, name), f"the name of {kind} {shown(name)} {fault}.")
            if kind not in ("task", "mission") and kinds.setdefault(name, kind) != kind:
                yield Problem((section, name), f"{shown(name)} is both a {kinds[name]} and a {kind}. Rename one.")
    if not model.tasks:
        yield Problem(("tasks",), 'the model has no task. Add one, such as "tasks: {fly: {fails: motor}}".')


def _component(name: str, component: Component, longest: Mission | None) -> Iterator[Problem]:
    keys: Keys = ("components", name)
    if len(component.modes) > limits.MODES:
        yield Problem(keys, f"component {shown(name)} has more modes than the limit of {limits.MODES}.")
    chances = [mode.probability for mode in component.modes]
    for mode in component.modes:
        if mode.name is not None and (fault := name_fault(mode.name)):
            yield Problem((*keys, "modes", mode.name), f"the name of mode {shown(mode.name)} {fault}.")
        if isinstance(mode.law, ByPhase):
            chances += mode.law.chances
            if longest and len(mode.law.chances) < len(longest.phases):
                yield Problem(
                    keys if mode.name is None else (*keys, "modes", mode.name),
                    f"component {shown(name)} has by_phase chances up to phase {len(mode.law.chances)}, "
                    f"but mission {shown(longest.name)} has {len(longest.phases)} phases.",
                )
    if (total := math.fsum(chances)) > 1 + _SLACK:
        yield Problem(keys, f"the chances of component {shown(name)} add up to {total:.15g}, which is more than 1.")
    tabled = {isinstance(mode.law, ByPhase) for mode in component.modes if mode.law}
    if len(tabled) > 1:
        yield Problem(keys, f"component {shown(name)} mixes by_phase with other laws. Give it to all modes or none.")
    elif True in tabled and (component.stress or component.age):
        yield Problem(keys, f"component {shown(name)} has by_phase chances, on which stress and age have no effect.")


def _mission(mission: Mission, model: Model, suggest: Suggester) -> Iterator[Problem]:
    keys, who = ("missions", mission.name), f"mission {shown(mission.name)}"
    if len(mission.phases) > limits.PHASES:
        yield Problem(keys, f"{who} has {len(mission.phases):,} phases; the limit is {limits.PHASES:,}.")
        return
    for key, fault in objective_faults(mission, model):
        yield Problem((*keys, key), f"{who} {fault}")
    for index, task in enumerate(mission.from_tasks or ()):
        if task not in model.tasks:
            yield Problem(
                (*keys, "from", index), f"{who} is open from the task {_undefined(task, model.tasks, suggest)}"
            )
    for index, phase in enumerate(mission.phases):
        if phase.task not in model.tasks:
            message = f"phase {index + 1} of {who} flies the task {_undefined(phase.task, model.tasks, suggest)}"
            yield Problem((*keys, "phases", index, "task"), message)
        for factor in phase.factors:
            if factor not in model.factors:
                message = f"phase {index + 1} of {who} sets the factor {_undefined(factor, model.factors, suggest)}"
                yield Problem((*keys, "phases", index, "factors", factor), message)


def _derived(model: Model) -> Iterator[Problem]:
    """Problems of the members and error factors. A reader makes these itself, so only a damaged library has any."""
    for name, member in model.members.items():
        parts = (member.own, *member.shared)
        if model.gates.get(name) != Gate(Operator.OR, tuple(map(Event, parts))) or not all(
            part in model.components for part in parts
        ):
            yield Problem(("members", name), f"the common-cause member {shown(name)} is not the gate of its parts.")
    for each in model.uncertain:
        component = model.components.get(each.name)
        modes = [None, *(mode.name for mode in component.modes)] if component else [None] * (each.name in model.factors)
        if each.mode not in modes:
            yield Problem(("uncertain",), f"the error factor of {shown(each.name)} belongs to nothing.")


def _undefined(name: str, known: Collection[str], suggest: Suggester) -> str:
    return f"{shown(name)}, which is not defined.{suggest(name, known)}"


def formulas(model: Model) -> Iterator[tuple[Keys, Formula]]:
    for name, formula in model.gates.items():
        yield ("gates", name), formula
    for name, task in model.tasks.items():
        yield ("tasks", name, "fails"), task.fails
        if task.degrades is not None:
            yield ("tasks", name, "degrades"), task.degrades


def _uses(formula: Formula) -> _Uses:
    events: dict[tuple[str, str | None], None] = {}
    negated: dict[str, None] = {}
    depth = 0
    groups: list[tuple[tuple[Formula, ...], int, bool]] = [((formula,), 0, False)]
    for inputs, depth, under_not in groups:  # Breadth first, so the last depth is the greatest.
        for part in inputs:
            if isinstance(part, Event):
                events[part.name, part.mode] = None
                if under_not:
                    negated[part.name] = None
            elif isinstance(part, Gate):
                groups.append((part.inputs, depth + 1, under_not or part.operator in (Operator.NOT, Operator.XOR)))
    return _Uses(events, negated, depth)


def _logic(model: Model, suggest: Suggester) -> Iterator[Problem]:
    uses = {keys: _uses(formula) for keys, formula in formulas(model)}
    known = {**model.gates, **model.factors, **model.components}
    inputs = {gate: [name for name, _ in uses["gates", gate].events] for gate in model.gates}
    factor_in = _factors_reached(inputs, model.factors) if model.factors else {}
    for keys, used in uses.items():
        faults = [
            _mode_fault(name, mode, model, suggest) if name in known else f"uses {_undefined(name, known, suggest)}"
            for name, mode in used.events
            if mode is not None or name not in known
        ]
        if used.depth > limits.EXPRESSION_DEPTH:
            faults.append(f"is nested deeper than the limit of {limits.EXPRESSION_DEPTH}. Name a part as a gate.")
        for name in used.negated:
            if factor := factor_in.get(name):
                through = "" if factor == name else f", through gate {shown(name)}"
                faults.append(
                    f'has the factor {shown(factor)} under "not" or "xor"{through}. '
                    "Name the opposite condition as a factor of its own."
                )
        for fault in filter(None, faults):
            yield Problem(keys, f"{'gate' if keys[0] == 'gates' else 'task'} {shown(keys[1])} {fault}")
    yield from _cycles(inputs)


def _mode_fault(name: str, mode: str | None, model: Model, suggest: Suggester) -> str | None:
    component = model.components.get(name)
    modes = [each.name for each in component.modes if each.name is not None] if component else []
    if mode in modes:
        return None
    start = f"uses {shown(f'{name}.{mode}')}, but {shown(name)} has"
    if not modes:
        return f"{start} no modes."
    return f"{start} only the modes {listed(map(shown, modes))}.{suggest(mode or '', modes)}"


def _factors_reached(inputs: Mapping[str, list[str]], factors: Collection[str]) -> dict[str, str]:
    """For each factor, and each gate that depends on one, such a factor."""
    users: dict[str, list[str]] = {}
    for gate, names in inputs.items():
        for name in names:
            users.setdefault(name, []).append(gate)
    reached = {factor: factor for factor in factors}
    queue = list(factors)
    for name in queue:
        for gate in users.get(name, ()):
            if gate not in reached:
                reached[gate] = reached[name]
                queue.append(gate)
    return reached


def has_cycle(gates: Mapping[str, Formula]) -> bool:
    """Whether some gate depends on itself."""
    inputs: dict[str, list[str]] = {}
    users = dict.fromkeys(gates, 0)
    for gate, formula in gates.items():
        below = inputs[gate] = []
        parts = [formula]
        for part in parts:
            if type(part) is Event:
                if part.name in users:
                    users[part.name] += 1
                    below.append(part.name)
            elif type(part) is Gate:
                parts += part.inputs
    free = [gate for gate, count in users.items() if not count]
    for gate in free:
        for name in inputs[gate]:
            users[name] -= 1
            if not users[name]:
                free.append(name)
    return len(free) < len(gates)


def _cycles(inputs: Mapping[str, list[str]]) -> Iterator[Problem]:
    finished: set[str] = set()
    reported: set[str] = set()
    for root in inputs:
        if root in finished:
            continue
        trail, position, pending = [root], {root: 0}, [iter(inputs[root])]
        while trail:
            for name in pending[-1]:
                if name in position:
                    if name not in reported:
                        reported.add(name)
                        yield Problem(("gates", name), _cycle_message(trail, position[name]))
                elif name in inputs and name not in finished:
                    position[name] = len(trail)
                    trail.append(name)
                    pending.append(iter(inputs[name]))
                    break
            else:
                finished.add(trail[-1])
                del position[trail.pop()]
                pending.pop()


def _cycle_message(trail: list[str], start: int) -> str:
    steps = trail[start:] if len(trail) - start <= 12 else [*trail[start : start + 6], "...", *trail[-5:]]
    return f"gate {shown(trail[start])} depends on itself, in the cycle {' -> '.join([*steps, trail[start]])}."
