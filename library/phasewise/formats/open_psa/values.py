"""Evaluates MEF's numerical expressions at the mission time. MEF counts in hours."""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from graphlib import CycleError, TopologicalSorter
from xml.etree.ElementTree import Element

from phasewise.errors import InputError
from phasewise.formats.open_psa.definitions import Definition, Names
from phasewise.formats.open_psa.xml_files import (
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
from phasewise.model.laws import Exponential, Life, Weibull

HOUR = 3600.0
_TIME_UNITS = {"hours": 1.0, "years": 8760.0}
_RATE_UNITS = {"hours-1": 1.0, "years-1": 1 / 8760, "fit": 1e-9}
_UNITS = (*_TIME_UNITS, *_RATE_UNITS, "bool", "int", "float", "demands")
_NOT_HOURLY = ("years", "years-1", "fit")


def _repairable(on_demand: float, failure: float, repair: float, time: float) -> float:
    if min(on_demand, failure, repair, time) < 0 or on_demand > 1:
        raise ValueError
    both = failure + repair
    return on_demand * math.exp(-both * time) - (failure / both * math.expm1(-both * time) if both else 0.0)


def _lognormal_mean(first: float, second: float, level: float | None = None) -> float:
    """From a mean, an error factor and its confidence level; or from mu and sigma."""
    return math.exp(first + second**2 / 2) if level is None else first


def _folded(step: Callable[[float, float], float]) -> Callable[..., float]:
    return lambda *numbers: reduce(step, numbers)


_ONE_ARGUMENT = ("acos", "asin", "atan", "cos", "cosh", "exp", "log", "log10", "sin", "sinh", "tan", "tanh", "sqrt")
_COMPARISONS = {"eq": "eq", "df": "ne", "lt": "lt", "gt": "gt", "leq": "le", "geq": "ge"}
# The fewest and most arguments, and the function. A random deviate stands for its mean.
# <histogram> is left out: the standard reads the second number of a bin as a value, and SCRAM as a weight.
_FUNCTIONS: dict[str, tuple[int, int | None, Callable[..., float]]] = {
    **{name: (1, 1, getattr(math, name)) for name in (*_ONE_ARGUMENT, "ceil", "floor")},
    **{name: (2, 2, getattr(operator, python)) for name, python in _COMPARISONS.items()},
    "pi": (0, 0, lambda: math.pi),
    "neg": (1, 1, operator.neg),
    "abs": (1, 1, abs),
    "not": (1, 1, operator.not_),
    "pow": (2, 2, math.pow),
    "mod": (2, 2, lambda a, b: math.fmod(int(a), int(b))),
    "add": (1, None, lambda *numbers: math.fsum(numbers)),
    "sub": (1, None, _folded(operator.sub)),
    "mul": (1, None, _folded(operator.mul)),
    "div": (1, None, _folded(operator.truediv)),
    "min": (1, None, _folded(min)),
    "max": (1, None, _folded(max)),
    "mean": (1, None, lambda *numbers: math.fsum(numbers) / len(numbers)),
    "and": (1, None, lambda *numbers: all(numbers)),
    "or": (1, None, lambda *numbers: any(numbers)),
    "GLM": (4, 4, _repairable),
    "uniform-deviate": (2, 2, lambda low, high: (low + high) / 2),
    "normal-deviate": (2, 2, lambda mean, _deviation: mean),
    "lognormal-deviate": (2, 3, _lognormal_mean),
    "gamma-deviate": (2, 2, operator.mul),
    "beta-deviate": (2, 2, lambda alpha, beta: alpha / (alpha + beta)),
}


@dataclass(frozen=True, slots=True)
class Value:
    """`law` is set when the number is that law's chance over the mission time, and `exponent` when it is e to that."""

    number: float
    unit: str | None = None
    law: Life | None = None
    exponent: float | None = None
    is_mission_time: bool = False


class Values:
    def __init__(self, parameters: Names, mission_time: float) -> None:
        self.faults = Faults()
        self._parameters = parameters
        self._mission_time = Value(mission_time / HOUR, "hours", is_mission_time=True)
        self._known: dict[Definition, Value] = {}
        self._floats: dict[str, Value] = {}
        self._suggest = Suggester()
        for parameter in self._in_order():
            if value := self.of(parameter):
                self._known[parameter] = value

    def of(self, definition: Definition) -> Value | None:
        """The value of a parameter or basic event, or None once its fault is noted."""
        try:
            body = definition.body()
            if body is None:
                raise Fault(definition.element, 'it has no value. Give it one, such as <float value="0.01"/>.')
            value = self._value(body, definition.scope, 0)
            if definition.kind == "parameter":
                return _with_unit(value, definition.element)
            if not 0 <= _plain(value, body) <= 1:
                raise Fault(body, f"{value.number:g} is not a probability: it must be from 0 to 1.")
        except Fault as fault:
            self.faults.note(definition.fault(fault))
            return None
        return value

    def chance_in(self, holder: Element, owner: Definition) -> Value | None:
        """The same for the one expression in an element of `owner`."""
        return self.of(replace(owner, element=holder))

    def _in_order(self) -> list[Definition]:
        """Each parameter after those that it uses, so that a long chain needs no recursion."""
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

    def _value(self, element: Element, scope: str, depth: int) -> Value:
        tag = element.tag
        if tag in ("float", "int"):
            return self._number(element)
        if tag == "bool":
            return Value(float(boolean(element)))
        if tag == "parameter":
            parameter = self._parameters.resolve(element, scope, "unit")
            if parameter not in self._known:
                raise Fault(element)
            return _with_unit(self._known[parameter], element)
        if tag == "system-mission-time":
            only_attributes(element, ["unit"])
            check_count(element, 0, 0)
            return _with_unit(self._mission_time, element)
        check_depth(element, depth + 1)

        def value(child: Element) -> Value:
            return self._value(child, scope, depth + 1)

        if tag not in _FUNCTIONS and tag not in _SPECIAL_FORMS:
            hint = self._suggest(tag, [*_FUNCTIONS, *_SPECIAL_FORMS, "float", "int", "parameter"])
            raise Fault(element, f"<{tag}> is not supported in a numerical expression.{hint}")
        only_attributes(element)
        try:
            result = _SPECIAL_FORMS.get(tag, _function)(element, value)
        except (ArithmeticError, ValueError):
            result = Value(math.nan)
        if not math.isfinite(result.number):
            raise Fault(element, f"<{tag}> has no finite value for these arguments.")
        return result

    def _number(self, element: Element) -> Value:
        check_count(element, 0, 0)
        text = attribute(element, "value")
        if text not in self._floats:
            try:
                self._floats[text] = Value(parse_number(text))
            except InputError as error:
                raise Fault(element, str(error)) from None
        if element.tag == "int" and not self._floats[text].number.is_integer():
            raise Fault(element, f"<int> has the value {shown(text)}, which is not a whole number.")
        return self._floats[text]


_Evaluate = Callable[[Element], Value]


def _with_unit(value: Value, element: Element) -> Value:
    unit = element.get("unit")
    if unit is None:
        return value
    if unit not in _UNITS:
        raise Fault(element, f"the unit {shown(unit)} is not one of {listed(_UNITS, 'or')}.")
    if value.unit not in (None, unit):
        raise Fault(element, f"<{element.tag}> has the unit {shown(unit)}, but its value is in {shown(value.unit)}.")
    return replace(value, unit=unit)


def _plain(value: Value, element: Element) -> float:
    """Arithmetic may or may not be the author's own conversion to hours, so another unit cannot enter it."""
    if value.unit in _NOT_HOURLY:
        raise Fault(
            element,
            f"a value in {shown(value.unit)} is supported only as a direct argument of <exponential> or <Weibull>. "
            "Give it in hours.",
        )
    return value.number


def _function(element: Element, evaluate: _Evaluate) -> Value:
    least, most, function = _FUNCTIONS[element.tag]
    check_count(element, least, most)
    values = [evaluate(child) for child in element]
    numbers = [_plain(value, element) for value in values]
    # The standard itself spells a law as 1 - exp(x), which loses a small chance to rounding.
    if element.tag == "sub" and numbers[:-1] == [1] and values[1].exponent is not None:
        return Value(0.0 - math.expm1(values[1].exponent))
    return Value(float(function(*numbers)), exponent=numbers[0] if element.tag == "exp" else None)


def _hourly(element: Element, *arguments: tuple[Value, dict[str, float]]) -> list[float]:
    """A law's times and rates, in hours. Beside one in years, a number without a unit could be in either."""
    converted = any(value.unit in _NOT_HOURLY for value, _ in arguments)
    for value, units in arguments:
        if value.number < 0:
            raise Fault(element, f"<{element.tag}> has the negative argument {value.number:g}.")
        if value.unit not in units and (value.unit in _TIME_UNITS | _RATE_UNITS or (converted and value.number)):
            found = f"in {shown(value.unit)}" if value.unit else "without a unit"
            raise Fault(element, f"<{element.tag}> has {value.number:g} {found}, where it needs {listed(units, 'or')}.")
    return [value.number * units.get(value.unit or "", 1.0) for value, units in arguments]


def _exponential(element: Element, evaluate: _Evaluate) -> Value:
    check_count(element, 2, 2)
    given_rate, time = map(evaluate, element)
    rate, hours = _hourly(element, (given_rate, _RATE_UNITS), (time, _TIME_UNITS))
    return Value(-math.expm1(-rate * hours), law=Exponential(rate / HOUR) if time.is_mission_time else None)


def _weibull(element: Element, evaluate: _Evaluate) -> Value:
    check_count(element, 4, 4)
    given_scale, given_shape, given_location, time = map(evaluate, element)
    scale, location, hours = _hourly(element, *((each, _TIME_UNITS) for each in (given_scale, given_location, time)))
    shape = _plain(given_shape, element)
    if not (shape > 0 and 0 < scale * HOUR < math.inf and location * HOUR < math.inf):
        raise Fault(element, f"<Weibull> needs a scale and a shape above 0, but has {scale:g} and {shape:g}.")
    law = Weibull(shape, scale * HOUR, location * HOUR) if time.is_mission_time else None
    return Value(-math.expm1(-((max(hours - location, 0.0) / scale) ** shape)), law=law)


def _if_then_else(element: Element, evaluate: _Evaluate) -> Value:
    check_count(element, 3, 3)
    return evaluate(element[1] if evaluate(element[0]).number else element[2])


def _switch(element: Element, evaluate: _Evaluate) -> Value:
    check_count(element, 1, None)
    *cases, otherwise = element
    for case in cases:
        if case.tag != "case":
            raise Fault(case, f"<switch> needs <case> here, not <{case.tag}>.")
        check_count(case, 2, 2)
    return evaluate(next((case[1] for case in cases if evaluate(case[0]).number), otherwise))


_SPECIAL_FORMS: dict[str, Callable[[Element, _Evaluate], Value]] = {
    "exponential": _exponential,
    "Weibull": _weibull,
    "ite": _if_then_else,
    "switch": _switch,
}
