"""Exact risk of phased missions. These names are the public API; all else may change."""

from phasewise.diagram.library import Library
from phasewise.diagram.store import save
from phasewise.errors import InputError
from phasewise.importance.analysis import importance_of
from phasewise.importance.measures import MissionImportance
from phasewise.loading import load
from phasewise.mission.analysis import Analyst, MissionRisk, PhaseRisk, Ranked
from phasewise.mission.definition import define_mission
from phasewise.mission.results import Interval, ObjectiveRisk, Objectives, QuadratureError, Uncertainty
from phasewise.model.elements import Mission

__all__ = [
    "Analyst",
    "InputError",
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
