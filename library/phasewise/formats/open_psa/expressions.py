"""Evaluates the expressions of an Open-PSA model's parameters and basic events at one mission time."""

import math
from xml.etree.ElementTree import Element

from phasewise.errors import InputError
from phasewise.formats.open_psa.definitions import Definition, Namespace
from phasewise.formats.open_psa.operations import OPERATIONS, Quantity, plain, with_unit
from phasewise.formats.open_psa.xml_files import (
    HOUR,
    Fault,
    Faults,
    attribute,
    boolean,
    check_count,
    check_depth,
    only_attributes,
)
from phasewise.inputs.units import parse_number
from phasewise.inputs.wording import Suggester, listed, shown

_MISSION_TIME = ("system-mission-time", "mission-time")
_TRUTH_VALUES = ("bool", "constant", "true", "false")
_OUTSIDE = {
    "extern-function": "a function of another program",
    "test-initiating-event": "the way through an event tree",
    "test-functional-event": "the way through an event tree",
}


class MissingValue(Fault):
    """A value that valid files do not give. It is a fault only if a top gate depends on it."""


class ExpressionEvaluator:
    """Gives each definition its value. `missing` has those for which the files give none, each with the cause."""

    def __init__(self, parameters: Namespace, mission_time: float) -> None:
        self.faults = Faults()
        self.missing: dict[Definition, Fault] = {}
        self._parameters = parameters
        self._mission_time = Quantity(mission_time / HOUR, "hours", is_mission_time=True)
        self._known: dict[Definition, Quantity] = {}
        self._floats: dict[str, Quantity] = {}
        self._suggest = Suggester()
        for parameter in self._in_order():
            if (value := self.value_of(parameter)) is not None:
                self._known[parameter] = value

    def value_of(self, definition: Definition) -> Quantity | None:
        """The value of a parameter or basic event, or None once its fault is noted."""
        try:
            body = definition.body()
            if body is None:
                kind = Fault if definition.kind == "parameter" else MissingValue
                raise kind(definition.element, 'it has no value. Give it one, such as <float value="0.01"/>.')
            value = self._value(body, definition.scope, 0)
            if definition.kind == "parameter":
                return with_unit(value, definition.element)
            if not 0 <= plain(value, body) <= 1:
                raise Fault(body, f"{value.number:g} is not a probability: it must be from 0 to 1.")
        except MissingValue as fault:
            if definition.kind == "CCF-group":
                self.faults.note(definition.fault(fault))
            self.missing[definition] = fault.with_traceback(None)
            return None
        except Fault as fault:
            self.faults.note(definition.fault(fault))
            return None
        return value

    def chance_in(self, holder: Element, owner: Definition) -> Quantity | None:
        """The value of the one expression in an element of `owner`, or None once its fault is noted."""
        return self.value_of(Definition(owner.kind, owner.name, owner.scope, holder))

    def _in_order(self) -> list[Definition]:
        """Each parameter after those that it uses, so that a long chain needs no recursion."""
        from graphlib import CycleError, TopologicalSorter

        needs = {}
        for parameter in self._parameters.defined:
            names = (reference.get("name", "").strip() for reference in parameter.element.iter("parameter"))
            needs[parameter] = [found for name in names if (found := self._parameters.find(name, parameter.scope))]
        try:
            return list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            cycle: list[Definition] = error.args[1]
            through = listed(shown(each.name) for each in cycle[1:])
            self.faults.note(cycle[0].fault(Fault(cycle[0].element, f"it depends on itself, in a cycle of {through}.")))
            return list(needs)

    def _value(self, element: Element, scope: str, depth: int) -> Quantity:
        tag = element.tag
        if tag in ("float", "int"):
            return self._number(element)
        if tag in _TRUTH_VALUES:
            return Quantity(float(boolean(element)))
        if tag == "parameter":
            parameter = self._parameters.resolve(element, scope, "unit")
            if missing := self.missing.get(parameter):
                raise MissingValue(missing.element, missing.sentence)
            if parameter not in self._known:
                raise Fault(element)
            return with_unit(self._known[parameter], element)
        if tag in _MISSION_TIME:
            only_attributes(element, ["unit"])
            check_count(element, 0, 0)
            return with_unit(self._mission_time, element)
        if tag in _OUTSIDE:
            raise MissingValue(element, f"<{tag}> makes its value depend on {_OUTSIDE[tag]}. Give it a number.")
        check_depth(element, depth + 1)
        if tag not in OPERATIONS:
            hint = self._suggest(tag, [*OPERATIONS, "float", "int", "parameter", *_MISSION_TIME])
            raise Fault(element, f"<{tag}> is not supported in a numerical expression.{hint}")
        only_attributes(element)
        try:
            result = OPERATIONS[tag](element, lambda child: self._value(child, scope, depth + 1))
        except ValueError as error:
            raise Fault(element, f"<{tag}> {error}.") from None
        except ArithmeticError:
            result = Quantity(math.nan)
        if not math.isfinite(result.number):
            raise Fault(element, f"<{tag}> has no finite value for these arguments.")
        return result

    def _number(self, element: Element) -> Quantity:
        check_count(element, 0, 0)
        text = attribute(element, "value")
        if text not in self._floats:
            try:
                self._floats[text] = Quantity(parse_number(text))
            except InputError as error:
                raise Fault(element, str(error)) from None
        if element.tag == "int" and not self._floats[text].number.is_integer():
            raise Fault(element, f"<int> has the value {shown(text)}, which is not a whole number.")
        return self._floats[text]
