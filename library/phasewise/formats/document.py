"""A model as plain JSON data, exactly: the form in which a compiled library carries it.

Named things are lists of pairs, so that their order outlives a writer that sorts keys. The reader trusts nothing, and
needs neither pydantic nor a file parser, which keeps the daemon's start short.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import astuple, fields, replace
from itertools import islice
from typing import TYPE_CHECKING, Any, TypeVar

from phasewise.errors import InputError
from phasewise.inputs import limits
from phasewise.inputs.wording import shown
from phasewise.model import consistency
from phasewise.model.elements import Component, Member, Mission, Mode, Model, Phase, PolicySettings, Task, Uncertain
from phasewise.model.formula import Constant, Event, Formula, Gate, Operator
from phasewise.model.laws import ByPhase, Chance, Exponential, FactorLaw, Law, Lognormal, Piecewise, Weibull

if TYPE_CHECKING:
    from phasewise.model.durations import RandomDuration

__all__ = ["from_document", "to_document"]

_VERSION = 1
_KEYS = {"version", "name", *consistency.SECTION_LIMITS}
_OPTIONAL_KEYS = {"members", "uncertain", "policy", "shares"}
_OPERATORS = {operator.value: operator for operator in Operator}
_POLICY_MAXIMA = {
    "max_risk": 1.0,
    "settle": math.inf,
    "min_remaining": math.inf,
    "loss_cost": limits.LOSS_COST,
    "tie": math.nextafter(1, 0),
}

_Item = TypeVar("_Item")


def to_document(model: Model) -> dict[str, Any]:
    optional = {
        "members": _pairs(model.members, lambda member: [member.own, *member.shared]),
        "shares": _pairs(model.shares, lambda share: share),
        "uncertain": [list(astuple(each)) for each in model.uncertain],
        "policy": _pairs(model.policy.given(), lambda value: value),
    }
    return {
        "version": _VERSION,
        "name": model.name,
        "components": _pairs(model.components, _write_component),
        "factors": _pairs(model.factors, _write_law),
        "gates": _pairs(model.gates, _write_formula),
        "tasks": _pairs(model.tasks, lambda task: [_write_formula(task.fails), _write_formula(task.degrades)]),
        "missions": _pairs(model.missions, _write_mission),
        **{key: items for key, items in optional.items() if items},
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
        case Lognormal():
            return ["lognormal", law.median, law.sigma, law.share]
        case Piecewise():
            return ["piecewise", list(law.rates), list(law.kinks)]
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


def _write_phase(phase: Phase) -> object:
    random = phase.random_duration
    duration = phase.duration if random is None else _write_random_duration(random)
    return [phase.task, duration, _pairs(phase.factors, _write_law), *_if_given(phase.value)]


def _write_random_duration(random: "RandomDuration") -> object:
    from phasewise.model.durations import KINDS

    return [next(name for name, kind in KINDS.items() if isinstance(random, kind)), *astuple(random)]


def _if_given(value: float | None) -> list[float]:
    return [] if value is None else [value]


def _write_mission(mission: Mission) -> object:
    phases = list(map(_write_phase, mission.phases))
    from_tasks = None if mission.from_tasks is None else list(mission.from_tasks)
    return [phases, mission.value, mission.degraded_value, from_tasks, *_if_given(mission.needs)]


def from_document(data: object) -> Model:
    """The inverse of `to_document`. Anything else, however damaged, raises InputError."""
    if not isinstance(data, dict) or "version" not in data:
        raise _damaged("a model", data)
    if type(data["version"]) is not int or data["version"] != _VERSION:
        raise InputError(f"the stored model has version {shown(data['version'])}, not {_VERSION}. Compile it again.")
    if data.keys() - _OPTIONAL_KEYS != _KEYS:
        raise InputError("the stored model is damaged: it does not have the sections of a model.")
    model = Model(
        _text(data["name"]),
        _named(data["components"], _component),
        _named(data["factors"], _factor_law),
        _named(data["gates"], _formula),
        _named(data["tasks"], _task),
        {name: _mission(name, item) for name, item in _named(data["missions"], lambda item: item).items()},
    )
    if "members" in data:
        model = replace(model, members=_named(_list(data["members"], 1), _member))
    if "shares" in data:
        model = replace(model, shares=_named(_list(data["shares"], 1), lambda share: _number(share, most=1)))
    if "uncertain" in data:
        model = replace(model, uncertain=tuple(map(_uncertain, _list(data["uncertain"], 1))))
    if "policy" in data:
        model = replace(model, policy=_policy(data["policy"]))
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


def _member(value: object) -> Member:
    own, *shared = map(_text, _list(value, 1))
    return Member(own, tuple(shared))


def _uncertain(value: object) -> Uncertain:
    name, mode, error_factor, draw = _list(value, 4, 4)
    factor = _number(error_factor, 1, limits.ERROR_FACTOR)
    return Uncertain(_text(name), None if mode is None else _text(mode), factor, _text(draw))


def _policy(value: object) -> PolicySettings:
    settings: dict[str, Any] = _named(_list(value, 1), lambda item: item)
    for name, item in settings.items():
        if name in _POLICY_MAXIMA:
            settings[name] = _number(item, most=_POLICY_MAXIMA[name])
        elif name != "look_ahead" or not isinstance(item, bool):
            raise _damaged("a setting of the policy", name)
    return PolicySettings(**settings)


def _law(value: object) -> Law | None:
    match value:
        case None:
            return None
        case ["exponential", rate]:
            return Exponential(_number(rate))
        case ["weibull", shape, scale, location]:
            return Weibull(_number(shape, math.ulp(0)), _number(scale, math.ulp(0)), _number(location))
        case ["lognormal", median, sigma, share]:
            return Lognormal(_number(median, math.ulp(0)), _number(sigma, math.ulp(0)), _number(share))
        case ["piecewise", list(rates), list(ages)] if len(rates) == len(ages) + 1 <= limits.PIECES:
            kinks = tuple(map(_number, ages))
            if list(kinks) == sorted(set(kinks)):
                return Piecewise(tuple(map(_number, rates)), kinks)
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
    task, duration, factors, *worth = _list(value, 3, 4)
    random = _random_duration(duration) if isinstance(duration, list) else None
    seconds = random.mean if random else _number(duration)
    return Phase(_text(task), seconds, _named(factors, _factor_law), _number(worth[0]) if worth else None, random)


def _random_duration(value: object) -> "RandomDuration":
    from phasewise.model.durations import KINDS, duration_fault

    name, *times = _list(value, 1)
    kind = KINDS.get(_text(name))
    if kind is None or len(times) != len(fields(kind)) or duration_fault(random := kind(*map(_number, times))):
        raise _damaged("a random duration", value)
    return random


def _mission(name: str, item: object) -> Mission:
    phases, value, degraded_value, from_tasks, *needs = _list(item, 4, 5)
    if needs and type(needs[0]) is not int:
        raise _damaged("a whole number", needs[0])
    return Mission(
        name,
        tuple(map(_phase, _list(phases, 1))),
        _number(value),
        _number(degraded_value, -math.inf),
        None if from_tasks is None else tuple(map(_text, _list(from_tasks, 1))),
        needs[0] if needs else None,
    )
