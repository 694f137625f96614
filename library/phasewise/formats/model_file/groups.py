"""Whether a model file's common-cause groups fit its components."""

from collections.abc import Iterator, Mapping

from phasewise.formats.model_file.schema import ComponentEntry
from phasewise.inputs.problem import Problem
from phasewise.inputs.wording import Suggester, listed, shown
from phasewise.model.common_cause import Group, share_of_hazard
from phasewise.model.consistency import name_fault
from phasewise.model.elements import Model
from phasewise.model.laws import Exponential


def group_problems(
    groups: Mapping[str, Group], model: Model, entries: Mapping[str, ComponentEntry]
) -> Iterator[Problem]:
    suggest = Suggester()
    group_of: dict[str, str] = {}
    for name, group in groups.items():
        keys, who = ("common_causes", name), f"common cause {shown(name)}"
        if fault := name_fault(name):
            yield Problem(keys, f"the name of {who} {fault}.")
        faults = list(group.faults())
        usable = []
        for index, member in enumerate(group.members):
            if member in model.gates or member in model.factors:
                fault = f"is a {'gate' if member in model.gates else 'factor'}, not a component."
            elif member not in entries:
                fault = f"is not defined.{suggest(member, entries)}"
            elif entries[member].modes:
                fault = "has modes. Make the mode that has a common cause a component of its own."
            elif group_of.setdefault(member, name) != name:
                fault = f"is already in {shown(group_of[member])}. Split it into a component for each cause."
            else:
                usable.append(member)
                continue
            yield Problem((*keys, "members", index), f"{who} has the member {shown(member)}, which {fault}")
        if usable and not faults:
            faults += _unlike(usable, entries) or _unsplittable(group, entries[usable[0]])
        yield from (Problem(keys, f"{who} {fault}") for fault in faults)


def _unlike(members: list[str], entries: Mapping[str, ComponentEntry]) -> list[str]:
    first = _traits(entries[members[0]])
    return [
        f"needs like members, but {shown(members[0])} and {shown(member)} differ in {listed(differing)}. "
        "For unlike parts, write their common cause as a component of its own."
        for member in members[1:]
        if (differing := [key for key, trait in _traits(entries[member]).items() if trait != first[key]])
    ]


def _traits(entry: ComponentEntry) -> dict[str, object]:
    law = entry.mode(None).law
    return {
        # The same rate in another unit, or as an mtbf, may differ in its last bit.
        "their law": f"{law.rate:.12e}" if isinstance(law, Exponential) else law,
        "probability": entry.probability or 0.0,
        "age": 0.0 if law is None or isinstance(law, Exponential) else entry.age,
        "stress": {task: stress for task, stress in entry.stress.items() if stress != 1},
        "error_factor": entry.error_factor,
        "error_group": entry.error_group,
    }


def _unsplittable(group: Group, entry: ComponentEntry) -> list[str]:
    try:
        for share in group.shares().values():
            share_of_hazard(entry.component(), share)
    except ArithmeticError:
        return ["gives a share of its members' Weibull hazard that is too small to compute with."]
    return []
