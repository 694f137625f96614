"""Reads an aircraft's build from its parameters, or from what its log shows."""

from phasewise_daemon.autopilot.airframe.description import Airframe, FrameKind, Motor, Pack, Speeds
from phasewise_daemon.autopilot.airframe.reading import airframe_from_parameters, airframe_of_log, read_airframe

__all__ = [
    "Airframe",
    "FrameKind",
    "Motor",
    "Pack",
    "Speeds",
    "airframe_from_parameters",
    "airframe_of_log",
    "read_airframe",
]
