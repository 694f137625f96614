"""What a report on a gate, or on a member of a common-cause group, is a report about.

Telemetry sees units. That a unit works says that each component works whose failure alone would stop it, and those
need no diagram. Only the `rest` does, and many units share theirs, such as "both batteries are out".
"""

from dataclasses import dataclass

from phasewise.model.elements import Model
from phasewise.model.formula import Event, Formula, Gate, Operator, events


@dataclass(frozen=True)
class Unit:
    """It is out if any of `components` has failed, or any of `rest` holds. `causes` are all the components under it."""

    whole: Event
    components: tuple[str, ...]
    rest: tuple[Formula, ...]
    causes: tuple[str, ...]
    factors: tuple[str, ...]


def unit_of(model: Model, gate: str) -> Unit:
    components: list[str] = []
    rest: list[Formula] = []
    seen: set[Formula] = set()
    stack: list[Formula] = [Event(gate)]
    while stack:
        formula = stack.pop()
        if formula in seen:
            continue
        seen.add(formula)
        if isinstance(formula, Gate) and formula.operator is Operator.OR:
            stack += reversed(formula.inputs)
        elif isinstance(formula, Event) and formula.name in model.gates:
            stack.append(model.gates[formula.name])
        elif isinstance(formula, Event) and formula.name in model.components and formula.mode is None:
            components.append(formula.name)
        else:
            rest.append(formula)
    names = [gate]
    known = {gate}
    for name in names:  # the list grows by each gate's events
        for event in events(model.gates[name]) if name in model.gates else ():
            if event.name not in known:
                known.add(event.name)
                names.append(event.name)
    return Unit(
        Event(gate),
        tuple(components),
        tuple(rest),
        tuple(name for name in names if name in model.components),
        tuple(name for name in names if name in model.factors),
    )
