"""Turns MEF's Boolean connectives into formulas."""

from xml.etree.ElementTree import Element

from phasewise.formats.open_psa.definitions import Definition, Namespace, spoken
from phasewise.formats.open_psa.xml_files import (
    Fault,
    FaultsAndNotes,
    attribute,
    boolean,
    check_count,
    check_depth,
    only_attributes,
)
from phasewise.inputs import limits
from phasewise.inputs.wording import Suggester, shown, times
from phasewise.model.consistency import has_cycle
from phasewise.model.formula import Constant, Event, Formula, Gate, Operator, repeated_inputs

_REFERENCES = frozenset({"event", "gate", "basic-event", "house-event"})
_CONSTANTS = ("constant", "bool", "true", "false")
_JUNCTIONS = {"and": Operator.AND, "or": Operator.OR}
_COUNTING = ("atleast", "cardinality", "xor", "iff")
_COUNTS: dict[str, tuple[int, int | None]] = {
    **dict.fromkeys(("and", "or", "nand", "nor", *_COUNTING), (1, None)),
    "not": (1, 1),
    "imply": (2, 2),
}
# One connective becomes up to three levels of a formula.
_SAFE_DEPTH = limits.EXPRESSION_DEPTH // 3 - 1


class LogicReader:
    """Reads all gates and house events into `gates`.

    `is_plain` says that they are known to be free of cycles and of formulas near the limit on depth.
    """

    def __init__(self, events: Namespace, found: FaultsAndNotes) -> None:
        self.gates: dict[str, Formula] = {}
        self._events = events
        self._found = found
        self._suggest = Suggester()
        self._used: dict[str, Event] = {}
        # By scope, what a reference with this tag and name has been found to mean. Most references repeat another.
        self._resolved: dict[str, dict[tuple[str, str], Event]] = {}
        self._is_shallow = True
        for event in events.defined:
            if event.kind != "basic-event" and len(found.faults) <= limits.PROBLEMS:
                self._define(event)

    @property
    def is_plain(self) -> bool:
        return self._is_shallow and not has_cycle(self.gates)

    def top_gates(self) -> list[str]:
        """The gates that no formula so far refers to."""
        return [event.name for event in self._events.defined if event.kind == "gate" and event.name not in self._used]

    def add_gate(self, stem: str, formula: Formula) -> Event:
        """Gives the formula a name that no event has."""
        name = f"{stem}[{len(self.gates)}]"
        while self._events.find(name, ""):
            name += "'"
        self.gates[name] = formula
        return Event(name)

    def formula(self, element: Element, owner: Definition, depth: int = 0) -> Formula:
        """The element's formula. A faulty part is noted and stood in for, so that the parts after it are checked."""
        tag = element.tag
        try:
            if tag in _REFERENCES:
                return self._reference(element, owner.scope)
            if tag in _CONSTANTS:
                return Constant(boolean(element))
            if tag not in _COUNTS:
                hint = self._suggest(tag, [*_COUNTS, *_REFERENCES])
                raise Fault(element, f"<{tag}> is not supported in a formula.{hint}")
            if depth >= _SAFE_DEPTH:
                self._is_shallow = False
                check_depth(element, depth + 1)
            inputs = self._inputs(element, owner, depth + 1)
            if tag in _JUNCTIONS and len(inputs) > 1 and not element.keys():
                return Gate(_JUNCTIONS[tag], inputs)
            check_count(element, *_COUNTS[tag])
            for event, count in repeated_inputs(inputs) if tag in _COUNTING else ():
                note = f"gate {shown(owner.name)}: {shown(event.name)} counts {times(count)} in <{tag}>."
                self._found.notes.append(note)
            return self._connective(element, inputs, owner)
        except Fault as fault:
            self._found.faults.note(owner.fault(fault))
            return Constant(False)

    def _inputs(self, element: Element, owner: Definition, depth: int) -> tuple[Formula, ...]:
        """The children's formulas. Most of a large file is plain references, so these take the shortest way."""
        resolved, find = self._resolved.setdefault(owner.scope, {}), self._events.find
        inputs: list[Formula] = []
        for child in element:
            if len(child) or len(child.keys()) != 1:
                inputs.append(self.formula(child, owner, depth))
                continue
            key = child.tag, child.get("name", "")
            if (event := resolved.get(key)) is None:
                target = find(key[1], owner.scope)
                if target is None or key[0] not in (target.kind, "event") or not key[1]:
                    inputs.append(self.formula(child, owner, depth))
                    continue
                event = resolved[key] = self._used[target.name] = self._used.get(target.name) or Event(target.name)
            inputs.append(event)
        return tuple(inputs)

    def _define(self, definition: Definition) -> None:
        formula: Formula = Constant(False)
        try:
            body = definition.body()
            if definition.kind == "gate":
                if body is None:
                    raise Fault(definition.element, "it has no formula.")
                formula = self.formula(body, definition)
            elif body is not None:
                if body.tag not in _CONSTANTS:
                    raise Fault(body, f'<{body.tag}> is not supported here. Write <constant value="true"/>.')
                formula = Constant(boolean(body))
        except Fault as fault:
            self._found.faults.note(definition.fault(fault))
        self.gates[definition.name] = formula

    def _reference(self, element: Element, scope: str) -> Event:
        target = self._events.resolve(element, scope, "type")
        event = self._used.get(target.name)
        if event is None:
            event = self._used[target.name] = Event(target.name)
        kind = element.get("type", element.tag).strip()
        if kind != target.kind and kind != "event":
            raise Fault(element, f"{shown(target.name)} is a {spoken(target.kind)}, not a {spoken(kind)}.")
        return event

    def _connective(self, element: Element, inputs: tuple[Formula, ...], gate: Definition) -> Formula:
        tag = element.tag
        if tag == "atleast":
            return _at_least(_bound(element, "min"), inputs)
        if tag == "cardinality":
            return self._between(element, inputs, gate)
        only_attributes(element)
        if tag == "not":
            return _negation(inputs[0])
        if tag == "imply":
            return Gate(Operator.OR, (_negation(inputs[0]), inputs[1]))
        operator = {"nand": Operator.AND, "nor": Operator.OR, "iff": Operator.XOR}.get(tag) or Operator(tag)
        joined = Gate(operator, inputs) if len(inputs) > 1 else inputs[0]
        # iff is associative, so each of its n - 1 steps is a negated xor.
        negated = tag in ("nand", "nor") or (tag == "iff" and len(inputs) % 2 == 0)
        return _negation(joined) if negated else joined

    def _between(self, element: Element, inputs: tuple[Formula, ...], gate: Definition) -> Formula:
        least, most = _bound(element, "min", "max"), _bound(element, "max", "min")
        if most < least:
            raise Fault(element, f"<cardinality> has max {most} below min {least}.")
        if most >= len(inputs):
            return _at_least(least, inputs)
        # The inputs are used twice. Unless they have names, nested ones would double at each level.
        inputs = tuple(self.add_gate(gate.name, each) if isinstance(each, Gate) else each for each in inputs)
        return Gate(Operator.AND, (_at_least(least, inputs), _negation(_at_least(most + 1, inputs))))


def _bound(element: Element, name: str, *others: str) -> int:
    text = attribute(element, name, *others).removeprefix("+")
    if not (text.isascii() and text.isdigit() and len(text) < 10):
        raise Fault(element, f"<{element.tag}> has {name}={shown(text)}, which is not a whole number.")
    if name == "min" and int(text) > len(element):
        raise Fault(element, f"<{element.tag}> has min={shown(text)}, but only {len(element)} arguments.")
    return int(text)


def _at_least(count: int, inputs: tuple[Formula, ...]) -> Formula:
    return Gate(Operator.ATLEAST, inputs, count) if count else Constant(True)


def _negation(formula: Formula) -> Formula:
    return Gate(Operator.NOT, (formula,))
