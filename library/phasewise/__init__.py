"""Exact risk of phased missions. These names are the public API; all else may change."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from phasewise.analyst import Analyst
    from phasewise.diagram.library import Library
    from phasewise.diagram.store import save
    from phasewise.errors import InputError
    from phasewise.importance.analysis import importance_of
    from phasewise.importance.measures import MissionImportance
    from phasewise.inputs.notes import InputNote
    from phasewise.loading import load
    from phasewise.mission.definition import define_mission
    from phasewise.mission.results import (
        Interval,
        MissionRisk,
        ObjectiveRisk,
        Objectives,
        PhaseRisk,
        QuadratureError,
        Ranked,
        Uncertainty,
    )
    from phasewise.model.elements import Mission

__all__ = [
    "Analyst",
    "InputError",
    "InputNote",
    "Interval",
    "Library",
    "Mission",
    "MissionImportance",
    "MissionRisk",
    "ObjectiveRisk",
    "Objectives",
    "PhaseRisk",
    "QuadratureError",
    "Ranked",
    "Uncertainty",
    "define_mission",
    "importance_of",
    "load",
    "save",
]

_HOMES = {
    "Analyst": "analyst",
    "InputError": "errors",
    "InputNote": "inputs.notes",
    "Interval": "mission.results",
    "Library": "diagram.library",
    "Mission": "model.elements",
    "MissionImportance": "importance.measures",
    "MissionRisk": "mission.results",
    "ObjectiveRisk": "mission.results",
    "Objectives": "mission.results",
    "PhaseRisk": "mission.results",
    "QuadratureError": "mission.results",
    "Ranked": "mission.results",
    "Uncertainty": "mission.results",
    "define_mission": "mission.definition",
    "importance_of": "importance.analysis",
    "load": "loading",
    "save": "diagram.store",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        # On demand, so that a command loads only what it uses.
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
