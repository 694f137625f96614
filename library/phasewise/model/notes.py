"""What is legal in a model, but often an oversight."""

from collections import Counter

from phasewise.inputs.wording import listed, shown
from phasewise.model.elements import Model
from phasewise.model.formula import names_under
from phasewise.model.laws import ByPhase


def notes(model: Model) -> list[str]:
    used = names_under(
        (tree for task in model.tasks.values() for tree in (task.fails, task.degrades) if tree), model.gates
    )
    missions = model.missions.values()
    flown = {phase.task for mission in missions for phase in mission.phases}
    components = model.components.items()
    laws = {name: [mode.law for mode in component.modes if mode.law] for name, component in components}
    parts = {part for member in model.members.values() for part in (member.own, *member.shared)}
    plain = [name for name in (*model.components, *model.members) if name not in parts]
    gates = [name for name in model.gates if name not in model.members]
    # A hazard that is in no error group has a draw of its own, with a "/" in it.
    draws = Counter(each.draw for each in model.uncertain if "/" not in each.draw)
    remarks = {
        "no task depends on the component": [name for name in plain if name not in used],
        "no task depends on the factor": [name for name in model.factors if name not in used],
        "no task depends on the gate": [name for name in gates if name not in used],
        "no mission flies the task": [name for name in model.tasks if missions and name not in flown],
        "with only a probability, stress and age have no effect on the component": [
            name for name, component in components if not laws[name] and (component.stress or component.age)
        ],
        "by_phase has no meaning in flight, so only offline analysis can use the component": [
            name for name in model.components if any(isinstance(law, ByPhase) for law in laws[name])
        ],
        "only one hazard is in the error group": [draw for draw, count in draws.items() if count == 1],
        "the counts include the parts of the common-cause member": list(model.members),
    }
    found = [
        f"{remark}{'s' if names[1:] else ''} {listed(map(shown, names), most=50)}."
        for remark, names in remarks.items()
        if names
    ]
    return (
        found if missions else [*found, "there is no mission, so the daemon has no candidates until it is sent some."]
    )
