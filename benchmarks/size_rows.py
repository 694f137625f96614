"""Nodes in the diagram of `delivery` survived, under the order that the compiler finds with no hint."""

from dataclasses import replace
from random import Random

from benchmarks.measuring import Row, compiled
from phasewise.cells.offline import Offline
from phasewise.diagram.compiler import compile_model
from phasewise.diagram.join import Check, Step
from phasewise.model.elements import Task
from phasewise.model.formula import Event, Gate

SHUFFLES = 10


def shuffled(model, random):
    """The same vehicle, with other names, and with its definitions and operands in another order."""
    old = [*model.components, *model.factors, *model.gates]
    names = {name: f"n{number}" for number, name in enumerate(random.sample(old, len(old)))}

    def mixed(items):
        return random.sample(list(items), len(items))

    def tree(formula):
        if isinstance(formula, Gate):
            return replace(formula, inputs=tuple(map(tree, mixed(formula.inputs))))
        return formula and Event(names[formula.name], formula.mode)

    return replace(
        model,
        components={names[name]: component for name, component in mixed(model.components.items())},
        factors={names[name]: law for name, law in mixed(model.factors.items())},
        gates={names[name]: tree(formula) for name, formula in mixed(model.gates.items())},
        tasks={name: Task(tree(task.fails), tree(task.degrades)) for name, task in mixed(model.tasks.items())},
        missions=dict(mixed(model.missions.items())),
    )


def delivery_nodes(library):
    phases = library.model.missions["delivery"].phases
    checks = [Check(library.fails[phase.task].diagram, number + 1, number, 1) for number, phase in enumerate(phases)]
    [joined] = Offline(library).joiner(len(phases)).join([Step(checks)], 10**7)
    return joined.nodes


def rows():
    for name in ("uav_small", "uav_large"):
        model = compiled(name).model
        for effort in ("quick", "normal"):
            models = [model, *(shuffled(model, Random(seed)) for seed in range(SHUFFLES if effort == "quick" else 3))]
            plain, *others = (delivery_nodes(compile_model(each, effort=effort)) for each in models)
            yield Row(
                f"Nodes for `delivery`, {name}, {effort} search",
                f"{plain:,}",
                "",
                f"worst of {len(others)} shuffles: {max(others):,}",
                "at most 20,000",
                max(plain, *others) <= 20_000,
            )
