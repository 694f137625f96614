"""What a report on a gate, or on a member of a common-cause group, is a report about.

That a gate does not hold says that each component works whose failure alone would make it hold, and those need no
diagram. Only the `rest` does, and many gates share theirs, such as "both batteries are out".
"""

from collections.abc import Iterable
from dataclasses import dataclass

from phasewise.model.elements import Model
from phasewise.model.formula import Event, Formula, Gate, Operator, events


@dataclass(frozen=True)
class GateStructure:
    """A gate as an `or` of single `components` and the `rest`. `causes` are all the components under it."""

    whole: Event
    components: tuple[str, ...]
    rest: tuple[Formula, ...]
    causes: tuple[str, ...]
    factors: tuple[str, ...]


class GateStructures:
    """The structures of one model's gates, each worked out when it is first reported on."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._known: dict[str, GateStructure] = {}

    def __getitem__(self, gate: str) -> GateStructure:
        if gate not in self._known:
            self._known[gate] = _structure_of(self._model, gate)
        return self._known[gate]

    def formulas(self, gates: Iterable[str]) -> list[Formula]:
        """The formulas that need a diagram, if these gates are reported on."""
        return list(dict.fromkeys(formula for gate in gates for formula in (self[gate].whole, *self[gate].rest)))


def _structure_of(model: Model, gate: str) -> GateStructure:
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
    return GateStructure(
        Event(gate),
        tuple(components),
        tuple(rest),
        tuple(name for name in names if name in model.components),
        tuple(name for name in names if name in model.factors),
    )
