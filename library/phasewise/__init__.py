"""Exact risk of phased missions. These names are the public API; all else may change."""

from phasewise.diagram.library import Library
from phasewise.diagram.store import save
from phasewise.errors import InputError
from phasewise.loading import load
from phasewise.mission.analysis import Analyst, MissionRisk, PhaseRisk, Ranked
from phasewise.mission.definition import define_mission
from phasewise.model.elements import Mission

__all__ = [
    "Analyst",
    "InputError",
    "Library",
    "Mission",
    "MissionRisk",
    "PhaseRisk",
    "Ranked",
    "define_mission",
    "load",
    "save",
]
