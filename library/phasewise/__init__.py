"""Exact risk of phased missions. These names are the public API; all else may change."""

from phasewise.diagram.library import Library
from phasewise.diagram.store import save
from phasewise.errors import InputError
from phasewise.loading import load
from phasewise.mission.analysis import MissionRisk, PhaseRisk
from phasewise.model.elements import Mission, Phase

__all__ = ["InputError", "Library", "Mission", "MissionRisk", "Phase", "PhaseRisk", "load", "save"]
