"""A mission's numbers by listing every history, straight from the data of a model file.

It shares nothing with the product: Python parses the expressions, and mpmath does the failure laws.
"""

import ast
from functools import cache, reduce
from itertools import product
from math import fsum

import mpmath
import numpy as np

NEVER = 10**6


def hours(text):
    number, unit = text.split()
    return mpmath.mpf(number) / {"h": 1, "min": 60, "s": 3600}[unit]


def _power_law(mode):
    """Shape and factor of the cumulative hazard, `factor * age ** shape`."""
    if "weibull" in mode:
        shape = mpmath.mpf(str(mode["weibull"]["shape"]))
        return shape, hours(mode["weibull"]["scale"]) ** -shape
    return mpmath.mpf(1), mpmath.mpf(mode.get("rate", "0/h").removesuffix("/h"))


@cache
def _first_failures(laws, start, end, stress):
    """For a component that works at the age `start`: the chance of each mode by `end`, and of none."""

    def alive(age):
        return mpmath.exp(-stress * sum(factor * (age**shape - start**shape) for shape, factor in laws))

    total = sum(factor for _, factor in laws)
    if not total or start == end:
        return [0] * len(laws), 1
    if len({shape for shape, factor in laws if factor}) == 1:
        return [factor / total * (1 - alive(end)) for _, factor in laws], alive(end)
    return [
        stress * factor * mpmath.quad(lambda u, k=shape: alive(u ** (1 / k)), [start**shape, end**shape])
        for shape, factor in laws
    ], alive(end)


def fates(component, phases):
    """Each way that a component's mission can go: mode, boundary by which it has failed, and probability."""
    modes = component.get("modes", {None: component})
    with mpmath.workdps(32):
        found = [(name, 0, mpmath.mpf(str(mode.get("probability", 0)))) for name, mode in modes.items()]
        alive, age = 1 - sum(chance for *_, chance in found), hours(component.get("age", "0 h"))
        laws = tuple(_power_law(mode) for mode in modes.values())
        for boundary, phase in enumerate(phases, 1):
            end = age + hours(phase["duration"])
            chances, survives = _first_failures(laws, age, end, component.get("stress", {}).get(phase["task"], 1))
            found += [(name, boundary, alive * chance) for name, chance in zip(modes, chances, strict=True)]
            alive, age = alive * survives, end
        return [(mode, when, float(chance)) for mode, when, chance in [*found, (None, NEVER, alive)] if chance]


class Histories:
    """All combinations of the components' fates, side by side in arrays."""

    def __init__(self, data, phases):
        self.data = data
        each = {name: fates(component, phases) for name, component in data["components"].items()}
        picks = np.indices([len(options) for options in each.values()]).reshape(len(each), -1)
        self.mode, self.when, self.chance = {}, {}, np.ones(picks.shape[1])
        for (name, options), pick in zip(each.items(), picks, strict=True):
            modes, whens, chances = zip(*options, strict=True)
            self.mode[name], self.when[name] = np.array([str(m) for m in modes])[pick], np.array(whens)[pick]
            self.chance = self.chance * np.array(chances)[pick]

    def holds(self, expression, boundary, present=()):
        def value(node):
            match node:
                case ast.BoolOp(op, values):
                    return reduce(np.logical_and if isinstance(op, ast.And) else np.logical_or, map(value, values))
                case ast.UnaryOp(_, operand):
                    return ~value(operand)
                case ast.Call(ast.Name("xor"), inputs):
                    return reduce(np.logical_xor, map(value, inputs))
                case ast.Call(ast.Name("atleast"), [ast.Constant(count), *inputs]):
                    return sum(value(child).astype(int) for child in inputs) >= count
                case ast.Attribute(ast.Name(name), mode):
                    return (self.when[name] <= boundary) & (self.mode[name] == mode)
                case ast.Name(name) if name in self.when:
                    return self.when[name] <= boundary
                case ast.Name(name) if name in self.data.get("gates", {}):
                    return self.holds(self.data["gates"][name], boundary, present)
                case ast.Name(name):
                    return np.full(len(self.chance), name == "true" or name in present)
            raise AssertionError(ast.dump(node))

        return value(ast.parse(expression, mode="eval").body)


def weathers(data, phase):
    """Each set of factors that can be present in a phase, with its probability."""
    options = []
    for name, law in data.get("factors", {}).items():
        if "rate" in law and name not in phase.get("factors", {}):
            exponent = -mpmath.mpf(law["rate"].removesuffix("/h")) * hours(phase["duration"])
            present, absent = -mpmath.expm1(exponent), mpmath.exp(exponent)
        else:
            present = phase.get("factors", {}).get(name, law.get("probability"))
            absent = 1 - present
        options.append([((name,), float(present)), ((), float(absent))])
    return [(sum((n for n, _ in pick), ()), float(np.prod([p for _, p in pick]))) for pick in product(*options)]


def enumerate_mission(data, mission="mission", completed=0):
    """The fields of `analyze --json`, or None if the completed phases cannot be survived."""
    phases = data["missions"][mission]["phases"]
    histories = Histories(data, phases)
    sound, degraded, condition, results = histories.chance, np.zeros(len(histories.chance)), 1.0, []
    for number, phase in enumerate(phases):
        task = data["tasks"][phase["task"]]
        minor = task.get("degrades", "false") if number >= completed else "false"
        on_entry = histories.holds(task["fails"], number)
        transition = fsum((sound + degraded)[on_entry])
        in_phase, next_sound, next_degraded = 0.0, 0.0, 0.0
        for present, chance in weathers(data, phase):
            at_end = histories.holds(task["fails"], number + 1, present)
            lost = histories.holds(minor, number) | histories.holds(minor, number + 1, present)
            in_phase += chance * fsum((sound + degraded)[at_end & ~on_entry])
            goes_on = chance * ~(on_entry | at_end)
            next_sound = next_sound + goes_on * sound * ~lost
            next_degraded = next_degraded + goes_on * (degraded + sound * lost)
        sound, degraded = next_sound, next_degraded
        results.append((transition, in_phase) if number >= completed else (0.0, 0.0))
        if number < completed:
            condition = fsum(sound)
    if not condition:
        return None
    return {
        "failure": fsum(map(fsum, results)) / condition,
        "degraded": fsum(degraded) / condition,
        "success": fsum(sound) / condition,
        "phases": [
            {"failure": (a + b) / condition, "transition": a / condition, "in_phase": b / condition} for a, b in results
        ],
    }
