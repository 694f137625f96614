"""The risk of a classical fault tree: one phase, and components that have a plain probability.

Nothing changes with time there, so the number is read straight from the task's diagram, with no join and no numpy.
"""

from math import fsum

from phasewise.diagram.kernel import chances
from phasewise.diagram.library import Library
from phasewise.diagram.variables import Role
from phasewise.mission.results import MissionRisk, PhaseRisk
from phasewise.model.elements import Mission
from phasewise.model.objectives import has_objectives

_ROUNDING = 1e-12  # relative room for rounding, so that a bound stays a bound


def static_risk(library: Library, mission: Mission | str, completed: int = 0) -> MissionRisk | None:
    """The numbers of such a mission, or None for any other. A `Mission` must have been checked against the model."""
    found = library.model.missions.get(mission) if isinstance(mission, str) else mission
    if found is None or completed or len(found.phases) != 1 or has_objectives(found):
        return None
    [phase] = found.phases
    if phase.random_duration or phase.task in library.degrades or (given := _leaf_chances(library)) is None:
        return None
    failed, working = given
    modules, tree = library.variables.modules, library.fails[phase.task].diagram
    chances(library.module_trees, [library.module_roots[number] for number in modules], modules, failed, working)
    failed += 0.0, 0.0
    working += 0.0, 0.0
    chances(library.trees, tree, range(len(failed) - 2, len(failed)), failed, working)
    (least, most), success = failed[-2:], working[-1]
    total = most + success  # 1, but for rounding
    most, success = most / total, success / total
    if not tree.exact:
        least, most, success = least * (1 - _ROUNDING), min(most * (1 + _ROUNDING), 1.0), success * (1 - _ROUNDING)
    phases = (PhaseRisk(phase.task, phase.duration, most, most, 0.0),)
    return MissionRisk(found.name, most, 0.0, success, phases, tree.exact, None if tree.exact else least)


def _leaf_chances(library: Library) -> tuple[list[float], list[float]] | None:
    """Each variable's chances of having failed and of working, or None if one has a law, modes or is a factor."""
    failed, working, components = [], [], library.model.components
    if any(mode.law for component in components.values() for mode in component.modes):
        return None
    for variable in library.variables.items:
        if variable.role not in (Role.SERIES, Role.MODULE):
            return None
        fails, works = 0.0, 1.0
        for name in variable.names if variable.role is Role.SERIES else ():
            probabilities = [mode.probability for mode in components[name].modes]
            fails += works * fsum(probabilities)
            works *= max(-fsum([-1.0, *probabilities]), 0.0)
        failed.append(fails)
        working.append(works)
    return failed, working
