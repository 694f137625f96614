"""MEF's numerical operations, laws and deviates: each makes a `Quantity` of its arguments. MEF counts in hours."""

import math
import operator
from collections.abc import Callable, Container, Sequence
from functools import reduce
from typing import NamedTuple
from xml.etree.ElementTree import Element

from phasewise.formats.open_psa import deviates, unavailability
from phasewise.formats.open_psa.xml_files import HOUR, Fault, check_count, only_attributes
from phasewise.inputs import limits
from phasewise.inputs.wording import listed, shown
from phasewise.model.laws import Exponential, Life, Weibull

_TIME_UNITS = {"hours": 1.0, "years": 8760.0}
_RATE_UNITS = {"hours-1": 1.0, "years-1": 1 / 8760, "fit": 1e-9}
_UNITS = (*_TIME_UNITS, *_RATE_UNITS, "bool", "int", "float", "demands")
_NOT_HOURLY = ("years", "years-1", "fit")


class Quantity(NamedTuple):
    """An expression's value at the mission time, and what else is known of it.

    `law` is set when the number is that law's chance over the mission time, and `exponent` when it is e to that.
    `lognormal` is the deviate to which the number, or a chance's hazard, is proportional, with its error factor.
    `averaged` says that some other deviate in it stands for its mean. `remark` is for a note.
    """

    number: float
    unit: str | None = None
    law: Life | None = None
    exponent: "Quantity | None" = None
    is_mission_time: bool = False
    lognormal: tuple[Element, float] | None = None
    averaged: bool = False
    remark: str = ""


Evaluate = Callable[[Element], Quantity]


def _folded(step: Callable[[float, float], float]) -> Callable[..., float]:
    return lambda *numbers: reduce(step, numbers)


_ONE_ARGUMENT = ("acos", "asin", "atan", "cos", "cosh", "exp", "log", "log10", "sin", "sinh", "tan", "tanh", "sqrt")
_COMPARISONS = {"eq": "eq", "df": "ne", "lt": "lt", "gt": "gt", "leq": "le", "geq": "ge"}
# The fewest and most arguments, and the function.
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
}


def with_unit(value: Quantity, element: Element) -> Quantity:
    """The value, in the unit that the element declares."""
    if (unit := element.get("unit")) is None:
        return value
    if (unit := unit.strip()) not in _UNITS:
        raise Fault(element, f"the unit {shown(unit)} is not one of {listed(_UNITS, 'or')}.")
    if value.unit not in (None, unit):
        raise Fault(element, f"<{element.tag}> has the unit {shown(unit)}, but its value is in {shown(value.unit)}.")
    return value._replace(unit=unit)


def plain(value: Quantity, element: Element) -> float:
    """The number, unless it is in years or FIT: arithmetic on it may or may not be the author's own conversion."""
    if value.unit in _NOT_HOURLY:
        raise Fault(
            element,
            f"a value in {shown(value.unit)} is supported only as a direct argument of <exponential>, <Weibull>, "
            "<GLM> or <periodic-test>. Give it in hours.",
        )
    return value.number


def _derived(number: float, arguments: Sequence[Quantity], proportional: Container[int] = ()) -> Quantity:
    """A result, which keeps the one lognormal deviate among the arguments to which it is `proportional`."""
    uncertain = [place for place, each in enumerate(arguments) if each.lognormal]
    kept = next((place for place in uncertain if place in proportional), None)
    return Quantity(
        float(number),
        lognormal=None if kept is None else arguments[kept].lognormal,
        averaged=any(place != kept for place in uncertain) or any(each.averaged for each in arguments),
        remark=next((each.remark for each in arguments if each.remark), ""),
    )


def _function(element: Element, evaluate: Evaluate) -> Quantity:
    least, most, function = _FUNCTIONS[element.tag]
    check_count(element, least, most)
    values = [evaluate(child) for child in element]
    numbers = [plain(value, element) for value in values]
    # The standard itself spells a law as 1 - exp(x), which loses a small chance to rounding.
    if element.tag == "sub" and numbers[:-1] == [1] and (exponent := values[1].exponent) is not None:
        return _derived(0.0 - math.expm1(exponent.number), [exponent], [0])
    try:
        number = function(*numbers)
    except ValueError:
        number = math.nan
    result = _derived(number, values, {"mul": range(len(values)), "div": [0], "neg": [0]}.get(element.tag, ()))
    return result._replace(exponent=values[0]) if element.tag == "exp" else result


def _hourly(element: Element, values: Sequence[Quantity], kinds: str) -> list[float]:
    """A law's arguments in hours. `kinds` has a letter for each: r for a rate, t for a time, and - for neither."""
    converted = any(value.unit in _NOT_HOURLY for value in values)
    numbers = []
    for value, kind in zip(values, kinds, strict=True):
        units = _RATE_UNITS if kind == "r" else _TIME_UNITS
        if kind == "-":
            numbers.append(plain(value, element))
        elif value.number < 0:
            raise Fault(element, f"<{element.tag}> has the negative argument {value.number:g}.")
        # Beside a number in years, one without a unit could be in either.
        elif value.unit not in units and (value.unit in _TIME_UNITS | _RATE_UNITS or (converted and value.number)):
            found = f"in {shown(value.unit)}" if value.unit else "without a unit"
            raise Fault(element, f"<{element.tag}> has {value.number:g} {found}, where it needs {listed(units, 'or')}.")
        else:
            numbers.append(value.number * units.get(value.unit or "", 1.0))
    return numbers


