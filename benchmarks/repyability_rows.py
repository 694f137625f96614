"""The Vyzaite flight against RePyability, from trees in memory to each phase's failure probability.

"First" includes compiling the trees. For "later" both keep what they have built, and compute the numbers afresh.
"""

from math import isclose

from benchmarks.measuring import Row, faster, side_by_side
from phasewise import Analyst
from phasewise.diagram.compiler import compile_model
from phasewise.formats.reader import read_model
from phasewise.model.formula import Event, events
from tests.reference import model_path

try:
    import surpyval
    from repyability import FaultTree, PhasedMission
except ImportError:
    surpyval = None

MISSION = "london_new_york"


def gates_of(formula):
    gates = {}

    def add(part):
        if isinstance(part, Event):
            return part.name
        inputs = [add(child) for child in part.inputs]
        gates[name := f"gate {len(gates)}"] = (part.operator.value, inputs)
        return name

    add(formula)
    return gates


def rows():
    if surpyval is None:
        return [Row("The Vyzaite flight: RePyability is not installed")]
    model = read_model(model_path("vyzaite2007"))
    lives = {
        name: surpyval.Exponential.from_params([part.modes[0].law.rate]) for name, part in model.components.items()
    }
    trees = {
        name: (gates_of(task.fails), {event.name: lives[event.name] for event in events(task.fails)})
        for name, task in model.tasks.items()
    }

    def ours():
        return Analyst(compile_model(model))

    def theirs():
        phases = model.missions[MISSION].phases
        return PhasedMission([(phase.task, phase.duration, FaultTree(*trees[phase.task]).to_rbd()) for phase in phases])

    analyst, mission = ours(), theirs()
    for phase, peer in zip(
        analyst.quantify(MISSION).phases, mission.phase_failure_probabilities().values(), strict=True
    ):
        assert isclose(phase.failure, peer, rel_tol=1e-6)
    first = side_by_side([lambda: ours().quantify(MISSION), lambda: theirs().phase_failure_probabilities()], 31)
    later = side_by_side([lambda: analyst.quantify(MISSION), mission.phase_failure_probabilities], 201)
    return [
        faster("The Vyzaite flight, first result", first[0], "RePyability", first[1], 10),
        faster("The Vyzaite flight, each later result", later[0], "RePyability", later[1], 5),
    ]
