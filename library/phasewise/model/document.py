"""A model as plain JSON data, exactly: the form in which a compiled library carries it.

Named things are lists of pairs, so that their order outlives a writer that sorts keys. The reader trusts nothing, and
needs neither pydantic nor a file parser, which keeps the daemon's start short.
"""

import math
from collections.abc import Callable, Mapping
from itertools import islice
from typing import Any, TypeVar

from phasewise.errors import InputError
from phasewise.model import consistency, limits
from phasewise.model.elements import Component, Mission, Mode, Model, Phase, Task
from phasewise.model.formula import Constant, Event, Formula, Gate, Operator
from phasewise.model.laws import ByPhase, Chance, Exponential, FactorLaw, Law, Weibull
from phasewise.model.wording import shown

__all__ = ["from_document", "to_document"]

_VERSION = 1
_KEYS = {"version", "name", *consistency.SECTION_LIMITS}
_OPERATORS = {operator.value: operator for operator in Operator}

_Item = TypeVar("_Item")


def to_document(model: Model) -> dict[str, Any]:
    return {
        "version": _VERSION,
        "name": model.name,
        "components": _pairs(model.components, _write_component),
        "factors": _pairs(model.factors, _write_law),
        "gates": _pairs(model.gates, _write_formula),
        "tasks": _pairs(model.tasks, lambda task: [_write_formula(task.fails), _write_formula(task.degrades)]),
        "missions": _pairs(model.missions, _write_mission),
    }


def _pairs(named: Mapping[str, _Item], write: Callable[[_Item], object]) -> list[object]:
    return [[name, write(item)] for name, item in named.items()]


def _write_component(component: Component) -> object:
    modes = [[mode.name, _write_law(mode.law), mode.probability] for mode in component.modes]
    return [modes, component.age, _pairs(component.stress, float)]


def _write_law(law: Law | FactorLaw | None) -> object:
    match law:
        case None:
            return None
        case Exponential():
            return ["exponential", law.rate]
        case Weibull():
            return ["weibull", law.shape, law.scale, law.location]
        case ByPhase():
            return ["by_phase", *law.chances]
        case Chance():
            return ["chance", law.probability]


def _write_formula(formula: Formula | None) -> object:
    match formula:
        case None:
            return None
        case Constant():
            return formula.value
        case Event():
            return formula.name if formula.mode is None else ["mode", formula.name, formula.mode]
        case Gate():
            return [formula.operator.value, formula.threshold, *map(_write_formula, formula.inputs)]


def _write_mission(mission: Mission) -> object:
    phases = [[phase.task, phase.duration, _pairs(phase.factors, _write_law)] for phase in mission.phases]
    from_tasks = None if mission.from_tasks is None else list(mission.from_tasks)
    return [phases, mission.value, mission.degraded_value, from_tasks]


def from_document(data: object) -> Model:
    """The inverse of `to_document`. Anything else, however damaged, raises InputError."""
    if not isinstance(data, dict) or "version" not in data:
        raise _damaged("a model", data)
    if type(data["version"]) is not int or data["version"] != _VERSION:
        raise InputError(f"the stored model has version {shown(data['version'])}, not {_VERSION}. Compile it again.")
    if data.keys() != _KEYS:
        raise InputError("the stored model is damaged: it does not have the sections of a model.")
    model = Model(
        _text(data["name"]),
        _named(data["components"], _component),
        _named(data["factors"], _factor_law),
        _named(data["gates"], _formula),
        _named(data["tasks"], _task),
        {name: _mission(name, item) for name, item in _named(data["missions"], lambda item: item).items()},
    )
    if found := list(islice(consistency.problems(model), 10)):
        raise InputError(*(f"the stored model is damaged: {problem.message}" for problem in found))
    return model


def _damaged(wanted: str, found: object) -> InputError:
    return InputError(f"the stored model is damaged: expected {wanted}, but found {shown(found)}.")


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise _damaged("a name", value)
    return value


def _number(value: object, least: float = 0.0, most: float = math.inf) -> float:
    if type(value) is int and value.bit_length() < 1000:
        value = float(value)
    if not isinstance(value, float) or not math.isfinite(value) or not least <= value <= most:
        raise _damaged(f"a number from {least:g} to {most:g}", value)
    return value


def _list(value: object, least: int = 0, most: float = math.inf) -> list[Any]:
    if not isinstance(value, list) or not least <= len(value) <= most:
        raise _damaged(f"a list of {least}{'' if least == most else ' or more'} items", value)
    return value


def _named(value: object, read: Callable[[object], _Item]) -> dict[str, _Item]:
    named: dict[str, _Item] = {}
    for pair in _list(value):
        name, item = _list(pair, 2, 2)
        if _text(name) in named:
            raise _damaged("a new name", name)
        named[name] = read(item)
    return named


def _component(value: object) -> Component:
    items, age, stress = _list(value, 3, 3)
    modes = tuple(map(_mode, _list(items, 1)))
    names = {mode.name for mode in modes}
    if len(names) < len(modes) or (None in names and len(modes) > 1):
        raise _damaged("modes with a name each", items)
    return Component(modes, _number(age), _named(stress, _number))


def _mode(value: object) -> Mode:
    name, law, probability = _list(value, 3, 3)
    return Mode(None if name is None else _text(name), _law(law), _number(probability, most=1))


def _law(value: object) -> Law | None:
    match value:
        case None:
            return None
        case ["exponential", rate]:
            return Exponential(_number(rate))
        case ["weibull", shape, scale, location]:
            return Weibull(_number(shape, math.ulp(0)), _number(scale, math.ulp(0)), _number(location))
        case ["by_phase", *chances] if chances:
            return ByPhase(tuple(_number(chance, most=1) for chance in chances))
    raise _damaged("a failure law", value)


def _factor_law(value: object) -> FactorLaw:
    match value:
        case ["exponential", rate]:
            return Exponential(_number(rate))
        case ["chance", probability]:
            return Chance(_number(probability, most=1))
    raise _damaged("a factor's law", value)


def _formula(value: object, depth: int = 0) -> Formula:
    match value:
        case str():
            return Event(value)
        case bool():
            return Constant(value)
        case ["mode", str(name), str(mode)]:
            return Event(name, mode)
        case [str(word), int(threshold), *inputs] if word in _OPERATORS and depth < limits.EXPRESSION_DEPTH:
            operator = _OPERATORS[word]
            counts = 1 <= threshold <= len(inputs) if operator is Operator.ATLEAST else threshold == 0
            if counts and type(threshold) is int and (len(inputs) == 1 if operator is Operator.NOT else inputs):
                return Gate(operator, tuple([_formula(each, depth + 1) for each in inputs]), threshold)
    raise _damaged("a formula", value)


def _task(value: object) -> Task:
    fails, degrades = _list(value, 2, 2)
    return Task(_formula(fails), None if degrades is None else _formula(degrades))


def _phase(value: object) -> Phase:
    task, duration, factors = _list(value, 3, 3)
    return Phase(_text(task), _number(duration), _named(factors, _factor_law))


def _mission(name: str, item: object) -> Mission:
    phases, value, degraded_value, from_tasks = _list(item, 4, 4)
    return Mission(
        name,
        tuple(map(_phase, _list(phases, 1))),
        _number(value),
        _number(degraded_value, -math.inf),
        None if from_tasks is None else tuple(map(_text, _list(from_tasks, 1))),
    )