def _exponential(element: Element, evaluate: Evaluate) -> Quantity:
    check_count(element, 2, 2)
    values = [evaluate(child) for child in element]
    rate, hours = _hourly(element, values, "rt")
    law = Exponential(rate / HOUR) if values[1].is_mission_time else None
    return _derived(-math.expm1(-rate * hours), values, [0, 1])._replace(law=law)


def _weibull(element: Element, evaluate: Evaluate) -> Quantity:
    values = [evaluate(child) for child in element]
    if len(values) == 3 and values[2].is_mission_time:
        values.insert(2, Quantity(0.0))
    else:
        check_count(element, 4, 4)
    scale, shape, location, hours = _hourly(element, values, "t-tt")
    if not (shape > 0 and 0 < scale * HOUR < math.inf and location * HOUR < math.inf):
        raise Fault(element, f"<Weibull> needs a scale and a shape above 0, but has {scale:g} and {shape:g}.")
    law = Weibull(shape, scale * HOUR, location * HOUR) if values[3].is_mission_time else None
    return _derived(-math.expm1(-((max(hours - location, 0.0) / scale) ** shape)), values)._replace(law=law)


def _repairable(element: Element, evaluate: Evaluate) -> Quantity:
    check_count(element, 4, 4)
    values = [evaluate(child) for child in element]
    chance = unavailability.repairable(*_hourly(element, values, "-rrt"))
    return _derived(chance, values, () if values[0].number else [1])


def _periodic_test(element: Element, evaluate: Evaluate) -> Quantity:
    values = [evaluate(child) for child in element]
    kinds = {4: "rttt", 5: "rrttt", 11: "rrrtt-t---t"}.get(len(values), "-" * len(values))
    chance = unavailability.periodically_tested(*_hourly(element, values, kinds))
    return _derived(chance, values, [0] if len(values) < 11 else ())


def _deviate(element: Element, evaluate: Evaluate) -> Quantity:
    check_count(element, 2, 2)
    values = [evaluate(child) for child in element]
    mean = deviates.MEANS[element.tag](*(plain(value, element) for value in values))
    return _derived(mean, values)._replace(averaged=True)


def _lognormal_deviate(element: Element, evaluate: Evaluate) -> Quantity:
    check_count(element, 2, 3)
    values = [evaluate(child) for child in element]
    mean, error_factor = deviates.lognormal(*(plain(value, element) for value in values))
    if error_factor > limits.ERROR_FACTOR:
        return _derived(mean, values)._replace(averaged=True)
    return _derived(mean, values)._replace(lognormal=(element, error_factor))


def _histogram(element: Element, evaluate: Evaluate) -> Quantity:
    check_count(element, 2, None)
    for each in element[1:]:
        if each.tag != "bin":
            raise Fault(each, f"<histogram> needs <bin> here, not <{each.tag}>.")
        only_attributes(each)
        check_count(each, 2, 2)
    lowest, *numbers = [plain(evaluate(x), element) for x in (element[0], *(x for bin in element[1:] for x in bin))]
    mean, other = deviates.histogram([lowest, *numbers[::2]], numbers[1::2])
    remark = (
        f"a histogram has the mean {mean:g}, with each bin's second number as its weight, as in SCRAM. "
        f"With that number as its value, as in MEF's text, the mean would be {other:g}."
    )
    return Quantity(mean, averaged=True, remark="" if math.isclose(mean, other) else remark)


def _branch(chosen: Quantity, conditions: Sequence[Quantity]) -> Quantity:
    return chosen._replace(averaged=True) if _derived(0, conditions).averaged else chosen


def _if_then_else(element: Element, evaluate: Evaluate) -> Quantity:
    check_count(element, 3, 3)
    condition = evaluate(element[0])
    return _branch(evaluate(element[1 if condition.number else 2]), [condition])


def _switch(element: Element, evaluate: Evaluate) -> Quantity:
    check_count(element, 1, None)
    *cases, otherwise = element
    for case in cases:
        if case.tag != "case":
            raise Fault(case, f"<switch> needs <case> here, not <{case.tag}>.")
        check_count(case, 2, 2)
    conditions = []
    for condition, value in cases:
        conditions.append(evaluate(condition))
        if conditions[-1].number:
            return _branch(evaluate(value), conditions)
    return _branch(evaluate(otherwise), conditions)


OPERATIONS: dict[str, Callable[[Element, Evaluate], Quantity]] = {
    **dict.fromkeys(_FUNCTIONS, _function),
    **dict.fromkeys(deviates.MEANS, _deviate),
    "lognormal-deviate": _lognormal_deviate,
    "histogram": _histogram,
    "exponential": _exponential,
    "Weibull": _weibull,
    "GLM": _repairable,
    "periodic-test": _periodic_test,
    "ite": _if_then_else,
    "switch": _switch,
}
