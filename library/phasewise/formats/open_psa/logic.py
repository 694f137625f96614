"""Turns MEF's Boolean connectives into formulas."""

from xml.etree.ElementTree import Element

from phasewise.formats.open_psa.definitions import Definition, Names, spoken
from phasewise.formats.open_psa.xml_files import (
    Fault,
    Faults,
    attribute,
    boolean,
    check_count,
    check_depth,
    only_attributes,
)
from phasewise.inputs.wording import Suggester, shown
from phasewise.model.formula import Constant, Event, Formula, Gate, Operator

_REFERENCES = frozenset({"event", "gate", "basic-event", "house-event"})
_COUNTS: dict[str, tuple[int, int | None]] = {
    **dict.fromkeys(("and", "or", "xor", "iff", "nand", "nor", "atleast", "cardinality"), (1, None)),
    "not": (1, 1),
    "imply": (2, 2),
}


class Logic:
    """`gates` has the formulas read so far, house events among them, and `used` the names that they refer to."""

    def __init__(self, events: Names) -> None:
        self.gates: dict[str, Formula] = {}
        self.used: dict[str, Event] = {}
        self.faults = Faults()
        self._events = events
        self._suggest = Suggester()

    def define(self, definition: Definition) -> None:
        formula: Formula = Constant(False)
        try:
            body = definition.body()
            if definition.kind == "gate":
                if body is None:
                    raise Fault(definition.element, "it has no formula.")
                formula = self._formula(body, definition, 0)
            elif body is not None:
                if body.tag != "constant":
                    raise Fault(body, f'<{body.tag}> is not supported here. Write <constant value="true"/>.')
                formula = Constant(boolean(body))
        except Fault as fault:
            self.faults.note(definition.fault(fault))
        self.gates[definition.name] = formula

    def _formula(self, element: Element, gate: Definition, depth: int) -> Formula:
        """A faulty part is noted and stood in for, so that the parts after it are checked too."""
        try:
            if element.tag in _REFERENCES:
                return self._reference(element, gate.scope)
            if element.tag == "constant":
                return Constant(boolean(element))
            if element.tag not in _COUNTS:
                hint = self._suggest(element.tag, [*_COUNTS, *_REFERENCES])
                raise Fault(element, f"<{element.tag}> is not supported in a formula.{hint}")
            check_depth(element, depth + 1)
            inputs = tuple([self._formula(child, gate, depth + 1) for child in element])
            check_count(element, *_COUNTS[element.tag])
            return self._connective(element, inputs, gate)
        except Fault as fault:
            self.faults.note(gate.fault(fault))
            return Constant(False)

    def _reference(self, element: Element, scope: str) -> Event:
        target = self._events.resolve(element, scope, "type")
        event = self.used.get(target.name)
        if event is None:
            event = self.used[target.name] = Event(target.name)
        kind = element.get("type", element.tag)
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
        inputs = tuple(self._named(each, gate) if isinstance(each, Gate) else each for each in inputs)
        return Gate(Operator.AND, (_at_least(least, inputs), _negation(_at_least(most + 1, inputs))))

    def _named(self, formula: Formula, gate: Definition) -> Event:
        name = f"{gate.name}[{len(self.gates)}]"
        while self._events.find(name, ""):
            name += "'"
        self.gates[name] = formula
        return Event(name)


def _bound(element: Element, name: str, *others: str) -> int:
    text = attribute(element, name, *others)
    if not (text.isascii() and text.isdigit() and len(text) < 10):
        raise Fault(element, f"<{element.tag}> has {name}={shown(text)}, which is not a whole number.")
    if name == "min" and int(text) > len(element):
        raise Fault(element, f"<{element.tag}> has min={shown(text)}, but only {len(element)} arguments.")
    return int(text)


def _at_least(count: int, inputs: tuple[Formula, ...]) -> Formula:
    return Gate(Operator.ATLEAST, inputs, count) if count else Constant(True)


def _negation(formula: Formula) -> Formula:
    return Gate(Operator.NOT, (formula,))
