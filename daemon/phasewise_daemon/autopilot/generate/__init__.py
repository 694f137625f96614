"""Writes a model and a map for an airframe: what `phasewised init` gives."""

from phasewise_daemon.autopilot.generate.map_text import map_text
from phasewise_daemon.autopilot.generate.model_text import model_text

__all__ = ["map_text", "model_text"]
