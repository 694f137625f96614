"""Imperfect coverage, rewritten as plain components and gates.

A component fails only once, so whether its failure would be covered can be drawn before the mission starts. That draw
is an unseen component, and every task also fails when both have failed.
"""

from collections.abc import Mapping
from dataclasses import replace

from phasewise.inputs.units import complement
from phasewise.model.elements import Component, Mode, Model
from phasewise.model.formula import Event, Formula, Gate, Operator
from phasewise.model.naming import Namer


def with_coverage(model: Model, coverages: Mapping[Event, float]) -> Model:
    """The model in which each of these failures is contained with its chance, and otherwise ends every task."""
    namer, components = Namer(model), dict(model.components)
    fatal: list[Formula] = []
    for failure, coverage in coverages.items():
        if coverage < 1:
            name = namer(failure.name if failure.mode is None else f"{failure.name}.{failure.mode}", "uncovered")
            components[name] = Component((Mode(None, None, complement(coverage)),))
            fatal.append(Gate(Operator.AND, (failure, Event(name))))
    if not fatal:
        return model
    gate = namer("any", "uncovered")
    tasks = {
        name: replace(task, fails=Gate(Operator.OR, (task.fails, Event(gate)))) for name, task in model.tasks.items()
    }
    gates = {**model.gates, gate: Gate(Operator.OR, tuple(fatal))}
    return replace(model, components=components, gates=gates, tasks=tasks)
