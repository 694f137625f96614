"""Reads an aircraft's build from its parameters, or from what its log shows."""

from phasewise_daemon.autopilot.airframe.description import Airframe, FrameKind, Motor, Pack, Speeds

__all__ = ["Airframe", "FrameKind", "Motor", "Pack", "Speeds"]
